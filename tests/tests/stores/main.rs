//! What the stores promise beyond the behaviour suite, which runs on each of them too.

#[cfg(unix)]
mod cache;
mod device;
#[cfg(unix)]
mod faults;
mod file;
mod formats;
mod model;
mod node;
mod outages;
#[cfg(unix)]
mod overload;
#[cfg(unix)]
mod postgres;
mod postgres_trouble;
mod program;
mod races;
#[cfg(unix)]
mod redis;
mod stats;
mod upgrades;
