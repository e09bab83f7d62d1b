//! Which of the application's sessions are over, by logout or by timeout.

use super::{Check, Step, Tally, Trace};
use crate::simulation::request::Action;
use crate::simulation::setup::{Setup, StoreKind};
use std::collections::HashMap;

/// For this many seconds after a login, another that names the same user may join its session.
const JOINS_WITHIN: u64 = 10;

/// The times from which a session's timeouts count.
#[derive(Clone, Copy)]
struct Since {
    start: u64,
    last_use: u64,
}

/// The guard's own times lie between these.
struct Life {
    /// Only the owner's requests count, when they are let in.
    earliest: Since,
    /// Anybody's count, also when they are answered.
    latest: Since,
    has_logged_in: bool,
}

pub(super) struct Ends {
    setup: Setup,
    lives: Vec<Life>,
    /// Each session's place in `lives`. The two logins of a double click may share one.
    life_of: HashMap<usize, usize>,
    /// The life that the owner last logged in to, and the time.
    last_login: Option<(usize, u64)>,
    logouts: HashMap<usize, Step>,
    /// When the last login to each session arrived, and when it left.
    logins: HashMap<usize, (Step, Step)>,
}

impl Ends {
    pub(super) fn new(setup: Setup) -> Self {
        Self {
            setup,
            lives: Vec::new(),
            life_of: HashMap::new(),
            last_login: None,
            logouts: HashMap::new(),
            logins: HashMap::new(),
        }
    }

    /// `reaches_app` says whether the guard has let the request's session through.
    pub(super) fn check(&self, trace: &Trace, reaches_app: bool, now: u64, tally: &mut Tally) {
        let Some(session) = trace.found.session().or(trace.carries.session()) else { return };
        if self.logouts.get(&session).is_some_and(|step| *step < trace.judged) {
            tally.check(Check::LoggedOutSessionStaysEnded, !reaches_app);
        } else if self.is_over(session, now) {
            tally.check(Check::TimedOutSessionStaysEnded, !reaches_app);
        }
    }

    pub(super) fn check_held_body(&self, trace: &Trace, tally: &mut Tally) {
        let login = trace.found.session().and_then(|session| self.logins.get(&session));
        if login.is_some_and(|(arrived, left)| trace.let_in < *arrived && *left < trace.judged) {
            tally.check(Check::HeldBodyStopsAtLogin, trace.is_refused);
        }
    }

    /// A request counts as use from when it is let in, unless it is refused.
    pub(super) fn used(&mut self, trace: &Trace, now: u64) {
        let Some(life) = self.prolong(trace, now) else { return };
        let is_sure = trace.right.map(|right| right.session) == trace.found.session();
        if is_sure && !trace.request.action.tries_login() {
            life.earliest.last_use = now;
        }
    }

    pub(super) fn left(&mut self, trace: &Trace, now: u64) {
        self.prolong(trace, now);
        let Some(session) = trace.session else { return };
        let action = trace.request.action;
        if action == Action::Logout {
            self.logouts.entry(session).or_insert(trace.left);
        }
        let is_in_doubt = !self.life_of.contains_key(&session) && self.begin(session, trace, now);
        if !action.tries_login() || self.is_over(session, now) {
            return;
        }
        let place = self.life_of[&session];
        let life = &mut self.lives[place];
        // The guard takes a session's first attempt for a login, and later ones only by their name.
        if !life.has_logged_in || (action == Action::Login && self.setup.names_users) {
            life.has_logged_in = true;
            life.latest = Since { start: now, last_use: now };
            if !is_in_doubt {
                life.earliest.start = now;
            }
        }
        if action == Action::Login {
            if !is_in_doubt {
                life.earliest.last_use = life.earliest.last_use.max(trace.arrival_time);
            }
            self.last_login = Some((place, now));
            self.logins.insert(session, (trace.arrived, trace.left));
        }
    }

    /// Whether it has timed out for certain.
    pub(super) fn is_over(&self, session: usize, now: u64) -> bool {
        self.end(session, |life| life.latest).is_some_and(|end| now >= end)
    }

    /// Whether it may have timed out while a request that it had just let in was under way.
    pub(super) fn may_be_too_old(&self, session: usize, now: u64) -> bool {
        self.end(session, |life| Since { last_use: now, ..life.earliest })
            .is_some_and(|end| now >= end)
    }

    /// It does not time out before this, if its use is noted at once.
    pub(super) fn earliest_end(&self, session: usize) -> Option<u64> {
        self.end(session, |life| life.earliest)
    }

    /// Whether a shared store's note of its last use may be old enough to end it.
    pub(super) fn may_end_early(&self, session: usize, now: u64) -> bool {
        let lag = match (self.setup.store, self.setup.idle_timeout) {
            (StoreKind::Memory, _) | (_, None) => 0,
            (_, Some(idle)) => (idle / 64).min(60),
        };
        let noted = |life: &Life| Since { last_use: life.earliest.last_use - lag, ..life.earliest };
        self.end(session, noted).is_some_and(|end| now >= end)
    }

    fn end(&self, session: usize, since: impl Fn(&Life) -> Since) -> Option<u64> {
        let Since { start, last_use } = since(&self.lives[*self.life_of.get(&session)?]);
        let idle = self.setup.idle_timeout.map(|idle| last_use + idle);
        idle.into_iter().chain(self.setup.max_lifetime.map(|most| start + most)).min()
    }

    /// The life of the request's session, unless the request is refused or comes too late.
    fn prolong(&mut self, trace: &Trace, now: u64) -> Option<&mut Life> {
        let session =
            trace.found.session().filter(|it| !trace.is_refused && !self.is_over(*it, now))?;
        let life = &mut self.lives[*self.life_of.get(&session)?];
        life.latest.last_use = now;
        Some(life)
    }

    /// `true` if it shares the life of a login that it may have joined.
    fn begin(&mut self, session: usize, trace: &Trace, now: u64) -> bool {
        let may_join = trace.request.action == Action::Login
            && self.setup.names_users
            && trace.carries.session().is_some();
        let first = self.last_login.filter(|(_, time)| may_join && now <= time + JOINS_WITHIN);
        self.life_of.insert(session, first.map_or(self.lives.len(), |(place, _)| place));
        if first.is_none() {
            let since = Since { start: now, last_use: now };
            self.lives.push(Life { earliest: since, latest: since, has_logged_in: false });
        }
        first.is_some()
    }
}
