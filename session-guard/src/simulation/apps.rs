//! Histories of an app that refreshes on 401, and of thieves who hold either of its tokens. They share the
//! [servers](super::server) and the schedule with the others, and check for themselves what must hold.

use super::oracle::{Check, Excuse, Tally};
use super::request::Answer;
use super::schedule::Schedule;
use super::server::Server;
use super::setup::{StoreKind, one_in, one_of};
use crate::base::wait;
use crate::settings::Settings;
use fastrand::Rng;
use parking_lot::Mutex;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

const ACCESS_LIFE: u64 = 900;

/// More than `rotate_grace` and any request's whole way.
const A_WHILE: u64 = 120;

#[derive(Clone, Copy, Debug)]
struct Setup {
    /// The refresh token comes in the body, and not in a header of its own.
    is_in_body: bool,
    sends_access_along: bool,
    replaces_refresh_token: bool,
    /// The login's route serves refreshes too.
    has_one_endpoint: bool,
}

/// On the wire, the tokens are `a` and `r` with these numbers.
#[derive(Clone, Copy, Debug, Default)]
struct Tokens {
    access: u32,
    refresh: u32,
}

#[derive(Default)]
struct State {
    issued: u32,
    /// What the owner's app and the thief hold.
    held: [Tokens; 2],
    tally: Tally,
    story: Vec<String>,
}

const OWNER: usize = 0;
const THIEF: usize = 1;

struct World {
    setup: Setup,
    servers: [Server; 2],
    schedule: Arc<Schedule>,
    state: Mutex<State>,
}

/// Who sends a request, from which of their networks, and to which server.
#[derive(Clone, Copy, Debug)]
struct Trip {
    who: usize,
    network: u8,
    server: usize,
}

impl Trip {
    fn address(self) -> IpAddr {
        if self.who == OWNER { [192, 0, 2, self.network] } else { [198, 51, 100, self.network] }
            .into()
    }
}

