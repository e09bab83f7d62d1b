//! What report mode adopts and sums up, and the warnings of a roll-out.

use session_guard::Mode;
use session_guard_tests::Verdict::{Foreign, Passes};
use session_guard_tests::targets::axum::layered;
use session_guard_tests::{AWAY, DeviceKey, FAR, HOME, Site};

fn reporting() -> Site {
    Site::with(layered, |it| it.mode(Mode::Report).token_headers(["authorization"]))
}

/// The next request writes it.
fn summary_after(site: &Site, seconds: u64) -> String {
    site.pass_seconds(seconds);
    site.browser(HOME).get("/open").send();
    let logs = site.server.logs.take();
    logs.lines()
        .find(|it| it.contains("report mode, the last"))
        .unwrap_or_else(|| panic!("{logs}"))
        .into()
}

#[test]
fn the_summary_counts_sessions_and_says_when_adoptions_never_stop() {
    let site = reporting();
    let owners = ["a", "b", "c"].map(|id| site.browser(HOME).logged_in(id));
    for _ in 0..5 {
        owners[0].at(FAR).get("/account").send();
        owners[1].post("/transfer").header("sec-fetch-site", "cross-site").send();
        site.browser(HOME).with_id("older").get("/account").send();
    }
    let first = summary_after(&site, 60);
    for part in [
        "seen: 4.",
        "log out: 1 (other_network 1).",
        "request of: 1 (cross_site 1).",
        "adopted: 1 (cookie 1).",
    ] {
        assert!(first.contains(part), "{first}");
    }
    let hours = [(1, 20), (2, 20), (3, 5)].map(|(hour, count)| {
        for it in 0..count {
            site.browser(HOME).get("/account").bearing(&format!("t{hour}.{it}")).send();
        }
        summary_after(&site, 3600)
    });
    assert!(hours[1].contains("adopted: 20 (token_headers 20)"), "{hours:?}");
    assert_eq!(hours.map(|it| it.contains("`#[on_issue]`")), [false, true, false]);
}

#[test]
fn the_summary_counts_adopted_sessions_that_move_and_clients_that_have_none() {
    let site = Site::with(layered, |it| it.mode(Mode::Report).login_routes("POST /login"));
    for address in [HOME, AWAY, FAR, FAR] {
        site.browser(address).with_id("older").get("/account").send();
        site.browser(address).post("/transfer").header("sec-fetch-site", "cross-site").send();
    }
    let summary = summary_after(&site, 60);
    assert!(summary.contains("log out: 1 (no_login_seen 1)."), "{summary}");
    assert!(summary.contains("request of: 3 (cross_site 3)."), "{summary}");
}

#[test]
fn it_adopts_an_id_beside_a_new_one_and_a_token_on_each_machine() {
    let site = reporting();
    site.browser(HOME).post("/transfer").bearing("refresh").call("issue access").send();
    for machine in [HOME, AWAY] {
        site.browser(machine).get("/account").bearing("permanent").send();
    }
    let enforcing =
        Site::with(layered, |it| it.map(site.map.clone()).token_headers(["authorization"]));
    assert_eq!(["refresh", "access"].map(|it| enforcing.browser(HOME).verdict_on(it)), [Passes; 2]);
    assert_eq!(
        [HOME, AWAY, FAR].map(|it| enforcing.browser(it).verdict_on("permanent")),
        [Passes, Passes, Foreign]
    );
}

#[test]
fn it_adopts_a_token_in_each_header() {
    let headers = ["x-access", "authorization"];
    let site = Site::with(layered, |it| it.mode(Mode::Report).token_headers(headers));
    let send = |site: &Site, access: &str, refresh: &str| {
        site.browser(HOME).get("/account").header("x-access", access).bearing(refresh).send()
    };
    site.browser(HOME).post("/login").call("issue issued").send();
    let pairs = [("a0", "r0"), ("issued", "r1")];
    for (access, refresh) in pairs {
        send(&site, access, refresh);
    }
    let enforcing = Site::with(layered, |it| it.map(site.map.clone()).token_headers(headers));
    assert_eq!(
        pairs.map(|(access, refresh)| send(&enforcing, access, refresh).token_seen()),
        ["r0", "r1"]
    );
}

#[test]
fn a_moved_apps_new_tokens_stay_in_its_session_so_it_is_counted_again() {
    let site = reporting();
    site.browser(HOME).post("/login").naming("ann").call("pair a0 r0").send();
    site.browser(FAR).post("/transfer").bearing("r0").call("pair a1 r1").send();
    summary_after(&site, 60);
    site.browser(FAR).get("/account").bearing("a1").send();
    let summary = summary_after(&site, 120);
    assert!(summary.contains("log out: 1 (other_network 1)."), "{summary}");
    assert_eq!(site.map.len(), 1);
}

#[test]
fn an_app_that_would_have_to_refresh_does_not_count_as_safe_but_one_with_a_key_does() {
    let site = Site::with(layered, |it| {
        it.mode(Mode::Report)
            .token_headers(["authorization"])
            .refresh_routes("/transfer")
            .dpop(true)
    });
    let proof = DeviceKey::random().dpop("POST", "/login", "");
    site.browser(HOME).post("/login").naming("ann").call("declared_pair a0 r0").send();
    site.browser(HOME)
        .post("/login")
        .header("dpop", proof)
        .naming("bob")
        .call("declared_pair b0 s0")
        .send();
    for token in ["a0", "b0"] {
        site.browser(FAR).get("/account").bearing(token).send();
    }
    let summary = summary_after(&site, 60);
    for part in [
        "log out: 1 (must_refresh 1).",
        "after a move: 1.",
        "do not refresh on 401 will be logged out",
        "To find out",
    ] {
        assert!(summary.contains(part), "{summary}");
    }
}

#[test]
fn it_warns_once_of_sessions_without_a_login_and_of_a_login_that_gives_a_token() {
    let site = Site::new(layered);
    let visitor = site.browser(HOME).issued("a");
    (0..250).for_each(|_| drop(visitor.get("/account").send()));
    for _ in 0..2 {
        site.browser(HOME).post("/login").naming("ann").send();
        site.browser(HOME).get("/account").bearing("token").send();
    }
    let logs = site.server.logs.take();
    assert_eq!(
        ["no login has ever been seen", "requests carry `Authorization`"]
            .map(|it| logs.matches(it).count()),
        [1, 1]
    );
}
