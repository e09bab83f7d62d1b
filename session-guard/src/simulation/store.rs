//! A store across a network: each call waits on its way there, and again on its way back.

use super::schedule::Schedule;
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::session::{Handle, Session, Touch};
use crate::store::{Changes, Saved, SessionMap, Store, StoreFuture, Stored};
use std::sync::Arc;

pub(super) struct Remote {
    pub(super) map: SessionMap,
    pub(super) schedule: Arc<Schedule>,
}

impl Remote {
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
}

impl Store for Remote {
    fn local(&self) -> Option<&SessionMap> {
        None
    }

    /// As if every push arrived at once.
    fn report_to(&self, changes: &Arc<Changes>) {
        self.map.report_to(changes);
    }

    fn find<'a>(&'a self, digests: &'a [Digest]) -> StoreFuture<'a, Vec<Stored>> {
        self.call(|map| map.find(digests))
    }

    fn of_user(&self, user: Digest) -> StoreFuture<'_, Vec<Stored>> {
        self.call(move |map| map.of_user(user))
    }

    fn load(&self, handle: Handle) -> StoreFuture<'_, Option<Stored>> {
        self.call(move |map| map.load(handle))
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
        self.call(move |map| map.replace(old, new, now))
    }

    fn remove_all<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<u64>> {
        self.call(|map| map.remove_all(handles))
    }

    fn clear<'a>(&'a self, cookie: &'a str) -> StoreFuture<'a, ()> {
        self.call(|map| map.clear(cookie))
    }

    fn touch(&self, handle: Handle, touch: Touch) {
        if touch.is_worth_a_write() {
            self.map.touch(handle, touch);
        }
    }
}
