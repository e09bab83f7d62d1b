//! `refresh_routes`: what the application's answer to a refresh does to its session.

use super::{MAX_NETWORKS, Network};
use crate::base::address::is_same_line;
use crate::base::reason::Reason;
use crate::base::secret::Digest;
use crate::base::time::{Now, Seconds};
use crate::session::check::Check;
use crate::session::{
    Answer, Change, Effect, Happened, Outcome, Pass, Request, Session, Trade, Value,
};
use crate::session::{guess, login, reissue};
use crate::wire::sent::Issued;

/// Whether a refresh brings a token that has been spent since the request arrived. A thief may hold the
/// request's body back until the owner has traded the same token.
pub(crate) fn was_spent_meanwhile(request: &Request, session: &Session, now: Now) -> bool {
    let Some(later) = Some(&*session.details).filter(|_| request.is_refresh()) else {
        return false;
    };
    let is_spent = |id, time| later.refreshes.spent(id, time).is_some();
    request.ids.allowed().any(|shown| {
        session.is_shown_copied_by(shown.id, now)
            || (is_spent(shown.id, now) && !is_spent(shown.id, request.arrived))
    })
}

/// For a request that has passed on such a route, perhaps only because it may move.
pub(crate) fn on_answer(session: &Session, pass: &Pass, happened: &Happened) -> Outcome {
    let Happened { request, response, config, now, .. } = *happened;
    let current = if session.login == pass.login {
        Some(pass.clone())
    } else {
        pass_after_login(session, pass, happened)
    };
    let Some(pass) = &current.filter(|_| !was_spent_meanwhile(request, session, now)) else {
        // The client must not take the application's tokens for good ones, and drop those that are.
        let refusal = response.sent.issues().then_some(Reason::Superseded);
        return Outcome { refusal, ..Outcome::stripping() };
    };
    let refresh = Refresh::of(session, happened);
    let is_accepted = refresh.is_accepted();
    let leave = request.moving.as_deref().filter(|it| it.0 == session.key).map(|it| it.1);
    if leave.is_some() && (!is_accepted || session.keys.has_any(config)) {
        return if response.sent.issues() { Outcome::stripping() } else { Outcome::default() };
    }
    let mut outcome = reissue::carry_on(session, pass, happened);
    let (true, Change::Save(saved)) = (is_accepted, &mut outcome.change) else { return outcome };

    let replaced = refresh.replaced_tokens();
    if let Some(leave) = leave {
        let since = saved.values.date_after_all_others(&response.sent.issued);
        if !Check::of(session, request, config).knows_network() {
            outcome.effects.extend(super::join(saved, leave, (MAX_NETWORKS, since), config));
        }
        // The client goes on using a refresh token that was not replaced, as to log out with it.
        for id in refresh.kept_tokens(&replaced) {
            saved.facts_mut(id).renewed = since;
        }
    }
    if !refresh.is_declared() && !response.sent.issues_refresh_token() {
        outcome.effects.push(Effect::GuessedRefreshToken);
    }
    refresh.note_answer(saved, &replaced, leave.is_some());
    refresh.spend_rivals(saved, &replaced);
    saved.keep_replaced_tokens(&session.values, now);
    refresh.keep_ending_cookies(saved, &replaced);
    saved.trim_refreshed_values(&request.ids.digests());
    outcome
}

/// For a refresh that a login has overtaken: its pass, if all its IDs would pass now too. They do for a
/// client without cookies after a password change that has issued nothing.
fn pass_after_login(session: &Session, earlier: &Pass, happened: &Happened) -> Option<Pass> {
    let Happened { request, config, .. } = *happened;
    let check = Check::of(session, request, config);
    let verdicts = request.ids.allowed().map(|shown| check.verdict(earlier.handle, shown));
    let passes: Option<Vec<Pass>> = verdicts.map(|verdict| verdict.pass().cloned()).collect();
    passes?.pop()
}

/// One request to a refresh route, and the application's answer.
struct Refresh<'a> {
    /// As it is before the answer counts.
    session: &'a Session,
    happened: &'a Happened<'a>,
    /// The refresh tokens that the request brought.
    traded: Vec<Digest>,
    /// What the answer issues. The session cookie follows rules of its own, unless it holds a refresh token.
    tokens: Vec<&'a Issued>,
}

