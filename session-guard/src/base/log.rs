//! `tracing` events, all with the target `session_guard`, and the counter of events.

use super::event::{Cause, Event, EventKind, SessionKey};
use super::reason::Reason;
use super::time::{Now, Seconds};
use parking_lot::Mutex;
use std::fmt::Display;
use std::sync::atomic::{AtomicBool, Ordering};
use tracing::{Level, field};

pub(crate) const TARGET: &str = "session_guard";

/// Of what anyone can cause at will, each kind gets this many lines in a second.
const LINES_PER_SECOND: u32 = 10;

/// Counts the lines of one kind.
#[derive(Default)]
struct Window {
    second: Seconds,
    written: u32,
    suppressed: u64,
}

impl Window {
    /// If a line may be written now, how many were dropped before it.
    fn admit(&mut self, now: Now) -> Option<u64> {
        if self.second != now.passed {
            (self.second, self.written) = (now.passed, 0);
        }
        if self.written == LINES_PER_SECOND {
            self.suppressed += 1;
            return None;
        }
        self.written += 1;
        Some(std::mem::take(&mut self.suppressed))
    }
}

/// A line about the set-up.
#[derive(Default)]
pub(crate) struct Notice {
    said: AtomicBool,
    window: Mutex<Option<Window>>,
}

impl Notice {
    pub(crate) const fn new() -> Self {
        Self { said: AtomicBool::new(false), window: Mutex::new(None) }
    }

    pub(crate) fn is_pending(&self) -> bool {
        !self.said.load(Ordering::Relaxed)
    }

    /// Logs the first time only.
    pub(crate) fn warn(&self, message: impl Display) {
        if self.print(&message) {
            tracing::warn!(target: TARGET, "{message}");
        }
    }

    /// Goes on logging, since requests go on failing.
    pub(crate) fn error(&self, reason: Reason, fix: &str) {
        self.print(fix);
        let admitted = self.window.lock().get_or_insert_default().admit(Now::read(None));
        if admitted.is_some() {
            tracing::error!(target: TARGET, reason = reason.as_str(), "{fix}");
        }
    }

    /// Whether this is the first time. A broken set-up must show even where nothing collects logs.
    fn print(&self, message: impl Display) -> bool {
        let first = self.is_pending() && !self.said.swap(true, Ordering::Relaxed);
        if first && !tracing::dispatcher::has_been_set() {
            eprintln!("session-guard: {message}");
        }
        first
    }
}

#[derive(Default)]
pub(crate) struct Log {
    /// One for each kind and reason, so that a flood of one cannot hide another.
    windows: Mutex<std::collections::HashMap<(&'static str, &'static str), Window>>,
}

impl Log {
    pub(crate) fn event(&self, event: &Event, now: impl FnOnce() -> Now) {
        let names @ (name, reason) = event.kind.names();
        #[cfg(feature = "metrics")]
        metrics::counter!("session_guard_events_total", "event" => name, "reason" => reason)
            .increment(1);
        let (session, client) =
            (event.session.map(field::display), event.address.map(field::display));
        let enforced = (!event.enforced).then_some(false);
        let limited = || self.windows.lock().entry(names).or_default().admit(now());
        macro_rules! log {
            ($level:expr, $admit:expr $(, $error:ident)?) => {
                if tracing::enabled!(target: TARGET, $level) && let Some(dropped) = $admit {
                    let suppressed = (dropped > 0_u64).then_some(dropped);
                    tracing::event!(target: TARGET, $level, reason, session, client, enforced, suppressed, $(%$error,)? "{name}");
                }
            };
        }
        match &event.kind {
            EventKind::StoreFault(error) => log!(Level::ERROR, limited(), error),
            EventKind::Refused(_) | EventKind::Evicted | EventKind::Ended(Cause::ProofReused) => {
                log!(Level::WARN, limited());
            }
            EventKind::Withheld(reason) if reason.is_foreign() => log!(Level::INFO, limited()),
            EventKind::Withheld(_) => log!(Level::DEBUG, limited()),
            EventKind::Renewed | EventKind::Ended(_) => log!(Level::INFO, limited()),
            EventKind::Bound => log!(Level::DEBUG, Some(0)),
        }
    }
}

/// A request passed. That is too common for the application's hook.
#[inline]
pub(crate) fn passed(session: u64) {
    // Labels that are literals need no allocation.
    #[cfg(feature = "metrics")]
    metrics::counter!("session_guard_events_total", "event" => "passed", "reason" => "own_client")
        .increment(1);
    tracing::trace!(target: TARGET, reason = "own_client", session = %SessionKey(session), "passed");
}

/// A fault that no request is waiting to hear of.
#[cfg(any(feature = "file", feature = "redis"))]
pub(crate) fn store_fault(error: &super::error::StoreError) {
    static FAULTS: Notice = Notice::new();
    FAULTS.error(Reason::StoreUnavailable, &error.to_string());
}
