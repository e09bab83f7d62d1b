//! A session and its indexes lie on different nodes, so no call can change them all at once.
//!
//! Only the session's own key decides. An index is linked before that is written and unlinked after,
//! so it may list too much but never too little, and a reader checks what it finds.

use super::link::Link;
use crate::base::time::{Now, Seconds};
use crate::session::{Handle, Head, Record, Touch};
use crate::store::redis::{new_generation, user_index, value_index, value_indexes};
use crate::store::remote::{Row, head, stored};
use crate::store::{Cursor, Page, Saved, Stored, record};
use futures_util::future::{try_join, try_join_all};
use redis::{FromRedisValue, RedisResult, ToRedisArgs, cmd};
use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

/// Every look-up reads a generation, so there are several, on different nodes.
pub(super) const GENERATIONS: u64 = 64;

/// An index expires two hours after its session would. It is renewed only when the session's end
/// moves into another hour of the clock.
const HOUR: Seconds = 3600;

/// For a command that takes only its key.
const NOTHING: Option<u8> = None;

/// A session's fields, with only the start of its record.
const HEAD: &str = "local f = redis.call('HMGET', KEYS[1], 'generation', 'record', 'revision', 'seen', 'due') \
    f[2] = f[2] and string.sub(f[2], 1, 26) return f";

/// The script, without its comments. It is sent whole with each call, and not by its hash, since a
/// node that is being given a slot may not have seen it.
static SCRIPT: once_cell::sync::Lazy<String> = once_cell::sync::Lazy::new(|| {
    let code =
        include_str!("cluster.lua").lines().map(str::trim).filter(|line| !line.starts_with("--"));
    code.collect::<Vec<_>>().join("\n")
});

pub(super) struct Keys {
    pub(super) link: Arc<Link>,
    pub(super) base: String,
}

fn indexes(record: &Record) -> BTreeSet<String> {
    record.digests().map(value_index).chain(record.user().map(user_index)).collect()
}

/// Which of the generations the session `key` belongs to. A key is a time, whose lowest digits some
/// clocks leave at zero, so it is first divided by a prime to spread the keys evenly.
fn generation_of(key: u64) -> u64 {
    key % 65_521 % GENERATIONS
}

impl Keys {
    /// Sends `command` about the key `name`.
    async fn ask<T: FromRedisValue>(
        &self,
        command: &str,
        name: &str,
        rest: impl ToRedisArgs,
    ) -> RedisResult<T> {
        self.link.ask(cmd(command).arg(format!("{}{name}", self.base)).arg(rest)).await
    }

    async fn run<T: FromRedisValue>(&self, name: &str, rest: impl ToRedisArgs) -> RedisResult<T> {
        let key = format!("{}{name}", self.base);
        self.link.ask(cmd("EVAL").arg(&*SCRIPT).arg(1).arg(key).arg(rest)).await
    }

    /// The sessions that the indexes `names` list, and that still belong there.
    pub(super) async fn find(&self, names: Vec<String>) -> RedisResult<Vec<Stored>> {
        let mut tries = 0;
        loop {
            let lists = names.iter().map(|name| self.ask::<Vec<u64>>("HKEYS", name, NOTHING));
            let keys: BTreeSet<u64> = try_join_all(lists).await?.into_iter().flatten().collect();
            let mut found = self.load(keys.into_iter().collect()).await?;
            let checks = found.iter().map(|stored| self.is_sound(&stored.record, &names));
            let mut are_sound = try_join_all(checks).await?.into_iter();
            let before = found.len();
            found.retain(|_| are_sound.next() == Some(true));
            // A session that changed between reading an index and reading the record fails the
            // check too. So the look-up is repeated once before a session is left out.
            tries += 1;
            if found.len() == before || tries == 2 {
                return Ok(found);
            }
        }
    }

    /// Whether `record` belongs in an index that was `asked` for, and the indexes of its latest ID,
    /// its tags and its user all list it. If Redis has lost the user's index, ending that user's
    /// sessions would miss this one, so it must not pass.
    async fn is_sound(&self, record: &Record, asked: &[String]) -> RedisResult<bool> {
        let latest = record.ids().next_back();
        let ids = latest.into_iter().chain(record.tags().iter().copied());
        let needed = ids.map(value_index).chain(record.user().map(user_index));
        let unasked = needed.filter(|name| !asked.contains(name));
        let checks =
            unasked.map(async |name| self.ask::<bool>("HEXISTS", &name, record.key()).await);
        let own = indexes(record);
        Ok(asked.iter().any(|name| own.contains(name))
            && !try_join_all(checks).await?.contains(&false))
    }

