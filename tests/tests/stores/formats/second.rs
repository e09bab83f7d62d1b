//! Format 2.

use std::fs;
use std::time::{Duration, UNIX_EPOCH};

use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::app::SAW_TOKEN;
use session_guard_tests::{Browser, Cluster, PROOF, PROXY, Postgres, Redis};
use tempfile::TempDir;

use super::{BEGAN, OTHER, OWN, SAVED, Secrets, clock_at, fixture, from, redis_commands};
use crate::node::{Node, builder, file};

fn node_at(time: u64, store: &str) -> Node {
    let settings = builder(store)
        .trusted_proxies([PROXY])
        .browser_key(true)
        .rotate_proof(Duration::from_mins(15));
    Node::start(
        settings.token_headers(["authorization"]).linked_cookies(["remember"]),
        &clock_at(time),
    )
}

fn assert_whole(store: &str, secrets: &str) {
    let (node, secrets) =
        (node_at(SAVED, store), Secrets(fs::read_to_string(fixture(2, secrets)).unwrap()));
    let nobody = from(&node.browser(PROXY), OWN);
    let browser = |name| secrets.give(name, nobody.copy());
    let bears = |browser: &Browser, token: &str| {
        let reply = browser.get("/account").header("authorization", token).send();
        (reply.status, reply.header(SAW_TOKEN) == token)
    };

    let listed = node.sessions_of("demo");
    let [session] = listed.as_slice() else { panic!("{listed:?}") };
    assert_eq!(
        (session.address, session.created),
        (OWN.parse().ok(), UNIX_EPOCH + Duration::from_secs(BEGAN))
    );

    let named = browser("named");
    assert_eq!([named.verdict(), named.with_id("named-1").verdict()], [Passes; 2]);
    assert_eq!([from(&named, OTHER).verdict(), named.without(PROOF).verdict()], [Foreign; 2]);
    let remembered = named.without("id");
    assert_eq!(
        [OWN, OTHER].map(|it| from(&remembered, it).get("/account").send().status),
        [200, 403]
    );
    assert_eq!([bears(&named, "access"), bears(&nobody, "access")], [(200, true), (403, false)]);
    assert_eq!(
        [bears(&nobody, "scripted"), bears(&from(&nobody, OTHER), "scripted")],
        [(200, true), (403, false)]
    );
    assert_eq!(browser("logged-out").verdict(), Anonymous);

    let keyed = browser("keyed");
    assert_eq!(from(&keyed, "203.0.113.7").verdict(), Passes, "a network that it has proven");
    let moved = from(&keyed, OTHER);
    let signed = moved.post("/.session-guard/sign");
    assert_eq!(
        signed.header("session-guard-signature", secrets.get("signature")).send().status,
        204
    );
    assert_eq!(moved.verdict(), Passes);

    node.pass_seconds(3600);
    assert_eq!(bears(&nobody, "scripted"), (200, false), "its time has passed");
}

#[test]
fn a_file_opens_whole() {
    let directory = TempDir::new().unwrap();
    let path = directory.path().join("sessions");
    fs::copy(fixture(2, "sessions.redb"), &path).unwrap();
    assert_whole(&file(&path), "file-secrets.txt");
}

#[test]
#[ignore = "needs redis-server"]
fn redis_keys_open_whole() {
    let redis = Redis::start();
    for command in redis_commands(&fixture(2, "redis-keys.txt")) {
        command.exec(&mut redis.connect()).unwrap();
    }
    assert_whole(&redis.url(), "redis-secrets.txt");
}

#[test]
#[ignore = "needs redis-server"]
fn a_clusters_keys_open_whole() {
    let cluster = Cluster::start("");
    for command in redis_commands(&fixture(2, "cluster-keys.txt")) {
        assert!(cluster.0.iter().any(|node| command.exec(&mut node.connect()).is_ok()));
    }
    assert_whole(&cluster.url(), "cluster-secrets.txt");
}

#[test]
#[ignore = "needs postgresql"]
fn postgres_tables_open_whole() {
    let postgres = Postgres::start("");
    postgres.ask(&fs::read_to_string(fixture(2, "postgres.sql")).unwrap());
    assert_whole(&postgres.url(), "postgres-secrets.txt");
}
