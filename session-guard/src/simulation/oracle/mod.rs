//! What must hold, worked out from the manual and from what clients and the application can see.
//!
//! The oracle hears of each stage of each request. [`ends`] knows which sessions are over, [`owner`]
//! whom the application must get, and [`copies`] whom it must not.

mod copies;
mod ends;
mod owner;
mod tally;

pub(super) use tally::{Check, Excuse, Tally};

use super::app::{App, Found};
use super::jar::values;
use super::request::{Action, Answer, Fetch, Request, Who, cookies, token};
use super::schedule::Schedule;
use super::setup::Setup;
use copies::Copies;
use ends::Ends;
use http::HeaderMap;
use owner::{Owner, Right};
use std::sync::Arc;

/// Orders all that happens in a history, also within one second.
type Step = u64;

/// What is known of one request so far.
pub(super) struct Trace {
    pub(super) request: Request,
    /// What the application would find in it without a guard, and what it does find.
    carries: Found,
    pub(super) found: Found,
    /// The application's session that the answer is about.
    pub(super) session: Option<usize>,
    /// The proofs that it carries, each cut to the part that stays the same from its login on.
    proofs: Vec<String>,
    /// The owner's right to be logged in when it was sent.
    right: Option<Right>,
    is_refused: bool,
    sent: Step,
    arrived: Step,
    let_in: Step,
    /// When the guard last began to judge it: on arrival, and again once its body has come.
    judged: Step,
    /// When the application had answered it, and when the gate had.
    answered: Step,
    left: Step,
    arrival_time: u64,
}

impl Trace {
    fn is_owners_own(&self) -> bool {
        self.request.who == Who::Owner && self.request.is_home
    }
}

/// How far the owner has come on a new network.
#[derive(Clone, Copy, PartialEq)]
enum Move {
    Arrived,
    HasLoadedPage,
}

pub(super) struct Oracle {
    setup: Setup,
    schedule: Arc<Schedule>,
    pub(super) owner: Owner,
    copies: Copies,
    ends: Ends,
    /// `None` once the owner has logged in there.
    moving: Option<Move>,
    in_flight: usize,
    step: Step,
    tally: Tally,
    story: Option<Vec<String>>,
    began: u64,
}

impl Oracle {
    pub(super) fn new(setup: Setup, schedule: Arc<Schedule>, tells_story: bool) -> Self {
        Self {
            setup,
            began: schedule.now(),
            schedule,
            owner: Owner::new(setup),
            copies: Copies::new(setup),
            ends: Ends::new(setup),
            moving: None,
            in_flight: 0,
            step: 0,
            tally: Tally::default(),
            story: tells_story.then(Vec::new),
        }
    }

    pub(super) fn sent(&mut self, request: Request, headers: &HeaderMap, app: &App) -> Trace {
        let proofs = values(cookies(headers), self.setup.proof_name());
        let mut trace = Trace {
            request,
            carries: app.read(headers),
            found: Found::default(),
            session: None,
            proofs: proofs.map(|proof| proof[..32].to_owned()).collect(),
            right: None,
            is_refused: false,
            sent: self.step + 1,
            arrived: 0,
            let_in: 0,
            judged: 0,
            answered: 0,
            left: 0,
            arrival_time: 0,
        };
        self.tell(&trace, || format!("{request:?} [{}] {:?}", cookies(headers), token(headers)));
        self.in_flight += 1;
        trace.right = self.owner.sent(&trace, app);
        trace
    }

    pub(super) fn arrived(&mut self, trace: &mut Trace) {
        trace.arrived = self.tell(trace, || "arrives".into());
        (trace.judged, trace.arrival_time) = (trace.arrived, self.schedule.now());
        self.copies.arrived(trace);
        self.owner.arrived(self.copies.logins_overlap());
    }

    /// The gate has withheld what it will, and the handler's attribute has refused or not.
    pub(super) fn let_in(&mut self, trace: &mut Trace, is_refused: bool, app: &App) {
        trace.is_refused = is_refused;
        trace.let_in =
            self.tell(trace, || format!("is let in with {:?}, refused={is_refused}", trace.found));
        let now = self.schedule.now();
        self.ends.check(trace, trace.found.session().is_some(), now, &mut self.tally);
        if trace.request.action == Action::Forged {
            self.tally.check(Check::ForgeryIsRefused, is_refused);
        } else if !trace.is_owners_own() {
            self.copies.check(trace, trace.found.is_owners(), &mut self.tally);
        } else if let Some(stage) = self.moving {
            self.check_move(trace, stage);
        } else {
            let check =
                if self.in_flight > 400 { Check::OwnerPassesInACrowd } else { Check::OwnerPasses };
            self.check_owner(trace, check, trace.found.is_logged_in() && !is_refused, Some(app));
        }
        self.ends.used(trace, now);
    }

    pub(super) fn body_came(&mut self, trace: &mut Trace) {
        trace.judged = self.tell(trace, || "has its body".into());
    }

