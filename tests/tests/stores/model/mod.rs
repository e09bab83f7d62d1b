//! Seeded histories of owners, thieves and planters, played to the guard and to a model.

mod rules;

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;
use std::time::Duration;

use fastrand::Rng;
use rules::{Action, Call, Client, IDLE_MINUTES, Model, Outcome};
use session_guard_tests::stores::{on_cluster, on_file, on_postgres, on_redis};
use session_guard_tests::targets::axum::layered;
use session_guard_tests::{AWAY, HOME, Held, Reply, Site, Target, Verdict, tests_of};

const SEEDS: u64 = 40;
const STEPS: usize = 150;

/// Where each browser usually is. A planter shares the victim's address.
const HOMES: [IpAddr; 3] = [HOME, HOME, AWAY];

/// No multiple of it is near the idle timeout, where a store's last-seen time may lag.
const MINUTES: u64 = 25;

struct History {
    site: Site,
    model: Model,
    rng: Rng,
    browsers: Vec<Client>,
    /// All that any browser ever sent, for a thief to replay.
    loot: Vec<Client>,
    held: Vec<(usize, Call, Held)>,
    outcomes: BTreeSet<Outcome>,
}

impl History {
    fn new(target: Target, seed: u64) -> Self {
        let idle = Duration::from_mins(IDLE_MINUTES);
        // The model leaves out how the answers to overlapping logins settle after the grace.
        let grace = Duration::from_mins(MINUTES * STEPS as u64);
        let browsers = HOMES.map(|address| Client { address, cookies: BTreeMap::new() });
        Self {
            site: Site::with(target, |guard| guard.idle_timeout(idle).rotate_grace(grace)),
            model: Model::default(),
            rng: Rng::with_seed(seed),
            loot: browsers.to_vec(),
            browsers: browsers.into(),
            held: Vec::new(),
            outcomes: BTreeSet::new(),
        }
    }

    fn step(&mut self, step: usize) {
        let (who, other) = (self.rng.usize(..HOMES.len()), self.rng.usize(..HOMES.len()));
        let (new_id, is_slow) = (Some(format!("v{step}")), self.rng.u8(..3) == 0);
        match self.rng.u8(..24) {
            0..3 => self.send(who, Action::View, None, is_slow),
            3..5 => self.send(who, Action::View, new_id, is_slow),
            5..7 => self.send(who, Action::Visit, new_id, is_slow),
            7..9 => self.send(who, Action::Login, new_id, is_slow),
            9..12 => self.send(who, Action::Login, None, is_slow),
            12 => {
                self.send(who, Action::Logout, new_id.filter(|_| step.is_multiple_of(2)), is_slow);
            }
            13 => self.send(who, Action::FailedLogout, None, is_slow),
            // Theft, of all cookies as they are now or as they once were.
            14 => self.browsers[who].cookies = self.browsers[other].cookies.clone(),
            15 => self.browsers[who].cookies = self.rng.choice(&self.loot).unwrap().cookies.clone(),
            16 => {
                let planted = self.browsers[other].cookies.get("id").cloned();
                self.browsers[who].cookies.insert("id".into(), planted.unwrap_or("made-up".into()));
            }
            17 => self.browsers[who].address = HOMES[other],
            18 => {
                self.release(self.held.len());
                println!("{MINUTES} minutes pass");
                self.site.pass_seconds(MINUTES * 60);
                self.model.pass_minutes(MINUTES);
            }
            _ => self.release(self.held.len().min(1)),
        }
    }

    fn send(&mut self, who: usize, action: Action, issues: Option<String>, is_slow: bool) {
        let client = self.browsers[who].clone();
        self.loot.push(client.clone());
        let browser = (client.cookies.iter())
            .fold(self.site.browser(client.address), |it, (name, value)| {
                it.with_cookie(name, value)
            });
        let status = [200, 303, 401][self.rng.usize(..3)];
        let call = self.model.arrive(client, action, status, issues);
        println!("browser {who} sends {call:?}");
        let request = match action {
            Action::View => browser.get("/account"),
            Action::Visit => browser.get("/public"),
            Action::Login => browser.post("/login").status(call.status),
            Action::Logout => browser.post("/logout"),
            Action::FailedLogout => browser.post("/logout").status(500),
        };
        let request = call.issues.iter().fold(request, |request, id| request.issue(id));
        if is_slow && !call.is_refused() {
            self.held.push((who, call, request.hold()));
        } else {
            self.receive(who, &call, &request.send());
        }
    }

    fn release(&mut self, count: usize) {
        for _ in 0..count {
            let (who, call, held) = self.held.remove(self.rng.usize(..self.held.len()));
            println!("browser {who} is answered {call:?}");
            self.receive(who, &call, &held.finish());
        }
    }

    fn receive(&mut self, who: usize, call: &Call, reply: &Reply) {
        let is_withheld = call.verdict == Verdict::Foreign && !call.is_refused();
        assert_eq!(reply.verdict(), if is_withheld { Verdict::Anonymous } else { call.verdict });
        let mut set: BTreeMap<_, _> =
            reply.cookies.iter().map(|set| (set.name.clone(), set.value.clone())).collect();
        let jar = &mut self.browsers[who].cookies;
        jar.extend(set.clone());
        jar.retain(|_, value| !value.is_empty());
        set.retain(|_, value| !value.is_empty());

        let outcome = self.model.leave(call, &set);
        let delivered = call.issues.as_ref().filter(|_| outcome >= Outcome::Visited);
        let proofs = usize::from(outcome == Outcome::Rival || outcome >= Outcome::LoggedIn);
        assert_eq!((set.remove("id").as_ref(), set.len()), (delivered, proofs), "{outcome:?}");
        self.outcomes.insert(outcome);
    }
}

fn the_guard_agrees_with_the_model(target: Target) {
    let mut outcomes = BTreeSet::new();
    for seed in 0..SEEDS {
        println!("seed {seed}");
        let mut history = History::new(target, seed);
        (0..STEPS).for_each(|step| history.step(step));
        history.release(history.held.len());
        for client in history.loot.clone() {
            history.browsers[0] = client;
            history.send(0, Action::View, None, false);
        }
        outcomes.append(&mut history.outcomes);
    }
    assert_eq!(outcomes.len(), Outcome::Joined as usize + 1, "only {outcomes:?} came up");
}

tests_of!(the_guard_agrees_with_the_model:
    memory = super::layered,
    #[ignore = "needs thousands of writes to disk"]
    file = |builder, app| super::on_file(super::layered, builder, app),
    #[ignore = "needs postgresql"] postgres = |builder, app| super::on_postgres(super::layered, builder, app),
    #[ignore = "needs redis-server"] cluster = |builder, app| super::on_cluster(super::layered, builder, app),
    #[ignore = "needs redis-server"]
    redis = |builder, app| super::on_redis(super::layered, builder, app)
);
