//! Where the gate and a handler's advice leave their notes about one request.

use crate::session::{Note, Notes};
use parking_lot::Mutex;
use std::sync::OnceLock;

/// Most requests leave no note, and then reading takes no lock.
#[derive(Default)]
pub(crate) struct Notebook(OnceLock<Box<Mutex<Notes>>>);

impl Notebook {
    pub(crate) fn add(&self, note: Note) {
        self.0.get_or_init(Box::default).lock().add(note);
    }

    /// Adds `note` unless there is one of its kind already. Returns whether it has added it.
    pub(crate) fn add_once(&self, note: Note) -> bool {
        let mut notes = self.0.get_or_init(Box::default).lock();
        let is_first = !notes.has(&note);
        if is_first {
            notes.add(note);
        }
        is_first
    }

    #[inline]
    pub(in crate::gate) fn is_empty(&self) -> bool {
        self.0.get().is_none()
    }

    /// `read` must not add a note, since the lock is held while it runs.
    #[inline]
    pub(crate) fn read<T>(&self, read: impl FnOnce(&Notes) -> T) -> T {
        match self.0.get() {
            Some(notes) => read(&notes.lock()),
            None => read(&Notes::default()),
        }
    }
}
