//! This release beside the last one, whose real server `.ci/run` builds and names in `LAST_RELEASE`.

use std::net::IpAddr;
use std::process::Command;
use std::time::Duration;

use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::{
    Browser, Cluster, DeviceKey, FAR, KeyBrowser, PROOF, Postgres, Process, Redis, Reply,
    dpop_claims,
};

use crate::node::{file, launch};

#[derive(Clone, Copy)]
enum Release {
    Last,
    This,
}

fn command(release: Release, store: &str) -> Command {
    let mut command = Command::new(match release {
        Release::Last => std::env::var("LAST_RELEASE").expect("LAST_RELEASE names a program"),
        Release::This => env!("CARGO_BIN_EXE_scripted-server").into(),
    });
    command.arg("axum").env("SESSION_GUARD_STORE", store).env("SESSION_GUARD_BROWSER_KEY", "on");
    command.env("SESSION_GUARD_TOKEN_HEADERS", "authorization");
    command
}

/// A browser that has moved by its key, an app with a link for a player, and one that has logged out.
fn make_sessions(server: &Browser, name: &str) -> [Browser; 3] {
    let keyed = KeyBrowser::log_in(server, &format!("{name}-keyed")).with(|it| it.at(FAR));
    assert_eq!(keyed.verdict(), Passes);
    let app = server.copy();
    app.post("/login").call(&format!("pair {name}-a {name}-r")).send();
    app.post("/transfer").bearing(&format!("{name}-a")).call(&format!("issue {name}-link")).send();
    let gone = server.copy().logged_in(&format!("{name}-gone"));
    gone.copy().post("/logout").send();
    [keyed.browser.fetching(), app, gone]
}

fn assert_whole(server: &Browser, name: &str, browsers: &[Browser; 3]) {
    let [keyed, app, gone] = browsers.each_ref().map(|it| it.visiting(server.endpoint()));
    assert_eq!(
        [keyed.verdict(), keyed.without(PROOF).verdict(), gone.verdict()],
        [Passes, Foreign, Anonymous]
    );
    let token = format!("{name}-r");
    assert_eq!(
        [&app, &app.without(PROOF), &app.at(FAR)].map(|it| it.verdict_on(&token)),
        [Passes, Foreign, Foreign]
    );
    assert_eq!(app.verdict_on(&format!("{name}-link")), Passes);
}

fn assert_shared(store: &str, order: [Release; 2]) {
    let start = |release| {
        let started = launch(&mut command(release, store));
        started.1.copy().logged_in(&fastrand::u64(..).to_string());
        started
    };
    let servers = order.map(start);
    for (name, one, other) in
        [("x", &servers[0].1, &servers[1].1), ("y", &servers[1].1, &servers[0].1)]
    {
        let browsers = make_sessions(one, name);
        assert_whole(other, name, &browsers);
        let there = browsers[0].visiting(other.endpoint());
        there.get("/account").issue(&format!("{name}-again")).send();
        assert_eq!(there.visiting(one.endpoint()).verdict(), Passes);
        there.post("/logout").send();
        assert_eq!(browsers[0].verdict(), Anonymous);
    }
}

#[test]
#[ignore = "needs redis-server, and the last release"]
fn both_share_a_redis_and_a_cluster() {
    let (redis, cluster) = (Redis::start(), Cluster::start(""));
    for store in [redis.url(), cluster.url()] {
        assert_shared(&store, [Release::Last, Release::This]);
    }
}

#[test]
#[ignore = "needs postgresql, and the last release"]
fn both_share_postgres_whichever_has_made_the_tables() {
    for order in [[Release::Last, Release::This], [Release::This, Release::Last]] {
        assert_shared(&Postgres::start("").url(), order);
    }
}

#[test]
#[ignore = "needs the last release"]
fn a_file_goes_back_to_the_last_release_even_if_it_holds_something_new() {
    let folder = tempfile::TempDir::new().unwrap();
    let store = file(&folder.path().join("sessions"));
    let start = |release| launch(&mut command(release, &store));
    let old = make_sessions(&start(Release::Last).1, "x");
    let new = {
        let (_process, server) = start(Release::This);
        assert_whole(&server, "x", &old);
        make_sessions(&server, "y")
    };
    for (name, browsers) in [("x", &old), ("y", &new)] {
        assert_whole(&start(Release::Last).1, name, browsers);
    }

    start(Release::This).1.post("/login").call("declared_pair a0 r0").send();
    assert_eq!(start(Release::Last).1.verdict_on("a0"), Passes);
    assert_whole(&start(Release::This).1, "y", &new);
}

/// A server of the last release and one of this, which refresh and take `DPoP` proofs.
fn servers_for_apps(store: &str) -> [(Process, Browser); 2] {
    let settings = [("REFRESH_ROUTES", "/transfer"), ("DPOP", "on"), ("ROTATE_GRACE", "1s")];
    let variables = settings.map(|(name, value)| (format!("SESSION_GUARD_{name}"), value));
    [Release::Last, Release::This].map(|it| launch(command(it, store).envs(variables.clone())))
}

