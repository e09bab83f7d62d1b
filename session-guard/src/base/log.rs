//! The log, and the counter of events. A line goes to `tracing` if that would show it, and otherwise
//! to `log`, with the target `session_guard` in both.

use super::event::{Cause, Event, EventKind, Reference, SessionKey};
use super::reason::Reason;
use super::time::{Now, Seconds};
use parking_lot::Mutex;
use std::fmt::{self, Display};
use std::sync::atomic::{AtomicBool, Ordering};
use tracing::{Level, field};

pub(crate) const TARGET: &str = "session_guard";

/// Of what anyone can cause at will, each kind gets this many lines in a second.
const LINES_PER_SECOND: u32 = 10;

/// Up to this many, a line is written all the same if it is the first with its reference. So one busy
/// client does not hide the line that another user's refusal points to.
const REFERENCES_PER_SECOND: usize = 100;

/// Each version of `metrics` has a recorder of its own.
macro_rules! count {
    ($event:tt, $reason:tt) => {
        #[cfg(feature = "metrics")]
        metrics::counter!("session_guard_events_total", "event" => $event, "reason" => $reason).increment(1);
        #[cfg(feature = "metrics-0-24")]
        metrics_0_24::counter!("session_guard_events_total", "event" => $event, "reason" => $reason).increment(1);
    };
}

/// Counts the lines of one kind.
#[derive(Default)]
struct Window {
    second: Seconds,
    written: u32,
    references: Vec<Reference>,
    suppressed: u64,
}

impl Window {
    /// If a line may be written now, how many were dropped before it.
    fn admit(&mut self, now: Now, reference: Option<Reference>) -> Option<u64> {
        if self.second != now.passed {
            self.second = now.passed;
            self.written = 0;
            self.references.clear();
        }
        let has_room = self.references.len() < REFERENCES_PER_SECOND;
        let new = reference.filter(|reference| has_room && !self.references.contains(reference));
        if self.written >= LINES_PER_SECOND && new.is_none() {
            self.suppressed += 1;
            return None;
        }
        if let Some(reference) = new {
            self.references.push(reference);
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

    #[inline]
    pub(crate) fn is_pending(&self) -> bool {
        !self.said.load(Ordering::Relaxed)
    }

    /// Logs the first time only.
    #[cold]
    pub(crate) fn warn(&self, message: impl Display) {
        if self.is_first() {
            always(message);
        }
    }

    /// Logs each time, up to a few lines a second, since any client can bring it about.
    #[cold]
    pub(crate) fn warn_again(&self, message: impl Display) {
        if self.window.lock().get_or_insert_default().admit(Now::read(None), None).is_some() {
            always(message);
        }
    }

    /// Goes on logging, since requests go on failing.
    #[cold]
    pub(crate) fn error(&self, reason: Reason, fix: impl Display) {
        let is_first = self.is_first();
        let reason = reason.as_str();
        if self.window.lock().get_or_insert_default().admit(Now::read(None), None).is_none() {
            return;
        }
        if tracing::enabled!(target: TARGET, Level::ERROR) {
            tracing::error!(target: TARGET, reason, "{fix}");
        } else if log::log_enabled!(target: TARGET, log::Level::Error) {
            log::error!(target: TARGET, "{fix} reason={reason}");
        } else if is_first {
            print(fix);
        }
    }

    fn is_first(&self) -> bool {
        self.is_pending() && !self.said.swap(true, Ordering::Relaxed)
    }
}

/// A warning, which goes to standard error if no logger would show it.
pub(crate) fn always(message: impl Display) {
    if tracing::enabled!(target: TARGET, Level::WARN) {
        tracing::warn!(target: TARGET, "{message}");
    } else if log::log_enabled!(target: TARGET, log::Level::Warn) {
        log::warn!(target: TARGET, "{message}");
    } else {
        print(message);
    }
}

/// A broken set-up must show even where no logger would.
fn print(message: impl Display) {
    eprintln!("session-guard: {message}");
}

/// An event as one line, for a logger that knows no fields.
struct Line<'a>(&'a Event, Option<u64>);

impl Display for Line<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(Event { kind, session, address, bound, reference, enforced }, suppressed) = self;
        let (name, reason) = kind.names();
        write!(f, "{name} reason={reason}")?;
        if let Some(session) = session {
            write!(f, " session={session}")?;
        }
        if let Some(address) = address {
            write!(f, " client={address}")?;
        }
        if let Some(bound) = bound {
            write!(f, " bound={bound}")?;
        }
        if let Some(reference) = reference {
            write!(f, " reference={reference}")?;
        }
        if !enforced {
            write!(f, " enforced=false")?;
        }
        if let Some(suppressed) = suppressed {
            write!(f, " suppressed={suppressed}")?;
        }
        if let EventKind::StoreFault(error) = kind {
            write!(f, " error={error}")?;
        }
        Ok(())
    }
}

