//! Moving the times of a session in memory, which takes no write lock.

use crate::session::{Prolongation, Record, Session, Touch};

/// Moves the session's times as `touch` says, and returns whether it has. It leaves them if the
/// session has been changed since the touch was worked out, or has been used later. A reversed
/// touch counts only if no other use has come since.
///
/// Redis and PostgreSQL do the same in their own languages.
#[inline]
pub(crate) fn apply(touch: Touch, record: &Record) -> bool {
    let Some(session) = record.session() else { return false };
    let seen = session.seen.get();
    let is_latest = if touch.is_reversed() { seen == touch.seen_before } else { seen < touch.seen };
    let applies = is_latest && session.revision == touch.revision;
    if applies {
        session.due.set(touch.due);
        session.seen.set(touch.seen);
    }
    applies
}

pub(super) fn prolong(prolongation: &Prolongation, session: &Session) {
    for (position, end) in &prolongation.ends {
        if let Some(value) = session.values.iter().nth(*position) {
            value.until.0.raise_to(*end);
        }
    }
    session.due.raise_to(prolongation.due);
}
