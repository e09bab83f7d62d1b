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
                AtHand { store: self, records: Some(table.read()), origin }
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
    /// [`Store::touch`], which usually needs no second lock.
    #[inline]
    pub(crate) fn touch(self, handle: Handle, touch: Touch) {
        match self.records {
            Some(records) if self.origin == Origin::Store && touch.is_minor() => {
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
    fn with(&self, id: Digest, now: Now) -> impl Iterator<Item = (Handle, &Record)> {
        self.records.iter().flat_map(move |records| records.trusted(id, now))
    }

    #[inline]
    fn origin(&self) -> Origin {
        self.origin
    }
}
