//! The harness of session-guard's behaviour tests: a browser, servers, and one scripted
//! application that every framework serves.

#![allow(
    clippy::missing_errors_doc,
    clippy::missing_panics_doc,
    clippy::must_use_candidate,
    clippy::return_self_not_must_use,
    reason = "a harness reports failure by panicking, and tests drop the replies they do not need"
)]

pub mod app;
pub mod bank;
pub mod barrier;
mod chromium;
mod client;
mod cluster;
mod device;
mod firefox;
mod key_browser;
mod logs;
#[cfg(doctest)]
mod manual;
mod network;
mod nginx;
mod postgres;
mod process;
mod redis;
mod script;
mod server;
mod site;
mod slow;
pub mod stores;
pub mod tab;
pub mod targets;
mod webkit;

use std::net::{IpAddr, Ipv4Addr};
use std::time::Duration;

pub use chromium::Chromium;
pub use client::{Browser, Cookie, End, Endpoint, Held, InFlight, Reply, Request};
pub use cluster::{Cluster, Sentinels};
pub use device::{DEVICE, DeviceBrowser, DeviceKey, REFRESH, REGISTER, RsaKey, dpop_claims};
pub use firefox::Firefox;
pub use key_browser::{FOLDER, KeyBrowser};
pub use logs::Logs;
pub use network::Network;
pub use nginx::Nginx;
pub use postgres::Postgres;
pub use process::Process;
pub use redis::{Redis, free_port};
pub use script::Verdict;
pub use server::{Server, Stop};
pub use site::Site;
pub use slow::Slow;
pub use targets::Target;
pub use webkit::WebKit;

/// The owner's address.
pub const HOME: IpAddr = IpAddr::V4(Ipv4Addr::LOCALHOST);
/// A thief's address, in the same /24 as [`HOME`].
pub const AWAY: IpAddr = IpAddr::V4(Ipv4Addr::new(127, 0, 0, 2));
/// An address outside [`HOME`]'s /24.
pub const FAR: IpAddr = IpAddr::V4(Ipv4Addr::new(127, 0, 1, 1));
/// The address that tests list in `trusted_proxies`.
pub const PROXY: IpAddr = IpAddr::V4(Ipv4Addr::new(127, 0, 0, 9));

/// The name of the proof that goes with the session cookie `id`.
pub const PROOF: &str = "id.proof";

/// For a change in another process, which nothing announces.
#[track_caller]
pub fn eventually(mut holds: impl FnMut() -> bool) {
    let start = std::time::Instant::now();
    while !holds() {
        assert!(start.elapsed() < PATIENCE, "it never happened");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// Turns a hang into a failure. No passing test waits this long.
pub const PATIENCE: Duration = Duration::from_secs(30);
