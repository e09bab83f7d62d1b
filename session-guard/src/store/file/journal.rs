//! The thread that writes. Requests that wait at the same time share one commit.
//!
//! It is told only which sessions changed, and reads them when it writes. So the order in which
//! it hears of changes cannot matter.

use super::database::Database;
use super::deadline::{Deadlines, Waiter};
use crate::base::error::StoreError;
use crate::base::log;
use crate::session::Handle;
use crate::store::SessionMap;
use parking_lot::Mutex;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

/// How long a change that nobody waits for may stay unwritten.
const LAG: Duration = Duration::from_secs(1);

/// The longest that anybody waits for the disk.
const TIMEOUT: Duration = Duration::from_secs(10);

pub(super) struct Journal {
    /// Dropping the sender stops the thread.
    running: Option<(Sender<Arc<Waiter>>, JoinHandle<()>)>,
    deadlines: Deadlines,
    touched: Arc<Mutex<Vec<Handle>>>,
}

impl Journal {
    /// `dropped` are keys to delete from the file.
    pub(super) fn start(
        database: Database,
        map: SessionMap,
        dropped: Vec<u64>,
    ) -> std::io::Result<Self> {
        let dropped = dropped.into_iter().map(|key| Handle { key, slot: u32::MAX });
        let touched = Arc::new(Mutex::new(dropped.collect()));
        let (sender, waiters) = mpsc::channel();
        let deadlines = Deadlines::start(TIMEOUT)?;
        map.take_changes();
        let writer = Writer { database, map, touched: Arc::clone(&touched) };
        let thread = thread::Builder::new()
            .name("session-guard-file".into())
            .spawn(move || writer.run(&waiters))?;
        Ok(Self { running: Some((sender, thread)), deadlines, touched })
    }

    pub(super) fn note(&self, handle: Handle) {
        self.touched.lock().push(handle);
    }

    /// Waits until every change so far is on disk.
    pub(super) async fn sync(&self) -> Result<(), StoreError> {
        let (waiter, done) = self.deadlines.waiter()?;
        // If the thread has gone the waiter is dropped, which is reported below.
        match &self.running {
            Some((sender, _)) => drop(sender.send(waiter)),
            None => drop(waiter),
        }
        done.await
            .unwrap_or_else(|_| Err(StoreError::new("the thread that writes the file has stopped")))
    }
}

/// Waits for the last write, so that the file can be opened again at once.
impl Drop for Journal {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.running.take() {
            drop(sender);
            // The writing thread may itself drop the store, when it wakes a detached future that
            // owns it. It must not wait for itself then.
            if thread.thread().id() != thread::current().id() {
                let _ = thread.join();
            }
        }
    }
}

struct Writer {
    database: Database,
    map: SessionMap,
    touched: Arc<Mutex<Vec<Handle>>>,
}

impl Writer {
    fn run(mut self, queue: &Receiver<Arc<Waiter>>) {
        loop {
            let first = queue.recv_timeout(LAG);
            let is_last = matches!(first, Err(RecvTimeoutError::Disconnected));
            let waiters: Vec<Arc<Waiter>> = first.into_iter().chain(queue.try_iter()).collect();
            let written = self.write();
            if let Err(error) = &written
                && waiters.is_empty()
            {
                log::store_fault(error);
            }
            for waiter in waiters {
                waiter.answer(written.clone());
            }
            if is_last {
                return;
            }
        }
    }

    fn write(&mut self) -> Result<(), StoreError> {
        let mut changed = self.map.take_changes();
        changed.append(&mut self.touched.lock());
        changed.sort_unstable_by_key(|handle| handle.key);
        changed.dedup_by_key(|handle| handle.key);
        if let Err(problem) = self.database.save(&changed, &self.map) {
            // The next write tries these again.
            self.touched.lock().append(&mut changed);
            return Err(StoreError::of(problem));
        }
        Ok(())
    }
}
