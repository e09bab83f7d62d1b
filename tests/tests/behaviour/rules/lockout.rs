//! Rule 5: a refused browser can always start again.

use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::{AWAY, HOME, PROOF, Site, suite};

use super::{GUARDED, IN_FLIGHT_SECONDS};

suite!(
    fn a_refusal_empties_the_jar_of_session_and_proof_alone(target: CookieTarget) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a").with_cookie("theme", "dark");
        for route in GUARDED {
            let moved = owner.at(AWAY);
            assert_eq!(moved.post(route).send().verdict(), Foreign);
            assert_eq!(moved.cookies(), [owner.cookie("theme")], "{route}");
            assert_eq!(moved.verdict(), Anonymous);
        }
    }

    fn a_refusal_expires_the_cookies_in_the_scope_they_were_issued_with(target: CookieTarget) {
        for scope in [
            "Path=/shop",
            "path=/shop/",
            "Path=/; Domain=bank.test",
            "DOMAIN=.bank.test; Path=/elsewhere; Path=/shop",
            // Without a usable Path, a cookie belongs to the directory of the URL that set it.
            "HttpOnly",
            "Path=relative",
        ] {
            let site = Site::new(target);
            let owner = site.browser(HOME);
            owner.post("/shop/login").set_cookie(format!("id=a; {scope}")).send();
            let moved = owner.at(AWAY);
            assert_eq!(moved.get("/shop/aisle/account").send().verdict(), Foreign);
            assert_eq!(moved.cookies(), [], "{scope}");
        }
    }

    fn each_session_is_expired_in_its_own_scope(target: CookieTarget) {
        let site = Site::new(target);
        let owners = ["id=a; Path=/", "id=b; Path=/shop; Domain=bank.test"].map(|line| {
            let owner = site.browser(HOME);
            owner.get("/open").set_cookie(line).send();
            owner
        });
        for moved in owners.map(|owner| owner.at(AWAY)) {
            let page = moved.get("/shop/account").header("accept", "text/html").send();
            assert_eq!(page.status, if site.server.has_login_routes { 200 } else { 403 });
            assert_eq!(moved.cookies(), []);
        }
    }

    /// Browsers ignore a deletion that lacks `Secure` for a prefixed name, or `Partitioned`.
    fn a_prefixed_or_partitioned_cookie_is_expired_in_a_form_browsers_accept(target: Target) {
        let site = Site::with(target, |guard| guard.cookie("__Host-id"));
        let owner = site.browser(HOME);
        owner.post("/login").set_cookie("__Host-id=a; Path=/; Secure; Partitioned").send();
        let refusal = owner.at(AWAY).get("/account").send();
        assert_eq!(refusal.cookies.len(), 2, "{refusal:?}");
        for cookie in &refusal.cookies {
            assert!(cookie.is_expired());
            assert_eq!(cookie.attribute("path"), Some("/"));
            assert_eq!(cookie.attribute("domain"), None);
            assert_eq!(cookie.attribute("secure"), Some(""));
            assert_eq!(cookie.attribute("partitioned"), Some(""));
        }
    }

    fn an_owner_who_moved_can_log_in_with_the_stale_cookies(target: Target) {
        let site = Site::new(target);
        let moved = site.browser(HOME).logged_in("a").at(AWAY);
        assert_eq!(moved.get("/public").send().verdict(), site.lenient_verdict());
        assert_eq!(moved.issued("b").logged_in("c").verdict(), Passes);
    }

    fn a_browser_that_lost_its_proof_is_cleared_and_can_log_in(target: CookieTarget) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a").without(PROOF);
        let eager = owner.copy();
        assert_eq!(eager.post("/login").issue("b").send().verdict(), site.lenient_verdict());
        assert_eq!(eager.verdict(), site.unless_rocket(Passes, Anonymous));
        site.pass_seconds(IN_FLIGHT_SECONDS + 1);
        assert_eq!(owner.get("/account").send().verdict(), Foreign);
        assert_eq!(owner.cookies(), []);
        assert_eq!(owner.logged_in("c").verdict(), Passes);
    }

    fn a_stale_proof_does_not_spoil_a_new_session(target: Target) {
        let site = Site::new(target);
        let visitor = site.browser(HOME).logged_in("a").without("id").issued("b");
        assert_eq!(visitor.verdict(), Passes);
    }
);
