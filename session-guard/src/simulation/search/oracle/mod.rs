//! Holds the guard to its [promises](super::promises). It knows only what clients and the application can
//! see, and shares no code with the rules.
//!
//! This file keeps the books: which login each value belongs to, and what has ended. [`thief`] says whether
//! Eve may get in, [`refreshes`] which tokens are spent, and [`owner`] whether Ann may be kept out.

mod owner;
mod refreshes;
mod thief;

use super::app::{ACCESS_LIFE, Answer, App, Kind, ValueId};
use super::promises::{Exception, Promise};
use super::setup::{Choice, Setup};
use super::step::{Network, Route, Who};
use super::wire::{Reply, Request};
use crate::base::moves::{Decision, Evidence};
use crate::simulation::store::Health;
use owner::Owner;
use refreshes::Trade;
use std::collections::BTreeMap;
use std::ops::Range;

/// Orders all that happens in a history, also within one second.
type Tick = u64;

/// A place in [`Oracle::sessions`].
type SessionId = usize;

/// All that is issued in answer to one another's values, from a first answer on.
#[derive(Default)]
struct Session {
    began: u64,
    /// It has been logged out or ended, or the guard must have found out that it was copied.
    is_over: bool,
    /// When Ann last logged in to it, or changed her password.
    logged_in: Tick,
    /// Where it has logged in, and where Ann has been let in.
    networks: Vec<Network>,
    /// Those of them that may count for `strict`.
    own_networks: Vec<Network>,
    has_key: bool,
    /// The functions and cookies of which Ann has shown a value together with the proof, since she logged in.
    proven_sources: Vec<&'static str>,
    /// What Eve has got since Ann logged in.
    is_stolen: bool,
    is_proof_stolen: bool,
    /// Where Eve has moved it by refreshing, and when.
    eves_networks: Vec<(Network, Tick)>,
    eves_trades: usize,
    /// Eve has made a login that named nobody, on a network that may not be limited. The guard then forgets
    /// the tokens that it has ended.
    has_forgotten_tokens: bool,
    /// Eve may have ended all its declared refresh tokens.
    has_lost_kinds: bool,
    /// Eve has logged in to it before Ann did.
    was_eves: bool,
    /// Ann's login has named nobody and come from another network than Eve's, so Eve's key stays.
    has_planters_key: bool,
    /// Ann's login has left its session cookie alone, on a network that may have been limited.
    may_have_lost_id: bool,
    /// When Eve made a login on a limited network, which has cut Ann's proof off.
    proof_cut_off_at: Option<u64>,
    /// Eve has done something that may end it for Ann.
    is_disturbed: bool,
    /// Under this exception, Eve may do anything with it until Ann logs in again.
    given_away: Option<Exception>,
    /// Report mode has let something through, so the guard's sessions are not those that the oracle knows.
    is_unenforced: bool,
}

/// What is known of one of the application's values.
struct Value {
    session: SessionId,
    /// A later login has replaced it, or the guard must not have bound it.
    is_ended: bool,
    first_issued_to: Network,
    /// To whom it was last issued, and when.
    holder: Who,
    issued: Tick,
    issue_time: u64,
    /// When Ann last got through with it.
    passed_at: Option<u64>,
    trades: Vec<Trade>,
    /// The token that it was traded for, and which of that token's trades it was.
    traded_for: Option<(ValueId, usize)>,
    /// It is spent whatever became of its own trades.
    is_rival: bool,
    /// It has reached an accepted refresh beside the token that was traded. The guard cannot know which of
    /// the two the application took, so this one may have the grace of a replaced token.
    may_be_replaced: bool,
}

/// A request between its arrival and its reply.
pub(super) struct Flight {
    pub(super) request: Request,
    let_in: Tick,
    /// Its handler has begun, so the guard has read its body.
    pub(super) has_begun: bool,
    /// The values that reach the application.
    pub(super) seen: Vec<ValueId>,
    session: Option<SessionId>,
    /// Those that the application has made for it.
    made: Range<ValueId>,
}

#[derive(Default)]
pub(super) struct Tally {
    /// How often each promise was put to the test, and held.
    pub(super) held: BTreeMap<Promise, u64>,
    /// How often one would have been broken without each exception.
    pub(super) excepted: BTreeMap<Exception, u64>,
}

pub(super) struct Fault {
    pub(super) promise: Promise,
    pub(super) what: String,
}

