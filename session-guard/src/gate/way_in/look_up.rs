//! The part of the way in that waits for the store.

use crate::base::error::StoreError;
use crate::base::event::EventKind;
use crate::base::reason::Reason;
use crate::base::secret::Digest;
use crate::gate::{Gate, Guard};
use crate::session::{Change, Effect, Outcome, Request};
use crate::wire::refusal::Refusal;
use http::Response;

pub(crate) struct Found {
    /// The session that the verdict is about.
    pub(crate) stored: Option<crate::store::Snapshot>,
    /// For a request to one of the gate's own endpoints.
    pub(crate) answer: Option<Response<String>>,
}

/// Judges the request by what the store has, and runs its errand.
pub(crate) async fn look_up(guard: &Guard, request: &mut Request) -> Box<Found> {
    let mut found = Box::new(Found { stored: None, answer: None });
    if let Err(error) = ask_store(guard, request, &mut found).await {
        guard.0.emit_about(EventKind::StoreFault(error.clone()), request);
        request.fault = Some(Reason::StoreUnavailable);
        // Any 4xx would make the browser give its key up.
        found.answer = request.call.is_some().then(|| Refusal::from(error).render());
    }
    found
}

async fn ask_store(
    guard: &Guard,
    request: &mut Request,
    found: &mut Found,
) -> Result<(), StoreError> {
    let gate = &guard.0;
    if request.call.is_none() {
        judge(gate, request, found).await?;
    }
    if let Some(digests) = gate.rules.errand(request) {
        let outcome = run_errand(guard, request, &digests).await?;
        found.answer = outcome.answer;
        request.moving = outcome.moving;
        request.nonce = outcome.nonce;
        request.lacks_refresh_token = outcome.lacks_refresh_token;
        if outcome.judges_again {
            judge(gate, request, found).await?;
        }
    }
    Ok(())
}

async fn judge(gate: &Gate, request: &mut Request, found: &mut Found) -> Result<(), StoreError> {
    let records = gate.store.find(&request.ids.digests()).await?;
    gate.rules.judge(request, &*records);
    let own = records.into_iter().find(|it| Some(it.handle.key) == request.verdict.key());
    found.stored = own.map(crate::store::Snapshot::of);
    Ok(())
}

async fn run_errand(
    guard: &Guard,
    request: &Request,
    digests: &[Digest],
) -> Result<Outcome, StoreError> {
    let (gate, random) = (&guard.0, crate::gate::random());
    let records = if digests.is_empty() { Vec::new() } else { gate.store.find(digests).await? };
    let stored = records
        .iter()
        .find(|it| it.record.session().is_some_and(|it| gate.rules.is_errand_about(request, it)));
    let mut outcome =
        gate.rules.run_errand(stored.and_then(|it| it.record.session()), request, random);
    // Only an errand that changes the session takes a place in its queue. A stranger's never does.
    if let Some(stored) = stored.filter(|_| !matches!(outcome.change, Change::None)) {
        let (own_gate, own_request) = (gate.clone(), request.clone());
        let rule = move |session: Option<&_>| {
            crate::gate::split(own_gate.rules.run_errand(session, &own_request, random))
        };
        match gate.store.update(Some(stored.handle), None, rule).await {
            Ok((applied, stored)) => {
                gate.announce(&applied, request.client.address);
                outcome = stored;
            }
            Err(error) if outcome.is_optional => {
                gate.emit_about(EventKind::StoreFault(error), request);
            }
            Err(error) => return Err(error),
        }
    }
    for kind in outcome.effects.iter().filter_map(Effect::event) {
        gate.events.emit(kind.clone(), stored.map(|it| it.handle.key), request.client.address);
    }
    Ok(outcome)
}
