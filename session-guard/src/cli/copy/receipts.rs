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

/// How long the receipts last, from the first copy. After that, a repeated copy is refused, because
/// the target has sessions and no receipts.
const REMEMBERED: Seconds = 30 * 24 * 60 * 60;

pub(super) struct Receipts {
    target: Guard,
    /// By key: the session's last use when it was given, and whether it has surely arrived.
    given: HashMap<u64, (Seconds, bool)>,
    /// When the receipts expire. All do so together: if one went early, a repeated copy could bring
    /// back a session that it listed and that has ended since.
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

    /// Takes note of `record` if it is one of this guard's live receipts, and ignores any other.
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

    /// Whether the target's session `key`, which was last used at `seen`, came by a copy and has
    /// not been used in the target since.
    pub(super) fn is_unused(&self, key: u64, seen: Seconds) -> bool {
        self.given.get(&key).is_some_and(|(seen_when_given, _)| seen <= *seen_when_given)
    }

    /// Runs `writing` between two writes of a receipt for `sessions`. The first lists them, and the
    /// second says that they have arrived. So after an interruption, no session in the target is
    /// unlisted, and none is wrongly listed as arrived.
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
