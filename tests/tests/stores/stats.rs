//! `Guard::stats`.

use std::time::Duration;

use session_guard::testing::Clock;
use session_guard_tests::{Cluster, HOME, Postgres, Redis};
use tempfile::TempDir;

use crate::node::{Node, builder, file, wait};

fn assert_counts(store: &str, knows_bytes: bool) {
    let node = Node::start(builder(store).idle_timeout(Duration::from_hours(1)), &Clock::new());
    node.log_in("timed-out", "t");
    node.pass_seconds(3700);
    node.log_in("gone", "g").post("/logout").send();
    node.browser(HOME).issued("v");
    // Each of these logins leaves a marker too.
    for id in ["a", "b"] {
        node.browser(HOME).issued(&format!("{id}0")).logged_in(id);
    }
    for id in ["c", "d", "e"] {
        node.log_in("ann", id);
    }
    let stats = wait(node.guard.stats()).unwrap();
    assert_eq!([stats.sessions, stats.visitors, stats.unnamed, stats.named], [6, 1, 2, 3]);
    assert_eq!(stats.bytes.is_some_and(|bytes| bytes > 1000), knows_bytes);
}

#[test]
fn it_counts_the_live_sessions_in_memory_and_in_a_file() {
    assert_counts("memory", false);
    assert_counts(&file(&TempDir::new().unwrap().path().join("sessions")), true);
}

#[test]
#[ignore = "needs postgresql and redis-server"]
fn it_counts_the_live_sessions_in_each_shared_store() {
    assert_counts(&Redis::start().url(), false);
    assert_counts(&Cluster::shared(), false);
    assert_counts(&Postgres::shared(), true);
}
