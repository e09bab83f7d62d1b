//! Judging an ID that only the handler can find, as in a form. It cannot be withheld any more.

use super::{Check, Demand, Exchange, Mark};
use crate::base::reason::Reason;
use crate::session::Verdict;
use crate::wire::head::RequestHead;
use crate::wire::refusal::Refusal;
use crate::wire::shown::{Carrier, Ids};
use crate::wire::token::{self, MAX_SIZE, MAX_TOKENS};

impl Exchange {
    pub(crate) async fn judge_fields(
        &self,
        tokens: Vec<Vec<u8>>,
        demand: Demand,
        head: &(impl RequestHead + Sync),
    ) -> Result<(), Refusal> {
        let refuse = |reason| self.refuse(reason, head.wants_html());
        if tokens.len() > MAX_TOKENS || tokens.iter().any(|token| token.len() > MAX_SIZE) {
            return refuse(Reason::TooManyTokens);
        }
        let mut ids = Ids::default();
        tokens.iter().filter_map(|text| token::id(text)).for_each(|id| ids.add(id, Carrier::Field));
        if ids.is_empty() || self.has(Mark::Unjudged) || self.gate().config.is_off() {
            return Ok(());
        }
        let earlier = self.request();
        let Check { mut request, fault, .. } = Check::of_more(&self.guard.0, earlier, ids).await;
        let conflict = match (&earlier.verdict, &request.verdict) {
            (Verdict::Foreign(foreign), _) => Some(foreign.reason),
            (Verdict::Pass(one), Verdict::Pass(other))
                if (one.handle.key, one.login) != (other.handle.key, other.login) =>
            {
                Some(Reason::Unknown)
            }
            // In report mode the response goes on, and it belongs to the session that passed.
            (Verdict::Pass(_), other) if !self.gate().config.enforces() => other.failure(),
            _ => None,
        };
        if let Some(reason) = fault.or(conflict) {
            return refuse(reason);
        }
        let failure = request.verdict.failure();
        request.ids.join(&earlier.ids);
        let _ = self.completed.set(Box::new(request));
        let Some(reason) = failure else { return self.enforce(demand, head) };
        self.note_challenge(head);
        refuse(reason)
    }
}
