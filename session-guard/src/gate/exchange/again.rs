//! Judging again after the request was let in: has its session ended since, and what of the IDs that
//! only a handler can find? Nothing can be withheld any more, so the remedy is a refusal.

use super::{Exchange, Judged};
use crate::base::error::StoreError;
use crate::base::event::EventKind;
use crate::base::reason::Reason;
use crate::gate::way_in::look_up;
use crate::session::Request;
use crate::wire::head::RequestHead;
use crate::wire::pages::Reader;
use crate::wire::refusal::Refusal;
use crate::wire::route::Demand;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

/// A shared store is not asked again until its answer is this old, so that an ordinary request costs
/// one round trip.
const JUST_ASKED: Duration = Duration::from_millis(20);

impl Exchange {
    /// Whether the session that the request passed for has neither ended nor been logged in since.
    pub(crate) async fn still_holds(&self) -> Result<bool, StoreError> {
        #[cfg(test)]
        if crate::base::trace::is_on() {
            return self.held_within(Duration::MAX).await;
        }
        self.held_within(JUST_ASKED).await
    }

    /// The same, by an answer of the store that is no older than `age`.
    pub(crate) async fn held_within(&self, age: Duration) -> Result<bool, StoreError> {
        let (gate, request) = (self.gate(), self.request());
        let Some(pass) = request.verdict.pass() else { return Ok(true) };
        let holds = |session: &crate::session::Session| {
            gate.rules.still_holds(request, session, gate.now())
        };
        // A test's clock may have moved on, although no real time has passed.
        let is_same_moment = || gate.now().passed <= request.arrived.stamp;
        let snapshot = self
            .found
            .as_ref()
            .and_then(|found| found.stored.as_ref())
            .filter(|it| it.age() < age && is_same_moment());
        let holds =
            gate.store.inspect(pass.handle, snapshot, holds).await.inspect_err(|error| {
                gate.emit_about(EventKind::StoreFault(error.clone()), request)
            })?;
        Ok(holds == Some(true))
    }

    /// `still_holds`, as a refusal. `Ok` in report mode.
    pub(crate) async fn confirm(&self, reader: Option<Arc<Reader>>) -> Result<(), Refusal> {
        let reason = match self.still_holds().await {
            Ok(true) => return Ok(()),
            Ok(false) => Reason::Superseded,
            Err(_) => Reason::StoreUnavailable,
        };
        self.refuse(self.gate().rules.refusal(reason, reader))
    }

    /// Judges what a handler's `token` option gave.
    pub(crate) async fn judge_fields(
        &self,
        tokens: Vec<Vec<u8>>,
        demand: Demand,
        head: &(impl RequestHead + Sync),
    ) -> Result<(), Refusal> {
        let (gate, earlier) = (self.gate(), self.request());
        let mut later = earlier.with_fields(&tokens, gate.config().hashing(), gate.now());
        if later.fault.is_none() {
            if earlier.fault.is_some() || gate.config().is_off() {
                return Ok(());
            }
            if later.ids.is_empty() {
                // What was let through only because a token might follow is refused now.
                return self.permit(demand, head);
            }
            later.prepare_to_wait(head, gate.config());
            look_up(&self.guard, &mut later).await;
        }
        if let Err(reason) = gate.rules.join(earlier, &mut later) {
            return self.refuse(gate.rules.refusal_of(&later, reason, head));
        }
        gate.events.summary.as_ref().inspect(|report| report.saw_request(&later));
        self.supersede(later);
        self.permit(demand, head)
    }

    /// `later` stands for the request from now on.
    pub(in crate::gate) fn supersede(&self, later: Request) {
        if let (None, Some(pass)) = (self.request().verdict.pass(), later.verdict.pass()) {
            self.gate().store.touch(pass.handle, pass.touch, None);
        }
        let later = Box::new(Judged { request: later, later: OnceLock::new() });
        self.verdicts().last().map(|last| last.later.set(later));
    }
}
