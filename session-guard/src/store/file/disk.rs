//! The file itself: locked for as long as the store lives, whatever becomes of redb's handle on it.

use redb::backends::{FileBackend, InMemoryBackend};
use redb::{BackendError, StorageBackend};
use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Seek, Write};
use std::ops::Bound::Unbounded;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A file begins with this until all the rest of a new database is on disk.
const UNFINISHED: &[u8] = b"session-guard is creating this file";

/// redb's header, which changes with each commit and fits in one sector.
const HEADER: usize = 512;

pub(super) struct Disk {
    pub(super) path: PathBuf,
    file: File,
    /// The file's header as this store last wrote it, to notice a backup that is restored in place.
    /// `None` after a failed write.
    header: Option<Vec<u8>>,
}

/// Storage that redb shares with its owner, and can neither lock nor close.
#[derive(Debug)]
pub(super) struct Lent<B>(pub(super) Arc<B>);

impl<B: StorageBackend> StorageBackend for Lent<B> {
    fn len(&self) -> Result<u64, BackendError> {
        self.0.len()
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        self.0.read(offset, out)
    }

    fn set_len(&self, len: u64) -> Result<(), BackendError> {
        self.0.set_len(len)
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        self.0.sync_data()
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        self.0.write(offset, data)
    }
}

impl Disk {
    /// Opens and locks the file. `None` if another process or guard has it locked.
    pub(super) fn open(path: &Path) -> io::Result<Option<Self>> {
        let mut options = File::options();
        options.read(true).write(true).create(true);
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let file = options.open(path)?;
        // A server of the first release holds redb's own locks, which are on ranges of the file.
        // `try_lock` would not see those.
        if FileBackend::new(file.try_clone()?)
            .query_lock_range(Unbounded, Unbounded)
            .unwrap_or(false)
        {
            return Ok(None);
        }
        match file.try_lock() {
            Ok(()) => Ok(Some(Self { path: std::path::absolute(path)?, file, header: None })),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(error),
        }
    }

    fn read(&self, most: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        (&self.file).rewind()?;
        (&self.file).take(most).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    /// A copy in memory, on which redb may run its recovery. `None` if there is no database yet.
    pub(super) fn copy(&self) -> Result<Option<InMemoryBackend>, redb::Error> {
        let start = self.read(UNFINISHED.len() as u64)?;
        if UNFINISHED.starts_with(&start) {
            return Ok(None);
        }
        let bytes = self.read(u64::MAX)?;
        let copy = InMemoryBackend::new();
        copy.set_len(bytes.len() as u64).map_err(redb::DatabaseError::from)?;
        copy.write(0, &bytes).map_err(redb::DatabaseError::from)?;
        Ok(Some(copy))
    }

    /// Writes a new database so that a kill or a full disk leaves a file that counts as empty.
    pub(super) fn fill(&mut self, image: &[u8]) -> io::Result<()> {
        self.file.set_len(0)?;
        for (offset, bytes) in [(0, UNFINISHED), (HEADER, &image[HEADER..]), (0, &image[..HEADER])]
        {
            self.file.seek(io::SeekFrom::Start(offset as u64))?;
            self.file.write_all(bytes)?;
            self.file.sync_all()?;
        }
        // A new file's name is not on disk until its directory is.
        #[cfg(unix)]
        if let Some(directory) = self.path.parent() {
            File::open(directory)?.sync_all()?;
        }
        Ok(())
    }

    /// Sets the file's mode to 0600. That fails for another user's file, which is still accepted
    /// unless everybody may write to it.
    pub(super) fn make_private(&self) -> io::Result<()> {
        #[cfg(unix)]
        {
            use std::os::unix::fs::PermissionsExt;
            if self.file.set_permissions(PermissionsExt::from_mode(0o600)).is_err()
                && self.file.metadata()?.permissions().mode() & 0o002 != 0
            {
                return Err(io::Error::other(
                    "it belongs to another user, and everybody may write to it: take that right away with `chmod o-w`",
                ));
            }
        }
        Ok(())
    }

    /// Releases the lock. Closing the file would not, if redb's copy of the handle has been leaked.
    pub(super) fn unlock(&self) {
        let _ = self.file.unlock();
    }

    pub(super) fn backend(&self) -> io::Result<Lent<FileBackend>> {
        Ok(Lent(Arc::new(FileBackend::new(self.file.try_clone()?))))
    }

    /// Runs `write`, and fails if the next start would not find what it wrote.
    pub(super) fn guarding<T>(
        &mut self,
        write: impl FnOnce(&Self) -> Result<T, redb::Error>,
    ) -> Result<T, redb::Error> {
        self.check()?;
        self.header = None;
        let written = write(self)?;
        self.header = Some(self.read(HEADER as u64)?);
        self.check()?;
        Ok(written)
    }

    pub(super) fn check(&self) -> io::Result<()> {
        let is_same = fs::metadata(&self.path).is_ok_and(|named| self.is(&named));
        if is_same
            && self
                .header
                .as_ref()
                .is_none_or(|header| self.read(HEADER as u64).is_ok_and(|now| now == *header))
        {
            return Ok(());
        }
        Err(io::Error::other(
            "the file was replaced or removed under the running server, so logouts cannot be saved. Restart the server",
        ))
    }

    #[cfg(unix)]
    fn is(&self, named: &fs::Metadata) -> bool {
        use std::os::unix::fs::MetadataExt;
        self.file.metadata().is_ok_and(|own| (own.dev(), own.ino()) == (named.dev(), named.ino()))
    }

    #[cfg(not(unix))]
    fn is(&self, named: &fs::Metadata) -> bool {
        self.file.metadata().is_ok_and(|own| own.len() == named.len())
    }
}
