//! The in-memory store.
//!
//! A request reads only the [`Table`]. Changes take turns on one mutex, which also guards what only
//! they need: the order in which sessions expire or are evicted, and the lists of each user's.

mod by_id;
mod crowds;
mod expiry;
mod groups;
mod rings;
mod store;
#[cfg(test)]
mod tests;
mod write;

use super::table::Table;
use super::{Listener, Stored};
use crate::base::clock::Clock;
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::session::Record;
use once_cell::sync::{Lazy, OnceCell};
use parking_lot::Mutex;
use std::fmt;
use std::sync::{Arc, Weak};
use write::Books;

/// Binds session IDs to their clients, in memory. Clones share their contents.
///
/// It holds digests, never an ID. Expired sessions are dropped a few at a time as others are
/// written, so it needs no thread and no runtime.
///
/// ```
/// # use session_guard::SessionMap;
/// # use std::net::IpAddr;
/// let (map, home) = (SessionMap::new(), IpAddr::from([192, 0, 2, 10]));
/// map.put("abc", home);
/// assert_eq!(map.get("abc"), Some(home));
/// assert!(map.remove("abc"));
/// ```
#[derive(Clone)]
pub struct SessionMap(Arc<Inner>);

struct Inner {
    table: Table,
    books: Mutex<Books>,
    clock: OnceCell<Clock>,
}

impl SessionMap {
    /// An empty map, for a guard that shall not share the global one.
    #[must_use]
    pub fn new() -> Self {
        Self(Arc::new(Inner {
            table: Table::new(),
            books: Mutex::default(),
            clock: OnceCell::new(),
        }))
    }

    /// The process-wide map, which guards use unless they are told otherwise.
    ///
    /// If [`#[on_init]`](crate::on_init) has opened another store instead, `put`, `get` and `remove`
    /// go there, and block until it answers. A failure is then a
    /// [`StoreFault`](crate::EventKind::StoreFault) event, and `get` and `remove` find nothing.
    #[must_use]
    pub fn global() -> &'static Self {
        static GLOBAL: Lazy<SessionMap> = Lazy::new(SessionMap::new);
        &GLOBAL
    }

    /// The number of live sessions in memory. It looks at each, so it suits a test or a status page.
    #[must_use]
    pub fn len(&self) -> usize {
        let now = self.now();
        let slots = self.writer().books.slots;
        let is_live = |slot: &u32| {
            self.0.table.read().at(*slot).is_some_and(|held| held.record.is_worth_keeping(now))
        };
        (0..slots).filter(is_live).count()
    }

    /// Whether no session is live.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Makes `put`, `get` and `len` tell the time as the guard on this map does.
    pub(crate) fn follow(&self, clock: Option<&Clock>) {
        if let Some(clock) = clock {
            self.0.clock.get_or_init(|| clock.clone());
        }
    }

    /// From now on, and for as long as it lives, `listener` hears of each change once it is made.
    pub(crate) fn tell(&self, listener: Weak<dyn Listener>) {
        self.writer().books.listeners.push(listener);
    }

    pub(crate) fn limit(&self, capacity: usize) {
        self.writer().books.capacity = capacity;
    }

    /// Puts back a session from a file. Returns the keys of those that made room for it.
    #[cfg(feature = "file")]
    pub(crate) fn restore(&self, record: Record, now: Now) -> Vec<u64> {
        self.writer().restore(record, now).evicted
    }

    /// What has been written or dropped since the last call. The first call starts the record.
    #[cfg(feature = "file")]
    pub(crate) fn take_changes(&self) -> Vec<crate::session::Handle> {
        self.writer().books.changed.replace(Vec::new()).unwrap_or_default()
    }

    pub(crate) fn now(&self) -> Now {
        Now::read(self.0.clock.get())
    }

    #[cfg(test)]
    pub(crate) fn peek<T>(
        &self,
        handle: crate::session::Handle,
        read: impl FnOnce(&Record) -> T,
    ) -> Option<T> {
        self.table().peek(handle, read)
    }

    #[inline]
    pub(super) fn table(&self) -> &Table {
        &self.0.table
    }

    fn having(&self, digests: &[Digest]) -> Vec<Stored> {
        let records = self.0.table.read();
        let mut found = Vec::<Stored>::new();
        for (handle, held) in digests.iter().flat_map(|digest| records.having(*digest)) {
            if found.iter().all(|stored| stored.handle != handle) {
                found.push(Stored::copy(handle.slot, &held.record));
            }
        }
        found
    }
}

impl Default for SessionMap {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for SessionMap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SessionMap").finish_non_exhaustive()
    }
}
