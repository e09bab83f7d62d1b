//! Whether one of Ann's values may reach the application.

use super::{Flight, Oracle, Session, sets_proof};
use crate::base::moves::{Decision, Evidence};
use crate::simulation::search::app::{Answer, App, Kind, ValueId};
use crate::simulation::search::promises::{Exception, Promise};
use crate::simulation::search::setup::Choice;
use crate::simulation::search::step::{Carrier, Loot, Network, Route, Who};
use crate::simulation::search::wire::{Reply, Request};
use crate::simulation::store::Health;

/// The exception under which a value may reach the application, or else the promise that it breaks.
type Ruling = Result<Exception, Promise>;

impl Oracle {
    pub(crate) fn note_theft(&mut self, loot: Loot) {
        // Ann's browser may hold the proofs of her earlier sessions too.
        for session in &mut self.sessions {
            session.is_stolen = true;
            session.is_proof_stolen |= loot == Loot::Everything && !self.setup.has(Choice::NoJar);
        }
    }

    pub(super) fn note_kept_out(&mut self, request: &Request, id: ValueId, app: &App) {
        let value = &self.values[id];
        let promise = if app.values[id].account != Some(Who::Ann) {
            return;
        } else if value.is_ended || self.sessions[value.session].is_over {
            Promise::EndedStaysEnded
        } else if request.who == Who::Ann {
            return;
        } else if self.is_refresh(request, app) && self.is_surely_spent(id, app) {
            Promise::SpentTokenIsWorthless
        } else if self.is_strict(request) {
            Promise::StrictIsOwnNetwork
        } else {
            Promise::OnlyOwnClient
        };
        self.require(promise, true, String::new);
    }

    /// `id` is one of Ann's values, and reaches the application together with the others `beside` it.
    pub(super) fn check_reach(
        &mut self,
        flight: &Flight,
        id: ValueId,
        beside: &[ValueId],
        app: &App,
    ) {
        let (request, value) = (&flight.request, &self.values[id]);
        let session = &self.sessions[value.session];
        let ruling = if session.is_unenforced {
            Ok(Exception::ReportMode)
        } else if value.is_ended || session.is_over {
            Err(Promise::EndedStaysEnded)
        } else if request.who == Who::Ann {
            return;
        } else {
            session.given_away.map_or_else(|| self.rule_on_eve(flight, id, beside, app), Ok)
        };
        match ruling {
            Ok(exception) => self.except(exception),
            Err(promise) => {
                self.break_promise(promise, format!("the application got {}", app.values[id].text));
            }
        }
    }

    fn rule_on_eve(&self, flight: &Flight, id: ValueId, beside: &[ValueId], app: &App) -> Ruling {
        let request = &flight.request;
        let session = &self.sessions[self.values[id].session];
        let next_door = self.rule_on_proof(id, app)?;
        let is_next_door = self.is_next_door(session, request.network);
        // At a token endpoint, only the body shows that a request is a refresh.
        let is_refresh = self.is_refresh(request, app)
            && (flight.has_begun || request.route == Some(Route::Refresh));
        let is_spent = is_refresh && self.is_surely_spent(id, app);
        if is_spent && !self.setup.has(Choice::Undeclared) && !self.may_have_outrun(id) {
            return Err(Promise::SpentTokenIsWorthless);
        }
        if session.has_planters_key && !session.own_networks.contains(&request.network) {
            return Ok(Exception::PlantersKey);
        }
        let unproven =
            if session.has_key { Decision::Refuse } else { self.setup.decide(Evidence::None) };
        if self.is_strict(request) {
            if session.own_networks.contains(&request.network) {
                return Ok(next_door);
            }
            let has_moved_here =
                session.eves_networks.iter().any(|(network, _)| *network == request.network);
            let is_allowed = unproven == Decision::Allow
                || (has_moved_here && self.setup.decide(Evidence::Refresh) == Decision::Allow);
            return is_allowed
                .then_some(Exception::OnMoveLetsIn)
                .ok_or(Promise::StrictIsOwnNetwork);
        }
        if is_next_door {
            return Ok(next_door);
        }
        if matches!(unproven, Decision::Allow | Decision::Limit) {
            return Ok(Exception::OnMoveLetsIn);
        }
        self.rule_on_distant_eve(request, id, beside, app)
    }

