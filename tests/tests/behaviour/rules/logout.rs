//! Rule 8: logout is final.

use session_guard_tests::Verdict::{Anonymous, Passes};
use session_guard_tests::{AWAY, HOME, Site, suite};

const DELETION: &str = "id=; Path=/; Max-Age=0";

suite!(
    fn a_logout_below_400_ends_the_session_though_the_cookie_stays(target: Target) {
        let site = Site::new(target);
        for method in ["POST", "GET", "HEAD", "DELETE"] {
            for status in [200, 204, 303, 399] {
                let owner = site.browser(HOME).logged_in(&format!("{method}{status}"));
                owner.copy().request(method, "/logout").status(status).send();
                assert_eq!(owner.verdict(), Anonymous, "{method} {status}");
                assert_eq!(owner.at(AWAY).verdict(), Anonymous, "{method} {status}");
            }
        }
    }

    fn a_logout_that_fails_ends_nothing(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        for status in [400, 403, 500] {
            owner.post("/logout").status(status).issue(&format!("v{status}")).send();
            assert_eq!(owner.verdict(), Passes, "{status}");
        }
    }

    fn deleting_the_cookie_on_any_route_ends_the_session(target: CookieTarget) {
        for line in [
            DELETION,
            "id=a; Path=/; max-age=-1",
            "id=deleted; Path=/; Expires=Thu, 01 Jan 1970 00:00:01 GMT",
            "id=deleted; path=/; expires=Thu, 01-Jan-1970 00:00:01 GMT",
            "id=deleted; Path=/; Expires=Sunday, 06-Nov-94 08:49:37 GMT",
            "id=deleted; Path=/; Max-Age=0; Expires=Fri, 01 Jan 2100 00:00:00 GMT",
        ] {
            for (route, status) in
                [("/open", 200), ("/account", 500), ("/logout", 400), ("/login", 401)]
            {
                let site = Site::new(target);
                let owner = site.browser(HOME).logged_in("earlier").issued("a");
                let reply = owner.copy().post(route).status(status).set_cookie(line).send();
                assert!(reply.header("set-cookie").contains(line), "{reply:?}");
                for id in ["earlier", "a", "deleted"] {
                    assert_eq!(owner.with_id(id).verdict(), Anonymous, "{id}: {route} {line}");
                }
            }
        }
    }

    fn a_cookie_that_is_set_and_then_deleted_is_deleted(target: CookieTarget) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        owner.copy().get("/open").issue("b").set_cookie(DELETION).send();
        assert_eq!(owner.verdict(), Anonymous);
        assert_eq!(owner.with_id("b").verdict(), Anonymous);
    }

    fn deleting_another_cookie_ends_nothing(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        owner.get("/open").set_cookie("id2=; Max-Age=0").set_cookie("ID=; Max-Age=0").send();
        assert_eq!(owner.verdict(), Passes);
    }

    fn the_logouts_own_response_revives_nothing(target: Target) {
        for id in ["a", "new"] {
            let site = Site::new(target);
            let owner = site.browser(HOME).logged_in("a");
            owner.copy().post("/logout").issue(id).send();
            assert_eq!(owner.verdict(), Anonymous, "{id}");
            assert_eq!(owner.with_id(id).verdict(), Anonymous, "{id}");
        }
    }

    fn a_slow_parallel_response_revives_nothing(target: CookieTarget) {
        for id in ["a", "new"] {
            for slow_route in ["/open", "/account", "/login"] {
                for by_deletion in [false, true] {
                    let site = Site::new(target);
                    let owner = site.browser(HOME).logged_in("a");
                    let copy = owner.copy();
                    let slow = copy.post(slow_route).issue(id).hold();
                    if by_deletion {
                        owner.get("/open").set_cookie(DELETION).send();
                    } else {
                        owner.post("/logout").send();
                    }
                    site.pass_days(1);
                    slow.finish();
                    let case = format!("{id} from {slow_route}, by deletion: {by_deletion}");
                    assert_eq!(copy.with_id(id).verdict(), Anonymous, "{case}");
                    assert_eq!(copy.with_id("a").verdict(), Anonymous, "{case}");
                }
            }
        }
    }

    fn a_slow_logout_ends_the_values_issued_meanwhile(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        let logout = owner.post("/logout").hold();
        let copy = owner.copy().issued("b");
        logout.finish();
        assert_eq!(copy.verdict(), Anonymous);
    }

    fn a_logout_is_not_dodged_by_logging_in_with_the_same_id_meanwhile(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        let logout = owner.post("/logout").hold();
        let copy = owner.copy();
        copy.post("/login").send();
        logout.finish();
        assert_eq!(copy.verdict(), Anonymous);
    }

    fn a_slow_response_of_the_old_session_does_not_disturb_the_next(target: Target) {
        for line in ["id=late; Path=/", DELETION] {
            let site = Site::new(target);
            let owner = site.browser(HOME).logged_in("a");
            let slow = owner.get("/account").set_cookie(line).hold();
            owner.post("/logout").send();
            owner.post("/login").issue("b").send();
            slow.finish();
            assert_eq!(owner.get("/account").send().ids_seen(), ["b"], "{line}");
        }
    }

    fn a_new_login_with_the_same_value_does_not_revive_old_copies(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("user-7");
        let copy = owner.copy();
        let slow = copy.get("/account").issue("user-7").hold();
        owner.post("/logout").send();
        let owner = owner.logged_in("user-7");
        slow.finish();
        assert_eq!(owner.verdict(), Passes);
        assert_ne!(copy.verdict(), Passes);
    }

    fn a_logout_leaves_other_sessions_at_the_address_alone(target: Target) {
        let site = Site::new(target);
        let neighbour = site.browser(HOME).logged_in("a");
        site.browser(HOME).logged_in("b").post("/logout").send();
        site.browser(HOME).post("/logout").send();
        assert_eq!(neighbour.verdict(), Passes);
    }
);
