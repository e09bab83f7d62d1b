//! The map as a [`Store`]. Every answer is ready at once.

use super::SessionMap;
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::base::wait::BoxFuture;
use crate::session::{Handle, Session, Touch};
use crate::store::{Saved, Store, StoreFuture, Stored};
use std::future::ready;

impl Store for SessionMap {
    fn local(&self) -> Option<&SessionMap> {
        Some(self)
    }

    fn can_fail(&self) -> bool {
        false
    }

    fn find<'a>(&'a self, digests: &'a [Digest]) -> StoreFuture<'a, Vec<Stored>> {
        Box::pin(ready(Ok(self.find_now(digests))))
    }

    fn of_user(&self, user: Digest) -> StoreFuture<'_, Vec<Stored>> {
        Box::pin(ready(Ok(self.writer().of_user(user))))
    }

    fn load(&self, handle: Handle) -> StoreFuture<'_, Option<Stored>> {
        Box::pin(ready(
            Ok(self.peek(handle, |session| Stored { handle, session: session.clone() })),
        ))
    }

    fn insert(&self, session: Session, now: Now) -> StoreFuture<'_, Saved> {
        Box::pin(ready(Ok(self.writer().insert(session, now))))
    }

    fn replace<'a>(
        &'a self,
        old: &'a Stored,
        new: Session,
        now: Now,
    ) -> StoreFuture<'a, Option<Saved>> {
        Box::pin(ready(Ok(self.writer().replace(old, new, now))))
    }

    fn remove_all<'a>(&'a self, handles: &'a [Handle]) -> StoreFuture<'a, Vec<u64>> {
        let mut writer = self.writer();
        Box::pin(ready(Ok(handles
            .iter()
            .filter(|handle| writer.remove(**handle))
            .map(|handle| handle.key)
            .collect())))
    }

    fn clear<'a>(&'a self, cookie: &'a str) -> StoreFuture<'a, ()> {
        let mut writer = self.writer();
        for slot in 0..writer.books.slots {
            writer.take_if(slot, |session| session.belongs_to(cookie));
        }
        Box::pin(ready(Ok(())))
    }

    fn touch(&self, handle: Handle, touch: Touch) -> Option<BoxFuture<'static, ()>> {
        // If a writer is busy, the session's next request does this.
        if touch.establishes
            && let Some(mut writer) = self.try_writer()
        {
            writer.establish(handle);
        }
        self.0.table.read().touch(handle, touch);
        None
    }
}
