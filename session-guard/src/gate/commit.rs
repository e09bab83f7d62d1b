//! Storing what a rule decides, on any store.

use super::Gate;
use crate::base::error::StoreError;
use crate::base::event::{Cause, EventKind};
use crate::base::secret::{self, Digest};
use crate::base::time::{self, Now};
use crate::base::wait;
use crate::session::{Change, Effect, Fresh, Handle, Outcome, Session, others};
use crate::store::{Saved, Stored};
use crate::wire::edits::Edits;
use crate::wire::sent::MAX_SCOPES;
use futures_channel::oneshot;
use parking_lot::Mutex;
use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::net::IpAddr;
use std::sync::Arc;

/// A change is tried again only after another succeeded, so this many means a broken store.
const MAX_TRIES: usize = 256;

/// It is given the session as it is now, or `None` if that has ended. It may be run several times.
type Rule = Box<dyn Fn(Option<&Session>) -> Outcome + Send + Sync>;

/// What is left of an [`Outcome`] once its change is stored.
#[derive(Default)]
pub(super) struct Applied {
    pub(super) edits: Edits,
    pub(super) effects: Vec<Effect>,
    /// The rule saved or ended the session.
    pub(super) changed: bool,
    evicted: Vec<u64>,
}

/// The rules that wait for their turn on a session, by its key. A page's requests would otherwise
/// each read the session from a remote store, and all but one would have to start again.
#[derive(Default)]
pub(super) struct Queues(Mutex<HashMap<u64, Vec<Waiting>>>);

type Waiting = (Rule, oneshot::Sender<Result<Applied, StoreError>>);

pub(super) fn fresh() -> Fresh {
    let bits: [u8; 64] = secret::random();
    let [proof, offer, salt, enrolment] = std::array::from_fn(|part| bits.as_chunks().0[part]);
    Fresh { serial: time::serial(), proof, offer, salt, enrolment }
}

/// The records of this guard that have any of `digests`.
async fn find(gate: &Gate, digests: &[Digest]) -> Result<Vec<Stored>, StoreError> {
    let mut found = gate.store.find(digests).await?;
    found.retain(|stored| stored.session.belongs_to(&gate.config.cookie));
    Ok(found)
}

/// Stores an outcome that is about no existing session.
pub(super) async fn open(gate: &Gate, outcome: Outcome, now: Now) -> Result<Applied, StoreError> {
    let Outcome { marker, change, edits, effects } = outcome;
    let mut applied = Applied { edits, effects, ..Applied::default() };
    applied.evicted = insert_markers(gate, marker.into_iter().collect(), now).await?;
    if let Change::Save(session) = change {
        applied.evicted.extend(insert(gate, *session, now).await?);
    }
    Ok(announced(gate, applied))
}

/// Applies `rule` to a session, atomically.
pub(super) async fn update(
    gate: &Arc<Gate>,
    handle: Handle,
    rule: impl Fn(Option<&Session>) -> Outcome + Send + Sync + 'static,
) -> Result<Applied, StoreError> {
    if gate.local.is_some() {
        let applied = apply_all(gate, handle, &[Box::new(rule)]).await?.pop();
        return Ok(announced(gate, applied.unwrap_or_default()));
    }
    let (sender, applied) = oneshot::channel();
    let is_first = {
        let mut queues = gate.queues.0.lock();
        let is_first = !queues.contains_key(&handle.key);
        queues.entry(handle.key).or_default().push((Box::new(rule), sender));
        is_first
    };
    if is_first {
        // Apart from any request, so that none can hold up the others by being dropped or blocked.
        wait::detach(drain(gate.clone(), handle));
    }
    let applied = applied.await.unwrap_or_else(|_| Err(StoreError::new("it has shut down")));
    Ok(announced(gate, applied?))
}

async fn drain(gate: Arc<Gate>, handle: Handle) {
    let take = || match gate.queues.0.lock().entry(handle.key) {
        Entry::Occupied(mut queue) if !queue.get().is_empty() => {
            Some(std::mem::take(queue.get_mut()))
        }
        Entry::Occupied(queue) => {
            queue.remove();
            None
        }
        Entry::Vacant(_) => None,
    };
    while let Some(waiting) = take() {
        let (rules, senders): (Vec<_>, Vec<_>) = waiting.into_iter().unzip();
        let mut applied = apply_all(&gate, handle, &rules).await.map(Vec::into_iter);
        for sender in senders {
            let own = applied.as_mut().map(|all| all.next().unwrap_or_default());
            let _ = sender.send(own.map_err(|error| error.clone()));
        }
    }
}

