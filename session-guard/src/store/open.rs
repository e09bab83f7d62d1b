//! From the `store` setting to a store.

use super::{SessionMap, Shared, Store};
use crate::base::clock::Clock;
use crate::base::error::Error;
use crate::settings::{Place, Settings};
use parking_lot::Mutex;
use std::sync::Arc;

pub(crate) type Opener =
    fn(&Settings, Option<SessionMap>, Option<&Clock>) -> Result<Arc<dyn Store>, Error>;

pub(crate) fn open(
    settings: &Settings,
    map: Option<SessionMap>,
    clock: Option<&Clock>,
) -> Result<Arc<dyn Store>, Error> {
    let adjusted = |map: SessionMap| {
        map.follow(clock);
        // A guard that leaves the default must not undo what another set on a shared map.
        if settings.capacity != Settings::default().capacity {
            map.limit(settings.capacity);
        }
        map
    };
    let opened: Result<Arc<dyn Store>, String> = match &settings.store {
        Place::Memory => {
            let default =
                || if clock.is_some() { SessionMap::new() } else { SessionMap::global().clone() };
            Ok(Arc::new(adjusted(map.unwrap_or_else(default))))
        }
        #[cfg(feature = "file")]
        Place::File(path) => super::file::FileStore::open(path, adjusted(SessionMap::new()))
            .map(|store| Arc::new(store) as _),
        #[cfg(not(feature = "file"))]
        Place::File(_) => return Err(Error::needs_feature("store", "file")),
        #[cfg(feature = "redis-no-provider")]
        Place::Redis(url) => super::redis::open(url, settings.name_in_store()),
        #[cfg(not(feature = "redis-no-provider"))]
        Place::Redis(_) => return Err(Error::needs_feature("store", "redis")),
        #[cfg(feature = "postgres")]
        Place::Postgres(url) => {
            super::postgres::PostgresStore::open(url, settings.name_in_store(), settings.capacity)
                .map(|store| Arc::new(store) as _)
        }
        #[cfg(not(feature = "postgres"))]
        Place::Postgres(_) => return Err(Error::needs_feature("store", "postgres")),
    };
    let store = opened.map_err(|problem| Error::new("store", problem))?;
    Ok(if store.local().is_some() { store } else { Arc::new(Shared::new(store, settings, clock)) })
}

/// For `#[on_init]`, which may run many times while a file can be opened only once.
pub(crate) fn open_once(
    settings: &Settings,
    map: Option<SessionMap>,
    clock: Option<&Clock>,
) -> Result<Arc<dyn Store>, Error> {
    static FILES: Mutex<Vec<(Place, Arc<dyn Store>)>> = Mutex::new(Vec::new());
    if !matches!(settings.store, Place::File(_)) {
        return open(settings, map, clock);
    }
    let mut files = FILES.lock();
    if let Some((_, store)) = files.iter().find(|(place, _)| *place == settings.store) {
        return Ok(store.clone());
    }
    let store = open(settings, map, clock)?;
    files.push((settings.store.clone(), store.clone()));
    Ok(store)
}
