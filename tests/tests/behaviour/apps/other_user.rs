//! A thief logs in to their own account, with what they have stolen beside the password.

use session_guard_tests::Verdict::Passes;
use session_guard_tests::{FAR, HOME, Site, suite};

use super::{DECLARED, is_seen, logged_in, site_with, trades, works};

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

    fn two_users_who_log_in_on_one_id_at_once_both_lose_it(target: CookieTarget) {
        let site = Site::new(target);
        let victim = site.browser(HOME).issued("a");
        let planter = victim.copy();
        let planters_login = planter.post("/login").naming("eve").issue("a").hold();
        victim.post("/login").naming("ann").issue("a").send();
        planters_login.finish();
        assert_ne!(planter.verdict(), Passes);
        assert_ne!(victim.verdict(), Passes);
    }

    fn so_they_do_if_one_sends_that_id_in_a_header_beside_a_token(target: CookieTarget) {
        let site = site_with(target, |builder| builder);
        let victim = site.browser(HOME);
        victim.post("/login").naming("ann").issue("a").call("issue t0").send();
        let thief = site.browser(HOME);
        let login = thief.post("/login").bearing("t0").header("x-refresh", "a");
        let thiefs_login = login.naming("eve").issue("a").call("issue t1").hold();
        victim.post("/login").naming("ann").issue("a").call("issue t2").send();
        thiefs_login.finish();
        assert_ne!(thief.with_id("a").verdict(), Passes);
    }

    fn a_prefetch_proxy_names_nobody_and_a_post_is_never_one(target: CookieTarget) {
        let site = Site::new(target);
        let proxy = site.browser(FAR).sending("sec-purpose", &[PREFETCH]);
        proxy.get("/callback").naming("ann").issue("a").send();
        assert!(proxy.cookie_names().is_empty());
        assert!(site.browser(HOME).call("sessions_of ann").listed().is_empty());
        assert_eq!(proxy.logged_in_as("ann", "b").verdict(), Passes);
    }

    fn nor_is_a_get_with_a_passing_id(target: CookieTarget) {
        let site = Site::new(target);
        let planter = site.browser(HOME).issued("a");
        let victim = planter.sending("sec-purpose", &[PREFETCH]);
        victim.get("/callback").naming("ann").issue("b").send();
        assert_eq!(victim.verdict(), Passes);
        assert_ne!(planter.verdict(), Passes);
    }

    fn a_thiefs_own_login_opens_no_strict_route_to_the_victims_token(target: CookieTarget) {
        let site = DECLARED.logged_in(target);
        assert!(DECLARED.trades(&site, FAR, 0, 1));
        let thief = site.browser(FAR).sending("sec-purpose", &[PREFETCH]);
        thief.copy().post("/login").bearing("a1").naming("eve").call(&DECLARED.order(2)).send();
        let pays = |token| is_seen(&thief.post("/payee").bearing(token).send());
        assert_eq!([pays("a1"), pays("a2")], [false, true]);
    }

    fn signing_a_user_out_everywhere_leaves_no_cookie_that_went_through_anothers_login(target: CookieTarget) {
        let site = Site::with(target, |builder| builder.linked_cookies(["remember"]));
        let owner = site.browser(HOME);
        owner.post("/login").naming("ann").issue("a").set_cookie("remember=ann; Path=/").send();
        let thief = owner.copy().logged_in_as("eve", "e");
        site.browser(HOME).call("end_sessions_of ann");
        let reply = thief.without("id").get("/account").send();
        assert!(!reply.header("x-saw").contains("remember=ann"));
    }

    fn another_users_login_keeps_what_its_answer_issues_again(target: CookieTarget) {
        let site = site_with(target, |builder| builder);
        let owner = site.browser(HOME);
        owner.post("/login").naming("ann").call("pair a5 r5").send();
        owner.post("/login").bearing("a5").naming("bob").call("pair a5 r6").send();
        assert_eq!(["a5", "r5", "r6"].map(|it| owner.verdict_on(it) == Passes), [true, false, true]);
    }

    fn on_a_limited_network_a_login_that_names_a_new_user_keeps_not_even_the_session_cookie(target: CookieTarget) {
        for (victim, from, keeps) in [(Some("ann"), FAR, false), (None, FAR, false), (None, HOME, true)] {
            let site = site_with(target, |builder| builder);
            let owner = site.browser(HOME);
            owner.post("/login").perhaps_naming(victim).issue("a").call(&DECLARED.order(0)).send();
            let client = owner.at(from);
            DECLARED.trading(&client, 0, 1).send();
            assert_eq!(client.verdict(), Passes);
            client.post("/login").naming("eve").call(&DECLARED.order(2)).send();
            assert_eq!(client.verdict() == Passes, keeps, "{victim:?} {from}");
            assert_eq!(client.without("id").verdict_on("a2"), Passes);
        }
    }
);