/// Runs each rule on what the one before left, and writes the result once.
async fn apply_all(
    gate: &Gate,
    handle: Handle,
    rules: &[Rule],
) -> Result<Vec<Applied>, StoreError> {
    for _ in 0..MAX_TRIES {
        let (old, now) = (gate.store.load(handle).await?, gate.now());
        let (mut saved, mut ended, mut markers) = (None::<Box<Session>>, None, Vec::new());
        let mut all = Vec::with_capacity(rules.len());
        for rule in rules {
            let current =
                saved.as_deref().or(old.as_ref().map(AsRef::as_ref)).filter(|_| ended.is_none());
            let Outcome { marker, change, edits, effects } = rule(current);
            let changed = current.is_some() && !matches!(change, Change::None);
            match change {
                Change::Save(session) if changed => saved = Some(session),
                Change::End(cause) if changed => ended = Some((all.len(), cause)),
                _ => {}
            }
            markers.extend(marker);
            all.push(Applied { edits, effects, changed, evicted: Vec::new() });
        }
        let mut evicted = insert_markers(gate, markers, now).await?;
        if let Some((by, cause)) = ended {
            if gate.store.remove(handle).await? {
                all[by].effects.insert(0, Effect::Emit(EventKind::Ended(cause)));
            }
        } else if let (Some(old), Some(mut new)) = (&old, saved)
            && *new != old.session
        {
            let written = prepare(gate, &mut new);
            let Some(saved) = gate.store.replace(old, *new, now).await? else { continue };
            evicted.extend(tidy(gate, saved, written, now).await?);
        }
        if let Some(first) = all.first_mut() {
            first.evicted = evicted;
        }
        return Ok(all);
    }
    Err(StoreError::new("a session kept changing while it was being written"))
}

/// Ends sessions, and counts those that were still there. `by` is the client that brought it about.
pub(crate) async fn end(
    gate: &Gate,
    handles: Vec<Handle>,
    cause: Cause,
    by: Option<IpAddr>,
) -> Result<usize, StoreError> {
    let mut ended = 0;
    for handle in handles {
        if gate.store.remove(handle).await? {
            gate.emit(EventKind::Ended(cause), Some(handle.key), by);
            ended += 1;
        }
    }
    Ok(ended)
}

/// Ends every session that goes by `id`.
pub(crate) async fn end_id(gate: &Gate, id: Digest) -> Result<(), StoreError> {
    let (found, now) = (find(gate, &[id]).await?, gate.now());
    let sessions = found.iter().filter(|stored| stored.session.is_session(now));
    end(gate, sessions.map(|stored| stored.handle).collect(), Cause::Logout, None).await.map(drop)
}

#[allow(clippy::vec_box, reason = "an outcome holds them so")]
async fn insert_markers(
    gate: &Gate,
    markers: Vec<Box<Session>>,
    now: Now,
) -> Result<Vec<u64>, StoreError> {
    let mut evicted = Vec::new();
    for marker in markers {
        evicted.extend(insert(gate, Session { key: time::serial(), ..*marker }, now).await?);
    }
    Ok(evicted)
}

async fn insert(gate: &Gate, mut session: Session, now: Now) -> Result<Vec<u64>, StoreError> {
    let written = prepare(gate, &mut session);
    tidy(gate, gate.store.insert(session, now).await?, written, now).await
}

/// Returns the session's key, and the values that one response may have added.
fn prepare(gate: &Gate, session: &mut Session) -> (u64, Vec<Digest>) {
    if let Some(scopes) = &mut session.scopes {
        gate.share(scopes);
    }
    (session.key, session.values.iter().rev().take(MAX_SCOPES).map(|value| value.id).collect())
}

/// Drops records if too many now share a value. Returns the keys of all the sessions that the
/// write has cost.
async fn tidy(
    gate: &Gate,
    saved: Saved,
    (key, ids): (u64, Vec<Digest>),
    now: Now,
) -> Result<Vec<u64>, StoreError> {
    let mut evicted = saved.evicted;
    for id in ids.into_iter().filter(|_| saved.sharers > others::MAX_SHARERS) {
        for stored in others::surplus(gate.store.find(&[id]).await?, key, now) {
            if gate.store.remove(stored.handle).await? && stored.session.is_session(now) {
                evicted.push(stored.handle.key);
            }
        }
    }
    Ok(evicted)
}

/// Events are made on the request's own task, never on a store's thread.
fn announced(gate: &Gate, applied: Applied) -> Applied {
    for key in &applied.evicted {
        gate.emit(EventKind::Evicted, Some(*key), None);
    }
    applied
}
