//! The store on one primary. Every call is one run of `single.lua`, so it is atomic and one round trip.

use super::link::Link;
use super::node;
use super::room::Room;
use super::url::Url;
use super::{keys_of, new_generation, user_index, value_index, value_indexes};
use crate::base::error::{Problem, StoreError};
use crate::base::time::Now;
use crate::base::wait::BoxFuture;
use crate::session::{Handle, Head, Record, Touch};
use crate::store::pushes::Pushes;
use crate::store::remote::{BATCH, Background, Row, head, stored};
use crate::store::turns::Patience;
use crate::store::{
    Backend, Batch, Cache, Committed, Cursor, Networked, Page, Peers, Saved, StoreFuture, Stored,
    Wanted, Write, record,
};
use redis::{FromRedisValue, ToRedisArgs};
use std::sync::Arc;

/// The layout of the keys. A new one needs a migration from the old.
const LAYOUT: u32 = 1;

pub(super) struct RedisStore {
    link: Arc<Link>,
    room: Room,
    background: Background,
    #[cfg(feature = "cli")]
    place: String,
}

/// What the script needs to write a record.
fn fields(record: &Record) -> Vec<Vec<u8>> {
    let indexes: Vec<String> = record.digests().map(value_index).collect();
    let user = record.user().map(user_index).unwrap_or_default();
    let seen = record.seen();
    let due = record.due();
    let tags = value_indexes(record.tags()).join(" ");
    (record.key(), record::encode(record), seen, due, indexes.join(" "), user, tags).to_redis_args()
}

impl RedisStore {
    pub(super) fn open(url: &Url, namespace: &str) -> Result<Self, Problem> {
        // The braces put all keys in one slot, should the server be a node of a cluster.
        let link = Arc::new(Link::new(url, &format!("{}:v{LAYOUT}:{{{namespace}}}:", url.prefix)));
        let background = node::background(url)?;
        background.spawn(link.clone().follow_sentinels());
        Ok(Self {
            link,
            room: Room::new(url.limits.timeout),
            background,
            #[cfg(feature = "cli")]
            place: url.place(),
        })
    }

    fn call<T: FromRedisValue>(
        &self,
        arguments: impl ToRedisArgs,
        patience: Patience,
    ) -> StoreFuture<'static, T> {
        let reply =
            self.background.run(self.link.clone().call(arguments.to_redis_args(), patience));
        Box::pin(async move {
            let value = reply.await?;
            T::from_redis_value(value).map_err(|error| StoreError::of(Problem::from_cause(error)))
        })
    }

    fn write(&self, batch: &Batch, now: Now) -> StoreFuture<'static, Committed> {
        let revision = |old: &Stored| old.record.revision().to_string();
        let (kind, key, expected, new) = match &batch.write {
            Write::Nothing => ("keep", 0, "any".into(), None),
            Write::Confirm(old) => ("keep", old.handle.key, revision(old), None),
            Write::Insert(new) => ("grow", new.key(), "none".into(), Some(new)),
            Write::Replace(old, new) => {
                let kind = if new.only_prolongs(&old.record) { "keep" } else { "grow" };
                (kind, new.key(), revision(old), Some(new))
            }
            Write::Remove { old, if_unchanged: true } => {
                ("remove", old.handle.key, revision(old), None)
            }
            Write::Remove { old, .. } => ("remove", old.handle.key, "any".into(), None),
        };
        let records: Vec<_> =
            batch.markers.iter().chain(new.map(|new| &**new)).flat_map(fields).collect();
        let generation = new_generation();
        let then_find = value_indexes(batch.then_find).join(" ");
        let arguments = ("commit", kind, key, expected, now.passed, generation, then_find, records);
        let reply = self.call::<(bool, usize, bool, Vec<Row>)>(arguments, Patience::Usual);
        Box::pin(async move {
            let (is_done, sharers, was_there, rows) = reply.await?;
            let mut found: Vec<_> = rows.into_iter().filter_map(stored).collect();
            let saved = Saved { sharers, ..Saved::default() };
            Ok(if is_done {
                Committed::Done { saved, was_there, found }
            } else {
                Committed::Stale(found.pop().map(Box::new))
            })
        })
    }
}

