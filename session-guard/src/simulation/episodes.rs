//! What the owner, the thief and the planter do. An episode only acts: the oracle does the checking.

use super::app::ACCOUNT;
use super::client::Client;
use super::history::History;
use super::request::{Action, Fetch, Hold, Request, Who};
use super::setup::{Carrier, DAY, one_in, one_of};

impl History {
    pub(super) fn unfold(&mut self) {
        self.log_in();
        for _ in 0..self.rng.usize(1..6) {
            match self.rng.u8(..21) {
                0..3 if self.setup.remembers => self.refresh_in_several_tabs(),
                0..5 => self.load_a_page(),
                5 => self.keep_browsing(),
                6 | 7 => self.stray(),
                8..11 => self.steal(),
                11 => self.mistype(),
                12 | 13 => self.hold_a_request(),
                14 | 15 => self.move_house(),
                16 | 17 => self.log_in(),
                18 => self.look_in_between_holidays(),
                _ => self.log_out(),
            }
            self.rest();
        }
        self.let_go();
        self.send_alone(Who::Thief, Action::View);
        self.send_alone(Who::Owner, Action::View);
    }

    fn log_in(&mut self) {
        let is_planted = self.setup.carrier != Carrier::TokenWithoutJar && one_in(&mut self.rng, 3);
        if is_planted {
            self.plant();
        } else {
            self.send_alone(Who::Owner, Action::Visit);
        }
        self.bustle(4);
        match self.rng.u8(..4) {
            0 => self.double_click(),
            1 | 2 if is_planted => {
                let mut both = [(Who::Owner, Action::Login), (Who::Planter, Action::WrongPassword)];
                self.rng.shuffle(&mut both);
                for (who, action) in both {
                    self.send(who, action, 6);
                }
            }
            _ => self.send(Who::Owner, Action::Login, 6),
        }
        self.bustle(3);
        self.pass_one_of(&[0, 1, 2, 3]);
        self.bustle(3);
        self.finish();
        // Whatever went wrong, logging in again mends it.
        if self.state().oracle.owner.has_excuse() {
            self.send_alone(Who::Owner, Action::View);
            self.log_in_in_peace();
        }
        self.compare_proofs();
        self.send_alone(Who::Owner, Action::View);
    }

    fn log_in_in_peace(&mut self) {
        self.send_alone(Who::Owner, Action::Login);
        self.state().oracle.owner.withdraw_excuse();
    }

    /// A browser cancels the first of two clicks, and a script does not.
    fn double_click(&mut self) {
        let first = Request { is_lost: self.rng.bool(), ..self.request(Who::Owner, Action::Login) };
        self.launch(first, 6);
        self.send(Who::Owner, Action::Login, 6);
    }

    /// The planter gets a visitor's session, and gives the owner all that it holds.
    fn plant(&mut self) {
        self.state().client(Who::Planter).token = None;
        self.send_alone(Who::Planter, Action::Visit);
        if one_in(&mut self.rng, 4) {
            self.send_alone(Who::Planter, Action::WrongPassword);
        }
        let (planted, now) = (self.state().client(Who::Planter).clone(), self.now());
        self.state().client(Who::Owner).adopt(&planted, now);
        self.state().oracle.owner.give_up_session();
        if one_in(&mut self.rng, 3) {
            self.hold(Who::Planter, Hold::Body);
        }
    }

    fn log_out(&mut self) {
        self.bustle(4);
        self.send(Who::Owner, Action::Logout, 6);
        self.bustle(4);
        self.send_alone(Who::Thief, Action::View);
        if self.rng.bool() {
            self.log_in();
        }
    }

    /// The owner gets a password wrong, as when asked for it again before a payment.
    fn mistype(&mut self) {
        if self.setup.shows_failed_logins() {
            self.bustle(3);
            self.send(Who::Owner, Action::WrongPassword, 6);
        }
        self.bustle(3);
    }

    fn load_a_page(&mut self) {
        let resources = match self.rng.u8(..40) {
            0 => self.rng.usize(401..=500),
            1..4 => self.rng.usize(30..200),
            _ => self.rng.usize(2..12),
        };
        let most_steps = one_of(&mut self.rng, &[0, 0, 2, 6]);
        for _ in 0..resources {
            self.send_poll(Who::Owner, most_steps);
        }
        // What has loaded asks for more, while the rest is still on its way.
        for _ in 0..self.rng.usize(..6) {
            self.send_poll(Who::Owner, 3 * resources);
        }
    }

    /// With slow requests, and for long enough that old values are dropped.
    fn keep_browsing(&mut self) {
        // A rotating proof needs its grace to cover a round trip.
        let queued = if self.setup.rotates_proof { 5 } else { 300 };
        for _ in 0..self.rng.usize(..20) {
            for _ in 0..self.rng.usize(..6) {
                let request = Request { queued, handled: 900, ..self.poll(Who::Owner) };
                self.launch(request, 6);
            }
            self.pass_one_of(&[1, 20, 100, 290]);
        }
    }

    /// The first answer is lost, with any proof that it extends.
    fn look_in_between_holidays(&mut self) {
        self.send_alone(Who::Owner, Action::View);
        self.pass(5 * DAY);
        let request = Request { is_lost: true, ..self.request(Who::Owner, Action::View) };
        self.launch(request, 0);
        self.pass(60);
        self.send_alone(Who::Owner, Action::View);
        self.pass(5 * DAY);
    }

