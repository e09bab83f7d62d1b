//! From a digest to the slots of the sessions that have it.
//!
//! An entry keeps 32 bits of the digest, so a hit is only a candidate: the session has the rest.

use super::shard::{SHARDS, Shard};
use crate::base::secret::Digest;
use hashbrown::HashTable;

#[derive(Clone, Copy, PartialEq)]
struct Entry {
    tag: u32,
    slot: u32,
}

pub(super) struct Index([Shard<HashTable<Entry>>; SHARDS]);

impl Index {
    pub(super) fn new() -> Self {
        Self(std::array::from_fn(|_| Shard::default()))
    }

    pub(super) fn each(&self, digest: Digest, mut visitor: impl FnMut(u32)) {
        let (shard, tag) = self.place(digest);
        for entry in shard.read().iter_hash(hash(tag)).filter(|entry| entry.tag == tag) {
            visitor(entry.slot);
        }
    }

    /// Returns how many slots the digest now leads to.
    pub(super) fn add(&self, digest: Digest, slot: u32) -> usize {
        let (shard, tag) = self.place(digest);
        let mut table = shard.write();
        table.insert_unique(hash(tag), Entry { tag, slot }, |entry| hash(entry.tag));
        table.iter_hash(hash(tag)).filter(|entry| entry.tag == tag).count()
    }

    pub(super) fn remove(&self, digest: Digest, slot: u32) {
        let (shard, tag) = self.place(digest);
        if let Ok(found) =
            shard.write().find_entry(hash(tag), |entry| *entry == Entry { tag, slot })
        {
            found.remove();
        }
    }

    fn place(&self, digest: Digest) -> (&Shard<HashTable<Entry>>, u32) {
        let [.., shard, a, b, c, d] = digest.to_bytes();
        (&self.0[usize::from(shard) % SHARDS], u32::from_le_bytes([a, b, c, d]))
    }
}

/// The tag is already random. The table reads both ends of the hash, so it goes in both.
fn hash(tag: u32) -> u64 {
    u64::from(tag) << 32 | u64::from(tag)
}
