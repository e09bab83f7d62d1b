//! Storing what a rule decides, on any store.

mod queue;

pub(super) use queue::Queues;

use super::Gate;
use crate::base::error::StoreError;
use crate::base::event::{Cause, EventKind};
use crate::base::secret::{self, Digest};
use crate::base::time;
use crate::session::{
    Change, Effect, Handle, Marker, Outcome, Random, Record, Session, Stored, others,
};
use crate::store::{Batch, Committed, Write};
use crate::wire::sent::MAX_SCOPES;
use std::mem::take;
use std::net::IpAddr;
use std::sync::Arc;

/// A change is tried again only after another succeeded, so this many means a broken store.
const MAX_TRIES: usize = 256;

/// It is given the session as it is now, or `None` if that has ended. It may be run several times.
type Rule = Box<dyn Fn(Option<&Session>) -> Outcome + Send + Sync>;

#[derive(Default)]
pub(super) struct Applied {
    /// What is left of it once its change is stored.
    pub(super) outcome: Outcome,
    /// The session that it was about.
    pub(super) key: Option<u64>,
    /// That session's login, if it saved the session.
    pub(super) login: u64,
    /// The sessions that may be its [duplicates](Outcome::duplicate_ids).
    pub(super) found: Vec<Stored>,
    /// The sessions that made room for it.
    evicted: Vec<u64>,
}

pub(super) fn random() -> Random {
    let bits: [u8; 64] = secret::random();
    let [proof, offer, salt, enrolment] = std::array::from_fn(|part| bits.as_chunks().0[part]);
    Random { serial: time::serial(), proof, offer, salt, enrolment }
}

/// Stores an outcome that is about no existing session.
pub(super) async fn insert(gate: &Gate, mut outcome: Outcome) -> Result<Applied, StoreError> {
    let (key, login, write) = match take(&mut outcome.change) {
        Change::Save(session) => {
            (Some(session.key), session.login, Write::Insert((*session).into()))
        }
        _ => (None, 0, Write::Nothing),
    };
    let mut all = [Applied { outcome, key, login, ..Applied::default() }];
    if let Committed::Stale(_) = send(gate, write, &mut all).await? {
        return Err(StoreError::same_key());
    }
    Ok(announced(gate, take(&mut all[0])))
}

/// Applies `rule` to a session, atomically. `seen` spares reading it first, if it has not changed.
pub(super) async fn update(
    gate: &Arc<Gate>,
    handle: Handle,
    seen: Option<Arc<Stored>>,
    rule: impl Fn(Option<&Session>) -> Outcome + Send + Sync + 'static,
) -> Result<Applied, StoreError> {
    let applied = if gate.is_local {
        apply_all(gate, handle, None, &[Box::new(rule)]).await?.pop().unwrap_or_default()
    } else {
        queue::in_turn(gate, handle, seen, Box::new(rule)).await?
    };
    match applied.outcome.change {
        // The session had ended, and the rule starts another in its place.
        Change::Save(_) => insert(gate, applied.outcome).await,
        _ => Ok(announced(gate, applied)),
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
        let (mut saved, mut ended, mut all) = (None::<Box<Session>>, None, Vec::new());
        for rule in rules {
            let current = saved
                .as_deref()
                .or(old.as_ref().and_then(|it| it.record.session()))
                .filter(|_| ended.is_none());
            let mut outcome = rule(current);
            match take(&mut outcome.change) {
                Change::Save(session) if current.is_some() && session.key == handle.key => {
                    saved = Some(session);
                }
                Change::End(cause) if current.is_some() => ended = Some((all.len(), cause)),
                other => outcome.change = other,
            }
            let login = saved.as_ref().map_or(0, |it| it.login);
            all.push(Applied { outcome, key: Some(handle.key), login, ..Applied::default() });
        }
        let write = match (old.as_deref(), saved) {
            (Some(old), _) if ended.is_some() => Write::Remove { old, if_unchanged: is_guess },
            (Some(old), Some(new)) if Some(&*new) != old.record.session() => {
                Write::Replace(old, (*new).into())
            }
            (Some(old), _) if is_guess => Write::Confirm(old),
            _ => Write::Nothing,
        };
        let written = match &write {
            Write::Replace(old, new) if !gate.is_local => new.session().map(|new| Session {
                revision: old.record.revision().wrapping_add(1),
                ..new.clone()
            }),
            _ => None,
        };
        match send(gate, write, &mut all).await? {
            Committed::Stale(current) => (old, is_guess) = (current.map(Arc::from), false),
            Committed::Done { was_there, .. } => {
                if let Some((by, cause)) = ended.filter(|_| was_there) {
                    all[by].outcome.effects.insert(0, Effect::Emit(EventKind::Ended(cause)));
                }
                if let Some(session) = written {
                    gate.queues.remember(Stored { handle, record: Record::Session(session) });
                }
                return Ok(all);
            }
        }
    }
    Err(StoreError::new("a session kept changing while it was being written"))
}

