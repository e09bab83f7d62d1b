//! `refresh_routes`: what the application's answer to a refresh does to its session.
//!
//! A refresh **trades** a refresh token for new tokens. If the application accepts it from a new network, the
//! session moves there. `spending.rs` records the trade, so that the old token's return will show a copy.

mod spending;
#[cfg(test)]
mod tests;

use super::outcome::{Context, FollowUp, Outcome};
use super::reissue;
use crate::base::reason::Reason;
use crate::base::secret::Digest;
use crate::session::inbound::{Check, Pass, was_spent_meanwhile};
use crate::session::moves::{self, ApprovedMove, MAX_NETWORKS};
use crate::session::{Change, Session, infer};
use crate::wire::sent::{Issued, Source};

/// For a request that has passed on a refresh route, perhaps only because it may move.
pub(super) fn on_answer(session: &Session, pass: &Pass, context: &Context) -> Outcome {
    let Context { request, report, config, now, .. } = *context;
    let Some(pass) = &current_pass(session, pass, context) else {
        // The guard does not bind the answer's tokens. If the client got them, it would throw away the tokens that do
        // pass, so it gets a refusal instead.
        let refusal = report.sent.issues().then_some(Reason::Superseded);
        return Outcome { refusal, ..Outcome::stripping() };
    };
    let refresh = Refresh::of(session, context);
    let is_accepted = refresh.is_accepted();
    let approved = request.approved_move(session.key);
    // A key may have been registered while the request was under way, and then only its signature moves the session.
    if approved.is_some() && (!is_accepted || session.keys.has_any(config)) {
        return if report.sent.issues() { Outcome::stripping() } else { Outcome::default() };
    }

    let mut outcome = reissue::carry_on(session, pass, context);
    if is_accepted && let Change::Save(saved) = &mut outcome.change {
        let replaced = refresh.replaced_tokens();
        if let Some(approved) = approved {
            outcome.follow_ups.extend(refresh.move_session(saved, approved, &replaced));
        }
        if !refresh.is_declared() && !report.sent.issues_refresh_token() {
            outcome.follow_ups.push(FollowUp::GuessedRefreshToken);
        }
        refresh.note_answer(saved, &replaced, approved.is_some());
        refresh.spend_rivals(saved, &replaced);
        saved.keep_replaced_tokens(&session.values, now);
        refresh.keep_ending_cookies(saved, &replaced);
        let access_tokens = infer::access_tokens(&refresh.traded, saved);
        saved.trim_refreshed_values(&request.ids.digests(), &access_tokens, now);
    }
    outcome
}

/// The pass that the refresh has by the time of its answer. `None` if its token has been spent meanwhile.
///
/// If a login has overtaken the refresh, the refresh has a pass only if all its IDs would still pass after that
/// login. They do for a client without cookies, after a password change that has issued nothing.
fn current_pass(session: &Session, earlier: &Pass, context: &Context) -> Option<Pass> {
    let Context { request, config, now, .. } = *context;
    if was_spent_meanwhile(request, session, now) {
        return None;
    }
    if session.login == earlier.login {
        return Some(earlier.clone());
    }
    let check = Check::of(session, request, config);
    let mut last = None;
    for judged in request.ids.allowed() {
        last = Some(check.verdict(earlier.handle, judged.id, judged.carrier).pass()?.clone());
    }
    last
}

/// One request to a refresh route, and the application's answer.
struct Refresh<'a> {
    /// The session as it is before the answer is applied to it.
    session: &'a Session,
    context: &'a Context<'a>,
    /// The refresh tokens that the request has brought.
    traded: Vec<Digest>,
    /// What the answer issues. The session cookie follows rules of its own, unless it holds a refresh token.
    tokens: Vec<&'a Issued>,
}

