//! Time as sessions keep it: whole seconds since the Unix epoch.

use super::clock::Clock;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

pub(crate) type Seconds = u32;

/// How long a response, or a request that the browser did not have to queue, may be on its way.
pub(crate) const IN_FLIGHT: Seconds = 10;

/// One instant, rounded both ways. Deadlines count from `stamp` and are compared with `passed`,
/// so rounding never ends anything early.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Now {
    pub(crate) passed: Seconds,
    pub(crate) stamp: Seconds,
}

impl Now {
    #[inline]
    pub(crate) fn read(clock: Option<&Clock>) -> Self {
        let elapsed = since_epoch(clock.map_or_else(SystemTime::now, Clock::now));
        let passed = Seconds::try_from(elapsed.as_secs()).unwrap_or(Seconds::MAX);
        Self { passed, stamp: passed.saturating_add(u32::from(elapsed.subsec_nanos() > 0)) }
    }

    pub(crate) fn plus(self, seconds: Seconds) -> Seconds {
        self.stamp.saturating_add(seconds)
    }

    #[inline]
    pub(crate) fn reached(self, deadline: Seconds) -> bool {
        self.passed >= deadline
    }
}

/// A time that a store in memory can move on without taking a write lock.
#[derive(Debug)]
pub(crate) struct AtomicTime(AtomicU32);

impl AtomicTime {
    #[inline]
    pub(crate) fn get(&self) -> Seconds {
        self.0.load(Ordering::Relaxed)
    }

    pub(crate) fn raise_to(&self, time: Seconds) {
        if self.get() < time {
            self.0.fetch_max(time, Ordering::Relaxed);
        }
    }

    #[inline]
    pub(crate) fn set(&self, time: Seconds) {
        self.0.store(time, Ordering::Relaxed);
    }
}

impl From<Seconds> for AtomicTime {
    fn from(time: Seconds) -> Self {
        Self(AtomicU32::new(time))
    }
}

impl Clone for AtomicTime {
    fn clone(&self) -> Self {
        self.get().into()
    }
}

impl PartialEq for AtomicTime {
    fn eq(&self, other: &Self) -> bool {
        self.get() == other.get()
    }
}

#[inline]
pub(crate) fn since_epoch(time: SystemTime) -> Duration {
    time.duration_since(UNIX_EPOCH).unwrap_or_default()
}

/// An even number that is unique in this process and rises with real time, so it also orders the
/// sessions and logins of several servers. It is no secret.
pub(crate) fn serial() -> u64 {
    static LAST: AtomicU64 = AtomicU64::new(0);
    let nanos = u64::try_from(since_epoch(SystemTime::now()).as_nanos()).unwrap_or(0);
    LAST.fetch_max(nanos & !1, Ordering::Relaxed);
    LAST.fetch_add(2, Ordering::Relaxed) + 2
}
