//! Deleting what has expired, and the visitors and the logins without a name that are too many.
//!
//! An index on `due` would make every use of a session rewrite all its index entries. So the sweep walks
//! the table by its key instead, newest first, at a pace that follows the inserts.

use super::link::Link;
use super::number;
use crate::base::log::{self, Notice};
use crate::base::time::Now;
use crate::store::remote::PAUSE;
use crate::store::turns::Patience;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;
use tokio::sync::Notify;
use tokio_postgres::types::Type;

const PAGE: i64 = 5000;

/// A page is walked this often, and for this many inserts. The table so grows by a 32nd during one walk.
const EVERY: Duration = Duration::from_secs(10);
const INSERTS: u32 = 156;

/// So many logins without a name from one site, in one page, are never a crowd.
const FEW: i64 = 16;

/// `$1` is the guard, `$2` the key to go on from, `$3` the page's size and `$4` the time. `$5` is the room for
/// visitors who have come back since their first minute, and `$6` that for the others. A key is a time.
///
/// `$7` is how many logins without a name are to go. Those may be wrong passwords, but also all the users of an
/// application that names nobody. So only a crowd loses any: a site with over `$8` of them in this page.
///
/// A session has expired only if both clocks say so. In a record, the 8 bytes from the 14th are its `login`, which
/// is 0 for a visitor. The 39th says whether an address follows. A site is a whole IPv4 address, also behind a
/// translator, or else a /48.
const WALK: &str = r"WITH page AS (
        SELECT key, revision, due, due < least($4, extract(epoch FROM now())::bigint) AS has_expired,
            guard = $1 AND substring(record FROM 14 FOR 8) = '\x0000000000000000' AS is_visitor,
            guard = $1 AND owner IS NULL AND substring(record FROM 39 FOR 1) = '\x01' AS is_unnamed_client,
            substring(record FROM 40 FOR 16) AS address,
            seen > key / 1000000000 + 2 AS is_back
        FROM session_guard_sessions WHERE key < $2 ORDER BY key DESC LIMIT $3),
    visitors AS (SELECT *, row_number() OVER (PARTITION BY is_back ORDER BY key DESC) AS place
        FROM page WHERE is_visitor AND NOT has_expired),
    surplus AS (SELECT key, revision, due FROM visitors WHERE place > CASE WHEN is_back THEN $5 ELSE $6 END),
    logins AS (SELECT *, row_number() OVER (PARTITION BY
            CASE WHEN substring(address FOR 4) IN ('\x00000000', '\x0064ff9b') THEN address ELSE substring(address FOR 6) END
            ORDER BY is_back DESC, key DESC) AS place
        FROM page WHERE is_unnamed_client AND NOT is_visitor AND NOT has_expired),
    crowded AS (SELECT key, revision, due FROM logins WHERE place > $8 ORDER BY place DESC LIMIT $7),
    going AS (SELECT key, revision, due FROM page WHERE has_expired
        UNION ALL SELECT * FROM surplus UNION ALL SELECT * FROM crowded),
    gone AS (DELETE FROM session_guard_sessions WHERE key = ANY(ARRAY(
        SELECT key FROM session_guard_sessions AS s JOIN going USING (key, revision, due)
        WHERE s.key = ANY(ARRAY(SELECT key FROM going)) FOR UPDATE OF s SKIP LOCKED)) RETURNING key)
    SELECT count(*), coalesce(min(key), 0), (SELECT count(*) FROM gone), (SELECT count(*) FROM surplus),
        (SELECT count(*) FROM visitors WHERE is_back), (SELECT count(*) FROM visitors WHERE NOT is_back),
        (SELECT count(*) FROM logins), (SELECT count(*) FROM crowded), (SELECT coalesce(max(place), 0) FROM logins)
    FROM page";

#[derive(Default)]
pub(super) struct Sweep {
    inserts: AtomicU32,
    is_due: Notify,
    is_full: Notice,
}

impl Sweep {
    pub(super) fn note_insert(&self) {
        if self.inserts.fetch_add(1, Relaxed) % INSERTS == INSERTS - 1 {
            self.is_due.notify_one();
        }
    }

    /// The first page also makes the tables, and shows a wrong password in the log before any request does.
    pub(super) async fn run(self: Arc<Self>, link: Arc<Link>, guard: String, capacity: usize) {
        let capacity = i64::try_from(capacity).unwrap_or(i64::MAX);
        let mut walk = Walk::new(capacity, 0, 0);
        loop {
            let guard = (Box::new(guard.clone()) as _, Type::TEXT);
            let now = Now::read(None).passed;
            let [back, new] = walk.room.map(number);
            let parameters = [
                guard,
                number(walk.from),
                number(PAGE),
                number(now),
                back,
                new,
                number(walk.excess),
                number(walk.spared),
            ];
            let rows = match link.query(WALK, &parameters, Patience::Long).await {
                Ok(rows) => rows,
                Err(error) => {
                    log::store_fault(&error);
                    Vec::new()
                }
            };
            if let Some(row) = rows.first() {
                let [walked, last, gone, surplus, back, new, logins, crowded, crowd] =
                    std::array::from_fn(|at| row.try_get(at).unwrap_or(0_i64));
                let crowd_left = (crowd - crowded).max(crowd.min(walk.spared));
                walk = Walk {
                    from: last,
                    room: [walk.room[0] - back, walk.room[1] - new],
                    logins: walk.logins + logins - crowded,
                    excess: walk.excess - crowded,
                    largest_crowd: walk.largest_crowd.max(crowd_left),
                    spared: walk.spared,
                };
                let mut has_new_excess = false;
                if walked < PAGE {
                    // That was the last page, so the next walk begins.
                    let excess = (walk.logins - capacity).max(0);
                    let next = Walk::new(capacity, excess, walk.largest_crowd);
                    has_new_excess = excess > 0 && (walk.excess == 0 || next.spared < walk.spared);
                    walk = next;
                }
                if surplus + crowded > 0 {
                    self.is_full.warn("PostgreSQL holds more sessions without a named user than `capacity`, so some are dropped. Unless this is a flood, raise it");
                }
                if gone > PAGE / 4 || has_new_excess {
                    tokio::time::sleep(PAUSE).await;
                    continue;
                }
            }
            let _ = tokio::time::timeout(EVERY, self.is_due.notified()).await;
        }
    }
}

/// How far one walk over the table has come.
struct Walk {
    /// The key to go on from.
    from: i64,
    /// How many more visitors may stay: of those who have come back, and of the others.
    room: [i64; 2],
    /// How many logins without a name it has left in place so far.
    logins: i64,
    /// How many of those are still to go. The walk before has counted that many above the capacity.
    excess: i64,
    /// The most of those logins that it has left to one site in one page so far.
    largest_crowd: i64,
    /// How many a site keeps in each page, whatever the excess.
    spared: i64,
}

impl Walk {
    /// `largest_crowd` is that of the walk before. A flood may lie in older pages than an office does, and must lose
    /// its sessions first. So a crowd is spared unless it is over half as large.
    fn new(capacity: i64, excess: i64, largest_crowd: i64) -> Self {
        let spared = (largest_crowd / 2).max(FEW);
        Self { from: i64::MAX, room: [capacity; 2], logins: 0, excess, largest_crowd: 0, spared }
    }
}
