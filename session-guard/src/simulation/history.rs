//! What the owner, the thief and the planter do in one history.

use super::Counts;
use super::app::{Action, App, Library, Paths};
use super::jar::values;
use super::schedule::Schedule;
use super::store::Remote;
use super::world::{Facts, Trip, Who, World};
use crate::base::wait;
use crate::gate::{Guard, Hooks};
use crate::settings::{Config, Settings};
use crate::store::{SessionMap, Shared, Store};
use fastrand::Rng;
use std::sync::Arc;

const DAY: u64 = 24 * 60 * 60;

struct History {
    world: Arc<World>,
    rng: Rng,
    rotates_proof: bool,
    /// How long requests may take now. Around a login, all is over within ten seconds.
    is_slow: bool,
    thief_is_next_door: bool,
    planter_is_next_door: bool,
}

/// A fault comes with the last steps that led to it.
pub(super) fn play(seed: u64, counts: &mut Counts) -> Result<(), String> {
    let world = run(seed, false);
    let mut facts = world.facts.lock();
    for (kind, count) in std::mem::take(&mut facts.counts) {
        *counts.entry(kind).or_default() += count;
    }
    let Some(fault) = &facts.fault else { return Ok(()) };
    let story = std::mem::take(&mut run(seed, true).facts.lock().story);
    Err(format!("{fault}\n{}", story[story.len().saturating_sub(400)..].join("\n")))
}

fn run(seed: u64, is_told: bool) -> Arc<World> {
    let mut history = History::new(seed);
    history.world.facts.lock().story.reserve(usize::from(is_told));
    history.log_in();
    for _ in 0..history.rng.usize(1..6) {
        match history.rng.u8(..10) {
            0..3 => history.load_a_page(),
            3 => history.keep_browsing(),
            4 => history.stray(),
            5 | 6 => history.steal(),
            7 => history.log_in(),
            _ => history.log_out(),
        }
        history.rest();
    }
    history.world
}

impl History {
    fn new(seed: u64) -> Self {
        let (mut rng, schedule, map) =
            (Rng::with_seed(seed), Arc::new(Schedule::new()), SessionMap::new());
        map.follow(Some(&schedule.clock));
        let (rotates_proof, is_remote) = (rng.u8(..4) == 0, rng.bool());
        let guards = [(); 2].map(|()| {
            let rotate_proof = rotates_proof.then_some(60);
            let config = Config::new(Settings {
                cookie: "id".into(),
                rotate_proof,
                store_cache: seed.is_multiple_of(2).then_some(30),
                ..Settings::default()
            })
            .unwrap();
            let store: Arc<dyn Store> = if is_remote {
                Arc::new(Shared::new(
                    Arc::new(Remote::new(&map, &schedule)),
                    &config,
                    Some(&schedule.clock),
                ))
            } else {
                Arc::new(map.clone())
            };
            let hooks = Hooks { clock: Some(schedule.clock.clone()), ..Hooks::default() };
            Guard::new(config, store, hooks).unwrap()
        });
        let facts = Facts::new(App::new(&mut rng), rng.u8(..3) == 0).into();
        Self {
            world: Arc::new(World { guards, schedule, facts }),
            rotates_proof,
            is_slow: false,
            thief_is_next_door: rng.bool(),
            planter_is_next_door: rng.bool(),
            rng,
        }
    }

    fn trip(&mut self, who: Who, action: Action) -> Trip {
        Trip {
            who,
            action,
            path: self.world.facts.lock().app.path_for(action, &mut self.rng),
            is_home: [true, self.thief_is_next_door, self.planter_is_next_door][who as usize],
            server: self.rng.usize(..2),
            is_lost: self.rng.u8(..10) == 0,
            // A rotating proof needs its grace to cover a round trip.
            queued: if self.is_slow && !self.rotates_proof { 300 } else { 5 },
            handled: if self.is_slow { 900 } else { 5 },
        }
    }

    /// Sends it, and lets a few things happen.
    fn launch(&mut self, trip: Trip, most_steps: usize) {
        wait::detach(self.world.clone().send(trip));
        self.world.schedule.run(self.rng.usize(..=most_steps), &mut self.rng);
    }

    fn send(&mut self, who: Who, action: Action, most_steps: usize) {
        let trip = self.trip(who, action);
        self.launch(trip, most_steps);
    }

    /// With nothing else under way, and its answer not lost.
    fn send_alone(&mut self, who: Who, action: Action) {
        self.finish();
        let trip = self.trip(who, action);
        let path = if action == Action::View { "/account/page" } else { trip.path };
        let trip = Trip { is_lost: false, path, ..trip };
        self.launch(trip, 0);
        self.finish();
    }

    fn finish(&mut self) {
        self.world.schedule.finish(&mut self.rng);
    }

    fn poll(&mut self, who: Who, most_steps: usize) {
        let action = if self.rng.bool() { Action::View } else { Action::Visit };
        self.send(who, action, most_steps);
    }

    /// The owner's tabs poll, and the others try what they have.
    fn bustle(&mut self, most: usize) {
        for _ in 0..self.rng.usize(..=most) {
            let who = [Who::Owner, Who::Owner, Who::Thief, Who::Planter][self.rng.usize(..4)];
            self.poll(who, 8);
        }
    }

