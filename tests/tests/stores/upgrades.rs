//! This release beside the last one, whose real server `.ci/run` builds and names in `LAST_RELEASE`.

use std::process::Command;

use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::{Browser, Cluster, FAR, KeyBrowser, PROOF, Postgres, Process, Redis};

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
fn a_file_goes_back_to_the_last_release_unless_it_holds_something_new() {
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

    start(Release::This).1.post("/login").issue("tagged").call("tag sid").send();
    let mut refusing = Process::spawn(&mut command(Release::Last, &store));
    assert!(refusing.announced().is_none() && refusing.stderr().contains("format 3"));
    assert_whole(&start(Release::This).1, "y", &new);
}
