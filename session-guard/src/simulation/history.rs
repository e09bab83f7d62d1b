//! One history, and the means by which its [episodes](super::episodes) send requests and pass time.

use super::app::ACCOUNT;
use super::oracle::Tally;
use super::request::{Action, Fetch, Request, Who};
use super::setup::{Setup, one_in, one_of};
use super::world::{State, World};
use crate::base::wait;
use fastrand::Rng;
use parking_lot::MutexGuard;
use std::sync::Arc;

pub(super) struct History {
    pub(super) setup: Setup,
    pub(super) rng: Rng,
    world: Arc<World>,
}

pub(super) struct Ending {
    pub(super) setup: Setup,
    pub(super) tally: Tally,
    /// Every step up to the first fault, if that was asked for.
    pub(super) story: Vec<String>,
}

impl History {
    pub(super) fn play(seed: u64, tells_story: bool) -> Ending {
        let mut rng = Rng::with_seed(seed);
        let setup = Setup::pick(&mut rng);
        let mut history = Self { setup, rng, world: Arc::new(World::new(setup, tells_story)) };
        history.unfold();
        let (tally, story) = history.state().oracle.conclude();
        Ending { setup, tally, story }
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.world.state.lock()
    }

    pub(super) fn now(&self) -> u64 {
        self.world.schedule.now()
    }

    /// An ordinary one, quick enough that all around a login is over within ten seconds.
    pub(super) fn request(&mut self, who: Who, action: Action) -> Request {
        Request {
            who,
            action,
            path: self.world.state.lock().app.path_for(action, &mut self.rng),
            fetch: one_of(&mut self.rng, &[Fetch::Navigation, Fetch::Link, Fetch::Background]),
            is_home: match who {
                Who::Owner => true,
                Who::Thief => self.setup.thief_is_next_door,
                Who::Planter => self.setup.planter_is_next_door,
            },
            server: self.rng.usize(..2),
            is_lost: one_in(&mut self.rng, 10),
            hold: None,
            queued: 5,
            handled: 5,
        }
    }

    /// For a guarded or a public page.
    pub(super) fn poll(&mut self, who: Who) -> Request {
        let action = one_of(&mut self.rng, &[Action::View, Action::Visit]);
        self.request(who, action)
    }

    /// Sends it, and lets a few things happen.
    pub(super) fn launch(&mut self, request: Request, most_steps: usize) {
        wait::detach(self.world.clone().send(request));
        self.world.schedule.run(self.rng.usize(..=most_steps), &mut self.rng);
    }

    /// With nothing else moving, and its answer not lost.
    pub(super) fn launch_alone(&mut self, request: Request) {
        self.finish();
        self.launch(Request { is_lost: false, ..request }, 0);
        self.finish();
    }

    pub(super) fn send(&mut self, who: Who, action: Action, most_steps: usize) {
        let request = self.request(who, action);
        self.launch(request, most_steps);
    }

    pub(super) fn send_poll(&mut self, who: Who, most_steps: usize) {
        let request = self.poll(who);
        self.launch(request, most_steps);
    }

    pub(super) fn send_alone(&mut self, who: Who, action: Action) {
        let request = self.request(who, action);
        let path = if action == Action::View { ACCOUNT } else { request.path };
        self.launch_alone(Request { path, ..request });
    }

    /// The owner's tabs poll, and the others try what they have.
    pub(super) fn bustle(&mut self, most: usize) {
        for _ in 0..self.rng.usize(..=most) {
            let who = one_of(&mut self.rng, &[Who::Owner, Who::Owner, Who::Thief, Who::Planter]);
            self.send_poll(who, 8);
        }
    }

    pub(super) fn finish(&mut self) {
        self.world.schedule.finish(&mut self.rng);
    }

    /// Like `finish`, but for the requests that are held too, which go on a second later.
    pub(super) fn let_go(&mut self) {
        self.finish();
        self.pass(1);
        self.world.schedule.let_go();
        self.finish();
    }

    pub(super) fn pass(&mut self, seconds: u64) {
        self.world.schedule.pass(seconds, &mut self.rng);
        if !self.setup.is_persistent {
            return;
        }
        let (now, state) = (self.now(), &mut *self.state());
        for path in state.app.paths_after_login() {
            let jar = &state.client(Who::Owner).jar;
            let (before, after) = (jar.header(path, now - seconds), jar.header(path, now));
            state.oracle.owner.cookies_aged(path, &before, &after);
        }
    }

    pub(super) fn pass_one_of(&mut self, choices: &[u64]) {
        let seconds = one_of(&mut self.rng, choices);
        self.pass(seconds);
    }
}
