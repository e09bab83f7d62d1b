//! Who is asking.

use super::agent::Agent;
use crate::base::secret::{Digest, Secret};
use smallvec::SmallVec;
use std::net::IpAddr;

/// How many extra proofs a session can demand.
pub(crate) const MAX_EXTRA_PROOFS: usize = 15;

/// Everything about a request that a session is compared with.
#[derive(Clone, Default)]
pub(crate) struct Client {
    /// `None` is an unknown address, which matches nothing.
    pub(crate) address: Option<IpAddr>,
    /// The address is what a trusted proxy named.
    pub(crate) is_proxied: bool,
    pub(crate) proofs: SmallVec<[Secret; 1]>,
    /// The proofs from logins that overlapped the first.
    pub(crate) extra_proofs: Vec<Digest>,
    pub(crate) device_cookies: SmallVec<[Digest; 1]>,
    /// `None` unless `user_agent` is on.
    pub(crate) agent: Option<Agent>,
}
