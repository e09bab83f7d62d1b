//! Which sessions have changed, for whoever remembers something about them.
//!
//! Sessions share a few thousand marks, and a change raises its session's. So what was noted under a
//! mark holds for as long as the mark stands, and no memory has to be searched for it.

use super::Listener;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};

/// Few enough to stay in the processor's cache. In this crate's tests, few enough to collide.
const BITS: u32 = if cfg!(test) { 3 } else { 12 };

/// How many changes had been heard of when a look-up began.
#[derive(Clone, Copy)]
pub(crate) struct Moment(u64);

pub(crate) struct Changes {
    count: AtomicU64,
    /// For each, the count at its last change.
    marks: Box<[AtomicU64]>,
    is_complete: AtomicBool,
}

impl Changes {
    pub(crate) fn new() -> Self {
        Self {
            count: 0.into(),
            marks: (0..1 << BITS).map(|_| 0.into()).collect(),
            is_complete: false.into(),
        }
    }

    #[inline]
    fn place(&self, key: u64) -> &AtomicU64 {
        &self.marks[(key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - BITS)) as usize]
    }

    #[inline]
    pub(crate) fn now(&self) -> Moment {
        Moment(self.count.load(SeqCst))
    }

    #[inline]
    pub(crate) fn mark_of(&self, key: u64) -> u64 {
        self.place(key).load(SeqCst)
    }

    /// The session's mark, unless it may have changed since `then`, as by a logout during a look-up.
    pub(crate) fn mark_if_unchanged(&self, key: u64, then: Moment) -> Option<u64> {
        self.is_complete.load(SeqCst).then(|| self.mark_of(key)).filter(|mark| *mark <= then.0)
    }

    pub(crate) fn all_changed(&self) {
        let count = self.count.fetch_add(1, SeqCst) + 1;
        for mark in &self.marks {
            mark.fetch_max(count, SeqCst);
        }
    }

    /// Says whether every change is being heard of. Nothing noted before counts afterwards.
    pub(crate) fn set_complete(&self, is_complete: bool) {
        self.is_complete.store(false, SeqCst);
        self.all_changed();
        self.is_complete.store(is_complete, SeqCst);
    }
}

impl Listener for Changes {
    fn changed(&self, key: u64) {
        self.place(key).fetch_max(self.count.fetch_add(1, SeqCst) + 1, SeqCst);
    }
}
