use super::time::since_epoch;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// A clock that stands still until it is advanced, for [`Builder::clock`](crate::Builder::clock).
/// Clones share their time.
#[derive(Clone, Debug)]
pub struct Clock {
    milliseconds: Arc<AtomicU64>,
}

impl Clock {
    /// Starts at the current second, so that the dates in real cookies make sense to it.
    #[must_use]
    pub fn new() -> Self {
        Self {
            milliseconds: Arc::new(AtomicU64::new(since_epoch(SystemTime::now()).as_secs() * 1000)),
        }
    }

    /// Moves the time on.
    pub fn advance(&self, by: Duration) {
        // Sessions keep no later time, and a sum of these cannot overflow in any real test.
        let by = by.min(Duration::from_secs(u32::MAX.into()));
        self.milliseconds
            .fetch_add(by.as_secs() * 1000 + u64::from(by.subsec_millis()), Ordering::SeqCst);
    }

    /// The time that it shows.
    #[must_use]
    pub fn now(&self) -> SystemTime {
        UNIX_EPOCH + Duration::from_millis(self.milliseconds.load(Ordering::SeqCst))
    }
}

impl Default for Clock {
    fn default() -> Self {
        Self::new()
    }
}