impl Backend for RedisStore {
    fn read<'a>(&'a self, wanted: Wanted<'a>) -> StoreFuture<'a, Vec<Stored>> {
        let rows: StoreFuture<Vec<Row>> = match wanted {
            Wanted::Having(digests) => self.call(("find", value_indexes(digests)), Patience::Usual),
            Wanted::Tagged(tag) => self.call(("find", value_index(tag)), Patience::Long),
            Wanted::OfUser(user) => self.call(("find", user_index(user)), Patience::Long),
            Wanted::These(handles) => self.call(("load", keys_of(handles)), Patience::Usual),
        };
        Box::pin(async move { Ok(rows.await?.into_iter().filter_map(stored).collect()) })
    }

    fn remove<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<u64>> {
        let remove = |some| self.call::<Vec<u64>>(("remove", keys_of(some)), Patience::Long);
        let calls = futures_util::future::try_join_all(handles.chunks(BATCH).map(remove));
        Box::pin(async move { Ok(calls.await?.concat()) })
    }

    fn scan(&self, cursor: Cursor) -> StoreFuture<'_, Page> {
        let page =
            self.call::<(u64, Vec<Row>)>(("scan", cursor.first().unwrap_or(&0)), Patience::Long);
        Box::pin(async move {
            let (next, rows) = page.await?;
            Ok((rows.into_iter().filter_map(stored).collect(), (next != 0).then(|| vec![next])))
        })
    }

    fn commit<'a>(&'a self, batch: Batch<'a>, now: Now) -> StoreFuture<'a, Committed> {
        Box::pin(
            self.room
                .commit(self, &self.background, (batch, now), move |batch| self.write(&batch, now)),
        )
    }

    fn clear<'a>(&'a self, _namespace: &'a str) -> StoreFuture<'a, ()> {
        self.call("clear", Patience::Usual)
    }

    fn touch(&self, handle: Handle, touch: Touch) -> Option<BoxFuture<'static, ()>> {
        let Touch { revision, seen, due, seen_before, .. } = touch;
        let arguments = ("touch", handle.key, revision, seen, due, seen_before).to_redis_args();
        Some(self.background.run_unwatched(self.link.clone().call(arguments, Patience::Usual)))
    }
}

impl Networked for RedisStore {
    fn carry(&self, cache: Arc<Cache>) -> Option<Arc<dyn Peers>> {
        Some(Pushes::start(cache, self.link.clone(), &self.background))
    }

    fn heads<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<Head>> {
        let rows = self.call::<Vec<Row>>(("heads", keys_of(handles)), Patience::Usual);
        Box::pin(async move { Ok(rows.await?.iter().filter_map(head).collect()) })
    }

    fn is_overloaded(&self) -> bool {
        self.link.turns.is_behind()
    }

    #[cfg(feature = "cli")]
    fn place(&self) -> String {
        self.place.clone()
    }

    #[cfg(feature = "cli")]
    fn limits(&self) -> String {
        self.link.turns.limits.to_string()
    }

    #[cfg(feature = "cli")]
    fn advice(&self) -> StoreFuture<'_, Vec<String>> {
        let link = self.link.clone();
        let timeout = link.turns.limits.timeout;
        let ask = async move {
            let mut connection = node::connect(link.primary().await?, node::patient()).await?;
            redis::cmd("INFO").arg("memory").query_async::<String>(&mut connection).await
        };
        self.background.run(async move {
            let memory = tokio::time::timeout(timeout, ask).await.ok().and_then(Result::ok);
            Ok(Vec::from_iter(memory.and_then(|memory| super::advice_on(&memory))))
        })
    }
}
