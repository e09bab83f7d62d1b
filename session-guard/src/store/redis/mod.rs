//! The Redis store. Every call is one run of `store.lua`, so it is atomic and one round trip.

mod link;

use super::{Saved, SessionMap, Store, StoreFuture, Stored, record};
use crate::base::error::StoreError;
use crate::base::log;
use crate::base::secret::{self, Digest};
use crate::base::time::{Now, Seconds};
use crate::session::{Handle, Session, Touch};
use link::Link;
use redis::{FromRedisValue, ToRedisArgs};

const DEFAULT_PREFIX: &str = "session-guard";

/// The layout of the keys. A new one needs a migration from the old.
const LAYOUT: u32 = 1;

pub(super) struct RedisStore {
    link: Link,
}

/// A record, and the revision, last-seen time and due time that are kept beside it.
type Row = (Vec<u8>, u32, Seconds, Seconds);

impl RedisStore {
    /// Does not connect: a server that starts while Redis is down answers 503 until it is up.
    pub(super) fn open(url: &str, cookie: &str) -> Result<Self, String> {
        // A `#` would cut the URL short, or switch off the check of the server's certificate.
        let parsed = redis::parse_redis_url(url).filter(|url| url.fragment().is_none()).ok_or(
            "not a Redis URL, such as redis://:PASSWORD@HOST:6379/0. Percent-encode the password",
        )?;
        let mut prefix = DEFAULT_PREFIX.into();
        for (name, value) in parsed.query_pairs() {
            let is_plain = !value.is_empty()
                && value.bytes().all(|byte| byte.is_ascii_graphic() && !b"{}".contains(&byte));
            if name != "prefix" || !is_plain {
                return Err(
                    "the Redis URL takes one parameter, `?prefix=NAME`, without spaces or braces"
                        .into(),
                );
            }
            prefix = value;
        }
        // The braces put all keys in one slot of a cluster, where a script can reach them.
        let base = format!("{prefix}:v{LAYOUT}:{{{cookie}}}:");
        Ok(Self { link: Link::open(url, base)? })
    }

    fn call<T: FromRedisValue>(
        &self,
        arguments: impl ToRedisArgs,
    ) -> impl Future<Output = Result<T, StoreError>> + Send + 'static {
        let reply = self.link.send(arguments.to_redis_args());
        async move { T::from_redis_value(reply.await?).map_err(StoreError::new) }
    }

    fn rows(&self, arguments: impl ToRedisArgs) -> StoreFuture<'static, Vec<Stored>> {
        let rows = self.call::<Vec<Row>>(arguments);
        Box::pin(async move { Ok(rows.await?.into_iter().filter_map(stored).collect()) })
    }

    /// `expected` is the revision to replace, or empty for a new session.
    fn write(
        &self,
        expected: &str,
        session: &Session,
        now: Now,
    ) -> StoreFuture<'static, Option<Saved>> {
        let indexes: Vec<String> = session.digests().map(value_index).collect();
        let user = session.user.map(user_index).unwrap_or_default();
        let times = (session.seen.get(), session.due.get(), now.passed);
        let generation = format!("{:x}", u128::from_be_bytes(secret::random()));
        let sharers = self.call::<Option<usize>>((
            "write",
            session.key,
            expected,
            record::encode(session),
            times,
            indexes.join(" "),
            user,
            generation,
        ));
        Box::pin(
            async move { Ok(sharers.await?.map(|sharers| Saved { sharers, ..Saved::default() })) },
        )
    }
}

fn value_index(digest: Digest) -> String {
    format!("i:{digest:?}")
}

fn user_index(user: Digest) -> String {
    format!("u:{user:?}")
}

/// A damaged record counts as no session. An error would shut its owner out until it expired.
fn stored((bytes, revision, seen, due): Row) -> Option<Stored> {
    let Some(session) = record::decode(&bytes) else {
        log::store_fault(&StoreError::new("a record in Redis is unreadable"));
        return None;
    };
    Some(Stored {
        handle: Handle { key: session.key, slot: 0 },
        session: Session { revision, seen: seen.into(), due: due.into(), ..session },
    })
}

impl Store for RedisStore {
    fn local(&self) -> Option<&SessionMap> {
        None
    }

    fn find<'a>(&'a self, digests: &'a [Digest]) -> StoreFuture<'a, Vec<Stored>> {
        self.rows(("find", digests.iter().copied().map(value_index).collect::<Vec<_>>()))
    }

    fn of_user(&self, user: Digest) -> StoreFuture<'_, Vec<Stored>> {
        self.rows(("find", user_index(user)))
    }

    fn load(&self, handle: Handle) -> StoreFuture<'_, Option<Stored>> {
        let rows = self.rows(("load", handle.key));
        Box::pin(async move { Ok(rows.await?.pop()) })
    }

    fn load_all<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<Stored>> {
        self.rows(("load", handles.iter().map(|handle| handle.key).collect::<Vec<_>>()))
    }

    fn insert(&self, session: Session, now: Now) -> StoreFuture<'_, Saved> {
        let saved = self.write("", &session, now);
        Box::pin(async move {
            saved
                .await?
                .ok_or_else(|| StoreError::new("two servers chose one key for a new session"))
        })
    }

    fn replace<'a>(
        &'a self,
        old: &'a Stored,
        new: Session,
        now: Now,
    ) -> StoreFuture<'a, Option<Saved>> {
        self.write(&old.session.revision.to_string(), &new, now)
    }

    fn remove(&self, handle: Handle) -> StoreFuture<'_, bool> {
        Box::pin(self.call(("remove", handle.key)))
    }

    fn clear<'a>(&'a self, _cookie: &'a str) -> StoreFuture<'a, ()> {
        Box::pin(self.call("clear"))
    }

    fn touch(&self, handle: Handle, touch: Touch) {
        if touch.seen.saturating_sub(touch.previous) >= touch.tolerance() {
            // It is under way once it is made.
            drop(self.call::<()>(("touch", handle.key, touch.revision, touch.seen, touch.due)));
        }
    }
}
