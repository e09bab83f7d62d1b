//! What is kept in Redis.

use std::time::Duration;

use session_guard::testing::Clock;
use session_guard_tests::Verdict::{Anonymous, Passes};
use session_guard_tests::{HOME, Redis};

use super::eventually;
use crate::node::{Node, assert_keeps_no_secret, builder, wait};

fn keys(redis: &Redis) -> Vec<String> {
    redis.ask("KEYS *")
}

#[test]
#[ignore = "needs redis-server"]
fn every_key_is_prefixed_versioned_and_lives_as_long_as_its_session() {
    let redis = Redis::start();
    let settings = builder(&(redis.url() + "?prefix=shop")).idle_timeout(Duration::from_hours(1));
    let node = Node::start(settings, &Clock::new());
    node.log_in("other", "x");
    wait(node.guard.end_everybody()).unwrap();
    node.log_in("demo", "a").issued("b");
    node.browser(HOME).issued("c");

    // The generation, three sessions, four values and two users.
    assert_eq!(keys(&redis).len(), 10, "{:?}", keys(&redis));
    for key in keys(&redis) {
        assert!(key.starts_with("shop:v1:{id}:"), "{key}");
        let life: i64 = redis.ask(&format!("TTL {key}"));
        assert!((3500..3605).contains(&life), "{key}: {life}");
    }
}

#[test]
#[ignore = "needs redis-server"]
fn use_renews_the_life_of_every_key() {
    let redis = Redis::start();
    let node = Node::on(&redis.url());
    let owner = node.log_in("demo", "a").issued("b");
    for key in keys(&redis) {
        redis.ask::<()>(&format!("EXPIRE {key} 600"));
    }
    node.pass_seconds(60);
    assert_eq!(owner.verdict(), Passes);
    eventually(|| keys(&redis).iter().all(|key| redis.ask::<i64>(&format!("TTL {key}")) > 600));
}

#[test]
#[ignore = "needs redis-server"]
fn a_logout_leaves_only_the_generation() {
    let redis = Redis::start();
    let node = Node::on(&redis.url());
    node.log_in("demo", "a").issued("b").post("/logout").send();
    assert_eq!(keys(&redis), ["session-guard:v1:{id}:generation"]);
}

#[test]
#[ignore = "needs redis-server"]
fn a_session_that_lost_a_key_or_its_record_has_ended() {
    let redis = Redis::start();
    let node = Node::on(&redis.url());
    let damages = ["DEL generation", "DEL s:", "DEL i:", "DEL u:", "HSET s: record damaged"];
    for damage in damages {
        redis.ask::<()>("FLUSHALL");
        let owner = node.log_in("demo", "a");
        let kind = damage.split(' ').nth(1).unwrap();
        let key = keys(&redis).into_iter().find(|key| key.contains(&format!("}}:{kind}")));
        redis.ask::<()>(&damage.replace(kind, &key.unwrap()));
        assert_eq!(owner.verdict(), Anonymous, "{damage}");
        assert_eq!(owner.logged_in("b").verdict(), Passes, "{damage}");
    }
}

#[test]
#[ignore = "needs redis-server"]
fn redis_holds_no_id_no_proof_and_no_users_name() {
    let redis = Redis::with(|_| "--rdbcompression no".into());
    assert_keeps_no_secret(&Node::on(&redis.url()), || {
        let dump = |key: String| [redis.ask(&format!("DUMP {key}")), key.into_bytes()].concat();
        keys(&redis).into_iter().flat_map(dump).collect()
    });
}

#[test]
#[ignore = "needs redis-server"]
fn losing_the_newest_index_ends_the_session_that_a_logout_would_miss() {
    let redis = Redis::start();
    let node = Node::on(&redis.url());
    let owner = node.log_in("demo", "a");
    let (copy, before) = (owner.copy(), keys(&redis));
    owner.get("/account").issue("b").send();
    redis.ask::<()>(&format!(
        "DEL {}",
        keys(&redis).into_iter().find(|key| !before.contains(key)).unwrap()
    ));
    assert_eq!(copy.verdict(), Anonymous);
}

#[test]
#[ignore = "needs redis-server"]
fn what_a_login_leaves_of_the_earlier_id_lasts_seconds() {
    let (redis, cluster) = (Redis::start(), session_guard_tests::Cluster::start(""));
    for (url, members) in [(redis.url(), std::slice::from_ref(&redis)), (cluster.url(), &cluster.0)]
    {
        Node::on(&url).browser(HOME).issued("a").logged_in("b");
        let lives = members.iter().flat_map(|redis| {
            keys(redis).into_iter().map(|key| redis.ask::<i64>(&format!("TTL {key}")))
        });
        assert_eq!(
            lives.filter(|life| (0..20).contains(life)).count(),
            2,
            "the marker and its index"
        );
    }
}
