//! A full Redis refuses every new session. The guard then drops others to make room, so that a flood of visitors
//! or of wrong passwords fails no login. `victims.rs` says which go.

mod victims;

use crate::base::address;
use crate::base::error::StoreError;
use crate::base::time::Now;
use crate::session::{Handle, Record, Stored};
use crate::store::remote::Background;
use crate::store::{Backend, Batch, Committed, Cursor, Rank, StoreFuture, Write};
use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::{Duration, Instant};
use tokio::sync::{Mutex, OwnedMutexGuard};
use victims::Candidate;

/// How often one change makes room, and how many pages of keys it looks through each time.
const TRIES: usize = 4;
const PAGES: usize = 8;

/// The search stops early once it has this many to choose from.
const ENOUGH: usize = 512;

/// If so many markers can go, no session has to at first.
const ENOUGH_MARKERS: usize = 32;

/// How long no search is made after one that has found nobody to drop.
const PAUSE_AFTER_NOBODY: Duration = Duration::from_secs(5);

/// The same after sessions were dropped and Redis still took nothing. It is then full of something else, and
/// dropping more would only log users out.
const PAUSE_AFTER_NO_EFFECT: Duration = Duration::from_mins(1);

pub(super) struct Room {
    /// Its lock lets only one change at a time make room.
    search: Arc<Mutex<Search>>,
    /// The longest that a change waits for that lock.
    timeout: Duration,
    /// How often room has been made.
    rounds: AtomicU64,
    /// How many sessions that could be dropped this server has stored.
    added: AtomicU64,
}

#[derive(Default)]
struct Search {
    /// Where the walk over the keys goes on.
    cursor: Cursor,
    /// The last search that was in vain, by the rank of the session that needed the room.
    pauses: HashMap<Rank, Pause>,
}

struct Pause {
    until: Instant,
    /// [`Room::added`] before that search. The pause is over once there may be somebody new to drop.
    added: u64,
}

impl Room {
    pub(super) fn new(timeout: Duration) -> Self {
        Self { search: Arc::default(), timeout, rounds: 0.into(), added: 0.into() }
    }

    /// Has `commit` write `batch` to `store`, and again after making room if that is full.
    pub(super) async fn commit<'a>(
        &self,
        store: &dyn Backend,
        background: &Background,
        (batch, now): (Batch<'a>, Now),
        commit: impl Fn(Batch<'a>) -> StoreFuture<'a, Committed>,
    ) -> Result<Committed, StoreError> {
        let asker = Asker::of(&batch);
        let added = self.added.load(SeqCst);
        let mut evicted = Vec::new();
        let mut tries = 0;
        loop {
            let rounds = self.rounds.load(SeqCst);
            let error = match commit(batch.clone()).await {
                Ok(Committed::Done { mut saved, was_there, found }) => {
                    if asker.adds && asker.rank < Rank::Named {
                        self.added.fetch_add(1, SeqCst);
                    }
                    saved.evicted.extend(evicted);
                    return Ok(Committed::Done { saved, was_there, found });
                }
                Err(error) if batch.may_make_room && is_full(&error) => error,
                other => return other,
            };
            let Ok(mut search) = self.lock(background).await else { return Err(error) };
            tries += 1;
            // Another change may have made room since this one was sent.
            if tries == 1 && rounds != self.rounds.load(SeqCst) {
                continue;
            }
            let is_paused = search.pauses.get(&asker.rank).is_some_and(|pause| {
                Instant::now() < pause.until && pause.added == self.added.load(SeqCst)
            });
            if is_paused {
                return Err(error);
            }
            let pause_for = |time| Pause { until: Instant::now() + time, added };
            if tries > TRIES {
                search.pauses.insert(asker.rank, pause_for(PAUSE_AFTER_NO_EFFECT));
                return Err(error);
            }
            let found = look_around(store, &mut search.cursor, asker, now).await?;
            let markers = victims::crowded_markers(&found.markers);
            let sessions = if markers.len() >= ENOUGH_MARKERS && tries == 1 {
                Vec::new()
            } else {
                victims::among(found.sessions, tries > 1)
            };
            if markers.is_empty() && sessions.is_empty() {
                search.pauses.insert(asker.rank, pause_for(PAUSE_AFTER_NOBODY));
                // The walk itself deletes the sessions that `end_everybody` has ended, so one more try may succeed.
                continue;
            }
            store.remove(&markers).await?;
            evicted.extend(store.remove(&sessions).await?);
            self.rounds.fetch_add(1, SeqCst);
        }
    }

    /// The wait runs on the store's own runtime, since the caller may have none with a timer.
    fn lock(&self, background: &Background) -> StoreFuture<'static, OwnedMutexGuard<Search>> {
        let locking = self.search.clone().lock_owned();
        let timeout = self.timeout;
        background.run(async move {
            tokio::time::timeout(timeout, locking).await.map_err(|_| StoreError::overloaded())
        })
    }
}

fn is_full(error: &StoreError) -> bool {
    error.to_string().contains("'maxmemory'")
}

/// The session that a change needs room for.
#[derive(Clone, Copy)]
struct Asker {
    key: Option<u64>,
    rank: Rank,
    /// The change adds a session of that rank, or raises one to it.
    adds: bool,
}

impl Asker {
    fn of(batch: &Batch) -> Self {
        let rank_of = |record: &Record| record.session().map(Rank::of);
        let (old, new) = match &batch.write {
            Write::Insert(new) => (None, Some(&**new)),
            Write::Replace(old, new) => (Some(&old.record), Some(&**new)),
            Write::Nothing | Write::Confirm(_) | Write::Remove { .. } => (None, None),
        };
        let new_rank = new.and_then(rank_of);
        Self {
            key: new.map(Record::key),
            // Without a session, what needs room is a login's marker.
            rank: new_rank.unwrap_or(Rank::Unnamed),
            adds: new_rank.is_some() && new_rank != old.and_then(rank_of),
        }
    }
}

/// What could go.
struct Found {
    /// The live ones without a named user.
    sessions: Vec<Candidate>,
    /// Each with the site of its login.
    markers: Vec<(Handle, u128)>,
}

/// Looks through the next few pages of keys.
async fn look_around(
    store: &dyn Backend,
    cursor: &mut Cursor,
    asker: Asker,
    now: Now,
) -> Result<Found, StoreError> {
    // A walk may find a record twice.
    let mut sessions = HashMap::new();
    let mut markers = HashMap::new();
    let mut has_seen_start = false;
    for _ in 0..PAGES {
        has_seen_start |= cursor.is_empty();
        let (page, next) = store.scan(std::mem::take(cursor)).await?;
        for Stored { handle, record } in page {
            match record {
                Record::Marker(marker) => {
                    markers.insert(handle.key, (handle, address::site(marker.address)));
                }
                Record::Session(session) => {
                    let may_go = Rank::of(&session) < Rank::Named && Some(handle.key) != asker.key;
                    if may_go && !now.reached(session.due.get()) {
                        sessions.insert(handle.key, Candidate::of(handle, &session));
                    }
                }
                Record::Receipt(_) => {}
            }
        }
        let has_seen_all = has_seen_start && next.is_none();
        *cursor = next.unwrap_or_default();
        if has_seen_all || sessions.len() + markers.len() >= ENOUGH {
            break;
        }
    }
    Ok(Found {
        sessions: sessions.into_values().collect(),
        markers: markers.into_values().collect(),
    })
}
