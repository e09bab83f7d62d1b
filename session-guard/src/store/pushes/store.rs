//! A shared store whose changes are all pushed.

use super::Pushes;
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::session::{Handle, Session, Touch};
use crate::store::{
    Batch, Changes, Committed, Saved, SessionMap, Store, StoreFuture, Stored, Write,
};
use std::sync::{Arc, OnceLock};

pub(crate) struct Pushing {
    store: Arc<dyn Store>,
    pushes: OnceLock<Arc<Pushes>>,
}

impl Pushing {
    pub(crate) fn new(store: Arc<dyn Store>) -> Self {
        Self { store, pushes: OnceLock::new() }
    }

    /// `keys` are pushed however `change` ends, since one that fails or is dropped may have been made.
    fn changing<'a, T: 'a>(
        &'a self,
        keys: Option<Vec<u64>>,
        change: StoreFuture<'a, T>,
    ) -> StoreFuture<'a, T> {
        struct AtEnd<'a>(&'a Pushing, Option<Vec<u64>>);
        impl Drop for AtEnd<'_> {
            fn drop(&mut self) {
                self.0.pushes.get().inspect(|pushes| pushes.announce(self.1.as_deref()));
            }
        }
        let at_end = AtEnd(self, keys);
        Box::pin(async move {
            let _at_end = at_end;
            change.await
        })
    }

    /// `changing`, which also waits for the push. A tool may exit as soon as it has ended sessions.
    fn ending<'a, T: Send + 'a>(
        &'a self,
        keys: Option<Vec<u64>>,
        change: StoreFuture<'a, T>,
    ) -> StoreFuture<'a, T> {
        let change = self.changing(keys, change);
        Box::pin(async move {
            let outcome = change.await?;
            if let Some(pushes) = self.pushes.get() {
                pushes.sent().await;
            }
            Ok(outcome)
        })
    }
}

impl Store for Pushing {
    fn local(&self) -> Option<&SessionMap> {
        None
    }

    fn report_to(&self, changes: &Arc<Changes>) {
        self.store
            .carry(self.pushes.get_or_init(|| Arc::new(Pushes::new(changes.clone()))).clone());
    }

    fn find<'a>(&'a self, digests: &'a [Digest]) -> StoreFuture<'a, Vec<Stored>> {
        self.store.find(digests)
    }

    fn of_user(&self, user: Digest) -> StoreFuture<'_, Vec<Stored>> {
        self.store.of_user(user)
    }

    fn load(&self, handle: Handle) -> StoreFuture<'_, Option<Stored>> {
        self.store.load(handle)
    }

    fn load_all<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<Stored>> {
        self.store.load_all(handles)
    }

    fn insert(&self, session: Session, now: Now) -> StoreFuture<'_, Saved> {
        self.store.insert(session, now)
    }

    fn replace<'a>(
        &'a self,
        old: &'a Stored,
        new: Session,
        now: Now,
    ) -> StoreFuture<'a, Option<Saved>> {
        self.changing(Some(vec![old.handle.key]), self.store.replace(old, new, now))
    }

    fn remove_all<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<u64>> {
        self.ending(Some(handles.iter().map(|it| it.key).collect()), self.store.remove_all(handles))
    }

    fn commit<'a>(&'a self, batch: Batch<'a>, now: Now) -> StoreFuture<'a, Committed> {
        let (Write::Replace(old, _) | Write::Remove { old, .. }) = batch.write else {
            return self.store.commit(batch, now);
        };
        self.changing(Some(vec![old.handle.key]), self.store.commit(batch, now))
    }

    fn clear<'a>(&'a self, cookie: &'a str) -> StoreFuture<'a, ()> {
        self.ending(None, self.store.clear(cookie))
    }

    fn touch(&self, handle: Handle, touch: Touch) {
        self.store.touch(handle, touch);
    }
}
