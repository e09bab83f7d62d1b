//! A thief logs in to their own account, with what they have stolen beside the password.

use session_guard_tests::Verdict::Passes;
use session_guard_tests::{FAR, HOME, Site, suite};

use super::{logged_in, trades, works};

const PREFETCH: &str = "prefetch;anonymous-client-ip";

suite!(
    memory:
    fn a_thiefs_own_login_keeps_none_of_the_victims_tokens(target: CookieTarget) {
        for purpose in ["", PREFETCH] {
            for orders in [&["pair a2 r2"][..], &[]] {
                let site = logged_in(target);
                assert!(trades(&site, FAR, 0, 1));
                let thief = site.browser(FAR).sending("sec-purpose", &[purpose]);
                let login = thief.post("/login").bearing("a1").naming("eve");
                orders.iter().fold(login, |login, order| login.call(order)).send();
                assert_ne!(thief.verdict_on("a1"), Passes);
                assert_ne!(thief.verdict_on("r1"), Passes);
                assert_eq!(works(&site, FAR, 2), !orders.is_empty());
            }
        }
    }

    fn another_users_login_keeps_no_linked_cookie_in_any_carrier(target: CookieTarget) {
        for (name, sets_id) in [("remember", true), ("remember", false), ("id", false)] {
            let site = Site::with(target, |builder| builder.linked_cookies(["remember"]));
            let owner = site.browser(HOME);
            owner.post("/login").naming("ann").issue("a").set_cookie("remember=m; Path=/").send();
            let thief = owner.with_cookie(name, "m");
            let login = thief.post("/login").naming("eve");
            if sets_id { login.issue("e") } else { login }.send();
            assert_ne!(thief.without("remember").with_id("m").verdict(), Passes, "{name} {sets_id}");
        }
    }

    fn another_users_login_keeps_the_session_cookie_that_it_leaves_alone(target: CookieTarget) {
        let site = Site::new(target);
        let browser = site.browser(HOME).logged_in_as("ann", "a");
        browser.post("/login").naming("bob").send();
        assert_eq!(browser.verdict(), Passes);
    }

    fn a_prefetch_proxy_names_nobody_and_a_post_is_never_one(target: CookieTarget) {
        let site = Site::new(target);
        let proxy = site.browser(FAR).sending("sec-purpose", &[PREFETCH]);
        proxy.get("/callback").naming("ann").issue("a").send();
        assert!(proxy.cookie_names().is_empty());
        assert!(site.browser(HOME).call("sessions_of ann").listed().is_empty());
        assert_eq!(proxy.logged_in_as("ann", "b").verdict(), Passes);
    }
);
