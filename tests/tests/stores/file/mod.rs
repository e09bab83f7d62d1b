//! The file store.

mod crashes;
#[cfg(unix)]
mod mishaps;
mod refusals;
mod restarts;

use std::path::PathBuf;

use tempfile::TempDir;

/// A path at which there is no file yet.
struct Place {
    path: PathBuf,
    store: String,
    _directory: TempDir,
}

impl Place {
    fn new() -> Self {
        let directory = TempDir::new().unwrap();
        let path = directory.path().join("sessions");
        Self { store: crate::node::file(&path), path, _directory: directory }
    }
}
