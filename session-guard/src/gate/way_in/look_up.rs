//! Getting a request's verdict from the store, and doing its task there.

use super::Question;
use crate::base::error::StoreError;
use crate::base::event::EventKind;
use crate::base::moves::Decision;
use crate::base::secret::Digest;
use crate::gate::{Gate, draw_random};
use crate::session::{
    Case, Change, Judged, Presented, ProposedMove, Random, Recent, Sequel, Session, Stored,
    TaskInputs, TaskOutcome,
};
use crate::store::{AtHand, Proposal, Snapshot};
use crate::wire::own::OwnResponse;
use crate::wire::refusal::Refusal;
use std::sync::Arc;

pub(in crate::gate) struct LookedUp {
    pub(in crate::gate) request: Box<Judged>,
    /// The session that the verdict is about, as it was read.
    pub(super) snapshot: Option<Snapshot>,
    /// For a request to one of the gate's own endpoints.
    pub(super) answer: Option<OwnResponse>,
}

/// Judges a request by what can be read without waiting. If it [must wait](Judged::must_wait) all the same,
/// [`look_up`] goes on from there.
#[inline]
pub(in crate::gate) fn judge_at_hand(
    gate: &Gate,
    presented: Presented,
    records: AtHand,
) -> Box<Judged> {
    let request = gate.rules.judge(Case::New(presented), &records);
    if !request.must_wait()
        && !request.is_late()
        && let Some(pass) = request.verdict.pass()
    {
        records.touch(pass.handle, pass.touch);
    }
    request
}

/// Judges a request by what the store has, and does its task.
pub(in crate::gate) async fn look_up(
    gate: &Arc<Gate>,
    request: Box<Judged>,
    question: Option<&Arc<Question>>,
) -> LookedUp {
    let found = LookedUp { request, snapshot: None, answer: None };
    let (found, failure) = ask_store(gate, found, question).await;
    let LookedUp { request, snapshot, answer } = found;
    if let Some(error) = &failure {
        gate.emit_about(EventKind::StoreFault(error.clone()), &request);
    }
    // A late ID counts as a use only once it is admitted, and a call of an endpoint never does.
    if !request.is_late()
        && !request.is_for_endpoint()
        && let Some(pass) = request.verdict.pass()
    {
        gate.store.touch(pass.handle, pass.touch, snapshot.as_ref());
    }
    let Some(error) = failure else { return LookedUp { request, snapshot, answer } };

    // An endpoint answers 503 in every mode. Any 4xx would make the browser give its key up.
    let answer = request.is_for_endpoint().then(|| Refusal::from(error).render().into());
    let request = gate.rules.judge(Case::Outage(request, gate.now()), &gate.store.in_outage());
    LookedUp { request, snapshot, answer }
}

/// Returns how far it has got, and the error if the store has failed.
async fn ask_store(
    gate: &Arc<Gate>,
    mut found: LookedUp,
    question: Option<&Arc<Question>>,
) -> (LookedUp, Option<StoreError>) {
    if let Err(error) = gate.store.admit_request() {
        return (found, Some(error));
    }
    if !found.request.is_for_endpoint() {
        match gate.store.find(&found.request.ids.digests()).await {
            Ok(records) => found = judge_again(gate, found.request, records),
            Err(error) => return (found, Some(error)),
        }
    }
    let Some(digests) = found.request.task() else { return (found, None) };
    match do_task(gate, &found.request, &digests, question).await {
        Ok(Sequel::Answer(answer)) => (LookedUp { answer: Some(*answer), ..found }, None),
        Ok(Sequel::GoOn(pending_move)) => {
            (LookedUp { request: found.request.after_task(pending_move), ..found }, None)
        }
        Ok(Sequel::JudgeAgain(pending_move)) => {
            let request = found.request.after_task(pending_move);
            match gate.store.find(&request.ids.digests()).await {
                Ok(records) => (judge_again(gate, request, records), None),
                Err(error) => (LookedUp { request, ..found }, Some(error)),
            }
        }
        Err(error) => (found, Some(error)),
    }
}

fn judge_again(gate: &Gate, request: Box<Judged>, records: Vec<Stored>) -> LookedUp {
    let request = gate.rules.judge(Case::Again(request), records.as_slice());
    let own = records.into_iter().find(|stored| Some(stored.handle.key) == request.verdict.key());
    LookedUp { request, snapshot: own.map(Snapshot::of), answer: None }
}

/// `digests` find the session that the request's task is about.
async fn do_task(
    gate: &Arc<Gate>,
    request: &Judged,
    digests: &[Digest],
    question: Option<&Arc<Question>>,
) -> Result<Sequel, StoreError> {
    let random = draw_random();
    let records = gate.store.find(digests).await?;
    let sessions = Stored::sessions(&records).map(|(_, session)| session);
    let mut outcome = perform(gate, request, sessions, random, question);
    let key = outcome.session;

    // Only a task that changes its session joins the queue of writes, so a refused client cannot delay the owner.
    if outcome.update.change != Change::None
        && let Some(stored) = records.iter().find(|stored| Some(stored.handle.key) == key)
    {
        let rule = {
            let gate = gate.clone();
            let request = request.clone();
            let question = question.cloned();
            move |session: Option<&Session>| {
                let mut outcome = perform(&gate, &request, session, random, question.as_ref());
                let change = std::mem::take(&mut outcome.update.change);
                (Proposal { change, ..Proposal::default() }, outcome)
            }
        };
        match gate.store.update(Some(stored.handle), None, rule).await {
            Ok((applied, written)) => {
                gate.announce(&applied, request.client.address);
                outcome = written;
            }
            Err(error) if outcome.update.is_optional => {
                gate.emit_about(EventKind::StoreFault(error), request);
            }
            Err(error) => return Err(error),
        }
    }
    for kind in outcome.update.events {
        gate.events.emit(kind, key, request.client.address);
    }
    Ok(outcome.sequel)
}

fn perform<'a>(
    gate: &Gate,
    request: &Judged,
    sessions: impl IntoIterator<Item = &'a Session>,
    random: Random,
    question: Option<&Arc<Question>>,
) -> TaskOutcome {
    let on_move = |proposed: &ProposedMove| {
        question.map_or(Decision::Usual, |question| question.ask(proposed))
    };
    let inputs =
        TaskInputs { random, usual_scopes: &gate.memory.usual_scopes(), on_move: &on_move };
    gate.rules.perform(request, sessions, &inputs)
}
