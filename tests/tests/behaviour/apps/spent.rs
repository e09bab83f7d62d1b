//! What a stolen refresh token can do, and for how long.

use session_guard_tests::Verdict::Passes;
use session_guard_tests::{AWAY, Browser, FAR, HOME, Site, Target, suite};

use super::{logged_in, network, site_with, trades, trading, works};

const DELETION: &str = "refresh=; Path=/; Max-Age=0";

/// Its owner has logged in at home, and has the cookie `refresh=r0`.
fn with_cookies(target: Target) -> (Site, Browser) {
    let site = site_with(target, |builder| builder.linked_cookies(["refresh", "remember"]));
    let owner = site.browser(HOME);
    owner.post("/login").issue("a").set_cookie(setting("r0")).send();
    (site, owner)
}

fn setting(value: &str) -> String {
    format!("refresh={value}; Path=/; Max-Age=604800")
}

fn refresh(browser: &Browser, value: &str) {
    browser.post("/transfer").set_cookie(setting(value)).send();
}

fn assert_the_owners_refresh_ends(thief: &Browser, owner: &Browser, site: &Site) {
    site.pass_seconds(31);
    assert_eq!(thief.without("refresh").verdict(), Passes);
    refresh(owner, "own");
    assert_ne!(thief.without("refresh").verdict(), Passes);
}

