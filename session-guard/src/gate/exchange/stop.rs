//! Stopping a handler whose session turns out to have ended, just as its body begins.
//!
//! The advice cannot return a refusal from there, since it does not know the handler's return type. So it waits for
//! ever, and the adapter drops the application's future and sends the refusal.

use super::Exchange;
use crate::wire::refusal::Refusal;
use parking_lot::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::Waker;

#[derive(Default)]
pub(super) struct Stop {
    /// The adapter calls [`Exchange::abandoned`]. Rocket's cannot.
    is_watched: AtomicBool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    is_abandoned: bool,
    /// Middleware may run the handler in another task, which then has to wake the adapter's.
    adapter: Option<Waker>,
}

impl Exchange {
    /// The adapter promises to call [`abandoned`](Self::abandoned) whenever the application is pending.
    #[inline]
    pub(crate) fn watch(&self) {
        self.stop.is_watched.store(true, Ordering::Relaxed);
    }

    pub(crate) fn can_be_abandoned(&self) -> bool {
        self.stop.is_watched.load(Ordering::Relaxed)
    }

    /// Asks the adapter to drop the application's future, and to send the refusal that has been recorded.
    pub(crate) fn abandon(&self) {
        let abandoned = State { is_abandoned: true, adapter: None };
        let before = std::mem::replace(&mut *self.stop.state.lock(), abandoned);
        if let Some(adapter) = before.adapter {
            adapter.wake();
        }
    }

    /// For an adapter whose application is pending: the refusal to send instead, if there is one.
    pub(crate) fn abandoned(&self, adapter: &Waker) -> Option<Refusal> {
        // Only a request that has passed can lose its session.
        self.request().verdict.pass()?;
        let waiting = State { is_abandoned: false, adapter: Some(adapter.clone()) };
        let before = std::mem::replace(&mut *self.stop.state.lock(), waiting);
        if before.is_abandoned { self.refusal() } else { None }
    }
}
