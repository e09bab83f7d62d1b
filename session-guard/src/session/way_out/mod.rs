//! From a response to what it changes. `response` reads it, and [`Rules::apply`] picks the rule.

pub(super) mod login;
pub(super) mod logout;
pub(super) mod marker;
pub(crate) mod others;
pub(super) mod outcome;
pub(super) mod proof;
mod reissue;
pub(super) mod response;
pub(super) mod visitor;

use super::{Happened, Keep, Outcome, Random, Request, Response, Rules, Session};

impl Rules {
    /// What a response does. `record` is the session that the response is [about](Response::session),
    /// as it is now. `None` if there is none, or it has ended since.
    pub(crate) fn apply(
        &self,
        record: Option<&Session>,
        request: &Request,
        response: &Response,
        random: Random,
    ) -> Outcome {
        let (config, usual_scopes, now) = (&self.config, &self.scopes.or(None), response.now);
        let happened = &Happened { request, response, config, usual_scopes, random, now };
        // One that has timed out is as good as gone, except that a logout still removes it.
        let session = record.filter(|record| record.is_live(config, now));
        let is_login = response.is_login(request);
        let mut outcome = match (request.verdict.pass(), session) {
            _ if let Some(expired) = logout::of_expired(request, response) => {
                logout::log_out(record, expired, happened)
            }
            _ if response.refusal.is_some() => visitor::refused(),
            (Some(pass), _) if logout::is_logout(record, response, config) => {
                logout::log_out(record, pass, happened)
            }
            (Some(_), None) => Outcome::stripping(),
            (Some(pass), Some(session)) if is_login && !login::has_failed(session, happened) => {
                login::log_in_again(session, pass, happened)
            }
            (Some(pass), Some(session)) => reissue::carry_on(session, pass, happened),
            (None, first)
                if is_login
                    && response.sent.issues()
                    && (response.user.is_some() || request.verdict.keep() != Keep::Login) =>
            {
                let first = first.filter(|first| login::is_second_of(first, response));
                first
                    .and_then(|it| login::join(it.clone(), happened))
                    .unwrap_or_else(|| login::log_in_anew(happened))
            }
            (None, _) => visitor::visit(happened),
        };
        visitor::clear_foreign(&mut outcome.edits, happened);
        if let Some(challenge) = response.challenge.as_ref().filter(|_| !is_login) {
            challenge.add_to(&mut outcome.edits, response.refusal.is_some());
        }
        outcome.edits.strip = config.enforces() && (outcome.edits.strip || request.binds_nothing);
        outcome.edits.spare_cookies &= config.enforces();
        outcome.edits.strip_in.retain(|_| config.enforces());
        outcome
    }
}
