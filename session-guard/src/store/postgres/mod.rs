//! The PostgreSQL store. Every call is one statement, so it is atomic and one round trip.

mod channel;
mod connect;
mod failure;
mod link;
mod sweep;
mod tables;
mod tls;
mod url;
mod variables;

use super::pushes::Pushes;
use super::remote::{self, BATCH, Background, stored};
use super::turns::Patience;
use super::{
    Backend, Batch, Cache, Committed, Cursor, Networked, Page, Peers, Saved, StoreFuture, Stored,
    Wanted, record,
};
use crate::base::error::Problem;
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::base::wait::BoxFuture;
use crate::session::{Handle, Head, Record, Touch};
use crate::settings::Config;
use connect::Connector;
use link::{Link, Parameter};
use std::collections::BTreeSet;
use std::sync::Arc;
use sweep::Sweep;
use tokio_postgres::Row;
use tokio_postgres::types::Type;
use url::Url;

/// A query for the sessions that meet a condition. It gives a row even if there are none, to say
/// whether the server is a standby.
macro_rules! sessions_where {
    ($condition:literal) => {
        sessions_where!($condition, "record")
    };
    ($condition:literal, $record:literal) => {
        concat!(
            "SELECT pg_is_in_recovery() AS is_standby, ",
            $record,
            ", revision, seen, due FROM (SELECT) AS one
             LEFT JOIN session_guard_sessions ON guard = $1 AND ",
            $condition
        )
    };
}

const HAVING: &str =
    sessions_where!("key = ANY(ARRAY(SELECT key FROM session_guard_ids WHERE digest = ANY($2)))");
const OF_USER: &str = sessions_where!("owner = $2");
const THESE: &str = sessions_where!("key = ANY($2)");
const HEADS: &str = sessions_where!("key = ANY($2)", "substring(record FOR 26) AS record");

/// A statement that writes a session by `$written`, and then brings the table of its IDs up to
/// date. It gives no row if the session was not written. A call may be repeated after its answer
/// was lost, so each `$written` also succeeds if it finds the same record stored already.
///
/// `$8` are the digests to add, and `$9` those to drop. `$10` are those of `$8` that are no tags, and
/// the row has the most records that share one of them.
macro_rules! with_ids {
    ($written:literal) => {
        concat!(
            "WITH written AS (", $written, " RETURNING key),
             dropped AS (DELETE FROM session_guard_ids WHERE key IN (SELECT key FROM written) AND digest = ANY($9)),
             added AS (INSERT INTO session_guard_ids SELECT key, unnest($8) FROM written ON CONFLICT DO NOTHING)
             SELECT 1 + coalesce((SELECT count(*) FROM session_guard_ids WHERE digest = ANY($10)
                                  GROUP BY digest ORDER BY 1 DESC LIMIT 1), 0) FROM written"
        )
    };
}

const INSERT: &str = with_ids!(
    "INSERT INTO session_guard_sessions AS s (guard, key, revision, seen, due, owner, record) VALUES ($1, $2, $3, $4, $5, $6, $7)
     ON CONFLICT (key) DO UPDATE SET key = s.key WHERE s.guard = $1 AND s.record = $7"
);

/// If a request has used the session since it was read, the later `seen` and `due` of that use are
/// kept.
const REPLACE: &str = with_ids!(
    "UPDATE session_guard_sessions SET revision = ($3 + 1) % 4294967296, owner = $6, record = $7,
         due = CASE WHEN seen > $4 THEN greatest(due, $5) ELSE $5 END, seen = greatest(seen, $4)
     WHERE guard = $1 AND key = $2 AND (revision = $3 OR (revision = $3 + 1 AND record = $7))"
);

const REMOVE: &str =
    "DELETE FROM session_guard_sessions WHERE guard = $1 AND key = ANY($2) RETURNING key";

const AFTER: &str = "SELECT key, record, revision, seen, due FROM session_guard_sessions
    WHERE guard = $1 AND key > $2 ORDER BY key LIMIT $3";

const NEWEST: &str = "SELECT max(key) FROM session_guard_sessions WHERE guard = $1";
const CLEAR: &str = "DELETE FROM session_guard_sessions WHERE key = ANY(ARRAY(
    SELECT key FROM session_guard_sessions WHERE guard = $1 AND key > $2 AND key <= $3 ORDER BY key LIMIT $4)) RETURNING key";

