//! `store_cache`: copies of the sessions that this server has lately read from a shared store.

use crate::base::clock::Clock;
use crate::base::secret::Digest;
use crate::base::time::{Now, Seconds};
use crate::session::{Handle, Record, Stored};
use crate::store::table::{Held, Table};
use parking_lot::Mutex;
use std::collections::{HashMap, VecDeque};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

/// How many changed keys are remembered. If more changes than this arrive during one look-up, its
/// sessions may be among the forgotten ones, so nothing that it found is cached.
const RECENT: usize = 1024;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Changed {
    /// By their keys.
    Sessions(Vec<u64>),
    All,
}

pub(crate) struct Cache {
    pub(super) table: Table,
    life: Seconds,
    /// The most IDs that the copies may have together. Sessions are not counted, since one may have
    /// thousands of IDs.
    capacity: usize,
    clock: Option<Clock>,
    /// Whether the other servers' changes are being heard of.
    is_connected: AtomicBool,
    books: Mutex<Books>,
}

#[derive(Default)]
struct Books {
    /// Each copy's slot in the table, by its session's key.
    slots: HashMap<u64, u32>,
    free: Vec<u32>,
    ids: usize,
    /// The slot that the sweep looked at last. It goes round all slots, and drops the copies that
    /// are too old or too many.
    hand: u32,
    /// How many changes have been heard of, and the keys of the latest, newest first.
    changes: usize,
    recent: VecDeque<u64>,
}

/// When a look-up began.
#[derive(Clone, Copy)]
pub(super) struct Since(usize, Now);

impl Cache {
    pub(super) fn new(life: Seconds, capacity: usize, clock: Option<Clock>) -> Self {
        Self {
            table: Table::new(),
            life,
            capacity,
            clock,
            is_connected: false.into(),
            books: Mutex::default(),
        }
    }

    pub(crate) fn forget(&self, changed: &Changed) {
        let mut books = self.books.lock();
        let Changed::Sessions(keys) = changed else {
            *books = Books { changes: books.changes + 1, ..Books::default() };
            self.table.clear();
            return;
        };
        for key in keys {
            self.remove(&mut books, *key);
            books.changes += 1;
            books.recent.truncate(RECENT - 1);
            books.recent.push_front(*key);
        }
    }

    /// Records whether pushes are heard. While they are not, the copies are kept, to serve requests
    /// if the store fails too. When pushes are back, all copies go, since changes may have been
    /// missed.
    pub(crate) fn set_connected(&self, is_connected: bool) {
        if is_connected {
            self.forget(&Changed::All);
        }
        self.is_connected.store(is_connected, SeqCst);
    }

    #[inline]
    pub(super) fn is_connected(&self) -> bool {
        self.is_connected.load(SeqCst)
    }

    pub(super) fn begin(&self) -> Since {
        Since(self.books.lock().changes, Now::read(self.clock.as_ref()))
    }

    /// The keys of the copies that have any of `digests`.
    pub(super) fn keys_having(&self, digests: &[Digest]) -> Vec<u64> {
        let records = self.table.read();
        let copies = digests.iter().flat_map(|digest| records.having(*digest));
        copies.map(|(handle, _)| handle.key).collect()
    }

    /// Replaces the copies that a look-up `asked` about by what it `found`. If a logout is heard of
    /// while the look-up is under way, the answer may be from before it. So a session that may have
    /// changed meanwhile is not cached.
    pub(super) fn fill(&self, Since(changes, now): Since, asked: &[u64], found: &[Stored]) {
        let mut books = self.books.lock();
        for key in asked.iter().chain(found.iter().map(|stored| &stored.handle.key)) {
            self.remove(&mut books, *key);
        }
        let overtaken = books.changes - changes;
        if !self.is_connected() || overtaken > books.recent.len() {
            return;
        }
        for (_, session) in
            Stored::sessions(found).filter(|(_, session)| !now.reached(session.due.get()))
        {
            if books.recent.iter().take(overtaken).all(|key| *key != session.key) {
                let slot = books.free.pop().unwrap_or(books.len());
                books.slots.insert(session.key, slot);
                books.ids += session.values.iter().len();
                let mut copy = Held::new(Record::Session(session.clone()));
                copy.trusted_until = now.passed.saturating_add(self.life);
                self.table.write().put(slot, Some(copy));
                self.sweep(&mut books, now);
            }
        }
    }

