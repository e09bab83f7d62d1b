//! Changes to the map, one at a time.

use super::SessionMap;
use super::crowds::Crowds;
use super::expiry::Expiry;
use super::groups::Groups;
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::session::{Handle, Session, Stage};
use crate::settings::Settings;
use crate::store::table::Record;
use crate::store::{Listener, Saved, Stored};
use parking_lot::MutexGuard;
use std::sync::Weak;

/// How many due slots one write looks at. More than one, so that a backlog shrinks.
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
    fn memberships(&self, session: &Session) -> Memberships {
        Memberships { crowd: self.crowds.key(session), user: session.user.map(user_key) }
    }

    /// Brings the groups up to date with a change.
    fn record(&mut self, handle: Handle, before: Memberships, after: Memberships) {
        if before.crowd != after.crowd {
            before.crowd.inspect(|key| self.crowds.leave(*key, handle.slot));
            after.crowd.inspect(|key| self.crowds.join(*key, handle.slot));
        }
        if before.user != after.user {
            before.user.map(|key| self.users.leave(key, handle.slot));
            after.user.map(|key| self.users.join(key, handle.slot));
        }
        if let Some(changed) = &mut self.changed {
            changed.push(handle);
        }
    }

    /// Comes after the change, so that whoever hears of it reads the session as it is now.
    fn tell_listeners(&mut self, key: u64) {
        self.listeners.retain(|listener| listener.upgrade().map(|it| it.changed(key)).is_some());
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
    pub(crate) fn save(&self, old: Option<&Stored>, new: Session, now: Now) -> Option<Saved> {
        let mut writer = self.writer();
        if let Some(old) = old {
            return writer.replace(old, new, now);
        }
        let (crowd, saved) = (writer.books.crowds.key(&new), writer.restore(new, now));
        crowd.inspect(|key| writer.books.crowds.count(*key, now.passed));
        Some(saved)
    }
}

impl Writer<'_> {
    /// How many sessions take up memory, expired ones included.
    pub(super) fn held(&self) -> usize {
        self.books.slots as usize - self.books.free.len()
    }

    /// Adds a session without counting it against its client.
    pub(super) fn restore(&mut self, session: Session, now: Now) -> Saved {
        self.sweep(now);
        let memberships = self.books.memberships(&session);
        let mut saved = Saved::default();
        while self.held() >= self.books.capacity {
            // A marker is not worth a session.
            let Some(victim) = memberships.crowd.and_then(|asking| self.victim(asking, now)) else {
                return saved;
            };
            let gone = self.take_if(victim, |_| true).filter(|it| it.is_session(now));
            saved.evicted.extend(gone.map(|it| it.key));
        }
        let slot = self.books.free.pop().unwrap_or(self.books.slots);
        self.books.slots = self.books.slots.max(slot + 1);
        self.books.expiry.file(slot, session.due.get(), now);
        self.books.record(Handle { key: session.key, slot }, Memberships::default(), memberships);
        let (_, sharers) = self.map.0.table.write().put(slot, Some(Record::new(session)));
        Saved { sharers, ..saved }
    }

    fn victim(&self, asking: u32, now: Now) -> Option<u32> {
        let (_, earliest) = self.books.expiry.earliest()?;
        let is_session = self.map.0.table.read().at(earliest)?.session.is_session(now);
        self.books.crowds.victim(asking, now.passed).filter(|_| is_session).or(Some(earliest))
    }

    fn replace(&mut self, old: &Stored, mut new: Session, now: Now) -> Option<Saved> {
        let (slot, mut records) = (old.handle.slot, self.map.0.table.write());
        let current = &records.get(old.handle)?.session;
        // A value that is prolonged leaves the revision as it is.
        if current.revision != old.session.revision || current.values != old.session.values {
            return None;
        }
        // A request that passed meanwhile keeps its effect.
        if current.seen.get() > new.seen.get() {
            (new.seen, new.due) =
                (current.seen.clone(), current.due.get().max(new.due.get()).into());
        }
        (new.stage, new.revision) =
            (new.stage.max(current.stage), current.revision.wrapping_add(1));
        let (was, is) = (self.books.memberships(current), self.books.memberships(&new));
        let earlier_due = Some(new.due.get()).filter(|due| *due < current.due.get());
        let (_old, sharers) = records.put(slot, Some(Record::new(new)));
        drop(records);
        if let Some(due) = earlier_due {
            self.books.expiry.refile(slot, due, now);
        }
        self.books.record(old.handle, was, is);
        self.books.tell_listeners(old.handle.key);
        self.sweep(now);
        Some(Saved { sharers, ..Saved::default() })
    }

    /// Leaves the revision alone, so that no change in progress has to start again.
    pub(super) fn establish(&mut self, handle: Handle) {
        let mut records = self.map.0.table.write();
        if let Some(Record { session, .. }) = records.get_mut(handle) {
            let before = self.books.memberships(session);
            session.stage = Stage::Established;
            let after = self.books.memberships(session);
            drop(records);
            self.books.record(handle, before, after);
        }
    }

    pub(super) fn take_if(
        &mut self,
        slot: u32,
        goes: impl FnOnce(&Session) -> bool,
    ) -> Option<Session> {
        let mut records = self.map.0.table.write();
        records.at(slot).filter(|record| goes(&record.session))?;
        let Record { session, .. } = records.put(slot, None).0?;
        drop(records);
        self.books.expiry.forget(slot);
        let memberships = self.books.memberships(&session);
        self.books.record(Handle { key: session.key, slot }, memberships, Memberships::default());
        self.books.tell_listeners(session.key);
        self.books.free.push(slot);
        Some(session)
    }

    pub(super) fn of_user(&self, user: Digest) -> Vec<Stored> {
        let records = self.map.0.table.read();
        let slots = self.books.users.members(user_key(user));
        let all = slots.filter_map(|slot| Some(Stored::copy(slot, &records.at(slot)?.session)));
        all.filter(|it| it.session.user == Some(user)).collect()
    }

    fn sweep(&mut self, now: Now) {
        for _ in 0..SWEEP {
            let Some((_, slot)) =
                self.books.expiry.earliest().filter(|(time, _)| now.reached(*time))
            else {
                return;
            };
            let mut due = 0;
            let expired = self.take_if(slot, |session| {
                due = session.due.get();
                now.reached(due)
            });
            if expired.is_none() {
                self.books.expiry.refile(slot, due, now);
            }
        }
    }
}