pub(super) struct Oracle {
    setup: Setup,
    sessions: Vec<Session>,
    /// In the order of the application's.
    values: Vec<Value>,
    owner: Owner,
    tick: Tick,
    pub(super) now: u64,
    health: Health,
    /// When the store last got over a failure.
    recovered: u64,
    pub(super) is_enforcing: bool,
    pub(super) tally: Tally,
    /// The first. What comes after it proves nothing.
    pub(super) fault: Option<Fault>,
}

impl Oracle {
    pub(super) fn new(setup: &Setup, now: u64) -> Self {
        Self {
            setup: setup.clone(),
            sessions: Vec::new(),
            values: Vec::new(),
            owner: Owner::default(),
            tick: 0,
            now,
            health: Health::Well,
            recovered: 0,
            is_enforcing: !setup.has(Choice::ReportMode),
            tally: Tally::default(),
            fault: None,
        }
    }

    pub(super) fn note_health(&mut self, health: Health) {
        if self.health != Health::Well {
            self.recovered = self.now;
        }
        self.health = health;
    }

    /// Eve has put values into Ann's client. Report mode lets those reach Ann's next login.
    pub(super) fn note_planting(&mut self) {
        for session in &mut self.sessions {
            session.is_unenforced |= !self.is_enforcing;
        }
        self.ann_has_left();
    }

    /// A request reaches the gate, with these values of the application in it.
    pub(super) fn arrives(&mut self, request: Request, carried: &[ValueId], app: &App) -> Flight {
        self.tick += 1;
        if request.who == Who::Eve {
            self.note_eves_attempt(&request, carried, app);
        }
        Flight {
            request,
            let_in: self.tick,
            has_begun: false,
            seen: Vec::new(),
            session: None,
            made: 0..0,
        }
    }

    /// The guard has answered the request with a `refusal`, or has let its handler begin.
    pub(super) fn is_judged(
        &mut self,
        flight: &Flight,
        carried: &[ValueId],
        refusal: Option<&Reply>,
        app: &App,
    ) {
        let request = &flight.request;
        if self.is_enforcing {
            if request.who == Who::Ann {
                self.note_copy_shown(request, carried, refusal, app);
                let joins_at_once = self.setup.has_keys() || self.setup.has_on_move();
                for id in carried.iter().filter(|_| joins_at_once) {
                    // Her network may have joined, although the request was then refused.
                    self.note_network_of(self.values[*id].session, request.network);
                }
                // Her browser refreshes its device cookie even if it has lost the session's values.
                for id in 0..self.sessions.len() {
                    if self.sessions[id].has_key && self.setup.has(Choice::DeviceKey) {
                        self.note_network_of(id, request.network);
                    }
                }
                self.note_anns_network(request);
            }
            for id in carried.iter().filter(|id| !flight.seen.contains(id)) {
                self.note_kept_out(request, *id, app);
            }
        } else if request.route.is_some() && !self.setup.has(Choice::BrowserKey) {
            // A browser key is enrolled in report mode too, which takes a redirect.
            let is_whole = refusal.is_none() && carried.iter().all(|id| flight.seen.contains(id));
            self.require(Promise::ReportModeRefusesNothing, is_whole, || request.path.clone());
        }
    }

    /// The guard lets the application see these `values`, from the request's head or from its body.
    pub(super) fn reaches(&mut self, flight: &mut Flight, values: &[ValueId], app: &App) {
        if flight.session.is_none() {
            // Only the body has a value, and that has been judged just now.
            self.tick += 1;
            flight.let_in = self.tick;
        }
        for &id in values {
            let request = &flight.request;
            if !self.is_enforcing {
                self.note_unenforced(request, id);
            } else if self.may_pass_as_unknown(request, id, app) {
                self.except(Exception::OtherTokenRoute);
                if request.who == Who::Eve {
                    self.sessions[self.values[id].session].is_disturbed = true;
                }
                continue;
            } else if app.values[id].account == Some(Who::Ann) {
                self.check_reach(flight, id, values, app);
            }
            self.note_use(request, id, app);
            flight.session = flight.session.or(Some(self.values[id].session));
        }
        flight.seen.splice(..0, values.iter().copied());
    }

    /// The handler of a request whose body was held back begins. `is_checked_again` if the guard could stop it.
    pub(super) fn begins_late(&mut self, flight: &Flight, is_checked_again: bool, app: &App) {
        let Some(session) = flight.session.map(|id| &self.sessions[id]) else { return };
        let has_anns = flight.seen.iter().any(|id| app.values[*id].account == Some(Who::Ann));
        if !has_anns
            || session.is_unenforced
            || !(session.is_over || session.logged_in > flight.let_in)
        {
            return;
        }
        if is_checked_again {
            self.break_promise(Promise::EndedStaysEnded, "a held request ran".into());
        } else {
            self.except(Exception::RequestUnderWay);
        }
    }

