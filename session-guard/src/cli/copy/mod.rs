//! `session-guard copy`.
//!
//! The target keeps a [receipt](super::receipts) for each session that it has been given. If a
//! session has a receipt but is missing in the target, it has ended there and is not copied again.
//! If it is missing in the source, it has ended there, and its copy is removed.

use super::receipts::{self, Receipts};
use super::{Result, counted, say};
use crate::base::time::{Now, Seconds};
use crate::gate::Guard;
use crate::session::{Handle, Record, Session, Stored};
use crate::store::{Backend, Batch, Committed, Wanted, Write};
use futures_util::future::try_join_all;
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

const BATCH: usize = 250;

const NOT_EMPTY: &str = "the other store has sessions already, and some may have ended here since. \
    Copy into an empty one: a new file, another database or another `prefix`";

/// Says how far a long step has come, every two seconds.
struct Progress(Instant);

impl Progress {
    fn show(&mut self, text: std::fmt::Arguments) {
        if self.0.elapsed() > Duration::from_secs(2) {
            eprintln!("{text}");
            self.0 = Instant::now();
        }
    }
}

/// The live sessions of `guard`, each with the time of its last use, and its receipts.
async fn contents(
    guard: &Guard,
    progress: &mut Progress,
) -> Result<(BTreeMap<u64, (Handle, Seconds)>, Receipts)> {
    let mut all = BTreeMap::new();
    let mut receipts = Receipts::of(guard);
    let mut cursor = Some(Vec::new());
    while let Some(at) = cursor {
        let (found, next) = guard.0.store.backend().scan(at).await?;
        cursor = next;
        for stored in &found {
            receipts.learn(&stored.record);
        }
        for (handle, session) in live_among(&found, guard) {
            all.insert(handle.key, (handle, session.seen.get()));
        }
        progress.show(format_args!("found {}", counted(all.len())));
    }
    Ok((all, receipts))
}

pub(super) fn live_among<'a>(
    found: &'a [Stored],
    guard: &Guard,
) -> impl Iterator<Item = (Handle, &'a Session)> {
    Stored::sessions(found).filter(|(_, session)| session.is_live(guard.0.config(), guard.0.now()))
}

/// Stores `new`, in place of `old` if that is given. Returns `false` if `old` has changed
/// meanwhile.
pub(super) async fn write(
    store: &dyn Backend,
    old: Option<&Stored>,
    new: Record,
    now: Now,
) -> Result<bool> {
    let write = match old {
        Some(old) => Write::Replace(old, new.into()),
        None => Write::Insert(new.into()),
    };
    match store.commit(Batch { may_make_room: false, ..Batch::of(write) }, now).await? {
        Committed::Stale(_) if old.is_none() => Err("another copy to that store is running".into()),
        committed => Ok(matches!(committed, Committed::Done { .. })),
    }
}

pub(super) async fn run(source: &Guard, target: &Guard) -> Result<()> {
    let from = source.0.store.backend();
    let to = target.0.store.backend();
    let progress = &mut Progress(Instant::now());
    let (present, receipts) = contents(target, progress).await?;
    if receipts.is_empty() && !present.is_empty() {
        return Err(NOT_EMPTY.into());
    }
    let (wanted, _) = contents(source, progress).await?;

    // A session that is gone from the source is removed from the target too, unless it has been
    // used in the target since. Then it has merely timed out in the source, and lives on.
    let has_ended = |(handle, seen): &&(Handle, Seconds)| {
        !wanted.contains_key(&handle.key) && receipts.is_unused(handle.key, *seen)
    };
    let ended: Vec<_> = present.values().filter(has_ended).map(|(handle, _)| *handle).collect();
    to.remove(&ended).await?;

    let has_ended_there = |key| receipts.has_arrived(key) && !present.contains_key(&key);
    let handles: Vec<_> = wanted
        .values()
        .map(|(handle, _)| *handle)
        .filter(|handle| !has_ended_there(handle.key))
        .collect();
    let left = wanted.len() - handles.len();
    let mut copied = 0;
    for (number, batch) in handles.chunks(BATCH).enumerate() {
        let known: Vec<_> = batch
            .iter()
            .filter_map(|handle| present.get(&handle.key))
            .map(|(handle, _)| *handle)
            .collect();
        let found = from.read(Wanted::These(batch)).await?;
        let olds = to.read(Wanted::These(&known)).await?;
        let mut given = Vec::new();
        let mut writes = Vec::new();
        for (_, session) in live_among(&found, source) {
            let old = olds.iter().find(|old| old.handle.key == session.key);
            let is_first = !receipts.has_arrived(session.key);
            let is_news = old
                .and_then(|old| old.record.session())
                .map_or(is_first, |copy| is_later(session, copy));
            if is_first || is_news {
                given.push(receipts::line(session));
            }
            if is_news {
                writes.push(write(to, old, Record::Session(session.clone()), target.0.now()));
            }
        }
        let written = receipts.cover(given, try_join_all(writes)).await?;
        copied += written.into_iter().filter(|is_written| *is_written).count();
        let done = number * BATCH + batch.len();
        progress.show(format_args!("{done} of {}", counted(handles.len())));
    }
    say(format_args!("copied {} of {}", copied, counted(wanted.len())))?;
    if left + ended.len() > 0 {
        say(format_args!(
            "since an earlier copy, {} had ended here and {left} there, and they stay ended",
            ended.len()
        ))?;
    }
    Ok(())
}

/// Whether `session` should overwrite its `copy` in the target. Each store counts its own
/// revisions, so the login and the times decide. If those are equal and anything else differs, the
/// source wins.
fn is_later(session: &Session, copy: &Session) -> bool {
    let rank = |version: &Session| {
        let last_issued = version.values.iter().map(|value| value.issued).max();
        (version.login, version.seen.get(), last_issued)
    };
    let is_same = || {
        Session { revision: copy.revision, is_established: copy.is_established, ..session.clone() }
            == *copy
    };
    rank(session) > rank(copy) || (rank(session) == rank(copy) && !is_same())
}
