//! Tags: labels by which the application can end a session later, such as a provider's `sid`.

use crate::session::{Change, Happened, Outcome, Session};

/// Past this, a session loses its oldest.
const MAX_TAGS: usize = 8;

/// At a login. One that may have been a thief's failed attempt must not shed the tags.
pub(crate) fn renew(session: &mut Session, happened: &Happened) {
    let response = happened.response;
    // A sign-up or a second factor may name the user only after the provider's callback has set its tag.
    let changes_user = session.user.zip(response.user).is_some_and(|(old, new)| old != new);
    if !response.tags.is_empty() || changes_user {
        session.details.tags.clear();
    }
}

/// Gives the handler's tags to the session that `outcome` saves.
pub(crate) fn add(outcome: &mut Outcome, happened: &Happened) {
    let Change::Save(session) = &mut outcome.change else { return };
    for tag in &happened.response.tags {
        let tags = &mut session.details.tags;
        if !tags.contains(tag) {
            tags.push(*tag);
            tags.drain(..tags.len().saturating_sub(MAX_TAGS));
        }
    }
}
