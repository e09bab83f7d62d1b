//! Rule 7, with other requests under way while the login runs.

use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::{AWAY, HOME, Site, suite};

use super::IN_FLIGHT_SECONDS;

suite!(
    fn refusing_a_request_sent_before_the_login_expires_no_cookies(target: Target) {
        let site = Site::new(target);
        for owner in [site.browser(HOME).issued("a"), site.browser(HOME).logged_in("b")] {
            // A request takes its cookies from the jar when it is made, not when it is sent.
            let overtaken = owner.get("/account");
            owner.post("/login").send();
            let refusal = overtaken.send();
            assert_eq!(refusal.verdict(), Foreign);
            assert_eq!(refusal.cookies, []);
            assert_eq!(owner.verdict(), Passes);
        }
    }

    fn a_request_sent_before_the_login_cannot_replace_or_delete_its_cookie(target: Target) {
        for line in ["id=anonymous; Path=/", "id=; Path=/; Max-Age=0"] {
            for id in ["before", "after"] {
                let site = Site::new(target);
                let owner = site.browser(HOME).issued("before");
                let overtaken = owner.get("/public").set_cookie(line);
                owner.post("/login").issue(id).send();
                let reply = overtaken.start().receive();
                if site.server.is_rocket {
                    assert_eq!(reply.status, if id == "before" { 403 } else { 307 });
                } else {
                    assert_eq!(reply.verdict(), Anonymous);
                }
                assert_eq!(owner.get("/account").send().ids_seen(), [id], "{line}");
            }
        }
    }

    fn a_poll_with_another_value_of_the_session_does_not_undo_the_login(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).issued("first");
        let login = owner.post("/login").issue("after");
        owner.get("/public").issue("second").send();
        let poll = owner.get("/public").issue("anonymous");
        login.send();
        poll.start().receive();
        assert_eq!(owner.get("/account").send().ids_seen(), ["after"]);
    }

    fn however_many_requests_crossed_the_login_none_expires_its_cookies(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).issued("before");
        let overtaken = [(); 8].map(|()| owner.get("/account"));
        owner.post("/login").issue("after").send();
        for request in overtaken {
            request.start().receive();
        }
        assert_eq!(owner.get("/account").send().ids_seen(), ["after"]);
    }

    fn a_second_click_logs_in_when_the_answer_to_the_first_was_dropped(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).issued("before");
        owner.copy().post("/login").issue("dropped").send();
        // Rocket redirects, and a browser follows.
        let mut tries = (0..4).map(|_| owner.post("/login").issue("kept").start().receive().status);
        assert_eq!(tries.find(|status| *status != 307), Some(200));
        assert_eq!(owner.get("/account").send().ids_seen(), ["kept"]);
    }

    fn only_the_same_client_counts_as_in_flight_and_not_for_long(target: CookieTarget) {
        let site = Site::new(target);
        let stale = site.browser(HOME).issued("a");
        stale.copy().post("/login").send();
        let elsewhere = stale.at(AWAY);
        elsewhere.get("/account").send();
        assert_eq!(elsewhere.cookies(), []);

        site.pass_seconds(IN_FLIGHT_SECONDS + 1);
        stale.get("/account").send();
        assert_eq!(stale.cookies(), []);
    }

    fn a_slow_response_does_not_undo_a_login(target: Target) {
        for line in ["id=late; Path=/", "id=before; Path=/", "id=; Path=/; Max-Age=0"] {
            let site = Site::new(target);
            let owner = site.browser(HOME).issued("before");
            let slow = owner.get("/account").set_cookie(line).hold();
            owner.post("/login").issue("after").send();
            site.pass_seconds(10 * IN_FLIGHT_SECONDS);
            slow.finish();
            assert_eq!(owner.get("/account").send().ids_seen(), ["after"], "{line}");
        }
    }

    fn a_planters_slow_request_earns_neither_a_value_nor_the_proof(target: Target) {
        for victims in ["planted", "new"] {
            for planters in ["planted", "late"] {
                let site = Site::new(target);
                let planter = site.browser(HOME).issued("planted");
                let line = format!("id={planters}; Path=/; Max-Age=9000");
                let slow = planter.get("/account").set_cookie(line).hold();
                let victim = planter.copy().logged_in(victims);
                assert_eq!(slow.finish().cookies, []);
                assert_ne!(planter.with_id(planters).verdict(), Passes);
                assert_eq!(victim.verdict(), Passes);
            }
        }
    }

    fn two_logins_at_once_that_issue_different_ids_both_work(target: Target) {
        let site = Site::new(target);
        let before = site.browser(HOME).issued("before");
        let (first, second) = (before.copy(), before.copy());
        let logins =
            [first.post("/login").issue("a").hold(), second.post("/login").issue("b").hold()];
        for login in logins {
            login.finish();
        }
        assert_eq!(first.get("/account").send().ids_seen(), ["a"]);
        assert_eq!(second.get("/account").send().ids_seen(), ["b"]);
        assert_eq!(before.verdict(), Anonymous);
    }

    /// The application keeps its ID, so once the victim's login has run that ID is the victim's,
    /// whichever response leaves first.
    fn a_planter_gains_nothing_by_racing_the_login(target: Target) {
        for planter_finishes_first in [false, true] {
            let site = Site::new(target);
            let planter = site.browser(HOME).issued("planted");
            let victim = planter.copy();
            let mut logins = [victim.post("/login").hold(), planter.post("/login").hold()];
            if planter_finishes_first {
                logins.reverse();
            }
            for login in logins {
                login.finish();
            }
            let verdict = planter.with_id("planted").verdict();
            assert_ne!(verdict, Passes, "planter first: {planter_finishes_first}");
            if site.server.is_rocket {
                site.pass_seconds(IN_FLIGHT_SECONDS + 1);
                assert_eq!(victim.get("/public").send().verdict(), Foreign);
            }
            assert_eq!(victim.logged_in("again").verdict(), Passes);
        }
    }
);

#[test]
fn a_second_click_that_names_the_same_user_joins_the_first_and_another_user_does_not() {
    for (user, sessions) in [("ann", ["a", "b"].as_slice()), ("eve", &["a"])] {
        let site = Site::new(session_guard_tests::targets::axum::layered);
        let before = site.browser(HOME).issued("before");
        let first = before.copy().logged_in_as("ann", "a");
        let second = before.logged_in_as(user, "b");
        assert_eq!((first.call("list").listed().len(), second.verdict()), (1, Passes));
        let passing = ["a", "b"].into_iter().filter(|id| first.with_id(id).verdict() == Passes);
        assert_eq!(passing.collect::<Vec<_>>(), sessions);
    }
}
