//! A store across a network: each call waits on its way there, and again on its way back.

use super::schedule::Schedule;
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::base::wait::BoxFuture;
use crate::session::{Handle, Session, Stored, Touch};
use crate::store::{Cache, Changed, Listener, Peers, Saved, SessionMap, Store, StoreFuture};
use parking_lot::Mutex;
use std::collections::HashMap;
use std::sync::Arc;

pub(super) struct Remote {
    map: SessionMap,
    schedule: Arc<Schedule>,
    /// By key. A real one needs no slot, so a handle from the cache has the cache's.
    handles: Mutex<HashMap<u64, Handle>>,
}

impl Remote {
    pub(super) fn new(map: &SessionMap, schedule: &Arc<Schedule>) -> Self {
        Self { map: map.clone(), schedule: schedule.clone(), handles: Mutex::default() }
    }

    fn call<'a, T: Send + 'a>(
        &'a self,
        call: impl FnOnce(&'a SessionMap) -> StoreFuture<'a, T> + Send + 'a,
    ) -> StoreFuture<'a, T> {
        Box::pin(async move {
            self.schedule.pause(0).await;
            let answer = call(&self.map).await;
            self.schedule.pause(0).await;
            answer
        })
    }

    fn own(&self, handle: Handle) -> Handle {
        self.handles.lock().get(&handle.key).copied().unwrap_or(handle)
    }
}

impl Listener for Cache {
    fn changed(&self, key: u64) {
        self.forget(&Changed::Sessions(vec![key]));
    }
}

impl Store for Remote {
    /// As if every push arrived at once.
    fn carry(&self, cache: Arc<Cache>) -> Option<Arc<dyn Peers>> {
        self.map.tell(Arc::downgrade(&cache) as _);
        cache.set_connected(true);
        None
    }

    fn find<'a>(&'a self, digests: &'a [Digest]) -> StoreFuture<'a, Vec<Stored>> {
        Box::pin(async move {
            let found = self.call(|map| map.find(digests)).await?;
            self.handles.lock().extend(found.iter().map(|it| (it.handle.key, it.handle)));
            Ok(found)
        })
    }

    fn of_user(&self, user: Digest) -> StoreFuture<'_, Vec<Stored>> {
        self.call(move |map| map.of_user(user))
    }

    fn load(&self, handle: Handle) -> StoreFuture<'_, Option<Stored>> {
        self.call(move |map| map.load(self.own(handle)))
    }

    fn insert(&self, session: Session, now: Now) -> StoreFuture<'_, Saved> {
        self.call(move |map| map.insert(session, now))
    }

    fn replace<'a>(
        &'a self,
        old: &'a Stored,
        new: Session,
        now: Now,
    ) -> StoreFuture<'a, Option<Saved>> {
        let old = Stored { handle: self.own(old.handle), session: old.session.clone() };
        self.call(move |map| Box::pin(async move { map.replace(&old, new, now).await }))
    }

    fn remove_all<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<u64>> {
        let handles: Vec<_> = handles.iter().map(|it| self.own(*it)).collect();
        self.call(move |map| Box::pin(async move { map.remove_all(&handles).await }))
    }

    fn clear<'a>(&'a self, cookie: &'a str) -> StoreFuture<'a, ()> {
        self.call(|map| map.clear(cookie))
    }

    fn touch(&self, handle: Handle, touch: Touch) -> Option<BoxFuture<'static, ()>> {
        let (map, schedule, handle) = (self.map.clone(), self.schedule.clone(), self.own(handle));
        Some(Box::pin(async move {
            schedule.pause(0).await;
            map.peek(handle, |session| touch.apply_to(session));
            schedule.pause(0).await;
        }))
    }
}
