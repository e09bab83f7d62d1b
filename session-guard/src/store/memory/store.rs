//! The map as a [`Backend`]. Every answer is ready at once.

use super::SessionMap;
use crate::base::time::Now;
use crate::base::wait::BoxFuture;
use crate::session::{Handle, Record, Touch};
use crate::store::{Backend, Batch, Committed, Cursor, Page, StoreFuture, Stored, Wanted};
use std::future::ready;

impl Backend for SessionMap {
    fn read<'a>(&'a self, wanted: Wanted<'a>) -> StoreFuture<'a, Vec<Stored>> {
        let load = |handle: &Handle| {
            self.0.table.peek(*handle, |record| Stored::copy(handle.slot, record))
        };
        Box::pin(ready(Ok(match wanted {
            Wanted::Having(digests) => self.having(digests),
            Wanted::Tagged(tag) => self.0.table.read().tagged(tag).collect(),
            Wanted::OfUser(user) => self.writer().of_user(user),
            Wanted::These(handles) => handles.iter().filter_map(load).collect(),
        })))
    }

    fn scan(&self, cursor: Cursor) -> StoreFuture<'_, Page> {
        let first = cursor.first().and_then(|slot| u32::try_from(*slot).ok()).unwrap_or(0);
        let slots = self.writer().books.slots;
        let end = slots.min(first + 1000);
        let next = (end < slots).then(|| vec![end.into()]);
        let records = self.0.table.read();
        let found =
            (first..end).filter_map(|slot| Some(Stored::copy(slot, &records.at(slot)?.record)));
        Box::pin(ready(Ok((found.collect(), next))))
    }

    fn commit<'a>(&'a self, batch: Batch<'a>, now: Now) -> StoreFuture<'a, Committed> {
        let save = move |old, new| Box::pin(ready(Ok(self.save(old, new, now)))) as _;
        Box::pin(batch.step_by_step(self, save))
    }

    fn remove<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<u64>> {
        let mut writer = self.writer();
        let take =
            |handle: &Handle| writer.take_if(handle.slot, |record| record.key() == handle.key);
        Box::pin(ready(Ok(handles.iter().filter_map(take).map(|gone| gone.key()).collect())))
    }

    fn clear<'a>(&'a self, namespace: &'a str) -> StoreFuture<'a, ()> {
        let mut writer = self.writer();
        for slot in 0..writer.books.slots {
            writer.take_if(slot, |record| {
                match record {
                    Record::Session(session) => session.belongs_to(namespace),
                    Record::Marker(_) => true,
                    // Without its receipts, a repeated copy would bring all the sessions back.
                    Record::Receipt(_) => false,
                }
            });
        }
        Box::pin(ready(Ok(())))
    }

    fn touch(&self, handle: Handle, touch: Touch) -> Option<BoxFuture<'static, ()>> {
        // No request waits for the writers' lock here. If it is taken, the session's next request
        // establishes it.
        if touch.establishes
            && let Some(mut writer) = self.try_writer()
        {
            writer.establish(handle);
        }
        self.0.table.read().touch(handle, touch);
        None
    }
}
