//! What the answer to a refresh does, with a declaration or without.

use std::time::Duration;

use session_guard_tests::Verdict::Passes;
use session_guard_tests::targets::axum::layered;
use session_guard_tests::{AWAY, FAR, HOME, Held, PROXY, Site, suite};

use super::{DECLARED, GUESSED, Pairs, has_ended, has_moved, is_seen, site_with, trades, works};

/// `held` trades `r0` for the pair 9.
fn assert_comes_too_late(site: &Site, pairs: Pairs, held: Held) {
    assert!(pairs.trades(site, HOME, 0, 1) && works(site, HOME, 1));
    site.pass_seconds(31);
    assert_eq!(held.finish().status / 100, 4, "{pairs:?}");
    assert!(!works(site, FAR, 9) && !works(site, HOME, 9) && !has_moved(site), "{pairs:?}");
    assert!(pairs.trades(site, HOME, 1, 2) && works(site, HOME, 2), "{pairs:?}");
}

suite!(
    fn a_slow_refresh_whose_token_is_spent_meanwhile_moves_and_binds_nothing(target: CookieTarget) {
        for pairs in [GUESSED, DECLARED] {
            let site = pairs.logged_in(target);
            assert_comes_too_late(&site, pairs, pairs.trading(&site.browser(FAR), 0, 9).hold());
        }
    }

    fn the_first_use_of_an_answer_counts_against_the_idle_timeout(target: CookieTarget) {
        for pairs in [GUESSED, DECLARED] {
            let site =
                pairs.log_in(site_with(target, |it| it.idle_timeout(Duration::from_mins(10))));
            assert!(pairs.trades(&site, HOME, 0, 1));
            for (seconds, lives) in [(400, true), (400, true), (700, false)] {
                site.pass_seconds(seconds);
                assert_eq!(works(&site, HOME, 1), lives, "{pairs:?}");
            }
        }
    }
);

#[test]
fn a_thief_gains_nothing_by_holding_the_body_back_until_the_owner_has_refreshed() {
    for pairs in [GUESSED, DECLARED] {
        for from in [FAR, HOME] {
            let site = pairs.logged_in(layered);
            let held = pairs.trading(&site.browser(from), 0, 9).hold_body("late");
            assert_comes_too_late(&site, pairs, held);
        }
    }
}