#[derive(Default)]
pub(crate) struct Log {
    /// One for each kind and reason, so that a flood of one cannot hide another.
    windows: Mutex<std::collections::HashMap<(&'static str, &'static str), Window>>,
    store_fault: Notice,
}

impl Log {
    pub(crate) fn event(&self, event: &Event, now: impl FnOnce() -> Now) {
        let names @ (name, reason) = event.kind.names();
        count!(name, reason);
        let session = event.session.map(field::display);
        let client = event.address.map(field::display);
        let bound = event.bound.map(field::display);
        let reference = event.reference.map(field::display);
        let enforced = (!event.enforced).then_some(false);
        let limited =
            || self.windows.lock().entry(names).or_default().admit(now(), event.reference);
        macro_rules! write_at {
            ($level:ident or $plain:ident, $admit:expr $(, $error:ident)?) => {{
                let is_traced = tracing::enabled!(target: TARGET, Level::$level);
                if (is_traced || log::log_enabled!(target: TARGET, log::Level::$plain)) && let Some(dropped) = $admit {
                    let suppressed = (dropped > 0_u64).then_some(dropped);
                    if is_traced {
                        tracing::event!(target: TARGET, Level::$level, reason, session, client, bound, reference, enforced, suppressed, $(%$error,)? "{name}");
                    } else {
                        log::log!(target: TARGET, log::Level::$plain, "{}", Line(event, suppressed));
                    }
                } $(else if !is_traced && !log::log_enabled!(target: TARGET, log::Level::$plain) && self.store_fault.is_first() {
                    print($error);
                })?
            }};
        }
        match &event.kind {
            EventKind::StoreFault(error) => write_at!(ERROR or Error, limited(), error),
            EventKind::Refused(_)
            | EventKind::Evicted
            | EventKind::Ended(Cause::ProofReused | Cause::TokenReused) => {
                write_at!(WARN or Warn, limited());
            }
            EventKind::Withheld(reason) if reason.is_foreign() => {
                write_at!(INFO or Info, limited());
            }
            EventKind::Withheld(_) => write_at!(DEBUG or Debug, limited()),
            EventKind::Renewed | EventKind::Ended(_) | EventKind::Moved { .. } => {
                write_at!(INFO or Info, limited());
            }
            EventKind::Bound => write_at!(DEBUG or Debug, Some(0)),
        }
    }
}

/// A request passed. That is too common for the application's hook.
#[inline]
pub(crate) fn passed(session: u64) {
    // Labels that are literals need no allocation.
    count!("passed", "own_client");
    if tracing::enabled!(target: TARGET, Level::TRACE) {
        tracing::trace!(target: TARGET, reason = "own_client", session = %SessionKey(session), "passed");
    } else {
        log::trace!(target: TARGET, "passed reason=own_client session={session}");
    }
}

#[cfg(any(feature = "postgres", feature = "redis-no-provider"))]
pub(crate) fn cache_in_use() {
    const TEXT: &str = "a test push came back, so `store_cache` is in use";
    if tracing::enabled!(target: TARGET, Level::INFO) {
        tracing::info!(target: TARGET, "{TEXT}");
    } else {
        log::info!(target: TARGET, "{TEXT}");
    }
}

/// A fault that no request is waiting to hear of.
#[cfg(any(feature = "file", feature = "postgres", feature = "redis-no-provider"))]
pub(crate) fn store_fault(error: &super::error::StoreError) {
    static FAULTS: Notice = Notice::new();
    FAULTS.error(Reason::StoreUnavailable, error);
}