    /// The application has made its `answer`, which the gate has yet to see.
    pub(super) fn is_answered(&mut self, flight: &mut Flight, answer: &Answer, app: &App) {
        self.tick += 1;
        let request = &flight.request;
        // At a token endpoint, a password beside a refresh token starts a session if that token needed a move.
        let may_be_apart = answer.vouches_for.is_some()
            && request.fields().next().is_some()
            && app.reads_field(Route::Login)
            && self.names_users();
        if may_be_apart || (flight.session.is_none() && !answer.issued.is_empty()) {
            let is_unenforced = flight.session.is_some_and(|id| self.sessions[id].is_unenforced);
            flight.session = Some(self.sessions.len());
            self.sessions.push(Session {
                began: self.now,
                networks: vec![request.network],
                own_networks: vec![request.network],
                is_unenforced,
                ..Session::default()
            });
        }
        let Some(session) = flight.session else { return };
        flight.made = self.values.len()..app.values.len();
        self.values.resize_with(app.values.len(), || Value {
            session,
            is_ended: false,
            first_issued_to: request.network,
            holder: request.who,
            issued: self.tick,
            issue_time: self.now,
            passed_at: None,
            trades: Vec::new(),
            traded_for: None,
            is_rival: false,
            may_be_replaced: false,
        });
        if answer.vouches_for == Some(Who::Ann)
            && request.route == Some(Route::Password)
            && self.health != Health::Down
        {
            self.end_anns_sessions(Some(session), app);
        }
    }

    /// The `reply` has left the gate. It is the application's, unless the guard has replaced that.
    pub(super) fn leaves(&mut self, flight: &Flight, answer: &Answer, reply: &Reply, app: &App) {
        self.tick += 1;
        let Some(id) = flight.session else { return };
        let request = &flight.request;
        // A refresh that a login has overtaken still counts, if it could as well have been sent afterwards.
        let may_be_repeated = self.is_refresh(request, app)
            && flight.seen.iter().all(|value| !self.values[*value].is_ended);
        let is_stale = self.sessions[id].logged_in > flight.let_in && !may_be_repeated;
        self.sessions[id].is_unenforced |= !self.is_enforcing && self.health != Health::Well;
        if reply.guards_body.is_some() {
            if answer.vouches_for.is_some() {
                self.sessions[id].given_away = Some(Exception::LoginNotStored);
            }
            return;
        }
        let may_delete = request.route == Some(Route::Forget) || reply.status == 400;
        self.sessions[id].has_lost_kinds |= request.who == Who::Eve
            && may_delete
            && self.setup.refresh_cookie().is_some()
            && self.setup.has(Choice::AccessTokens);
        let may_join = request.route == Some(Route::Login) && !self.names_users();
        for issued in &answer.issued {
            let value = &mut self.values[*issued];
            if is_stale && !may_join {
                value.is_ended |=
                    flight.made.contains(issued) && request.route != Some(Route::Login);
            } else {
                // What the application gives out once more is bound once more.
                value.is_ended = false;
            }
            value.holder = request.who;
            value.issued = self.tick;
            value.issue_time = self.now;
        }
        if self.is_refresh(request, app) && reply.status == 200 && !is_stale {
            self.note_refresh(flight, answer, app);
        }
        match (request.route, request.who) {
            (Some(Route::Logout), _) if !is_stale => self.sessions[id].is_over = true,
            (_, Who::Ann) if answer.vouches_for.is_some() => {
                self.note_anns_login(flight, answer, reply, app);
            }
            (Some(Route::Login | Route::Password), Who::Eve) => {
                self.note_eves_login(flight, answer, reply, app);
            }
            _ => {}
        }
    }

