//! A Redis that is full.

use session_guard_tests::Verdict::{Anonymous, Passes};
use session_guard_tests::{AWAY, Cluster, FAR, HOME, Redis, free_port};

use crate::node::Node;

fn leave_room(nodes: &[Redis], bytes: isize) {
    for redis in nodes {
        let info: String = redis.ask("INFO memory");
        let used: isize =
            info.lines().find_map(|it| it.strip_prefix("used_memory:")).unwrap().parse().unwrap();
        redis.ask::<()>(&format!("CONFIG SET maxmemory {}", used + bytes));
    }
}

fn assert_a_flood_fails_no_login(url: &str, nodes: &[Redis]) {
    let node = Node::on(url);
    let owner = node.log_in("demo", "a");
    leave_room(nodes, 600_000);
    let first = node.browser(AWAY).issued("first");
    for number in 0..2500 {
        node.browser(AWAY).issued(&format!("v{number}"));
        if number % 100 == 99 {
            assert_eq!(node.log_in("demo", &format!("l{number}")).verdict(), Passes);
        }
    }
    assert_eq!([owner.verdict(), first.verdict()], [Passes, Anonymous]);
}

#[test]
#[ignore = "needs redis-server"]
fn a_flood_of_visitors_fails_no_login() {
    let redis = Redis::start();
    assert_a_flood_fails_no_login(&redis.url(), &[redis]);
}

#[test]
#[ignore = "needs redis-server"]
fn nor_on_a_cluster() {
    let cluster = Cluster::start("");
    assert_a_flood_fails_no_login(&cluster.url(), &cluster.0);
}

/// A lone node gives an empty host, and the second kind of cluster gives none.
#[test]
#[ignore = "needs redis-server"]
fn nor_on_a_cluster_that_names_no_host() {
    let lone = Redis::with(|_| format!("--cluster-enabled yes --cluster-port {}", free_port()));
    lone.ask::<()>("CLUSTER ADDSLOTSRANGE 0 16383");
    let lone = Cluster(vec![lone]);
    lone.await_agreement();
    for cluster in [lone, Cluster::start("--cluster-preferred-endpoint-type unknown-endpoint")] {
        assert_a_flood_fails_no_login(&cluster.url(), &cluster.0);
    }
}

#[test]
#[ignore = "needs redis-server"]
fn a_flood_of_wrong_passwords_displaces_only_its_own() {
    let redis = [Redis::start()];
    let node = Node::on(&redis[0].url());
    let named = node.log_in("demo", "a");
    let unnamed = node.browser(HOME).logged_in("b");
    let at_the_form = node.browser(FAR).issued("c");
    leave_room(&redis, 400_000);
    let first = node.browser(AWAY).logged_in("first");
    for number in 0..1500 {
        node.browser(AWAY).logged_in(&format!("w{number}"));
        if number % 100 == 99 {
            assert_eq!(node.log_in("demo", &format!("l{number}")).verdict(), Passes);
        }
    }
    let verdicts = [named, unnamed, at_the_form, first].map(|it| it.verdict());
    assert_eq!(verdicts, [Passes, Passes, Passes, Anonymous]);
}

/// Each of these replaces a visitor's ID, and so leaves a marker too.
#[test]
#[ignore = "needs redis-server"]
fn nor_do_wrong_passwords_by_way_of_the_login_form_fail_a_login() {
    let redis = [Redis::start()];
    let node = Node::on(&redis[0].url());
    node.log_in("demo", "a");
    leave_room(&redis, 300_000);
    for number in 0..600 {
        let owner = (number % 50 == 49).then(|| node.browser(HOME).issued(&format!("f{number}")));
        node.browser(AWAY).issued(&format!("v{number}")).logged_in(&format!("w{number}"));
        if let Some(owner) = owner {
            let login = owner.post("/login").naming("ann").issue(&format!("l{number}")).send();
            assert_eq!([login.verdict(), owner.verdict()], [Passes; 2], "{number}");
        }
    }
}

#[test]
#[ignore = "needs redis-server"]
fn wrong_passwords_that_have_left_no_room_keep_nobody_from_the_login_form() {
    let redis = [Redis::start()];
    let node = Node::on(&redis[0].url());
    for number in 0..400 {
        node.browser(AWAY).logged_in(&format!("w{number}"));
    }
    leave_room(&redis, -50_000);
    let owner = node.browser(HOME).issued("form");
    assert_eq!(owner.post("/login").naming("ann").issue("a").send().verdict(), Passes);
}

#[test]
#[ignore = "needs redis-server"]
fn nor_do_those_that_go_on_from_many_networks() {
    let redis = [Redis::start()];
    let node = Node::on(&redis[0].url());
    let wrong_password = |number: u16| {
        let [high, low] = number.to_be_bytes();
        node.browser([127, 9, high, low].into()).logged_in(&format!("w{number}"));
    };
    (1..400).for_each(wrong_password);
    leave_room(&redis, -20_000);
    let owner = node.browser(HOME).issued("form");
    (400..800).for_each(wrong_password);
    assert_eq!(owner.post("/login").naming("ann").issue("a").send().verdict(), Passes);
}

#[test]
#[ignore = "needs redis-server"]
fn ending_everybody_makes_room() {
    let (single, cluster) = ([Redis::start()], Cluster::start(""));
    for (url, nodes) in [(single[0].url(), &single[..]), (cluster.url(), &cluster.0)] {
        let node = Node::on(&url);
        (0..600).for_each(|number| drop(node.log_in(&format!("u{number}"), &number.to_string())));
        leave_room(nodes, -30_000);
        crate::node::wait(node.guard.end_everybody()).unwrap();
        assert_eq!(node.log_in("ann", "a").verdict(), Passes, "{url}");
    }
}

#[test]
#[ignore = "needs redis-server"]
fn a_search_that_found_nobody_is_not_repeated() {
    let redis = Redis::start();
    let node = Node::on(&redis.url());
    let owners = [node.log_in("demo", "a"), node.log_in("ann", "b")];
    redis.ask::<()>("CONFIG SET maxmemory 1");
    let before = redis.calls();
    for number in 0..40 {
        assert_eq!(node.browser(AWAY).get("/public").issue(&number.to_string()).send().cookies, []);
    }
    assert!(redis.calls() - before < 50, "{}", redis.calls() - before);
    assert_eq!(owners.map(|it| it.verdict()), [Passes; 2]);
}

#[test]
#[ignore = "needs redis-server"]
fn logins_stop_displacing_others_when_that_frees_nothing() {
    let redis = Redis::start();
    let node = Node::on(&redis.url());
    let log_in = |it: u8| node.browser([127, 0, 6, it].into()).logged_in(&it.to_string());
    let owners: Vec<_> = (1..=20).map(log_in).collect();
    node.pass_seconds(120);
    // They come back. A new ID makes the response wait until Redis knows that.
    let owners: Vec<_> = (0..).zip(owners).map(|(at, it)| it.issued(&format!("n{at}"))).collect();
    redis.ask::<()>("CONFIG SET maxmemory 1");
    for number in 0..10 {
        assert_eq!(
            node.browser(AWAY).post("/login").issue(&format!("w{number}")).send().status,
            503
        );
    }
    assert_eq!(owners.iter().filter(|it| it.verdict() == Passes).count(), 16);
}