    pub(super) async fn load(&self, keys: Vec<u64>) -> RedisResult<Vec<Stored>> {
        let fields = ["generation", "record", "revision", "seen", "due"];
        let rows =
            keys.iter().map(async |key| self.ask("HMGET", &format!("s:{key}"), &fields).await);
        Ok(self.current(&keys, rows).await?.into_iter().filter_map(stored).collect())
    }

    pub(super) async fn heads(&self, keys: Vec<u64>) -> RedisResult<Vec<Head>> {
        let rows = keys.iter().map(async |key| {
            self.link.ask(cmd("EVAL").arg(HEAD).arg(1).arg(format!("{}s:{key}", self.base))).await
        });
        Ok(self.current(&keys, rows).await?.iter().filter_map(head).collect())
    }

    /// One page from each primary. The cursor has one number for each, by their addresses.
    pub(super) async fn scan(&self, mut cursor: Cursor) -> RedisResult<Page> {
        const DONE: u64 = u64::MAX;
        let nodes = self.link.primaries().await?;
        let start = format!("{}s:", self.base);
        if cursor.len() != nodes.len() {
            cursor = vec![0; nodes.len()];
        }
        let mut keys = Vec::new();
        for (node, at) in nodes.into_iter().zip(&mut cursor) {
            if *at == DONE {
                continue;
            }
            let mut command = cmd("SCAN");
            command.arg(*at).arg("MATCH").arg("*:s:*").arg("COUNT").arg(500);
            let (next, names): (u64, Vec<Vec<u8>>) = self.link.ask_at(node, command).await?;
            let own = |name: &Vec<u8>| {
                str::from_utf8(name).ok()?.strip_prefix(&start)?.parse::<u64>().ok()
            };
            keys.extend(names.iter().filter_map(own));
            *at = if next == 0 { DONE } else { next };
        }
        let has_more = cursor.iter().any(|at| *at != DONE);
        let found = self.load(keys.clone()).await?;
        let current: BTreeSet<u64> = found.iter().map(|stored| stored.handle.key).collect();
        let others = keys.into_iter().filter(|key| !current.contains(key));
        try_join_all(others.map(|key| self.remove_if_of_earlier_generation(key))).await?;
        Ok((found, has_more.then_some(cursor)))
    }

    /// Such a session has ended, but would keep a full Redis full until it expired.
    async fn remove_if_of_earlier_generation(&self, key: u64) -> RedisResult<()> {
        // In this order, since a generation is begun before any session of it is written.
        let own: Option<String> = self.ask("HGET", &format!("s:{key}"), "generation").await?;
        let current: Option<String> =
            self.ask("GET", &format!("generation:{}", generation_of(key)), NOTHING).await?;
        if own.is_some() && own != current {
            self.remove(vec![Handle { key, slot: 0 }]).await?;
        }
        Ok(())
    }

    /// Of the `rows` for these `keys`, which each begin with a generation, those that are of the current one.
    async fn current(
        &self,
        keys: &[u64],
        rows: impl Iterator<Item = impl Future<Output = RedisResult<redis::Value>>>,
    ) -> RedisResult<Vec<Row>> {
        let numbers: BTreeSet<u64> = keys.iter().copied().map(generation_of).collect();
        let generations = numbers.into_iter().map(async |number| {
            Ok((number, self.ask("GET", &format!("generation:{number}"), NOTHING).await?))
        });
        let (generations, rows) = try_join(try_join_all(generations), try_join_all(rows)).await?;
        let generations: HashMap<u64, Option<String>> = generations.into_iter().collect();
        let current = |(key, fields): (&u64, redis::Value)| {
            let (generation, record, revision, seen, due): (String, _, _, _, _) =
                redis::from_redis_value(fields).ok()?;
            (generations[&generation_of(*key)] == Some(generation))
                .then_some((record, revision, seen, due))
        };
        Ok(keys.iter().zip(rows).filter_map(current).collect())
    }

