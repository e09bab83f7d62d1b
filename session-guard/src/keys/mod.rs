//! The protocols by which a browser proves that it holds a session's key. They are as pure as the
//! rules: the gate finds the session, and stores what comes out.

pub(crate) mod challenge;
pub(crate) mod device;
pub(crate) mod jwt;
#[cfg(test)]
mod tests;

use crate::base::address;
use crate::session::Session;
use std::net::IpAddr;

const MAX_NETWORKS: usize = 4;

/// A good signature has come from `address`.
fn join_network(session: &mut Session, address: Option<IpAddr>) {
    let Some(address) = address.filter(|address| session.address != Some(*address)) else { return };
    let networks = &mut session.keys_mut().networks;
    networks.retain(|known| !address::is_same_line(*known, address));
    push_within(networks, address, MAX_NETWORKS);
}

fn push_within<T>(list: &mut Vec<T>, item: T, most: usize) {
    list.push(item);
    list.drain(..list.len().saturating_sub(most));
}
