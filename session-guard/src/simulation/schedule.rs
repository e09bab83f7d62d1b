//! Everything that is under way, each piece waiting for the history to let it go on.

use crate::base::clock::Clock;
use crate::base::time::since_epoch;
use fastrand::Rng;
use futures_channel::oneshot;
use parking_lot::Mutex;
use std::time::Duration;

pub(super) struct Schedule {
    pub(super) clock: Clock,
    /// Each with the time by which it must have gone on.
    waiting: Mutex<Vec<(u64, oneshot::Sender<()>)>>,
    held: Mutex<Vec<oneshot::Sender<()>>>,
}

impl Schedule {
    pub(super) fn new() -> Self {
        Self { clock: Clock::new(), waiting: Mutex::default(), held: Mutex::default() }
    }

    pub(super) fn now(&self) -> u64 {
        since_epoch(self.clock.now()).as_secs()
    }

    /// Waits, for at most this many simulated seconds.
    pub(super) async fn pause(&self, at_most: u64) {
        let (sender, released) = oneshot::channel();
        self.waiting.lock().push((self.now() + at_most, sender));
        released.await.expect("a history ends with nothing under way");
    }

    /// Waits until `let_go`, however much time passes.
    pub(super) async fn hold(&self) {
        let (sender, released) = oneshot::channel();
        self.held.lock().push(sender);
        released.await.expect("a history ends with nothing held");
    }

    /// What is held goes on, in any order, before more time passes.
    pub(super) fn let_go(&self) {
        let held = std::mem::take(&mut *self.held.lock());
        self.waiting.lock().extend(held.into_iter().map(|sender| (self.now(), sender)));
    }

    /// Lets any one piece go on that must by `time`. `false` if there is none.
    fn release(&self, time: u64, rng: &mut Rng) -> bool {
        let sender = {
            let mut waiting = self.waiting.lock();
            let (len, start) = (waiting.len(), rng.usize(..waiting.len().max(1)));
            let due = (0..len).map(|step| (start + step) % len).find(|at| waiting[*at].0 < time);
            due.map(|at| waiting.swap_remove(at).1)
        };
        sender.map(|sender| sender.send(())).is_some()
    }

    pub(super) fn run(&self, steps: usize, rng: &mut Rng) {
        for _ in 0..steps {
            self.release(u64::MAX, rng);
        }
    }

    /// Lets everything that is not held run to its end.
    pub(super) fn finish(&self, rng: &mut Rng) {
        while self.release(u64::MAX, rng) {}
    }

    pub(super) fn pass(&self, seconds: u64, rng: &mut Rng) {
        while self.release(self.now() + seconds, rng) {}
        self.clock.advance(Duration::from_secs(seconds));
    }
}