impl<'a> Refresh<'a> {
    fn of(session: &'a Session, happened: &'a Happened<'a>) -> Self {
        let Happened { request, response, config, .. } = *happened;
        let is_token = |issued: &&Issued| {
            let scope = issued.scope.as_ref();
            issued.is_refresh
                || scope
                    .is_some_and(|scope| *scope.cookie != *config.cookie || scope.is_of_tokens())
        };
        let tokens = response.sent.issued.iter().filter(is_token).collect();
        Self { session, happened, traded: guess::traded_tokens(request, session, config), tokens }
    }

    fn is_declared(&self) -> bool {
        self.traded.iter().any(|id| self.session.is_declared_refresh_token(*id))
    }

    fn is_new(&self, id: Digest) -> bool {
        self.session.values.find(id).is_none()
    }

    /// The answer is 2xx, and gives a token for the traded one: a new token, or one of an earlier answer.
    fn is_accepted(&self) -> bool {
        let refreshes = Some(&*self.session.details).map(|later| &later.refreshes);
        let is_replayed = |id: Digest| {
            !self.traded.contains(&id)
                && (refreshes.is_some_and(|refreshes| refreshes.answer_with(id).is_some())
                    || self
                        .traded
                        .iter()
                        .any(|traded| guess::is_given_for(id, *traded, self.session)))
        };
        matches!(self.happened.response.status, 200..300)
            && self.tokens.iter().any(|token| self.is_new(token.id) || is_replayed(token.id))
    }

    fn replaced_tokens(&self) -> Vec<Digest> {
        let is_replaced =
            |id: &Digest| guess::replaces(&self.tokens, *id, self.session, self.happened.config);
        let replaced: Vec<Digest> = self.traded.iter().copied().filter(is_replaced).collect();

        // A browser sends all its refresh cookies, and the answer may set only one of them anew. The browser
        // keeps the others, so they were not traded.
        let cookie_of = |id| {
            let source = self.session.values.find(id)?.source;
            (!source.is_token()).then_some(source)
        };
        let is_set_anew = |source| self.tokens.iter().any(|token| token.source == source);
        if replaced.iter().filter_map(|id| cookie_of(*id)).any(is_set_anew) {
            return replaced
                .into_iter()
                .filter(|id| cookie_of(*id).is_none_or(is_set_anew))
                .collect();
        }
        replaced
    }

    /// The refresh tokens that the client still has after the answer. Without a declaration, a linked
    /// cookie may have been taken for the traded one, so a header's token that may be one counts too.
    fn kept_tokens(&self, replaced: &[Digest]) -> Vec<Digest> {
        let Happened { request, config, .. } = *self.happened;
        let may_be_kept = |id: Digest| {
            let value = self.session.values.find(id);
            request.bearer != Some(id)
                && value
                    .is_some_and(|value| guess::may_be_refresh_token(value, self.session, config))
                && !guess::replaces(&self.tokens, id, self.session, config)
        };
        let in_headers = request.ids.allowed().filter(|shown| shown.carrier.is_header());
        let untraded = in_headers.map(|shown| shown.id).filter(|id| may_be_kept(*id));
        self.traded.iter().copied().filter(|id| !replaced.contains(id)).chain(untraded).collect()
    }

    /// Whether the request comes from another /32 or /64 than the one to which `id` was first issued.
    fn is_elsewhere_than(&self, id: Digest) -> bool {
        let addresses = self.session.first_issued_to(id).zip(self.happened.request.client.address);
        addresses.is_none_or(|(first, client)| !is_same_line(first, client))
    }

    /// Any answer that was given before this time had reached its client when this request left, or is lost.
    fn lost_before(&self) -> Seconds {
        self.happened.request.arrived.stamp.saturating_sub(self.happened.config.rotate_grace)
    }

    /// When the application gave `value` out. Its own `issued` may be later: each move dates its tokens a second
    /// after all others, so a thief who moves a hundred times in a second is a hundred seconds ahead.
    fn time_given(&self, value: &Value) -> Seconds {
        let answer =
            Some(&*self.session.details).and_then(|later| later.refreshes.answer_with(value.id));
        answer.map_or(value.issued, |answer| answer.given)
    }

