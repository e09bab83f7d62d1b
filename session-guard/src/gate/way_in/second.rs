//! A gate inside another for the same `cookie`. Both would bind each ID, so the first goes on keeping
//! the sessions, and the second only adds its tokens, its patterns and `same_origin` to the first's.

use super::{Entry, LookingUp, look_up};
use crate::base::event::EventKind;
use crate::gate::{Exchange, Guard};
use crate::session::Request;
use crate::wire::head::RequestMut;
use crate::wire::pages::Reader;
use std::sync::Arc;

#[inline(never)]
pub(super) fn begin(
    guard: &Guard,
    first: Arc<Exchange>,
    head: &mut impl RequestMut,
) -> Result<Entry, LookingUp> {
    let (config, gate) = (guard.0.config(), first.gate());
    guard.0.setup.saw_outer_gate(config, gate.config());
    // One that only reports must not refuse through one that enforces.
    if Arc::ptr_eq(&guard.0, &first.guard.0) || (gate.config().enforces() && !config.enforces()) {
        return Ok(Entry::default());
    }
    let mut later =
        first.request().with_more_tokens(head, config, gate.config().hashing(), gate.now());
    if later.ids.is_empty() || later.fault.is_some() {
        return Ok(admit(guard, &first, later, head));
    }
    later.prepare_to_wait(head, gate.config());
    let mut exchange = Exchange::new(guard, head, Some(first.clone()));
    Err(Box::pin(async move {
        look_up(&first.guard, &mut later).await;
        Exchange::unshared(&mut exchange).judged.request = later;
        exchange
    }))
}

/// `later` has the tokens that only this gate reads, with the verdict on them.
pub(super) fn admit(
    guard: &Guard,
    first: &Exchange,
    later: Request,
    head: &mut impl RequestMut,
) -> Entry {
    let (gate, demand) = (first.gate(), later.demand);
    let permitted = if let Some(reason) = later.fault {
        first.refuse(gate.rules.refusal(reason, Reader::of(head)))
    } else {
        later
            .verdict
            .failure()
            .inspect(|reason| gate.emit_about(EventKind::Withheld(*reason), &later));
        let whole =
            gate.rules.admit_more(first.request(), later, &first.notes, head, guard.0.config());
        first.supersede(whole);
        first.permit_and_begin(demand, head)
    };
    Entry { exchange: None, answer: permitted.err().map(|refusal| Box::new(refusal.render())) }
}
