//! The one front of every backend. It alone knows whether the records are in this process, across a
//! network, or copied into `store_cache`.

mod at_hand;
mod queue;
mod scopes;
mod sharers;
mod update;
mod watch;

pub(crate) use at_hand::AtHand;
pub(crate) use update::{Applied, Proposal};
pub(crate) use watch::Ended;

use super::{Backend, Opened, SessionMap, Shared, Table, Wanted, touch};
use crate::base::clock::Clock;
use crate::base::error::StoreError;
use crate::base::secret::{Digest, Hashing};
use crate::base::time::Now;
use crate::session::{Handle, Record, Repetition, Session, Stored, Timeouts, Touch};
use crate::settings::Settings;
use queue::Queues;
use scopes::SharedScopes;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};
use watch::Watcher;

/// The store of one guard.
pub(crate) struct Store {
    opened: Opened,
    hashing: Hashing,
    timeouts: Timeouts,
    clock: Option<Clock>,
    /// Hears of the faults that no caller is told of.
    on_fault: Box<dyn Fn(StoreError) + Send + Sync>,
    queues: Queues,
    scopes: SharedScopes,
    watcher: Arc<Watcher>,
    /// The second in which [`find_sparingly`](Self::find_sparingly) last went across a network.
    last_spared_find: AtomicU32,
}

/// A session as one request has read it. It can spare that request a second round trip.
pub(crate) struct Snapshot {
    stored: Arc<Stored>,
    taken: Instant,
}

impl Snapshot {
    /// For a record that has just been read.
    pub(crate) fn of(stored: Stored) -> Self {
        Self { stored: Arc::new(stored), taken: Instant::now() }
    }

    pub(crate) fn session(&self) -> Option<&Session> {
        self.stored.record.session()
    }

    pub(crate) fn age(&self) -> Duration {
        self.taken.elapsed()
    }
}

impl Store {
    pub(crate) fn new(
        opened: Opened,
        settings: &Settings,
        clock: Option<Clock>,
        on_fault: impl Fn(StoreError) + Send + Sync + 'static,
    ) -> Arc<Self> {
        let store = Self {
            opened,
            hashing: settings.hashing(),
            timeouts: Timeouts::of(settings),
            clock,
            on_fault: Box::new(on_fault),
            queues: Queues::default(),
            scopes: SharedScopes::default(),
            watcher: Arc::default(),
            last_spared_find: AtomicU32::new(0),
        };
        if let Some(map) = store.map() {
            map.tell(Arc::downgrade(&store.watcher) as _);
        }
        Arc::new(store)
    }

    /// For what works on records rather than on requests, such as `session-guard copy`.
    pub(crate) fn backend(&self) -> &dyn Backend {
        match &self.opened {
            Opened::Memory(map) => map,
            #[cfg(feature = "file")]
            Opened::File(file) => &**file,
            Opened::Shared(shared) => &**shared,
        }
    }

    /// The map that has all the records, unless they are across a network.
    #[inline]
    fn map(&self) -> Option<&SessionMap> {
        match &self.opened {
            Opened::Memory(map) => Some(map),
            #[cfg(feature = "file")]
            Opened::File(file) => Some(file.map()),
            Opened::Shared(_) => None,
        }
    }

    /// `None` if all the records are in this process.
    #[inline]
    pub(in crate::store) fn shared(&self) -> Option<&Shared> {
        if let Opened::Shared(shared) = &self.opened { Some(shared) } else { None }
    }

    /// The records that can be read without waiting: all of them, or the copies in `store_cache`.
    #[inline]
    fn table(&self) -> Option<&Table> {
        self.map().map(SessionMap::table).or_else(|| self.shared()?.copies())
    }

    pub(in crate::store) fn hashing(&self) -> Hashing {
        self.hashing
    }

    pub(in crate::store) fn now(&self) -> Now {
        Now::read(self.clock.as_ref())
    }

    pub(in crate::store) fn report(&self, fault: StoreError) {
        (self.on_fault)(fault);
    }

    /// Whether a session's stored last use may lag behind the real one, by up to a minute.
    pub(crate) fn records_use_lazily(&self) -> bool {
        self.shared().is_some()
    }

    /// Whether a call can fail at all. In memory, none can.
    #[inline]
    pub(crate) fn can_fail(&self) -> bool {
        !matches!(self.opened, Opened::Memory(_))
    }

    /// Fails at once if the store is overloaded. It comes before a request's look-up, and before a new session
    /// without a named user. So the store's time goes to the requests that have passed, such as a logout whose
    /// handler has run.
    pub(crate) fn admit_request(&self) -> Result<(), StoreError> {
        let is_overloaded = self.shared().is_some_and(|shared| shared.networked().is_overloaded());
        if is_overloaded { Err(StoreError::overloaded()) } else { Ok(()) }
    }

    /// The records that have any of `digests`.
    pub(crate) async fn find(&self, digests: &[Digest]) -> Result<Vec<Stored>, StoreError> {
        if digests.is_empty() { Ok(Vec::new()) } else { self.backend().find(digests).await }
    }

    /// `find`, for what is only worth a warning. It finds nothing if the store fails, and goes across a
    /// network at most once a second.
    pub(crate) async fn find_sparingly(&self, digest: Digest) -> Vec<Stored> {
        let second = self.now().passed;
        if self.shared().is_some()
            && self.last_spared_find.swap(second, Ordering::Relaxed) == second
        {
            return Vec::new();
        }
        self.find(&[digest]).await.unwrap_or_default()
    }

    pub(crate) async fn of_user(&self, user: Digest) -> Result<Vec<Stored>, StoreError> {
        self.backend().read(Wanted::OfUser(user)).await
    }

