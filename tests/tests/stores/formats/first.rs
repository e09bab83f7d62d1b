//! Format 1.

use std::fs;
use std::path::PathBuf;
use std::time::{Duration, UNIX_EPOCH};

use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::{Browser, PROOF, PROXY, Redis};
use tempfile::TempDir;

use super::{BEGAN, OTHER, OWN, SAVED, Secrets, clock_at, from, redis_commands};
use crate::node::{Node, builder, file};

fn fixture(name: &str) -> PathBuf {
    super::fixture(1, name)
}

fn node_at(time: u64, store: &str) -> Node {
    let settings = builder(store).trusted_proxies([PROXY]).user_agent(true).dual_stack(true);
    Node::start(settings.rotate_proof(Duration::from_mins(15)).device(true), &clock_at(time))
}

fn firefox(node: &Node) -> Browser {
    from(&node.browser(PROXY), OWN).sending("user-agent", &["Mozilla/5.0 (X11; Linux) Firefox/140"])
}

/// `secrets` names the fixture that has what the sessions' browsers held.
fn assert_whole(store: &str, secrets: &str) {
    let (node, secrets) =
        (node_at(SAVED, store), Secrets(fs::read_to_string(fixture(secrets)).unwrap()));
    let browser = |name| secrets.give(name, firefox(&node));

    let listed = node.sessions_of("demo");
    let [session] = listed.as_slice() else { panic!("{listed:?}") };
    assert_eq!((session.browser, session.system), (Some("Firefox"), Some("Linux")));
    assert_eq!(session.address, OWN.parse().ok());
    let times = [BEGAN, SAVED].map(|time| UNIX_EPOCH + Duration::from_secs(time));
    assert_eq!([session.created, session.last_seen], times);

    let named = browser("named");
    for owner in [named.copy(), named.with_id("named-1"), from(&named, "2001:db8::1")] {
        assert_eq!(owner.verdict(), Passes);
    }
    let curl = named.sending("user-agent", &["curl/8"]);
    for thief in [from(&named, OTHER), from(&named, "2001:db8:1::1"), named.without(PROOF), curl] {
        assert_eq!(thief.verdict(), Foreign);
    }
    assert_eq!(browser("logged-out").verdict(), Anonymous);

    let contested = browser("contested");
    assert_eq!((contested.without("id.proof.1").verdict(), contested.verdict()), (Foreign, Passes));

    let visitor = browser("visitor");
    let refusal = from(&visitor, OTHER).get("/account").send();
    let expiry = refusal.header("set-cookie");
    for part in ["Path=/shop", "Domain=bank.test", "Secure", "Partitioned", "SameSite=None"] {
        assert!(expiry.contains(part), "{expiry}");
    }
    assert_eq!(visitor.verdict(), Passes);

    let device = browser("device");
    assert_eq!((device.verdict(), from(&device, OTHER).verdict()), (Passes, Passes));
    assert_ne!(device.without("id.device").get("/account").start().receive().status, 200);
    let refresh = (device.post("/.session-guard/refresh"))
        .header("sec-secure-session-id", secrets.get("device-session"))
        .header("secure-session-response", secrets.get("device-signature"));
    assert_eq!(refresh.send().cookies.len(), 1, "the stored key should verify its signature");

    // The proof from before the rotation is good for its grace, and then gives a copy away.
    assert_eq!(browser("named-before-rotation").verdict(), Passes);
    node.pass_seconds(60);
    assert_eq!((browser("named-before-rotation").verdict(), named.verdict()), (Foreign, Anonymous));

    node.pass_seconds(3600);
    assert_eq!(visitor.verdict(), Anonymous, "its Max-Age has passed");
}

#[test]
fn a_file_of_format_1_opens_whole() {
    let directory = TempDir::new().unwrap();
    let path = directory.path().join("sessions");
    fs::copy(fixture("sessions.redb"), &path).unwrap();
    assert_whole(&file(&path), "file-secrets.txt");
}

#[test]
#[ignore = "needs redis-server"]
fn redis_keys_of_format_1_open_whole() {
    let redis = Redis::start();
    for command in redis_commands(&fixture("redis-keys.txt")) {
        command.exec(&mut redis.connect()).unwrap();
    }
    assert_whole(&redis.url(), "redis-secrets.txt");
}