fn request(
    method: &str,
    path: &str,
    headers: &[(&'static str, Option<String>)],
) -> http::Request<()> {
    let lines = headers.iter().filter_map(|(name, line)| Some((*name, line.clone()?)));
    let empty = http::Request::builder().method(method).uri(path);
    lines.fold(empty, |it, (name, line)| it.header(name, line)).body(()).unwrap()
}

impl World {
    fn tell(&self, what: &str) {
        self.state.lock().story.push(format!("{}: {what}", self.schedule.now()));
    }

    /// Whether the application got the access token.
    async fn view(&self, trip: Trip, access: u32) -> bool {
        let head = request("GET", "/account", &[("authorization", Some(format!("a{access}")))]);
        self.schedule.pause(2).await;
        let call = self.servers[trip.server].let_in(head, trip.address()).await;
        let has_token = call.head.headers().contains_key("authorization");
        call.let_out(&mut Answer { status: 200, ..Answer::default() }).await;
        self.tell(&format!("{trip:?} views with a{access}: {has_token}"));
        has_token
    }

    /// With no `token`, it logs in. The application takes any refresh token that it gets.
    async fn trade(&self, trip: Trip, access: u32, token: Option<String>) -> Option<Tokens> {
        let Setup { is_in_body, sends_access_along, has_one_endpoint, .. } = self.setup;
        let path = if token.is_some() || has_one_endpoint { "/token" } else { "/login" };
        let along = (sends_access_along && token.is_some()).then(|| format!("a{access}"));
        let headers =
            [("authorization", along), ("x-refresh", token.clone().filter(|_| !is_in_body))];
        self.schedule.pause(2).await;
        let server = &self.servers[trip.server];
        let call = server.try_let_in(request("POST", path, &headers), trip.address()).await?;
        let is_seen = match &token {
            Some(token) if is_in_body => call.judge_field(token).await,
            Some(_) => call.head.headers().contains_key("x-refresh"),
            None => true,
        };
        self.schedule.pause(2).await;
        let kept = token.as_deref().map_or(Some(0), |it| it.strip_prefix('r')?.parse().ok());
        let tokens = kept.filter(|_| is_seen).map(|kept| {
            let (sessions, mut state) = (call.sessions(), self.state.lock());
            state.issued += 1;
            sessions.set_user("owner");
            sessions.issue_for(format!("a{}", state.issued), Duration::from_secs(ACCESS_LIFE));
            let is_new = token.is_none() || self.setup.replaces_refresh_token;
            is_new.then(|| sessions.issue(format!("r{}", state.issued)));
            Tokens { access: state.issued, refresh: if is_new { state.issued } else { kept } }
        });
        let status = if tokens.is_some() { 200 } else { 400 };
        call.let_out(&mut Answer { status, ..Answer::default() }).await;
        self.tell(&format!("{trip:?} trades {token:?} for {tokens:?}"));
        self.schedule.pause(2).await;
        tokens
    }

    /// Whether it was answered with tokens, even if that answer `is_lost`.
    async fn refresh(&self, trip: Trip, is_lost: bool) -> bool {
        let held = self.state.lock().held[trip.who];
        let tokens = self.trade(trip, held.access, Some(format!("r{}", held.refresh))).await;
        tokens.filter(|_| !is_lost).inspect(|it| self.state.lock().held[trip.who] = *it);
        tokens.is_some()
    }

    /// As an app does it: on a 401 it refreshes, and tries again. `false` if it is logged out.
    async fn call(&self, trip: Trip, is_lost: bool) -> bool {
        let access = || self.state.lock().held[trip.who].access;
        self.view(trip, access()).await
            || (self.refresh(trip, is_lost).await && (is_lost || self.view(trip, access()).await))
    }
}

struct History {
    world: Arc<World>,
    rng: Rng,
    network: u8,
}

impl History {
    fn trip(&mut self, who: usize) -> Trip {
        let network = if who == OWNER { self.network } else { self.rng.u8(1..40) };
        Trip { who, network, server: self.rng.usize(..2) }
    }

    /// Runs `work` to its end, along with whatever else is under way.
    fn run<F>(&mut self, work: impl FnOnce(Arc<World>) -> F) -> bool
    where
        F: Future<Output = bool> + Send + 'static,
    {
        let (outcome, work) = (Arc::new(Mutex::new(false)), work(self.world.clone()));
        let own = outcome.clone();
        wait::detach(async move {
            let done = work.await;
            *own.lock() = done;
        });
        self.world.schedule.finish(&mut self.rng);
        *outcome.lock()
    }

    fn pass(&mut self, seconds: u64) {
        self.world.schedule.pass(seconds, &mut self.rng);
    }

    fn log_in(&mut self) {
        let trip = self.trip(OWNER);
        self.run(|world| async move {
            let tokens = world.trade(trip, 0, None).await;
            world.state.lock().held[OWNER] = tokens.expect("a login is always answered");
            true
        });
    }

    /// It may move, and then makes up to four calls at once.
    fn use_app(&mut self) {
        if self.rng.bool() {
            self.network = self.rng.u8(1..14);
        }
        for _ in 0..self.rng.usize(1..=4) {
            let (world, trip, is_lost) =
                (self.world.clone(), self.trip(OWNER), one_in(&mut self.rng, 4));
            wait::detach(async move {
                let holds = world.call(trip, is_lost).await;
                world.state.lock().tally.check(Check::AppStaysLoggedIn, holds);
            });
            self.world.schedule.run(self.rng.usize(..8), &mut self.rng);
        }
        self.world.schedule.finish(&mut self.rng);
        let seconds = one_of(&mut self.rng, &[0, 20, A_WHILE, ACCESS_LIFE + 1, 90_000]);
        self.pass(seconds);
    }

    fn steal_access_token(&mut self) {
        let (trip, access) = (self.trip(THIEF), self.world.state.lock().held[OWNER].access);
        let gets_in = self.run(|world| async move {
            world.trade(trip, access, Some(format!("a{access}"))).await.is_some()
                || world.view(trip, access).await
        });
        self.world.state.lock().tally.check(Check::StolenAccessTokenIsKeptOut, !gets_in);
    }

    /// The thief refreshes any number of times, before or after the owner's next refresh.
    fn steal_refresh_token(&mut self) {
        self.pass(A_WHILE);
        let (owner, mut thief) = (self.trip(OWNER), self.trip(THIEF));
        let held = self.world.state.lock().held[OWNER];
        self.world.state.lock().held[THIEF] = held;
        if self.rng.bool() {
            self.run(|world| async move { world.refresh(owner, false).await });
            self.pass(A_WHILE);
        }
        for _ in 0..one_of(&mut self.rng, &[1, 1, 2, 40]) {
            thief = if one_in(&mut self.rng, 3) { self.trip(THIEF) } else { thief };
            self.run(|world| async move { world.refresh(thief, false).await });
        }
        self.pass(A_WHILE);
        self.run(|world| async move {
            world.refresh(owner, false).await && world.call(owner, false).await
        });
        self.pass(A_WHILE);
        let gets_in = self.run(|world| async move { world.call(thief, false).await });
        let excuse = (!self.world.setup.replaces_refresh_token)
            .then_some(Excuse::RefreshTokenIsNeverReplaced);
        self.world.state.lock().tally.check_unless(
            Check::StolenRefreshTokenStopsWorking,
            !gets_in,
            excuse,
        );
        self.log_in();
    }
}

/// The tally, and every step up to the first fault.
pub(super) fn play(seed: u64) -> (Tally, Vec<String>) {
    let (mut rng, schedule) = (Rng::with_seed(!seed), Arc::new(Schedule::new()));
    let is_in_body = rng.bool();
    let setup = Setup {
        is_in_body,
        sends_access_along: rng.bool(),
        replaces_refresh_token: !one_in(&mut rng, 4),
        has_one_endpoint: is_in_body && rng.bool(),
    };
    let store = one_of(&mut rng, &[StoreKind::Memory, StoreKind::Shared, StoreKind::Cached]);
    let mut settings =
        Settings { store_cache: (store == StoreKind::Cached).then_some(30), ..Settings::default() };
    for (name, text) in [
        ("token_headers", "authorization, x-refresh"),
        ("refresh_routes", "/token"),
        ("login_routes", if setup.has_one_endpoint { "/token" } else { "/login" }),
    ] {
        settings.set(name, text).unwrap();
    }
    let servers = Server::pair(&settings, store, &schedule);
    let world = Arc::new(World { setup, servers, schedule, state: Mutex::default() });
    world.tell(&format!("{setup:?} on {store:?}"));
    let mut history = History { world: world.clone(), rng, network: 1 };
    history.log_in();
    for _ in 0..history.rng.usize(1..12) {
        match history.rng.u8(..16) {
            _ if world.state.lock().tally.fault.is_some() => break,
            0 => history.steal_refresh_token(),
            1..4 => history.steal_access_token(),
            _ => history.use_app(),
        }
    }
    let State { tally, story, .. } = std::mem::take(&mut *world.state.lock());
    (tally, story)
}
