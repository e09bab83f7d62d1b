//! Which refresh tokens are spent, and when the guard must have found out that one was copied.
//!
//! The oracle is sure of a time only with a second to spare, so each of these holds a little later than
//! the guard makes it hold.

use super::{Flight, Oracle};
use crate::simulation::search::app::{Answer, App, Kind, ValueId};
use crate::simulation::search::promises::Exception;
use crate::simulation::search::setup::{Choice, GRACE};
use crate::simulation::search::step::{Network, Route, Who};
use crate::simulation::search::wire::{Reply, Request};
use crate::simulation::store::Health;

/// How many of a session's latest refreshes the guard is sure to remember.
const REMEMBERED: usize = 28;

/// How long a proof that a login has cut off may still be on its way.
const IN_FLIGHT: u64 = 10;

/// An accepted refresh whose answer had another refresh token.
pub(super) struct Trade {
    by: Who,
    network: Network,
    time: u64,
    /// When a value of its answer first reached the application.
    used_at: Option<u64>,
}

impl Oracle {
    /// Whether the guard takes `request` for a refresh.
    pub(super) fn is_refresh(&self, request: &Request, app: &App) -> bool {
        self.setup.has(Choice::RefreshRoutes)
            && request.route == Some(app.refresh_route())
            && (request.route == Some(Route::Refresh) || request.fields().next().is_some())
    }

    /// Whether the guard can know which tokens are refresh tokens. Without a declaration that takes an
    /// application whose tokens are all outside cookies, and always come as a pair from the same functions.
    fn knows_kinds(&self, app: &App) -> bool {
        let is_guessable = self.setup.has(Choice::NoSessionCookie)
            && self.setup.refresh_cookie().is_none()
            && !self.setup.has(Choice::IdTokens)
            && !app.is_renamed;
        !self.setup.has(Choice::Undeclared) || is_guessable
    }

    pub(super) fn is_surely_spent(&self, id: ValueId, app: &App) -> bool {
        let value = &self.values[id];
        let has_spent = |trade: &Trade| trade.used_at.is_some_and(|time| self.now > time + GRACE);
        self.knows_kinds(app) && (value.is_rival || value.trades.iter().any(has_spent))
    }

    /// Whether Eve has refreshed so often that the guard may have forgotten `id`. It keeps a token for longer
    /// that was traded from another network than the one to which it was issued.
    pub(super) fn may_have_outrun(&self, id: ValueId) -> bool {
        let value = &self.values[id];
        let has_moved =
            value.trades.first().is_some_and(|trade| trade.network != value.first_issued_to);
        let session = &self.sessions[value.session];
        // Each flood of Eve's is from one network, so it takes several to push a moved token out.
        let most = if has_moved { 4 * REMEMBERED } else { REMEMBERED };
        session.eves_trades > most || session.has_forgotten_tokens
    }

    pub(super) fn note_use_of_answer(&mut self, id: ValueId) {
        if let Some((token, trade)) =
            self.values[id].traded_for.filter(|_| self.health == Health::Well)
        {
            self.values[token].trades[trade].used_at.get_or_insert(self.now);
        }
    }

    /// The application has answered a refresh with 200.
    pub(super) fn note_refresh(&mut self, flight: &Flight, answer: &Answer, app: &App) {
        let (request, id) =
            (&flight.request, flight.session.expect("it has seen or issued a value"));
        let is_new = |value: &&ValueId| {
            self.values[**value].traded_for.is_none() && self.values[**value].trades.is_empty()
        };
        let tokens = answer.issued.iter().filter(|value| app.values[**value].kind != Kind::Session);
        let new: Vec<ValueId> = tokens.filter(is_new).copied().collect();
        let traded = answer.traded.filter(|token| app.values[*token].kind == Kind::Refresh);
        let spent_meanwhile = traded.filter(|token| self.is_surely_spent(*token, app));
        let is_remembered = |token| !self.may_have_outrun(token);
        if spent_meanwhile.is_some_and(is_remembered) && !self.setup.has(Choice::Undeclared) {
            for value in new {
                self.values[value].is_ended = true;
            }
            return;
        }
        if request.who == Who::Eve && !answer.issued.is_empty() {
            let session = &mut self.sessions[id];
            session.eves_trades += 1;
            if spent_meanwhile.is_none() {
                session.eves_networks.push((request.network, flight.let_in));
            }
        }
        for value in &answer.issued {
            self.forget_trades_of(*value);
        }
        let is_replaced = new.iter().any(|value| app.values[*value].kind == Kind::Refresh);
        let Some(token) = traded.filter(|_| is_replaced) else { return };
        for beside in flight.seen.iter().filter(|value| **value != token) {
            self.values[*beside].may_be_replaced = true;
        }
        if request.who == Who::Ann {
            self.note_rivals(token, request.network, app);
        }
        let place = self.values[token].trades.len();
        self.values[token].trades.push(Trade {
            by: request.who,
            network: request.network,
            time: self.now,
            used_at: None,
        });
        for value in new {
            self.values[value].traded_for = Some((token, place));
        }
    }