    fn note_answer(&self, saved: &mut Session, replaced: &[Digest], needed_leave: bool) {
        let Happened { request, config, now, .. } = *self.happened;
        let (ids, repeated): (Vec<_>, Vec<_>) =
            self.tokens.iter().map(|token| token.id).partition(|id| self.is_new(*id));
        let answer = Answer {
            ids,
            sources: self.tokens.iter().map(|token| token.source).collect(),
            replaces: replaced.to_vec(),
            given: now.stamp,
            is_move: needed_leave || replaced.iter().any(|id| self.is_elsewhere_than(*id)),
            is_given_up: false,
        };
        let trade = Trade {
            repeated: &repeated,
            lost_before: self.lost_before(),
            is_declared: self.is_declared(),
        };
        let refreshes = &mut saved.details.refreshes;
        // The gate has noted this on the way in, unless the store refused the write.
        for shown in request.ids.allowed() {
            refreshes.note_use(shown.id, now.plus(config.rotate_grace));
        }
        if let Some(since) = refreshes.add(answer, trade) {
            // That move may have been a thief's, whose cookies pass there without the answer.
            self.drop_networks_joined(since, saved);
        }
    }

    /// Say R0 is traded twice at once, for R1 and for R2. An honest client keeps one of the two, and shows
    /// which at its next refresh. The other is that one's rival, and is spent: only a thief can still have it.
    fn spend_rivals(&self, saved: &mut Session, replaced: &[Digest]) {
        let Happened { config, random, now, .. } = *self.happened;
        let is_declared = |id: &&Digest| self.session.is_declared_refresh_token(**id);
        let Some(traded) = replaced.iter().find(is_declared) else { return };
        let Some(traded) = self.session.values.find(*traded) else { return };
        let family_of = |id| self.session.facts_of(id).map_or(0, |facts| facts.family);
        let family = match family_of(traded.id) {
            0 => random.serial,
            family => family,
        };
        // An answer may give two refresh tokens for different purposes. Only the one that takes the traded
        // token's place is of its family, and the other begins a family of its own.
        let declared = || self.tokens.iter().filter(|token| token.is_refresh);
        for token in declared() {
            if token.source == traded.source || declared().all(|other| other.id == token.id) {
                saved.facts_mut(token.id).family = family;
            }
        }
        saved.facts_mut(traded.id).family = family;

        let rivals = self.session.values.iter().filter(|value| {
            family_of(value.id) == family
                && !self.traded.contains(&value.id)
                && self.tokens.iter().all(|token| token.id != value.id)
        });
        for rival in rivals {
            let refreshes = &mut saved.details.refreshes;
            if refreshes.is_due_to_be_spent(rival.id) {
                continue;
            }
            let is_elsewhere = self.is_elsewhere_than(rival.id);
            if is_elsewhere {
                refreshes.watch(rival.id, now.stamp);
            }
            // A younger one may still be on its way to the client, and replace the one that it holds.
            let given = self.time_given(rival);
            if given < self.lost_before() {
                let from = given.max(self.time_given(traded)).saturating_add(config.rotate_grace);
                refreshes.spend(rival.id, from, is_elsewhere);
                if is_elsewhere {
                    self.drop_networks_joined(1, saved);
                }
            }
        }
    }

    /// A thief can have the refresh cookie deleted, and trade its value in the seconds that this still passes.
    /// The owner's return with it must show the copy, so it then lasts as long as what replaces it.
    fn keep_ending_cookies(&self, saved: &mut Session, replaced: &[Digest]) {
        let Happened { config, now, .. } = *self.happened;
        for value in replaced.iter().filter_map(|id| self.session.values.find(*id)) {
            let is_ending = value.is_about_to_end(config.rotate_grace, now);
            let successor = self.tokens.iter().find(|token| token.source == value.source);
            if let Some(successor) = successor.filter(|_| is_ending && !value.source.is_token()) {
                saved.values.reinstate(&Value { until: successor.until.into(), ..value.clone() });
            }
        }
    }

    /// Takes back the moves by refreshing that were made at `since` or later, except to this network.
    fn drop_networks_joined(&self, since: Seconds, saved: &mut Session) {
        let Happened { request, config, .. } = *self.happened;
        let is_here = |network: &Network| {
            request.client.address.is_some_and(|client| config.accepts(network.address, client))
        };
        saved.networks.others.joined.retain(|network| network.since < since || is_here(network));
    }
}

/// A request that could move turns out to be a login, as its handler's attribute says. The handler has
/// seen a foreign ID, so only what cannot be that ID's session in another form is bound.
pub(crate) fn on_login(session: &Session, happened: &Happened) -> Outcome {
    let Happened { response, now, .. } = *happened;
    let is_clean = response.succeeded()
        && response.sent.issues()
        && !response.sent.ids().any(|id| session.goes_by(id, now))
        && (response.user.is_some() || !response.sent.issues_cookie());
    if is_clean { login::log_in_anew(happened) } else { Outcome::stripping() }
}
