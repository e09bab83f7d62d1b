//! The redb file: opening it with care, and writing to it.

use super::disk::{Disk, Lent};
use crate::base::error::Problem;
use crate::session::{Handle, Record, Scopes};
use crate::store::{SessionMap, record};
use redb::backends::InMemoryBackend;
use redb::{
    Builder, DatabaseError, ReadableDatabase, ReadableTable, StorageBackend, TableDefinition,
    TableError,
};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;

/// The latest format that this release reads. A file is marked with the latest format that any of
/// its records has, and at least with `USUAL`. So a release that reads only format 2 can open it
/// until a record needs format 3.
const FORMAT: u32 = 3;
const USUAL: u32 = 2;
const META: TableDefinition<&str, u32> = TableDefinition::new("session-guard");
const SESSIONS: TableDefinition<u64, &[u8]> = TableDefinition::new("bindings");

pub(super) struct Database {
    /// `None` after a failed write: redb then has to be opened again.
    open: Option<redb::Database>,
    disk: Disk,
    format: u32,
}

/// Why a file cannot be opened as a store.
enum Unusable {
    Locked,
    Newer(u32),
    Damaged(Problem),
    Unreadable(std::io::Error),
}

impl<E: Into<redb::Error>> From<E> for Unusable {
    fn from(error: E) -> Self {
        use std::io::ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
        match error.into() {
            redb::Error::DatabaseAlreadyOpen => Self::Locked,
            redb::Error::Io(error)
                if !matches!(error.kind(), InvalidData | InvalidInput | UnexpectedEof) =>
            {
                Self::Unreadable(error)
            }
            error => Self::Damaged(problem_of(error)),
        }
    }
}

impl Unusable {
    /// What to tell the operator.
    fn explained(self) -> Problem {
        match self {
            Self::Locked => Problem::new(
                "the file is locked by another process or guard. To share sessions, use PostgreSQL or Redis",
            ),
            Self::Newer(format) => Problem::new(format_args!(
                "the file has format {format}, from a newer session-guard than this one, which reads format {FORMAT}. Upgrade, or move the file away to start empty"
            )),
            Self::Damaged(problem) => problem.reworded(|why| {
                format!("the file is corrupt, or is no session store ({why}). Restore it, or move it away to start empty")
            }),
            Self::Unreadable(error) => Problem::from_cause(error).reworded(|why| {
                format!("the file cannot be used ({why}). Its directory must exist, and this user must be able to write to the file")
            }),
        }
    }
}

/// redb's error has no `source`, so an I/O error in it is taken out to be the cause.
fn problem_of(error: redb::Error) -> Problem {
    let text = error.to_string();
    match error {
        redb::Error::Io(cause) => Problem::with_cause(text, cause),
        cause => Problem::with_cause(text, cause),
    }
}

/// Loads the file into `map`. Returns the keys that it holds and the map does not.
///
/// Nothing is written until the whole file has been read and found good.
pub(super) fn open(path: &Path, map: &SessionMap) -> Result<(Database, Vec<u64>), Problem> {
    // redb may panic on damage that its checks miss.
    let opened = catch_unwind(AssertUnwindSafe(|| try_open(path, map)))
        .unwrap_or_else(|_| Err(Unusable::Damaged("it cannot be parsed".into())));
    opened.map_err(Unusable::explained)
}

fn try_open(path: &Path, map: &SessionMap) -> Result<(Database, Vec<u64>), Unusable> {
    let mut disk = Disk::open(path)?.ok_or(Unusable::Locked)?;
    let (dropped, format) = if let Some(copy) = disk.copy()? {
        let checked = builder().set_check_integrity_on_open(true).create_with_backend(copy)?;
        load(&checked, map)?
    } else {
        disk.fill(&empty_database()?)?;
        (Vec::new(), USUAL)
    };
    disk.make_private()?;
    let mut database = Database { disk, open: None, format };
    database.write(&[], map)?;
    Ok((database, dropped))
}

fn builder() -> Builder {
    let mut builder = Builder::new();
    // Reads come from the map, so a cache would only hold the sessions twice.
    builder.set_cache_size(4 << 20);
    builder
}

