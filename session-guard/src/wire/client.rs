//! Who is asking.

use super::agent::Agent;
use crate::base::secret::{Digest, Secret};
use smallvec::SmallVec;
use std::net::IpAddr;

/// How many extra proofs a session can demand.
pub(crate) const MAX_EXTRA_PROOFS: usize = 15;

/// How many sessions by token one browser can hold beside its latest.
pub(crate) const MAX_ASIDE: usize = 7;

/// Everything about a request that a session is compared with.
#[derive(Clone, Default)]
pub(crate) struct Client {
    /// `None` is an unknown address, which matches nothing.
    pub(crate) address: Option<IpAddr>,
    /// The address is what a trusted proxy named.
    pub(crate) is_proxied: bool,
    pub(crate) proofs: SmallVec<[Secret; 1]>,
    /// The position in `proofs` of each that a later login by token has moved aside, and its cookie's number.
    pub(crate) aside: Vec<(usize, u32)>,
    /// The proofs from logins that overlapped the first.
    pub(crate) extra_proofs: Vec<Digest>,
    pub(crate) device_cookies: SmallVec<[Digest; 1]>,
    /// `None` unless `user_agent` is on.
    pub(crate) agent: Option<Agent>,
}

impl Client {
    /// The number of the cookie that has the proof at `position`. The usual one is 0.
    pub(crate) fn number_of(&self, position: usize) -> u32 {
        self.aside.iter().find(|it| it.0 == position).map_or(0, |it| it.1)
    }
}
