//! Login markers.
//!
//! A browser sends a login with the ID `old`, and its other tab sends a request with `old` just after. The
//! login replaces `old` by `new`, so that request does not pass. Its response must not expire the cookie,
//! which holds `new` by then. So a login stores a marker for `old`, by which the guard knows such a request.

use super::Networks;
use crate::base::secret::Digest;
use crate::base::time::{IN_FLIGHT, Now, Seconds};
use crate::settings::Config;
use std::net::IpAddr;

/// Says that a client has just logged in, and had these IDs before.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Marker {
    pub(crate) key: u64,
    pub(crate) ids: Vec<Digest>,
    /// Where the login came from. With `None`, the marker holds for a client on any network.
    pub(crate) address: Option<IpAddr>,
    /// A value of the session that the login led to, so that the second login of a double click can find it.
    pub(crate) leads_to: Option<Digest>,
    pub(crate) created: Seconds,
    pub(crate) due: Seconds,
}

impl Marker {
    /// It lasts as long as a request can be on its way. The store gives it its key.
    pub(crate) fn new(
        ids: Vec<Digest>,
        address: Option<IpAddr>,
        leads_to: Option<Digest>,
        now: Now,
    ) -> Self {
        Self { key: 0, ids, address, leads_to, created: now.stamp, due: now.plus(IN_FLIGHT) }
    }

    /// Whether a request with `id` from `address` has crossed this marker's login.
    pub(in crate::session) fn is_crossed_by(
        &self,
        id: Digest,
        address: Option<IpAddr>,
        config: &Config,
        now: Now,
    ) -> bool {
        let is_from_there = || Networks::only(self.address).reach(address, config).is_some();
        !now.reached(self.due)
            && self.ids.contains(&id)
            && (self.address.is_none() || is_from_there())
    }
}

#[cfg(test)]
mod tests;
