//! What the target of a copy remembers: for each batch, a record that lists its sessions. They are listed
//! one by one, because neither keys nor times show which a copy has seen. A walk over Redis has no
//! order, and each server has its own clock.

use super::Result;
use super::copy::write;
use crate::base::secret::{Digest, Hashing, Purpose};
use crate::base::time::{self, Seconds};
use crate::gate::Guard;
use crate::session::{Copied, Receipt, Record, Session};
use std::collections::HashMap;

/// How long after the first copy the target remembers. Then it counts as a store that is not empty.
const REMEMBERED: Seconds = 30 * 24 * 60 * 60;

pub(super) struct Receipts {
    target: Guard,
    /// By key: the session's last use when it was given, and whether it has surely arrived.
    given: HashMap<u64, (Seconds, bool)>,
    /// All end together, or a session whose receipt had gone could be revived.
    due: Seconds,
}

pub(super) fn line(session: &Session) -> Copied {
    Copied { key: session.key, seen: session.seen.get() }
}

impl Receipts {
    pub(super) fn of(target: &Guard) -> Self {
        Self { target: target.clone(), given: HashMap::new(), due: target.0.now().plus(REMEMBERED) }
    }

    /// What the receipt with this key is found by. It has the guard's name in it, since guards can share a file.
    fn id(&self, key: u64) -> Digest {
        let name = self.target.0.config().name_in_store();
        Digest::of(Hashing::Sha256, Purpose::Copy, &[name.as_bytes(), &key.to_le_bytes()].concat())
    }

    /// Takes note of any record of the target.
    pub(super) fn learn(&mut self, record: &Record) {
        let Record::Receipt(receipt) = record else { return };
        if receipt.id != self.id(receipt.key) || self.target.0.now().reached(receipt.due) {
            return;
        }
        self.due = self.due.min(receipt.due);
        for line in &receipt.sessions {
            let (seen, has_arrived) = self.given.entry(line.key).or_default();
            *seen = line.seen.max(*seen);
            *has_arrived |= receipt.have_arrived;
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.given.is_empty()
    }

    pub(super) fn has_arrived(&self, key: u64) -> bool {
        self.given.get(&key).is_some_and(|(_, has_arrived)| *has_arrived)
    }

    /// Whether a session that the target has last `seen` then is a copy, and has not been used there.
    pub(super) fn is_unused(&self, key: u64, seen: Seconds) -> bool {
        self.given.get(&key).is_some_and(|(seen_when_given, _)| seen <= *seen_when_given)
    }

    /// Lists `sessions` before `writing` begins and confirms them after it, so that an interruption
    /// leaves none unlisted, and none listed as arrived that has not.
    pub(super) async fn cover<T>(
        &self,
        sessions: Vec<Copied>,
        writing: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        if sessions.is_empty() {
            return writing.await;
        }
        let store = self.target.0.store.backend();
        let key = time::serial();
        let now = self.target.0.now();
        let id = self.id(key);
        let with = |have_arrived| {
            Record::Receipt(Receipt {
                key,
                revision: 0,
                id,
                sessions: sessions.clone(),
                have_arrived,
                created: now.stamp,
                due: self.due,
            })
        };
        write(store, None, with(false), now).await?;
        let written = writing.await?;
        let listed = store.find(&[id]).await?.pop();
        if listed.is_some() && write(store, listed.as_ref(), with(true), now).await? {
            Ok(written)
        } else {
            Err("the other store has lost what was just written to it".into())
        }
    }
}