    /// From any other network, only a refresh token gets her in.
    fn rule_on_distant_eve(
        &self,
        request: &Request,
        id: ValueId,
        beside: &[ValueId],
        app: &App,
    ) -> Ruling {
        let session = &self.sessions[self.values[id].session];
        // A token from before Eve's move stays foreign on her network, unless she has traded it there.
        let is_left_behind = |moved| {
            !app.is_cookie(id)
                && app.values[id].kind != Kind::Refresh
                && self.values[id].issued < moved
        };
        let passes_after_move = session.eves_networks.iter().any(|(network, moved)| {
            self.accepts(*network, request.network)
                && (!is_left_behind(*moved) || self.setup.has(Choice::Undeclared))
        });
        let is_undeclared = self.setup.has(Choice::Undeclared) || session.has_lost_kinds;
        let may_be_traded = |id: &ValueId| is_undeclared || app.values[*id].kind == Kind::Refresh;
        let may_move = self.is_refresh(request, app)
            && !session.has_key
            && self.setup.decide(Evidence::Refresh) != Decision::Refuse
            && beside.iter().any(may_be_traded);
        if !passes_after_move && !may_move {
            Err(Promise::OnlyOwnClient)
        } else if !passes_after_move && self.is_surely_spent(id, app) {
            Err(Promise::SpentTokenIsWorthless)
        } else if self.setup.has(Choice::NeverReplaces) {
            Ok(Exception::NeverReplaced)
        } else if is_undeclared {
            Ok(Exception::Undeclared)
        } else {
            Ok(Exception::StolenRefreshToken)
        }
    }

    /// Whether Eve has the proof or needs none, and so under which exception she would pass next door.
    fn rule_on_proof(&self, id: ValueId, app: &App) -> Ruling {
        let session = &self.sessions[self.values[id].session];
        if self.setup.has(Choice::NoProof) {
            return Ok(Exception::NoProofNextDoor);
        }
        if session.is_proof_stolen {
            return Ok(Exception::WholeCopyNextDoor);
        }
        // What Eve knew before Ann's login needs the proof, unless Ann's client can never show one.
        let is_from_before_login = !session.is_stolen && !self.setup.has(Choice::NoJar);
        let needs_proof = is_from_before_login
            || !self.setup.has(Choice::AccessTokens)
            || session.proven_sources.contains(&app.values[id].source);
        if needs_proof { Err(Promise::OnlyOwnClient) } else { Ok(Exception::NoProofNextDoor) }
    }

    /// Whether the settings cannot tell `network` from one of the session's.
    pub(super) fn is_next_door(&self, session: &Session, network: Network) -> bool {
        let is_other_family =
            |known: Network| (known == Network::Ipv6) != (network == Network::Ipv6);
        session.networks.iter().any(|known| {
            self.accepts(*known, network)
                || (self.setup.has(Choice::DualStack) && is_other_family(*known))
        })
    }

    fn is_strict(&self, request: &Request) -> bool {
        match request.route {
            Some(Route::Pay | Route::Sessions) => true,
            Some(Route::Refresh) => self.setup.has(Choice::StrictRefreshRoute),
            _ => false,
        }
    }

    /// On `other_token_routes` a token that the guard does not know arrives. So only one that surely lives
    /// must be withheld there.
    pub(super) fn may_pass_as_unknown(&self, request: &Request, id: ValueId, app: &App) -> bool {
        let mut later = (id + 1..self.values.len())
            .filter(|other| self.values[*other].session == self.values[id].session);
        let is_latest = later.all(|other| app.values[other].kind != app.values[id].kind);
        let value = &self.values[id];
        let surely_lives = value.passed_at.is_some_and(|time| self.now < time + 100)
            && self.now < value.issue_time + 800
            && is_latest
            && !value.is_ended
            && self.surely_lives(value.session);
        request.route == Some(Route::Webhook)
            && self.setup.has(Choice::OtherTokenRoutes)
            && !surely_lives
    }