    pub(crate) async fn tagged(&self, tag: Digest) -> Result<Vec<Stored>, StoreError> {
        self.backend().read(Wanted::Tagged(tag)).await
    }

    /// Shows `read` the session as it is now. `None` if it has gone. Where that takes a round trip, a
    /// `recent` snapshot of the same session is shown instead.
    pub(crate) async fn inspect<T>(
        &self,
        handle: Handle,
        recent: Option<&Snapshot>,
        read: impl FnOnce(&Session) -> T,
    ) -> Result<Option<T>, StoreError> {
        let read = |record: &Record| record.session().map(read);
        if let Some(map) = self.map() {
            return Ok(map.table().peek(handle, read).flatten());
        }
        if let Some(snapshot) = recent.filter(|snapshot| snapshot.stored.handle == handle) {
            return Ok(read(&snapshot.stored.record));
        }
        Ok(self.backend().load(handle).await?.and_then(|stored| read(&stored.record)))
    }

    /// Records a session's use, without waiting. The request's own `snapshot` gets it too, or the session
    /// might seem to time out while its handler runs.
    pub(crate) fn touch(&self, handle: Handle, touch: Touch, snapshot: Option<&Snapshot>) {
        self.backend().touch(handle, touch);
        if let Some(snapshot) = snapshot {
            touch::apply(touch, &snapshot.stored.record);
        }
    }

    /// Puts off the ends of the values that a response repeats, without a write. Returns `false` if the session
    /// cannot be read without waiting, or if the response turns out to do more than that.
    pub(crate) fn prolong(&self, handle: Handle, repetition: &Repetition) -> bool {
        let prolong = |record: &Record| {
            let session = record.session()?;
            let prolongation = repetition.prolongation(session, self.shared().is_some())?;
            touch::prolong(&prolongation, session);
            Some(())
        };
        let prolonged = match self.shared() {
            Some(shared) => shared.peek_at_copy(handle, prolong),
            None => self.table().and_then(|table| table.peek(handle, prolong)),
        };
        let is_prolonged = prolonged.flatten().is_some();
        #[cfg(feature = "file")]
        if is_prolonged && let Opened::File(file) = &self.opened {
            file.write_later(handle);
        }
        is_prolonged
    }

    /// Returns the keys of those that were still there.
    pub(crate) async fn remove(&self, handles: &[Handle]) -> Result<Vec<u64>, StoreError> {
        if handles.is_empty() { Ok(Vec::new()) } else { self.backend().remove(handles).await }
    }

    /// `remove`, for a caller who is going to say that these sessions have ended, and that there are no others. An
    /// earlier call may have removed some from memory, and then failed to write that down.
    pub(crate) async fn end(&self, handles: &[Handle]) -> Result<Vec<u64>, StoreError> {
        if handles.is_empty() && self.has_unsaved_endings() {
            self.health().await?;
        }
        self.remove(handles).await
    }

    #[inline]
    fn has_unsaved_endings(&self) -> bool {
        #[cfg(feature = "file")]
        if let Opened::File(file) = &self.opened {
            return file.has_unsaved_endings();
        }
        false
    }

    /// Removes every session of the guard with this `namespace`.
    pub(crate) async fn clear(&self, namespace: &str) -> Result<(), StoreError> {
        self.backend().clear(namespace).await
    }

    /// Whether it can serve requests now.
    pub(crate) async fn health(&self) -> Result<(), StoreError> {
        match &self.opened {
            Opened::Memory(_) => Ok(()),
            #[cfg(feature = "file")]
            Opened::File(file) => file.sync().await,
            Opened::Shared(shared) => shared.networked().health().await,
        }
    }

    /// The file that has the records, if one does. Its path is from the root, and through no link.
    pub(crate) fn file(&self) -> Option<&std::path::Path> {
        #[cfg(feature = "file")]
        if let Opened::File(file) = &self.opened {
            return Some(file.path());
        }
        None
    }

    /// How much room the records take, if the store can tell.
    pub(crate) async fn bytes(&self) -> Result<Option<u64>, StoreError> {
        match self.shared() {
            Some(shared) => shared.networked().bytes().await,
            None => Ok(self.file().and_then(|file| Some(file.metadata().ok()?.len()))),
        }
    }

    /// Where it is, without any password.
    #[cfg(feature = "cli")]
    pub(crate) fn place(&self) -> String {
        match &self.opened {
            Opened::Memory(_) => "memory".into(),
            Opened::File(file) => format!("file:{}", file.path().display()),
            Opened::Shared(shared) => shared.networked().place(),
        }
    }

    /// A shared store's `pool_size` and `timeout`.
    #[cfg(feature = "cli")]
    pub(crate) fn limits(&self) -> Option<String> {
        Some(self.shared()?.networked().limits())
    }

    /// What an operator should mend, although the store works.
    #[cfg(feature = "cli")]
    pub(crate) async fn advice(&self) -> Result<Vec<String>, StoreError> {
        match self.shared() {
            Some(shared) => shared.networked().advice().await,
            None => Ok(Vec::new()),
        }
    }

    /// Whether other servers' changes reach `store_cache`. `None` if there is no such cache.
    #[cfg(feature = "cli")]
    pub(crate) fn hears_pushes(&self) -> Option<bool> {
        let shared = self.shared()?;
        shared.copies().map(|_| shared.are_copies_current())
    }

    /// From now on `SessionMap::global()` works on this store, unless this is in memory itself. An operator
    /// who sets `store` would otherwise turn the application's calls of `remove` into nothing.
    pub(crate) fn stand_in_for_global_map(self: &Arc<Self>) {
        let is_elsewhere = !matches!(self.opened, Opened::Memory(_));
        SessionMap::redirect_global(is_elsewhere.then(|| self.clone()));
    }
}
