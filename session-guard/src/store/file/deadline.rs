//! Giving up on a disk that hangs. The thread that writes cannot be interrupted, so another one watches the time.

use crate::base::error::StoreError;
use futures_channel::oneshot;
use parking_lot::Mutex;
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Weak};
use std::thread;
use std::time::{Duration, Instant};

type Outcome = Result<(), StoreError>;

/// Somebody who waits for a write. Whichever comes first, the write or the deadline, gives the answer.
pub(super) struct Waiter(Mutex<Option<oneshot::Sender<Outcome>>>);

impl Waiter {
    pub(super) fn answer(&self, outcome: Outcome) {
        if let Some(sender) = self.0.lock().take() {
            // A request that has been dropped needs no answer.
            let _ = sender.send(outcome);
        }
    }
}

pub(super) struct Deadlines {
    timeout: Duration,
    /// Dropping it stops the thread.
    watched: Sender<(Instant, Weak<Waiter>)>,
    /// The last waiter whose time ran out. It lives for as long as the write that it waited for is not over.
    overdue: Arc<Mutex<Weak<Waiter>>>,
}

impl Deadlines {
    pub(super) fn start(timeout: Duration) -> std::io::Result<Self> {
        let (watched, queue) = mpsc::channel::<(Instant, Weak<Waiter>)>();
        let overdue = Arc::<Mutex<Weak<Waiter>>>::default();
        let latest = overdue.clone();
        thread::Builder::new().name("session-guard-file-deadlines".into()).spawn(move || {
            for (deadline, waiter) in queue {
                if waiter.strong_count() > 0 {
                    thread::sleep(deadline.saturating_duration_since(Instant::now()));
                }
                if let Some(late) = waiter.upgrade() {
                    *latest.lock() = waiter;
                    late.answer(Err(silence(timeout)));
                }
            }
        })?;
        Ok(Self { timeout, watched, overdue })
    }

    /// A waiter for the writing thread to answer and drop, and where that answer arrives. While an overdue
    /// write is still not over, this fails at once.
    pub(super) fn waiter(&self) -> Result<(Arc<Waiter>, oneshot::Receiver<Outcome>), StoreError> {
        if self.overdue.lock().strong_count() > 0 {
            return Err(silence(self.timeout));
        }
        let (sender, answer) = oneshot::channel();
        let waiter = Arc::new(Waiter(Mutex::new(Some(sender))));
        // The thread runs for as long as this sender lives.
        let _ = self.watched.send((Instant::now() + self.timeout, Arc::downgrade(&waiter)));
        Ok((waiter, answer))
    }
}

fn silence(timeout: Duration) -> StoreError {
    StoreError::new(format_args!("the disk did not take a write within {timeout:?}"))
}

#[cfg(test)]
mod tests {
    use super::{Deadlines, Duration};
    use crate::base::wait::block_on;

    #[test]
    fn a_write_that_hangs_fails_its_waiter_and_then_all_others_at_once_until_it_is_over() {
        let deadlines = Deadlines::start(Duration::from_millis(20)).unwrap();
        let (hung, answer) = deadlines.waiter().unwrap();
        assert!(block_on(answer).unwrap().unwrap_err().to_string().contains("20ms"));
        assert!(deadlines.waiter().is_err());

        hung.answer(Ok(()));
        drop(hung);
        // The watching thread may still hold the waiter for a moment.
        assert!((0..5000).any(|_| {
            std::thread::sleep(Duration::from_millis(1));
            deadlines.waiter().is_ok()
        }));
    }

    #[test]
    fn a_write_in_time_gives_its_own_outcome() {
        let (waiter, answer) = Deadlines::start(Duration::from_mins(1)).unwrap().waiter().unwrap();
        waiter.answer(Ok(()));
        assert_eq!(block_on(answer), Ok(Ok(())));
    }
}