const BYTES: &str = "SELECT pg_total_relation_size('session_guard_sessions') + pg_total_relation_size('session_guard_ids')";

pub(super) struct PostgresStore {
    link: Arc<Link>,
    /// Tells this guard's rows from another's.
    guard: String,
    sweep: Arc<Sweep>,
    background: Background,
}

fn number(value: impl TryInto<i64>) -> Parameter {
    (Box::new(value.try_into().unwrap_or(i64::MAX)), Type::INT8)
}

fn keys(handles: &[Handle]) -> Parameter {
    let keys: Vec<_> = handles.iter().map(|handle| handle.key.cast_signed()).collect();
    (Box::new(keys), Type::INT8_ARRAY)
}

fn digests<'a>(digests: impl IntoIterator<Item = &'a Digest>) -> Parameter {
    let digests: Vec<_> = digests.into_iter().map(|digest| digest.to_bytes().to_vec()).collect();
    (Box::new(digests), Type::BYTEA_ARRAY)
}

fn owner(user: Option<Digest>) -> Parameter {
    (Box::new(user.map(|user| user.to_bytes().to_vec())), Type::BYTEA)
}

fn first_column(rows: &[Row]) -> Vec<u64> {
    rows.iter().filter_map(|row| Some(row.try_get::<_, i64>(0).ok()?.cast_unsigned())).collect()
}

fn fields_in(row: &Row) -> Option<remote::Row> {
    let small = |column| u32::try_from(row.try_get::<_, i64>(column).ok()?).ok();
    Some((row.try_get("record").ok()?, small("revision")?, small("seen")?, small("due")?))
}

fn session_in(row: &Row) -> Option<Stored> {
    stored(fields_in(row)?)
}

impl PostgresStore {
    /// Does not wait for a connection: a server that starts while the database is down answers 503 until it is up.
    pub(super) fn open(url: &str, config: &Config) -> Result<Self, Problem> {
        let variables = if config.reads_environment { variables::read() } else { Vec::new() };
        let url = Url::parse(url, variables)?;
        let guard = format!("{}:{}", url.prefix, config.name_in_store());
        let link = Arc::new(Link::new(Connector::new(url)));
        let background = Background::start("session-guard-postgres", || {})?;
        let sweep = Arc::<Sweep>::default();
        background.spawn(sweep.clone().run(link.clone(), guard.clone(), config.capacity));
        Ok(Self { link, guard, sweep, background })
    }

    /// `$1` is the guard, and `parameters` follow.
    fn query<const N: usize>(
        &self,
        statement: &'static str,
        parameters: [Parameter; N],
        patience: Patience,
    ) -> StoreFuture<'static, Vec<Row>> {
        let guard: Parameter = (Box::new(self.guard.clone()), Type::TEXT);
        let parameters: Vec<_> = [guard].into_iter().chain(parameters).collect();
        let link = self.link.clone();
        self.background.run(async move { link.query(statement, &parameters, patience).await })
    }

    fn write(&self, old: Option<&Record>, new: &Record) -> StoreFuture<'static, Option<Saved>> {
        let before: BTreeSet<_> = old.into_iter().flat_map(Record::digests).collect();
        let after: BTreeSet<_> = new.digests().collect();
        let parameters = [
            number(new.key()),
            number(old.map_or(0, Record::revision)),
            number(new.seen()),
            number(new.due()),
            owner(new.user()),
            (Box::new(record::encode(new)), Type::BYTEA),
            digests(after.difference(&before)),
            digests(before.difference(&after)),
            digests(after.difference(&before).filter(|added| !new.tags().contains(added))),
        ];
        if old.is_none() {
            self.sweep.note_insert();
        }
        let rows =
            self.query(if old.is_some() { REPLACE } else { INSERT }, parameters, Patience::Usual);
        Box::pin(async move {
            let sharers = first_column(&rows.await?).pop().and_then(|count| count.try_into().ok());
            Ok(sharers.map(|sharers| Saved { sharers, ..Saved::default() }))
        })
    }
}

