//! The store on a Redis cluster, spread over all its nodes.

mod keys;
mod link;

use super::node;
use super::room::Room;
use super::url::Url;
use super::{keys_of, user_index, value_indexes};
use crate::base::error::Problem;
use crate::base::time::Now;
use crate::base::wait::BoxFuture;
use crate::session::{Handle, Head, Record, Touch};
use crate::store::pushes::Pushes;
use crate::store::remote::{BATCH, Background};
use crate::store::turns::Patience;
use crate::store::{
    Backend, Batch, Cache, Committed, Cursor, Networked, Page, Peers, StoreFuture, Stored, Wanted,
};
use keys::Keys;
use link::Link;
use redis::RedisResult;
use std::sync::Arc;

/// The layout of the keys. A new one needs a migration from the old.
const LAYOUT: &str = "c1";

pub(super) struct ClusterStore {
    keys: Arc<Keys>,
    room: Room,
    background: Background,
    #[cfg(feature = "cli")]
    place: String,
}

impl ClusterStore {
    pub(super) fn open(url: &Url, namespace: &str) -> Result<Self, Problem> {
        let base = format!("{}:{LAYOUT}:{namespace}:", url.prefix);
        let keys = Keys { link: Arc::new(Link::new(url, &base)?), base };
        Ok(Self {
            keys: Arc::new(keys),
            room: Room::new(url.limits.timeout),
            background: node::background(url)?,
            #[cfg(feature = "cli")]
            place: url.place(),
        })
    }

    fn call<T: Send + 'static, F: Future<Output = RedisResult<T>> + Send + 'static>(
        &self,
        patience: Patience,
        work: impl FnOnce(Arc<Keys>) -> F,
    ) -> StoreFuture<'static, T> {
        self.background.run(self.keys.link.clone().within(patience, work(self.keys.clone())))
    }
}

impl Backend for ClusterStore {
    fn read<'a>(&'a self, wanted: Wanted<'a>) -> StoreFuture<'a, Vec<Stored>> {
        let find = |names, patience| self.call(patience, async move |keys| keys.find(names).await);
        let load = |wanted| self.call(Patience::Usual, async move |keys| keys.load(wanted).await);
        match wanted {
            Wanted::Having(digests) => find(value_indexes(digests), Patience::Usual),
            Wanted::Tagged(tag) => find(value_indexes(&[tag]), Patience::Long),
            Wanted::OfUser(user) => find(vec![user_index(user)], Patience::Long),
            Wanted::These(handles) => load(keys_of(handles)),
        }
    }

    fn scan(&self, cursor: Cursor) -> StoreFuture<'_, Page> {
        self.call(Patience::Long, async move |keys| keys.scan(cursor).await)
    }

    fn commit<'a>(&'a self, batch: Batch<'a>, now: Now) -> StoreFuture<'a, Committed> {
        let save = move |old: Option<&Stored>, new: Record| {
            // Renewing the indexes of thousands of values takes longer.
            let patience = if new.ids().count() > 32 { Patience::Long } else { Patience::Usual };
            let old = old.map(|old| old.record.clone());
            self.call(patience, async move |keys| keys.write(old, new, now).await)
                as StoreFuture<'a, _>
        };
        Box::pin(self.room.commit(self, &self.background, (batch, now), move |batch| {
            Box::pin(batch.step_by_step(self, save))
        }))
    }

    fn remove<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<u64>> {
        Box::pin(async move {
            let mut removed = Vec::new();
            for some in handles.chunks(BATCH).map(<[Handle]>::to_vec) {
                let call = self.call(Patience::Long, async move |keys| keys.remove(some).await);
                removed.extend(call.await?);
            }
            Ok(removed)
        })
    }

    fn clear<'a>(&'a self, _namespace: &'a str) -> StoreFuture<'a, ()> {
        self.call(Patience::Usual, async move |keys| keys.clear().await)
    }

    fn touch(&self, handle: Handle, touch: Touch) -> Option<BoxFuture<'static, ()>> {
        let keys = self.keys.clone();
        let call = async move { keys.touch(handle, touch).await };
        Some(self.background.run_unwatched(self.keys.link.clone().within(Patience::Long, call)))
    }
}

impl Networked for ClusterStore {
    fn carry(&self, cache: Arc<Cache>) -> Option<Arc<dyn Peers>> {
        Some(Pushes::start(cache, self.keys.link.clone(), &self.background))
    }

    fn heads<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<Head>> {
        let wanted = keys_of(handles);
        self.call(Patience::Usual, async move |keys| keys.heads(wanted).await)
    }

    fn is_overloaded(&self) -> bool {
        self.keys.link.turns.is_behind()
    }

    /// Reads every generation's key. Those are spread over the cluster, so this fails if a node is
    /// down.
    fn health(&self) -> StoreFuture<'_, ()> {
        self.call(Patience::Usual, async move |keys| {
            keys.load((0..keys::GENERATIONS).collect()).await.map(drop)
        })
    }

    #[cfg(feature = "cli")]
    fn place(&self) -> String {
        self.place.clone()
    }

    #[cfg(feature = "cli")]
    fn limits(&self) -> String {
        self.keys.link.turns.limits.to_string()
    }

    #[cfg(feature = "cli")]
    fn advice(&self) -> StoreFuture<'_, Vec<String>> {
        self.call(Patience::Long, async move |keys| {
            let mut advice = std::collections::BTreeSet::new();
            for node in keys.link.primaries().await? {
                let command = redis::cmd("INFO").arg("memory").clone();
                if let Ok(memory) = keys.link.ask_at::<String>(node, command).await {
                    advice.extend(super::advice_on(&memory));
                }
            }
            Ok(Vec::from_iter(advice))
        })
    }
}