/// Asks for a page with a proof that is made for `host`, and signs again if a nonce comes back.
fn moves(client: &Browser, token: &str, key: &DeviceKey, host: &str) -> bool {
    let ask = |nonce: &str| {
        let mut claims = dpop_claims("GET", "/account", nonce);
        claims["htu"] = format!("https://{host}/account").into();
        client.copy().get("/account").bearing(token).header("dpop", key.dpop_of(&claims)).send()
    };
    let reply = ask(&ask("").header("dpop-nonce"));
    reply.status == 200 && reply.token_seen() == token
}

fn network(number: u8) -> IpAddr {
    [127, 0, 3, number].into()
}

/// The last release's application declares nothing.
fn refresh(client: &Browser, release: Release, token: &str, new: u8) -> Reply {
    let order = match release {
        Release::Last => format!("issue_for r{new} 86400"),
        Release::This => format!("issue_refresh r{new} 86400"),
    };
    let client = client.copy();
    client
        .post("/transfer")
        .bearing(token)
        .call(&format!("issue_for a{new} 900"))
        .call(&order)
        .send()
}

#[test]
#[ignore = "needs redis-server, and the last release"]
fn kinds_and_the_dpop_host_outlast_refreshes_on_both_in_turn() {
    let (redis, key) = (Redis::start(), DeviceKey::random());
    let [(_old_process, old), (_new_process, new)] = servers_for_apps(&redis.url());
    let app = new.sending("dpop", &[key.dpop("POST", "/login", "")]);
    app.post("/login").naming("ann").call("declared_pair a0 r0").send();
    for number in 1..=4 {
        let (release, server, other) =
            if number % 2 == 1 { (Release::This, &new, &old) } else { (Release::Last, &old, &new) };
        let (traded, access) = (format!("r{}", number - 1), format!("a{number}"));
        assert_eq!(refresh(server, release, &traded, number).token_seen(), traded);
        assert_eq!([other.verdict_on(&access), server.verdict_on(&access)], [Passes; 2]);
        assert!(!moves(&new.at(network(number)), &access, &key, "other.example"));
        assert!(moves(&other.at(network(number)), &access, &key, "api.example"));
    }

    // Nobody has moved with `r0`, so only its declaration makes its return show a copy.
    std::thread::sleep(Duration::from_millis(2100));
    refresh(&new, Release::This, "r0", 9);
    assert_eq!([old.verdict_on("a4"), new.verdict_on("a4")], [Anonymous; 2]);
}

#[test]
#[ignore = "needs redis-server, and the last release"]
fn an_app_moves_by_refreshing_on_both_in_turn_and_its_access_token_moves_nothing() {
    let redis = Redis::start();
    let [(_old_process, old), (_new_process, new)] = servers_for_apps(&redis.url());
    new.copy().post("/login").call("issue_for a0 900").call("issue_refresh r0 86400").send();
    for number in 1..=4 {
        let (release, server) =
            if number % 2 == 1 { (Release::Last, &old) } else { (Release::This, &new) };
        let (traded, access) = (format!("r{}", number - 1), format!("a{number}"));
        assert_eq!(refresh(&server.at(network(number)), release, &traded, number).status, 200);
        assert_eq!([&old, &new].map(|it| it.at(network(number)).verdict_on(&access)), [Passes; 2]);
        assert_eq!(refresh(&new.at(FAR), Release::This, &access, 9).status / 100, 4, "{access}");
    }
}

#[test]
#[ignore = "needs redis-server, and the last release"]
fn a_key_that_the_last_release_has_stored_moves_with_a_proof_for_any_host() {
    let redis = Redis::start();
    let [(_old_process, old), (_new_process, new)] = servers_for_apps(&redis.url());
    let [first, second] = [(); 2].map(|()| DeviceKey::random());
    // The second login replaces the key, and leaves the first one's host in the record.
    for (server, key, order) in [(&new, &first, "pair a0 r0"), (&old, &second, "pair a1 r1")] {
        let app = server.sending("dpop", &[key.dpop("POST", "/login", "")]);
        app.post("/login").bearing("a0").naming("ann").call(order).send();
    }
    assert!(!moves(&new.at(FAR), "a1", &first, "api.example"));
    assert!(moves(&new.at(FAR), "a1", &second, "other.example"));
}

#[test]
#[ignore = "needs the last release"]
fn a_later_carrier_excuses_no_session_of_the_last_release_that_this_one_has_served() {
    let folder = tempfile::TempDir::new().unwrap();
    let store = file(&folder.path().join("sessions"));
    let without_carrier =
        |release| launch(command(release, &store).env_remove("SESSION_GUARD_TOKEN_HEADERS"));
    let owner = without_carrier(Release::Last).1.copy().logged_in("a");
    assert_eq!(owner.visiting(without_carrier(Release::This).1.endpoint()).verdict(), Passes);
    let (_process, stranger) = launch(&mut command(Release::This, &store));
    assert_eq!(stranger.verdict_on("a"), Foreign);
    assert_eq!(owner.visiting(stranger.endpoint()).verdict(), Passes);
}
