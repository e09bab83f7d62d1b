//! The Redis store, on real servers.

mod cluster;
pub mod credentials;
mod failover;
mod keys;
mod outages;
mod room;
mod sharing;
mod sizes;
mod trips;

use session_guard_tests::{Browser, eventually};

#[track_caller]
pub fn assert_unavailable(browser: &Browser) {
    let reply = browser.get("/account").send();
    assert_eq!((reply.status, &*reply.error()), (503, "unavailable"));
    assert_eq!(reply.cookies, []);
}
