//! Logins and logouts on two servers, while their store is killed, paused and failed over.

use std::sync::RwLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread::{self, sleep};
use std::time::Duration;

use session_guard::testing::Clock;
use session_guard::{Event, EventKind};
use session_guard_tests::Verdict::{Anonymous, Passes};
use session_guard_tests::{Cluster, HOME, PROOF, Postgres, Redis, Sentinels, eventually};

use crate::node::{Node, builder};

const A_WHILE: Duration = Duration::from_millis(400);
const DURABLE: &str = "--appendonly yes --appendfsync always";

/// A test that fails then shows why a request did.
fn show_fault(event: &Event) {
    if let EventKind::StoreFault(error) = &event.kind {
        eprintln!("{error}");
    }
}

/// Runs `trouble` beside the load. Holding its argument for writing stops the load between two changes.
/// No answered login may be lost, and no answered logout come back. Returns how many requests failed.
pub fn under_load(store: &str, trouble: impl FnOnce(&RwLock<()>)) -> usize {
    let nodes = [(); 2].map(|()| Node::start(builder(store).on_event(show_fault), &Clock::new()));
    let (endpoints, quiet) = (nodes.each_ref().map(|node| node.server.endpoint()), RwLock::new(()));
    let (is_over, failed, rounds) =
        (AtomicBool::new(false), AtomicUsize::new(0), AtomicUsize::new(0));
    let load = || {
        let mut answered = Vec::new();
        for number in (0_usize..).take_while(|_| !is_over.load(Ordering::SeqCst)) {
            sleep(Duration::from_millis(10));
            let (_busy, id) = (quiet.read().unwrap(), number.to_string());
            let here = session_guard_tests::Browser::new(endpoints[number % 2].clone(), HOME);
            let succeeds = |reply: session_guard_tests::Reply| {
                failed.fetch_add((reply.status != 200).into(), Ordering::SeqCst);
                reply.status == 200
            };
            if !succeeds(here.post("/login").naming(&id).issue(&id).send()) {
                continue;
            }
            let (there, stays) =
                (here.visiting(endpoints[(number + 1) % 2].clone()), number % 3 == 0);
            if stays || succeeds(there.post("/logout").send()) {
                answered.push((
                    id,
                    here.cookie(PROOF).value,
                    if stays { Passes } else { Anonymous },
                ));
                rounds.fetch_add(1, Ordering::SeqCst);
            }
        }
        answered
    };
    let answered = thread::scope(|scope| {
        struct Over<'a>(&'a AtomicBool);
        impl Drop for Over<'_> {
            fn drop(&mut self) {
                self.0.store(true, Ordering::SeqCst);
            }
        }
        let (load, over) = (scope.spawn(load), Over(&is_over));
        let await_progress = || {
            let before = rounds.load(Ordering::SeqCst);
            eventually(|| rounds.load(Ordering::SeqCst) > before + 20);
        };
        await_progress();
        trouble(&quiet);
        await_progress();
        drop(over);
        load.join().unwrap()
    });
    for (id, proof, due) in answered {
        for node in &nodes {
            assert_eq!(
                node.browser(HOME).with_id(&id).with_cookie(PROOF, &proof).verdict(),
                due,
                "{id}"
            );
        }
    }
    failed.into_inner()
}

fn pause(signal: impl Fn(&str)) {
    signal("STOP");
    sleep(6 * A_WHILE);
    signal("CONT");
    sleep(A_WHILE);
}

#[test]
#[ignore = "needs redis-server"]
fn on_one_redis() {
    let mut redis = Redis::with(|_| DURABLE.into());
    let failed = under_load(&redis.url(), |_| {
        pause(|name| redis.signal(name));
        redis.kill();
        sleep(A_WHILE);
        redis.restart();
    });
    assert!(failed > 0);
}

// Replication is asynchronous, so in these the replica has caught up when the primary dies.

#[test]
#[ignore = "needs redis-server"]
fn under_sentinel() {
    let mut redis = Sentinels::start("");
    let failed = under_load(&redis.url(), |quiet| {
        pause(|name| redis.replica.signal(name));
        let _quiet = quiet.write();
        redis.primary.await_replica(&redis.replica);
        redis.primary.kill();
    });
    assert!(failed > 0);
}

#[test]
#[ignore = "needs redis-server"]
fn on_a_cluster() {
    let options = format!("{DURABLE} --cluster-node-timeout 3000");
    let mut cluster = Cluster::start(&options);
    cluster.add(&options);
    cluster.await_agreement();
    cluster.0[3]
        .ask::<()>(&format!("CLUSTER REPLICATE {}", cluster.0[0].ask::<String>("CLUSTER MYID")));
    let failed = under_load(&cluster.url(), |quiet| {
        pause(|name| cluster.0[1].signal(name));
        cluster.0[2].restart();
        sleep(7 * A_WHILE);
        let _quiet = quiet.write();
        cluster.0[0].await_replica(&cluster.0[3]);
        cluster.0[0].signal("STOP");
    });
    assert!(failed > 0);
}

#[test]
#[ignore = "needs postgresql"]
fn on_postgres() {
    let mut primary = Postgres::start("");
    let standby = primary.standby();
    let failed =
        under_load(&primary.url().replace('@', &format!("@{HOME}:{},", standby.port)), |quiet| {
            pause(|name| primary.signal(name));
            primary.restart();
            sleep(A_WHILE);
            let _quiet = quiet.write();
            let written = primary.ask("SELECT pg_current_wal_lsn()");
            eventually(|| {
                standby.ask(&format!("SELECT pg_last_wal_replay_lsn() >= '{written}'")) == "t"
            });
            primary.kill();
            standby.ask("SELECT pg_promote()");
        });
    assert!(failed > 0);
}
