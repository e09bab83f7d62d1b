//! The record of a session, and every rule. Nothing here waits, reads a clock or draws a random
//! number: the gate hands those in.
//!
//! [`judge`] decides what a request's ID is worth, and [`apply`] what its response changes.

mod happened;
pub(crate) mod keys;
mod login;
mod logout;
pub(crate) mod marker;
pub(crate) mod others;
pub(crate) mod proof;
mod record;
mod reissue;
mod rotation;
mod scopes;
pub(crate) mod turn_away;
mod values;
pub(crate) mod verdict;
mod visitor;
mod weigh;

pub(crate) use happened::{Change, Effect, Fresh, Happened, Outcome, Request, Response};
pub(crate) use login::{is_login, is_second_of, may_be_second};
pub(crate) use record::{Extra, Handle, Session, Stage, Touch};
pub(crate) use rotation::{Dated, Rotation};
pub(crate) use scopes::{KnownScope, Scopes};
#[cfg(test)]
pub(crate) use values::RELEASED_RULE;
pub(crate) use values::{Value, Values};
pub(crate) use verdict::{Foreign, Keep, Pass, Reach, Verdict, judge};
pub(crate) use visitor::{adopts, needs_markers, what_counts};
pub(crate) use weigh::weigh;

/// What a response does. `session` is the one that the request passed for, or that of a login which
/// it [crossed](may_be_second), as it is now. `None` if there is none, or it has ended since.
pub(crate) fn apply(session: Option<&Session>, happened: &Happened) -> Outcome {
    let Happened { request, response, config, .. } = happened;
    let mut outcome = match request.verdict.pass() {
        _ if response.refusal.is_some() => visitor::refused(happened),
        Some(pass) if logout::is_logout(session, response, config) => {
            logout::log_out(session, pass, happened)
        }
        Some(pass) => match session {
            None => Outcome::stripping(),
            Some(session)
                if login::is_login(request, response) && !login::has_failed(session, happened) =>
            {
                login::log_in_again(session, pass, happened)
            }
            Some(session) => reissue::carry_on(session, pass, happened),
        },
        None if login::is_login(request, response)
            && response.sent.issues()
            && (response.user.is_some() || request.verdict.keep() != Keep::Login) =>
        {
            match session.filter(|first| is_second_of(first, response)) {
                Some(first) => login::join(first.clone(), happened),
                None => login::log_in_anew(happened),
            }
        }
        None => visitor::visit(happened),
    };
    outcome.edits.strip = config.enforces() && (outcome.edits.strip || request.binds_nothing);
    outcome.edits.spare_cookies &= config.enforces();
    outcome.edits.strip_in.retain(|_| config.enforces());
    outcome
}
