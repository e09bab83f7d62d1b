//! The file store: a [`SessionMap`], and a thread that copies its changes to a redb file.

mod database;
mod deadline;
mod disk;
mod endings;
mod journal;

use super::{
    Backend, Batch, Committed, Cursor, Page, Saved, SessionMap, StoreFuture, Stored, Wanted,
};
use crate::base::error::{Problem, StoreError};
use crate::base::log;
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::base::wait::BoxFuture;
use crate::session::{Handle, Record, Touch};
use endings::{Ending, Endings};
use journal::Journal;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

pub(crate) struct FileStore {
    path: PathBuf,
    map: SessionMap,
    journal: Journal,
    endings: Endings,
}

impl FileStore {
    /// Fills `map` from the file.
    pub(super) fn open(path: &Path, map: SessionMap) -> Result<Self, Problem> {
        let with_path =
            |problem: Problem| problem.reworded(|text| format!("{}: {text}", path.display()));
        let (database, dropped) = database::open(path, &map).map_err(with_path)?;
        let journal = Journal::start(database, map.clone(), dropped)
            .map_err(|error| with_path(Problem::from_cause(error)))?;
        let path = path.canonicalize().map_err(|error| with_path(Problem::from_cause(error)))?;
        Ok(Self { path, map, journal, endings: Endings::default() })
    }

    /// The file's absolute path, with all links resolved.
    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    #[inline]
    pub(super) fn map(&self) -> &SessionMap {
        &self.map
    }

    /// For a session whose times have been moved in the map. The file gets them within a second.
    pub(super) fn write_later(&self, handle: Handle) {
        self.journal.note(handle);
    }

    /// Whether a crash would bring back an ID that has ended.
    #[inline]
    pub(super) fn has_unsaved_endings(&self) -> bool {
        self.endings.has_any()
    }

    /// Waits until every change so far is on disk.
    pub(super) async fn sync(&self) -> Result<(), StoreError> {
        let mark = self.endings.mark();
        self.journal.sync().await?;
        self.endings.forget_up_to(mark);
        Ok(())
    }

    /// Answers once the change is on disk.
    async fn synced<T>(&self, change: StoreFuture<'_, T>) -> Result<T, StoreError> {
        let outcome = change.await?;
        self.sync().await?;
        Ok(outcome)
    }

    fn lacks_any_of(&self, handles: &[Handle]) -> bool {
        handles.iter().any(|handle| self.map.table().peek(*handle, |_| ()).is_none())
    }

    fn save(&self, old: Option<&Stored>, new: Record, now: Now) -> StoreFuture<'_, Option<Saved>> {
        let ended = old.map(|old| ended_ids(&old.record, &new, now)).unwrap_or_default();
        let is_vital = match old {
            Some(old) => is_login(&old.record, &new) || !ended.is_empty(),
            None => !matches!(new, Record::Marker(_)),
        };
        // Some libraries extend their cookie on every response, which must not wait for the disk.
        let must_wait = is_vital || old.is_some_and(|old| !new.only_prolongs(&old.record));
        let save = || self.map.save(old, new, now);
        let saved =
            if ended.is_empty() { save() } else { self.endings.note(Ending::Of(ended), save) };
        Box::pin(async move {
            if must_wait && let Err(error) = self.sync().await {
                if is_vital {
                    return Err(error);
                }
                // The change holds in memory, and is written when the disk recovers. So the page is served.
                log::store_fault(&error);
            }
            Ok(saved)
        })
    }
}

fn is_login(old: &Record, new: &Record) -> bool {
    let login_of = |record: &Record| record.session().map(|session| session.login);
    login_of(new) != login_of(old)
}

/// The IDs that a login ends, or a response that deletes a cookie and issues nothing. A response that does issue
/// an ID may push an old one out, but no client relies on that.
fn ended_ids(old: &Record, new: &Record, now: Now) -> HashSet<Digest> {
    let live_ids = |record: &Record| -> HashSet<Digest> {
        record.session().into_iter().flat_map(|session| session.values.live_ids(now)).collect()
    };
    let before = live_ids(old);
    let after = live_ids(new);
    if is_login(old, new) || after.is_subset(&before) { &before - &after } else { HashSet::new() }
}

impl Backend for FileStore {
    fn read<'a>(&'a self, wanted: Wanted<'a>) -> StoreFuture<'a, Vec<Stored>> {
        // The map is read first. If that misses an ID which has just ended, its ending is noted by then.
        let found = self.map.read(wanted);
        match wanted {
            Wanted::Having(ids) if self.endings.include_any_of(ids) => Box::pin(self.synced(found)),
            // A logout that finds its session gone would take that for success.
            Wanted::These(handles) if self.lacks_any_of(handles) && self.endings.has_any() => {
                Box::pin(self.synced(found))
            }
            _ => found,
        }
    }

    fn scan(&self, cursor: Cursor) -> StoreFuture<'_, Page> {
        self.map.scan(cursor)
    }

    fn commit<'a>(&'a self, batch: Batch<'a>, now: Now) -> StoreFuture<'a, Committed> {
        Box::pin(batch.step_by_step(self, move |old, new| self.save(old, new, now)))
    }

    fn remove<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<u64>> {
        let ids_of = |handle: &Handle| {
            self.map.table().peek(*handle, |record| record.ids().collect::<Vec<_>>())
        };
        let ending = Ending::Of(handles.iter().filter_map(ids_of).flatten().collect());
        Box::pin(self.synced(self.endings.note(ending, || Backend::remove(&self.map, handles))))
    }

    fn clear<'a>(&'a self, namespace: &'a str) -> StoreFuture<'a, ()> {
        Box::pin(self.synced(self.endings.note(Ending::Everybody, || self.map.clear(namespace))))
    }

    fn touch(&self, handle: Handle, touch: Touch) -> Option<BoxFuture<'static, ()>> {
        self.map.touch(handle, touch);
        if !touch.is_minor() {
            self.journal.note(handle);
        }
        None
    }
}
