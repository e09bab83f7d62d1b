//! One request's way from a browser to the application and back, and what must hold on it.

use super::Counts;
use super::app::{Action, App, Library, Paths};
use super::jar::{Jar, values};
use super::schedule::Schedule;
use crate::base::address::Peer;
use crate::base::reason::Reason;
use crate::gate::{self, Entry, Guard, users};
use http::HeaderMap;
use parking_lot::Mutex;
use std::collections::HashSet;
use std::net::IpAddr;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Who {
    Owner = 0,
    Thief = 1,
    Planter = 2,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Trip {
    pub(super) who: Who,
    pub(super) action: Action,
    pub(super) path: &'static str,
    pub(super) is_home: bool,
    pub(super) server: usize,
    pub(super) is_lost: bool,
    /// How long it may wait on its way, and then in its handler.
    pub(super) queued: u64,
    pub(super) handled: u64,
}

pub(super) struct World {
    pub(super) guards: [Guard; 2],
    pub(super) schedule: Arc<Schedule>,
    pub(super) facts: Mutex<Facts>,
}

pub(super) struct Facts {
    pub(super) app: App,
    pub(super) jars: [Jar; 3],
    /// The application's session that the owner has every right to be logged in to, and since
    /// which step.
    pub(super) owner_is_in: Option<(usize, u64)>,
    /// One of the manual's exceptions has come up. It holds until the owner logs in in peace.
    pub(super) is_excused: bool,
    /// The paths at which the last proof that was sent to the owner never arrived.
    pub(super) lost_proofs: HashSet<String>,
    /// The logins, by their proof, that a later login or a logout has ended.
    ended: HashSet<String>,
    /// The step at which a login of the owner's last left a gate, and how many are inside one.
    last_login: u64,
    logins_under_way: [u32; 3],
    /// How many logins the owner has sent that have not come back.
    unanswered_logins: u32,
    /// Of the last: the session that it was sent with, when it came back, and when it left the gate.
    login_origin: Option<usize>,
    is_double_click: bool,
    login_landed: u64,
    landed_login_left: u64,
    steps: u64,
    pub(super) in_flight: usize,
    pub(super) counts: Counts,
    pub(super) fault: Option<String>,
    pub(super) story: Vec<String>,
}

/// What is known of a request so far.
struct Passage {
    trip: Trip,
    cookies: String,
    /// What `owner_is_in` was when it was sent.
    expects: Option<(usize, u64)>,
    origin: Option<usize>,
    sent: u64,
    arrived: u64,
    /// The application takes it for the owner's.
    is_owner: bool,
    is_of_ended_login: bool,
    /// When the application had answered it, and when the gate had.
    answered: u64,
    left: u64,
}

impl Facts {
    pub(super) fn new(app: App, is_safari: bool) -> Self {
        let mut jars: [Jar; 3] = Default::default();
        jars[Who::Owner as usize].is_safari = is_safari;
        Self {
            app,
            jars,
            owner_is_in: None,
            is_excused: false,
            lost_proofs: HashSet::new(),
            ended: HashSet::new(),
            last_login: 0,
            logins_under_way: [0; 3],
            unanswered_logins: 0,
            login_origin: None,
            is_double_click: false,
            login_landed: 0,
            landed_login_left: 0,
            steps: 0,
            in_flight: 0,
            counts: Counts::new(),
            fault: None,
            story: Vec::new(),
        }
    }

    pub(super) fn count(&mut self, kind: &'static str) {
        *self.counts.entry(kind).or_default() += 1;
    }

    fn step(&mut self, passage: &Passage, what: impl FnOnce() -> String) -> u64 {
        if self.story.capacity() > 0 && self.fault.is_none() {
            let Trip { who, action, path, is_home, .. } = passage.trip;
            self.story.push(format!(
                "{who:?} {action:?} {path} home={is_home} [{}] {}",
                passage.cookies,
                what()
            ));
        }
        self.steps += 1;
        self.steps
    }

    fn fail(&mut self, what: &str, passage: &Passage) {
        self.fault.get_or_insert(format!("{what}: {:?} in {:?}", passage.trip, self.app.habits));
    }

    fn arrive(&mut self, passage: &mut Passage, now: u64) {
        passage.arrived = self.step(passage, || format!("arrives at {now}"));
        passage.is_of_ended_login =
            logins(&passage.cookies).all(|login| self.ended.contains(login));
        if matches!(passage.trip.action, Action::Login | Action::WrongPassword) {
            self.logins_under_way[passage.trip.who as usize] += 1;
            let [owner, _, planter] = self.logins_under_way;
            // Either may be a planter's, so the guard may keep both out.
            self.is_excused |= owner > 0 && planter > 0;
        }
    }

    /// The checks.
    fn judge(&mut self, passage: &Passage, verdict: Option<Reason>) {
        let is_owner = passage.is_owner;
        self.step(passage, || format!("is judged {verdict:?}, is_owner={is_owner}"));
        let Trip { who, is_home, .. } = passage.trip;
        if who == Who::Owner && is_home {
            let has_right = passage.expects.is_some() && passage.expects == self.owner_is_in;
            match (has_right, is_owner) {
                (false, _) => {}
                (true, true) => self.count("owner passed"),
                (true, false) if self.is_excused => self.count("owner excused"),
                (true, false) => self.fail("the owner is logged out", passage),
            }
            return;
        }
        // Where the ID is kept, it is the owner's from the handler on, but the gate cannot know yet.
        let races_login = self.app.habits.library == Library::Keeps
            && (self.logins_under_way[Who::Owner as usize] > 0
                || passage.arrived < self.last_login);
        let kept_out = match () {
            () if !is_home => "copy from afar kept out",
            () if races_login => return,
            () if logins(&passage.cookies).next().is_none() => "copy without the proof kept out",
            () if passage.is_of_ended_login => "copy of an ended login kept out",
            () if who == Who::Planter => "planter kept out",
            () => return self.count("whole copy next door"),
        };
        if is_owner {
            self.fail(&format!("not so: {kept_out}"), passage);
        } else {
            self.count(kept_out);
        }
    }

    fn leave(&mut self, passage: &mut Passage, passed: bool, headers: &HeaderMap) {
        passage.left = self.step(passage, || format!("is answered {:?}", set_cookies(headers)));
        let Trip { who, action, .. } = passage.trip;
        if matches!(action, Action::Login | Action::WrongPassword) {
            self.logins_under_way[who as usize] -= 1;
        }
        if (who, action) == (Who::Owner, Action::Login) {
            self.last_login = passage.left;
            // Unless it names its user, a second login that did not pass starts a second session.
            let is_joined = passed || (self.app.habits.names_users && !passage.cookies.is_empty());
            self.is_excused |= self.is_double_click && !is_joined;
        }
        // With proofs of several logins in the request, there is no telling which one passed.
        let presented: HashSet<&str> = logins(&passage.cookies).collect();
        let renews = action == Action::Login && sets(headers, "id.proof");
        if who == Who::Owner
            && passage.is_owner
            && presented.len() == 1
            && (action == Action::Logout || renews)
        {
            self.ended.extend(presented.into_iter().map(Into::into));
        }
    }

    fn land(&mut self, passage: &Passage, headers: &HeaderMap, now: u64) {
        let Trip { who, action, path, is_lost, .. } = passage.trip;
        let step = self.step(passage, || format!("lands, lost={is_lost}"));
        self.in_flight -= 1;
        let cookies =
            set_cookies(headers).into_iter().map(|line| cookie::Cookie::parse(line).unwrap());
        for proof in cookies
            .filter(|it| who == Who::Owner && it.name() == "id.proof" && !it.value().is_empty())
        {
            let scope = proof.path().unwrap_or(path.rsplit_once('/').unwrap().0);
            if is_lost {
                self.lost_proofs.insert(scope.into());
            } else {
                self.lost_proofs.remove(scope);
            }
        }
        if is_lost {
            self.count("answer lost");
        } else {
            self.jars[who as usize].receive(headers, path, now);
        }
        if who != Who::Owner {
            return;
        }
        // An answer that reached the gate before a login's had left, and arrives after it overwrites its
        // cookies. So does one for another of the application's sessions, guard or no guard.
        if !is_lost && !headers.is_empty() {
            let crosses = self.unanswered_logins > 0 || passage.sent < self.login_landed;
            self.is_excused |= passage.answered < self.landed_login_left
                || (crosses && (passage.origin.is_none() || passage.origin != self.login_origin));
        }
        if action == Action::Login {
            // Without the answer of each login, the owner may have to log in again.
            self.is_excused |= is_lost;
            let cookies = self.jars[Who::Owner as usize].header(path, now);
            (self.login_landed, self.landed_login_left) = (step, passage.left);
            self.unanswered_logins -= 1;
            let origin = self.app.origin(&cookies).filter(|_| self.unanswered_logins == 0);
            self.owner_is_in = origin.map(|origin| (origin, step));
        }
    }
}

/// The logins that the proofs in a `Cookie` header descend from.
fn logins(cookies: &str) -> impl Iterator<Item = &str> {
    values(cookies, "id.proof").map(|proof| &proof[..32])
}

fn set_cookies(headers: &HeaderMap) -> Vec<&str> {
    headers.get_all("set-cookie").iter().map(|line| line.to_str().unwrap()).collect()
}

fn sets(headers: &HeaderMap, name: &str) -> bool {
    set_cookies(headers).iter().any(|line| values(line, name).any(|value| !value.is_empty()))
}

impl World {
    pub(super) async fn send(self: Arc<Self>, trip: Trip) {
        let mut passage = {
            let mut facts = self.facts.lock();
            if trip.who == Who::Owner && matches!(trip.action, Action::Login | Action::Logout) {
                facts.owner_is_in = None;
                facts.unanswered_logins += u32::from(trip.action == Action::Login);
            }
            facts.in_flight += 1;
            let cookies = facts.jars[trip.who as usize].header(trip.path, self.schedule.now());
            let (expects, origin) = (facts.owner_is_in, facts.app.origin(&cookies));
            // In a part of the site that the cookie has yet to reach, nobody is logged in.
            let is_beyond = facts.app.habits.paths == Paths::Widens
                && trip.path == "/shop/page"
                && !facts
                    .app
                    .read(&cookies)
                    .is_some_and(|(_, state)| state.is_owner && state.login == facts.app.logins);
            let expects = expects.filter(|_| !is_beyond);
            if trip.action == Action::Login {
                facts.login_origin = origin;
                facts.is_double_click = facts.unanswered_logins > 1;
            }
            Passage {
                trip,
                cookies,
                expects,
                origin,
                sent: facts.steps,
                arrived: 0,
                is_owner: false,
                is_of_ended_login: false,
                answered: 0,
                left: 0,
            }
        };
        self.schedule.pause(trip.queued).await;
        self.facts.lock().arrive(&mut passage, self.schedule.now());
        let (passed, headers) = self.serve(&mut passage).await;
        self.facts.lock().leave(&mut passage, passed, &headers);
        self.schedule.pause(5).await;
        self.facts.lock().land(&passage, &headers, self.schedule.now());
    }

    /// What an adapter and a handler's advice do.
    async fn serve(&self, passage: &mut Passage) -> (bool, HeaderMap) {
        let Trip { who, action, path, is_home, server, handled, .. } = passage.trip;
        let mode = if who == Who::Owner && !is_home { "cors" } else { "navigate" };
        let request = http::Request::get(path).header("cookie", &passage.cookies);
        let mut request = request.header("sec-fetch-mode", mode).body(()).unwrap();
        // On the planter's own network, a session that was planted with its proof would pass.
        let away = if who == Who::Owner { [203, 0, 113, 7] } else { [198, 51, 100, 9] };
        let peer = Peer::from(IpAddr::from(if is_home { [192, 0, 2, 1] } else { away }));
        let guard = &self.guards[server];
        let Entry { exchange: Some(exchange), answer: None } =
            gate::let_in(guard, &mut request, Some(peer), None).await
        else {
            panic!("the gate answered by itself");
        };
        exchange.notes.write().took_sessions = true;
        let (passed, failure) =
            (exchange.request().verdict.pass().is_some(), exchange.request().verdict.failure());
        let seen = request.headers().get("cookie").map_or("", |line| line.to_str().unwrap());
        let session = self.facts.lock().app.read(seen);
        passage.is_owner = session.is_some_and(|(_, state)| state.is_owner);
        self.facts.lock().judge(passage, failure);

        let is_guarded = matches!(action, Action::View | Action::Logout);
        let (status, mut headers) = if let Some(reason) =
            failure.filter(|it| is_guarded && it.is_foreign())
        {
            assert!(exchange.refuse(guard.0.rules.refusal(reason, false)).is_err());
            (403, HeaderMap::new())
        } else {
            match action {
                Action::Login | Action::WrongPassword => exchange.notes.write().ran_login = true,
                Action::Logout => exchange.notes.write().ran_logout = true,
                Action::View | Action::Visit => {}
            }
            self.schedule.pause(handled).await;
            let mut facts = self.facts.lock();
            if action == Action::Login && facts.app.habits.names_users {
                exchange.notes.write().user = Some(users::digest("owner"));
            }
            (200, facts.app.answer(action, session))
        };
        self.schedule.pause(0).await;
        passage.answered = self.facts.lock().steps;
        if let Some(amendment) = gate::let_out(&exchange, status, &headers) {
            assert!(amendment.await.apply(&mut headers).is_none(), "the store failed");
        }
        (passed, headers)
    }
}
