//! How far a session has got. A store that is short of room drops the lowest rank first.

use crate::session::Session;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Rank {
    Visitor,
    /// Its login named nobody. That may have been a wrong password, so anybody can make such sessions.
    Unnamed,
    Named,
}

impl Rank {
    pub(crate) fn of(session: &Session) -> Self {
        if session.user.is_some() {
            Self::Named
        } else if session.has_logged_in() {
            Self::Unnamed
        } else {
            Self::Visitor
        }
    }
}
