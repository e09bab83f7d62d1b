//! Rule 8: logout is final.

#[cfg(test)]
mod tests;

use super::outcome::{Context, FollowUp, Outcome};
use super::report::Report;
use super::search::Search;
use crate::base::event::Cause;
use crate::base::reason::Reason;
use crate::session::inbound::Pass;
use crate::session::{Change, Judged, Note, Session};
use crate::wire::edits::Edits;

/// Whether the application has said that this is a logout, in a way that no session library does by itself.
pub(super) fn is_declared(report: &Report) -> bool {
    (report.notes.has(&Note::LogoutBegan) && report.succeeded()) || report.sent.clears_cookies
}

/// For a logout whose token has expired or whose session has timed out: the pass that it would have had.
///
/// The application did not see the ID, so it may well answer 401. And if the ID came by a handler's `token`, the
/// guard itself has refused it as unknown. The logout counts in both cases.
pub(super) fn of_expired<'a>(request: &'a Judged, report: &Report) -> Option<&'a Pass> {
    let is_accepted = match report.refused_for() {
        Some(reason) => reason == Reason::Unknown,
        None => report.succeeded() || report.status == 401,
    };
    let counts = is_accepted && report.notes.has(&Note::LogoutBegan);
    if counts { request.expired.as_deref() } else { None }
}

/// `session` is `None` if it has gone already.
pub(super) fn log_out(session: Option<&Session>, pass: &Pass, context: &Context) -> Outcome {
    // A library deletes the cookie of a session that has vanished under it. If a login has come between, that
    // would wipe out the login's cookie.
    let is_same_login = session.is_some_and(|session| session.login == pass.login);
    if !is_same_login && !is_declared(context.report) {
        return Outcome::stripping();
    }
    let ids = context.request.ids.allowed().map(|judged| judged.id).collect();
    Outcome {
        change: Change::End(Cause::Logout),
        edits: expiring_cookies(session, pass, context),
        follow_ups: vec![FollowUp::End(
            Search::Duplicates { ids, own: pass.handle.key },
            Cause::Logout,
        )],
        ..Outcome::default()
    }
}

fn expiring_cookies(session: Option<&Session>, pass: &Pass, context: &Context) -> Edits {
    let Context { request, report, config, .. } = *context;
    let scopes = context.scopes_or_usual(session.and_then(|session| session.scopes.as_ref()));
    // An ID that a logout issues may be the old session, saved under a new name. So it never reaches the client.
    let mut edits = if report.sent.issues() { Edits::stripping() } else { Edits::default() };
    if config.enforces() {
        for scope in scopes.iter().filter(|scope| !scope.is_of_tokens()) {
            let is_deleted = report.sent.deleted.iter().any(|other| other.is_same_cookie(scope));
            if edits.strip || !is_deleted {
                edits.expire(scope, &*scope.cookie);
            }
        }
    }
    let proofs = &request.client.cookies.proofs;
    edits.proof_number = pass.proof.map_or(0, |position| proofs[position].number);
    // A token can pass without its proof, while the browser holds the proof of another tab's session.
    let has_other_tabs_proof = config.has_tokens() && pass.proof.is_none() && !proofs.is_empty();
    if !has_other_tabs_proof {
        edits.expire_own(scopes.iter(), config);
    }
    edits
}
