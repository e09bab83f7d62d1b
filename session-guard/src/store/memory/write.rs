//! Changes to the map, one at a time.

use super::SessionMap;
use super::crowds::Crowds;
use super::expiry::Expiry;
use super::groups::Groups;
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::session::{Handle, Record, Session};
use crate::settings::Settings;
use crate::store::table::Held;
use crate::store::{Listener, Saved, Stored};
use parking_lot::MutexGuard;
use std::sync::Weak;

/// How many expired records one write may drop. It is more than the one that it adds, so that a
/// backlog shrinks.
const SWEEP: usize = 8;

/// What only writers need.
pub(super) struct Books {
    pub(super) capacity: usize,
    pub(super) slots: u32,
    free: Vec<u32>,
    expiry: Expiry,
    crowds: Crowds,
    users: Groups,
    /// What has been written or dropped since it was last taken, if a file follows this map.
    pub(super) changed: Option<Vec<Handle>>,
    pub(super) listeners: Vec<Weak<dyn Listener>>,
}

impl Default for Books {
    fn default() -> Self {
        Self {
            capacity: Settings::default().capacity,
            slots: 0,
            free: Vec::new(),
            expiry: Expiry::default(),
            crowds: Crowds::default(),
            users: Groups::default(),
            changed: None,
            listeners: Vec::new(),
        }
    }
}

/// The groups that a session is in.
#[derive(Clone, Copy, Default)]
struct Memberships {
    crowd: Option<u32>,
    user: Option<u32>,
}

impl Books {
    fn memberships(&self, record: &Record) -> Memberships {
        Memberships { crowd: self.crowds.key(record), user: record.user().map(user_key) }
    }

    /// Brings the groups up to date with a change.
    fn record(&mut self, handle: Handle, before: Memberships, after: Memberships) {
        if before.crowd != after.crowd {
            if let Some(key) = before.crowd {
                self.crowds.leave(key, handle.slot);
            }
            if let Some(key) = after.crowd {
                self.crowds.join(key, handle.slot);
            }
        }
        if before.user != after.user {
            if let Some(key) = before.user {
                self.users.leave(key, handle.slot);
            }
            if let Some(key) = after.user {
                self.users.join(key, handle.slot);
            }
        }
        if let Some(changed) = &mut self.changed {
            changed.push(handle);
        }
    }

    /// Comes after the change, so that whoever hears of it reads the session as it is now.
    fn tell_listeners(&mut self, key: u64) {
        self.listeners.retain(|listener| {
            let Some(listener) = listener.upgrade() else { return false };
            listener.changed(key);
            true
        });
    }
}

fn user_key(user: Digest) -> u32 {
    let [.., a, b, c, d] = user.to_bytes();
    u32::from_le_bytes([a, b, c, d])
}

/// While it lives, nobody else fills or empties a slot. Requests still move the times in a record.
pub(super) struct Writer<'a> {
    map: &'a SessionMap,
    pub(super) books: MutexGuard<'a, Books>,
}

impl SessionMap {
    pub(super) fn writer(&self) -> Writer<'_> {
        Writer { map: self, books: self.0.books.lock() }
    }

    pub(super) fn try_writer(&self) -> Option<Writer<'_>> {
        Some(Writer { map: self, books: self.0.books.try_lock()? })
    }

    /// For [`Batch::step_by_step`](crate::store::Batch::step_by_step).
    pub(crate) fn save(&self, old: Option<&Stored>, new: Record, now: Now) -> Option<Saved> {
        let mut writer = self.writer();
        if let Some(old) = old {
            return writer.replace(old, new, now);
        }
        let crowd = writer.books.crowds.key(&new);
        let saved = writer.restore(new, now);
        if let Some(key) = crowd {
            writer.books.crowds.count(key, now.passed);
        }
        Some(saved)
    }
}