    fn note_anns_login(&mut self, flight: &Flight, answer: &Answer, reply: &Reply, app: &App) {
        let (request, id) =
            (&flight.request, flight.session.expect("it has issued or kept a value"));
        // Values that have reached one handler together are of one session.
        for value in &flight.seen {
            if self.values[*value].session != id && request.fields().next().is_none() {
                self.values[*value].session = id;
            }
        }
        let is_issued_anew =
            |source| answer.issued.iter().any(|new| app.values[*new].source == source);
        for (at, value) in
            self.values.iter_mut().enumerate().filter(|(_, value)| value.session == id)
        {
            let kind = app.values[at].kind;
            let is_replaced = is_issued_anew(app.values[at].source)
                || (request.route == Some(Route::Login)
                    && !answer.issued.is_empty()
                    && !(flight.seen.contains(&at)
                        && matches!(kind, Kind::Session | Kind::Remember)));
            value.is_ended |= is_replaced
                && !answer.issued.contains(&at)
                && app.values[at].account != Some(Who::Eve);
        }
        let names_users = self.names_users();
        let session = &mut self.sessions[id];
        let is_anns = session.logged_in > 0 && !session.is_disturbed;
        session.may_have_lost_id = names_users
            && !is_anns
            && session.networks.first() != Some(&request.network)
            && !is_issued_anew("id")
            && self.setup.has(Choice::KeepsId);
        session.has_planters_key = session.was_eves
            && !names_users
            && self.setup.has_keys()
            && session.own_networks.first() != Some(&request.network);
        session.logged_in = self.tick;
        session.proof_cut_off_at = None;
        let is_login = request.route == Some(Route::Login);
        if is_login {
            session.proven_sources.clear();
            session.has_key = false;
        }
        if names_users {
            session.networks.clear();
            session.own_networks.clear();
            session.eves_networks.clear();
        }
        session.networks.push(request.network);
        session.own_networks.push(request.network);
        if sets_proof(request, reply) {
            session.is_stolen &= !is_login;
            session.is_proof_stolen = false;
        }
        if names_users && (sets_proof(request, reply) || self.setup.has(Choice::NoProof)) {
            session.given_away = None;
        }
    }

    /// The application ends Ann's sessions, `except` one.
    pub(super) fn end_anns_sessions(&mut self, except: Option<SessionId>, app: &App) {
        for (value, known) in self.values.iter_mut().zip(&app.values) {
            let is_named =
                self.sessions[value.session].given_away != Some(Exception::LoginNotStored);
            if known.account == Some(Who::Ann) && Some(value.session) != except && is_named {
                value.is_ended = true;
            }
        }
        if except.is_none() {
            self.owner = Owner::default();
        }
    }

    /// Report mode binds what it sees to whoever shows it, so only Ann's own use at home leaves things as they are.
    fn note_unenforced(&mut self, request: &Request, id: ValueId) {
        let value = &self.values[id];
        let session = &mut self.sessions[value.session];
        session.is_unenforced |= request.who == Who::Eve
            || value.holder == Who::Eve
            || value.is_ended
            || session.is_over
            || self.now >= value.issue_time + u64::from(ACCESS_LIFE)
            || self.owner.has_lost_answer
            || session.own_networks.last() != Some(&request.network)
            || self.health != Health::Well;
    }

    fn note_use(&mut self, request: &Request, id: ValueId, app: &App) {
        self.note_use_of_answer(id);
        let value = &mut self.values[id];
        let session = &mut self.sessions[value.session];
        if request.who == Who::Eve {
            session.is_disturbed = true;
            return;
        }
        value.passed_at = Some(self.now);
        session.networks.push(request.network);
        let is_plain = matches!(request.route, Some(Route::Account | Route::Pay));
        if is_plain
            && self.health == Health::Well
            && self.owner.has_proof_of(value.session)
            && !session.is_disturbed
        {
            session.proven_sources.push(app.values[id].source);
        }
    }

    fn note_network_of(&mut self, id: SessionId, network: Network) {
        let may_be_own =
            self.setup.has_keys() || self.setup.decide(Evidence::Refresh) == Decision::Allow;
        self.sessions[id].networks.push(network);
        self.sessions[id].own_networks.extend(may_be_own.then_some(network));
    }

    fn names_users(&self) -> bool {
        !self.setup.has(Choice::NamesNobody)
    }

    /// Whether the settings take `client` for the same network as `known`.
    fn accepts(&self, known: Network, client: Network) -> bool {
        known == client
            || self.setup.has(Choice::AnyNetwork)
            || (self.setup.has(Choice::Prefix24)
                && known.is_in_homes_24()
                && client.is_in_homes_24())
    }

    fn require(&mut self, promise: Promise, holds: bool, what: impl FnOnce() -> String) {
        if holds {
            *self.tally.held.entry(promise).or_default() += 1;
        } else {
            self.break_promise(promise, what());
        }
    }

    fn break_promise(&mut self, promise: Promise, what: String) {
        self.fault.get_or_insert(Fault { promise, what });
    }

    fn except(&mut self, exception: Exception) {
        *self.tally.excepted.entry(exception).or_default() += 1;
    }
}

/// Whether `reply` has the proof of a new login, and not a successor or the same proof again.
fn sets_proof(request: &Request, reply: &Reply) -> bool {
    let is_new = |proof: &str| request.values.iter().all(|(_, text)| text != proof);
    reply.cookies().any(|(name, proof)| name == "id.proof" && proof.len() == 32 && is_new(proof))
}
