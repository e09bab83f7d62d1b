//! From a digest to the slots of the records that have it.
//!
//! It is open-addressed, so a look-up usually reads one cache line.
//! An entry keeps 32 bits of the digest, so a hit
//! is only a candidate: the record has the rest.

use crate::base::secret::{self, Digest};

/// Each part grows by itself, so that no request waits for the whole index to be copied.
const PARTS: usize = 64;

#[derive(Clone, Copy, Default, PartialEq)]
struct Entry {
    /// Zero where the place is empty.
    tag: u32,
    slot: u32,
}

#[derive(Default)]
struct Part {
    /// At most five eighths full. It grows by a quarter at a time, since an app's session has dozens of entries,
    /// and doubling would make those a quarter of its memory.
    entries: Vec<Entry>,
    len: usize,
}

pub(super) struct Index {
    parts: [Part; PARTS],
    /// Random and odd, so that whoever chooses IDs cannot make them crowd one place.
    multiplier: u64,
}

impl Index {
    pub(super) fn new() -> Self {
        let multiplier = u64::from_le_bytes(secret::random()) | 1;
        Self { parts: std::array::from_fn(|_| Part::default()), multiplier }
    }

    #[inline]
    pub(super) fn slots(&self, digest: Digest) -> impl Iterator<Item = u32> {
        let (part, tag) = self.locate(digest);
        self.parts[part]
            .run(tag)
            .filter(move |(_, entry)| entry.tag == tag)
            .map(|(_, entry)| entry.slot)
    }

    /// Returns how many slots the digest now leads to.
    pub(super) fn add(&mut self, digest: Digest, slot: u32) -> usize {
        let (part, tag) = self.locate(digest);
        let part = &mut self.parts[part];
        part.len += 1;
        if 8 * part.len > 5 * part.entries.len() {
            let larger = vec![Entry::default(); 8 + part.entries.len() * 5 / 4];
            let old = std::mem::replace(&mut part.entries, larger);
            for entry in old.into_iter().filter(|entry| entry.tag != 0) {
                part.place(entry);
            }
        }
        part.place(Entry { tag, slot });
        self.slots(digest).count()
    }

    pub(super) fn remove(&mut self, digest: Digest, slot: u32) {
        let (part, tag) = self.locate(digest);
        let part = &mut self.parts[part];
        let Some((mut at, _)) = part.run(tag).find(|(_, entry)| *entry == Entry { tag, slot })
        else {
            return;
        };
        part.entries[at] = Entry::default();
        part.len -= 1;
        // A search stops at a gap, so the entries behind this one are placed anew.
        loop {
            at = part.after(at);
            match std::mem::take(&mut part.entries[at]) {
                Entry { tag: 0, .. } => return,
                entry => part.place(entry),
            }
        }
    }

    /// The part, and the tag.
    #[inline]
    fn locate(&self, digest: Digest) -> (usize, u32) {
        let bytes = digest.to_bytes();
        let mixed = u64::from_le_bytes(bytes.as_chunks().0[1]).wrapping_mul(self.multiplier);
        (usize::from(bytes[1]) % PARTS, (mixed >> 32) as u32 | 1)
    }
}

impl Part {
    /// The place after `at`. After the last comes the first.
    #[inline]
    fn after(&self, at: usize) -> usize {
        if at + 1 == self.entries.len() { 0 } else { at + 1 }
    }

    /// Spreads the tags evenly over the places.
    #[inline]
    fn home(&self, tag: u32) -> usize {
        ((u64::from(tag) * self.entries.len() as u64) >> 32) as usize
    }

    /// The entries from the tag's home up to the next gap, with their places.
    #[inline]
    fn run(&self, tag: u32) -> impl Iterator<Item = (usize, Entry)> {
        let mut next = self.home(tag);
        std::iter::from_fn(move || {
            let at = next;
            let entry = *self.entries.get(at).filter(|entry| entry.tag != 0)?;
            next = self.after(at);
            Some((at, entry))
        })
    }

    fn place(&mut self, entry: Entry) {
        let gap = (self.home(entry.tag) + self.run(entry.tag).count()) % self.entries.len();
        self.entries[gap] = entry;
    }
}

#[cfg(test)]
mod tests {
    use super::{Digest, Index};

    #[test]
    fn it_leads_to_every_slot_that_was_added_and_to_none_that_was_removed() {
        let (mut index, mut model, mut rng) =
            (Index::new(), Vec::new(), fastrand::Rng::with_seed(17));
        // All in one part, and many with several slots, so that the runs are long.
        let digest = |number: u8| Digest::from_bytes((u128::from(number) << 64).to_le_bytes());
        for _ in 0..20_000 {
            let (number, slot) = (rng.u8(..40), rng.u32(..6));
            if let Some(at) = model.iter().position(|entry| *entry == (number, slot)) {
                model.swap_remove(at);
                index.remove(digest(number), slot);
            } else {
                model.push((number, slot));
                index.add(digest(number), slot);
            }
            let asked = rng.u8(..40);
            let mut found: Vec<_> = index.slots(digest(asked)).collect();
            found.sort_unstable();
            let expected: Vec<_> = (0..6).filter(|slot| model.contains(&(asked, *slot))).collect();
            assert_eq!(found, expected);
        }
    }
}
