//! The socket's file.

use crate::base::secret;
use std::fs::{self, DirBuilder, Metadata, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{DirBuilderExt, FileTypeExt, MetadataExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};

/// Dropping it removes the file, unless another has taken its place.
pub(super) struct Claim {
    pub(super) path: PathBuf,
    file: Metadata,
}

impl Claim {
    /// A new socket has whatever mode the process's umask gives it. So it is made in a folder that only its owner
    /// can enter, and is moved to `path` once its own mode is 0600.
    pub(super) fn bind(path: &Path) -> io::Result<(Self, UnixListener)> {
        check_free(path)?;
        let folder = path.with_file_name(format!(".{:08x}", u32::from_le_bytes(secret::random())));
        DirBuilder::new().mode(0o700).create(&folder)?;
        let hidden = folder.join("s");
        let bound = UnixListener::bind(&hidden).and_then(|listener| {
            fs::set_permissions(&hidden, Permissions::from_mode(0o600))?;
            fs::rename(&hidden, path)?;
            Ok((Self { path: path.into(), file: fs::symlink_metadata(path)? }, listener))
        });
        let _ = fs::remove_dir_all(&folder);
        bound
    }

    fn is_in_place(&self) -> bool {
        let identity = |file: &Metadata| (file.dev(), file.ino());
        fs::symlink_metadata(&self.path).is_ok_and(|file| identity(&file) == identity(&self.file))
    }

    /// Makes the thread that waits for a client look whether it should stop.
    pub(super) fn wake_listener(&self) {
        if self.is_in_place() {
            let _ = UnixStream::connect(&self.path);
        }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if self.is_in_place() {
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// `path` is free if nothing is there, or only the socket of a server that has gone.
fn check_free(path: &Path) -> io::Result<()> {
    if fs::symlink_metadata(path).is_ok_and(|file| !file.file_type().is_socket()) {
        return Err(io::Error::other("something that is no socket is there. Name another path"));
    }
    match UnixStream::connect(path) {
        Ok(_) => Err(io::Error::other("another server listens there. Give each its own path")),
        Err(error)
            if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::ConnectionRefused) =>
        {
            Ok(())
        }
        Err(error) => Err(error),
    }
}
