//! The sessions, each in a numbered slot.

use super::shard::{SHARDS, Shard};
use crate::session::Session;

const CHUNK: usize = 64;

/// Slots come in chunks, so growing copies nothing and leaves no more than a chunk unused.
struct Chunk([Option<Session>; CHUNK]);

#[allow(clippy::vec_box, reason = "see `Chunk`")]
pub(super) struct Slots([Shard<Vec<Box<Chunk>>>; SHARDS]);

impl Slots {
    pub(super) fn new() -> Self {
        Self(std::array::from_fn(|_| Shard::default()))
    }

    /// `None` if the slot is empty.
    pub(super) fn read<T>(&self, slot: u32, read: impl FnOnce(&Session) -> T) -> Option<T> {
        let (shard, chunk, position) = place(slot);
        self.0[shard].read().get(chunk)?.0[position].as_ref().map(read)
    }

    pub(super) fn write<T>(&self, slot: u32, write: impl FnOnce(&mut Option<Session>) -> T) -> T {
        let (shard, chunk, position) = place(slot);
        let mut chunks = self.0[shard].write();
        while chunks.len() <= chunk {
            chunks.push(Box::new(Chunk([const { None }; CHUNK])));
        }
        write(&mut chunks[chunk].0[position])
    }

    pub(super) fn count(&self, counts: impl Fn(&Session) -> bool) -> usize {
        let in_shard = |shard: &Shard<Vec<Box<Chunk>>>| {
            shard
                .read()
                .iter()
                .flat_map(|chunk| chunk.0.iter().flatten())
                .filter(|session| counts(session))
                .count()
        };
        self.0.iter().map(in_shard).sum()
    }
}

fn place(slot: u32) -> (usize, usize, usize) {
    let (shard, within) = (slot as usize % SHARDS, slot as usize / SHARDS);
    (shard, within / CHUNK, within % CHUNK)
}
