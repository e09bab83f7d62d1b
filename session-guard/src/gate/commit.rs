//! Storing what a rule decides, on any store.

use super::Gate;
use crate::base::error::StoreError;
use crate::base::event::{Cause, EventKind};
use crate::base::secret::{self, Digest};
use crate::base::time::{self, Now};
use crate::base::wait;
use crate::session::{Change, Effect, Fresh, Handle, Outcome, Session, others};
use crate::store::{Batch, Committed, Saved, Stored, Write};
use crate::wire::edits::Edits;
use crate::wire::sent::MAX_SCOPES;
use futures_channel::oneshot;
use parking_lot::Mutex;
use std::collections::hash_map::Entry;
use std::collections::{HashMap, VecDeque};
use std::net::IpAddr;
use std::sync::Arc;

/// A change is tried again only after another succeeded, so this many means a broken store.
const MAX_TRIES: usize = 256;

/// How many written sessions are kept in mind.
const REMEMBERED: usize = 32;

/// It is given the session as it is now, or `None` if that has ended. It may be run several times.
type Rule = Box<dyn Fn(Option<&Session>) -> Outcome + Send + Sync>;

/// What is left of an [`Outcome`] once its change is stored.
#[derive(Default)]
pub(super) struct Applied {
    pub(super) edits: Edits,
    pub(super) effects: Vec<Effect>,
    /// The rule saved or ended the session.
    pub(super) changed: bool,
    /// The sessions that go by the IDs in its [`Effect::EndDuplicates`].
    pub(super) namesakes: Vec<Stored>,
    evicted: Vec<u64>,
}

/// With a remote store. A page's requests would otherwise each write the session, and all but one
/// would have to start again.
#[derive(Default)]
pub(super) struct Queues {
    /// The rules that wait for their turn on a session, by its key.
    waiting: Mutex<HashMap<u64, Vec<Waiting>>>,
    /// What this server has written last, as the likeliest state of those sessions.
    written: Mutex<VecDeque<Arc<Stored>>>,
}

struct Waiting {
    rule: Rule,
    /// The session as the request found it.
    seen: Option<Arc<Stored>>,
    answer: oneshot::Sender<Result<Applied, StoreError>>,
}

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
    let mut all = [Applied { edits, effects, ..Applied::default() }];
    let write = if let Change::Save(session) = change {
        Write::Insert(shared(gate, session))
    } else {
        Write::Nothing
    };
    let markers = marker.into_iter().map(|marker| *marker).collect();
    store(gate, markers, write, &mut all, now).await?.or(Err(StoreError::same_key()))?;
    let [applied] = all;
    Ok(announced(gate, applied))
}

