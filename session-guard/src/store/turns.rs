//! How a store across a network copes with more calls than it can take.
//!
//! Only `pool_size` calls are with the store at once, and the others wait for their turn. A call's time starts
//! with its turn. Otherwise, in a long queue, each would get its turn just before its deadline, and none would
//! finish. The queue stays short because the front lets no new request join it while it [is
//! behind](Turns::is_behind).

use super::remote::instead_of;
use crate::base::error::{Problem, StoreError};
use parking_lot::Mutex;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, timeout_at};

/// The least time for a call that may be about thousands of sessions.
const LONG: Duration = Duration::from_secs(5);

/// The parameters `pool_size` and `timeout` of a store's URL.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Limits {
    pub(super) pool_size: usize,
    /// The longest that a call takes once it has its turn, connecting and retrying included. It waits no longer
    /// than this for its turn either.
    pub(super) timeout: Duration,
}

/// How long a call may take.
#[derive(Clone, Copy)]
pub(super) enum Patience {
    Usual,
    /// For a call that may be about thousands of sessions.
    Long,
}

impl Limits {
    /// Takes the URL's parameter `name`. Returns `false` if that is neither of the two.
    pub(super) fn set(&mut self, name: &str, value: &str) -> Result<bool, Problem> {
        let wrong =
            |expected| format!("the URL's `{name}` must be {expected}{}", instead_of(value));
        match name {
            "pool_size" => {
                let size = value.trim().parse().ok().filter(|size| (1..=10_000).contains(size));
                self.pool_size = size.ok_or_else(|| wrong("a number from 1 to 10000"))?;
            }
            "timeout" => {
                let allowed = Duration::from_millis(10)..=Duration::from_mins(10);
                let timeout = duration(value).filter(|timeout| allowed.contains(timeout));
                self.timeout = timeout
                    .ok_or_else(|| wrong("a whole number with its unit, from 10ms to 10m"))?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    pub(super) fn time_for(self, patience: Patience) -> Duration {
        match patience {
            Patience::Usual => self.timeout,
            Patience::Long => self.timeout.max(LONG),
        }
    }
}

impl std::fmt::Display for Limits {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "pool_size={}&timeout={}ms", self.pool_size, self.timeout.as_millis())
    }
}

/// Milliseconds such as `500ms`, or a duration as the settings write it.
fn duration(text: &str) -> Option<Duration> {
    let text = text.trim().to_ascii_lowercase();
    match text.strip_suffix("ms") {
        Some(number) => number.trim().parse().ok().map(Duration::from_millis),
        None => Some(Duration::from_secs(crate::settings::seconds(&text).ok()?.into())),
    }
}

/// The right to be with the store. Dropping it lets the next call go.
pub(super) type Turn = OwnedSemaphorePermit;

pub(super) struct Turns {
    pub(super) limits: Limits,
    permits: Arc<Semaphore>,
    queue: Mutex<Queue>,
}

#[derive(Default)]
struct Queue {
    /// Since when each call has waited, by the number of its ticket.
    waiting: BTreeMap<u64, Instant>,
    tickets: u64,
}

/// A call's place in the queue. It leaves the queue when it is dropped.
struct Ticket {
    turns: Arc<Turns>,
    number: u64,
}

impl Drop for Ticket {
    fn drop(&mut self) {
        self.turns.queue.lock().waiting.remove(&self.number);
    }
}

impl Turns {
    pub(super) fn new(limits: Limits) -> Arc<Self> {
        let permits = Arc::new(Semaphore::new(limits.pool_size));
        Arc::new(Self { limits, permits, queue: Mutex::default() })
    }

    /// Waits for a turn. The call counts as waiting from now on, and not only once the future is polled, since
    /// the store's own thread may be what is too slow.
    pub(super) fn take(self: &Arc<Self>) -> impl Future<Output = Result<Turn, StoreError>> + use<> {
        let since = Instant::now();
        let free = self.permits.clone().try_acquire_owned().map_err(|_| self.join(since));
        async move {
            let ticket = match free {
                Ok(turn) => return Ok(turn),
                Err(ticket) => ticket,
            };
            let Self { limits, permits, .. } = &*ticket.turns;
            let turn = timeout_at(since + limits.timeout, permits.clone().acquire_owned()).await;
            turn.ok().and_then(Result::ok).ok_or_else(StoreError::overloaded)
        }
    }

    fn join(self: &Arc<Self>, since: Instant) -> Ticket {
        let mut queue = self.queue.lock();
        queue.tickets += 1;
        let number = queue.tickets;
        queue.waiting.insert(number, since);
        Ticket { turns: self.clone(), number }
    }

    /// Whether some call has waited for its turn for over a quarter of the timeout. A burst that the store works
    /// off sooner than that is no overload.
    pub(super) fn is_behind(&self) -> bool {
        let queue = self.queue.lock();
        let oldest = queue.waiting.first_key_value();
        oldest.is_some_and(|(_, since)| since.elapsed() > self.limits.timeout / 4)
    }
}

#[cfg(test)]
mod tests {
    use super::{Duration, Limits, StoreError, Turns};

    const USUAL: Limits = Limits { pool_size: 1, timeout: Duration::from_millis(40) };

    #[test]
    fn the_parameters_are_read_as_people_write_them_or_are_named() {
        let set = |name, value| {
            let mut limits = USUAL;
            limits.set(name, value).map(|_| limits).map_err(|problem| problem.text().to_owned())
        };
        assert_eq!(set("pool_size", "20").unwrap().pool_size, 20);
        for (text, millis) in [("500ms", 500), ("250 MS", 250), ("3s", 3000), ("1 min", 60_000)] {
            assert_eq!(set("timeout", text).unwrap().timeout.as_millis(), millis);
        }
        for (name, text) in
            [("timeout", "5"), ("timeout", "0ms"), ("timeout", "1.5s"), ("pool_size", "0")]
        {
            let error = set(name, text).unwrap_err();
            assert!(error.contains(name) && error.contains(&format!("not {text:?}")), "{error}");
        }
    }

    #[test]
    fn no_text_gives_limits_out_of_range() {
        let mut rng = fastrand::Rng::with_seed(26);
        let pieces = ["0", "1", "9", "99999999999", "ms", "s", "m", "w", " ", "-", "é"];
        for _ in 0..5000 {
            let text: String =
                (0..rng.usize(..5)).map(|_| pieces[rng.usize(..pieces.len())]).collect();
            let mut limits = USUAL;
            let _ = (limits.set("timeout", &text), limits.set("pool_size", &text));
            assert!((10..=600_000).contains(&limits.timeout.as_millis()), "{text}");
            assert!((1..=10_000).contains(&limits.pool_size), "{text}");
        }
    }

    #[test]
    fn it_is_behind_only_while_a_call_has_waited_long_and_that_wait_ends() {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap();
        let turns = Turns::new(USUAL);
        let first = runtime.block_on(turns.take()).unwrap();
        std::thread::sleep(USUAL.timeout / 2);
        assert!(!turns.is_behind());

        let second = turns.take();
        std::thread::sleep(USUAL.timeout / 2);
        assert!(turns.is_behind());
        assert_eq!(runtime.block_on(second).unwrap_err(), StoreError::overloaded());
        assert!(!turns.is_behind());

        let third = turns.take();
        drop(first);
        assert!(runtime.block_on(third).is_ok());
    }
}
