//! What a rule can do to a session, and the random numbers that it is given for that.

use super::Session;
use crate::base::event::Cause;

/// What becomes of a session.
#[derive(Debug, Default, PartialEq)]
pub(crate) enum Change {
    #[default]
    None,
    /// The session is replaced by this one. If there was no session, this one is stored as a new session.
    Save(Box<Session>),
    End(Cause),
}

impl Change {
    pub(super) fn saving(mut session: Session) -> Self {
        session.compact();
        Self::Save(Box::new(session))
    }
}

/// Fresh numbers for a rule, which may not draw any itself. A rule may be run several times for one change, and gets
/// the same numbers each time.
#[derive(Clone, Copy)]
pub(crate) struct Random {
    /// It is unique and rises with time, but is no secret. It becomes a session's key, or a login's number.
    pub(crate) serial: u64,
    /// The secret of a cookie: a proof, or a device cookie.
    pub(crate) proof: [u8; 16],
    /// The secret with which a device key is registered, or any second secret that a rule needs.
    pub(crate) offer: [u8; 16],
    /// A key's new salt.
    pub(crate) salt: [u8; 16],
    /// The secret with which a browser key is enrolled.
    pub(crate) enrolment: [u8; 16],
}
