//! What each change costs on one node, and that it is carried through.

use std::time::Duration;

use session_guard_tests::Verdict::{Anonymous, Passes};
use session_guard_tests::{HOME, Redis, eventually};

use crate::node::Node;

#[test]
#[ignore = "needs redis-server"]
fn a_login_a_reissue_and_a_logout_take_two_calls_each() {
    let redis = Redis::start();
    let node = Node::on(&redis.url());
    let owner = node.browser(HOME).issued("a");
    let calls = |route: &str, id: &str| {
        let before = redis.calls();
        assert_eq!(owner.post(route).naming("ann").issue(id).send().status, 200);
        redis.calls() - before
    };
    // A machine that stalls between the gate and the handler makes the guard look once more.
    let fewest = (0..5)
        .map(|n| [calls("/login", &format!("b{n}")), calls("/account", &format!("c{n}"))])
        .min();
    assert_eq!(fewest, Some([2, 2]));

    let before = redis.calls();
    let held: Vec<_> =
        (0..200).map(|n| owner.get("/account").issue(&format!("d{n}")).hold()).collect();
    assert!(held.into_iter().all(|request| request.finish().cookies.len() == 1));
    assert_eq!(redis.calls() - before, 2 * 200);

    let logouts = (0..5).map(|n| {
        let (owner, before) = (node.log_in("demo", &format!("e{n}")), redis.calls());
        owner.post("/logout").send();
        redis.calls() - before
    });
    assert_eq!(logouts.min(), Some(2));
}

#[test]
#[ignore = "needs redis-server"]
fn a_client_that_hangs_up_does_not_cancel_its_logout() {
    let redis = Redis::start();
    let node = Node::on(&redis.url());
    // Without a proof, the logout has to end a second session that goes by the same value.
    let (owner, _twin) = (node.browser(HOME).issued("a"), node.browser(HOME).issued("a"));
    let logout = owner.copy().post("/logout").hold();
    redis.ask::<()>("CLIENT PAUSE 500");
    let flight = logout.release();
    std::thread::sleep(Duration::from_millis(150));
    drop(flight);
    eventually(|| owner.verdict() == Anonymous);
}

#[test]
#[ignore = "needs redis-server"]
fn a_full_redis_still_notes_use_and_a_failure_to_is_logged() {
    let redis = Redis::start();
    let node = Node::start(
        crate::node::builder(&redis.url()).idle_timeout(Duration::from_mins(10)),
        &session_guard::testing::Clock::new(),
    );
    let owner = node.log_in("demo", "a");
    redis.ask::<()>("CONFIG SET maxmemory 1");
    for _ in 0..5 {
        node.pass_seconds(400);
        assert_eq!(owner.verdict(), Passes);
    }

    redis.ask::<()>("CONFIG SET maxmemory 0");
    let (process, browser) = crate::node::launch(
        crate::node::child(&redis.url()).env("SESSION_GUARD_IDLE_TIMEOUT", "60s"),
    );
    let owner = browser.logged_in("b");
    redis.ask::<()>("ACL SETUSER default -hset");
    eventually(|| owner.verdict() == Passes && process.stderr().contains("store_unavailable"));
}

#[test]
#[ignore = "needs redis-server"]
fn a_tag_that_many_sessions_share_costs_a_login_no_further_call() {
    let redis = Redis::start();
    let node = Node::on(&redis.url());
    let calls = |number: usize| {
        let before = redis.calls();
        node.browser(HOME).post("/login").issue(&number.to_string()).call("tag org").send();
        redis.calls() - before
    };
    let all: Vec<u64> = (0..100).map(calls).collect();
    assert_eq!(all[90..].iter().min(), all[..10].iter().min());
    assert_eq!(crate::node::wait(node.guard.end_tagged("org")), Ok(100));
}
