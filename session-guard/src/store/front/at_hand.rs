//! The records that a request can be judged by without waiting.

use super::Store;
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::session::{Handle, Origin, Record, Records, Touch};
use crate::store::table::{Reading, Table};

/// It holds a read lock, so the thread must not call the store until this is dropped.
pub(crate) struct AtHand<'a> {
    store: &'a Store,
    /// `None` if nothing can be read without waiting.
    records: Option<Reading<'a>>,
    origin: Origin,
}

impl Store {
    /// What there is to judge a request by without waiting, which may be nothing. `is_safe` says that the request's
    /// method is.
    #[inline]
    pub(crate) fn at_hand(&self, is_safe: bool) -> AtHand<'_> {
        let origin = match self.shared() {
            None => Origin::Store,
            // The push that would have removed a copy can be lost. So the store itself decides on every
            // request that may change something.
            Some(shared) if is_safe && shared.are_copies_current() => Origin::Cache,
            Some(_) => Origin::Unread,
        };
        match self.table() {
            Some(table) if origin != Origin::Unread => {
                let records = Some(table.read());
                // This is asked under the lock, so no session can end between the answer and the verdict.
                let origin = if self.has_unsaved_endings() { Origin::UnsavedStore } else { origin };
                AtHand { store: self, records, origin }
            }
            _ => AtHand { store: self, records: None, origin: Origin::Unread },
        }
    }

    /// What is left to judge a request by, when `find` has failed.
    pub(crate) fn in_outage(&self) -> AtHand<'_> {
        AtHand { store: self, records: self.table().map(Table::read), origin: Origin::Cache }
    }
}

impl AtHand<'_> {
    /// Has the processor begin to fetch the record of `id` from memory. It is only a hint, and changes nothing.
    #[inline]
    pub(crate) fn prefetch(&self, id: Digest) {
        if let Some(records) = &self.records {
            records.prefetch(id);
        }
    }

    /// [`Store::touch`], which usually needs no second lock.
    #[inline]
    pub(crate) fn touch(self, handle: Handle, touch: Touch) {
        match self.records {
            Some(records) if self.origin != Origin::Cache && touch.is_minor() => {
                records.touch(handle, touch);
            }
            records => {
                drop(records);
                self.store.touch(handle, touch, None);
            }
        }
    }
}

impl Records for AtHand<'_> {
    #[inline]
    fn each_with(&self, id: Digest, now: Now, look: impl FnMut(Handle, &Record)) {
        if let Some(records) = &self.records {
            records.each_trusted(id, now, look);
        }
    }

    #[inline]
    fn origin(&self) -> Origin {
        self.origin
    }
}
