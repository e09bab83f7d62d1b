//! A store across a network, as one of its servers uses it: a session's use is written only now
//! and then, and under `store_cache` reads leave copies and changes are pushed to the other servers.

mod cache;
#[cfg(test)]
mod tests;

pub(crate) use cache::{Cache, Changed};

use super::{Batch, Committed, Cursor, Page, Store, StoreFuture, Table, Wanted, Write};
use crate::base::clock::Clock;
use crate::base::time::Now;
use crate::base::wait::{self, BoxFuture};
use crate::session::{Handle, Head, Session, Stored, Touch};
use crate::settings::Settings;
use futures_channel::oneshot;
use parking_lot::Mutex;
use std::collections::VecDeque;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

/// How many of its latest touches a server keeps in mind.
const REMEMBERED: usize = 64;

/// The other servers of the store.
pub(crate) trait Peers: Send + Sync {
    fn tell(&self, changed: &Changed);

    /// Completes when what they were to be told has gone out, or has failed to.
    fn told(&self) -> BoxFuture<'_, ()>;
}

pub(crate) struct Shared {
    store: Arc<dyn Store>,
    cache: Option<Arc<Cache>>,
    peers: Option<Arc<dyn Peers>>,
    /// Oldest first. No request waits for a touch, so a look-up can overtake one. Each of a page's
    /// requests would then send it again, and a session in its last moments would seem to have ended.
    touches: Mutex<VecDeque<SentTouch>>,
}

struct SentTouch {
    key: u64,
    touch: Touch,
    /// Completes once the store has it. The session's next touch waits for that, to keep the order.
    written: Option<oneshot::Receiver<()>>,
    /// When the store took it, or failed to.
    ended: Arc<OnceLock<Instant>>,
}

impl SentTouch {
    /// Whether a look-up that `began` then may have got to the store first. If not, the store's answer stands.
    /// Were a refused touch to count, this server alone would keep alive a session that has timed out.
    fn may_be_overtaken(&self, began: Instant) -> bool {
        self.ended.get().is_none_or(|ended| *ended >= began)
    }
}

impl Shared {
    pub(crate) fn new(store: Arc<dyn Store>, settings: &Settings, clock: Option<&Clock>) -> Self {
        let cache = settings
            .store_cache
            .map(|life| Arc::new(Cache::new(life, settings.capacity, clock.cloned())));
        let peers = cache.clone().and_then(|cache| store.carry(cache));
        Self { store, cache, peers, touches: Mutex::default() }
    }

    /// The others are told however `change` ends, since one that fails or is dropped may have been made.
    fn changing<'a, T: 'a>(
        &'a self,
        changed: Changed,
        change: StoreFuture<'a, T>,
    ) -> StoreFuture<'a, T> {
        struct AtEnd<'a>(&'a Shared, Changed);
        impl Drop for AtEnd<'_> {
            fn drop(&mut self) {
                self.0.cache.as_ref().inspect(|cache| cache.forget(&self.1));
                self.0.peers.as_ref().inspect(|peers| peers.tell(&self.1));
            }
        }
        let at_end = AtEnd(self, changed);
        Box::pin(async move {
            let _at_end = at_end;
            change.await
        })
    }

    /// `changing`, which also waits for the push. A process may exit as soon as it has answered a logout.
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

impl Store for Shared {
    fn table(&self) -> Option<&Arc<Table>> {
        Some(&self.cache.as_ref()?.table)
    }

    fn is_table_current(&self) -> bool {
        self.cache.as_ref().is_some_and(|cache| cache.is_connected())
    }

    fn read<'a>(&'a self, wanted: Wanted<'a>) -> StoreFuture<'a, Vec<Stored>> {
        let cache = self.cache.as_ref().map(|cache| (cache, cache.begin()));
        let began = Instant::now();
        let found = self.store.read(wanted);
        Box::pin(async move {
            let found = found.await?;
            // The store may not have these touches yet.
            for sent in self.touches.lock().iter().filter(|sent| sent.may_be_overtaken(began)) {
                let own = found.iter().find(|it| it.handle.key == sent.key);
                own.map(|it| super::touch::apply(sent.touch, &it.record));
            }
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

    fn heads<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<Head>> {
        self.store.heads(handles)
    }

    fn health(&self) -> StoreFuture<'_, ()> {
        self.store.health()
    }

    #[cfg(feature = "cli")]
    fn advice(&self) -> StoreFuture<'_, Vec<String>> {
        self.store.advice()
    }

    fn scan(&self, cursor: Cursor) -> StoreFuture<'_, Page> {
        self.store.scan(cursor)
    }

    fn remove<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<u64>> {
        let keys = handles.iter().map(|it| it.key).collect();
        self.ending(Changed::Sessions(keys), self.store.remove(handles))
    }

    fn commit<'a>(&'a self, batch: Batch<'a>, now: Now) -> StoreFuture<'a, Committed> {
        let (Write::Replace(old, _) | Write::Remove { old, .. }) = batch.write else {
            return self.store.commit(batch, now);
        };
        let cuts_off = !matches!(&batch.write, Write::Replace(_, new) if new.session().map(|it| it.login) == old.record.session().map(|it| it.login));
        let (changed, change) =
            (Changed::Sessions(vec![old.handle.key]), self.store.commit(batch, now));
        if cuts_off { self.ending(changed, change) } else { self.changing(changed, change) }
    }

    fn clear<'a>(&'a self, namespace: &'a str) -> StoreFuture<'a, ()> {
        self.ending(Changed::All, self.store.clear(namespace))
    }

    fn prolong(&self, handle: Handle, rule: &dyn Fn(&Session) -> bool) -> bool {
        self.cache.as_ref().is_some_and(|cache| {
            cache.peek(handle, |record| record.session().is_some_and(rule)) == Some(true)
        })
    }

    fn touch(&self, handle: Handle, touch: Touch) -> Option<BoxFuture<'static, ()>> {
        if !touch.is_worth_a_write() {
            return None;
        }
        self.cache
            .as_ref()
            .map(|cache| cache.peek(handle, |copy| super::touch::apply(touch, copy)));
        let (store, (done, written), mut touches) =
            (self.store.clone(), oneshot::channel(), self.touches.lock());
        let earlier =
            touches.iter_mut().rfind(|it| it.key == handle.key).and_then(|it| it.written.take());
        if touches.len() == REMEMBERED {
            touches.pop_front();
        }
        let ended = Arc::new(OnceLock::new());
        touches.push_back(SentTouch {
            key: handle.key,
            touch,
            written: Some(written),
            ended: ended.clone(),
        });
        drop(touches);
        wait::detach(async move {
            if let Some(earlier) = earlier {
                let _ = earlier.await;
            }
            if let Some(write) = store.touch(handle, touch) {
                write.await;
            }
            ended.get_or_init(Instant::now);
            drop(done);
        });
        None
    }
}
