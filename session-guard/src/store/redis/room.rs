//! A full Redis refuses every new session. Visitors then make room, so that a flood of them fails no login.

use crate::base::error::StoreError;
use crate::base::time::{Now, Seconds};
use crate::session::{Handle, Stored};
use crate::store::{Backend, Batch, Committed, Cursor, StoreFuture};
use tokio::sync::Mutex;

/// How often one change makes room, and how many pages of keys it looks through each time.
const TRIES: usize = 4;
const PAGES: usize = 8;

/// How many visitors go at once. Otherwise nearly every change would have to make room.
const VICTIMS: usize = 128;

#[derive(Default)]
pub(super) struct Room {
    /// Its lock lets only one change at a time make room.
    search: Mutex<Search>,
}

#[derive(Default)]
struct Search {
    /// Where the search for visitors goes on.
    cursor: Cursor,
    /// How often room has been made.
    rounds: u64,
}

impl Room {
    /// Has `commit` write `batch` to `store`, and again after making room if that is full.
    pub(super) async fn commit<'a>(
        &self,
        store: &dyn Backend,
        (batch, now): (Batch<'a>, Now),
        commit: impl Fn(Batch<'a>) -> StoreFuture<'a, Committed>,
    ) -> Result<Committed, StoreError> {
        let mut evicted = Vec::new();
        let mut tries = 0;
        loop {
            let rounds = self.search.try_lock().map(|search| search.rounds).ok();
            match commit(batch.clone()).await {
                Ok(Committed::Done { mut saved, was_there, found }) => {
                    saved.evicted.extend(evicted);
                    return Ok(Committed::Done { saved, was_there, found });
                }
                Err(error) if error.to_string().contains("'maxmemory'") && tries < TRIES => {
                    tries += 1;
                    let mut search = self.search.lock().await;
                    // Another change may have made room since this one was sent.
                    if rounds == Some(search.rounds) || tries > 1 {
                        let gone = evict(store, &mut search.cursor, now).await?;
                        if gone.is_empty() {
                            return Err(error);
                        }
                        search.rounds += 1;
                        evicted.extend(gone);
                    }
                }
                other => return other,
            }
        }
    }
}

struct Visitor {
    handle: Handle,
    seen: Seconds,
    has_come_back: bool,
}

/// Removes a quarter of the visitors that it finds, up to [`VICTIMS`], and returns their keys.
/// Those who never came back go first, and of them the oldest, since a newer one may be at a login
/// form.
async fn evict(store: &dyn Backend, cursor: &mut Cursor, now: Now) -> Result<Vec<u64>, StoreError> {
    let mut visitors = Vec::new();
    for _ in 0..PAGES {
        let (found, next) = store.scan(std::mem::take(cursor)).await?;
        for (handle, session) in Stored::sessions(&found) {
            if !session.has_logged_in() && !now.reached(session.due.get()) {
                let seen = session.seen.get();
                visitors.push(Visitor { handle, seen, has_come_back: seen > session.created });
            }
        }
        *cursor = next.unwrap_or_default();
        if visitors.len() >= 4 * VICTIMS {
            break;
        }
    }
    visitors.sort_by_key(|visitor| (visitor.has_come_back, visitor.seen, visitor.handle.key));
    visitors.dedup_by_key(|visitor| visitor.handle.key);
    let going = visitors.len().div_ceil(4).min(VICTIMS);
    let handles: Vec<_> = visitors[..going].iter().map(|visitor| visitor.handle).collect();
    if handles.is_empty() { Ok(Vec::new()) } else { store.remove(&handles).await }
}
