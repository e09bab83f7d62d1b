//! Guesses at what a response means.

#[cfg(test)]
mod tests;

use crate::session::{Note, Report, Session};
use crate::settings::Settings;
use crate::wire::sent::Sent;

/// Whether a login on `session` has failed, as after a wrong password.
///
/// The guard cannot see a password being checked. So a login counts as a success, unless it names no user and
/// something else shows that it failed. A new value in its answer may be only a flash message. But it may also come
/// from the first step of a two-step login, so a 4xx with a new value does not show a failure.
pub(in crate::session) fn has_login_failed(session: &Session, report: &Report) -> bool {
    if report.user.is_some() {
        return false;
    }
    let names_users = session.user.is_some();
    if names_users && report.notes.has(&Note::PasswordChecked) {
        return true;
    }
    // Inertia answers a successful login with 409, which is its form of a redirect.
    let was_rejected = session.has_logged_in() && matches!(report.status, 400..=408 | 410..=499);
    let could_have_named = names_users && report.notes.has(&Note::TookSessions);
    let issues_nothing_new = report.sent.ids().all(|id| session.goes_by(id, report.now));
    issues_nothing_new && (was_rejected || could_have_named)
}

/// Whether the response logs out by deleting the session cookie.
///
/// Beside a new cookie, a deletion only clears an old scope or name. And if the session lives at `Path=/`, a
/// deletion at `Path=/old` is about another cookie.
pub(in crate::session) fn is_logout_by_deletion(
    session: Option<&Session>,
    sent: &Sent,
    settings: &Settings,
) -> bool {
    let scopes = session.and_then(|session| session.scopes.as_ref());
    !sent.issues_cookie()
        && sent.deleted.iter().any(|deleted| {
            *deleted.cookie == *settings.cookie
                && scopes.is_none_or(|scopes| scopes.lives_in(deleted))
        })
}
