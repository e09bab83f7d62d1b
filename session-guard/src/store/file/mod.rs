//! The file store: a [`SessionMap`], and a thread that copies its changes to a redb file.

mod database;
mod disk;
mod journal;

use super::{
    Backend, Batch, Committed, Cursor, Page, Saved, SessionMap, StoreFuture, Stored, Wanted,
};
use crate::base::error::{Problem, StoreError};
use crate::base::log;
use crate::base::time::Now;
use crate::base::wait::BoxFuture;
use crate::session::{Handle, Record, Touch};
use journal::Journal;
use std::path::Path;

pub(crate) struct FileStore {
    map: SessionMap,
    journal: Journal,
}

impl FileStore {
    /// Fills `map` from the file.
    pub(super) fn open(path: &Path, map: SessionMap) -> Result<Self, Problem> {
        let with_path =
            |problem: Problem| problem.reworded(|text| format!("{}: {text}", path.display()));
        let (database, dropped) = database::open(path, &map).map_err(with_path)?;
        let journal = Journal::start(database, map.clone(), dropped)
            .map_err(|error| with_path(Problem::from_cause(error)))?;
        Ok(Self { map, journal })
    }

    #[inline]
    pub(super) fn map(&self) -> &SessionMap {
        &self.map
    }

    /// For a session whose times have been moved in the map. The file gets them within a second.
    pub(super) fn write_later(&self, handle: Handle) {
        self.journal.note(handle);
    }

    /// Waits until every change so far is on disk.
    pub(super) async fn sync(&self) -> Result<(), StoreError> {
        self.journal.sync().await
    }

    /// Answers once the change is on disk.
    async fn synced<T>(&self, change: StoreFuture<'_, T>) -> Result<T, StoreError> {
        let outcome = change.await?;
        self.journal.sync().await?;
        Ok(outcome)
    }

    fn save(&self, old: Option<&Stored>, new: Record, now: Now) -> StoreFuture<'_, Option<Saved>> {
        let login_of = |record: &Record| record.session().map(|session| session.login);
        let is_vital = match old {
            Some(old) => login_of(&new) != login_of(&old.record),
            None => !matches!(new, Record::Marker(_)),
        };
        // Some libraries extend their cookie on every response, which must not wait for the disk.
        let must_wait = is_vital || old.is_some_and(|old| !new.only_prolongs(&old.record));
        let saved = self.map.save(old, new, now);
        Box::pin(async move {
            if must_wait && let Err(error) = self.journal.sync().await {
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

impl Backend for FileStore {
    fn read<'a>(&'a self, wanted: Wanted<'a>) -> StoreFuture<'a, Vec<Stored>> {
        self.map.read(wanted)
    }

    fn scan(&self, cursor: Cursor) -> StoreFuture<'_, Page> {
        self.map.scan(cursor)
    }

    fn commit<'a>(&'a self, batch: Batch<'a>, now: Now) -> StoreFuture<'a, Committed> {
        Box::pin(batch.step_by_step(self, move |old, new| self.save(old, new, now)))
    }

    fn remove<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<u64>> {
        Box::pin(self.synced(Backend::remove(&self.map, handles)))
    }

    fn clear<'a>(&'a self, namespace: &'a str) -> StoreFuture<'a, ()> {
        Box::pin(self.synced(self.map.clear(namespace)))
    }

    fn touch(&self, handle: Handle, touch: Touch) -> Option<BoxFuture<'static, ()>> {
        self.map.touch(handle, touch);
        if !touch.is_minor() {
            self.journal.note(handle);
        }
        None
    }
}
