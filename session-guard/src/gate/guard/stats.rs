//! Counting a guard's sessions.

use crate::base::error::StoreError;
use crate::gate::Gate;
use crate::session::Stored;
use crate::store::Rank;
use std::collections::HashSet;

/// How many live sessions a guard has. See [`Guard::stats`](crate::Guard::stats).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// The sum of the next three.
    pub sessions: usize,
    /// Those that have never logged in.
    pub visitors: usize,
    /// Those whose login named no user. A wrong password can make one.
    pub unnamed: usize,
    /// Those of [named users](crate::manual::users).
    pub named: usize,
    /// The size of the file, or of PostgreSQL's tables with their indexes. That includes the sessions of any other
    /// guard which shares them. It is `None` in memory and on Redis.
    pub bytes: Option<u64>,
}

pub(super) async fn count(gate: &Gate) -> Result<Stats, StoreError> {
    let mut stats = Stats::default();
    // A walk may find a session twice.
    let mut counted = HashSet::new();
    let mut cursor = Some(Vec::new());
    while let Some(at) = cursor {
        let (found, next) = gate.store.backend().scan(at).await?;
        cursor = next;
        let now = gate.now();
        for (handle, session) in Stored::sessions(&found) {
            if session.is_live(gate.config(), now) && counted.insert(handle.key) {
                match Rank::of(session) {
                    Rank::Visitor => stats.visitors += 1,
                    Rank::Unnamed => stats.unnamed += 1,
                    Rank::Named => stats.named += 1,
                }
            }
        }
    }
    Ok(Stats { sessions: counted.len(), bytes: gate.store.bytes().await?, ..stats })
}
