//! Sessions in this process's memory, laid out for the look-up that every request makes: one lock,
//! one line of the index, and the record. The memory store and `store_cache` each have such a table.

mod index;

use super::touch;
use crate::base::secret::Digest;
use crate::base::time::{Now, Seconds};
use crate::session::{Handle, Record, Stored, Touch};
use crossbeam_utils::sync::{ShardedLock, ShardedLockReadGuard, ShardedLockWriteGuard};
use index::Index;
use std::collections::BTreeSet;
use std::sync::PoisonError;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Slots come in chunks, so growing copies nothing and leaves no more than a chunk unused.
const CHUNK: usize = 1024;

/// Even a read lock writes to its lock word, and that cache line would then pass between cores on
/// every request. With this lock each thread reads through a word of its own, and a writer takes
/// them all. No code that could panic runs under the write lock, so poisoning means nothing here.
pub(super) struct Table(ShardedLock<Records>);

pub(super) type Reading<'a> = ShardedLockReadGuard<'a, Records>;

pub(super) struct Records {
    index: Index,
    /// Each tag, with each slot that has it. In the index, all the entries of one tag would lie in one
    /// run, and every change or look-up near it would have to walk through them.
    tagged: BTreeSet<(Digest, u32)>,
    chunks: Vec<Vec<Slot>>,
}

#[derive(Default)]
#[repr(C, align(64))]
struct Slot {
    /// Takes no room, and lets the slot's cache lines be named without reading it.
    start: [[u8; 64]; 0],
    held: Option<Held>,
}

/// A record, with what only its table needs.
pub(super) struct Held {
    pub(super) record: Record,
    /// When a copy in `store_cache` stops counting.
    pub(super) trusted_until: Seconds,
    /// No other request has passed since the one that set the session's last-seen time.
    is_only_use: AtomicBool,
}

impl Held {
    pub(super) fn new(record: Record) -> Self {
        Self { record, trusted_until: Seconds::MAX, is_only_use: false.into() }
    }
}

impl Table {
    pub(super) fn new() -> Self {
        Self(ShardedLock::new(Records::new()))
    }

    /// A thread that holds this must not take it again: a writer may be waiting in between.
    #[inline]
    pub(super) fn read(&self) -> Reading<'_> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// Reads the session that `handle` names, unless it has gone.
    #[inline]
    pub(super) fn peek<T>(&self, handle: Handle, read: impl FnOnce(&Record) -> T) -> Option<T> {
        self.read().get(handle).map(|held| read(&held.record))
    }

    pub(super) fn clear(&self) {
        let empty = Records::new();
        // It is dropped after the lock is given up.
        let _old = std::mem::replace(&mut *self.write(), empty);
    }

    pub(super) fn write(&self) -> ShardedLockWriteGuard<'_, Records> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Records {
    /// Shows `look` the records that may have `id`, without the copies that are too old to count.
    #[inline]
    pub(super) fn each_trusted(&self, id: Digest, now: Now, mut look: impl FnMut(Handle, &Record)) {
        for slot in self.index.slots(id) {
            if let Some(held) = self.at(slot)
                && !now.reached(held.trusted_until)
            {
                look(Handle { key: held.record.key(), slot }, &held.record);
            }
        }
    }

    fn new() -> Self {
        Self { index: Index::new(), tagged: BTreeSet::new(), chunks: Vec::new() }
    }

    /// Has the processor begin to fetch the first record that may have `digest`.
    #[inline]
    pub(super) fn prefetch(&self, digest: Digest) {
        if let Some(slot) = self.index.slots(digest).next().and_then(|slot| self.slot(slot)) {
            for line in 0..size_of::<Slot>() / 64 {
                prefetch_index::prefetch_index(slot.start.as_slice(), line);
            }
        }
    }

    #[inline]
    fn slot(&self, slot: u32) -> Option<&Slot> {
        self.chunks.get(slot as usize / CHUNK)?.get(slot as usize % CHUNK)
    }

    pub(super) fn having(&self, digest: Digest) -> impl Iterator<Item = (Handle, &Held)> {
        self.candidates(digest)
            .filter(move |(_, held)| held.record.own_digests().any(|own| own == digest))
    }

    pub(super) fn tagged(&self, tag: Digest) -> impl Iterator<Item = Stored> {
        let entries = self.tagged.range((tag, u32::MIN)..=(tag, u32::MAX));
        entries.filter_map(|(_, slot)| Some(Stored::copy(*slot, &self.at(*slot)?.record)))
    }

