//! Rule 10 while Redis is down, hung or full. A request that hung would outlast the client's patience.

use session_guard::testing::Clock;
use session_guard_tests::Verdict::{Anonymous, Passes};
use session_guard_tests::{Browser, FAR, HOME, Redis};

use super::assert_unavailable;
use crate::node::{Node, builder, wait};

fn durable() -> Redis {
    Redis::with(|_| "--appendonly yes --appendfsync always".into())
}

fn assert_fails_closed(node: &Node, owner: &Browser) {
    // The first finds the old connection, and the second has to make one.
    assert_unavailable(owner);
    assert_unavailable(owner);
    let visitor = node.browser(HOME);
    assert_eq!(visitor.verdict(), Anonymous);
    assert_eq!(visitor.get("/public").issue("v").send().status, 200);
    assert_eq!(visitor.post("/login").issue("w").send().status, 503);
    assert_eq!(visitor.cookies(), []);
    assert!(wait(node.guard.end_sessions_of("demo")).is_err());
}

#[test]
#[ignore = "needs redis-server"]
fn it_answers_503_while_redis_is_down_and_recovers() {
    let mut redis = durable();
    let node = Node::on(&redis.url());
    let owner = node.log_in("demo", "a");
    redis.kill();
    assert_fails_closed(&node, &owner);
    let started_meanwhile = Node::on(&redis.url());
    assert_unavailable(&started_meanwhile.receives(&owner));

    redis.restart();
    assert_eq!([owner.verdict(), started_meanwhile.receives(&owner).verdict()], [Passes; 2]);
}

#[test]
#[ignore = "needs redis-server"]
fn it_answers_503_while_redis_hangs_and_recovers() {
    let redis = Redis::start();
    let node = Node::on(&redis.url());
    let owner = node.log_in("demo", "a");
    redis.signal("STOP");
    assert_fails_closed(&node, &owner);
    // They share one deadline. In turn they would take a minute.
    let crowd: Vec<_> = (0..60).map(|_| owner.get("/account").start()).collect();
    assert!(crowd.into_iter().rev().all(|request| request.receive().status == 503));

    redis.signal("CONT");
    assert_eq!(owner.verdict(), Passes);
}

#[test]
#[ignore = "needs redis-server"]
fn a_restart_or_a_closed_connection_between_requests_fails_none() {
    let mut redis = durable();
    let node = Node::on(&redis.url());
    let (owner, gone) = (node.log_in("demo", "a"), node.log_in("other", "b"));
    gone.copy().post("/logout").send();
    redis.restart();
    assert_eq!((owner.verdict(), gone.verdict()), (Passes, Anonymous));
    for command in ["CLIENT KILL TYPE normal", "SCRIPT FLUSH"] {
        redis.ask::<()>(command);
        assert_eq!(owner.verdict(), Passes, "{command}");
    }
}

#[test]
#[ignore = "needs redis-server"]
fn a_logout_that_could_not_be_stored_is_not_answered_as_done() {
    let mut redis = durable();
    let node = Node::on(&redis.url());
    let owner = node.log_in("demo", "a");
    let logout = owner.post("/logout").set_cookie("id=; Max-Age=0; Path=/").hold();
    redis.kill();
    let reply = logout.finish();
    assert_eq!((reply.status, reply.cookies), (503, vec![]));

    redis.restart();
    assert_eq!(owner.copy().post("/logout").send().verdict(), Passes);
    assert_eq!(owner.verdict(), Anonymous);
}

#[test]
#[ignore = "needs redis-server"]
fn a_full_redis_refuses_logins_but_serves_sessions_and_logouts() {
    let redis = Redis::start();
    let node = Node::on(&redis.url());
    let owner = node.log_in("demo", "a");
    redis.ask::<()>("CONFIG SET maxmemory 1");
    assert_eq!(node.browser(HOME).post("/login").issue("b").send().status, 503);
    assert_eq!(owner.copy().post("/logout").send().verdict(), Passes);
    assert_eq!(owner.verdict(), Anonymous);
}

#[test]
#[ignore = "needs redis-server"]
fn a_full_redis_serves_an_app_that_has_just_refreshed_and_lets_it_log_out() {
    for pair in ["pair", "declared_pair"] {
        let redis = Redis::start();
        let settings = builder(&redis.url()).token_headers(["authorization"]);
        let node = Node::start(settings.refresh_routes("/transfer"), &Clock::new());
        let app = node.browser(HOME);
        app.copy().post("/login").call(&format!("{pair} a0 r0")).send();
        app.copy().post("/transfer").bearing("r0").call(&format!("{pair} a1 r1")).send();
        redis.ask::<()>("CONFIG SET maxmemory 1");
        assert_eq!(app.verdict_on("a1"), Passes);
        assert_eq!(app.at(FAR).get("/account").bearing("a1").send().status, 401);
        assert_eq!(app.post("/logout").bearing("a1").send().token_seen(), "a1");
        assert_eq!(["a1", "r1"].map(|it| app.verdict_on(it)), [Anonymous; 2]);
    }
}
