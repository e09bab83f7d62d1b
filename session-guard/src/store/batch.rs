//! One change to a session, with what comes just before and after it.

use super::{Backend, Saved, StoreFuture, Stored};
use crate::base::error::StoreError;
use crate::base::secret::Digest;
use crate::session::Record;

#[derive(Clone)]
pub(crate) struct Batch<'a> {
    pub(crate) markers: Vec<Record>,
    pub(crate) write: Write<'a>,
    pub(crate) then_find: &'a [Digest],
    /// Whether a full Redis may drop other sessions for it.
    #[cfg_attr(not(feature = "redis-no-provider"), allow(dead_code))]
    pub(crate) may_make_room: bool,
}

#[derive(Clone)]
pub(crate) enum Write<'a> {
    Nothing,
    /// Writes nothing, but the batch is stale unless the session is still as it was read.
    Confirm(&'a Stored),
    Insert(Box<Record>),
    Replace(&'a Stored, Box<Record>),
    Remove {
        old: &'a Stored,
        if_unchanged: bool,
    },
}

pub(crate) enum Committed {
    /// `was_there` is `false` if what was to be removed had gone already.
    Done { saved: Saved, was_there: bool, found: Vec<Stored> },
    /// The session has changed since it was read, and is now this.
    Stale(Option<Box<Stored>>),
}

impl Committed {
    /// The outcome of an empty batch, for which the store is not called.
    pub(crate) fn nothing() -> Self {
        Self::Done { saved: Saved::default(), was_there: false, found: Vec::new() }
    }
}

impl<'a> Batch<'a> {
    pub(crate) fn of(write: Write<'a>) -> Self {
        Self { markers: Vec::new(), write, then_find: &[], may_make_room: true }
    }

    /// Carries the batch out by one call for each step, for a backend that cannot do it all at
    /// once. `save` writes a record, in place of the old one if that is given. It answers `None` if
    /// the old one has changed or gone, or if a new record's key is taken.
    pub(crate) async fn step_by_step(
        self,
        store: &dyn Backend,
        save: impl Fn(Option<&'a Stored>, Record) -> StoreFuture<'a, Option<Saved>>,
    ) -> Result<Committed, StoreError> {
        if let Write::Confirm(old) | Write::Remove { old, if_unchanged: true } = &self.write {
            let current = store.load(old.handle).await?;
            if current
                .as_ref()
                .is_none_or(|current| current.record.revision() != old.record.revision())
            {
                return Ok(Committed::Stale(current.map(Box::new)));
            }
        }
        let mut saved = Saved::default();
        let mut was_there = true;
        let mut add = |more: Option<Saved>| {
            let more = more.ok_or_else(StoreError::same_key)?;
            saved.sharers = saved.sharers.max(more.sharers);
            saved.evicted.extend(more.evicted);
            Ok::<_, StoreError>(())
        };
        let keys: Vec<u64> = self.markers.iter().map(Record::key).collect();
        let ids: Vec<_> = self.markers.iter().filter_map(|marker| marker.ids().next()).collect();
        for marker in self.markers {
            add(save(None, marker).await?)?;
        }
        match self.write {
            Write::Nothing | Write::Confirm(_) => {}
            Write::Insert(session) => add(save(None, *session).await?)?,
            Write::Replace(old, new) => match save(Some(old), *new).await? {
                None => {
                    // The session has changed, so its login was not stored. The markers that were
                    // just written announce that login, and must go again.
                    if !ids.is_empty() {
                        let found = store.find(&ids).await?.into_iter().map(|stored| stored.handle);
                        let own: Vec<_> =
                            found.filter(|handle| keys.contains(&handle.key)).collect();
                        store.remove(&own).await?;
                    }
                    return Ok(Committed::Stale(store.load(old.handle).await?.map(Box::new)));
                }
                more => add(more)?,
            },
            Write::Remove { old, .. } => was_there = !store.remove(&[old.handle]).await?.is_empty(),
        }
        let found =
            if self.then_find.is_empty() { Vec::new() } else { store.find(self.then_find).await? };
        Ok(Committed::Done { saved, was_there, found })
    }
}
