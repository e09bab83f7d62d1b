//! A target on another store than memory. The store is new, and goes with the server.

use session_guard::Builder;
use tempfile::TempDir;

use crate::app::App;
use crate::{Cluster, Postgres, Redis, Server, Target};

pub fn on_file(target: Target, builder: Builder, app: App) -> Server {
    let directory = TempDir::new().unwrap();
    let store = format!("file:{}", directory.path().join("sessions").display());
    target(builder.store(&store), app).keeping(directory)
}

pub fn on_redis(target: Target, builder: Builder, app: App) -> Server {
    let redis = Redis::start();
    target(builder.store(&redis.url()), app).keeping(redis)
}

pub fn on_redis_cached(target: Target, builder: Builder, app: App) -> Server {
    on_redis(target, builder.store_cache(std::time::Duration::from_secs(30)), app)
}

pub fn on_postgres(target: Target, builder: Builder, app: App) -> Server {
    target(builder.store(&Postgres::shared()), app)
}

pub fn on_cluster(target: Target, builder: Builder, app: App) -> Server {
    target(builder.store(&Cluster::shared()), app)
}
