//! The table of recent passes: one cache line each, and no lock for a reader.

use crate::base::secret::Digest;
use crate::base::time::Seconds;
use crate::session::Handle;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicU64, fence};

/// A pass may be in any of so many neighbouring lines. With fewer, a miss would be too common for a shared store.
const CHOICES: usize = 4;

/// That makes 4 MiB. In this crate's tests there are so few that passes collide.
const LINES: usize = if cfg!(test) { 8 } else { 1 << 16 };

/// A keyed hash of all that a request shows. Some bits choose the place, and 95 others are compared.
#[derive(Clone, Copy)]
pub(super) struct Tag(pub(super) u64, pub(super) u64);

impl Tag {
    #[allow(clippy::cast_possible_truncation, reason = "it picks bits")]
    fn place(self) -> usize {
        self.1 as usize & (LINES - 1)
    }

    fn rest(self, is_near: bool) -> u32 {
        (self.1 >> 32) as u32 & !1 | u32::from(is_near)
    }
}

/// What is kept of a pass.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Kept {
    pub(super) handle: Handle,
    pub(super) login: u64,
    pub(super) user: Option<Digest>,
    pub(super) named: Seconds,
    /// The address passed only because the settings are lenient.
    pub(super) is_near: bool,
    pub(super) until: Seconds,
    /// When a request was last noted in the session.
    pub(super) seen: Seconds,
}

#[derive(Default)]
#[repr(align(64))]
struct Line {
    /// Odd while the line is being written. A reader that sees it move has read nothing.
    turn: AtomicU32,
    seen: AtomicU32,
    /// With the session's mark mixed in, so that it matches nothing once that has moved.
    tag: AtomicU64,
    tag_rest: AtomicU32,
    until: AtomicU32,
    key: AtomicU64,
    login: AtomicU64,
    user: [AtomicU64; 2],
    slot: AtomicU32,
    named: AtomicU32,
}

const _: () = assert!(size_of::<Line>() == 64);

pub(super) struct Table(Box<[Line]>);

impl Table {
    pub(super) fn new() -> Self {
        Self((0..LINES).map(|_| Line::default()).collect())
    }

    #[inline]
    fn line(&self, tag: Tag) -> Option<&Line> {
        self.lines(tag).find(|line| line.tag_rest.load(Relaxed) | 1 == tag.rest(true))
    }

    /// Where a pass may be. Each tag has an order of its own, so that most are in the first that is tried.
    #[inline]
    fn lines(&self, tag: Tag) -> impl Iterator<Item = &Line> {
        (0..CHOICES).map(move |choice| &self.0[tag.place() ^ choice])
    }

    /// Starts fetching the likeliest line from memory.
    #[inline]
    pub(super) fn expect(&self, tag: Tag) {
        prefetch_index::prefetch_index(&self.0, tag.place());
    }

    /// `mark_of` gives the mark that a session has now.
    #[inline]
    pub(super) fn get(&self, tag: Tag, mark_of: impl FnOnce(u64) -> u64) -> Option<Kept> {
        let line = self.line(tag)?;
        let turn = line.turn.load(Acquire);
        let held = (line.tag.load(Relaxed), line.tag_rest.load(Relaxed));
        let user =
            u128::from(line.user[0].load(Relaxed)) << 64 | u128::from(line.user[1].load(Relaxed));
        let kept = Kept {
            handle: Handle { key: line.key.load(Relaxed), slot: line.slot.load(Relaxed) },
            login: line.login.load(Relaxed),
            user: (user != 0).then(|| Digest::from_bytes(user.to_le_bytes())),
            named: line.named.load(Relaxed),
            is_near: held.1 & 1 == 1,
            until: line.until.load(Relaxed),
            seen: line.seen.load(Relaxed),
        };
        fence(Acquire);
        let is_whole = turn & 1 == 0 && line.turn.load(Relaxed) == turn;
        (is_whole && held == (tag.0 ^ mark_of(kept.handle.key), tag.rest(kept.is_near)))
            .then_some(kept)
    }

    /// It takes the place of the pass that was used longest ago, unless another thread is writing there.
    pub(super) fn put(&self, tag: Tag, mark: u64, kept: &Kept) {
        let oldest = || self.lines(tag).min_by_key(|line| line.seen.load(Relaxed));
        let Some(line) = self.line(tag).or_else(oldest) else { return };
        let turn = line.turn.load(Relaxed) & !1;
        if line.turn.compare_exchange(turn, turn + 1, Acquire, Relaxed).is_err() {
            return;
        }
        fence(Release);
        let user = kept.user.map_or(0, |user| u128::from_le_bytes(user.to_bytes()));
        line.seen.store(kept.seen, Relaxed);
        line.tag.store(tag.0 ^ mark, Relaxed);
        line.tag_rest.store(tag.rest(kept.is_near), Relaxed);
        line.until.store(kept.until, Relaxed);
        line.key.store(kept.handle.key, Relaxed);
        line.login.store(kept.login, Relaxed);
        #[allow(clippy::cast_possible_truncation, reason = "it picks bits")]
        for (half, bits) in line.user.iter().zip([user >> 64, user]) {
            half.store(bits as u64, Relaxed);
        }
        line.slot.store(kept.handle.slot, Relaxed);
        line.named.store(kept.named, Relaxed);
        line.turn.store(turn.wrapping_add(2), Release);
    }

    pub(super) fn set_seen(&self, tag: Tag, seen: Seconds) {
        if let Some(line) = self.line(tag) {
            line.seen.store(seen, Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Digest, Handle, Kept, Table, Tag};

    fn entry(number: u32) -> (Tag, Kept) {
        let key = u64::from(number);
        let kept = Kept {
            handle: Handle { key, slot: number },
            login: key,
            user: (number > 2).then(|| Digest::from_bytes([number.to_le_bytes()[0]; 16])),
            named: number,
            is_near: number == 3,
            until: number,
            seen: number,
        };
        (Tag(key << 8, key << 33), kept)
    }

    #[test]
    fn a_pass_is_found_by_its_whole_tag_and_its_mark() {
        let (table, (tag, kept)) = (Table::new(), entry(3));
        table.put(tag, 7, &kept);
        assert_eq!(table.get(tag, |_| 7), Some(kept));
        assert_eq!(table.get(tag, |_| 8), None);
        for bit in 0..64 {
            assert_eq!(table.get(Tag(tag.0 ^ 1 << bit, tag.1), |_| 7), None);
            assert!(bit < 33 || table.get(Tag(tag.0, tag.1 ^ 1 << bit), |_| 7).is_none());
        }
    }

    #[test]
    fn a_reader_never_gets_parts_of_two_passes() {
        let table = Table::new();
        let churn = |seed| {
            let (mut rng, mut found) = (fastrand::Rng::with_seed(seed), 0);
            for _ in 0..100_000 {
                let [(tag, kept), (wanted, whole)] = [(); 2].map(|()| entry(rng.u32(1..8)));
                table.put(tag, 0, &kept);
                found += table.get(wanted, |_| 0).inspect(|it| assert_eq!(*it, whole)).iter().len();
            }
            assert!(found > 0);
        };
        std::thread::scope(|scope| [1, 2].map(|seed| drop(scope.spawn(move || churn(seed)))));
    }
}
