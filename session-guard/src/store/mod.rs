//! Where sessions are kept. A store knows no rule: it finds, keeps and expires records.

mod batch;
#[cfg(feature = "file")]
mod file;
mod memory;
mod open;
#[cfg(feature = "postgres")]
mod postgres;
#[cfg(any(feature = "postgres", feature = "redis-no-provider"))]
mod pushes;
#[cfg(any(feature = "file", feature = "postgres", feature = "redis-no-provider"))]
pub(crate) mod record;
#[cfg(feature = "redis-no-provider")]
mod redis;
#[cfg(any(feature = "postgres", feature = "redis-no-provider"))]
mod remote;
mod shared;
mod table;
pub(crate) mod touch;

pub(crate) use batch::{Batch, Committed, Write};
pub use memory::SessionMap;
pub(crate) use memory::{StandIn, stand_in};
pub(crate) use open::{Opener, open, open_once};
pub(crate) use shared::{Cache, Changed, Peers, Shared};
pub(crate) use table::Table;

use crate::base::error::StoreError;
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::base::wait::BoxFuture;
use crate::session::{Handle, Head, Session, Stored, Touch};
use std::sync::Arc;

pub(crate) type StoreFuture<'a, T> = BoxFuture<'a, Result<T, StoreError>>;

/// Which records to read.
#[derive(Clone, Copy)]
pub(crate) enum Wanted<'a> {
    /// Those that have any of these digests.
    Having(&'a [Digest]),
    OfUser(Digest),
    /// As far as they are still there.
    These(&'a [Handle]),
}

/// How far a walk over all records has come, in the store's own terms. It starts empty.
pub(crate) type Cursor = Vec<u64>;

/// Some records, perhaps none, and where to go on if there may be more.
pub(crate) type Page = (Vec<Stored>, Option<Cursor>);

#[derive(Debug, Default)]
pub(crate) struct Saved {
    /// The most sessions that share a value which this write added.
    pub(crate) sharers: usize,
    /// The keys of the sessions that made room for it.
    pub(crate) evicted: Vec<u64>,
}

/// Hears that a session has changed or gone. It must not call the store.
pub(crate) trait Listener: Send + Sync {
    fn changed(&self, key: u64);
}

/// Each call is atomic. What is handed out may be past its `due`: the caller compares.
pub(crate) trait Store: Send + Sync {
    /// The map that has all the sessions, unless they are across a network.
    fn local(&self) -> Option<&SessionMap> {
        None
    }

    /// The sessions that can be read without waiting: that map's, or the copies in `store_cache`.
    fn table(&self) -> Option<&Arc<Table>> {
        self.local().map(SessionMap::table)
    }

    /// Whether other servers' changes reach the [table](Self::table). If not, it is only for an outage.
    fn is_table_current(&self) -> bool {
        true
    }

    /// For a store across a network: starts keeping `cache` up to date with the other servers' changes.
    fn carry(&self, _cache: Arc<Cache>) -> Option<Arc<dyn Peers>> {
        None
    }

    fn read<'a>(&'a self, wanted: Wanted<'a>) -> StoreFuture<'a, Vec<Stored>>;

    fn find<'a>(&'a self, digests: &'a [Digest]) -> StoreFuture<'a, Vec<Stored>> {
        self.read(Wanted::Having(digests))
    }

    fn load(&self, handle: Handle) -> StoreFuture<'_, Option<Stored>> {
        Box::pin(async move { Ok(self.read(Wanted::These(&[handle])).await?.pop()) })
    }

    /// What an open stream needs to know of these sessions, as far as they are still there.
    fn heads<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<Head>> {
        let found = self.read(Wanted::These(handles));
        Box::pin(async move {
            Ok(found.await?.iter().filter_map(|it| Some(it.record.session()?.head())).collect())
        })
    }

    /// Whether it can serve requests now.
    fn health(&self) -> StoreFuture<'_, ()> {
        Box::pin(async move { self.find(&[Digest::from_bytes([0; 16])]).await.map(drop) })
    }

    /// What an operator should mend, although the store works.
    #[cfg(feature = "cli")]
    fn advice(&self) -> StoreFuture<'_, Vec<String>> {
        Box::pin(async { Ok(Vec::new()) })
    }

    /// A walk finds every record that is there all the while, and may find one twice.
    fn scan(&self, cursor: Cursor) -> StoreFuture<'_, Page>;

    /// All that one change needs, in its order: in one round trip, or else [`Batch::step_by_step`].
    fn commit<'a>(&'a self, batch: Batch<'a>, now: Now) -> StoreFuture<'a, Committed>;

    /// The keys of those that were still there.
    fn remove<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<u64>>;

    /// Removes every session of the guard with this `namespace`.
    fn clear<'a>(&'a self, namespace: &'a str) -> StoreFuture<'a, ()>;

    /// Shows `rule` the session if it is in the [table](Self::table), where it may move the ends of
    /// values. Returns what `rule` does, or else `false`.
    fn prolong(&self, handle: Handle, rule: &dyn Fn(&Session) -> bool) -> bool {
        self.table().is_some_and(|table| {
            table.peek(handle, |record| record.session().is_some_and(rule)) == Some(true)
        })
    }

    /// No request waits for this, and it may be lost. Across a network it starts at once, and what is
    /// returned completes when it is over.
    fn touch(&self, handle: Handle, touch: Touch) -> Option<BoxFuture<'static, ()>>;
}

/// What to drop from `before`, and what to add then, to get `after`. Both may have repeats. A
/// session's lists lose items anywhere and gain them at the end, so this seldom names one twice.
fn differences<'a>(before: &[Digest], after: &'a [Digest]) -> (Vec<Digest>, &'a [Digest]) {
    let (mut dropped, mut added) = (Vec::new(), after);
    for digest in before {
        match added {
            [next, rest @ ..] if next == digest => added = rest,
            _ => dropped.push(*digest),
        }
    }
    (dropped, added)
}
