//! Who is asking.

use super::agent::Agent;
use crate::base::secret::{Digest, Secret};
use smallvec::SmallVec;
use std::net::IpAddr;

/// How many extra proofs a session can demand.
pub(crate) const MAX_EXTRA_PROOFS: usize = 15;

/// Each tab of a browser can log in by token to a session of its own. This is how many such sessions one
/// browser can hold beside its latest.
pub(crate) const MAX_OTHER_TABS: usize = 7;

/// Everything about a request that a session is compared with.
#[derive(Clone, Default)]
pub(crate) struct Client {
    /// `None` is an unknown address, which matches nothing.
    pub(crate) address: Option<IpAddr>,
    /// The address is what a trusted proxy named.
    pub(crate) is_proxied: bool,
    pub(crate) cookies: Box<OwnCookies>,
    /// `None` unless `user_agent` is on.
    pub(crate) agent: Option<Agent>,
}

/// The guard's own cookies that a request has brought.
#[derive(Clone, Default)]
pub(crate) struct OwnCookies {
    /// In the order of the `Cookie` header, in which browsers put the widest path last.
    pub(crate) proofs: SmallVec<[Proof; 1]>,
    /// The cookies `id.proof.1` and so on. Each was set by a login that overlapped another login on the same ID.
    pub(crate) extra_proofs: Vec<Digest>,
    pub(crate) device: Vec<Digest>,
}

/// One of a request's proof cookies.
#[derive(Clone)]
pub(crate) struct Proof {
    pub(crate) secret: Secret,
    /// 0 for the usual cookie, `id.proof`. When another tab logs in by token, the proof in that cookie moves
    /// to a numbered one, and this is 3 for `id.proof-3`.
    pub(crate) number: u32,
}

/// Where a request comes from, by its connection or by the word of a trusted proxy.
#[derive(Clone, Copy, Default)]
pub(crate) struct Location {
    /// `None` if it is unreadable.
    pub(crate) address: Option<IpAddr>,
    pub(crate) is_proxied: bool,
}