impl Writer<'_> {
    /// How many sessions take up memory, expired ones included.
    pub(super) fn held(&self) -> usize {
        self.books.slots as usize - self.books.free.len()
    }

    /// Adds a record, and makes room if the map is full. Unlike `save`, it does not count towards
    /// the pace at which the client's site opens sessions, so loading a file looks like no flood.
    pub(super) fn restore(&mut self, record: Record, now: Now) -> Saved {
        self.sweep(now);
        let memberships = self.books.memberships(&record);
        let mut saved = Saved::default();
        while self.held() >= self.books.capacity {
            // A marker is in no crowd. In a full map it is not stored, since no session should go
            // for it.
            let Some(victim) = memberships.crowd.and_then(|asking| self.victim(asking, now)) else {
                return saved;
            };
            if let Some(gone) = self.take_if(victim, |_| true)
                && gone.is_worth_keeping(now)
            {
                saved.evicted.push(gone.key());
            }
        }
        let slot = self.books.free.pop().unwrap_or(self.books.slots);
        self.books.slots = self.books.slots.max(slot + 1);
        self.books.expiry.file(slot, record.due(), now);
        self.books.record(Handle { key: record.key(), slot }, Memberships::default(), memberships);
        let (_, sharers) = self.map.0.table.write().put(slot, Some(Held::new(record)));
        Saved { sharers, ..saved }
    }

    fn victim(&self, asking: u32, now: Now) -> Option<u32> {
        let (_, earliest) = self.books.expiry.earliest()?;
        let is_worth_keeping = self.map.0.table.read().at(earliest)?.record.is_worth_keeping(now);
        if !is_worth_keeping {
            return Some(earliest);
        }
        self.books.crowds.victim(asking, now.passed).or(Some(earliest))
    }

    /// `None` if the record has changed or gone since `old` was read.
    fn replace(&mut self, old: &Stored, mut new: Record, now: Now) -> Option<Saved> {
        let slot = old.handle.slot;
        let mut records = self.map.0.table.write();
        let current = &records.get(old.handle)?.record;
        if current.revision() != old.record.revision() {
            return None;
        }
        match (&mut new, current) {
            (Record::Session(new), Record::Session(current)) => {
                // When the application sends a cookie again, the value's end is put off without a
                // new revision. So the values are compared too, or this write would undo that.
                if current.values != old.record.session()?.values {
                    return None;
                }
                carry_over_use(current, new);
                new.revision = current.revision.wrapping_add(1);
            }
            (Record::Receipt(new), _) => new.revision = current.revision().wrapping_add(1),
            _ => {}
        }
        let before = self.books.memberships(current);
        let after = self.books.memberships(&new);
        let earlier_due = Some(new.due()).filter(|due| *due < current.due());
        let (_old, sharers) = records.put(slot, Some(Held::new(new)));
        drop(records);

        if let Some(due) = earlier_due {
            self.books.expiry.refile(slot, due, now);
        }
        self.books.record(old.handle, before, after);
        self.books.tell_listeners(old.handle.key);
        self.sweep(now);
        Some(Saved { sharers, ..Saved::default() })
    }

    /// Marks the session as established. The revision stays, so that no change in progress has to
    /// start again.
    pub(super) fn establish(&mut self, handle: Handle) {
        let mut records = self.map.0.table.write();
        let Some(Held { record, .. }) = records.get_mut(handle) else { return };
        let before = self.books.memberships(record);
        if let Record::Session(session) = record {
            session.is_established = true;
        }
        let after = self.books.memberships(record);
        drop(records);
        self.books.record(handle, before, after);
    }

    pub(super) fn take_if(
        &mut self,
        slot: u32,
        goes: impl FnOnce(&Record) -> bool,
    ) -> Option<Record> {
        let mut records = self.map.0.table.write();
        if !goes(&records.at(slot)?.record) {
            return None;
        }
        let Held { record, .. } = records.put(slot, None).0?;
        drop(records);
        self.books.expiry.forget(slot);
        let memberships = self.books.memberships(&record);
        self.books.record(Handle { key: record.key(), slot }, memberships, Memberships::default());
        self.books.tell_listeners(record.key());
        self.books.free.push(slot);
        Some(record)
    }

    pub(super) fn of_user(&self, user: Digest) -> Vec<Stored> {
        let records = self.map.0.table.read();
        let slots = self.books.users.members(user_key(user));
        let all = slots.filter_map(|slot| Some(Stored::copy(slot, &records.at(slot)?.record)));
        all.filter(|stored| stored.record.user() == Some(user)).collect()
    }

    fn sweep(&mut self, now: Now) {
        for _ in 0..SWEEP {
            let Some((_, slot)) =
                self.books.expiry.earliest().filter(|(time, _)| now.reached(*time))
            else {
                return;
            };
            let mut due = 0;
            let expired = self.take_if(slot, |record| {
                due = record.due();
                now.reached(due)
            });
            if expired.is_none() {
                self.books.expiry.refile(slot, due, now);
            }
        }
    }
}

/// A request may use the session between the read that `new` was made from and its write. The later
/// times of that use are carried over, so that the write does not shorten the session.
fn carry_over_use(current: &Session, new: &mut Session) {
    if current.seen.get() > new.seen.get() {
        new.seen = current.seen.clone();
        new.due = current.due.get().max(new.due.get()).into();
    }
    new.is_established |= current.is_established;
}
