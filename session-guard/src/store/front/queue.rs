//! Changes to one session of a shared store take turns, and those that have waited are written together. A
//! page's requests would otherwise each write the session, and all but one would have to start again.

use super::Store;
use super::update::{Part, Rule};
use crate::base::error::StoreError;
use crate::base::wait;
use crate::session::{Handle, Stored};
use futures_channel::oneshot;
use parking_lot::Mutex;
use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

/// How many of the sessions that it has written a server keeps in mind.
const REMEMBERED: usize = 32;

#[derive(Default)]
pub(super) struct Queues {
    /// The rules that wait for their turn, by their session's key. A key is here while its queue is served.
    waiting: Mutex<HashMap<u64, Vec<Waiting>>>,
    /// What this server has written last, newest first. It is the likeliest state of those sessions.
    written: Mutex<VecDeque<Arc<Stored>>>,
}

struct Waiting {
    rule: Rule,
    /// The session as the request found it.
    snapshot: Option<Arc<Stored>>,
    answer: oneshot::Sender<Result<Part, StoreError>>,
}

impl Queues {
    pub(super) fn remember(&self, stored: Stored) {
        let mut written = self.written.lock();
        written.retain(|earlier| earlier.handle.key != stored.handle.key);
        written.truncate(REMEMBERED - 1);
        written.push_front(Arc::new(stored));
    }

    /// Returns whether the queue was closed, so that the caller has to serve it.
    fn join(&self, key: u64, waiting: Waiting) -> bool {
        let mut queues = self.waiting.lock();
        let was_closed = !queues.contains_key(&key);
        queues.entry(key).or_default().push(waiting);
        was_closed
    }

    /// Takes all that wait for the session. If there are none, its queue is closed.
    fn take(&self, key: u64) -> Option<Vec<Waiting>> {
        let mut queues = self.waiting.lock();
        let waiting = queues.remove(&key).filter(|waiting| !waiting.is_empty())?;
        queues.insert(key, Vec::new());
        Some(waiting)
    }

    /// What the session probably is. There is no guess unless some request has just read it, since the times
    /// in what this server last wrote may be long out of date.
    fn guess(&self, key: u64, waiting: &[Waiting]) -> Option<Arc<Stored>> {
        let mut snapshots = waiting.iter().filter_map(|one| one.snapshot.as_ref()).peekable();
        snapshots.peek()?;
        let written = self.written.lock();
        let known = written.iter().chain(snapshots).filter(|stored| stored.handle.key == key);
        known.max_by_key(|stored| stored.record.revision()).cloned()
    }
}

impl Store {
    pub(super) async fn in_turn(
        self: &Arc<Self>,
        handle: Handle,
        snapshot: Option<Arc<Stored>>,
        rule: Rule,
    ) -> Result<Part, StoreError> {
        let (answer, answered) = oneshot::channel();
        if self.queues.join(handle.key, Waiting { rule, snapshot, answer }) {
            // The queue is served outside any request, so one that is dropped or blocked holds up no other.
            wait::detach(self.clone().serve_queue(handle));
        }
        answered.await.unwrap_or_else(|_| Err(StoreError::new("it has shut down")))
    }

    async fn serve_queue(self: Arc<Self>, handle: Handle) {
        while let Some(waiting) = self.queues.take(handle.key) {
            let guess = self.queues.guess(handle.key, &waiting);
            let (rules, answers): (Vec<_>, Vec<_>) =
                waiting.into_iter().map(|one| (one.rule, one.answer)).unzip();
            // A request that has been dropped needs no answer.
            match self.apply_all(handle, guess, &rules).await {
                Ok(parts) => {
                    for (answer, part) in answers.into_iter().zip(parts) {
                        let _ = answer.send(Ok(part));
                    }
                }
                Err(error) => {
                    for answer in answers {
                        let _ = answer.send(Err(error.clone()));
                    }
                }
            }
        }
    }
}