    /// Reads the copy of a session. The `handle` has its slot only if it came from this cache.
    pub(super) fn peek<T>(&self, handle: Handle, read: impl Fn(&Record) -> T) -> Option<T> {
        self.table.peek(handle, &read).or_else(|| {
            let slot = *self.books.lock().slots.get(&handle.key)?;
            self.table.peek(Handle { slot, ..handle }, read)
        })
    }

    /// Looks at two slots, so that old copies go faster than new ones come, or at as many as it must.
    fn sweep(&self, books: &mut Books, now: Now) {
        let mut steps = 0;
        while steps < 2 || books.ids > self.capacity {
            steps += 1;
            books.hand = (books.hand + 1) % books.len();
            let goes = |copy: &&Held| books.ids > self.capacity || now.reached(copy.trusted_until);
            let key = self.table.read().at(books.hand).filter(goes).map(|copy| copy.record.key());
            if let Some(key) = key {
                self.remove(books, key);
            }
        }
    }

    fn remove(&self, books: &mut Books, key: u64) {
        if let Some(slot) = books.slots.remove(&key) {
            let (copy, _) = self.table.write().put(slot, None);
            if let Some(copy) = copy
                && let Some(session) = copy.record.session()
            {
                books.ids -= session.values.len();
            }
            books.free.push(slot);
        }
    }
}

impl Books {
    /// How many slots are in use or free.
    fn len(&self) -> u32 {
        u32::try_from(self.slots.len() + self.free.len()).expect("`capacity` is at most a billion")
    }
}

#[cfg(test)]
mod tests {
    use super::{Cache, Changed, Clock, Digest, Handle, Now, RECENT, Stored};
    use crate::base::secret::{Hashing, Purpose};
    use crate::session::{Record, Session, Value};
    use std::time::Duration;

    fn id(key: u64) -> Digest {
        Digest::of(Hashing::SipHash, Purpose::Id, &key.to_le_bytes())
    }

    fn stored(key: u64) -> Stored {
        let now = Now::read(None);
        let session =
            Session::new(key, [Value::unseen(id(key), now)].into_iter().collect(), None, now);
        Stored { handle: Handle { key, slot: 0 }, record: Record::Session(session) }
    }

    fn connected(capacity: usize) -> (Cache, Clock) {
        let clock = Clock::new();
        let cache = Cache::new(30, capacity, Some(clock.clone()));
        cache.set_connected(true);
        (cache, clock)
    }

    fn held(cache: &Cache, keys: std::ops::Range<u64>) -> Vec<u64> {
        let now = Now::read(cache.clock.as_ref());
        let mut held = Vec::new();
        for key in keys {
            cache.table.read().each_trusted(id(key), now, |handle, _| held.push(handle.key));
        }
        held
    }

    #[test]
    fn a_change_removes_exactly_its_session_even_from_a_look_up_that_is_under_way() {
        let (cache, _) = connected(100);
        cache.fill(cache.begin(), &[], &[1, 2].map(stored));
        let since = cache.begin();
        cache.forget(&Changed::Sessions(vec![2, 3]));
        cache.fill(since, &[], &[3, 4].map(stored));
        assert_eq!(held(&cache, 0..9), [1, 4]);

        for changed in [Changed::Sessions(vec![0; RECENT + 1]), Changed::All] {
            let since = cache.begin();
            cache.forget(&changed);
            cache.fill(since, &[], &[stored(5)]);
            assert_eq!(held(&cache, 5..6), [0; 0]);
        }
        assert_eq!(held(&cache, 0..9), [0; 0]);
    }

    #[test]
    fn it_holds_no_more_than_its_capacity_and_gives_old_copies_back() {
        let (cache, clock) = connected(100);
        let fill = |keys: std::ops::Range<u64>| {
            for key in keys {
                cache.fill(cache.begin(), &[], &[stored(key)]);
            }
        };
        fill(0..1000);
        assert_eq!(held(&cache, 0..1000).len(), 100);
        clock.advance(Duration::from_secs(30));
        assert_eq!(held(&cache, 0..1000), [0; 0]);
        fill(1000..1060);
        assert!(cache.books.lock().slots.len() <= 60);
    }
}