suite!(
    memory:
    fn a_token_is_spent_a_while_after_its_answer_is_first_used(target: CookieTarget) {
        let site = logged_in(target);
        assert!(trades(&site, HOME, 0, 1) && works(&site, HOME, 1));
        site.pass_seconds(31);
        assert!(!trades(&site, FAR, 0, 2));
        assert!(works(&site, HOME, 1) && trades(&site, HOME, 0, 3), "at home the application decides");
    }

    fn the_owners_next_refresh_ends_a_thief_who_never_stops_refreshing_and_moving(target: CookieTarget) {
        let site = logged_in(target);
        for number in 1..=80_u8 {
            assert!(trades(&site, network(number / 2), u32::from(number) - 1, number.into()));
        }
        assert!(works(&site, network(40), 80));
        site.pass_seconds(31);
        assert!(!trades(&site, AWAY, 0, 100));
        assert!(!works(&site, network(40), 80) && !works(&site, HOME, 0));
    }

    fn a_thief_gains_nothing_by_putting_an_answer_aside(target: CookieTarget) {
        for (first, second) in [(FAR, HOME), (HOME, FAR)] {
            let site = logged_in(target);
            assert!(trades(&site, first, 0, 1));
            site.pass_seconds(900);
            assert!(trades(&site, second, 0, 2) && works(&site, second, 2));
            assert!(!works(&site, first, 1) && !trades(&site, first, 1, 3));
            assert!(!works(&site, second, 2));
        }
    }

    fn an_old_access_token_beside_the_refresh_token_is_never_taken_for_spent(target: CookieTarget) {
        let site = logged_in(target);
        for number in 1..=3_u8 {
            let (app, old) = (site.browser(network(number)), format!("r{}", number - 1));
            let request = app.post("/transfer").bearing("a0").header("x-refresh", old);
            request.call(&format!("pair a{number} r{number}")).send();
            assert!(works(&site, network(number), number.into()));
            site.pass_seconds(900);
        }
    }

    fn an_access_token_in_another_carrier_does_not_save_the_refresh_token_from_being_spent(target: CookieTarget) {
        let site = site_with(target, |builder| builder);
        let (thief, owner) = (site.browser(FAR), site.browser(HOME));
        owner.copy().post("/login").call("issue_for a0 900").call("issue_for r0 90000").send();
        let request = thief.post("/transfer").bearing("r0").header("x-refresh", "a0");
        request.call("issue_for a1 900").call("issue_for r1 90000").send();
        assert!(works(&site, FAR, 1));
        site.pass_seconds(31);
        assert!(!trades(&site, HOME, 0, 2) && !works(&site, FAR, 1));
    }

    fn nor_is_one_in_another_header_where_the_tokens_have_their_lives(target: CookieTarget) {
        let site = site_with(target, |builder| builder.token_headers(["x-access", "x-refresh", "authorization"]));
        site.browser(HOME).post("/login").call("issue_for a0 900").call("issue_for r0 90000").send();
        for new in 1..=3_u8 {
            let app = site.browser(network(new)).sending("x-access", &["a0"]);
            let request = app.post("/transfer").bearing(&format!("r{}", new - 1));
            request.call(&format!("issue_for a{new} 900")).call(&format!("issue_for r{new} 90000")).send();
            assert!(works(&site, network(new), new.into()));
            site.pass_seconds(60);
        }
    }

    fn a_later_access_token_does_not_bring_a_spent_token_back(target: CookieTarget) {
        let site = logged_in(target);
        assert!(trades(&site, HOME, 0, 1) && works(&site, HOME, 1));
        site.pass_seconds(31);
        assert_eq!(trading(&site.browser(FAR), 0, 2).header("x-refresh", "a1").send().status, 401);
    }

    fn a_copy_of_the_cookies_is_out_once_the_owner_refreshes_whatever_it_does_with_its_answers(target: CookieTarget) {
        for (trades, keeps_the_last) in [(1, false), (2, false), (2, true), (40, false)] {
            let (site, owner) = with_cookies(target);
            let mut thief = owner.at(FAR);
            for number in 1..=trades {
                let copy = owner.at(FAR);
                refresh(&copy, &format!("t{number}"));
                thief = if keeps_the_last { copy } else { thief };
                site.pass_seconds(if number == 1 { 5 } else { 0 });
            }
            assert_the_owners_refresh_ends(&thief, &owner, &site);
        }
    }

    fn no_deletion_of_the_cookie_hides_a_copy(target: CookieTarget) {
        let (site, owner) = with_cookies(target);
        let thief = owner.at(FAR);
        refresh(&thief, "t1");
        let stale = thief.copy();
        refresh(&thief, "t2");
        stale.post("/transfer").status(401).set_cookie(DELETION).send();
        refresh(&thief, "t3");
        assert_the_owners_refresh_ends(&thief, &owner, &site);

        let (site, owner) = with_cookies(target);
        let thief = owner.at(FAR);
        thief.post("/transfer").set_cookie(DELETION).set_cookie(setting("t1")).send();
        refresh(&thief, "t2");
        assert_the_owners_refresh_ends(&thief, &owner, &site);
    }

    fn a_deletion_elsewhere_ends_the_cookie_for_good_and_with_it_the_move(target: CookieTarget) {
        let (site, owner) = with_cookies(target);
        let moved = owner.at(FAR);
        refresh(&moved, "r1");
        moved.post("/contact").set_cookie(DELETION).send();
        assert_ne!(moved.verdict(), Passes);
        site.pass_seconds(1);
        assert!(!owner.copy().get("/account").send().header("x-saw").contains("r0"));
        assert_eq!(owner.without("refresh").verdict(), Passes);
    }

    fn no_number_of_new_values_of_the_cookie_hides_a_copy(target: CookieTarget) {
        let (site, owner) = with_cookies(target);
        let thief = owner.at(FAR);
        site.pass_seconds(400);
        (1..=40).for_each(|number| refresh(&thief, &format!("t{number}")));
        site.pass_seconds(400);
        refresh(&thief, "last");
        assert_the_owners_refresh_ends(&thief, &owner, &site);
    }

    fn a_linked_cookie_that_lasts_longer_does_not_hide_a_copy(target: CookieTarget) {
        let (site, owner) = with_cookies(target);
        owner.get("/account").set_cookie("remember=m; Path=/; Max-Age=2592000").send();
        site.pass_seconds(5);
        refresh(&owner, "r1");
        let thief = owner.at(FAR);
        refresh(&thief, "t1");
        assert_eq!(thief.verdict(), Passes);
        assert_the_owners_refresh_ends(&thief, &owner, &site);
    }

    fn a_refresh_whose_token_the_gate_never_sees_is_warned_of_once(target: CookieTarget) {
        let (site, warning) = (logged_in(target), "the gate saw no refresh token");
        assert!(trades(&site, HOME, 0, 1) && !site.server.logs.take().contains(warning));
        for order in ["pair a2 r2", "pair a3 r3"] {
            site.browser(FAR).post("/transfer").call(order).send();
        }
        assert_eq!(site.server.logs.take().matches(warning).count(), 1);
    }

    fn a_session_keeps_the_latest_8_access_tokens_and_32_refresh_tokens(target: CookieTarget) {
        let site = logged_in(target);
        (1..=40).for_each(|it| assert_eq!(trading(&site.browser(HOME), it - 1, it).send().status, 200));
        assert_eq!([32, 33].map(|it| works(&site, HOME, it)), [false, true]);
        let passes = |token| site.browser(HOME).verdict_on(token) == Passes;
        assert_eq!(["r8", "r9"].map(passes), [false, true]);
    }
);
