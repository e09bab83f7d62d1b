//! What holds for every response, whichever rule it has fallen under.

#[cfg(test)]
mod tests;

use super::outcome::{Context, Outcome};
use super::report::Report;
use super::{facts, login};
use crate::base::reason::Reason;
use crate::session::inbound::{Basis, Keep};
use crate::session::{Admitted, Change, Session, push_within};
use crate::settings::Config;
use crate::wire::cookie::Scope;
use crate::wire::edits::Edits;

/// Past this, a session loses its oldest tag.
const MAX_TAGS: usize = 8;

/// Completes what a rule has decided. `before` is the session as it was, if there was one.
pub(super) fn finish(outcome: Outcome, before: Option<&Session>, context: &Context) -> Outcome {
    let Context { request, report, config, .. } = *context;
    let mut outcome = unless_dpop_is_unusable(outcome, before, context);
    if let Change::Save(session) = &mut outcome.change {
        facts::record(session, before, context);
        add_tags(session, report);
    }
    expire_foreign_cookies(&mut outcome.edits, context);
    ask_for_signature(&mut outcome.edits, context);
    Outcome { edits: for_request(outcome.edits, request, report, config), ..outcome }
}

/// An `#[on_login]` function can make any request a login, and then nothing has checked its `DPoP` proof yet. If
/// that is not valid, the client is refused and gets nothing of the login.
///
/// On an existing session the login counts all the same. The application has made it, and a planter may know
/// that session's ID.
fn unless_dpop_is_unusable(
    outcome: Outcome,
    before: Option<&Session>,
    context: &Context,
) -> Outcome {
    let Context { request, report, config, .. } = *context;
    let changes_password = before.is_some_and(|session| login::changes_password(session, report));
    if !report.is_login || changes_password || request.unusable_dpop().is_none() {
        return outcome;
    }
    let is_dropped = config.enforces() && request.verdict.pass().is_none();
    let outcome = if is_dropped { Outcome::default() } else { outcome };
    Outcome { refusal: Some(Reason::BadDpopProof), ..outcome }
}

/// A tag is a label by which the application can end the session later, such as a provider's `sid`.
fn add_tags(session: &mut Session, report: &Report) {
    for tag in report.notes.tags() {
        if !session.details.tags.contains(&tag) {
            push_within(&mut session.details.tags, tag, MAX_TAGS);
        }
    }
}

/// Rule 5: a browser that has moved loses its foreign cookies, or its scripts and its login would be refused too.
fn expire_foreign_cookies(edits: &mut Edits, context: &Context) {
    let Context { request, report, circumstances, config, .. } = *context;
    let Some(foreign) = request.verdict.foreign() else { return };
    if request.treatment.keep != Keep::Nothing || circumstances.crossed_login || !config.enforces()
    {
        return;
    }
    let scopes = context.scopes_or_usual(foreign.scopes.as_ref());
    match report.refused_for() {
        Some(reason) if reason.is_foreign() => request.expire_cookies(edits, scopes, config),
        // The handler has run without the ID and made a page. The foreign cookies expire but the proof stays, since
        // the next login finds and ends the old session by that proof.
        None if request.treatment.is_page_load => {
            for scope in request.failing_scopes(scopes, config) {
                let is_set_anew = report.sent.scopes().any(|set| set.is_same_cookie(scope));
                if !is_set_anew && !may_be_traded(scope, config) {
                    edits.expire(scope, &*scope.cookie);
                }
            }
        }
        _ => {}
    }
}

/// Whether a page's script may yet move the session, by refreshing with the cookie in `scope`.
fn may_be_traded(scope: &Scope, config: &Config) -> bool {
    let is_linked = *scope.cookie != *config.cookie;
    config.is_refresh_cookie(&scope.cookie) || (is_linked && !config.refresh_routes.is_empty())
}

/// Tells the client what to sign with the session's key, if the way in has found that this would help.
fn ask_for_signature(edits: &mut Edits, context: &Context) {
    let Context { request, report, config, .. } = *context;
    if let Some(challenge) = report.notes.challenge()
        && !report.is_login
    {
        challenge.add_to(edits, report.is_refused());
    }
    if report.is_refused() {
        if let Some(scopes) = report.notes.expiring_device_cookie() {
            edits.expire_device_cookie(scopes.iter(), config);
        }
    } else if let Some(nonce) = request.nonce() {
        // The route has run without the token, and the client learns the nonce for its next request.
        edits.add_header("dpop-nonce", nonce.into());
    }
}

/// Adds the edits that follow from the request alone. Report mode takes nothing out of a response.
pub(super) fn for_request(
    mut edits: Edits,
    request: &Admitted,
    report: &Report,
    config: &Config,
) -> Edits {
    if config.enforces() {
        edits.strip |= request.binds_nothing();
        edits.spare_cookies |= request.basis == Basis::Outage;
        // A cache would serve a page that was made without the ID to the ID's owner.
        edits.no_store = request.ids.has_foreign();
    } else {
        edits.strip = false;
        edits.strip_in.clear();
        edits.spare_cookies = false;
    }
    edits.no_store |= report.is_refused();
    edits
}
