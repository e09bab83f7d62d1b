//! The record of a session, and every rule.
//!
//! A request is a series of values, each of which is made once, from the one before:
//!
//! ```text
//! head --read--> Presented --judge--> Judged --admit--> Admitted, and a Step
//! response --report--> Report --apply--> Outcome
//! ```
//!
//! Nothing here waits, reads a clock, draws a random number or changes anything. The gate hands in what a rule
//! needs, and carries out what it returns. The methods of [`Rules`] are the way in: every other function
//! that decides something is private to this folder. The one exception is a [`Repetition`], which `report` leads
//! to. The store asks it, under a read lock, whether a response only repeats its session's cookie.

mod change;
mod inbound;
mod infer;
pub(crate) mod keys;
mod moves;
mod notes;
mod outbound;
mod record;
#[cfg(test)]
mod scenario;

pub(crate) use change::{Change, Random};
pub(crate) use inbound::{
    Admission, Admitted, Arrival, Case, Effect, Judged, Late, LateSource, Origin, Permission,
    Presented, Recent, Records, Redirect, Sequel, Series, Step, Subject, TaskInputs, TaskOutcome,
    Verdict, Withholding,
};
pub(crate) use moves::ProposedMove;
pub(crate) use notes::{Browser, Note, Notes};
pub(crate) use outbound::{
    Circumstances, Crossing, FollowUp, Outcome, Plan, Prolongation, Repetition, Report, Search,
    Stray, Within,
};
pub(crate) use record::*;

use crate::base::time::Now;
use crate::settings::Config;
use crate::wire::head::{Headers, RequestHead};
use crate::wire::route::Demand;
use crate::wire::sent::ResponseHead;
use inbound::Scene;

/// The rules, under the settings of one guard. Its methods are in the order in which a request meets them.
pub(crate) struct Rules {
    pub(crate) config: Config,
    /// The store may note a session's use up to a minute late.
    pub(crate) records_use_lazily: bool,
}

impl Rules {
    /// Finds the IDs of a request, and all else that its verdict depends on.
    #[inline]
    pub(crate) fn read(&self, head: &impl RequestHead, arrival: Arrival, now: Now) -> Presented {
        match arrival {
            Arrival::AtGate { location, prefetch } => {
                inbound::read(head, location, prefetch, now, &self.config)
            }
            Arrival::Late(late) => inbound::read_late(late, head, now, &self.config),
        }
    }

    /// Compares the request's client with the sessions of its IDs, and gives the verdict.
    #[inline]
    pub(crate) fn judge(&self, case: Case, records: &(impl Records + ?Sized)) -> Box<Judged> {
        inbound::judge(case, records, &self.config)
    }

    /// Does the request's [task](Judged::task), on the first of `sessions` that the task is about.
    pub(crate) fn perform<'a>(
        &self,
        request: &Judged,
        sessions: impl IntoIterator<Item = &'a Session>,
        inputs: &TaskInputs,
    ) -> TaskOutcome {
        inbound::perform(request, sessions, inputs, &self.config)
    }

    /// Decides whether the application gets the request, and without which of its IDs.
    #[inline]
    pub(crate) fn admit(
        &self,
        request: Box<Judged>,
        late: Option<Late>,
        head: &impl RequestHead,
        recent: &dyn Recent,
    ) -> Admission {
        match late {
            None => inbound::admit(request, head, &self.config, recent),
            Some(late) => inbound::admit_late(request, late, head, &self.config),
        }
    }

    /// Decides whether a handler may run whose attribute or route pattern has this `demand`.
    #[inline]
    pub(crate) fn permit(
        &self,
        request: &Admitted,
        demand: Demand,
        notes: &Notes,
        head: &impl RequestHead,
        recent: &dyn Recent,
    ) -> Permission {
        let scene = Scene { request, head, config: &self.config, recent };
        inbound::permit(&scene, request.treatment, demand, notes)
    }

    /// Whether a request that has passed would still do so, given its `session` as it is `now`.
    pub(crate) fn confirm(&self, request: &Admitted, session: &Session, now: Now) -> bool {
        inbound::confirm(request, session, now, &self.config)
    }

    /// Reads what the application has made of the request. `None` if the response can go as it is.
    pub(crate) fn report(
        &self,
        request: &Admitted,
        notes: &Notes,
        response: &ResponseHead<impl Headers>,
        now: Now,
    ) -> Option<(Report, Plan)> {
        outbound::report(request, notes, response, now, self)
    }

    /// Picks the records that `search` is for, among those that the store has `found` for it.
    pub(crate) fn select(
        &self,
        search: &Search,
        found: Vec<Stored>,
        request: &Admitted,
        now: Now,
    ) -> Vec<Stored> {
        outbound::select(search, found, request, now, &self.config)
    }

    /// Decides what a response does to its `session`, which is given as it is now. That is `None` if the
    /// request had no session, or if the session has ended since.
    pub(crate) fn apply(
        &self,
        session: Option<&Session>,
        request: &Admitted,
        report: &Report,
        circumstances: &Circumstances,
    ) -> Outcome {
        outbound::apply(session, request, report, circumstances, &self.config)
    }
}
