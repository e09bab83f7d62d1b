//! Redis Cluster.

use session_guard_tests::Verdict::{Anonymous, Passes};
use session_guard_tests::{Browser, Cluster, HOME, Redis};

use super::credentials::certify;
use crate::faults::under_load;
use crate::node::{Node, child, launch, wait};

fn set_slots(redis: &Redis, slots: std::ops::Range<u16>, state: &str) {
    let mut all = redis::pipe();
    for slot in slots {
        all.cmd("CLUSTER").arg("SETSLOT").arg(slot).arg(state.split(' ').collect::<Vec<_>>());
    }
    all.exec(&mut redis.connect()).unwrap();
}

#[test]
#[ignore = "needs redis-server"]
fn under_a_plain_url_every_member_leads_to_the_one_that_has_the_sessions() {
    let Ok::<[Redis; 3], _>(members) = Cluster::start("").0.try_into() else { unreachable!() };
    let nodes = members.each_ref().map(|redis| {
        redis.ask::<()>("ACL SETUSER guard on >sesame ~* +@all");
        Node::on(&redis.url().replace("//", "//guard:sesame@"))
    });
    for (n, home) in nodes.iter().enumerate() {
        let owner = home.log_in("demo", &format!("a{n}")).issued(&format!("b{n}"));
        let verdicts = || nodes.each_ref().map(|node| node.receives(&owner).verdict());
        assert_eq!(verdicts(), [Passes; 3]);
        assert_eq!(wait(nodes[(n + 1) % 3].guard.end_sessions_of("demo")), Ok(1));
        assert_eq!(verdicts(), [Anonymous; 3]);
    }

    let holders: Vec<_> = members.iter().filter(|redis| redis.ask::<u32>("DBSIZE") > 0).collect();
    assert_eq!(holders.len(), 1);
    let clients: String = holders[0].ask("CLIENT LIST");
    assert_eq!(clients.matches("user=guard").count(), 3, "{clients}");
}

#[test]
#[ignore = "needs redis-server"]
fn sessions_spread_and_resharding_loses_no_session_and_no_logout() {
    let cluster = Cluster::start("");
    let [from, to] = [&cluster.0[0], &cluster.0[1]];
    let [from_id, to_id] = [from, to].map(|redis| redis.ask::<String>("CLUSTER MYID"));
    let failed = under_load(&cluster.url(), |_| {
        // Slots stay half moved for a while, so that requests meet them so.
        for first in (0..1500).step_by(500) {
            let each = |redis, state: &str| set_slots(redis, first..first + 500, state);
            each(to, &format!("IMPORTING {from_id}"));
            each(from, &format!("MIGRATING {to_id}"));
            let mut source = from.connect();
            for slot in first..first + 500 {
                let keys: Vec<String> = redis::cmd("CLUSTER")
                    .arg("GETKEYSINSLOT")
                    .arg(slot)
                    .arg(1000)
                    .query(&mut source)
                    .unwrap();
                for key in keys {
                    redis::cmd("MIGRATE")
                        .arg(HOME.to_string())
                        .arg(to.port)
                        .arg(key)
                        .arg(0)
                        .arg(5000)
                        .exec(&mut source)
                        .unwrap();
                }
                std::thread::sleep(std::time::Duration::from_millis(1));
            }
            for member in [to, from, &cluster.0[2]] {
                each(member, &format!("NODE {to_id}"));
            }
        }
    });
    assert_eq!(failed, 0);
    assert!(cluster.0.iter().all(|redis| !redis.ask::<Vec<String>>("KEYS *:s:*").is_empty()));
}

#[test]
#[ignore = "needs redis-server"]
fn many_requests_at_once_get_through_slots_that_are_half_moved() {
    let cluster = Cluster::start("");
    let [from, to] = [&cluster.0[0], &cluster.0[1]];
    let [from_id, to_id] = [from, to].map(|redis| redis.ask::<String>("CLUSTER MYID"));
    set_slots(to, 0..5001, &format!("IMPORTING {from_id}"));
    set_slots(from, 0..5001, &format!("MIGRATING {to_id}"));
    let node = Node::on(&cluster.url());
    let endpoint = node.server.endpoint();
    std::thread::scope(|scope| {
        for client in 0..16 {
            let endpoint = endpoint.clone();
            scope.spawn(move || {
                let browser = Browser::new(endpoint, HOME);
                for round in 0..5 {
                    let owner = browser.copy().logged_in(&format!("{client}-{round}"));
                    assert_eq!(owner.verdict(), Passes);
                }
            });
        }
    });
    assert_eq!(from.ask::<u32>("DBSIZE"), 0);
}

#[test]
#[ignore = "needs redis-server and openssl"]
fn tls_works_where_nodes_announce_addresses_and_certificates_have_a_name() {
    let directory = tempfile::TempDir::new().unwrap();
    certify(directory.path(), "ours", "");
    certify(
        directory.path(),
        "redis",
        "-CA ours.crt -CAkey ours.key -addext basicConstraints=CA:FALSE -addext subjectAltName=DNS:localhost",
    );
    let at = directory.path().display();
    let cluster = Cluster::start(&format!(
        "--tls-port TLS_PORT --tls-cluster yes --tls-auth-clients no --tls-cert-file {at}/redis.crt --tls-key-file {at}/redis.key --tls-ca-cert-file {at}/ours.crt"
    ));
    let (_, port): (String, u16) = cluster.0[0].ask("CONFIG GET tls-port");
    let start = |host| {
        launch(
            child(&format!("rediss+cluster://{host}:{port}"))
                .env("SSL_CERT_FILE", format!("{at}/ours.crt"))
                .env_remove("SSL_CERT_DIR"),
        )
    };
    let (_process, browser) = start("localhost");
    assert!((0..20).all(|id| browser.copy().logged_in(&id.to_string()).verdict() == Passes));
    let (process, browser) = start("127.0.0.1");
    super::assert_unavailable(&browser.with_id("a"));
    assert!(process.stderr().contains("certificate"), "{}", process.stderr());
}
