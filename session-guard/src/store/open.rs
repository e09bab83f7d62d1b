//! From the `store` setting to a backend.

#[cfg(feature = "file")]
use super::file::FileStore;
use super::{Networked, SessionMap, Shared};
use crate::base::clock::Clock;
use crate::base::error::Error;
use crate::settings::{Config, Place, Settings};
use parking_lot::Mutex;
use std::sync::Arc;

/// A backend that is ready for use. Several guards may share one.
#[derive(Clone)]
pub(crate) enum Opened {
    Memory(SessionMap),
    #[cfg(feature = "file")]
    File(Arc<FileStore>),
    Shared(Arc<Shared>),
}

impl Opened {
    pub(crate) fn shared(
        backend: Arc<dyn Networked>,
        settings: &Settings,
        clock: Option<&Clock>,
    ) -> Self {
        Self::Shared(Arc::new(Shared::new(backend, settings, clock)))
    }
}

pub(crate) type Opener = fn(&Config, Option<SessionMap>, Option<&Clock>) -> Result<Opened, Error>;

/// `map` is the one to use if the setting is `memory`.
pub(crate) fn open(
    settings: &Config,
    map: Option<SessionMap>,
    clock: Option<&Clock>,
) -> Result<Opened, Error> {
    #[cfg(any(feature = "postgres", feature = "redis-no-provider"))]
    let bad_url = |problem, url| Error::of("store", super::remote::without_password(problem, url));
    match &settings.store {
        Place::Memory => {
            let usual =
                || if clock.is_some() { SessionMap::new() } else { SessionMap::global().clone() };
            Ok(Opened::Memory(adjusted(map.unwrap_or_else(usual), settings, clock)))
        }
        #[cfg(feature = "file")]
        Place::File(path) => {
            let map = adjusted(SessionMap::new(), settings, clock);
            let file = FileStore::open(path, map).map_err(|problem| Error::of("store", problem))?;
            Ok(Opened::File(Arc::new(file)))
        }
        #[cfg(not(feature = "file"))]
        Place::File(_) => Err(Error::needs_feature("store", "file")),
        #[cfg(feature = "redis-no-provider")]
        Place::Redis(url) => {
            let redis = super::redis::open(url, settings.name_in_store())
                .map_err(|problem| bad_url(problem, url))?;
            Ok(Opened::shared(redis, settings, clock))
        }
        #[cfg(not(feature = "redis-no-provider"))]
        Place::Redis(_) => Err(Error::needs_feature("store", "redis")),
        #[cfg(feature = "postgres")]
        Place::Postgres(url) => {
            let postgres = super::postgres::PostgresStore::open(url, settings);
            Ok(Opened::shared(
                Arc::new(postgres.map_err(|problem| bad_url(problem, url))?),
                settings,
                clock,
            ))
        }
        #[cfg(not(feature = "postgres"))]
        Place::Postgres(_) => Err(Error::needs_feature("store", "postgres")),
    }
}

fn adjusted(map: SessionMap, settings: &Settings, clock: Option<&Clock>) -> SessionMap {
    map.follow(clock);
    // Two guards may share a map. If one sets `capacity = 500` and the other sets nothing, the
    // other's default must not undo the 500.
    if settings.capacity != Settings::default().capacity {
        map.limit(settings.capacity);
    }
    map
}

/// For `#[on_init]`, which may run many times while a file can be opened only once.
pub(crate) fn open_once(
    settings: &Config,
    map: Option<SessionMap>,
    clock: Option<&Clock>,
) -> Result<Opened, Error> {
    static FILES: Mutex<Vec<(Place, Opened)>> = Mutex::new(Vec::new());
    if !matches!(settings.store, Place::File(_)) {
        return open(settings, map, clock);
    }
    let mut files = FILES.lock();
    if let Some((_, opened)) = files.iter().find(|(place, _)| *place == settings.store) {
        return Ok(opened.clone());
    }
    let opened = open(settings, map, clock)?;
    files.push((settings.store.clone(), opened.clone()));
    Ok(opened)
}
