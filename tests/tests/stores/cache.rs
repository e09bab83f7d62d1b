//! `store_cache`, on two servers. A change behind their backs stands for a lost push.

use std::time::Duration;

use session_guard::testing::Clock;
use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::{
    AWAY, Browser, Cluster, HOME, PROOF, Postgres, Redis, Sentinels, eventually, targets, tests_of,
};
use session_guard_tests::{Target, app::App};

use crate::node::{Node, builder, child, launch, wait};

const BOUND: u64 = 30;

fn cached(store: &str) -> Node {
    Node::start(builder(store).store_cache(Duration::from_secs(BOUND)), &Clock::new())
}

/// Logs in at `server`, and out at one that pushes nothing. Gives a copy that still passes, as soon
/// as `server` uses its cache.
pub fn stale_pass(server: &Browser, store: &str) -> Option<Browser> {
    let owner = server.copy();
    owner.post("/login").naming("stale").issue(&fastrand::u64(..).to_string()).send();
    assert_eq!(owner.verdict(), Passes);
    Node::on(store).receives(&owner).post("/logout").send();
    (owner.verdict() == Passes).then_some(owner)
}

fn await_stale_pass(server: &Browser, store: &str) -> Browser {
    let found = std::cell::RefCell::new(None);
    eventually(|| {
        *found.borrow_mut() = stale_pass(server, store);
        found.borrow().is_some()
    });
    found.take().unwrap()
}

fn changes_are_pushed_and_a_lost_one_is_bounded(store: &str) {
    let [here, there] = [(); 2].map(|()| cached(store));
    let stale = await_stale_pass(&here.browser(HOME), store);
    assert!(stale.post("/transfer").send().ids_seen().is_empty(), "a POST asks the store");
    assert_eq!([stale.at(AWAY).verdict(), stale.without(PROOF).verdict()], [Anonymous; 2]);
    here.pass_seconds(BOUND);
    assert_eq!(stale.verdict(), Anonymous);

    let [own, far, revoked, last] = ["a", "b", "c", "d"].map(|name| here.log_in(name, name));
    assert_eq!([&own, &far, &revoked, &last].map(Browser::verdict), [Passes; 4]);
    assert_eq!([own.at(AWAY).verdict(), own.without(PROOF).verdict()], [Foreign; 2]);
    own.copy().post("/logout").send();
    assert_eq!(own.verdict(), Anonymous, "its own change needs no push");
    // The clocks stand still, so nothing but a push can end these passes.
    there.receives(&far).post("/logout").send();
    eventually(|| far.verdict() == Anonymous);
    wait(there.guard.end_sessions_of("c")).unwrap();
    eventually(|| revoked.verdict() == Anonymous);
    wait(there.guard.end_everybody()).unwrap();
    eventually(|| last.verdict() == Anonymous);
}

#[test]
#[ignore = "needs redis-server"]
fn on_redis() {
    changes_are_pushed_and_a_lost_one_is_bounded(&Redis::start().url());
    changes_are_pushed_and_a_lost_one_is_bounded(&Sentinels::start("").url());
    changes_are_pushed_and_a_lost_one_is_bounded(&Cluster::start("").url());
}

#[test]
#[ignore = "needs postgresql"]
fn on_postgres() {
    let postgres = Postgres::start("");
    changes_are_pushed_and_a_lost_one_is_bounded(&postgres.url());
    let node = cached(&postgres.url());
    let stale = await_stale_pass(&node.browser(HOME), &postgres.url());
    postgres
        .ask("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE query LIKE 'LISTEN%'");
    eventually(|| stale.verdict() == Anonymous);
    await_stale_pass(&node.browser(HOME), &postgres.url());
}

fn strict_fresh_login_and_logout_ask_the_store(target: Target) {
    let redis = Redis::start();
    let server =
        target(builder(&redis.url()).store_cache(Duration::from_secs(BOUND)), App::default());
    let live = server.browser(HOME);
    live.post("/login").naming("ann").issue("live").send();
    assert_eq!(live.verdict(), Passes);
    for route in ["/payee", "/password", "/callback", "/logout"] {
        let stale = await_stale_pass(&server.browser(HOME), &redis.url());
        assert_eq!(live.verdict(), Passes);
        assert_eq!(live.get(route).send().ids_seen(), ["live"], "{route}");
        let reply = stale.copy().get(route).send();
        assert!(reply.status == 403 || reply.ids_seen().is_empty(), "{route}: {reply:?}");
        assert_eq!(stale.verdict(), Anonymous, "a reload must not meet the same pass");
    }
}

