//! What the target of a copy remembers: for each batch, a record that lists its sessions. They are listed
//! one by one, because neither keys nor times show which a copy has seen. A walk over Redis has no
//! order, and each server has its own clock.

use super::BATCH;
use super::contents::Contents;
use super::target::{Target, write};
use crate::base::error::StoreError;
use crate::base::secret::{Digest, Hashing, Purpose};
use crate::base::time::{self, Seconds};
use crate::cli::Result;
use crate::session::{Copied, Receipt, Record, Session};
use std::collections::{HashMap, HashSet};

/// How long the receipts last, from the first copy. After that, a repeated copy is refused, because
/// the target has sessions and no receipts.
const REMEMBERED: Seconds = 30 * 24 * 60 * 60;

pub(super) struct Receipts<'a> {
    target: &'a Target,
    /// Where the source is.
    source: String,
    /// The sessions that this source has given, by key, each with its last use at that time.
    given: HashMap<u64, Seconds>,
    /// The keys of those that have surely arrived, from any source. A session that has ended in the target
    /// so stays ended, even if its source is named in another way.
    arrived: HashSet<u64>,
    /// What has arrived by the receipts of release 0.1.1 alone.
    older: Vec<Copied>,
    /// When the receipts expire. All do so together: if one went early, a repeated copy could bring
    /// back a session that it listed and that has ended since.
    due: Seconds,
}

pub(super) fn line(session: &Session) -> Copied {
    Copied { key: session.key, seen: session.seen.get() }
}

impl<'a> Receipts<'a> {
    /// `present` is what the target has under the sessions' own name, and `wanted` what the source has.
    pub(super) async fn read(
        target: &'a Target,
        source: &str,
        present: &Contents,
        wanted: &Contents,
    ) -> Result<Self> {
        let mut in_ledger = Vec::new();
        if let Some(ledger) = &target.ledger {
            // A walk can miss a record while Redis fails over or moves a slot, and a receipt that is missed could
            // revive a session. So there are two walks.
            for _ in 0..2 {
                in_ledger.extend(Contents::of(ledger).await?.receipts);
            }
        }
        let all = || in_ledger.iter().chain(&present.receipts);
        let mut receipts = Self {
            target,
            source: source.into(),
            given: HashMap::new(),
            arrived: all().filter(|receipt| receipt.have_arrived).flat_map(keys_in).collect(),
            older: Vec::new(),
            due: target.guard.0.now().plus(REMEMBERED),
        };
        for receipt in all() {
            if receipt.id == receipts.id(receipt.key, source) {
                receipts.learn(receipt);
            }
        }

        // The receipts of release 0.1.1 name no source. They are this one's if it has a session that they list.
        let older: Vec<&Receipt> =
            all().filter(|receipt| receipt.id == receipts.id(receipt.key, "")).collect();
        if older.iter().copied().flat_map(keys_in).any(|key| wanted.sessions.contains_key(&key)) {
            let arrived = older
                .iter()
                .filter(|receipt| receipt.have_arrived)
                .flat_map(|receipt| &receipt.sessions);
            receipts.older =
                arrived.filter(|line| !receipts.given.contains_key(&line.key)).copied().collect();
            for receipt in older {
                receipts.learn(receipt);
            }
        }
        Ok(receipts)
    }

    /// What the receipt with this key is found by. It has the guard's name in it, since guards can share a file.
    fn id(&self, key: u64, source: &str) -> Digest {
        let name = self.target.guard.0.config().name_in_store();
        let text = [name.as_bytes(), &key.to_le_bytes(), source.as_bytes()].concat();
        Digest::of(Hashing::Sha256, Purpose::Copy, &text)
    }

    fn learn(&mut self, receipt: &Receipt) {
        self.due = self.due.min(receipt.due);
        for line in &receipt.sessions {
            let seen = self.given.entry(line.key).or_default();
            *seen = line.seen.max(*seen);
        }
    }

