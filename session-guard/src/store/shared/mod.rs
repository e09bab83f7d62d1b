//! A store across a network, as one of its servers uses it. A session's use is written only now and then.
//! Under `store_cache`, reads leave copies, and changes are pushed to the other servers.

mod cache;
#[cfg(test)]
mod tests;
mod touches;

pub(crate) use cache::{Cache, Changed};

use super::{
    Backend, Batch, Committed, Cursor, Networked, Page, StoreFuture, Table, Wanted, Write, touch,
};
use crate::base::clock::Clock;
use crate::base::time::Now;
use crate::base::wait::BoxFuture;
use crate::session::{Handle, Record, Stored, Touch};
use crate::settings::Settings;
use std::sync::Arc;
use std::time::Instant;
use touches::Touches;

/// The other servers of the store.
pub(crate) trait Peers: Send + Sync {
    fn tell(&self, changed: &Changed);

    /// Completes when what they were to be told has gone out, or has failed to.
    fn told(&self) -> BoxFuture<'_, ()>;
}

pub(crate) struct Shared {
    backend: Arc<dyn Networked>,
    cache: Option<Arc<Cache>>,
    peers: Option<Arc<dyn Peers>>,
    touches: Touches,
}

/// Removes the copies of what has changed, here and on the other servers, when it is dropped. A change that
/// fails or is cancelled may still have been made, so that has to happen however the change ends.
struct Invalidation<'a>(&'a Shared, Changed);

impl Drop for Invalidation<'_> {
    fn drop(&mut self) {
        let Self(shared, changed) = self;
        if let Some(cache) = &shared.cache {
            cache.forget(changed);
        }
        if let Some(peers) = &shared.peers {
            peers.tell(changed);
        }
    }
}

impl Shared {
    pub(super) fn new(
        backend: Arc<dyn Networked>,
        settings: &Settings,
        clock: Option<&Clock>,
    ) -> Self {
        let cache = settings
            .store_cache
            .map(|life| Arc::new(Cache::new(life, settings.capacity, clock.cloned())));
        let peers = cache.clone().and_then(|cache| backend.carry(cache));
        Self { backend, cache, peers, touches: Touches::default() }
    }

    pub(super) fn networked(&self) -> &dyn Networked {
        &*self.backend
    }

    /// `None` without `store_cache`.
    #[inline]
    pub(super) fn copies(&self) -> Option<&Table> {
        Some(&self.cache.as_ref()?.table)
    }

    /// Whether the other servers' changes reach the copies. If not, those are good only for an outage.
    #[inline]
    pub(super) fn are_copies_current(&self) -> bool {
        self.cache.as_ref().is_some_and(|cache| cache.is_connected())
    }

    pub(super) fn peek_at_copy<T>(&self, handle: Handle, read: impl Fn(&Record) -> T) -> Option<T> {
        self.cache.as_ref()?.peek(handle, read)
    }

    /// Runs `change`, and then drops the copies of what it has `changed`, here and on the other
    /// servers.
    fn changing<'a, T: 'a>(
        &'a self,
        changed: Changed,
        change: StoreFuture<'a, T>,
    ) -> StoreFuture<'a, T> {
        let invalidation = Invalidation(self, changed);
        Box::pin(async move {
            let outcome = change.await;
            drop(invalidation);
            outcome
        })
    }

    /// As [`Self::changing`], but also waits until the push has gone out. A process may exit as
    /// soon as it has answered a logout, and the other servers would then keep their copies.
    fn ending<'a, T: Send + 'a>(
        &'a self,
        changed: Changed,
        change: StoreFuture<'a, T>,
    ) -> StoreFuture<'a, T> {
        let change = self.changing(changed, change);
        Box::pin(async move {
            let outcome = change.await?;
            if let Some(peers) = &self.peers {
                peers.told().await;
            }
            Ok(outcome)
        })
    }
}

impl Backend for Shared {
    fn read<'a>(&'a self, wanted: Wanted<'a>) -> StoreFuture<'a, Vec<Stored>> {
        let cache = self.cache.as_ref().map(|cache| (cache, cache.begin()));
        let began = Instant::now();
        let found = self.backend.read(wanted);
        Box::pin(async move {
            let found = found.await?;
            self.touches.add_overtaken(&found, began);
            match (cache, wanted) {
                (Some((cache, since)), Wanted::Having(digests)) => {
                    cache.fill(since, &cache.keys_having(digests), &found);
                }
                (Some((cache, since)), Wanted::These([one])) => {
                    cache.fill(since, &[one.key], &found);
                }
                _ => {}
            }
            Ok(found)
        })
    }

    fn scan(&self, cursor: Cursor) -> StoreFuture<'_, Page> {
        self.backend.scan(cursor)
    }

    fn commit<'a>(&'a self, batch: Batch<'a>, now: Now) -> StoreFuture<'a, Committed> {
        let login_of = |record: &Record| record.session().map(|session| session.login);
        let (old, cuts_off) = match &batch.write {
            Write::Replace(old, new) => (*old, login_of(new) != login_of(&old.record)),
            Write::Remove { old, .. } => (*old, true),
            _ => return self.backend.commit(batch, now),
        };
        let changed = Changed::Sessions(vec![old.handle.key]);
        let change = self.backend.commit(batch, now);
        if cuts_off { self.ending(changed, change) } else { self.changing(changed, change) }
    }

    fn remove<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<u64>> {
        let keys = handles.iter().map(|handle| handle.key).collect();
        self.ending(Changed::Sessions(keys), self.backend.remove(handles))
    }

    fn clear<'a>(&'a self, namespace: &'a str) -> StoreFuture<'a, ()> {
        self.ending(Changed::All, self.backend.clear(namespace))
    }

    fn touch(&self, handle: Handle, touch: Touch) -> Option<BoxFuture<'static, ()>> {
        if touch.is_worth_a_write() {
            self.peek_at_copy(handle, |copy| touch::apply(touch, copy));
            self.touches.send(self.backend.clone(), handle, touch);
        }
        None
    }
}
