//! IDs that are found after the request was let in, by a handler's `token` option or by a gate further in.

use super::{Exchange, Stage};
use crate::gate::way_in::{Question, judge_at_hand, look_up};
use crate::session::{Admission, Arrival, Judged, Late, LateSource, Presented, Step, Withholding};
use crate::wire::head::RequestHead;
use crate::wire::refusal::Refusal;
use crate::wire::route::Demand;
use std::sync::{Arc, OnceLock};

impl Exchange {
    /// Judges the `texts` that a handler's `token` option has given, and then applies the handler's `demand`.
    pub(crate) async fn judge_fields(
        &self,
        texts: &[Vec<u8>],
        demand: Demand,
        head: &(impl RequestHead + Sync),
    ) -> Result<(), Refusal> {
        let gate = &self.guard.0;
        let source = LateSource::Field(texts);
        let presented = self.read_late(source, head);
        if presented.is_late() {
            // Report mode lets a request through that it could not judge, and then it has no use for more IDs.
            if self.request().fault().is_some() || gate.config().is_off() {
                return Ok(());
            }
            // A foreign request may have been let through only because a token might follow. It is refused now.
            if presented.found_ids.is_empty() {
                return self.permit(demand, head);
            }
        }
        let question = self.question(head);
        let mut later = judge_at_hand(gate, presented, gate.store.at_hand(head.is_safe()));
        if later.must_wait() {
            later = look_up(gate, later, question.as_ref()).await.request;
        }
        if let Err(refusal) = self.admit_late(later, source, question, head) {
            return self.refuse(*refusal);
        }
        if let Some(summary) = &gate.events.summary {
            summary.saw_request(self.request());
        }
        self.permit(demand, head)
    }

    pub(in crate::gate) fn read_late(
        &self,
        source: LateSource,
        head: &impl RequestHead,
    ) -> Presented {
        let late = Late { earlier: self.request(), source };
        self.gate().rules.read(head, Arrival::Late(late), self.gate().now())
    }

    /// What it takes to ask `on_move` about this request. `None` if the application has none.
    pub(in crate::gate) fn question(&self, head: &impl RequestHead) -> Option<Arc<Question>> {
        self.last_stage().question.clone().or_else(|| Question::about(head, self.gate().config()))
    }

    /// Admits the `later` IDs. Unless they are refused, the request has them too from now on.
    pub(in crate::gate) fn admit_late(
        &self,
        later: Box<Judged>,
        source: LateSource,
        question: Option<Arc<Question>>,
        head: &impl RequestHead,
    ) -> Result<Withholding, Box<Refusal>> {
        let gate = self.gate();
        let earlier = self.request();
        let Admission { request, step, effects } =
            gate.rules.admit(later, Some(Late { earlier, source }), head, &gate.memory);
        gate.carry_out(effects, &self.notes, head, request.arrived);
        let withholding = match step {
            Step::Forward(withholding) => withholding,
            Step::Refuse(refusal) => return Err(refusal),
            Step::Answer(_) => unreachable!("the application has the request already"),
        };
        // A request uses its session once, with the first ID that passes.
        if earlier.verdict.pass().is_none()
            && let Some(pass) = request.verdict.pass()
        {
            gate.store.touch(pass.handle, pass.touch, None);
        }
        // If the earlier verdict still stands, what `on_move` has said about the later IDs no longer counts.
        let question =
            if request.is_late() { question } else { self.last_stage().question.clone() };
        // This fails only if another handler of the same request has just done the same, and then its IDs count.
        let _ = self.last_stage().next.set(Box::new(Stage {
            request,
            question,
            next: OnceLock::new(),
        }));
        Ok(withholding)
    }
}
