//! Recording a session's use on a record in memory. Redis and PostgreSQL do the same in their own languages.

use crate::session::{Record, Touch};

/// Returns whether it has moved the times. It leaves them if the session has been changed since the touch was
/// worked out, or has been used later. A reversed touch counts only if no other use has come since.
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