tests_of!(strict_fresh_login_and_logout_ask_the_store:
    #[ignore = "needs redis-server"] actix = super::targets::actix::woven,
    #[ignore = "needs redis-server"] axum = super::targets::axum::woven,
    #[ignore = "needs redis-server"] plain = super::targets::plain::gateless,
    #[ignore = "needs redis-server"] rocket = super::targets::rocket::woven
);

#[test]
#[ignore = "needs redis-server"]
fn a_stale_pass_reaches_none_of_its_users_other_sessions() {
    let redis = Redis::start();
    let node = cached(&redis.url());
    let other = node.log_in("stale", "other");
    for (order, outcome) in [("list", ""), ("end_all", "0")] {
        let stale = await_stale_pass(&node.browser(HOME), &redis.url());
        assert_eq!(stale.get("/account").call(order).send().returned(), outcome);
    }
    assert_eq!(other.verdict(), Passes);
    assert_eq!(other.get("/account").call("list").send().listed().len(), 1);
}

#[test]
#[ignore = "needs postgresql"]
fn a_tool_that_exits_as_soon_as_it_has_ended_sessions_has_pushed_that() {
    let postgres = Postgres::start("");
    let node = cached(&postgres.url());
    await_stale_pass(&node.browser(HOME), &postgres.url());
    for round in 0..20 {
        let owner = node.log_in("demo", &round.to_string());
        assert_eq!(owner.verdict(), Passes);
        let tool =
            builder(&postgres.url()).store_cache(Duration::from_secs(BOUND)).build().unwrap();
        assert_eq!(wait(tool.end_sessions_of("demo")), Ok(1));
        drop(tool);
        eventually(|| owner.verdict() == Anonymous);
    }
}

/// Sessions that `node` has served, and that then ended without a push.
fn many_stale_passes(node: &Node, store: &str, count: usize) -> Vec<Browser> {
    await_stale_pass(&node.browser(HOME), store);
    let owners: Vec<_> = (0..count).map(|n| node.log_in("stale", &format!("stale{n}"))).collect();
    assert!(owners.iter().all(|owner| owner.verdict() == Passes));
    assert_eq!(wait(builder(store).build().unwrap().end_sessions_of("stale")), Ok(count));
    owners
}

fn still_served(owners: &[Browser]) -> usize {
    owners.iter().filter(|owner| owner.verdict() == Passes).count()
}

#[test]
#[ignore = "needs redis-server"]
fn a_push_removes_its_own_session_and_no_other() {
    let redis = Redis::start();
    let [here, there] = [(); 2].map(|()| cached(&redis.url()));
    let stale = many_stale_passes(&here, &redis.url(), 200);
    let ending: Vec<_> = (0..200).map(|n| there.log_in("demo", &n.to_string())).collect();
    let copies: Vec<_> = ending.iter().map(|owner| here.receives(owner)).collect();
    assert_eq!(still_served(&copies), 200);
    for owner in ending {
        owner.post("/logout").send();
    }
    eventually(|| still_served(&copies) == 0);
    assert_eq!(still_served(&stale), 200);
}

#[test]
#[ignore = "needs redis-server"]
fn the_cache_holds_no_more_ids_than_the_capacity() {
    let redis = Redis::start();
    let settings = builder(&redis.url()).store_cache(Duration::from_secs(BOUND)).capacity(64);
    let node = Node::start(settings, &Clock::new());
    let served = still_served(&many_stale_passes(&node, &redis.url(), 300));
    assert!((1..=64).contains(&served), "{served}");
}

#[test]
#[ignore = "needs redis-server"]
fn a_reconnect_forgets_every_pass_and_then_the_cache_is_used_again() {
    let redis = Redis::start();
    let node = cached(&redis.url());
    let stale = await_stale_pass(&node.browser(HOME), &redis.url());
    redis.ask::<()>("CLIENT KILL TYPE pubsub");
    eventually(|| stale.verdict() == Anonymous);
    await_stale_pass(&node.browser(HOME), &redis.url());
    assert_eq!(stale.verdict(), Anonymous);
}

