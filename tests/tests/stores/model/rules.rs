//! `docs/rules.md` as a program that shares no code with the guard. Every ID is issued only once.

use std::collections::BTreeMap;
use std::net::IpAddr;

use session_guard_tests::{PROOF, Verdict};

pub const IDLE_MINUTES: u64 = 60;

#[derive(Clone, Debug)]
pub struct Client {
    pub address: IpAddr,
    pub cookies: BTreeMap<String, String>,
}

impl Client {
    fn proves(&self, session: &Session) -> bool {
        let has = |secret: &String| self.cookies.values().any(|value| value == secret);
        (session.proofs.is_empty() || session.proofs.iter().any(has))
            && session.rivals.iter().all(has)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    View,
    /// A view that a foreign ID does not stop.
    Visit,
    Login,
    Logout,
    FailedLogout,
}

/// A request that has its verdict.
#[derive(Debug)]
pub struct Call {
    pub client: Client,
    pub action: Action,
    /// What a login answers.
    pub status: u16,
    pub issues: Option<String>,
    pub verdict: Verdict,
    /// The session, how many logins it had had, and whether overlapping ones were unsettled.
    pass: Option<(usize, usize, bool)>,
}

impl Call {
    pub fn is_refused(&self) -> bool {
        self.verdict == Verdict::Foreign && !matches!(self.action, Action::Visit | Action::Login)
    }
}

/// What a response does. All but the first four deliver the ID that the application issued.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    Refused,
    Overtaken,
    LoggedOut,
    Rival,
    Visited,
    Continued,
    LoggedIn,
    Joined,
}

struct Session {
    /// Empty once it has ended.
    values: Vec<String>,
    address: IpAddr,
    /// Any one will do: those of the last login, and of overlapping ones with IDs of their own.
    proofs: Vec<String>,
    /// All are needed: those of overlapping logins that kept the ID.
    rivals: Vec<String>,
    logins: usize,
    idle_minutes: u64,
}

#[derive(Default)]
pub struct Model {
    sessions: Vec<Session>,
    /// The IDs from which an address has just logged in.
    just_left: Vec<(String, IpAddr)>,
}

impl Model {
    pub fn arrive(
        &self,
        client: Client,
        action: Action,
        status: u16,
        issues: Option<String>,
    ) -> Call {
        let id = client.cookies.get("id");
        let found = self.sessions.iter().position(|s| id.is_some_and(|id| s.values.contains(id)));
        let pass = found
            .map(|at| (at, &self.sessions[at]))
            .filter(|(_, session)| session.address == client.address)
            .filter(|(_, session)| client.proves(session))
            .map(|(at, session)| (at, session.logins, !session.rivals.is_empty()));
        let verdict = match (found, pass) {
            (None, _) => Verdict::Anonymous,
            (_, None) => Verdict::Foreign,
            _ => Verdict::Passes,
        };
        Call { client, action, status, issues, verdict, pass }
    }

    /// `set` are the response's cookies. Only the proofs' random values are taken from it.
    pub fn leave(&mut self, call: &Call, set: &BTreeMap<String, String>) -> Outcome {
        let left = call.client.cookies.get("id").map(|id| (id.clone(), call.client.address));
        let may_succeed =
            |(at, ..): (usize, _, _)| call.status != 401 || self.sessions[at].proofs.is_empty();
        let is_login = call.action == Action::Login
            && (call.pass.is_some_and(may_succeed) || call.issues.is_some());
        let proof = || set.get(PROOF).expect("a login should set a proof").clone();
        // A login whose session has ended meanwhile delivers no cookie that needs sparing.
        if is_login && call.pass.is_none_or(|(at, ..)| !self.sessions[at].values.is_empty()) {
            self.just_left.extend(left.clone());
        }
        let Some((at, logins, was_contested)) = call.pass else {
            return if call.is_refused() {
                Outcome::Refused
            } else if is_login {
                self.open(call, vec![proof()]);
                Outcome::LoggedIn
            } else if left.is_some_and(|left| self.just_left.contains(&left)) {
                Outcome::Overtaken
            } else {
                self.open(call, Vec::new());
                Outcome::Visited
            };
        };
        let session = &mut self.sessions[at];
        if call.action == Action::Logout {
            session.values.clear();
            return Outcome::LoggedOut;
        }
        if session.values.is_empty() {
            return Outcome::Overtaken;
        }
        session.idle_minutes = 0;
        match (is_login, session.logins == logins, &call.issues) {
            (true, true, issued) => {
                let earlier = session.values.iter().map(|id| (id.clone(), call.client.address));
                self.just_left.extend(earlier);
                session.values = issued.clone().map_or(session.values.clone(), |id| vec![id]);
                (session.proofs, session.logins) = (vec![proof()], logins + 1);
                session.rivals.clear();
                Outcome::LoggedIn
            }
            (true, false, Some(id)) if session.rivals.is_empty() => {
                session.values.push(id.clone());
                session.proofs.push(proof());
                session.logins += 1;
                Outcome::Joined
            }
            (true, false, None) if session.values.contains(&call.client.cookies["id"]) => {
                session.rivals.push(set[&format!("{PROOF}.{}", session.rivals.len() + 1)].clone());
                Outcome::Rival
            }
            (false, true, issued) => {
                session.values.extend(issued.clone());
                if (was_contested || issued.is_some()) && call.client.proves(session) {
                    session.rivals.clear();
                }
                Outcome::Continued
            }
            _ => Outcome::Overtaken,
        }
    }

    fn open(&mut self, call: &Call, proofs: Vec<String>) {
        let (values, address) = (Vec::from_iter(call.issues.clone()), call.client.address);
        self.sessions.push(Session {
            values,
            address,
            proofs,
            rivals: Vec::new(),
            logins: 0,
            idle_minutes: 0,
        });
    }

    pub fn pass_minutes(&mut self, minutes: u64) {
        self.just_left.clear();
        for session in &mut self.sessions {
            session.idle_minutes += minutes;
            if session.idle_minutes >= IDLE_MINUTES {
                session.values.clear();
            }
        }
    }
}