    /// The body of a POST's handler has begun, or has been refused.
    pub(super) fn entered(&mut self, trace: &mut Trace, is_refused: bool) {
        trace.is_refused = is_refused;
        self.tell(trace, || format!("enters with {:?}, refused={is_refused}", trace.found));
        // A login is never stopped, and acts by its password.
        if trace.request.action.tries_login() || trace.found.session().is_none() {
            return;
        }
        self.ends.check(trace, !is_refused, self.schedule.now(), &mut self.tally);
        self.ends.check_held_body(trace, &mut self.tally);
        if trace.is_owners_own() {
            self.check_owner(trace, Check::OwnersHeldBodyRuns, !is_refused, None);
        } else {
            self.copies.check(trace, trace.found.is_owners() && !is_refused, &mut self.tally);
        }
    }

    pub(super) fn answered(&mut self, trace: &mut Trace) {
        trace.answered = self.tell(trace, || "is answered".into());
    }

    pub(super) fn left(&mut self, trace: &mut Trace, answer: &Answer) {
        trace.left = self.tell(trace, || {
            let cookies: Vec<_> = answer.set_cookies().collect();
            format!("leaves as {} {cookies:?} {:?}", answer.status, answer.token)
        });
        let now = self.schedule.now();
        let has_timed_out =
            trace.found.session().is_some_and(|it| self.ends.may_be_too_old(it, now));
        self.owner.left(trace, answer, has_timed_out);
        self.copies.left(trace, answer, self.owner.is_sure_of(trace));
        self.ends.left(trace, now);
    }

    /// `holds` is what its client would now send to the same path.
    pub(super) fn landed(&mut self, trace: &Trace, answer: &Answer, holds: Found) {
        let step = self.tell(trace, || format!("lands, lost={}", trace.request.is_lost));
        self.in_flight -= 1;
        if trace.request.who != Who::Owner {
            return;
        }
        self.owner.landed(trace, answer, holds, step);
        if trace.request.action == Action::Login {
            self.moving = None;
        } else if self.moving.is_some() && trace.request.fetch != Fetch::Background {
            self.moving = Some(Move::HasLoadedPage);
        }
    }

    pub(super) fn moved(&mut self) {
        self.owner.give_up_session();
        self.moving = Some(Move::Arrived);
    }

    /// The thief or the planter would send these `headers`.
    pub(super) fn other_holds(&mut self, who: Who, headers: &HeaderMap) {
        if values(cookies(headers), self.setup.proof_name()).next().is_some() {
            self.owner.shares_proof_with(who);
        }
    }

    /// Whether the owner's next request must pass.
    pub(super) fn expects_owner(&self) -> bool {
        !self.owner.has_excuse() && self.owner.right.is_some() && self.time_left() != Some(0)
    }

    /// How long the owner may stay away, if a timeout is set.
    pub(super) fn time_left(&self) -> Option<u64> {
        let end = self.ends.earliest_end(self.owner.right?.session)?;
        Some(end.saturating_sub(self.schedule.now()))
    }

    pub(super) fn conclude(&mut self) -> (Tally, Vec<String>) {
        (std::mem::take(&mut self.tally), self.story.take().unwrap_or_default())
    }

    /// With `app`, the linked cookie is checked too.
    fn check_owner(&mut self, trace: &Trace, check: Check, passes: bool, app: Option<&App>) {
        let Some(right) = trace.right.filter(|it| self.owner.right == Some(*it)) else { return };
        let (now, end) = (self.schedule.now(), self.ends.earliest_end(right.session));
        if !passes && end.is_some_and(|end| now >= end) {
            return self.owner.give_up_session();
        }
        if !passes && self.ends.may_end_early(right.session, now) {
            self.owner.excuse(Excuse::UseIsNotedLazily);
        }
        self.tally.check_unless(check, passes, self.owner.excuse);
        if let Some((app, linked)) = app.zip(trace.carries.remember)
            && !app.is_spent(linked)
        {
            let arrives = trace.found.remember.is_some();
            self.tally.check_unless(Check::LinkedCookieArrives, arrives, self.owner.excuse);
        }
    }

    fn check_move(&mut self, trace: &Trace, stage: Move) {
        self.tally.check(Check::CopyFromAfarIsKeptOut, !trace.found.is_owners());
        if stage == Move::HasLoadedPage && !self.setup.has_tokens() {
            let lacks_form = trace.request.action == Action::Login && trace.found.id.is_none();
            self.tally.check(Check::MovedOwnerGetsBackIn, !trace.is_refused && !lacks_form);
        }
    }

    /// Counts a step, and adds it to the story.
    fn tell(&mut self, trace: &Trace, what: impl FnOnce() -> String) -> Step {
        if let Some(story) = self.story.as_mut().filter(|_| self.tally.fault.is_none()) {
            let (time, Request { who, action, .. }) =
                (self.schedule.now() - self.began, trace.request);
            story.push(format!("{time}s #{} {who:?} {action:?} {}", trace.sent, what()));
        }
        self.step += 1;
        self.step
    }
}
