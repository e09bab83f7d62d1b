//! Telling open streams that their session has ended.
//!
//! One thread for each store does the looking, for as long as anybody waits. A map in memory tells it what
//! has changed, and it knows when each session is due. A store across a network is asked in batches.

use super::Store;
use crate::base::error::StoreError;
use crate::base::time::Seconds;
use crate::base::wait::block_on;
use crate::session::{Handle, Head, Record, Session};
use crate::store::Listener;
use futures_channel::oneshot;
use parking_lot::{Condvar, Mutex};
use std::collections::{BTreeSet, HashMap, HashSet};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::thread::Builder;
use std::time::{Duration, Instant};

/// How often the clock is read, where the sessions are in memory.
const TICK: Duration = Duration::from_secs(1);

/// How often a store across a network is asked.
const REMOTE_TICK: Duration = Duration::from_millis(1500);

/// A session that cannot be looked up for this long counts as ended.
const PATIENCE: Duration = Duration::from_secs(4);

/// How many sessions one call asks about.
const BATCH: usize = 1000;

#[derive(Default)]
pub(super) struct Watcher {
    state: Mutex<State>,
    has_news: Condvar,
}

#[derive(Default)]
struct State {
    sessions: HashMap<u64, Watched>,
    /// The keys of the sessions that may have changed since they were last looked at.
    changed: HashSet<u64>,
    by_due: BTreeSet<(Seconds, u64)>,
    /// Each waiter gets the next number as its ticket.
    last_ticket: u64,
    is_running: bool,
}

struct Watched {
    handle: Handle,
    due: Seconds,
    /// By ticket: the login under which each stream's request passed, and what wakes it by being dropped.
    waiters: HashMap<u64, (u64, oneshot::Sender<()>)>,
}

impl Listener for Watcher {
    fn changed(&self, key: u64) {
        let mut state = self.state.lock();
        if state.sessions.contains_key(&key) {
            state.changed.insert(key);
            self.has_news.notify_one();
        }
    }
}

impl State {
    /// Forgets the session if `edit` leaves it no waiter. Otherwise a `due` says when to look at it again.
    fn update(&mut self, key: u64, due: Option<Seconds>, edit: impl FnOnce(&mut Watched)) {
        let Some(watched) = self.sessions.get_mut(&key) else { return };
        edit(watched);
        self.by_due.remove(&(watched.due, key));
        if watched.waiters.is_empty() {
            self.sessions.remove(&key);
        } else {
            watched.due = due.unwrap_or(watched.due);
            self.by_due.insert((watched.due, key));
        }
    }
}

impl Store {
    /// The thread's work, until nobody waits any more.
    fn watch(&self) {
        let mut last_answer = Instant::now();
        while let Some((handles, last_ticket)) = self.next_to_look_at() {
            let looked = handles.chunks(BATCH).try_for_each(|batch| {
                self.wake_ended(batch, &self.heads(batch)?, last_ticket);
                Ok(())
            });
            match looked {
                Ok(()) => last_answer = Instant::now(),
                Err(error) => {
                    self.report(error);
                    if last_answer.elapsed() > PATIENCE {
                        self.wake_ended(&handles, &HashMap::new(), last_ticket);
                    }
                }
            }
        }
    }

    /// Waits for the next round, and returns its sessions and the last ticket so far. A later waiter may have
    /// passed under a login that this round's answer does not show yet. `None` once nobody waits.
    fn next_to_look_at(&self) -> Option<(Vec<Handle>, u64)> {
        let hears_of_changes = self.map().is_some();
        if !hears_of_changes {
            std::thread::sleep(REMOTE_TICK);
        }
        let mut state = self.watcher.state.lock();
        if hears_of_changes && state.changed.is_empty() {
            self.watcher.has_news.wait_for(&mut state, TICK);
        }
        state.is_running = !state.sessions.is_empty();
        if !state.is_running {
            return None;
        }
        let mut keys = std::mem::take(&mut state.changed);
        let horizon = if hears_of_changes { self.now().passed } else { Seconds::MAX };
        keys.extend(state.by_due.range(..=(horizon, u64::MAX)).map(|(_, key)| *key));
        let handles = keys.iter().filter_map(|key| Some(state.sessions.get(key)?.handle)).collect();
        Some((handles, state.last_ticket))
    }

    /// By key, as far as those sessions are still there.
    fn heads(&self, handles: &[Handle]) -> Result<HashMap<u64, Head>, StoreError> {
        let head_of = |record: &Record| record.session().map(Session::head);
        let heads = match self.shared() {
            Some(shared) => block_on(shared.networked().heads(handles))?,
            None => {
                handles.iter().filter_map(|handle| self.table()?.peek(*handle, head_of)?).collect()
            }
        };
        Ok(heads.into_iter().map(|head| (head.key, head)).collect())
    }

    /// Wakes the waiters up to `last_ticket` whose session is not `found`, has timed out or has another login.
    fn wake_ended(&self, handles: &[Handle], found: &HashMap<u64, Head>, last_ticket: u64) {
        // A waiter may run as soon as its sender is dropped, so these must outlive the lock.
        let mut woken = Vec::new();
        let mut state = self.watcher.state.lock();
        let now = self.now();
        for handle in handles {
            let live = found.get(&handle.key).filter(|head| !now.reached(head.end(self.timeouts)));
            let due = live.map_or(0, |head| head.end(self.timeouts));
            state.update(handle.key, Some(due), |watched| {
                woken.extend(watched.waiters.extract_if(|ticket, (login, _)| {
                    *ticket <= last_ticket && live.is_none_or(|head| head.login != *login)
                }));
            });
        }
        drop(state);
    }

    /// Completes when the session ends, or has another login than `login`.
    pub(crate) fn ended(self: &Arc<Self>, handle: Handle, login: u64) -> Ended {
        let key = handle.key;
        let (sender, woken) = oneshot::channel();
        let mut state = self.watcher.state.lock();
        state.last_ticket += 1;
        let ticket = state.last_ticket;
        let unwatched = Watched { handle, due: 0, waiters: HashMap::new() };
        state.sessions.entry(key).or_insert(unwatched).waiters.insert(ticket, (login, sender));
        // It may have ended since the request passed.
        state.changed.insert(key);
        self.watcher.has_news.notify_one();
        if !state.is_running {
            let store = self.clone();
            let thread = Builder::new().name("session-guard-streams".into());
            state.is_running = thread.spawn(move || store.watch()).is_ok();
        }
        // Without a thread nobody would ever tell the waiters, so they end now.
        let has_no_thread = !state.is_running;
        state.update(key, None, |watched| {
            if has_no_thread {
                watched.waiters.clear();
            }
        });
        drop(state);
        Ended(Some(Waiter { store: self.clone(), key, ticket, woken }))
    }
}

/// Completes when a session ends, or a login cuts off those who knew it.
pub(crate) struct Ended(Option<Waiter>);

struct Waiter {
    store: Arc<Store>,
    key: u64,
    ticket: u64,
    woken: oneshot::Receiver<()>,
}

impl Ended {
    /// For a request without a session.
    pub(crate) fn never() -> Self {
        Self(None)
    }
}

impl Future for Ended {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        match &mut self.0 {
            Some(waiter) => Pin::new(&mut waiter.woken).poll(cx).map(drop),
            None => Poll::Pending,
        }
    }
}

impl Drop for Waiter {
    fn drop(&mut self) {
        // Dropping the sender wakes a task, so it must outlive the lock.
        let mut sender = None;
        let mut state = self.store.watcher.state.lock();
        state.update(self.key, None, |watched| sender = watched.waiters.remove(&self.ticket));
    }
}
