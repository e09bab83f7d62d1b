//! Rule 8: logout is final.

use crate::base::event::Cause;
use crate::base::reason::Reason;
use crate::session::{Change, Effect, Happened, Others, Outcome, Pass, Request, Response, Session};
use crate::settings::Settings;
use crate::wire::edits::Edits;

pub(crate) fn is_logout(
    session: Option<&Session>,
    response: &Response,
    settings: &Settings,
) -> bool {
    is_declared(response) || deletes_cookie(session, response, settings)
}

/// For a logout whose token has expired, or whose session has timed out. The application did not
/// see the ID, so it may well answer 401, and a handler's `token` is refused.
pub(crate) fn of_expired<'a>(request: &'a Request, response: &Response) -> Option<&'a Pass> {
    let is_accepted = response.succeeded() || response.status == 401;
    let counts = response.ran_logout
        && response.refused_for().map_or(is_accepted, |it| it == Reason::Unknown);
    request.expired.as_deref().filter(|_| counts)
}

/// The application has said so in a way that no library does by itself.
fn is_declared(response: &Response) -> bool {
    (response.ran_logout && response.succeeded()) || response.sent.clears_cookies
}

/// A deletion beside a live value only clears an old scope or name, and one in a scope that the session
/// does not live in is about another cookie.
fn deletes_cookie(session: Option<&Session>, response: &Response, settings: &Settings) -> bool {
    let scopes = session.and_then(|session| session.scopes.as_ref());
    let sent = &response.sent;
    !sent.issues_cookie()
        && sent.deleted.iter().any(|scope| {
            *scope.cookie == *settings.cookie && scopes.is_none_or(|it| it.lives_in(scope))
        })
}

pub(crate) fn log_out(session: Option<&Session>, pass: &Pass, happened: &Happened) -> Outcome {
    let Happened { response, config, .. } = *happened;
    // Libraries delete the cookie of a session that has vanished under them. After a login,
    // that would wipe out the new one.
    if !is_declared(response) && session.is_none_or(|session| session.login != pass.login) {
        return Outcome::stripping();
    }
    let scopes = happened.scopes_or_usual(session.and_then(|session| session.scopes.as_ref()));
    let mut edits = Edits::default();
    edits.strip = response.sent.issues();
    for scope in scopes.iter().filter(|scope| config.enforces() && !scope.is_of_tokens()) {
        let is_deleted = response.sent.deleted.iter().any(|other| other.is_same_cookie(scope));
        if edits.strip || !is_deleted {
            edits.expire(scope, &*scope.cookie);
        }
    }
    edits.proof_number = pass.proof.map_or(0, |at| happened.request.client.number_of(at));
    // A token can pass without its proof, while the browser holds that of another session.
    let has_other_proof = pass.proof.is_none() && !happened.request.client.proofs.is_empty();
    if !(has_other_proof && config.has_tokens()) {
        edits.expire_own(scopes.iter(), config);
    }
    let ids = happened.request.ids.allowed().map(|it| it.id).collect();
    let effects = vec![Effect::End(Others::Duplicates(ids, Cause::Logout))];
    Outcome { change: Change::End(Cause::Logout), edits, effects, ..Outcome::default() }
}