fn empty_database() -> Result<Vec<u8>, DatabaseError> {
    let memory = Arc::new(InMemoryBackend::new());
    drop(builder().create_with_backend(Lent(memory.clone()))?);
    let mut image = vec![0; usize::try_from(memory.len()?).unwrap_or_default()];
    memory.read(0, &mut image)?;
    Ok(image)
}

/// Loads the records into `map`. Returns the keys that the file holds and the map does not, and the
/// format to mark the file with.
fn load(database: &impl ReadableDatabase, map: &SessionMap) -> Result<(Vec<u64>, u32), Unusable> {
    let reading = database.begin_read()?;
    let format = match reading.open_table(META) {
        // The process died between making the file and its first write.
        Err(TableError::TableDoesNotExist(_))
            if reading.list_tables()?.next().is_none()
                && reading.list_multimap_tables()?.next().is_none() =>
        {
            return Ok((Vec::new(), USUAL));
        }
        table => table?.get("format")?.map(|format| format.value()),
    };
    match format {
        Some(1..=FORMAT) => {}
        Some(newer) if newer > FORMAT => return Err(Unusable::Newer(newer)),
        _ => return Err(Unusable::Damaged("it names no format".into())),
    }
    let now = map.now();
    let mut dropped = Vec::new();
    let mut format = USUAL;
    // Neighbouring sessions usually have equal scopes, and then share one copy.
    let mut last_scopes: Option<Arc<Scopes>> = None;
    for entry in reading.open_table(SESSIONS)?.iter()? {
        let (key, bytes) = entry?;
        let Some(mut record) =
            record::decode(bytes.value()).filter(|record| record.key() == key.value())
        else {
            return Err(Unusable::Damaged("a record is unreadable".into()));
        };
        format = format.max(bytes.value()[0].into());
        if let Record::Session(session) = &mut record {
            if session.scopes == last_scopes {
                session.scopes.clone_from(&last_scopes);
            } else if session.scopes.is_some() {
                last_scopes.clone_from(&session.scopes);
            }
        }
        if record.is_worth_keeping(now) {
            dropped.extend(map.restore(record, now));
        } else {
            dropped.push(record.key());
        }
    }
    Ok((dropped, format))
}

impl Database {
    /// Makes the file agree with `map` about `changed`, all or nothing. With nothing changed, it
    /// only checks that the file is still there.
    pub(super) fn save(&mut self, changed: &[Handle], map: &SessionMap) -> Result<(), Problem> {
        let saved = if changed.is_empty() {
            self.disk.check().map_err(Into::into)
        } else {
            self.write(changed, map)
        };
        let path = self.disk.path.display();
        saved.map_err(|error| problem_of(error).reworded(|text| format!("{path}: {text}")))
    }

    fn write(&mut self, changed: &[Handle], map: &SessionMap) -> Result<(), redb::Error> {
        let Self { open, format, .. } = self;
        self.disk.guarding(|disk| {
            let database = match open.take() {
                Some(database) => database,
                None => builder().create_with_backend(disk.backend()?)?,
            };
            commit(&database, changed, map, format)?;
            *open = Some(database);
            Ok(())
        })
    }
}

/// redb writes as it closes, which must not land in a file that somebody has restored in place.
impl Drop for Database {
    fn drop(&mut self) {
        if self.disk.check().is_err() {
            std::mem::forget(self.open.take());
            self.disk.unlock();
        }
    }
}

fn commit(
    database: &redb::Database,
    changed: &[Handle],
    map: &SessionMap,
    format: &mut u32,
) -> Result<(), redb::Error> {
    let writing = database.begin_write()?;
    let mut table = writing.open_table(SESSIONS)?;
    for handle in changed {
        match map.table().peek(*handle, record::encode) {
            Some(bytes) => {
                *format = u32::from(bytes[0]).max(*format);
                table.insert(handle.key, bytes.as_slice())?
            }
            None => table.remove(handle.key)?,
        };
    }
    drop(table);
    writing.open_table(META)?.insert("format", *format)?;
    writing.commit()?;
    // redb keeps its last two commits, and damage can send it back to the older. That must not undo
    // a logout, so an empty commit follows, and both have this change. redb's two-phase commit
    // would cost the same, but relies on a single unchecked bit to say which commit is the latest.
    Ok(database.begin_write()?.commit()?)
}