impl Backend for PostgresStore {
    fn read<'a>(&'a self, wanted: Wanted<'a>) -> StoreFuture<'a, Vec<Stored>> {
        let rows = match wanted {
            Wanted::Having(ids) => self.query(HAVING, [digests(ids)], Patience::Usual),
            Wanted::Tagged(tag) => self.query(HAVING, [digests([&tag])], Patience::Long),
            Wanted::OfUser(user) => self.query(OF_USER, [owner(Some(user))], Patience::Long),
            Wanted::These(handles) => self.query(THESE, [keys(handles)], Patience::Usual),
        };
        Box::pin(async move { Ok(rows.await?.iter().filter_map(session_in).collect()) })
    }

    fn scan(&self, cursor: Cursor) -> StoreFuture<'_, Page> {
        let rows = self.query(
            AFTER,
            [number(cursor.first().copied().unwrap_or(0)), number(BATCH)],
            Patience::Long,
        );
        Box::pin(async move {
            let rows = rows.await?;
            let next = if rows.len() == BATCH { first_column(&rows).pop() } else { None };
            Ok((rows.iter().filter_map(session_in).collect(), next.map(|key| vec![key])))
        })
    }

    fn commit<'a>(&'a self, batch: Batch<'a>, _: Now) -> StoreFuture<'a, Committed> {
        Box::pin(batch.step_by_step(self, |old, new| self.write(old.map(|old| &old.record), &new)))
    }

    fn remove<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<u64>> {
        let patience = if handles.len() > 1 { Patience::Long } else { Patience::Usual };
        Box::pin(async move {
            let mut removed = Vec::new();
            for some in handles.chunks(5 * BATCH) {
                removed.extend(first_column(&self.query(REMOVE, [keys(some)], patience).await?));
            }
            Ok(removed)
        })
    }

    /// Removes the sessions in batches. It stops at the one that was newest at the start, so that a
    /// stream of new sessions cannot keep it going.
    fn clear<'a>(&'a self, _namespace: &'a str) -> StoreFuture<'a, ()> {
        Box::pin(async move {
            let newest = self.query(NEWEST, [], Patience::Long).await?;
            let newest = first_column(&newest).pop().unwrap_or(0);
            let mut done = 0;
            while done < newest {
                let range = [number(done), number(newest), number(5 * BATCH)];
                let rows = self.query(CLEAR, range, Patience::Long).await?;
                done = first_column(&rows).into_iter().max().unwrap_or(newest);
            }
            Ok(())
        })
    }

    fn touch(&self, handle: Handle, touch: Touch) -> Option<BoxFuture<'static, ()>> {
        let statement = "UPDATE session_guard_sessions SET seen = $4, due = $5 \
            WHERE guard = $1 AND key = $2 AND revision = $3 AND (seen < $4 OR seen = $6)";
        let Touch { revision, seen, due, seen_before, .. } = touch;
        let parameters =
            [number(handle.key), number(revision), number(seen), number(due), number(seen_before)];
        Some(self.background.run_unwatched(self.query(statement, parameters, Patience::Usual)))
    }
}

impl Networked for PostgresStore {
    fn carry(&self, cache: Arc<Cache>) -> Option<Arc<dyn Peers>> {
        Some(Pushes::start(cache, self.link.clone(), &self.background))
    }

    fn heads<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<Head>> {
        let rows = self.query(HEADS, [keys(handles)], Patience::Usual);
        Box::pin(async move {
            Ok(rows.await?.iter().filter_map(|row| remote::head(&fields_in(row)?)).collect())
        })
    }

    fn is_overloaded(&self) -> bool {
        self.link.turns.is_behind()
    }

    fn bytes(&self) -> StoreFuture<'_, Option<u64>> {
        let link = self.link.clone();
        self.background.run(async move {
            Ok(first_column(&link.query(BYTES, &[], Patience::Long).await?).pop())
        })
    }

    #[cfg(feature = "cli")]
    fn place(&self) -> String {
        self.link.connector.url.place()
    }

    #[cfg(feature = "cli")]
    fn limits(&self) -> String {
        self.link.turns.limits.to_string()
    }

    #[cfg(feature = "cli")]
    fn advice(&self) -> StoreFuture<'_, Vec<String>> {
        let link = self.link.clone();
        let rows = self
            .background
            .run(async move { link.query(tables::ADVICE, &[], Patience::Usual).await });
        Box::pin(
            async move { Ok(rows.await?.iter().filter_map(|row| row.try_get(0).ok()).collect()) },
        )
    }
}
