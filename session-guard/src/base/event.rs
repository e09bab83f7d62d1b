//! The guard's decisions, as data.

use super::error::StoreError;
use super::moves::Evidence;
use super::reason::Reason;
use std::fmt;
use std::net::IpAddr;
use std::num::ParseIntError;
use std::str::FromStr;

/// Names a session in lists, events and logs, for all its life. It is no secret, and opens nothing.
///
/// It displays as text that can go into a form, and parses back.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct SessionKey(pub(crate) u64);

impl fmt::Display for SessionKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Debug for SessionKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl FromStr for SessionKey {
    type Err = ParseIntError;

    fn from_str(text: &str) -> Result<Self, ParseIntError> {
        text.parse().map(Self)
    }
}

/// What a refusal shows its user, and its log line has too. It displays as eight letters and digits.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Reference(pub(crate) u32);

impl fmt::Display for Reference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:08x}", self.0)
    }
}

impl fmt::Debug for Reference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A decision of the guard, for [`Builder::on_event`](crate::Builder::on_event). It holds no secret.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Event {
    /// What happened.
    pub kind: EventKind,
    /// The session concerned, if it is one that the guard knows.
    pub session: Option<SessionKey>,
    /// The client whose request brought it about.
    pub address: Option<IpAddr>,
    /// Where a foreign ID's session logged in. For a move, where the session was before.
    pub bound: Option<IpAddr>,
    /// For a request that was refused, lost an ID or met a fault: what its refusal shows.
    pub reference: Option<Reference>,
    /// `false` in [report mode](crate::Mode::Report), where nothing was really withheld or refused.
    pub enforced: bool,
}

/// What happened.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EventKind {
    /// A new session was bound to its client.
    Bound,
    /// A login gave a session new credentials.
    Renewed,
    /// The gate kept an ID from the application. If the handler is guarded, `Refused` may follow.
    Withheld(Reason),
    /// A request was refused.
    Refused(Reason),
    /// A session was ended. One that merely expires makes no event.
    Ended(Cause),
    /// A session was dropped to make room.
    Evicted,
    /// The store could not be read or written.
    StoreFault(StoreError),
    /// A new network joined a session.
    #[non_exhaustive]
    Moved {
        /// Where the session last moved to, or else where it began.
        from: Option<IpAddr>,
        /// The new network's address.
        to: IpAddr,
        /// What spoke for the move.
        evidence: Evidence,
    },
}

/// Why a session was ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cause {
    /// An `#[on_invalidate]` function succeeded, or the application deleted its cookie.
    Logout,
    /// A login cut it off.
    Login,
    /// The application ended it. With no session in the event, it ended everybody's.
    Revoked,
    /// Its user went over `max_sessions_per_user`.
    TooManySessions,
    /// A replaced proof was presented, so the session had been copied.
    ProofReused,
    /// [`Builder::on_move`](crate::Builder::on_move) decided so.
    Move,
    /// A refresh token came back after it had been replaced, so it had been copied.
    TokenReused,
}

impl EventKind {
    /// The names of the event and of its reason, in logs and metrics.
    pub(crate) fn names(&self) -> (&'static str, &'static str) {
        match self {
            Self::Bound => ("bound", "issued"),
            Self::Renewed => ("renewed", "login"),
            Self::Withheld(reason) => ("withheld", reason.as_str()),
            Self::Refused(reason) => ("refused", reason.as_str()),
            Self::Ended(Cause::Logout) => ("ended", "logout"),
            Self::Ended(Cause::Login) => ("ended", "login"),
            Self::Ended(Cause::Revoked) => ("ended", "revoked"),
            Self::Ended(Cause::TooManySessions) => ("ended", "too_many_sessions"),
            Self::Ended(Cause::ProofReused) => ("ended", "proof_reused"),
            Self::Ended(Cause::Move) => ("ended", "move"),
            Self::Ended(Cause::TokenReused) => ("ended", "token_reused"),
            Self::Moved { evidence: Evidence::None, .. } => ("moved", "none"),
            Self::Moved { evidence: Evidence::Refresh, .. } => ("moved", "refresh"),
            Self::Moved { evidence: Evidence::Key, .. } => ("moved", "key"),
            Self::Evicted => ("evicted", "capacity"),
            Self::StoreFault(_) => ("store_fault", "store_unavailable"),
        }
    }
}
