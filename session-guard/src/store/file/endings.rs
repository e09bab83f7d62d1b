//! The IDs that have ended in memory, but not yet in the file.
//!
//! A crash would bring such an ID back. So until its end is on disk, nobody may be told that it is
//! unknown: a logout that is repeated would take that for success.

use crate::base::secret::Digest;
use parking_lot::Mutex;
use std::collections::{HashSet, VecDeque};
use std::sync::atomic::{AtomicBool, Ordering};

/// What one change has ended.
pub(super) enum Ending {
    Of(HashSet<Digest>),
    Everybody,
}

#[derive(Default)]
pub(super) struct Endings {
    list: Mutex<List>,
    /// Whether the list has any. Every request reads this, so it takes no lock.
    has_any: AtomicBool,
}

#[derive(Default)]
struct List {
    /// Oldest first.
    unsaved: VecDeque<Ending>,
    /// How many endings there have ever been, saved or not.
    count: usize,
}

/// Stands for all the endings up to some moment.
#[derive(Clone, Copy)]
pub(super) struct Mark(usize);

impl Endings {
    /// Notes `ending`, and runs the `change` in memory that brings it about. No mark is taken between the two, so
    /// a write that begins after a mark has all the changes up to it.
    pub(super) fn note<T>(&self, ending: Ending, change: impl FnOnce() -> T) -> T {
        let mut list = self.list.lock();
        list.unsaved.push_back(ending);
        list.count += 1;
        self.has_any.store(true, Ordering::SeqCst);
        change()
    }

    pub(super) fn mark(&self) -> Mark {
        Mark(self.list.lock().count)
    }

    /// All endings up to the mark are on disk.
    pub(super) fn forget_up_to(&self, Mark(saved): Mark) {
        let mut list = self.list.lock();
        let later = list.count - saved;
        let earlier = list.unsaved.len().saturating_sub(later);
        list.unsaved.drain(..earlier);
        self.has_any.store(!list.unsaved.is_empty(), Ordering::SeqCst);
    }

    #[inline]
    pub(super) fn has_any(&self) -> bool {
        self.has_any.load(Ordering::SeqCst)
    }

    /// Whether any of `ids` may have ended.
    pub(super) fn include_any_of(&self, ids: &[Digest]) -> bool {
        let includes_one = |ending: &Ending| match ending {
            Ending::Of(ended) => ids.iter().any(|id| ended.contains(id)),
            Ending::Everybody => true,
        };
        self.has_any() && self.list.lock().unsaved.iter().any(includes_one)
    }
}

#[cfg(test)]
mod tests {
    use super::{Digest, Ending, Endings};

    #[test]
    fn a_write_settles_only_the_endings_from_before_it_began() {
        let [early, late, other] = [1, 3, 5].map(|byte| Digest::from_bytes([byte; 16]));
        let endings = Endings::default();
        let unsaved = || [early, late, other].map(|id| endings.include_any_of(&[id]));
        endings.note(Ending::Of([early].into()), || ());
        let first = endings.mark();
        endings.note(Ending::Of([late].into()), || ());
        let second = endings.mark();
        assert_eq!(unsaved(), [true, true, false]);
        endings.forget_up_to(first);
        assert_eq!(unsaved(), [false, true, false]);
        endings.forget_up_to(second);
        assert!(!endings.has_any());

        endings.note(Ending::Everybody, || ());
        endings.forget_up_to(first);
        assert_eq!(unsaved(), [true; 3]);
    }
}
