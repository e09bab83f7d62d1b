//! Which networks a session accepts.

use crate::base::address;
use crate::session::Session;
use crate::settings::Config;
use std::net::IpAddr;

/// How a client's address relates to a session.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reach {
    /// The login's own /32 or /64, or one that a key has proven.
    Own,
    /// Accepted only because the settings are lenient.
    Near,
    /// The first network of the other IP family, which `dual_stack` lets the session learn.
    Learnable,
}

#[inline]
pub(crate) fn reach(session: &Session, address: Option<IpAddr>, config: &Config) -> Option<Reach> {
    let client = address?;
    if session.address == address {
        Some(Reach::Own)
    } else {
        reach_after_move(session, client, config)
    }
}

/// Whether the session accepts `address` as it stands, with no network to learn first.
pub(crate) fn is_own_client(session: &Session, address: Option<IpAddr>, config: &Config) -> bool {
    matches!(reach(session, address, config), Some(Reach::Own | Reach::Near))
}

fn reach_after_move(session: &Session, client: IpAddr, config: &Config) -> Option<Reach> {
    let keys = session.keys().filter(|_| config.device || config.browser_key);
    let proven = keys.iter().flat_map(|keys| keys.networks.iter().copied());
    let mut reach = None;
    for own in session.address.into_iter().chain(proven).filter(|own| config.accepts(*own, client))
    {
        if address::is_same_line(own, client) {
            return Some(Reach::Own);
        }
        reach = Some(Reach::Near);
    }
    if reach.is_some() || !config.dual_stack {
        return reach;
    }
    match session.extra.as_ref().and_then(|extra| extra.other_family) {
        Some(learned) => config.accepts(learned, client).then_some(Reach::Near),
        // A device key can prove the other family, which leaves no free slot for a thief.
        None => (!keys.is_some_and(|keys| keys.has_device(config))
            && session.address?.is_ipv4() != client.is_ipv4())
        .then_some(Reach::Learnable),
    }
}
