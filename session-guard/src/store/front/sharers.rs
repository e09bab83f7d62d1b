//! An application may give one value to many clients, such as `id=guest`. Each gets a session of its own,
//! and a request with that value is compared with them all. So only so many may share a value.

use super::Store;
use crate::base::address;
use crate::base::error::StoreError;
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::session::{Record, Stored};
use crate::wire::sent::MAX_SCOPES;
use std::cmp::Reverse;

pub(super) const MAX_SHARERS: usize = 64;

/// The values that one response may have added to these `records`, each with its record's key.
pub(super) fn latest_values<'a>(records: impl Iterator<Item = &'a Record>) -> Vec<(u64, Digest)> {
    let latest_of =
        |record: &'a Record| record.ids().rev().take(MAX_SCOPES).map(|id| (record.key(), id));
    records.flat_map(latest_of).collect()
}

impl Store {
    /// Drops records wherever too many share one of the `added` values. Returns the sessions among them.
    pub(super) async fn drop_surplus(
        &self,
        added: &[(u64, Digest)],
    ) -> Result<Vec<u64>, StoreError> {
        let mut evicted = Vec::new();
        for (written, id) in added {
            let now = self.now();
            for stored in surplus(self.find(&[*id]).await?, *written, now) {
                let removed = self.remove(&[stored.handle]).await?;
                if stored.record.is_worth_keeping(now) {
                    evicted.extend(removed);
                }
            }
        }
        Ok(evicted)
    }
}

/// Those of the `sharers` of one value that must go. `written` is the key of the one that has just been saved.
///
/// Markers and expired sessions go first. Then the site with the most sharers loses the one that it has used
/// least recently, so a flood from one place displaces only its own.
fn surplus(mut sharers: Vec<Stored>, written: u64, now: Now) -> Vec<Stored> {
    let sites: Vec<_> =
        sharers.iter().map(|stored| address::site(stored.record.address())).collect();
    sharers.sort_by_cached_key(|Stored { record, .. }| {
        let crowd = sites.iter().filter(|site| **site == address::site(record.address())).count();
        (
            record.is_worth_keeping(now),
            record.key() == written,
            Reverse(crowd),
            record.seen(),
            record.key(),
        )
    });
    sharers.truncate(sharers.len().saturating_sub(MAX_SHARERS));
    sharers
}
