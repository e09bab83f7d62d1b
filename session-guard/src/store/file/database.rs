//! The redb file: opening it with care, and writing to it.

use crate::session::{Handle, Scopes};
use crate::store::{SessionMap, record};
use redb::backends::{FileBackend, InMemoryBackend};
use redb::{
    Builder, DatabaseError, ReadableDatabase, ReadableTable, StorageBackend, TableDefinition,
    TableError,
};
use std::fs::{self, File};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A file of format 1 is marked so at once. Its records keep their own version until they change.
const FORMAT: u32 = 2;
const META: TableDefinition<&str, u32> = TableDefinition::new("session-guard");
const SESSIONS: TableDefinition<u64, &[u8]> = TableDefinition::new("bindings");

pub(super) struct Database {
    path: PathBuf,
    /// `None` after a failed write: redb then has to be opened again.
    open: Option<redb::Database>,
}

enum Problem {
    Locked,
    Newer(u32),
    Damaged(String),
    Unreadable(std::io::Error),
}

impl<E: Into<redb::Error>> From<E> for Problem {
    fn from(error: E) -> Self {
        use std::io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
        match error.into() {
            redb::Error::DatabaseAlreadyOpen => Self::Locked,
            redb::Error::Io(error)
                if !matches!(error.kind(), InvalidData | InvalidInput | UnexpectedEof) =>
            {
                Self::Unreadable(error)
            }
            error => Self::Damaged(error.to_string()),
        }
    }
}

/// Loads the file into `map`. Returns the keys that it holds and the map does not.
///
/// Nothing is written until the whole file has been read and found good.
pub(super) fn open(path: &Path, map: &SessionMap) -> Result<(Database, Vec<u64>), String> {
    let opened = catch_unwind(AssertUnwindSafe(|| {
        let is_new = fs::metadata(path).map_or(true, |file| file.is_file() && file.len() == 0);
        let dropped = if is_new { Vec::new() } else { inspect(path, map)? };
        let mut database = Database { path: std::path::absolute(path)?, open: None };
        database.write(&[], map)?;
        Ok((database, dropped))
    }));
    // redb may panic on damage that its checks miss.
    opened.unwrap_or(Err(Problem::Damaged("it cannot be parsed".into()))).map_err(|problem| match problem {
        Problem::Locked => "the file is locked by another process or guard. To share sessions, use Redis".into(),
        Problem::Newer(format) => format!("the file has format {format}, from a newer session-guard than this one, which reads format {FORMAT}. Upgrade, or move the file away to start empty"),
        Problem::Damaged(why) => format!("the file is corrupt, or is no session store ({why}). Restore it, or move it away to start empty"),
        Problem::Unreadable(error) => format!("the file cannot be opened ({error}). Its directory must exist and be writable"),
    })
}

fn builder() -> Builder {
    let mut builder = Builder::new();
    // Reads come from the map, so a cache would only hold the sessions twice.
    builder.set_cache_size(4 << 20);
    builder
}

fn inspect(path: &Path, map: &SessionMap) -> Result<Vec<u64>, Problem> {
    match builder().set_check_integrity_on_open(true).open_read_only(path) {
        // It was not closed, as is usual for a server. Recovery writes, so try it on a copy.
        Err(DatabaseError::RepairAborted) => {
            let (copy, bytes) = (InMemoryBackend::new(), fs::read(path)?);
            copy.set_len(bytes.len() as u64)
                .and_then(|()| copy.write(0, &bytes))
                .map_err(DatabaseError::from)?;
            drop(bytes);
            load(&builder().set_check_integrity_on_open(true).create_with_backend(copy)?, map)
        }
        opened => load(&opened?, map),
    }
}

fn load(database: &impl ReadableDatabase, map: &SessionMap) -> Result<Vec<u64>, Problem> {
    let reading = database.begin_read()?;
    let format = match reading.open_table(META) {
        // The process died between making the file and its first write.
        Err(TableError::TableDoesNotExist(_))
            if reading.list_tables()?.next().is_none()
                && reading.list_multimap_tables()?.next().is_none() =>
        {
            return Ok(Vec::new());
        }
        table => table?.get("format")?.map(|format| format.value()),
    };
    match format {
        Some(1..=FORMAT) => {}
        Some(newer) if newer > FORMAT => return Err(Problem::Newer(newer)),
        _ => return Err(Problem::Damaged("it names no format".into())),
    }
    let (mut dropped, mut scope, now) = (Vec::new(), None::<Arc<Scopes>>, map.now());
    for entry in reading.open_table(SESSIONS)?.iter()? {
        let (key, bytes) = entry?;
        let session = record::decode(bytes.value()).filter(|session| session.key == key.value());
        let mut session =
            session.ok_or_else(|| Problem::Damaged("a record is unreadable".into()))?;
        if session.scopes == scope {
            session.scopes.clone_from(&scope);
        } else if session.scopes.is_some() {
            scope.clone_from(&session.scopes);
        }
        if session.is_session(now) {
            dropped.extend(map.restore(session, now));
        } else {
            dropped.push(session.key);
        }
    }
    Ok(dropped)
}

impl Database {
    /// Makes the file agree with `map` about `changed`, all or nothing.
    pub(super) fn save(&mut self, changed: &[Handle], map: &SessionMap) -> Result<(), String> {
        self.write(changed, map).map_err(|error| format!("{}: {error}", self.path.display()))
    }

    fn write(&mut self, changed: &[Handle], map: &SessionMap) -> Result<(), redb::Error> {
        let database = match self.open.take() {
            Some(database) => database,
            None => self.connect()?,
        };
        let writing = database.begin_write()?;
        writing.open_table(META)?.insert("format", FORMAT)?;
        let mut table = writing.open_table(SESSIONS)?;
        for handle in changed {
            match map.peek(*handle, record::encode) {
                Some(bytes) => table.insert(handle.key, bytes.as_slice())?,
                None => table.remove(handle.key)?,
            };
        }
        drop(table);
        writing.commit()?;
        // redb keeps two commits, and damage can send it back to the older. That must not undo a
        // logout, so both get this change. Two-phase commit costs the same, and trusts one bare bit.
        database.begin_write()?.commit()?;
        self.open = Some(database);
        Ok(())
    }

    fn connect(&self) -> Result<redb::Database, redb::Error> {
        let mut options = File::options();
        options.read(true).write(true).create(true);
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let database =
            builder().create_with_backend(FileBackend::new(options.open(&self.path)?))?;
        #[cfg(unix)]
        {
            fs::set_permissions(&self.path, std::os::unix::fs::PermissionsExt::from_mode(0o600))?;
            // A new file's name is not on disk until its directory is.
            self.path.parent().map_or(Ok(()), |directory| File::open(directory)?.sync_all())?;
        }
        Ok(database)
    }
}
