//! The file store: a [`SessionMap`], and a thread that copies its changes to a redb file.

mod database;
mod disk;
mod journal;

use super::{Saved, SessionMap, Store, StoreFuture, Stored};
use crate::base::log;
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::base::wait::BoxFuture;
use crate::session::{Handle, Session, Stage, Touch};
use journal::Journal;
use std::path::Path;

pub(super) struct FileStore {
    map: SessionMap,
    journal: Journal,
}

impl FileStore {
    /// Fills `map` from the file.
    pub(super) fn open(path: &Path, map: SessionMap) -> Result<Self, String> {
        let described = |problem| format!("{}: {problem}", path.display());
        let (database, dropped) = database::open(path, &map).map_err(described)?;
        let journal = Journal::start(database, map.clone(), dropped)
            .map_err(|error| described(error.to_string()))?;
        Ok(Self { map, journal })
    }

    /// Answers once the change is on disk, if it must outlive a crash.
    fn saved<'a, T: Send + 'a>(
        &'a self,
        change: StoreFuture<'a, T>,
        must_last: bool,
    ) -> StoreFuture<'a, T> {
        Box::pin(async move {
            let outcome = change.await?;
            if must_last {
                self.journal.sync().await?;
            }
            Ok(outcome)
        })
    }
}

impl Store for FileStore {
    fn local(&self) -> Option<&SessionMap> {
        Some(&self.map)
    }

    fn find<'a>(&'a self, digests: &'a [Digest]) -> StoreFuture<'a, Vec<Stored>> {
        self.map.find(digests)
    }

    fn of_user(&self, user: Digest) -> StoreFuture<'_, Vec<Stored>> {
        self.map.of_user(user)
    }

    fn load(&self, handle: Handle) -> StoreFuture<'_, Option<Stored>> {
        self.map.load(handle)
    }

    fn insert(&self, session: Session, now: Now) -> StoreFuture<'_, Saved> {
        let is_session = session.stage != Stage::Marker;
        self.saved(self.map.insert(session, now), is_session)
    }

    fn replace<'a>(
        &'a self,
        old: &'a Stored,
        new: Session,
        now: Now,
    ) -> StoreFuture<'a, Option<Saved>> {
        // Some libraries extend their cookie on every response, which must not wait for the disk.
        let (must_last, is_login) =
            (!new.only_prolongs(&old.session), new.login != old.session.login);
        let saved = self.map.replace(old, new, now);
        if is_login {
            return self.saved(saved, true);
        }
        Box::pin(async move {
            let saved = saved.await?;
            // It holds in memory, and is written when the disk recovers. Until then the page must be served.
            if must_last && let Err(error) = self.journal.sync().await {
                log::store_fault(&error);
            }
            Ok(saved)
        })
    }

    fn remove_all<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<u64>> {
        self.saved(self.map.remove_all(handles), true)
    }

    fn clear<'a>(&'a self, cookie: &'a str) -> StoreFuture<'a, ()> {
        self.saved(self.map.clear(cookie), true)
    }

    fn prolong(&self, handle: Handle, rule: &dyn Fn(&Session) -> bool) -> bool {
        let is_prolonged = self.map.prolong(handle, rule);
        is_prolonged.then(|| self.journal.note(handle));
        is_prolonged
    }

    fn touch(&self, handle: Handle, touch: Touch) -> Option<BoxFuture<'static, ()>> {
        self.map.touch(handle, touch);
        if !touch.is_minor() {
            self.journal.note(handle);
        }
        None
    }
}