    /// The application has issued `id` again, and so stands by it.
    fn forget_trades_of(&mut self, id: ValueId) {
        self.values[id].trades.clear();
        self.values[id].is_rival = false;
        for value in &mut self.values {
            value.traded_for.take_if(|(token, _)| *token == id);
        }
    }

    /// Ann's trade of `traded` shows which token she holds. Any other that stems from the same one is Eve's.
    fn note_rivals(&mut self, traded: ValueId, network: Network, app: &App) {
        let is_old = |time: u64| self.now > time + GRACE;
        let session = self.values[traded].session;
        if self.setup.has(Choice::Undeclared)
            || self.setup.has(Choice::Replays)
            || !is_old(self.values[traded].issue_time)
            || self.sessions[session].eves_trades > REMEMBERED
            || self.sessions[session].has_forgotten_tokens
        {
            return;
        }
        let is_eves = |id: &ValueId| {
            let value = &self.values[*id];
            value.holder == Who::Eve
                && value.session == session
                && app.values[*id].kind == Kind::Refresh
        };
        let is_rival = |id: &ValueId| {
            let value = &self.values[*id];
            *id != traded
                && value.trades.is_empty()
                && !value.is_rival
                && !value.may_be_replaced
                && is_old(value.issue_time)
                && self.first_of_family(*id) == self.first_of_family(traded)
        };
        let eves: Vec<ValueId> = (0..self.values.len()).filter(is_eves).collect();
        let rivals: Vec<ValueId> = eves.iter().copied().filter(is_rival).collect();
        let loses_networks = eves.last().is_some_and(|last| {
            rivals.contains(last) && self.values[*last].first_issued_to != network
        });
        for rival in rivals {
            self.values[rival].is_rival = true;
        }
        if loses_networks {
            self.sessions[session].eves_networks.clear();
        }
    }

    fn first_of_family(&self, id: ValueId) -> ValueId {
        self.values[id].traded_for.map_or(id, |(token, _)| self.first_of_family(token))
    }

    /// Ann comes back with a token that Eve has spent, or with a proof that Eve's login has cut off. Either
    /// must end the session.
    pub(super) fn note_copy_shown(
        &mut self,
        request: &Request,
        carried: &[ValueId],
        refusal: Option<&Reply>,
        app: &App,
    ) {
        // The guard sees a token in the body only once the request has got as far as its handler.
        let is_asked_again = refusal.is_some_and(|reply| {
            reply.status == 307
                || ["dpop-nonce", "session-guard-challenge"]
                    .iter()
                    .any(|name| reply.header(name).is_some())
        });
        let is_refused_by_head = (self.setup.has(Choice::Rocket)
            && self.setup.has_session_cookie())
            || (self.setup.has(Choice::StrictRefreshRoute)
                && !self.is_at_home(request.network, true));
        let is_turned_away = refusal.is_some() && is_refused_by_head;
        let may_be_unread = request.fields().next().is_some() && (is_asked_again || is_turned_away);
        if self.health == Health::Down || may_be_unread {
            return;
        }
        for &id in carried {
            let value = &self.values[id];
            let is_by_eve = |trade: &Trade| {
                trade.by == Who::Eve
                    && trade.used_at.is_some_and(|time| self.now > time.max(trade.time) + GRACE)
                    && (!self.setup.has(Choice::Undeclared)
                        || trade.network != value.first_issued_to)
            };
            let shows_token = self.is_refresh(request, app)
                && self.knows_kinds(app)
                && app.values[id].account == Some(Who::Ann)
                && !value.is_ended
                && value.trades.iter().any(is_by_eve);
            let session = &self.sessions[value.session];
            let shows_proof =
                session.proof_cut_off_at.is_some_and(|time| self.now > time + IN_FLIGHT)
                    && self.is_back_with_proof(request, value.session);
            let session = value.session;
            if self.sessions[session].given_away.is_some() || !(shows_token || shows_proof) {
                continue;
            }
            if !shows_proof && self.may_have_outrun(id) {
                let is_by_login = self.sessions[session].has_forgotten_tokens;
                self.except(if is_by_login {
                    Exception::NeighbourTakesOver
                } else {
                    Exception::Outrun
                });
            } else {
                self.sessions[session].is_over = true;
            }
        }
    }
}
