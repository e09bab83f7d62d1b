//! Rules 1 and 5 for requests that nobody is watching.

use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::targets::{axum, rocket};
use session_guard_tests::{AWAY, HOME, Site, suite};

use super::IN_FLIGHT_SECONDS;

suite!(
    fn a_stray_fetch_is_refused_and_costs_no_cookie(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        let prefetch =
            owner.sending("sec-fetch-mode", &["navigate"]).sending("sec-purpose", &["prefetch"]);
        for stray in [owner.fetching(), prefetch, owner.sending("sec-websocket-version", &["13"])] {
            let stray = stray.at(AWAY);
            assert_eq!(stray.get("/account").send().verdict(), Foreign);
            assert_eq!(stray.at(HOME).verdict(), site.unless_rocket(Passes, Anonymous));
        }
    }

    fn a_navigation_still_clears_a_foreign_id(target: CookieTarget) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        let firefox_behind_a_worker = (owner.sending("sec-fetch-mode", &["same-origin"]))
            .sending("upgrade-insecure-requests", &["1"]);
        for browser in [owner.sending("sec-fetch-mode", &["navigate"]), firefox_behind_a_worker] {
            let moved = browser.at(AWAY);
            assert_eq!(
                (moved.get("/account").send().verdict(), moved.cookies()),
                (Foreign, vec![])
            );
        }
    }

    fn a_script_that_has_moved_can_log_in_again(target: Target) {
        let site = Site::new(target);
        let moved = site.browser(HOME).logged_in("a").at(AWAY).fetching();
        moved.get("/account").send();
        assert_eq!(moved.logged_in("b").verdict(), Passes);
    }

    fn a_prefetch_proxy_gets_no_id_and_an_ordinary_prefetch_does(target: Target) {
        let site = Site::new(target);
        for (purpose, id, verdict) in
            [("prefetch;anonymous-client-ip", "a", Anonymous), ("prefetch", "b", Passes)]
        {
            let proxy = site.browser(AWAY);
            let request = proxy.get("/public").header("sec-purpose", purpose);
            request.issue(id).set_cookie("theme=dark").send();
            assert_eq!(proxy.cookies().len(), 1 + usize::from(verdict == Passes));
            assert_eq!(proxy.with_id(id).verdict(), verdict);
        }
    }
);

#[test]
fn a_stray_fetch_gets_no_visitors_id_until_the_move_has_lasted() {
    let site = Site::new(axum::layered);
    let owner = site.browser(HOME).logged_in("a");
    let stray = owner.at(AWAY).fetching();
    for _ in 0..3 {
        assert_eq!(stray.get("/public").issue("visitor").send().cookies, []);
        site.pass_seconds(IN_FLIGHT_SECONDS);
        assert_eq!(owner.verdict(), Passes);
    }
    stray.get("/account").send();
    for pause in [IN_FLIGHT_SECONDS, 3600] {
        site.pass_seconds(pause);
        let reply = stray.get("/public").answer("clear-site-data", "\"*\"").send();
        assert_eq!(reply.header("clear-site-data"), "\"cache\", \"storage\"");
    }
    site.pass_seconds(IN_FLIGHT_SECONDS);
    assert_eq!(stray.issued("visitor").get("/account").send().ids_seen(), ["visitor"]);
}

#[test]
fn on_rocket_a_prefetch_proxy_costs_no_cookie_either() {
    let site = Site::new(rocket::woven);
    let proxy = site.browser(HOME).logged_in("a").at(AWAY);
    let reply = proxy.get("/public").header("sec-purpose", "prefetch; anonymous-client-ip").send();
    assert_eq!((reply.verdict(), reply.cookies), (Foreign, vec![]));
}
