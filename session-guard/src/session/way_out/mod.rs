//! From a response to what it changes. `response` reads it, and [`Rules::apply`] picks the rule.

mod facts;
pub(super) mod login;
pub(super) mod logout;
pub(super) mod marker;
pub(crate) mod others;
pub(super) mod outcome;
pub(super) mod proof;
pub(super) mod reissue;
pub(super) mod repeat;
pub(super) mod response;
mod tags;
pub(super) mod visitor;

use super::moves::refresh;
use super::{Happened, Keep, Outcome, Random, Request, Response, Rules, Session};
use crate::base::reason::Reason;
use crate::wire::edits::Edits;
use crate::wire::sent::Sent;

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
        self.scopes.learn(&response.sent, &self.config);
        let (config, usual_scopes, now) = (&self.config, &self.scopes.or(None), response.now);
        let happened = &Happened { request, response, config, usual_scopes, random, now };
        // One that has timed out is as good as gone, except that a logout still removes it.
        let session = record.filter(|record| record.is_live(config, now));
        let is_login = response.is_login(request);
        let mut outcome = match (request.verdict.pass(), session) {
            _ if let Some(expired) = logout::of_expired(request, response) => {
                logout::log_out(record, expired, happened)
            }
            // Session middleware runs on a refusal too, and may re-issue or replace its cookie.
            _ if response.refusal.is_some() => Outcome::stripping(),
            (Some(pass), Some(session)) if request.moving.is_some() => {
                if is_login {
                    refresh::on_login(session, happened)
                } else {
                    refresh::on_answer(session, pass, happened)
                }
            }
            (Some(pass), _) if logout::is_logout(record, response, config) => {
                logout::log_out(record, pass, happened)
            }
            (Some(_), None) => Outcome::stripping(),
            (Some(pass), Some(session)) if is_login && !login::has_failed(session, happened) => {
                login::log_in_again(session, pass, happened)
            }
            (Some(pass), Some(session)) if request.is_refresh() && !is_login => {
                refresh::on_answer(session, pass, happened)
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
        // An `#[on_login]` function can make any request a login, and then nothing has checked its proof yet.
        // The client gets nothing of it. On an existing session it counts all the same, since the
        // application has made it and a planter may know that session's ID.
        let is_new_login =
            is_login && session.is_none_or(|session| !login::changes_password(session, response));
        if is_new_login && request.unusable_dpop().is_some() {
            if config.enforces() && request.verdict.pass().is_none() {
                outcome = Outcome::default();
            }
            outcome.refusal = Some(Reason::BadDpopProof);
        }
        facts::record(&mut outcome, session, happened);
        tags::add(&mut outcome, happened);
        visitor::clear_foreign(&mut outcome.edits, happened);
        if let Some(challenge) = response.challenge.as_ref().filter(|_| !is_login) {
            challenge.add_to(&mut outcome.edits, response.refusal.is_some());
        }
        if let Some(scopes) =
            response.expires_device_cookie.as_ref().filter(|_| response.refusal.is_some())
        {
            outcome.edits.expire_device_cookie(scopes.iter(), config);
        }
        // On a route that ran without the token, the client learns the nonce for its next request.
        if let Some(nonce) = request.nonce.as_deref().filter(|_| response.refusal.is_none()) {
            outcome.edits.add_header("dpop-nonce", nonce.into());
        }
        outcome.edits = self.finish(std::mem::take(&mut outcome.edits), request, response);
        outcome
    }

    /// What to do to a response whose change could not be stored. `None` if it must not go out: a
    /// visitor keeps the page and gets no session, but whoever changed one must learn that it failed.
    pub(crate) fn if_unstored(&self, request: &Request, response: &Response) -> Option<Edits> {
        // A page from `store_cache` goes out, and the browser keeps the cookie that it has.
        let Sent { deleted, clears_cookies, .. } = &response.sent;
        let changes_id = if request.is_cached {
            !deleted.is_empty() || *clears_cookies
        } else {
            response.sent.touches_id()
        };
        let changes_session = response.session.is_some() && (changes_id || !response.are_idle());
        let must_be_stored =
            changes_session || response.is_login(request) || response.sent.issues_token();
        (!must_be_stored || !self.config.enforces())
            .then(|| self.finish(Edits::stripping(), request, response))
    }

    fn finish(&self, mut edits: Edits, request: &Request, response: &Response) -> Edits {
        if self.config.enforces() {
            edits.strip |= request.binds_nothing();
            edits.spare_cookies |= request.is_unjudged;
            // A cache would serve a page that was made without the ID to the ID's owner.
            edits.no_store = request.ids.has_foreign();
        } else {
            (edits.strip, edits.spare_cookies, edits.strip_in) = (false, false, Vec::new());
        }
        edits.no_store |= response.refusal.is_some();
        edits
    }
}