suite!(
    memory:
    fn a_slow_refresh_that_ends_within_the_grace_moves(target: CookieTarget) {
        for pairs in [GUESSED, DECLARED] {
            let site = pairs.logged_in(target);
            let held = pairs.trading(&site.browser(FAR), 0, 2).hold();
            assert!(pairs.trades(&site, HOME, 0, 1) && works(&site, HOME, 1));
            site.pass_seconds(20);
            assert!(is_seen(&held.finish()) && works(&site, FAR, 2), "{pairs:?}");
        }
    }

    fn a_trade_from_another_address_counts_as_a_move_although_that_address_passes(target: CookieTarget) {
        let site = GUESSED.log_in(site_with(target, |builder| builder.ipv4_prefix(24)));
        // Having the token issued again does not make it the thief's own.
        site.browser(AWAY).post("/contact").bearing("a0").call("pair a0 r0").send();
        assert!(trades(&site, AWAY, 0, 1) && works(&site, AWAY, 1));
        site.pass_seconds(31);
        assert!(!trades(&site, HOME, 0, 2) && has_ended(&site));
    }

    fn what_counts_is_where_that_token_was_issued_and_not_where_the_login_was(target: CookieTarget) {
        for (trader, is_move) in [(HOME, true), (FAR, false)] {
            let site = GUESSED.logged_in(target);
            assert!(trades(&site, FAR, 0, 1) && works(&site, FAR, 1));
            assert!(trades(&site, trader, 1, 2) && works(&site, trader, 2));
            site.pass_seconds(31);
            trades(&site, FAR, 1, 3);
            assert_eq!(has_ended(&site), is_move, "{trader}");
        }
    }

    fn in_ipv6_only_a_trade_from_another_64_counts_as_a_move(target: CookieTarget) {
        for (trader, is_move) in [("2001:db8:0:2::1", true), ("2001:db8:0:1::2", false)] {
            let site = site_with(target, |it| it.ipv6_prefix(48).trusted_proxies([PROXY]));
            let at = |address| site.browser(PROXY).sending("x-forwarded-for", &[address]);
            let owner = at("2001:db8:0:1::1");
            owner.copy().post("/login").naming("ann").call("pair a0 r0").send();
            GUESSED.trading(&at(trader), 0, 1).send();
            assert_eq!(at(trader).verdict_on("a1"), Passes);
            site.pass_seconds(31);
            GUESSED.trading(&owner, 0, 2).send();
            assert_eq!(has_ended(&site), is_move, "{trader}");
        }
    }

    fn an_answer_that_the_application_replays_passes_on_the_new_network(target: CookieTarget) {
        for pairs in [GUESSED, DECLARED] {
            for wait in [0, 60] {
                let site = pairs.logged_in(target);
                assert!(pairs.trades(&site, HOME, 0, 1), "an answer that is lost");
                site.pass_seconds(wait);
                assert!(pairs.trades(&site, FAR, 0, 1) && works(&site, FAR, 1), "{pairs:?} {wait}");
                assert_eq!((site.browser(FAR).verdict_on("r1"), works(&site, FAR, 0)), (Passes, false));
                site.pass_seconds(60);
                assert!(pairs.trades(&site, FAR, 1, 2) && works(&site, FAR, 2), "{pairs:?} {wait}");
            }
        }
    }

    fn a_replayed_answer_does_not_save_the_traded_token_from_being_spent(target: CookieTarget) {
        for pairs in [GUESSED, DECLARED] {
            let site = pairs.logged_in(target);
            assert!(pairs.trades(&site, HOME, 0, 1));
            assert!(pairs.trades(&site, FAR, 0, 1) && works(&site, FAR, 1));
            site.pass_seconds(31);
            assert!(!pairs.trades(&site, HOME, 0, 1) && has_ended(&site), "{pairs:?}");
        }
    }

    fn the_logins_access_token_passes_there_if_the_answer_gives_it_again(target: CookieTarget) {
        for order in ["issue_for r0 86400", "issue_refresh r0 86400"] {
            let site = site_with(target, |builder| builder);
            site.browser(HOME).post("/login").call("issue_for a0 900").call(order).send();
            site.browser(FAR).post("/transfer").bearing("r0").call("issue_for a0 900").send();
            assert!(works(&site, FAR, 0), "{order}");
        }
    }

    fn an_app_can_log_out_after_a_move_with_a_refresh_token_that_was_not_replaced(target: CookieTarget) {
        for order in ["issue_for r0 86400", "issue_refresh r0 86400"] {
            let site = site_with(target, |builder| builder.token_params(["token"]));
            site.browser(HOME).post("/login").naming("ann").call("issue_for a0 900").call(order).send();
            let app = site.browser(FAR);
            app.post("/transfer").bearing("r0").call("issue_for a1 900").send();
            assert!(works(&site, FAR, 1) && !works(&site, FAR, 0), "{order}");
            assert_eq!(app.post("/logout?token=r0").bearing("a1").send().status, 200, "{order}");
            assert!(has_ended(&site), "{order}");
        }
    }

    fn such_a_token_passes_there_even_if_a_linked_cookie_was_taken_for_the_traded_one(target: CookieTarget) {
        let site = site_with(target, |builder| builder.linked_cookies(["remember"]));
        let home = site.browser(HOME);
        let login = home.post("/login").naming("ann").issue("a").set_cookie("remember=m0; Path=/");
        login.call("issue_for a0 900").call("issue_for r0 86400").send();
        let app = home.at(FAR).sending("x-refresh", &["r0"]);
        app.post("/transfer").call("issue_for a1 900").send();
        assert_eq!(app.post("/logout").bearing("a1").send().status, 200);
        assert!(has_ended(&site));
    }

    fn an_answer_that_is_replayed_spends_a_token_that_was_itself_replayed(target: CookieTarget) {
        let site = DECLARED.logged_in(target);
        for (old, new) in [(0, 1), (1, 2), (0, 1), (1, 2)] {
            assert!(DECLARED.trades(&site, HOME, old, new));
        }
        assert!(works(&site, HOME, 2));
        site.pass_seconds(31);
        assert!(!DECLARED.trades(&site, HOME, 1, 3) && has_ended(&site));
    }

    fn a_refresh_token_that_was_replaced_does_not_pass_on_the_new_network(target: CookieTarget) {
        for pairs in [GUESSED, DECLARED] {
            let site = pairs.logged_in(target);
            assert!(pairs.trades(&site, FAR, 0, 1));
            assert_eq!(site.browser(FAR).get("/account").bearing("r0").send().status, 401);
        }
    }

    fn a_stale_proof_does_on_a_refresh_what_it_does_on_any_route(target: CookieTarget) {
        for pairs in [GUESSED, DECLARED] {
            for (from, ends) in [(HOME, true), (FAR, false)] {
                for path in ["/webhook", "/transfer"] {
                    let site = site_with(target, |it| it.rotate_proof(Duration::from_mins(5)));
                    let owner = site.browser(HOME);
                    owner.post("/login").naming("ann").issue("a").call(&pairs.order(0)).send();
                    pairs.trading(&owner, 0, 1).send();
                    let thief = owner.at(from);
                    for seconds in [301, 1, 31] {
                        site.pass_seconds(seconds);
                        assert_eq!(owner.get("/account").send().verdict(), Passes);
                    }
                    assert!(!is_seen(&thief.post(path).bearing("r1").call(&pairs.order(2)).send()));
                    assert_eq!(has_ended(&site), ends, "{pairs:?} {from} {path}");
                }
            }
        }
    }
);