    fn refresh_in_several_tabs(&mut self) {
        for _ in 0..self.rng.usize(1..4) {
            for _ in 0..self.rng.usize(1..4) {
                self.send(Who::Owner, Action::Refresh, 4);
            }
            self.bustle(2);
            self.pass_one_of(&[0, 1, 20]);
        }
    }

    /// It stays held through the rest that follows, and perhaps through later episodes.
    fn hold_a_request(&mut self) {
        let who = one_of(&mut self.rng, &[Who::Owner, Who::Owner, Who::Thief]);
        let hold = one_of(&mut self.rng, &[Hold::Body, Hold::Handler]);
        self.hold(who, hold);
        match self.rng.u8(..6) {
            0 => self.log_in(),
            1 => self.log_out(),
            // The held request is the session's last use.
            2 | 3 => self.stay_away(),
            _ => {}
        }
    }

    fn hold(&mut self, who: Who, hold: Hold) {
        let request = Request { hold: Some(hold), ..self.request(who, Action::Submit) };
        self.launch(request, 6);
        self.finish();
    }

    /// A few requests go over another network, from a browser that stays at home.
    fn stray(&mut self) {
        let actions = [Action::View, Action::Visit, Action::Visit];
        for action in actions.into_iter().skip(self.rng.usize(..3)) {
            let request = self.request(Who::Owner, action);
            self.launch(Request { is_home: false, fetch: Fetch::Background, ..request }, 4);
            self.send_poll(Who::Owner, 4);
        }
    }

    /// On a new network for good, the owner loads a page, its script and the login's form, and logs in.
    fn move_house(&mut self) {
        self.let_go();
        self.state().moves += 1;
        self.state().oracle.moved();
        for _ in 0..self.rng.usize(..3) {
            let request = Request { fetch: Fetch::Background, ..self.poll(Who::Owner) };
            self.launch(request, 4);
        }
        if !self.setup.has_tokens() {
            let action = one_of(&mut self.rng, &[Action::View, Action::Visit, Action::Browse]);
            let fetch = one_of(&mut self.rng, &[Fetch::Navigation, Fetch::Link]);
            let page = Request { fetch, path: ACCOUNT, ..self.request(Who::Owner, action) };
            self.launch_alone(page);
            self.launch_alone(Request { action: Action::View, fetch: Fetch::Background, ..page });
            let form = Request { action: Action::Visit, ..self.request(Who::Owner, Action::Login) };
            self.launch_alone(form);
        }
        self.log_in_in_peace();
        self.compare_proofs();
    }

    fn steal(&mut self) {
        let owners = self.state().client(Who::Owner).clone();
        let (loot, is_whole): (Client, _) = match self.rng.u8(..5) {
            // As a script gets them, which cannot read the proof.
            0 | 1 => (owners.with_only(&["id", "remember"]), false),
            2 if self.setup.remembers => (owners.with_only(&["remember"]), false),
            _ => (owners, true),
        };
        *self.state().client(Who::Thief) = loot;
        self.compare_proofs();
        // A neighbour whose copy passes can log the owner out with a failure that the guard cannot see.
        let may_pass = self.setup.thief_is_next_door && (is_whole || self.setup.has_tokens());
        if !may_pass || self.setup.shows_failed_logins() {
            self.send(Who::Thief, Action::WrongPassword, 6);
        }
        self.bustle(6);
    }

    /// Tells the oracle who holds a proof.
    fn compare_proofs(&mut self) {
        let (now, mut state) = (self.now(), self.state());
        for who in [Who::Thief, Who::Planter] {
            let holds = state.client(who).credentials(ACCOUNT, now);
            state.oracle.other_holds(who, &holds);
        }
    }

    /// The owner looks once more, and stays away for a while.
    fn rest(&mut self) {
        self.finish();
        if one_in(&mut self.rng, 3) {
            self.let_go();
        }
        self.pass(1);
        self.send_alone(Who::Owner, Action::View);
        self.stay_away();
        if !self.state().oracle.expects_owner() && self.rng.bool() {
            self.send_alone(Who::Owner, Action::View);
            self.log_in();
            self.pass(11);
        }
    }

    /// Often until just before or after the session times out.
    fn stay_away(&mut self) {
        let left = self.state().oracle.time_left();
        match left.filter(|left| *left > 30 && !one_in(&mut self.rng, 4)) {
            Some(left) => {
                self.pass(left / 2);
                self.be_refused();
                let rest = left - left / 2;
                self.pass_one_of(&[11, rest - rest / 8, rest - 2, rest - 1, rest, rest + 1]);
            }
            None => self.pass_one_of(&[11, 40, 400, 4000, DAY, 5 * DAY]),
        }
    }

    /// Requests with the owner's ID that must not count as its use.
    fn be_refused(&mut self) {
        if !self.setup.has_tokens() {
            self.send_alone(Who::Owner, Action::Forged);
        }
        let request = self.request(Who::Thief, Action::View);
        self.launch_alone(Request { is_home: false, ..request });
    }
}
