//! Whether Ann may be kept out.

use super::{Oracle, SessionId};
use crate::base::moves::{Decision, Evidence};
use crate::simulation::search::app::ValueId;
use crate::simulation::search::promises::{Exception, Promise};
use crate::simulation::search::setup::{Choice, IDLE_TIMEOUT, MAX_LIFETIME};
use crate::simulation::search::step::{Carrier, Network, Route, Who};
use crate::simulation::search::wire::{Reply, Request};
use crate::simulation::store::Health;

/// A shared store may note a use this much too early.
const LAG: u64 = IDLE_TIMEOUT / 64 + 1;

#[derive(Default)]
pub(super) struct Owner {
    /// The session that she has logged in to, as long as she has every reason to think that she still is.
    session: Option<SessionId>,
    /// The same, as long as her client holds what that login gave it, whether or not that still works.
    holds: Option<SessionId>,
    /// The session's network, if the oracle is sure of it.
    home: Option<Network>,
    /// When she last got through, and from where.
    last_use: u64,
    last_network: Option<Network>,
    pub(super) has_lost_answer: bool,
    /// She has sent a request from where her session cannot follow, which may have cost her the cookies.
    has_strayed: bool,
}

impl Owner {
    pub(super) fn has_proof_of(&self, session: SessionId) -> bool {
        self.holds == Some(session) && self.session == Some(session) && !self.has_lost_answer
    }
}

impl Oracle {
    /// Ann's login or password change has left her with `value`. Her client may have registered a key, or
    /// have sent a `DPoP` proof with the login.
    pub(crate) fn ann_has_logged_in(
        &mut self,
        value: ValueId,
        network: Network,
        has_key: bool,
        has_dpop_proof: bool,
    ) {
        let id = self.values[value].session;
        // A later login that names nobody gives the session no new home.
        let is_first = self.sessions[id].networks.iter().all(|known| *known == network);
        self.sessions[id].has_key |=
            has_key || (has_dpop_proof && (is_first || self.names_users()));
        self.owner = Owner {
            session: Some(id),
            holds: Some(id)
                .filter(|_| !self.setup.has(Choice::NoJar) && !self.setup.has(Choice::NoProof)),
            home: (is_first || self.names_users()).then_some(network),
            last_use: self.now,
            last_network: Some(network),
            has_lost_answer: false,
            has_strayed: false,
        };
    }

    pub(crate) fn ann_has_lost_answer(&mut self) {
        self.owner.has_lost_answer = true;
    }

    /// An application that deletes the old refresh cookie ends its value, unless the guard knows what that is.
    pub(crate) fn ann_has_lost_refresh(&mut self) {
        let is_known = self.setup.has(Choice::RefreshRoutes) && !self.setup.has(Choice::Undeclared);
        self.owner.has_lost_answer |= self.setup.has(Choice::DeletesRefreshCookie) && !is_known;
    }

    pub(crate) fn expects_ann(&self) -> bool {
        self.owner.session.is_some() && !self.owner.has_lost_answer
    }

    /// She has logged out, or Eve has replaced what her client holds.
    pub(crate) fn ann_has_left(&mut self) {
        self.owner = Owner::default();
    }

    /// Ann has tried all that her client can to get `route` answered, and this is the last reply.
    pub(crate) fn ann_has_tried(&mut self, route: Route, network: Network, reply: &Reply) {
        let Some(id) = self.owner.session else { return };
        let promise =
            if route == Route::Logout { Promise::LogoutWorks } else { Promise::OwnerStaysIn };
        if reply.status == 200 && reply.account == Some(Who::Ann) {
            self.require(promise, true, String::new);
            self.owner.last_network = Some(network);
            // A server does not know that the store has lost a use, so it skips those just after it too.
            let is_passive = self.setup.has(Choice::PassiveRoutes)
                && matches!(route, Route::Account | Route::Refresh);
            if self.health == Health::Well && self.now >= self.recovered + LAG && !is_passive {
                self.owner.last_use = self.now;
            }
            return;
        }
        let is_strict = route == Route::Pay
            || (route != Route::Logout && self.setup.has(Choice::StrictRefreshRoute));
        if self.may_have_timed_out(id) {
            self.owner.session = None;
        } else if self.may_fail_for_store(route, network, reply) {
            self.except(Exception::StoreFails);
        } else if let Some(exception) = self.why_ann_may_be_out(id, network, is_strict) {
            self.except(exception);
            self.owner.session = None;
        } else {
            self.break_promise(promise, format!("Ann got {}", reply.status));
        }
    }

