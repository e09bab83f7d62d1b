//! Changes to one session of a shared store take turns. A page's requests would otherwise each write
//! it, and all but one would have to start again.

use super::{Applied, Rule, apply_all};
use crate::base::error::StoreError;
use crate::base::wait;
use crate::gate::Gate;
use crate::session::{Handle, Stored};
use futures_channel::oneshot;
use parking_lot::Mutex;
use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

/// How many written sessions are kept in mind.
const REMEMBERED: usize = 32;

#[derive(Default)]
pub(crate) struct Queues {
    /// The rules that wait for their turn on a session, by its key.
    waiting: Mutex<HashMap<u64, Vec<Waiting>>>,
    /// What this server has written last, as the likeliest state of those sessions.
    written: Mutex<VecDeque<Arc<Stored>>>,
}

struct Waiting {
    rule: Rule,
    /// The session as the request found it.
    seen: Option<Arc<Stored>>,
    answer: oneshot::Sender<Result<Applied, StoreError>>,
}

impl Queues {
    pub(super) fn remember(&self, stored: Stored) {
        let mut written = self.written.lock();
        written.retain(|it| it.handle.key != stored.handle.key);
        written.truncate(REMEMBERED - 1);
        written.push_front(Arc::new(stored));
    }

    /// All that wait for the session. With none, its queue is closed.
    fn take(&self, key: u64) -> Option<Vec<Waiting>> {
        let mut queues = self.waiting.lock();
        let waiting = queues.remove(&key).filter(|waiting| !waiting.is_empty())?;
        queues.insert(key, Vec::new());
        Some(waiting)
    }

    /// What the session probably is. Without a request that has just seen it, the times in what was
    /// written may be long out of date.
    fn guess(&self, key: u64, waiting: &[Waiting]) -> Option<Arc<Stored>> {
        let mut seen = waiting.iter().filter_map(|it| it.seen.as_ref()).peekable();
        seen.peek()?;
        let written = self.written.lock();
        let known = written.iter().chain(seen).filter(|it| it.handle.key == key);
        known.max_by_key(|it| it.record.revision()).cloned()
    }
}

pub(super) async fn in_turn(
    gate: &Arc<Gate>,
    handle: Handle,
    seen: Option<Arc<Stored>>,
    rule: Rule,
) -> Result<Applied, StoreError> {
    let (answer, applied) = oneshot::channel();
    let is_first = {
        let mut queues = gate.queues.waiting.lock();
        let is_first = !queues.contains_key(&handle.key);
        queues.entry(handle.key).or_default().push(Waiting { rule, seen, answer });
        is_first
    };
    if is_first {
        // Apart from any request, so that none can hold up the others by being dropped or blocked.
        wait::detach(drain(gate.clone(), handle));
    }
    applied.await.unwrap_or_else(|_| Err(StoreError::new("it has shut down")))
}

async fn drain(gate: Arc<Gate>, handle: Handle) {
    while let Some(waiting) = gate.queues.take(handle.key) {
        let guess = gate.queues.guess(handle.key, &waiting);
        let (rules, answers): (Vec<_>, Vec<_>) =
            waiting.into_iter().map(|it| (it.rule, it.answer)).unzip();
        let mut applied = apply_all(&gate, handle, guess, &rules).await.map(Vec::into_iter);
        for answer in answers {
            let own = applied.as_mut().map(|all| all.next().unwrap_or_default());
            let _ = answer.send(own.map_err(|error| error.clone()));
        }
    }
}
