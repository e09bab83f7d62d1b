//! `session-guard copy`.
//!
//! Sessions are copied in the order of their keys, which rise with time, and the target keeps a record of
//! how far that has come. So a session below that key which the target lacks has ended there, and is not
//! copied again.

use super::{Result, counted, say};
use crate::base::secret::{Digest, Purpose};
use crate::base::time::{self, Now, Seconds};
use crate::gate::Guard;
use crate::session::{Copied, Handle, Session, Stage, Stored, Value};
use crate::store::{Batch, Committed, StandIn, Store, Wanted, Write};
use futures_util::future::try_join_all;
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

const BATCH: usize = 250;

/// How long the target remembers a copy. After that, it counts as a store that is not empty.
const REMEMBERED: Seconds = 30 * 24 * 60 * 60;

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

/// The live sessions of `guard`, each with the time of its last use.
async fn sessions(
    guard: &Guard,
    progress: &mut Progress,
) -> Result<BTreeMap<u64, (Handle, Seconds)>> {
    let (mut all, mut cursor) = (BTreeMap::new(), Some(Vec::new()));
    while let Some(at) = cursor {
        let found;
        (found, cursor) = guard.0.store().scan(at).await?;
        let live = found.iter().filter(|it| is_live(&it.session, guard));
        all.extend(live.map(|it| (it.handle.key, (it.handle, it.session.seen.get()))));
        progress.show(format_args!("found {}", counted(all.len())));
    }
    Ok(all)
}

fn is_live(session: &Session, guard: &Guard) -> bool {
    session.is_live(guard.0.config(), guard.0.now())
        && session.later().is_none_or(|it| it.copied.is_none())
}

async fn write(store: &dyn Store, old: Option<&Stored>, new: Session, now: Now) -> Result<bool> {
    let write = match old {
        Some(old) => Write::Replace(old, new.into()),
        None => Write::Insert(new.into()),
    };
    match store.commit(Batch::of(write), now).await? {
        Committed::Stale(_) if old.is_none() => {
            Err("the other store has another session with the same key".into())
        }
        committed => Ok(matches!(committed, Committed::Done { .. })),
    }
}

/// The record in which the target remembers a copy. It has no address, so it passes for nobody.
struct Ledger<'a> {
    target: &'a Guard,
    id: Digest,
}

impl Ledger<'_> {
    async fn read(&self) -> Result<Option<(Stored, Copied)>> {
        let found = self.target.0.store().find(&[self.id]).await?;
        Ok(found.into_iter().find_map(|it| it.session.later()?.copied.map(|copied| (it, copied))))
    }

    async fn note(&self, copied: Copied) -> Result<()> {
        let (old, now) = (self.read().await?.map(|it| it.0), self.target.0.now());
        let key = old.as_ref().map_or_else(time::serial, |it| it.handle.key);
        let mut new =
            Session::new(key, [Value::unseen(self.id, now)].into_iter().collect(), None, now);
        (new.login, new.stage, new.due) =
            (time::serial(), Stage::Established, now.plus(REMEMBERED).into());
        new.later_mut().copied = Some(copied);
        let is_written = write(self.target.0.store(), old.as_ref(), new, now).await?;
        if is_written { Ok(()) } else { Err("another copy to that store is running".into()) }
    }
}

pub(super) async fn run(source: &Guard, target: &Guard) -> Result<()> {
    let (from, to, progress) = (source.0.store(), target.0.store(), &mut Progress(Instant::now()));
    let ledger = Ledger {
        target,
        id: Digest::of(Purpose::Copy, source.0.config().name_in_store().as_bytes()),
    };
    let (earlier, present) =
        (ledger.read().await?.map(|it| it.1), sessions(target, progress).await?);
    if earlier.is_none() && !present.is_empty() {
        return Err(NOT_EMPTY.into());
    }
    let (earlier, wanted) = (earlier.unwrap_or_default(), sessions(source, progress).await?);

    // One that has been used in the target since lives on there, and has merely timed out here.
    let has_ended = |(key, (_, seen)): &(&u64, &(Handle, Seconds))| {
        *seen <= earlier.at && !wanted.contains_key(key)
    };
    let ended: Vec<_> =
        present.range(..=earlier.newest).filter(has_ended).map(|it| it.1.0).collect();
    to.remove(&ended).await?;

    let newest = wanted.last_key_value().map_or(0, |it| *it.0).max(earlier.newest);
    let handles: Vec<Handle> = wanted.values().map(|it| it.0).collect();
    let (mut state, mut copied, mut left) = (Copied { newest, ..earlier }, 0, 0);
    for (number, batch) in handles.chunks(BATCH).enumerate() {
        let known: Vec<_> = batch.iter().filter_map(|it| Some(present.get(&it.key)?.0)).collect();
        let (found, olds) =
            (from.read(Wanted::These(batch)).await?, to.read(Wanted::These(&known)).await?);
        let writes = found.into_iter().filter(|it| is_live(&it.session, source)).filter_map(
            |Stored { session, .. }| {
                let old = olds.iter().find(|it| it.handle.key == session.key);
                let has_ended_there = old.is_none() && session.key <= earlier.through;
                left += usize::from(has_ended_there);
                let is_news = old.is_none_or(|old| is_later(&session, &old.session));
                (is_news && !has_ended_there).then(|| write(to, old, session, target.0.now()))
            },
        );
        let writes: Vec<_> = writes.collect();
        if !writes.is_empty() {
            state.at = target.0.now().stamp;
            ledger.note(state).await?;
        }
        copied += try_join_all(writes).await?.into_iter().filter(|is_written| *is_written).count();
        state.through = batch.last().map_or(0, |it| it.key).max(state.through);
        progress.show(format_args!(
            "{} of {}",
            number * BATCH + batch.len(),
            counted(handles.len())
        ));
    }
    ledger.note(state).await?;
    say(format_args!("copied {} of {}", copied, counted(handles.len())))?;
    if left + ended.len() > 0 {
        say(format_args!(
            "since an earlier copy, {} had ended here and {left} there, and they stay ended",
            ended.len()
        ))?;
    }
    Ok(())
}

/// Each store counts its own revisions, so the times have to tell.
fn is_later(session: &Session, copy: &Session) -> bool {
    let rank =
        |it: &Session| (it.login, it.seen.get(), it.values.iter().map(|value| value.issued).max());
    let is_same =
        || Session { revision: copy.revision, stage: copy.stage, ..session.clone() } == *copy;
    rank(session) > rank(copy) || (rank(session) == rank(copy) && !is_same())
}
