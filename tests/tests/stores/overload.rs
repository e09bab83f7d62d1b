//! A shared store that is offered more than it can do.

use std::thread::{sleep, spawn};
use std::time::Duration;

use session_guard_tests::Verdict::{Anonymous, Passes};
use session_guard_tests::{Browser, HOME, PROOF, Postgres, Redis, Slow};

use crate::node::Node;

/// Two calls at a time, of 200 ms each, make 10 a second. Requests come at three times that rate, for longer
/// than a call may take.
fn assert_serves_what_it_can(url: &str, port: u16) {
    let slow = Slow::before(port);
    let node = Node::on(&format!("{}?pool_size=2&timeout=2s", slow.url(url)));
    let owner = node.log_in("ann", "a");
    let cookies = format!("id=a; id.proof={}", owner.cookie(PROOF).value);
    slow.delay(200);
    let offer = |_| {
        sleep(Duration::from_millis(33));
        let (endpoint, cookies) = (owner.endpoint(), cookies.clone());
        spawn(move || {
            Browser::new(endpoint, HOME).get("/account").header("cookie", cookies).send().status
        })
    };
    let requests: Vec<_> = (0..210).map(offer).collect();
    let statuses: Vec<_> = requests.into_iter().map(|it| it.join().unwrap()).collect();

    let late = |status| statuses[120..].iter().filter(|it| **it == status).count();
    assert!(late(200) >= 5 && late(503) >= 5 && late(200) + late(503) == 90, "{statuses:?}");
    assert!(slow.connections() <= 2, "{}", slow.connections());
    slow.delay(0);
    assert_eq!(owner.verdict(), Passes);
}

#[test]
#[ignore = "needs postgresql"]
fn postgres_serves_what_it_can_on_the_connections_that_it_has() {
    let postgres = Postgres::start("-c fsync=off");
    assert_serves_what_it_can(&postgres.url(), postgres.port);
}

#[test]
#[ignore = "needs redis-server"]
fn redis_serves_what_it_can_on_the_connection_that_it_has() {
    let redis = Redis::start();
    assert_serves_what_it_can(&redis.url(), redis.port);
}

#[test]
#[ignore = "needs redis-server"]
fn while_calls_wait_a_new_request_is_refused_at_once_and_a_begun_one_is_finished() {
    let redis = Redis::start();
    let node = Node::on(&format!("{}?pool_size=1&timeout=12s", redis.url()));
    let owner = node.log_in("ann", "a");
    let leaver = node.log_in("bob", "b");
    let logout = leaver.post("/logout").hold();
    redis.signal("STOP");
    let waiting = [(); 2].map(|()| owner.get("/account").start());
    sleep(Duration::from_secs(4));
    let logout = logout.release();
    // These are answered while Redis is still stopped, and long before their deadline.
    assert_eq!(owner.get("/account").send().status, 503);
    assert_eq!(node.browser(HOME).get("/public").issue("v").send().cookies, []);
    redis.signal("CONT");
    assert_eq!(waiting.map(|request| request.receive().status), [200; 2]);
    assert_eq!(logout.receive().status, 200);
    assert_eq!([owner.verdict(), leaver.with_id("b").verdict()], [Passes, Anonymous]);
}
