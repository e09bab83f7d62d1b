//! The store that is copied to. Sessions are written and removed only here, and a dry run does neither.

use crate::base::error::StoreError;
use crate::cli::{Result, open, require_folder};
use crate::gate::Guard;
use crate::session::{Handle, Record, Session, Stored};
use crate::settings::{Place, Settings};
use crate::store::{Batch, Committed, Write};
use futures_util::stream::{self, StreamExt};

/// How many writes are under way at once in a shared store. More would only wait for its pool.
const AT_ONCE: usize = 32;

pub(super) struct Target {
    pub(super) guard: Guard,
    /// In a shared store, a guard of another name that keeps the receipts. Ending everybody removes all that is
    /// under the sessions' own name. A file has no need of this, since it spares its receipts.
    pub(super) ledger: Option<Guard>,
    pub(super) is_dry_run: bool,
}

/// The keys that the copy of a session may have, in the order in which they are tried.
///
/// It keeps its own key if it can. But in PostgreSQL no two rows have one key, even under different prefixes, so
/// the source's row may be in the way. A key is an even number of nanoseconds, and these are a few milliseconds later
/// and odd.
pub(super) fn keys_for(key: u64) -> impl Iterator<Item = u64> {
    [0, 1, 3, 5, 7, 9, 11, 13].into_iter().map(move |steps| key.wrapping_add(steps * 1_000_003))
}

impl Target {
    /// `None` for a dry run to a file that is not there yet.
    pub(super) async fn open(settings: Settings, is_dry_run: bool) -> Result<Option<Self>> {
        if let Place::File(path) = &settings.store
            && is_dry_run
            && !path.try_exists()?
        {
            require_folder(path)?;
            return Ok(None);
        }
        let guard = open(settings.clone())?;
        guard.health().await?;
        let ledger = if matches!(settings.store, Place::File(_)) {
            None
        } else {
            // No setting can have a slash in its name, so this is no application's.
            let namespace = format!("{}/copies", guard.0.config().name_in_store());
            Some(open(Settings { namespace, store_cache: None, ..settings })?)
        };
        Ok(Some(Self { guard, ledger, is_dry_run }))
    }

    pub(super) async fn remove(&self, handles: &[Handle]) -> Result<()> {
        if !self.is_dry_run {
            self.guard.0.store.end(handles).await?;
        }
        Ok(())
    }

    /// Writes each session, in place of its earlier copy if it has one. Returns how many it has written.
    pub(super) async fn write_all(
        &self,
        writes: Vec<(&Session, Option<&Stored>)>,
    ) -> Result<usize> {
        if self.is_dry_run {
            return Ok(writes.len());
        }
        // Writes to a file that wait together share one commit.
        let at_once = if self.ledger.is_some() { AT_ONCE } else { writes.len().max(1) };
        let each = stream::iter(writes).map(|(session, copy)| self.write(session, copy));
        // All are waited for, so that none is still on its way when the copy is tried again.
        let outcomes: Vec<_> = each.buffer_unordered(at_once).collect().await;
        outcomes.into_iter().map(|is_written| is_written.map(usize::from)).sum()
    }

    /// Returns `false` if the earlier `copy` has changed meanwhile.
    async fn write(&self, session: &Session, copy: Option<&Stored>) -> Result<bool> {
        let under = |key| Record::Session(Session { key, ..session.clone() });
        if let Some(copy) = copy {
            return Ok(write(&self.guard, Some(copy), under(copy.handle.key)).await?);
        }
        for key in keys_for(session.key) {
            if write(&self.guard, None, under(key)).await? {
                return Ok(true);
            }
            if self.guard.0.store.backend().load(Handle { key, slot: 0 }).await?.is_some() {
                return Err(StoreError::new("another copy to that store is running").into());
            }
        }
        Err("too many prefixes of that database have copies of these sessions".into())
    }
}

/// Stores `new`, in place of `old` if that is given. Returns `false` if `old` has changed meanwhile, or if a new
/// record's key is taken. A full store drops nothing for it.
pub(super) async fn write(
    guard: &Guard,
    old: Option<&Stored>,
    new: Record,
) -> std::result::Result<bool, StoreError> {
    let write = match old {
        Some(old) => Write::Replace(old, new.into()),
        None => Write::Insert(new.into()),
    };
    let batch = Batch { may_make_room: false, ..Batch::of(write) };
    match guard.0.store.backend().commit(batch, guard.0.now()).await {
        Err(error) if error == StoreError::same_key() => Ok(false),
        committed => Ok(matches!(committed?, Committed::Done { .. })),
    }
}