/// Applies `rule` to a session, atomically. `seen` spares reading it first, if it has not changed.
pub(super) async fn update(
    gate: &Arc<Gate>,
    handle: Handle,
    seen: Option<Arc<Stored>>,
    rule: impl Fn(Option<&Session>) -> Outcome + Send + Sync + 'static,
) -> Result<Applied, StoreError> {
    if gate.local.is_some() {
        let applied = apply_all(gate, handle, None, &[Box::new(rule)]).await?.pop();
        return Ok(announced(gate, applied.unwrap_or_default()));
    }
    let (answer, applied) = oneshot::channel();
    let is_first = {
        let mut queues = gate.queues.waiting.lock();
        let is_first = !queues.contains_key(&handle.key);
        queues.entry(handle.key).or_default().push(Waiting { rule: Box::new(rule), seen, answer });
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
    let take = || match gate.queues.waiting.lock().entry(handle.key) {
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
        let seen = waiting.iter().filter_map(|it| it.seen.clone());
        let known = gate
            .queues
            .written
            .lock()
            .iter()
            .cloned()
            .chain(seen)
            .filter(|it| it.handle.key == handle.key)
            .max_by_key(|it| it.session.revision);
        // Without a recent sighting, the times in what was written may be long out of date.
        let guess = known.filter(|_| waiting.iter().any(|it| it.seen.is_some()));
        let (rules, answers): (Vec<_>, Vec<_>) =
            waiting.into_iter().map(|it| (it.rule, it.answer)).unzip();
        let mut applied = apply_all(&gate, handle, guess, &rules).await.map(Vec::into_iter);
        for answer in answers {
            let own = applied.as_mut().map(|all| all.next().unwrap_or_default());
            let _ = answer.send(own.map_err(|error| error.clone()));
        }
    }
}

/// Runs each rule on what the one before left, and writes the result once.
async fn apply_all(
    gate: &Gate,
    handle: Handle,
    guess: Option<Arc<Stored>>,
    rules: &[Rule],
) -> Result<Vec<Applied>, StoreError> {
    let mut is_guess = guess.is_some();
    let mut old = if is_guess { guess } else { gate.store.load(handle).await?.map(Arc::new) };
    for _ in 0..MAX_TRIES {
        let (mut saved, mut ended, mut markers) = (None::<Box<Session>>, None, Vec::new());
        let mut all = Vec::with_capacity(rules.len());
        for rule in rules {
            let current =
                saved.as_deref().or(old.as_deref().map(AsRef::as_ref)).filter(|_| ended.is_none());
            let Outcome { marker, change, edits, effects } = rule(current);
            let changed = current.is_some() && !matches!(change, Change::None);
            match change {
                Change::Save(session) if changed => saved = Some(session),
                Change::End(cause) if changed => ended = Some((all.len(), cause)),
                _ => {}
            }
            markers.extend(marker.map(|marker| *marker));
            all.push(Applied { edits, effects, changed, ..Applied::default() });
        }
        let write = match (old.as_deref(), saved) {
            (Some(old), _) if ended.is_some() => Write::Remove { old, if_unchanged: is_guess },
            (Some(old), Some(new)) if *new != old.session => Write::Replace(old, shared(gate, new)),
            (Some(old), _) if is_guess => Write::Confirm(old),
            _ => Write::Nothing,
        };
        let next = match &write {
            Write::Replace(old, new) if gate.local.is_none() => Some(Stored {
                handle,
                session: Session {
                    revision: old.session.revision.wrapping_add(1),
                    ..Session::clone(new)
                },
            }),
            _ => None,
        };
        match store(gate, markers, write, &mut all, gate.now()).await? {
            Ok(was_there) => {
                if let Some((by, cause)) = ended.filter(|_| was_there) {
                    all[by].effects.insert(0, Effect::Emit(EventKind::Ended(cause)));
                }
                if let Some(next) = next {
                    let mut written = gate.queues.written.lock();
                    written.retain(|it| it.handle.key != handle.key);
                    written.truncate(REMEMBERED - 1);
                    written.push_front(Arc::new(next));
                }
                return Ok(all);
            }
            Err(current) => (old, is_guess) = (current.map(Arc::from), false),
        }
    }
    Err(StoreError::new("a session kept changing while it was being written"))
}

/// One call to the store. Says whether what was to be removed was there, or else gives the session
/// as it has meanwhile become.
async fn store(
    gate: &Gate,
    mut markers: Vec<Session>,
    write: Write<'_>,
    all: &mut [Applied],
    now: Now,
) -> Result<Result<bool, Option<Box<Stored>>>, StoreError> {
    let wanted = |applied: &Applied| {
        applied.effects.iter().find_map(|it| {
            if let Effect::EndDuplicates(ids, _) = it { Some(ids.clone()) } else { None }
        })
    };
    let then_find: Vec<Digest> = all.iter().filter_map(wanted).flatten().collect();
    if markers.is_empty() && then_find.is_empty() && matches!(write, Write::Nothing) {
        return Ok(Ok(false));
    }
    for marker in &mut markers {
        marker.key = time::serial();
    }
    let new =
        if let Write::Insert(new) | Write::Replace(_, new) = &write { Some(&**new) } else { None };
    // The values that one response may have added.
    let newest = |record: &Session| {
        record
            .values
            .iter()
            .rev()
            .take(MAX_SCOPES)
            .map(|value| (record.key, value.id))
            .collect::<Vec<_>>()
    };
    let added: Vec<_> = markers.iter().chain(new).flat_map(newest).collect();
    match gate.store.commit(Batch { markers, write, then_find: &then_find }, now).await? {
        Committed::Stale(current) => Ok(Err(current)),
        Committed::Done { saved, was_there, found } => {
            for applied in all.iter_mut().filter(|applied| wanted(applied).is_some()) {
                applied.namesakes.clone_from(&found);
            }
            all[0].evicted = tidy(gate, saved, added, now).await?;
            Ok(Ok(was_there))
        }
    }
}

/// Ends sessions, and counts those that were still there. `by` is the client that brought it about.
pub(crate) async fn end(
    gate: &Gate,
    handles: Vec<Handle>,
    cause: Cause,
    by: Option<IpAddr>,
) -> Result<usize, StoreError> {
    if handles.is_empty() {
        return Ok(0);
    }
    let ended = gate.store.remove_all(&handles).await?;
    for key in &ended {
        gate.emit(EventKind::Ended(cause), Some(*key), by);
    }
    Ok(ended.len())
}

/// Ends every session that goes by `id`.
pub(crate) async fn end_id(gate: &Gate, id: Digest) -> Result<(), StoreError> {
    let (found, now) = (find(gate, &[id]).await?, gate.now());
    let sessions = found.iter().filter(|stored| stored.session.is_session(now));
    end(gate, sessions.map(|stored| stored.handle).collect(), Cause::Logout, None).await.map(drop)
}

fn shared(gate: &Gate, mut session: Box<Session>) -> Box<Session> {
    if let Some(scopes) = &mut session.scopes {
        gate.share(scopes);
    }
    session
}

/// Drops records if too many now share a value. Returns the keys of all the sessions that the
/// write has cost.
async fn tidy(
    gate: &Gate,
    saved: Saved,
    added: Vec<(u64, Digest)>,
    now: Now,
) -> Result<Vec<u64>, StoreError> {
    let mut evicted = saved.evicted;
    for (key, id) in added.into_iter().filter(|_| saved.sharers > others::MAX_SHARERS) {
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
