//! Telling open streams that their session has ended.
//!
//! One thread for each gate does the looking, for as long as anybody waits. A store in memory tells
//! it what has changed, and it knows when each session is due. Any other store is asked in batches.

mod cutoff;

pub(crate) use cutoff::Cutoff;

use super::Gate;
use crate::base::event::EventKind;
use crate::base::time::Seconds;
use crate::base::wait::block_on;
use crate::session::{Handle, Head};
use crate::store::Listener;
use futures_channel::oneshot;
use parking_lot::{Condvar, Mutex};
use std::collections::{BTreeSet, HashMap, HashSet};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::thread::Builder;
use std::time::{Duration, Instant};

/// How often the clock is read, and how often a remote store is asked.
const TICK: Duration = Duration::from_secs(1);
const REMOTE_TICK: Duration = Duration::from_millis(1500);

/// A session that cannot be looked up for this long counts as ended.
const PATIENCE: Duration = Duration::from_secs(4);

const BATCH: usize = 1000;

#[derive(Default)]
pub(super) struct Streams {
    state: Mutex<State>,
    has_news: Condvar,
}

#[derive(Default)]
struct State {
    sessions: HashMap<u64, Watched>,
    changed: HashSet<u64>,
    by_due: BTreeSet<(Seconds, u64)>,
    tickets: u64,
    is_running: bool,
}

struct Watched {
    handle: Handle,
    due: Seconds,
    /// By ticket, the login under which each passed. Dropping the sender wakes it.
    waiters: HashMap<u64, (u64, oneshot::Sender<()>)>,
}

impl Listener for Streams {
    fn changed(&self, key: u64) {
        let mut state = self.state.lock();
        if state.sessions.contains_key(&key) {
            state.changed.insert(key);
            self.has_news.notify_one();
        }
    }
}

impl State {
    /// Forgets the session if `edit` leaves it no waiter. `due` is when to look at it again.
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

fn watch(gate: &Gate) {
    let (streams, is_local) = (&gate.streams, gate.is_local);
    let mut answered = Instant::now();
    loop {
        if !is_local {
            std::thread::sleep(REMOTE_TICK);
        }
        let mut state = streams.state.lock();
        if is_local && state.changed.is_empty() {
            streams.has_news.wait_for(&mut state, TICK);
        }
        state.is_running = !state.sessions.is_empty();
        if !state.is_running {
            return;
        }
        let mut keys = std::mem::take(&mut state.changed);
        let horizon = if is_local { gate.now().passed } else { Seconds::MAX };
        keys.extend(state.by_due.range(..=(horizon, u64::MAX)).map(|(_, key)| *key));
        let handles: Vec<Handle> =
            keys.iter().filter_map(|key| Some(state.sessions.get(key)?.handle)).collect();
        // A later waiter may have passed under a login that the answer does not show yet.
        let last_ticket = state.tickets;
        drop(state);

        let looked = handles.chunks(BATCH).try_for_each(|handles| {
            let found = block_on(gate.store.heads(handles))?;
            let found = found.into_iter().map(|it| (it.key, it)).collect();
            settle(gate, handles, &found, last_ticket);
            Ok(())
        });
        match looked {
            Ok(()) => answered = Instant::now(),
            Err(error) => {
                gate.emit(EventKind::StoreFault(error), None, None);
                if answered.elapsed() > PATIENCE {
                    settle(gate, &handles, &HashMap::new(), last_ticket);
                }
            }
        }
    }
}

fn settle(gate: &Gate, handles: &[Handle], found: &HashMap<u64, Head>, last_ticket: u64) {
    // A waiter may run as soon as it is woken, so that has to come after the lock is given up.
    let mut woken = Vec::new();
    let (mut state, now) = (gate.streams.state.lock(), gate.now());
    for handle in handles {
        let live = found
            .get(&handle.key)
            .filter(|head| !now.reached(head.end(crate::session::Timeouts::of(gate.config()))));
        let due = live.map_or(0, |it| it.end(crate::session::Timeouts::of(gate.config())));
        state.update(handle.key, Some(due), |watched| {
            woken.extend(watched.waiters.extract_if(|ticket, (login, _)| {
                *ticket <= last_ticket && live.is_none_or(|it| it.login != *login)
            }));
        });
    }
    drop(state);
}

/// Completes when a session ends, or a login cuts off those who knew it. Without one, it never does.
pub(crate) struct Ended(Option<Waiter>);

struct Waiter {
    gate: Arc<Gate>,
    key: u64,
    ticket: u64,
    woken: oneshot::Receiver<()>,
}

impl Ended {
    /// `session` has the login under which a request passed.
    pub(crate) fn of(gate: &Arc<Gate>, session: Option<(Handle, u64)>) -> Self {
        let Some((handle, login)) = session else { return Self(None) };
        let (gate, key, (sender, woken)) = (gate.clone(), handle.key, oneshot::channel());
        let mut state = gate.streams.state.lock();
        state.tickets += 1;
        let ticket = state.tickets;
        let unwatched = Watched { handle, due: 0, waiters: HashMap::new() };
        state.sessions.entry(key).or_insert(unwatched).waiters.insert(ticket, (login, sender));
        // It may have ended since the verdict.
        state.changed.insert(key);
        gate.streams.has_news.notify_one();
        if !state.is_running {
            let (own, thread) = (gate.clone(), Builder::new().name("session-guard-streams".into()));
            state.is_running = thread.spawn(move || watch(&own)).is_ok();
        }
        // Nobody would ever tell it, so it ends now.
        let is_lost = !state.is_running;
        state.update(key, None, |watched| watched.waiters.retain(|_, _| !is_lost));
        drop(state);
        Self(Some(Waiter { gate, key, ticket, woken }))
    }
}

impl Future for Ended {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        self.0.as_mut().map_or(Poll::Pending, |it| Pin::new(&mut it.woken).poll(cx).map(drop))
    }
}

impl Drop for Waiter {
    fn drop(&mut self) {
        // The sender is dropped after the lock is given up.
        let (mut sender, mut state) = (None, self.gate.streams.state.lock());
        state.update(self.key, None, |watched| sender = watched.waiters.remove(&self.ticket));
    }
}
