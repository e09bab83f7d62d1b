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
use crate::session::{Handle, Session, Stored, Touch};
use std::sync::Arc;

pub(crate) type StoreFuture<'a, T> = BoxFuture<'a, Result<T, StoreError>>;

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

    fn can_fail(&self) -> bool {
        true
    }

    /// For a store across a network: starts keeping `cache` up to date with the other servers' changes.
    fn carry(&self, _cache: Arc<Cache>) -> Option<Arc<dyn Peers>> {
        None
    }

    /// The sessions that have any of `digests`.
    fn find<'a>(&'a self, digests: &'a [Digest]) -> StoreFuture<'a, Vec<Stored>>;

    fn of_user(&self, user: Digest) -> StoreFuture<'_, Vec<Stored>>;

    fn load(&self, handle: Handle) -> StoreFuture<'_, Option<Stored>>;

    /// Those of `handles` that are still there.
    fn load_all<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<Stored>> {
        Box::pin(async move {
            let mut found = Vec::new();
            for handle in handles {
                found.extend(self.load(*handle).await?);
            }
            Ok(found)
        })
    }

    fn insert(&self, session: Session, now: Now) -> StoreFuture<'_, Saved>;

    /// `None` if the session has changed or gone since `old` was read.
    fn replace<'a>(
        &'a self,
        old: &'a Stored,
        new: Session,
        now: Now,
    ) -> StoreFuture<'a, Option<Saved>>;

    /// The keys of those that were still there.
    fn remove_all<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<u64>>;

    /// `false` if it was already gone.
    fn remove(&self, handle: Handle) -> StoreFuture<'_, bool> {
        Box::pin(async move { Ok(!self.remove_all(&[handle]).await?.is_empty()) })
    }

    /// All that one change needs, in its order. A store that can do so makes it one round trip.
    fn commit<'a>(&'a self, batch: Batch<'a>, now: Now) -> StoreFuture<'a, Committed> {
        Box::pin(batch.step_by_step(self, now))
    }

    /// Removes every session of the guard for `cookie`.
    fn clear<'a>(&'a self, cookie: &'a str) -> StoreFuture<'a, ()>;

    /// Shows `rule` the session if it is in the [table](Self::table), where it may move the ends of
    /// values. Returns what `rule` does, or else `false`.
    fn prolong(&self, handle: Handle, rule: &dyn Fn(&Session) -> bool) -> bool {
        self.local().is_some_and(|map| map.peek(handle, rule) == Some(true))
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
