//! What one guard has in its store.

use super::patience::{Progress, Retries};
use super::target::keys_for;
use crate::base::time::Seconds;
use crate::cli::Result;
use crate::gate::Guard;
use crate::gate::admin::counted;
use crate::session::{Handle, Receipt, Record, Session, Stored};
use std::collections::BTreeMap;

#[derive(Default)]
pub(super) struct Contents {
    /// The live sessions, by their keys.
    pub(super) sessions: BTreeMap<u64, Entry>,
    /// The receipts that have not expired.
    pub(super) receipts: Vec<Receipt>,
}

pub(super) struct Entry {
    pub(super) handle: Handle,
    /// The session's last use.
    pub(super) seen: Seconds,
}

impl Contents {
    pub(super) async fn of(guard: &Guard) -> Result<Self> {
        let mut contents = Self::default();
        let mut progress = Progress::new();
        let mut retries = Retries::new();
        let mut cursor = Some(Vec::new());
        while let Some(at) = cursor.clone() {
            match guard.0.store.backend().scan(at).await {
                Ok((found, next)) => {
                    contents.add(found, guard);
                    cursor = next;
                }
                Err(error) => {
                    retries.wait_after(error.into())?;
                    // A cursor means nothing to a Redis that has restarted, or to its successor.
                    cursor = Some(Vec::new());
                    contents = Self::default();
                }
            }
            progress.show(format_args!("found {}", counted(contents.sessions.len())));
        }
        Ok(contents)
    }

    fn add(&mut self, found: Vec<Stored>, guard: &Guard) {
        for (handle, session) in live_among(&found, guard) {
            self.sessions.insert(handle.key, Entry { handle, seen: session.seen.get() });
        }
        for stored in found {
            if let Record::Receipt(receipt) = stored.record
                && !guard.0.now().reached(receipt.due)
            {
                self.receipts.push(receipt);
            }
        }
    }

    /// In a target: the copy of the session that has this `key` in the source.
    pub(super) fn copy_of(&self, key: u64) -> Option<&Entry> {
        keys_for(key).find_map(|key| self.sessions.get(&key))
    }
}

pub(super) fn live_among<'a>(
    found: &'a [Stored],
    guard: &Guard,
) -> impl Iterator<Item = (Handle, &'a Session)> {
    Stored::sessions(found).filter(|(_, session)| session.is_live(guard.0.config(), guard.0.now()))
}
