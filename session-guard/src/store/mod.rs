//! Where sessions are kept. A store knows no rule: it finds, keeps and expires records.

mod batch;
mod changes;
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
mod table;

pub(crate) use batch::{Batch, Committed, Write};
pub(crate) use changes::{Changes, Moment};
pub use memory::SessionMap;
pub(crate) use memory::{StandIn, stand_in};
pub(crate) use open::{Opener, open, open_once};

use crate::base::error::StoreError;
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::base::wait::BoxFuture;
use crate::session::{Handle, Session, Touch};
use std::sync::Arc;

pub(crate) type StoreFuture<'a, T> = BoxFuture<'a, Result<T, StoreError>>;

/// A session or a marker, as a store hands it out.
#[derive(Clone, Debug)]
pub(crate) struct Stored {
    pub(crate) handle: Handle,
    pub(crate) session: Session,
}

impl AsRef<Session> for Stored {
    fn as_ref(&self) -> &Session {
        &self.session
    }
}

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
    /// The map that answers every read, if there is one. The gate then waits for nothing.
    fn local(&self) -> Option<&SessionMap>;

    fn can_fail(&self) -> bool {
        true
    }

    /// From now on, `changes` hears of every change, and of whether that can be relied on.
    fn report_to(&self, changes: &Arc<Changes>) {
        if let Some(map) = self.local() {
            map.tell(Arc::downgrade(changes) as _);
            changes.set_complete(true);
        }
    }

    /// Starts sending and receiving `pushes`, if this is a shared store.
    #[cfg(any(feature = "postgres", feature = "redis-no-provider"))]
    fn carry(&self, _pushes: Arc<pushes::Pushes>) {}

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

    /// Nobody waits for this, and it may be lost.
    fn touch(&self, handle: Handle, touch: Touch);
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