    /// Lists `record` in the indexes `names`. Returns the most sessions that share one of its
    /// values.
    async fn link(
        &self,
        record: &Record,
        names: BTreeSet<String>,
        revision: u32,
        (now, grows): (Seconds, bool),
    ) -> RedisResult<usize> {
        let spare = if matches!(record, Record::Marker(_)) { 2 } else { 2 * HOUR };
        let life = record.due().saturating_sub(now).saturating_add(spare);
        let tags = value_indexes(record.tags());
        let links = names.iter().map(async |name| {
            let listed: usize =
                self.run(name, ("link", record.key(), revision, life, grows)).await?;
            RedisResult::Ok(if name.starts_with("i:") && !tags.contains(name) { listed } else { 0 })
        });
        Ok(try_join_all(links).await?.into_iter().max().unwrap_or(0))
    }

    async fn unlink(&self, key: u64, names: BTreeSet<String>, revision: u32) -> RedisResult<()> {
        try_join_all(names.iter().map(|name| self.run::<()>(name, ("unlink", key, revision))))
            .await
            .map(drop)
    }

    pub(super) async fn write(
        &self,
        old: Option<Record>,
        new: Record,
        now: Now,
    ) -> RedisResult<Option<Saved>> {
        let before = old.as_ref().map(indexes).unwrap_or_default();
        let after = indexes(&new);
        let revision = old.as_ref().map_or(0, |old| old.revision().wrapping_add(1));
        let grows = old.as_ref().is_none_or(|old| !new.only_prolongs(old));
        let is_same_hour = old.as_ref().is_some_and(|old| old.due() / HOUR == new.due() / HOUR);
        let unlinked = if is_same_hour { &after - &before } else { after.clone() };
        let linking = self.link(&new, unlinked, revision, (now.passed, grows));
        let name = format!("generation:{}", generation_of(new.key()));
        let (sharers, generation): (_, String) =
            try_join(linking, self.run(&name, ("generation", new_generation()))).await?;
        let expected = old.map_or("none".into(), |old| old.revision().to_string());
        let record = record::encode(&new);
        let seen = new.seen();
        let due = new.due();
        let arguments = ("write", expected, generation, record, seen, due, now.passed, grows);
        if !self.run::<bool>(&format!("s:{}", new.key()), arguments).await? {
            return Ok(None);
        }
        // The session is written. If unlinking fails, an index lists too much, which readers allow
        // for.
        let _ = self.unlink(new.key(), &before - &after, revision).await;
        Ok(Some(Saved { sharers, ..Saved::default() }))
    }

    pub(super) async fn remove(&self, handles: Vec<Handle>) -> RedisResult<Vec<u64>> {
        let removals = handles.into_iter().map(async |Handle { key, .. }| {
            let rows: Vec<Row> = self.run(&format!("s:{key}"), "remove").await?;
            let Some(gone) = rows.into_iter().find_map(stored) else {
                return RedisResult::Ok(None);
            };
            let _ = self.unlink(key, indexes(&gone.record), u32::MAX).await;
            Ok(Some(key))
        });
        Ok(try_join_all(removals).await?.into_iter().flatten().collect())
    }

    pub(super) async fn touch(&self, handle: Handle, touch: Touch) -> RedisResult<()> {
        let arguments = ("touch", touch.revision, touch.seen, touch.due, touch.seen_before);
        let rows: Vec<Row> = self.run(&format!("s:{}", handle.key), arguments).await?;
        if let Some(Stored { record, .. }) = rows.into_iter().find_map(stored)
            && record.due() / HOUR != touch.due / HOUR
            && let Some(session) = record.session()
        {
            session.due.set(touch.due);
            self.link(&record, indexes(&record), touch.revision, (touch.seen, false)).await?;
        }
        Ok(())
    }

    /// The next write starts a new generation. The keys of the old one expire in their own time.
    pub(super) async fn clear(&self) -> RedisResult<()> {
        let each = (0..GENERATIONS).map(async |number| {
            self.ask::<()>("DEL", &format!("generation:{number}"), NOTHING).await
        });
        try_join_all(each).await.map(drop)
    }
}
