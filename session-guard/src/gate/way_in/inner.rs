//! A gate inside another for the same `cookie`, as when a nested router has its own `#[on_init]`.
//!
//! If both gates kept sessions, each ID would be bound twice. So only the outer gate keeps them, and it is called the
//! first here. The inner gate only adds its tokens, its route patterns and `same_origin` to the first gate's.

use super::{Entry, LookingUp, Question, judge_at_hand, wait_for_store, withhold};
use crate::gate::{Exchange, Guard};
use crate::session::{Judged, LateSource};
use crate::wire::head::RequestMut;
use std::sync::Arc;

#[inline(never)]
pub(super) fn begin(
    guard: &Guard,
    first: &Arc<Exchange>,
    head: &mut impl RequestMut,
) -> Result<Entry, LookingUp> {
    let config = guard.0.config();
    let keeper = first.gate();
    guard.0.setup.saw_outer_gate(config, keeper.config());
    let is_same_guard = Arc::ptr_eq(&guard.0, &first.guard.0);
    if !is_same_guard && let Some(summary) = &guard.0.events.summary {
        summary.saw_outer_gate();
    }
    // A gate that only reports must not refuse through one that enforces.
    if is_same_guard || (keeper.config().enforces() && !config.enforces()) {
        return Ok(Entry::default());
    }
    let presented = first.read_late(LateSource::InnerGate(config), head);
    let later = judge_at_hand(keeper, presented, keeper.store.at_hand(head.is_safe()));
    let question = first.question(head);
    if later.must_wait() {
        return Err(wait_for_store(
            guard.clone(),
            first.guard.clone(),
            Some(first.clone()),
            later,
            question,
        ));
    }
    Ok(admit(guard, first, later, question, head))
}

/// `later` has the tokens that only the inner `guard` reads, with the verdict on them.
pub(super) fn admit(
    guard: &Guard,
    first: &Exchange,
    later: Box<Judged>,
    question: Option<Arc<Question>>,
    head: &mut impl RequestMut,
) -> Entry {
    let config = guard.0.config();
    let route = later.route;
    let permitted = match first.admit_late(later, LateSource::InnerGate(config), question, head) {
        Ok(withholding) => {
            if withholding.tokens {
                first.gate().unguarded.check_tokens(first.request());
            }
            withhold(head, withholding, &first.request().ids, config, first.gate().config());
            first.permit_route(route, head)
        }
        Err(refusal) => first.refuse(*refusal),
    };
    Entry::of_inner_gate(permitted)
}
