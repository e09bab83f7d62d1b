//! A primary that has been replaced, under the ACL that the manual recommends.

use std::time::Duration;

use session_guard_tests::Verdict::{Anonymous, Passes};
use session_guard_tests::{Cluster, HOME, Network, Redis, Sentinels, eventually, free_port};

use crate::node::Node;

const ACL: &str = "--user guard on >sesame ~session-guard:* +@all -@dangerous";

fn as_guard(url: &str) -> String {
    url.replace("://", "://guard:sesame@")
}

#[test]
#[ignore = "needs redis-server"]
fn a_demoted_primary_answers_nothing_and_the_call_goes_to_its_successor() {
    let old = Redis::with(|_| ACL.into());
    let new = Redis::with(|_| format!("{ACL} --replicaof {HOME} {}", old.port));
    let name = Network::plain((HOME, old.port).into(), HOME);
    let [reader, writer] = [(); 2]
        .map(|()| Node::on(&as_guard(&name.url.replace("http://localhost", "redis://127.0.0.1"))));
    let (gone, staying) = (reader.log_in("demo", "a"), writer.log_in("demo", "b"));
    old.await_replica(&new);

    new.ask::<()>("REPLICAOF NO ONE");
    old.ask::<()>(&format!("REPLICAOF {HOME} {}", free_port()));
    name.lead_to((HOME, new.port).into());
    Node::on(&new.url()).receives(&gone).post("/logout").send();
    assert_eq!(gone.verdict(), Anonymous);
    assert_eq!([writer.log_in("demo", "c").verdict(), staying.verdict()], [Passes; 2]);
}

#[test]
#[ignore = "needs redis-server"]
fn a_primary_that_the_sentinels_have_replaced_is_left_before_it_knows() {
    let redis = Sentinels::start(ACL);
    let node = Node::on(&as_guard(&redis.url()));
    let owner = node.log_in("demo", "a");
    redis.primary.await_replica(&redis.replica);
    redis.sentinels[0].ask::<()>("SENTINEL FAILOVER main");
    eventually(|| {
        redis.sentinels[0].ask::<(String, u16)>("SENTINEL GET-MASTER-ADDR-BY-NAME main").1
            == redis.replica.port
    });
    Node::on(&redis.replica.url()).receives(&owner).post("/logout").send();
    std::thread::sleep(Duration::from_secs(2));
    assert_eq!(owner.verdict(), Anonymous);
}

#[test]
#[ignore = "needs redis-server"]
fn under_the_manuals_setting_a_primary_that_has_lost_its_replica_confirms_no_logout() {
    const SETTING: &str = "min-replicas-to-write 1";
    assert!(include_str!("../../../../docs/stores.md").contains(SETTING));
    let redis = Sentinels::start(&format!("{ACL} --{SETTING}"));
    let has_replicas = |count: u8| {
        redis.primary.ask::<String>("INFO replication").contains(&format!("good_slaves:{count}"))
    };
    eventually(|| has_replicas(1));
    let node = Node::on(&as_guard(&redis.url()));
    let owner = node.log_in("demo", "a");
    redis.primary.await_replica(&redis.replica);

    // A failover begins so, and the old primary goes on for some seconds.
    redis.replica.ask::<()>("REPLICAOF NO ONE");
    eventually(|| has_replicas(0));
    assert_eq!(owner.copy().post("/logout").send().status, 503);
}

#[test]
#[ignore = "needs redis-server"]
fn a_cluster_that_loses_a_primary_with_a_replica_loses_no_session() {
    const OPTIONS: &str = "--cluster-node-timeout 1500 --repl-diskless-sync-delay 0";
    let mut cluster = Cluster::start(OPTIONS);
    cluster.add(OPTIONS);
    cluster.await_agreement();
    let (primary, replica) = (&cluster.0[0], &cluster.0[3]);
    replica.ask::<()>(&format!("CLUSTER REPLICATE {}", primary.ask::<String>("CLUSTER MYID")));
    let knows_it = |node: &Redis| node.ask::<String>("CLUSTER NODES").contains("slave");
    eventually(|| cluster.0.iter().all(knows_it));
    let node = Node::on(&cluster.url());
    let owners: Vec<_> = (0..20).map(|id| node.log_in("demo", &id.to_string())).collect();
    primary.await_replica(replica);

    cluster.0[0].kill();
    eventually(|| cluster.0[3].ask::<String>("INFO replication").contains("role:master"));
    eventually(|| owners.iter().all(|it| it.copy().get("/account").send().ids_seen().len() == 1));
}
