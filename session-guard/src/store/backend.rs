//! What each kind of store implements.

use super::{Batch, Cache, Committed, Peers};
use crate::base::error::StoreError;
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::base::wait::BoxFuture;
use crate::session::{Handle, Head, Stored, Touch};
use std::sync::Arc;

pub(crate) type StoreFuture<'a, T> = BoxFuture<'a, Result<T, StoreError>>;

/// Each call is atomic. A record that is handed out may be past its `due`, so the caller compares.
pub(crate) trait Backend: Send + Sync {
    fn read<'a>(&'a self, wanted: Wanted<'a>) -> StoreFuture<'a, Vec<Stored>>;

    /// One page of a walk over all records. The walk finds every record that is there all the while, and
    /// may find one twice.
    fn scan(&self, cursor: Cursor) -> StoreFuture<'_, Page>;

    /// Does all of `batch` in its order: in one round trip, or else by [`Batch::step_by_step`].
    fn commit<'a>(&'a self, batch: Batch<'a>, now: Now) -> StoreFuture<'a, Committed>;

    /// Removes these records. Returns the keys of those that were still there.
    fn remove<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<u64>>;

    /// Removes every session of the guard with this `namespace`.
    fn clear<'a>(&'a self, namespace: &'a str) -> StoreFuture<'a, ()>;

    /// Records a session's use. No request waits for this, and it may be lost. Across a network it starts
    /// at once, and the future that is returned completes when it is over.
    fn touch(&self, handle: Handle, touch: Touch) -> Option<BoxFuture<'static, ()>>;
}

/// What a backend adds if it is across a network, where other servers use it too.
pub(crate) trait Networked: Backend {
    /// Starts keeping `cache` up to date with the other servers' changes, and returns how to tell them of ours.
    fn carry(&self, cache: Arc<Cache>) -> Option<Arc<dyn Peers>>;

    /// The [`Head`] of each of these sessions, which tells an open stream whether to go on. One
    /// that has gone is left out.
    fn heads<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<Head>>;

    /// Whether calls have to wait so long for their turn that no further request should join them.
    fn is_overloaded(&self) -> bool {
        false
    }

    /// Whether it can serve requests now.
    fn health(&self) -> StoreFuture<'_, ()> {
        const NOBODY: [u8; 16] = [0; 16];
        Box::pin(
            async move { self.read(Wanted::Having(&[Digest::from_bytes(NOBODY)])).await.map(drop) },
        )
    }

    /// How much room the records take, if it can tell.
    fn bytes(&self) -> StoreFuture<'_, Option<u64>> {
        Box::pin(async { Ok(None) })
    }

    /// Where it is, without any password. Two URLs that differ only in how they connect give the same text.
    #[cfg(feature = "cli")]
    fn place(&self) -> String {
        String::new()
    }

    /// The URL's `pool_size` and `timeout`, as they are in force.
    #[cfg(feature = "cli")]
    fn limits(&self) -> String {
        String::new()
    }

    /// What an operator should mend, although the store works.
    #[cfg(feature = "cli")]
    fn advice(&self) -> StoreFuture<'_, Vec<String>> {
        Box::pin(async { Ok(Vec::new()) })
    }
}

impl dyn Backend + '_ {
    pub(crate) fn find<'a>(&'a self, digests: &'a [Digest]) -> StoreFuture<'a, Vec<Stored>> {
        self.read(Wanted::Having(digests))
    }

    pub(crate) async fn load(&self, handle: Handle) -> Result<Option<Stored>, StoreError> {
        Ok(self.read(Wanted::These(&[handle])).await?.pop())
    }
}

/// Which records to read.
#[derive(Clone, Copy)]
pub(crate) enum Wanted<'a> {
    /// Those that have any of these digests, none of which is a tag.
    Having(&'a [Digest]),
    Tagged(Digest),
    OfUser(Digest),
    /// The records with these handles. One that has gone is left out.
    These(&'a [Handle]),
}

/// How far a walk over all records has come, in the backend's own terms. It starts empty.
pub(crate) type Cursor = Vec<u64>;

/// Some records, perhaps none, and where to go on if there may be more.
pub(crate) type Page = (Vec<Stored>, Option<Cursor>);

#[derive(Debug, Default)]
pub(crate) struct Saved {
    /// Of the values that this write added, take the one that the most records have. This is their
    /// number. Tags do not count.
    pub(crate) sharers: usize,
    /// The keys of the sessions that made room for it.
    pub(crate) evicted: Vec<u64>,
}

/// Hears that a session has changed or gone. It must not call the store.
pub(crate) trait Listener: Send + Sync {
    fn changed(&self, key: u64);
}