impl<'a> Refresh<'a> {
    fn of(session: &'a Session, context: &'a Context<'a>) -> Self {
        let Context { request, report, config, .. } = *context;
        let is_token = |issued: &&Issued| {
            let scope = issued.scope.as_ref();
            issued.is_refresh
                || scope
                    .is_some_and(|scope| *scope.cookie != *config.cookie || scope.is_of_tokens())
        };
        let tokens = report.sent.issued.iter().filter(is_token).collect();
        Self { session, context, traded: infer::traded_tokens(request, session, config), tokens }
    }

    fn is_declared(&self) -> bool {
        self.traded.iter().any(|id| self.session.is_declared_refresh_token(*id))
    }

    fn is_new(&self, id: Digest) -> bool {
        !self.session.values.contains(id)
    }

    /// Whether the answer is 2xx, and gives a token for the traded one. That is a new token, or one of an earlier
    /// answer, which some applications repeat while it is still good.
    fn is_accepted(&self) -> bool {
        let is_given_again = |id: Digest| {
            let is_of_earlier_answer = self.session.details.refreshes.answer_with(id).is_some()
                || self.traded.iter().any(|traded| infer::is_given_for(id, *traded, self.session));
            is_of_earlier_answer && !self.traded.contains(&id)
        };
        matches!(self.context.report.status, 200..300)
            && self.tokens.iter().any(|token| self.is_new(token.id) || is_given_again(token.id))
    }

    /// The traded tokens in whose place the answer gives others.
    fn replaced_tokens(&self) -> Vec<Digest> {
        let mut replaced = self.traded.clone();
        replaced.retain(|id| infer::replaces(&self.tokens, *id, self.session, self.context.config));

        // A browser sends all its refresh cookies, and the answer may set only one of them anew. The browser
        // keeps the others, so they were not traded.
        let is_set_anew = |source| self.tokens.iter().any(|token| token.source == source);
        if replaced.iter().filter_map(|id| self.cookie_of(*id)).any(is_set_anew) {
            replaced.retain(|id| self.cookie_of(*id).is_none_or(is_set_anew));
        }
        replaced
    }

    /// The source of the value `id`, unless that was issued as a token.
    fn cookie_of(&self, id: Digest) -> Option<Source> {
        let source = self.session.values.find(id)?.source;
        (!source.is_token()).then_some(source)
    }

    /// Adds the request's network to the `saved` session. The answer's tokens pass there, and no older ones.
    fn move_session(
        &self,
        saved: &mut Session,
        approved: ApprovedMove,
        replaced: &[Digest],
    ) -> Option<FollowUp> {
        let Context { request, report, config, .. } = *self.context;
        let since = saved.values.date_after_all_others(&report.sent.issued);
        // The client goes on using a refresh token that was not replaced, for example to log out. So that token must
        // pass on the new network too.
        for id in self.kept_tokens(replaced) {
            saved.facts_mut(id).renewed = since;
        }
        if self.session.has_network(request.client.address, config) {
            return None;
        }
        moves::join(saved, approved, MAX_NETWORKS, since, config).map(FollowUp::Emit)
    }

    /// The refresh tokens that the client still has after the answer. Without a declaration, a linked cookie may
    /// have been taken for the traded token, so one in a header that may be a refresh token counts too.
    fn kept_tokens(&self, replaced: &[Digest]) -> Vec<Digest> {
        let Context { request, config, .. } = *self.context;
        let may_be_kept = |id: &Digest| {
            let value = self.session.values.find(*id);
            request.bearer != Some(*id)
                && value
                    .is_some_and(|value| infer::may_be_refresh_token(value, self.session, config))
                && !infer::replaces(&self.tokens, *id, self.session, config)
        };
        let in_headers = request.ids.allowed().filter(|judged| judged.carrier.is_header());
        let untraded = in_headers.map(|judged| judged.id).filter(may_be_kept);
        self.traded.iter().copied().filter(|id| !replaced.contains(id)).chain(untraded).collect()
    }
}