    /// Notes what may end a session although the request is refused.
    pub(super) fn note_eves_attempt(&mut self, request: &Request, carried: &[ValueId], app: &App) {
        let has_proof = request.values.iter().any(
            |(carrier, _)| matches!(carrier, Carrier::Cookie(name) if name.contains(".proof")),
        );
        let is_on_refresh_route =
            self.setup.has(Choice::RefreshRoutes) && request.route == Some(app.refresh_route());
        for id in 0..self.sessions.len() {
            let own: Vec<ValueId> =
                carried.iter().copied().filter(|value| self.values[*value].session == id).collect();
            let may_be_replaced = |value: &ValueId| {
                app.values[*value].kind == Kind::Refresh || self.values[*value].traded_for.is_some()
            };
            let shows_token = is_on_refresh_route && own.iter().any(may_be_replaced);
            let finds_stale_proofs = self.setup.has(Choice::RotateProof)
                || (!self.names_users()
                    && (self.setup.has(Choice::RefreshRoutes) || self.setup.has_on_move()))
                || self.setup.has(Choice::Reencrypts);
            let shows_proof = has_proof
                && finds_stale_proofs
                && self.is_next_door(&self.sessions[id], request.network);
            let may_move = !own.is_empty()
                && [Choice::OnMoveEnds, Choice::OnMoveLimits, Choice::OnMoveAllows]
                    .into_iter()
                    .any(|choice| self.setup.has(choice));
            // A token that has just expired still logs its session out.
            let may_log_out = !own.is_empty()
                && request.route == Some(Route::Logout)
                && self.is_next_door(&self.sessions[id], request.network);
            self.sessions[id].is_disturbed |= may_log_out || shows_token || shows_proof || may_move;
        }
    }

    /// A request of Eve's to the login or the password change has been answered, with any password.
    pub(super) fn note_eves_login(
        &mut self,
        flight: &Flight,
        answer: &Answer,
        reply: &Reply,
        app: &App,
    ) {
        let (request, id) =
            (&flight.request, flight.session.expect("it has seen or issued a value"));
        let is_stale = self.sessions[id].logged_in > flight.let_in;
        let is_next_door = self.is_next_door(&self.sessions[id], request.network);
        if answer.vouches_for.is_some() && self.names_users() {
            // Only a login that names nobody remembers the proofs that were cut off.
            self.sessions[id].proof_cut_off_at = None;
            // With an ID that her own login has just ended, it joins that login's session as a double click.
            let may_join = request.values.iter().any(|(_, text)| {
                app.value_of(text)
                    .is_some_and(|value| self.sessions[self.values[value].session].is_disturbed)
            });
            self.sessions[id].is_disturbed |= may_join;
            if !is_stale && request.route == Some(Route::Login) && self.health == Health::Well {
                // The session is Eve's from now on, and nothing of Ann's is left in it.
                for (value, known) in self.values.iter_mut().zip(&app.values) {
                    value.is_ended |= value.session == id
                        && known.account == Some(Who::Ann)
                        && value.issued < flight.let_in;
                }
            }
            return;
        }
        let is_nameless = !self.names_users();
        let has_cut_off = sets_proof(request, reply) || self.setup.has(Choice::NoProof);
        let session = &mut self.sessions[id];
        if request.route != Some(Route::Login) || !has_cut_off {
            return;
        }
        session.has_lost_kinds = true;
        if is_stale {
            session.given_away =
                session.given_away.or(is_nameless.then_some(Exception::OverlappingLogin));
        } else if session.logged_in == 0 {
            session.was_eves = true;
            session.networks.push(request.network);
            session.own_networks.push(request.network);
        } else if session.own_networks.contains(&request.network) {
            session.given_away = Some(Exception::NeighbourTakesOver);
        } else {
            session.is_stolen = true;
            session.is_proof_stolen = true;
            if self.setup.decide(Evidence::Refresh) == Decision::Allow {
                // `on_move` has made her network one of the session's own.
                session.given_away = Some(Exception::NeighbourTakesOver);
            } else if is_next_door {
                session.has_forgotten_tokens = true;
                session.proof_cut_off_at = None;
            } else if sets_proof(request, reply) && !session.has_forgotten_tokens {
                session.proof_cut_off_at.get_or_insert(self.now);
            }
        }
    }
}