    /// Whether this source has been copied to the target before.
    pub(super) fn know_source(&self) -> bool {
        !self.given.is_empty()
    }

    /// The sessions that this source has given.
    pub(super) fn given(&self) -> impl Iterator<Item = Copied> {
        self.given.iter().map(|(key, seen)| Copied { key: *key, seen: *seen })
    }

    pub(super) fn has_arrived(&self, key: u64) -> bool {
        self.arrived.contains(&key)
    }

    /// Writes the receipts of release 0.1.1 again, with their source, and where ending everybody spares them.
    pub(super) async fn take_over_older(&self) -> Result<()> {
        for sessions in self.older.chunks(BATCH) {
            self.cover(sessions.into(), async { Ok(()) }).await?;
        }
        Ok(())
    }

    /// Runs `writing` between two writes of a receipt for `sessions`. The first lists them, and the
    /// second says that they have arrived. So after an interruption, no session in the target is
    /// unlisted, and none is wrongly listed as arrived.
    pub(super) async fn cover<T>(
        &self,
        sessions: Vec<Copied>,
        writing: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        if sessions.is_empty() || self.target.is_dry_run {
            return writing.await;
        }
        let ledger = self.target.ledger.as_ref().unwrap_or(&self.target.guard);
        let key = time::serial();
        let id = self.id(key, &self.source);
        let created = ledger.0.now().stamp;
        let with = |have_arrived| {
            let sessions = sessions.clone();
            Record::Receipt(Receipt {
                key,
                revision: 0,
                id,
                sessions,
                have_arrived,
                created,
                due: self.due,
            })
        };
        if !write(ledger, None, with(false)).await? {
            return Err(StoreError::same_key().into());
        }
        let written = writing.await?;
        let listed = ledger.0.store.find(&[id]).await?.pop();
        if listed.is_some() && write(ledger, listed.as_ref(), with(true)).await? {
            Ok(written)
        } else {
            Err("the other store has lost what was just written to it".into())
        }
    }
}

fn keys_in(receipt: &Receipt) -> impl Iterator<Item = u64> {
    receipt.sessions.iter().map(|line| line.key)
}

#[cfg(test)]
mod tests {
    use super::{Contents, Copied, Receipts, Target};
    use crate::base::wait::block_on;
    use crate::cli::copy::contents::Entry;
    use crate::gate::Guard;
    use crate::session::Handle;
    use crate::store::SessionMap;

    /// The receipts for the `source` that has the sessions with these `keys`.
    fn read<'a>(target: &'a Target, source: &str, keys: &[u64]) -> Receipts<'a> {
        let entry = |key: &u64| (*key, Entry { handle: Handle { key: *key, slot: 0 }, seen: 0 });
        let wanted = Contents { sessions: keys.iter().map(entry).collect(), ..Contents::default() };
        let present = block_on(Contents::of(&target.guard)).unwrap();
        block_on(Receipts::read(target, source, &present, &wanted)).unwrap()
    }

    #[test]
    fn the_last_releases_receipts_count_for_the_source_that_has_one_of_their_sessions() {
        let guard = Guard::builder()
            .cookie("id")
            .map(SessionMap::new())
            .ignore_environment()
            .build()
            .unwrap();
        let target = Target { guard, ledger: None, is_dry_run: false };
        // Without a source, a receipt is written as that release wrote it.
        let lines = [2, 4].map(|key| Copied { key, seen: 0 });
        block_on(read(&target, "", &[]).cover(lines.into(), async { Ok(()) })).unwrap();

        let of_other = read(&target, "other", &[6]);
        assert!(!of_other.know_source() && of_other.has_arrived(2));
        let of_own = read(&target, "own", &[4, 6]);
        assert_eq!(of_own.given().count(), 2);
        block_on(of_own.take_over_older()).unwrap();
        assert_eq!(read(&target, "own", &[6]).given().count(), 2);
    }
}