/// One call to the store: `write`, the markers of `all` before it, and their look-ups after it.
async fn send(
    gate: &Gate,
    mut write: Write<'_>,
    all: &mut [Applied],
) -> Result<Committed, StoreError> {
    let then_find: Vec<Digest> =
        all.iter().flat_map(|it| it.outcome.duplicate_ids()).copied().collect();
    let markers = all.iter_mut().filter_map(|it| it.outcome.marker.take());
    let markers: Vec<_> =
        markers.map(|marker| Record::Marker(Marker { key: time::serial(), ..*marker })).collect();
    let new = match &mut write {
        Write::Nothing if markers.is_empty() && then_find.is_empty() => {
            return Ok(Committed::nothing());
        }
        Write::Insert(new) | Write::Replace(_, new) => {
            if let Record::Session(new) = &mut **new {
                new.compact();
                new.scopes.iter_mut().for_each(|scopes| gate.rules.scopes.share(scopes));
            }
            Some(&**new)
        }
        _ => None,
    };
    // The values that one response may have added, each with its record's key.
    let mut added = Vec::new();
    for record in markers.iter().chain(new) {
        added.extend(record.ids().rev().take(MAX_SCOPES).map(|id| (record.key(), id)));
    }
    let mut committed =
        gate.store.commit(Batch { markers, write, then_find: &then_find }, gate.now()).await?;
    if let Committed::Done { saved, found, .. } = &mut committed {
        for applied in all.iter_mut().filter(|it| !it.outcome.duplicate_ids().is_empty()) {
            applied.found.clone_from(found);
        }
        all[0].evicted = take(&mut saved.evicted);
        for (key, id) in added.into_iter().filter(|_| saved.sharers > others::MAX_SHARERS) {
            all[0].evicted.extend(drop_surplus(gate, key, id).await?);
        }
    }
    Ok(committed)
}

/// Drops records if too many now share `id` with the one that was `written`. Returns the sessions among them.
async fn drop_surplus(gate: &Gate, written: u64, id: Digest) -> Result<Vec<u64>, StoreError> {
    let (mut evicted, now) = (Vec::new(), gate.now());
    for stored in others::surplus(gate.store.find(&[id]).await?, written, now) {
        let removed = gate.store.remove(&[stored.handle]).await?;
        evicted.extend(removed.into_iter().filter(|_| stored.record.is_worth_keeping(now)));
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

/// Ends sessions, and counts those that were still there. `by` is the client that brought it about.
pub(super) async fn end(
    gate: &Gate,
    sessions: &[Stored],
    cause: Cause,
    by: Option<IpAddr>,
) -> Result<usize, StoreError> {
    if sessions.is_empty() {
        return Ok(0);
    }
    let handles: Vec<_> = sessions.iter().map(|it| it.handle).collect();
    let ended = gate.store.remove(&handles).await?;
    for key in &ended {
        gate.emit(EventKind::Ended(cause), Some(*key), by);
    }
    Ok(ended.len())
}

/// Ends those of the records that are this guard's sessions, and counts the live ones.
///
/// One that seems to have timed out goes too. Another server may still let it pass: that one may know of a
/// use that the store has not got, or have a longer `idle_timeout`.
pub(super) async fn revoke(
    gate: &Gate,
    mut found: Vec<Stored>,
    cause: Cause,
    by: Option<IpAddr>,
) -> Result<usize, StoreError> {
    let (config, now) = (gate.config(), gate.now());
    found.retain(|stored| {
        stored.record.session().is_some_and(|it| it.belongs_to(config.name_in_store()))
    });
    let timed_out: Vec<Handle> = found
        .iter()
        .filter(|stored| !stored.record.session().is_some_and(|it| it.is_live(config, now)))
        .map(|stored| stored.handle)
        .collect();
    others::oldest_first(&mut found, config, now);
    let ended = end(gate, &found, cause, by).await?;
    if !timed_out.is_empty() {
        gate.store.remove(&timed_out).await?;
    }
    Ok(ended)
}

/// Ends every session that goes by `id`.
pub(crate) async fn end_id(gate: &Gate, id: Digest) -> Result<(), StoreError> {
    let found = gate.store.find(&[id]).await?;
    revoke(gate, found, Cause::Logout, None).await.map(drop)
}