    fn log_in(&mut self) {
        if self.rng.u8(..3) == 0 {
            self.plant();
        } else {
            self.send_alone(Who::Owner, Action::Visit);
        }
        self.bustle(4);
        self.send(Who::Owner, Action::Login, 6);
        match self.rng.u8(..8) {
            0 => self.send(Who::Owner, Action::Login, 6),
            1 => self.send(Who::Planter, Action::WrongPassword, 6),
            _ => {}
        }
        self.bustle(3);
        self.world.schedule.pass(self.rng.u64(..4), &mut self.rng);
        self.bustle(3);
        self.finish();
        // Whatever went wrong, logging in again mends it.
        if self.world.facts.lock().is_excused {
            self.send_alone(Who::Owner, Action::View);
            self.send_alone(Who::Owner, Action::Login);
            self.world.facts.lock().is_excused = false;
        }
        self.doubt_rotation();
        self.send_alone(Who::Owner, Action::View);
    }

    fn plant(&mut self) {
        self.send_alone(Who::Planter, Action::Visit);
        let mut facts = self.world.facts.lock();
        let planted = facts.jars[Who::Planter as usize].clone();
        facts.jars[Who::Owner as usize].adopt(&planted, self.world.schedule.now());
        facts.owner_is_in = None;
    }

    fn log_out(&mut self) {
        self.bustle(4);
        self.send(Who::Owner, Action::Logout, 6);
        self.bustle(4);
        self.finish();
        self.send_alone(Who::Thief, Action::View);
        if self.rng.bool() {
            self.log_in();
        }
    }

    fn load_a_page(&mut self) {
        let resources = match self.rng.u8(..40) {
            0 => self.rng.usize(401..=500),
            1..4 => self.rng.usize(30..200),
            _ => self.rng.usize(2..12),
        };
        let most_steps = [0, 0, 2, 6][self.rng.usize(..4)];
        for _ in 0..resources {
            self.poll(Who::Owner, most_steps);
        }
        if self.world.facts.lock().in_flight > 400 {
            self.world.facts.lock().count("over 400 in flight");
        }
        // What has loaded asks for more, while the rest is still on its way.
        for _ in 0..self.rng.usize(..6) {
            self.poll(Who::Owner, 3 * resources);
        }
    }

    /// Long enough for old values to be dropped.
    fn keep_browsing(&mut self) {
        self.is_slow = true;
        for _ in 0..self.rng.usize(..20) {
            for _ in 0..self.rng.usize(..6) {
                self.poll(Who::Owner, 6);
            }
            self.world.schedule.pass([1, 20, 100, 290][self.rng.usize(..4)], &mut self.rng);
        }
        self.is_slow = false;
    }

    fn stray(&mut self) {
        for action in
            [Action::View, Action::Visit, Action::Visit].into_iter().skip(self.rng.usize(..3))
        {
            let trip = Trip { is_home: false, ..self.trip(Who::Owner, action) };
            self.launch(trip, 4);
            self.poll(Who::Owner, 4);
        }
    }

    fn steal(&mut self) {
        let (is_whole, habits) = (self.rng.bool(), self.world.facts.lock().app.habits);
        let owners = self.world.facts.lock().jars[Who::Owner as usize].clone();
        self.world.facts.lock().jars[Who::Thief as usize] =
            if is_whole { owners } else { owners.ids_only() };
        self.doubt_rotation();
        // With a new value in its answer, or no user named, a wrong password cannot be told from a right one.
        let is_told_apart = habits.names_users && habits.library != Library::Reencrypts;
        if is_told_apart || !is_whole || !self.thief_is_next_door {
            self.send(Who::Thief, Action::WrongPassword, 6);
        }
        self.bustle(6);
    }

    /// Under `rotate_proof`, a proof in a second browser next door ends the session for both.
    fn doubt_rotation(&mut self) {
        let mut facts = self.world.facts.lock();
        let has_proof = |who| {
            let cookies =
                facts.jars[who as usize].header("/account/page", self.world.schedule.now());
            values(&cookies, "id.proof").next().is_some()
        };
        let by_planter =
            self.planter_is_next_door && has_proof(Who::Planter) && !facts.app.habits.names_users;
        let by_thief = self.thief_is_next_door && has_proof(Who::Thief);
        facts.is_excused |= self.rotates_proof && (by_thief || by_planter);
    }

    /// The owner looks once more, and stays away for a while.
    fn rest(&mut self) {
        self.finish();
        self.world.schedule.pass(1, &mut self.rng);
        self.send_alone(Who::Owner, Action::View);
        self.world
            .schedule
            .pass([11, 40, 400, 4000, DAY, 5 * DAY][self.rng.usize(..6)], &mut self.rng);
        let mut facts = self.world.facts.lock();
        let parts = match facts.app.habits.paths {
            Paths::Widens => 1,
            Paths::Two => 2,
            Paths::Root | Paths::None => 3,
        };
        for path in &["/account/page", "/shop/page", "/page"][..parts] {
            let cookies = facts.jars[Who::Owner as usize].header(path, self.world.schedule.now());
            let lacks = |name| values(&cookies, name).next().is_none();
            if lacks("id")
                || (lacks("id.proof") && facts.lost_proofs.iter().any(|it| path.starts_with(it)))
            {
                facts.owner_is_in = None;
            }
        }
    }
}
