//! Which networks a session accepts.

use crate::base::address::is_same_line;
use crate::base::time::Seconds;
use crate::session::{Network, Session};
use crate::settings::Config;
use std::net::IpAddr;

/// How a client's address relates to a session, best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Reach {
    /// The login's own /32 or /64, one that a key has proven, or one that `on_move` has allowed.
    Own,
    /// Accepted only because the settings are lenient.
    Near,
    /// It has joined by a move that no key vouches for. That is not enough for `strict` or `fresh`.
    Limited,
    /// The first network of the other IP family, which `dual_stack` lets the session learn.
    Learnable,
    /// Not accepted, but this is a refresh, and the application's answer may move the session here.
    Moving,
}

#[inline]
pub(crate) fn reach(session: &Session, address: Option<IpAddr>, config: &Config) -> Option<Reach> {
    Some(reach_since(session, address, config)?.0)
}

/// Also the time of the oldest token that passes there.
#[inline]
pub(crate) fn reach_since(
    session: &Session,
    address: Option<IpAddr>,
    config: &Config,
) -> Option<(Reach, Seconds)> {
    let client = address?;
    if session.address == address {
        return Some((Reach::Own, 0));
    }
    let other_family = || Some((in_other_family(session, client, config)?, 0));
    reach_after_move(session, client, config).or_else(other_family)
}

/// Whether the session accepts `address` as it stands, and without limits.
pub(crate) fn is_own_client(session: &Session, address: Option<IpAddr>, config: &Config) -> bool {
    matches!(reach(session, address, config), Some(Reach::Own | Reach::Near))
}

fn reach_after_move(
    session: &Session,
    client: IpAddr,
    config: &Config,
) -> Option<(Reach, Seconds)> {
    let keys = session.keys().filter(|_| config.device || config.browser_key || config.dpop);
    let own = session.address.into_iter().chain(keys.iter().flat_map(|it| it.networks.clone()));
    let own = own.map(|address| Network { address, is_limited: false, since: 0 });
    let joined =
        session.later().filter(|_| config.has_moves()).map(|it| it.networks.iter().copied());
    let reach_of = |network: Network| match network {
        Network { is_limited: true, since, .. } => (Reach::Limited, since),
        Network { address, since, .. } if is_same_line(address, client) => (Reach::Own, since),
        Network { since, .. } => (Reach::Near, since),
    };
    let networks = own.chain(joined.into_iter().flatten());
    networks.filter(|it| config.accepts(it.address, client)).map(reach_of).min()
}

fn in_other_family(session: &Session, client: IpAddr, config: &Config) -> Option<Reach> {
    if !config.dual_stack {
        return None;
    }
    match session.extra.as_ref().and_then(|extra| extra.other_family) {
        Some(learned) => config.accepts(learned, client).then_some(Reach::Near),
        // A device key or a `DPoP` key can prove the other family, which leaves no free slot for a thief.
        None => (!session.keys().is_some_and(|keys| keys.has_device(config))
            && session.dpop_key(config).is_none()
            && session.address?.is_ipv4() != client.is_ipv4())
        .then_some(Reach::Learnable),
    }
}