    /// The records that may have `digest`.
    #[inline]
    fn candidates(&self, digest: Digest) -> impl Iterator<Item = (Handle, &Held)> {
        self.index.slots(digest).filter_map(|slot| {
            let held = self.at(slot)?;
            Some((Handle { key: held.record.key(), slot }, held))
        })
    }

    #[inline]
    pub(super) fn at(&self, slot: u32) -> Option<&Held> {
        self.slot(slot)?.held.as_ref()
    }

    /// `None` if the session has gone, and perhaps left its slot to another.
    #[inline]
    pub(super) fn get(&self, handle: Handle) -> Option<&Held> {
        self.at(handle.slot).filter(|held| held.record.key() == handle.key)
    }

    /// Requests of one second share a last-seen time, so one is taken back only if it was alone.
    #[inline]
    pub(super) fn touch(&self, handle: Handle, touch: Touch) {
        let Some(Held { record, is_only_use, .. }) = self.get(handle) else { return };
        let was_only_use = is_only_use.load(Relaxed);
        if touch.is_reversed() {
            if was_only_use {
                touch::apply(touch, record);
            }
        } else if touch::apply(touch, record) != was_only_use {
            is_only_use.store(!was_only_use, Relaxed);
        }
    }

    /// For a change that leaves the session's digests as they are.
    pub(super) fn get_mut(&mut self, Handle { key, slot }: Handle) -> Option<&mut Held> {
        let place = self.chunks.get_mut(slot as usize / CHUNK)?.get_mut(slot as usize % CHUNK)?;
        place.held.as_mut().filter(|held| held.record.key() == key)
    }

    /// Fills or empties a slot. Returns what was there, and the most records that share a digest
    /// which this one has added.
    pub(super) fn put(&mut self, slot: u32, new: Option<Held>) -> (Option<Held>, usize) {
        let chunk = slot as usize / CHUNK;
        let position = slot as usize % CHUNK;
        while self.chunks.len() <= chunk {
            self.chunks.push(Vec::with_capacity(CHUNK));
        }
        let chunk = &mut self.chunks[chunk];
        chunk.resize_with(chunk.len().max(position + 1), Slot::default);
        let old = std::mem::replace(&mut chunk[position].held, new);
        let new = &chunk[position].held;
        for tag in old.iter().flat_map(|held| held.record.tags()) {
            self.tagged.remove(&(*tag, slot));
        }
        for tag in new.iter().flat_map(|held| held.record.tags()) {
            self.tagged.insert((*tag, slot));
        }
        let [before, after] = [&old, new].map(|place| {
            place.iter().flat_map(|held| held.record.own_digests()).collect::<Vec<_>>()
        });
        let (dropped, added) = differences(&before, &after);
        for digest in dropped {
            self.index.remove(digest, slot);
        }
        (old, added.iter().map(|digest| self.index.add(*digest, slot)).max().unwrap_or(0))
    }
}

/// What to drop from `before`, and what to add then, to get `after`. Both may have repeats. A
/// session's lists lose items anywhere and gain them at the end, so this seldom names one twice.
fn differences<'a>(before: &[Digest], after: &'a [Digest]) -> (Vec<Digest>, &'a [Digest]) {
    let mut dropped = Vec::new();
    let mut added = after;
    for digest in before {
        match added {
            [next, rest @ ..] if next == digest => added = rest,
            _ => dropped.push(*digest),
        }
    }
    (dropped, added)
}

#[cfg(test)]
mod tests {
    use super::{Digest, Held, Now, Record, Records};
    use crate::session::{Session, Values};

    #[test]
    fn tags_follow_their_sessions_and_stay_out_of_the_index() {
        let [first, second] = [1, 3].map(|byte| Digest::from_bytes([byte; 16]));
        let tagged = |key, tags: &[Digest]| {
            let mut session = Session::new(key, Values::default(), None, Now::default());
            session.details.tags = tags.to_vec();
            Some(Held::new(Record::Session(session)))
        };
        let mut records = Records::new();
        for slot in 0..4 {
            let (_, sharers) = records.put(slot, tagged(slot.into(), &[first]));
            assert_eq!(sharers, 0);
        }
        records.put(1, None);
        records.put(2, tagged(2, &[second]));
        records.put(3, tagged(3, &[first, second]));
        let keys = |tag| records.tagged(tag).map(|stored| stored.handle.key).collect::<Vec<_>>();
        assert_eq!([keys(first), keys(second)], [[0, 3], [2, 3]]);
        assert_eq!(records.index.slots(first).count(), 0);
    }
}
