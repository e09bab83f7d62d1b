//! What the gate remembers of recent requests that did not pass. The tables have a fixed size,
//! and a collision only restarts a count.

use crate::base::time::{IN_FLIGHT, Now, Seconds};
use crate::wire::head::RequestHead;
use std::hash::{BuildHasher, Hash, RandomState};
use std::sync::atomic::{AtomicU64, Ordering};

pub(crate) struct Repeats {
    /// Recent redirects, so that none can loop even for a client that ignores cookies. Each ID has
    /// its own count, since many browsers can share an address.
    ///
    /// An address and a URL pick a row, and the ID a slot in it. A slot holds 12 bits of the row's
    /// hash, 12 of the ID's, a count of 8 bits, and the time of the last redirect.
    rows: Box<[[AtomicU64; 8]]>,
    /// 32 bits of a hash, and when it was first seen.
    firsts: Box<[AtomicU64]>,
    hasher: RandomState,
}

impl Default for Repeats {
    fn default() -> Self {
        Self {
            rows: (0..256).map(|_| Default::default()).collect(),
            firsts: (0..4096).map(|_| AtomicU64::new(0)).collect(),
            hasher: RandomState::new(),
        }
    }
}

impl Repeats {
    /// Counts a redirect of `who` with `id` for this URL, and returns how many came just before it.
    pub(crate) fn count(
        &self,
        who: impl Hash,
        id: impl Hash,
        head: &impl RequestHead,
        now: Now,
    ) -> u8 {
        #[cfg(test)]
        if let Some(traced) = crate::base::trace::count(
            self.hasher.hash_one((&who, head.path(), head.query())),
            self.hasher.hash_one(&id),
            now.passed,
            now.stamp,
            true,
        ) {
            return traced;
        }
        let (row, tag) = self.place(who, head);
        let id = self.hasher.hash_one(id);
        let (slot, tag) =
            (&row[usize::from(id.to_le_bytes()[0]) % row.len()], tag << 12 | id >> 52);
        let earlier = |held: u64| {
            let is_recent = (held & 0xffff_ffff) + u64::from(IN_FLIGHT) > u64::from(now.passed);
            if held >> 40 == tag && is_recent { held.to_be_bytes()[3] } else { 0 }
        };
        let next = |held| {
            Some(
                tag << 40 | u64::from(earlier(held).saturating_add(1)) << 32 | u64::from(now.stamp),
            )
        };
        slot.fetch_update(Ordering::Relaxed, Ordering::Relaxed, next).map_or(0, earlier)
    }

    /// The client came back as it was meant to, and so without the ID that would name its slot.
    pub(crate) fn forget(&self, who: impl Hash, head: &impl RequestHead) {
        #[cfg(test)]
        crate::base::trace::with(|trace| {
            trace.redirects.remove(&self.hasher.hash_one((&who, head.path(), head.query())))
        });
        let (row, tag) = self.place(who, head);
        for slot in row.iter().filter(|slot| slot.load(Ordering::Relaxed) >> 52 == tag) {
            slot.store(0, Ordering::Relaxed);
        }
    }

    /// When `who` was first asked about, within the last few minutes.
    pub(crate) fn first_seen(&self, who: impl Hash, now: Now) -> Seconds {
        let hash = self.hasher.hash_one(who);
        #[cfg(test)]
        if let Some(traced) = crate::base::trace::first_seen(hash, now.passed, now.stamp) {
            return traced;
        }
        let [a, b, ..] = hash.to_le_bytes();
        let slot = &self.firsts[usize::from(u16::from_le_bytes([a, b])) % self.firsts.len()];
        let is_recent = |held: u64| (held & 0xffff_ffff) + 300 > u64::from(now.passed);
        let claim = |held: u64| {
            (held >> 32 != hash >> 32 || !is_recent(held))
                .then(|| hash >> 32 << 32 | u64::from(now.stamp))
        };
        let held = slot.fetch_update(Ordering::Relaxed, Ordering::Relaxed, claim).err();
        held.and_then(|held| Seconds::try_from(held & 0xffff_ffff).ok()).unwrap_or(now.stamp)
    }

    /// Nobody outside this process can work it out.
    pub(crate) fn hash(&self, what: impl Hash) -> u32 {
        #[cfg(test)]
        if let Some(traced) = crate::base::trace::hash(&what) {
            return traced;
        }
        let [a, b, c, d, ..] = self.hasher.hash_one(what).to_le_bytes();
        u32::from_le_bytes([a, b, c, d])
    }

    fn place(&self, who: impl Hash, head: &impl RequestHead) -> (&[AtomicU64; 8], u64) {
        let hash = self.hasher.hash_one((who, head.path(), head.query()));
        (&self.rows[usize::from(hash.to_le_bytes()[0]) % self.rows.len()], hash >> 52)
    }
}