#[test]
#[ignore = "needs redis-server"]
fn a_store_that_falls_silent_leaves_a_copy_in_use_until_its_time_is_up() {
    let redis = Redis::start();
    let node = cached(&redis.url());
    let stale = await_stale_pass(&node.browser(HOME), &redis.url());
    redis.signal("STOP");
    for _ in 0..3 {
        assert_eq!((stale.post("/transfer").send().status, stale.verdict()), (503, Passes));
    }
    node.pass_seconds(BOUND);
    assert_eq!(stale.get("/account").send().status, 503);
}

#[test]
#[ignore = "needs redis-server"]
fn a_denied_publish_fails_no_change_and_the_log_says_that_the_cache_is_unused() {
    for (rights, is_used) in
        [("", false), ("&session-guard:* -publish", false), ("&session-guard:*", true)]
    {
        let redis = Redis::with(|_| {
            format!("--user guard on >sesame ~session-guard:* +@all -@dangerous {rights}")
                .trim()
                .into()
        });
        let store = redis.url().replace("://", "://guard:sesame@");
        let (process, browser) = launch(child(&store).env("SESSION_GUARD_STORE_CACHE", "30s"));
        if is_used {
            await_stale_pass(&browser, &store);
        } else {
            eventually(|| process.stderr().contains("`store_cache` is not in use"));
            assert!(stale_pass(&browser, &store).is_none());
        }
        let owner = browser.logged_in("a");
        assert_eq!((owner.verdict(), owner.copy().post("/logout").send().status), (Passes, 200));
        assert_eq!(owner.verdict(), Anonymous);
    }
}

#[test]
#[ignore = "needs redis-server"]
fn a_logout_that_races_a_fill_leaves_no_pass() {
    let redis = Redis::start();
    let node = cached(&redis.url());
    await_stale_pass(&node.browser(HOME), &redis.url());
    for round in 0..100 {
        let owner = node.log_in("demo", &round.to_string());
        let (early, leaving) = (owner.copy(), owner.copy());
        let (before, logout) = (early.get("/account").start(), leaving.post("/logout").start());
        let after: Vec<_> = (0..4).map(|_| early.get("/account").start()).collect();
        assert_eq!(logout.receive().status, 200);
        after.into_iter().chain([before]).for_each(|flight| drop(flight.receive()));
        assert_eq!(owner.verdict(), Anonymous, "{round}");
    }
}

#[test]
#[ignore = "needs redis-server"]
fn a_session_that_is_served_from_the_cache_does_not_time_out() {
    let redis = Redis::start();
    let settings = builder(&redis.url())
        .store_cache(Duration::from_hours(1))
        .idle_timeout(Duration::from_mins(10));
    let node = Node::start(settings, &Clock::new());
    await_stale_pass(&node.browser(HOME), &redis.url());
    let (owner, before) = (node.log_in("demo", "a"), redis.calls());
    for _ in 0..300 {
        node.pass_seconds(3);
        assert_eq!(owner.verdict(), Passes);
    }
    assert!(redis.calls() - before < 300, "some should come from the cache");
    node.pass_seconds(601);
    assert_eq!(owner.verdict(), Anonymous);
}

#[test]
#[ignore = "needs redis-server"]
fn an_owner_whose_return_is_not_noted_yet_keeps_the_cookie_from_a_stray_fetch() {
    let redis = Redis::start();
    for (id, node) in [("a", Node::on(&redis.url())), ("b", cached(&redis.url()))] {
        let owner = node.log_in("demo", id);
        let stray = owner.at(AWAY).fetching();
        let gets_a_cookie =
            || !stray.copy().get("/public").issue("visitor").send().cookies.is_empty();
        for _ in 0..3 {
            assert!(!gets_a_cookie() && owner.verdict() == Passes);
            node.pass_seconds(15);
        }
        let staying_away = [20, 15].map(|seconds| {
            node.pass_seconds(seconds);
            gets_a_cookie()
        });
        assert_eq!(staying_away, [false, true]);
    }
}
