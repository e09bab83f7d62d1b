//! A store across a network. On a schedule, each call waits on its way there, and again on its way back.

use super::schedule::Schedule;
use crate::base::error::StoreError;
use crate::base::time::Now;
use crate::base::wait::BoxFuture;
use crate::session::{Handle, Head, Stored, Touch};
use crate::store::{
    Backend, Batch, Cache, Changed, Committed, Cursor, Listener, Networked, Page, Peers,
    SessionMap, StoreFuture, Wanted,
};
use parking_lot::Mutex;
use std::collections::HashMap;
use std::future::ready;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Health {
    #[default]
    Well,
    /// It reads and removes, but refuses every other write, as a Redis without room does.
    Full,
    Down,
}

pub(super) struct Remote {
    map: SessionMap,
    schedule: Option<Arc<Schedule>>,
    health: Arc<Mutex<Health>>,
    /// By key. A real one needs no slot, so a handle from the cache has the cache's.
    handles: Mutex<HashMap<u64, Handle>>,
}

async fn pause(schedule: Option<&Arc<Schedule>>) {
    if let Some(schedule) = schedule {
        schedule.pause(0).await;
    }
}

impl Remote {
    pub(super) fn new(map: &SessionMap, schedule: &Arc<Schedule>) -> Self {
        Self { schedule: Some(schedule.clone()), ..Self::without_delay(map, &Arc::default()) }
    }

    /// One that answers at once, as its `health` allows.
    pub(super) fn without_delay(map: &SessionMap, health: &Arc<Mutex<Health>>) -> Self {
        Self { map: map.clone(), schedule: None, health: health.clone(), handles: Mutex::default() }
    }

    fn call<'a, T: Send + 'a>(
        &'a self,
        call: impl FnOnce(&'a SessionMap) -> StoreFuture<'a, T> + Send + 'a,
    ) -> StoreFuture<'a, T> {
        Box::pin(async move {
            if *self.health.lock() == Health::Down {
                return Err(StoreError::new("it is down"));
            }
            pause(self.schedule.as_ref()).await;
            let answer = call(&self.map).await;
            pause(self.schedule.as_ref()).await;
            answer
        })
    }

    fn own(&self, handle: Handle) -> Handle {
        self.handles.lock().get(&handle.key).copied().unwrap_or(handle)
    }

    fn all_own(&self, handles: &[Handle]) -> Vec<Handle> {
        handles.iter().map(|it| self.own(*it)).collect()
    }
}

impl Listener for Cache {
    fn changed(&self, key: u64) {
        self.forget(&Changed::Sessions(vec![key]));
    }
}

impl Backend for Remote {
    fn read<'a>(&'a self, wanted: Wanted<'a>) -> StoreFuture<'a, Vec<Stored>> {
        self.call(move |map| {
            Box::pin(async move {
                let found = match wanted {
                    Wanted::These(handles) => map.read(Wanted::These(&self.all_own(handles))).await,
                    wanted => map.read(wanted).await,
                }?;
                self.handles.lock().extend(found.iter().map(|it| (it.handle.key, it.handle)));
                Ok(found)
            })
        })
    }

    fn commit<'a>(&'a self, batch: Batch<'a>, now: Now) -> StoreFuture<'a, Committed> {
        Box::pin(batch.step_by_step(self, move |old, new| {
            if *self.health.lock() == Health::Full {
                return Box::pin(ready(Err(StoreError::new("it is full"))));
            }
            let old = old.map(|it| Stored::copy(self.own(it.handle).slot, &it.record));
            self.call(move |map| Box::pin(ready(Ok(map.save(old.as_ref(), new, now)))))
        }))
    }

    fn remove<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<u64>> {
        let handles = self.all_own(handles);
        self.call(move |map| Box::pin(async move { Backend::remove(map, &handles).await }))
    }

    fn scan(&self, cursor: Cursor) -> StoreFuture<'_, Page> {
        self.call(|map| map.scan(cursor))
    }

    fn clear<'a>(&'a self, namespace: &'a str) -> StoreFuture<'a, ()> {
        self.call(|map| map.clear(namespace))
    }

    fn touch(&self, handle: Handle, touch: Touch) -> Option<BoxFuture<'static, ()>> {
        if *self.health.lock() != Health::Well {
            return None;
        }
        let (map, schedule, handle) = (self.map.clone(), self.schedule.clone(), self.own(handle));
        Some(Box::pin(async move {
            pause(schedule.as_ref()).await;
            map.peek(handle, |record| crate::store::touch::apply(touch, record));
            pause(schedule.as_ref()).await;
        }))
    }
}

impl Networked for Remote {
    /// As if every push arrived at once.
    fn carry(&self, cache: Arc<Cache>) -> Option<Arc<dyn Peers>> {
        self.map.tell(Arc::downgrade(&cache) as _);
        cache.set_connected(true);
        None
    }

    fn heads<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<Head>> {
        Box::pin(async move {
            let found = self.read(Wanted::These(handles)).await?;
            Ok(Stored::sessions(&found).map(|(_, session)| session.head()).collect())
        })
    }
}
