//! What `session-guard copy` leaves in the store that it copies to. No rule reads it.

use crate::base::secret::Digest;
use crate::base::time::Seconds;

/// Lists the sessions of one batch that was copied. If one of them is missing later, it has ended in
/// this store, and a repeated copy must not bring it back.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Receipt {
    pub(crate) key: u64,
    pub(crate) revision: u32,
    /// What the program finds it by.
    pub(crate) id: Digest,
    pub(crate) sessions: Vec<Copied>,
    /// `false` while the sessions are still being written.
    pub(crate) have_arrived: bool,
    pub(crate) created: Seconds,
    pub(crate) due: Seconds,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Copied {
    pub(crate) key: u64,
    /// When the session had last been used in the store that it came from.
    pub(crate) seen: Seconds,
}
