//! A move, as the application is asked about it.

use super::event::SessionKey;
use http::HeaderMap;
use std::fmt;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

pub(crate) type MoveHook = Arc<dyn Fn(&Move) -> Decision + Send + Sync>;

/// What shows that a request from a new network is the owner's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Evidence {
    /// Nothing. It may as well be a copy.
    None,
    /// It is for one of `refresh_routes`. It moves the session only if the application accepts it.
    Refresh,
    /// A signature by the session's browser key, device key or `DPoP` key.
    ///
    /// Occurs only with the Cargo feature `device`.
    Key,
}

/// What [`Builder::on_move`](crate::Builder::on_move) makes of a move.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Decision {
    /// As without the hook: `Allow` for a key, `Limit` for a refresh, and otherwise `Refuse`.
    Usual,
    /// The request stays foreign, and the session stays as it is.
    Refuse,
    /// The network joins the session, but not for `strict` and `fresh` handlers.
    Limit,
    /// The network joins the session. Every other rule still applies.
    Allow,
    /// The session ends, for its owner too.
    End,
}

/// A request whose only fault is its network.
///
/// See the manual on [roaming](crate::manual::roaming). A test makes one with
/// [`MoveBuilder`](crate::testing::MoveBuilder).
pub struct Move {
    pub(crate) address: IpAddr,
    pub(crate) previous: Option<IpAddr>,
    pub(crate) evidence: Evidence,
    pub(crate) headers: Arc<HeaderMap>,
    pub(crate) idle: Duration,
    pub(crate) is_logged_in: bool,
    pub(crate) session: SessionKey,
}

impl Move {
    /// Where the request comes from.
    #[must_use]
    pub fn address(&self) -> IpAddr {
        self.address
    }

    /// Where the session last moved to, or else where it began. `None` if that address was unreadable.
    #[must_use]
    pub fn previous(&self) -> Option<IpAddr> {
        self.previous
    }

    /// What speaks for the request.
    #[must_use]
    pub fn evidence(&self) -> Evidence {
        self.evidence
    }

    /// One of the request's headers. Believe only those that your own proxy sets. Of several lines
    /// this is the last, since a client's come ahead of a proxy's.
    #[must_use]
    pub fn header(&self, name: &str) -> Option<&[u8]> {
        Some(self.headers.get_all(name).into_iter().next_back()?.as_bytes())
    }

    /// How long ago the session was last used. In a shared store, this may be up to a minute too long.
    #[must_use]
    pub fn idle(&self) -> Duration {
        self.idle
    }

    /// Whether the guard has seen the session log in. `false` does not show that it is a visitor's:
    /// report mode may have adopted it from a user who had logged in before.
    #[must_use]
    pub fn is_logged_in(&self) -> bool {
        self.is_logged_in
    }

    /// The session, as events and lists name it.
    #[must_use]
    pub fn session(&self) -> SessionKey {
        self.session
    }
}

/// Without the headers, which hold secrets.
impl fmt::Debug for Move {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Move")
            .field("session", &self.session)
            .field("previous", &self.previous)
            .field("address", &self.address)
            .field("evidence", &self.evidence)
            .finish_non_exhaustive()
    }
}