    fn may_have_timed_out(&self, id: SessionId) -> bool {
        (self.setup.has(Choice::IdleTimeout)
            && self.now + LAG >= self.owner.last_use + IDLE_TIMEOUT)
            || (self.setup.has(Choice::MaxLifetime)
                && self.now >= self.sessions[id].began + MAX_LIFETIME)
    }

    /// A full store still serves a request that changes nothing, and a logout.
    fn may_fail_for_store(&self, route: Route, network: Network, reply: &Reply) -> bool {
        let sets_cookies = [Choice::Reencrypts, Choice::RepeatsCookie, Choice::DeviceKey]
            .into_iter()
            .any(|choice| self.setup.has(choice));
        let needs_no_write = matches!(route, Route::Account | Route::Logout)
            && self.owner.last_network == Some(network)
            && !sets_cookies
            && reply.status == 503;
        self.health == Health::Down || (self.health == Health::Full && !needs_no_write)
    }

    fn why_ann_may_be_out(
        &self,
        id: SessionId,
        network: Network,
        is_strict: bool,
    ) -> Option<Exception> {
        let session = &self.sessions[id];
        if session.is_unenforced {
            return Some(Exception::ReportMode);
        }
        if session.is_disturbed {
            return Some(Exception::ThiefEndsSession);
        }
        if session.may_have_lost_id {
            return Some(Exception::KeptIdOnLimitedNetwork);
        }
        if self.owner.has_lost_answer {
            return Some(Exception::AnswerIsLost);
        }
        let is_stuck =
            !self.is_at_home(network, is_strict) && !self.can_move(session.has_key, is_strict);
        (is_stuck || self.owner.has_strayed).then_some(Exception::MoveWithoutMeans)
    }

    pub(super) fn is_at_home(&self, network: Network, is_strict: bool) -> bool {
        self.owner
            .home
            .is_some_and(|home| home == network || (!is_strict && self.accepts(home, network)))
    }

    /// A public page runs without a foreign session and starts a visitor's, so only a key is in time there.
    /// Rocket turns a foreign session cookie away before the handler can name a refresh token in the body.
    pub(super) fn note_anns_network(&mut self, request: &Request) {
        let Some(id) = self.owner.session else { return };
        let has_key = self.sessions[id].has_key;
        let is_turned_away = self.setup.has(Choice::Rocket)
            && self.setup.has_session_cookie()
            && request.fields().next().is_some();
        // A device key counts once its cookie has come back, which the store must be able to note.
        let has_key =
            has_key && !(self.setup.has(Choice::DeviceKey) && self.health != Health::Well);
        let needs_key = request.route == Some(Route::Public) || is_turned_away;
        let can_move = self.can_move(has_key, false) && (has_key || !needs_key);
        self.owner.has_strayed |= !can_move && !self.is_at_home(request.network, false);
    }

    /// Whether Ann's client can take her session to a new network, and with `is_strict` make that its own.
    fn can_move(&self, has_key: bool, is_strict: bool) -> bool {
        let lets_in = |evidence| match self.setup.decide(evidence) {
            Decision::Usual if evidence == Evidence::Key => true,
            Decision::Usual => evidence == Evidence::Refresh && !is_strict,
            Decision::Allow | Decision::Limit => !is_strict,
            _ => false,
        };
        if has_key {
            return lets_in(Evidence::Key);
        }
        // Rocket cannot run the refresh handler without a foreign session cookie, and expires it at once.
        let can_refresh = self.setup.has(Choice::RefreshRoutes)
            && !(self.setup.has(Choice::Rocket) && self.setup.has_session_cookie())
            && self.setup.decide(Evidence::None) != Decision::End;
        !self.setup.has_keys()
            && (lets_in(Evidence::None) || (can_refresh && lets_in(Evidence::Refresh)))
    }

    /// Whether Ann is logged in to `id`, and nothing can have ended it.
    pub(super) fn surely_lives(&self, id: SessionId) -> bool {
        let session = &self.sessions[id];
        let may_have_ended = session.is_over
            || session.is_disturbed
            || session.is_unenforced
            || self.owner.has_lost_answer
            || self.may_have_timed_out(id)
            || self.setup.has(Choice::OnMoveEnds);
        self.owner.session == Some(id) && !may_have_ended
    }

    /// Whether `request` comes from the network of Ann's login to `id`, with that login's proof.
    pub(super) fn is_back_with_proof(&self, request: &Request, id: SessionId) -> bool {
        let has_proof = request
            .values
            .iter()
            .any(|(carrier, _)| *carrier == Carrier::Cookie("id.proof".into()));
        has_proof
            && self.owner.holds == Some(id)
            && !self.owner.has_lost_answer
            && self.owner.home == Some(request.network)
            && !self.setup.has(Choice::BrowserKey)
    }
}
