//! The slots, in the order in which they fall due.

use super::rings::Rings;
use crate::base::time::{Now, Seconds};
use std::collections::BTreeMap;

/// A request that puts off a session's end does not move its slot here. When the old time comes up,
/// the sweep finds the session live and files it again.
#[derive(Default)]
pub(super) struct Expiry {
    first: BTreeMap<Seconds, u32>,
    rings: Rings,
}

impl Expiry {
    /// Times are rounded up by a 32nd of the wait at most. That keeps the tree small however many
    /// sessions there are.
    pub(super) fn file(&mut self, slot: u32, due: Seconds, now: Now) {
        let step = (due.saturating_sub(now.passed) / 64).next_power_of_two();
        let time = due.checked_next_multiple_of(step).unwrap_or(Seconds::MAX);
        self.rings.join(time, *self.first.entry(time).or_insert(slot), slot);
    }

    pub(super) fn refile(&mut self, slot: u32, due: Seconds, now: Now) {
        self.forget(slot);
        self.file(slot, due, now);
    }

    pub(super) fn forget(&mut self, slot: u32) {
        let time = self.rings.ring_of(slot);
        match self.first.get(&time).and_then(|first| self.rings.leave(*first, slot)) {
            Some(first) => self.first.insert(time, first),
            None => self.first.remove(&time),
        };
    }

    /// The slot that is filed earliest, and for when.
    pub(super) fn earliest(&self) -> Option<(Seconds, u32)> {
        self.first.first_key_value().map(|(time, slot)| (*time, *slot))
    }
}
