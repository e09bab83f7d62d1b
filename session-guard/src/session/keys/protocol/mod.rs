//! The protocols by which a browser proves that it holds a session's key. They are as pure as the
//! rules: the gate finds the session, and stores what comes out.

pub(crate) mod browser;
pub(crate) mod challenge;
pub(crate) mod device;
pub(crate) mod jwt;
pub(crate) mod link;
#[cfg(test)]
mod tests;

use crate::base::address;
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::session::keys::Key;
use crate::session::{Fresh, Session};
use crate::wire::client::Client;
use std::net::IpAddr;

#[derive(Clone, Copy)]
pub(crate) enum Kind {
    Device,
    Browser,
}

/// What the rules need to know of a call to an endpoint, beside its JWT.
#[derive(Clone)]
pub(crate) struct Caller {
    pub(crate) kind: Kind,
    /// What it names the key by.
    pub(crate) name: Digest,
    pub(crate) client: Client,
    pub(crate) fresh: Fresh,
    pub(crate) now: Now,
}

impl Caller {
    pub(crate) fn key_in<'a>(&self, session: &'a Session) -> Option<&'a Key> {
        let key = match self.kind {
            Kind::Device => &session.keys()?.device,
            Kind::Browser => &session.keys()?.browser,
        };
        key.as_ref().filter(|key| key.name == self.name)
    }
}

/// A good signature has come from `address`.
fn join_network(session: &mut Session, address: Option<IpAddr>, most: usize) {
    let Some(address) = address.filter(|address| session.address != Some(*address)) else { return };
    let networks = &mut session.keys_mut().networks;
    networks.retain(|known| !address::is_same_line(*known, address));
    push_within(networks, address, most);
}

fn push_within<T>(list: &mut Vec<T>, item: T, most: usize) {
    list.push(item);
    list.drain(..list.len().saturating_sub(most));
}
