//! The store on a Redis cluster, spread over all its nodes.

mod keys;
mod link;

use super::node::{self, TIMEOUT};
use super::url::Url;
use super::{user_index, value_indexes};
use crate::base::error::StoreError;
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::base::wait::BoxFuture;
use crate::session::{Handle, Session, Touch};
use crate::store::pushes::Pushes;
use crate::store::remote::{BATCH, BATCH_TIMEOUT, Background};
use crate::store::{Cache, Peers, Saved, Store, StoreFuture, Stored};
use keys::Keys;
use link::Link;
use redis::RedisResult;
use std::sync::Arc;
use std::time::Duration;

/// The layout of the keys. A new one needs a migration from the old.
const LAYOUT: &str = "c1";

pub(super) struct ClusterStore {
    keys: Arc<Keys>,
    background: Background,
}

impl ClusterStore {
    pub(super) fn open(url: &Url, cookie: &str) -> Result<Self, String> {
        let base = format!("{}:{LAYOUT}:{cookie}:", url.prefix);
        let keys = Keys { link: Arc::new(Link::new(url, &base)?), base };
        Ok(Self { keys: Arc::new(keys), background: node::background(url)? })
    }

    fn call<T: Send + 'static, F: Future<Output = RedisResult<T>> + Send + 'static>(
        &self,
        timeout: Duration,
        work: impl FnOnce(Arc<Keys>) -> F,
    ) -> StoreFuture<'static, T> {
        self.background.run(self.keys.link.clone().within(timeout, work(self.keys.clone())))
    }

    fn write(
        &self,
        old: Option<Session>,
        new: Session,
        now: Now,
    ) -> StoreFuture<'static, Option<Saved>> {
        // Renewing the indexes of thousands of values takes longer.
        let timeout = if new.values.iter().len() > 32 { BATCH_TIMEOUT } else { TIMEOUT };
        self.call(timeout, async move |keys| keys.write(old, new, now).await)
    }
}

impl Store for ClusterStore {
    fn carry(&self, cache: Arc<Cache>) -> Option<Arc<dyn Peers>> {
        Some(Pushes::start(cache, self.keys.link.clone(), &self.background))
    }

    fn find<'a>(&'a self, digests: &'a [Digest]) -> StoreFuture<'a, Vec<Stored>> {
        let names = value_indexes(digests);
        self.call(TIMEOUT, async move |keys| keys.find(names).await)
    }

    fn of_user(&self, user: Digest) -> StoreFuture<'_, Vec<Stored>> {
        self.call(BATCH_TIMEOUT, async move |keys| keys.find(vec![user_index(user)]).await)
    }

    fn load(&self, handle: Handle) -> StoreFuture<'_, Option<Stored>> {
        self.call(TIMEOUT, async move |keys| Ok(keys.load(vec![handle.key]).await?.pop()))
    }

    fn load_all<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<Stored>> {
        let wanted = handles.iter().map(|handle| handle.key).collect();
        self.call(TIMEOUT, async move |keys| keys.load(wanted).await)
    }

    fn insert(&self, session: Session, now: Now) -> StoreFuture<'_, Saved> {
        let saved = self.write(None, session, now);
        Box::pin(async move { saved.await?.ok_or_else(StoreError::same_key) })
    }

    fn replace<'a>(
        &'a self,
        old: &'a Stored,
        new: Session,
        now: Now,
    ) -> StoreFuture<'a, Option<Saved>> {
        self.write(Some(old.session.clone()), new, now)
    }

    fn remove_all<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<u64>> {
        Box::pin(async move {
            let mut removed = Vec::new();
            for some in handles.chunks(BATCH).map(<[Handle]>::to_vec) {
                removed.extend(
                    self.call(BATCH_TIMEOUT, async move |keys| keys.remove(some).await).await?,
                );
            }
            Ok(removed)
        })
    }

    fn clear<'a>(&'a self, _cookie: &'a str) -> StoreFuture<'a, ()> {
        self.call(TIMEOUT, async move |keys| keys.clear().await)
    }

    fn touch(&self, handle: Handle, touch: Touch) -> Option<BoxFuture<'static, ()>> {
        let keys = self.keys.clone();
        let call = async move { keys.touch(handle, touch).await };
        Some(self.background.run_unwatched(self.keys.link.clone().within(BATCH_TIMEOUT, call)))
    }
}
