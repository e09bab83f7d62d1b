//! `refresh_routes`: when a refresh moves a session, and what it may do there.

use std::time::Duration;

use session_guard_tests::{AWAY, FAR, HOME, KeyBrowser, PROOF, Site, suite};

use super::{get, log_in, logged_in, network, site_with, trades, trading, works};

suite!(
    fn an_app_stays_in_through_30_moves_with_lost_answers_and_four_refreshes_at_once(
        target: CookieTarget,
    ) {
        let (site, mut held) = (logged_in(target), 0);
        for (number, first) in (1..=30).zip((1..).step_by(10)) {
            let (here, app) = (network(number), site.browser(network(number)));
            let refusal = get(&site, here, held);
            assert_eq!(refusal.status, 401);
            assert_eq!(refusal.header("www-authenticate"), r#"Bearer error="invalid_token""#);
            assert!(trades(&site, here, held, first), "an answer that is lost");
            site.pass_seconds(60);
            let all = [1, 2, 3, 4].map(|it| trading(&app, held, first + it).start());
            assert_eq!(all.map(|it| it.receive().status), [200; 4]);
            assert!(
                (1..=4).all(|it| works(&site, here, first + it) && !works(&site, FAR, first + it))
            );
            assert!(!works(&site, here, held), "a token from before the move");
            held = first + 1 + u32::from(number % 4);
            site.pass_seconds(60);
        }
    }
);

suite!(
    memory:
    fn only_an_answer_of_2xx_with_a_new_token_moves(target: CookieTarget) {
        let site = log_in(site_with(target, |it| it.idle_timeout(Duration::from_mins(10))));
        let thief = site.browser(FAR);
        site.pass_seconds(400);
        for (status, order) in [(401, "pair a1 r1"), (303, "pair a1 r1"), (200, "pair a0 r0"), (200, "list")] {
            let request = thief.post("/transfer").bearing("a0").status(status).call(order);
            assert_eq!(request.set_cookie("id=; Max-Age=0; Path=/").send().token_seen(), "a0");
            assert!(![(FAR, 0), (FAR, 1), (HOME, 1)].iter().any(|it| works(&site, it.0, it.1)));
        }
        assert_eq!(get(&site, FAR, 0).status, 401, "the session lives");
        site.pass_seconds(400);
        assert!(!works(&site, HOME, 0), "and was not prolonged");
    }

    fn a_refresh_moves_no_visitor_no_mixed_request_and_no_copy_without_the_proof(target: CookieTarget) {
        let (site, thief) = (logged_in(target), FAR);
        site.browser(HOME).get("/public").call("pair a5 r5").send();
        assert!(!trades(&site, thief, 5, 6));

        site.browser(thief).post("/login").call("pair a7 r7").send();
        let mixed = trading(&site.browser(thief), 7, 8).header("x-refresh", "r0").send();
        assert_eq!(mixed.status, 401);

        let owner = site.browser(HOME);
        owner.post("/login").call("pair a9 r9").send();
        owner.get("/account").bearing("a9").send();
        assert!(!trades(&site, thief, 9, 10));
        assert_eq!(trading(&owner.at(AWAY), 9, 10).send().token_seen(), "r9");
    }

    fn a_limited_network_is_not_enough_for_strict_or_fresh_until_a_login_names_its_user(target: CookieTarget) {
        let site = logged_in(target);
        assert!(trades(&site, FAR, 0, 1));
        let statuses = |token: &str| {
            ["/contact", "/payee", "/password"].map(|it| site.browser(FAR).post(it).bearing(token).send().status)
        };
        assert_eq!(statuses("a1"), [200, 403, 403]);
        site.browser(FAR).post("/login").bearing("a1").call("pair a2 r2").send();
        assert_eq!((statuses("a2"), works(&site, HOME, 1)), ([200, 403, 403], false));
        site.browser(FAR).post("/login").bearing("a2").naming("ann").call("pair a3 r3").send();
        assert_eq!((statuses("a3"), works(&site, HOME, 3)), ([200; 3], false));
    }

    fn the_last_eight_limited_networks_stay_and_never_displace_the_logins(target: CookieTarget) {
        let site = logged_in(target);
        assert!((1..=9).all(|it| trades(&site, network(it), u32::from(it) - 1, it.into())));
        assert_eq!([HOME, network(1), network(2)].map(|it| works(&site, it, 9)), [true, false, true]);
        let listed = site.browser(HOME).post("/contact").bearing("a9").call("list").send().listed();
        assert_eq!(listed[0]["moved_to"], "127.0.3.9");
    }

    fn a_refresh_token_that_never_changes_goes_on_working(target: CookieTarget) {
        let site = site_with(target, |builder| builder);
        site.browser(HOME).post("/login").call("issue r0").call("issue a0").send();
        for number in 1..=40 {
            let (here, order) = (network(number / 3), format!("issue a{number}"));
            site.browser(here).post("/transfer").bearing("r0").call(&order).send();
            assert!(works(&site, here, number.into()));
            site.pass_seconds(900);
        }
    }

    fn a_browser_keeps_its_refresh_cookie_and_moves_with_it(target: CookieTarget) {
        let site = site_with(target, |builder| builder.linked_cookies(["refresh"]));
        let home = site.browser(HOME);
        home.post("/login").call("issue a0").set_cookie("refresh=r0; Path=/").send();
        let moved = home.at(FAR);
        assert_eq!(moved.get("/account").bearing("a0").send().status, 401);
        if !site.server.is_rocket {
            moved.get("/open").header("accept", "text/html").send();
        }
        assert_eq!(moved.cookie_names(), [PROOF, "refresh"]);
        moved.post("/transfer").call("issue a1").set_cookie("refresh=r1; Path=/").send();
        assert_eq!(moved.get("/account").bearing("a1").send().token_seen(), "a1");
    }

    fn the_refresh_cookie_that_a_page_leaves_keeps_none_of_its_scripts_out(target: CookieTarget) {
        let site = site_with(target, |builder| builder.linked_cookies(["refresh"]));
        let home = site.browser(HOME);
        home.post("/login").issue("a").set_cookie("refresh=r0; Path=/").send();
        let moved = home.at(FAR).without("id");
        let script = moved.fetching().get("/account").send();
        assert_eq!(script.status, site.unless_rocket(200, 403));
        assert!(!script.header("x-saw").contains("r0"));
        for path in ["/logout", "/payee"] {
            assert_eq!(home.at(FAR).without("id").fetching().get(path).send().status, 403);
        }
        let others = [home.at(FAR).fetching().get("/account").send(), moved.copy().get("/account").send()];
        assert_eq!(others.map(|it| it.status), [403; 2]);
    }

    fn a_logout_handler_under_the_pattern_is_refused_on_a_new_network(target: CookieTarget) {
        let site = log_in(site_with(target, |builder| builder.refresh_routes("POST /*")));
        assert_eq!(site.browser(FAR).post("/logout").bearing("a0").send().status / 100, 4);
        assert!(works(&site, HOME, 0));
        site.browser(HOME).post("/logout").bearing("a0").send();
        assert!(!works(&site, HOME, 0));
    }

    fn a_login_handler_under_the_pattern_binds_no_foreign_id_in_another_form(target: CookieTarget) {
        let site = log_in(site_with(target, |builder| builder.refresh_routes("POST /*")));
        let thief = site.browser(FAR);
        // Where a pattern names the login too, the gate withholds the token.
        let is_withheld = thief.copy().post("/login").bearing("r0").call("pair a1 r0").send().token_seen().is_empty();
        assert_eq!(works(&site, FAR, 1), is_withheld);
        thief.post("/login").bearing("a0").issue("nameless").send();
        assert_eq!(!thief.cookie_names().is_empty(), is_withheld);
    }

    fn a_front_end_on_another_site_is_told_to_refresh_and_can_log_out_late(target: CookieTarget) {
        let site = site_with(target, |builder| builder.logout_routes("/logout"));
        site.browser(HOME).post("/login").call("issue_for a0 60").call("issue a1").send();
        let post = |from, path, token| {
            let request = site.browser(from).sending("sec-fetch-site", &["cross-site"]);
            request.post(path).bearing(token).send().status
        };
        assert_eq!([post(FAR, "/payee", "a0"), post(FAR, "/login", "a0")], [401, 403]);
        site.pass_seconds(61);
        assert_eq!(post(HOME, "/payee", "a0"), 403);
        post(HOME, "/logout", "a0");
        assert!(!works(&site, HOME, 1));
    }

    fn a_login_that_names_its_user_forgets_the_limited_networks(target: CookieTarget) {
        let site = logged_in(target);
        assert!(trades(&site, FAR, 0, 1));
        site.browser(HOME).post("/login").bearing("a1").naming("ann").call("pair a2 r2").send();
        assert_eq!([HOME, FAR].map(|it| works(&site, it, 2)), [true, false]);
    }

    fn a_session_with_a_browser_key_does_not_move_by_refreshing(target: CookieTarget) {
        let site = site_with(target, |builder| builder.browser_key(true));
        let owner = KeyBrowser::new(&site.browser(HOME));
        owner.browser.post("/login").naming("ann").call("pair a0 r0").send();
        assert_eq!(owner.register("").status, 204);
        assert_eq!(trading(&owner.browser.fetching().at(FAR), 0, 1).send().status, 401);
    }

    fn nor_does_one_whose_key_is_registered_while_the_refresh_runs(target: CookieTarget) {
        let site = site_with(target, |builder| builder.browser_key(true));
        let owner = KeyBrowser::new(&site.browser(HOME));
        owner.browser.post("/login").naming("ann").call("pair a0 r0").send();
        let thief = owner.browser.fetching().at(FAR);
        let refresh = trading(&thief, 0, 1).hold();
        assert_eq!(owner.register("").status, 204);
        assert_eq!(refresh.finish().status, 200);
        assert_eq!(thief.get("/account").bearing("a1").send().token_seen(), "");
    }

    fn oauth_errors_changes_only_the_refusal_of_a_foreign_token(target: CookieTarget) {
        let site = Site::with(target, |it| it.token_headers(["authorization"]).oauth_errors(true));
        let (site, owner) = (&site, site.browser(HOME).logged_in("a"));
        site.browser(HOME).post("/login").call("issue a0").send();
        let refusal = get(site, FAR, 0);
        assert_eq!((refusal.status, &*refusal.error()), (401, "invalid_token"));
        assert_eq!(owner.at(FAR).get("/account").send().status, 403);
        assert_eq!(site.browser(HOME).post("/password").bearing("a0").send().status, 403);
    }
);
