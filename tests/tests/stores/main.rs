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
#[cfg(unix)]
mod postgres;
mod outages;
mod postgres_trouble;
mod races;
mod upgrades;
#[cfg(unix)]
mod redis;
