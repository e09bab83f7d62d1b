//! A copy of a declared refresh token is found out, whether or not anybody has moved.

use session_guard_tests::{FAR, HOME, Site, Target, suite};

use super::{DECLARED, has_ended, network, site_with, works};

/// The owner holds `r1`, and a neighbour goes on from it this many times.
fn after_a_neighbours_refreshes(target: Target, count: u32) -> Site {
    let site = DECLARED.logged_in(target);
    assert!((0..=count).all(|old| DECLARED.trades(&site, HOME, old, old + 1)));
    assert!(works(&site, HOME, count + 1));
    site.pass_seconds(31);
    site
}

suite!(
    fn the_owners_next_refresh_ends_a_neighbour(target: CookieTarget) {
        let site = after_a_neighbours_refreshes(target, 1);
        assert!(!DECLARED.trades(&site, HOME, 1, 9));
        assert!(has_ended(&site) && !works(&site, HOME, 2));
    }

    fn an_app_stays_in_with_lost_answers_and_four_refreshes_at_once(target: CookieTarget) {
        let (site, mut held) = (DECLARED.logged_in(target), 0);
        for (number, first) in (0..24).zip((1..).step_by(10)) {
            // It begins at home, and moves in every third round.
            let here = if number < 3 { HOME } else { network(number / 3) };
            let app = site.browser(here);
            if number % 2 == 0 {
                assert!(DECLARED.trades(&site, here, held, first), "an answer that is lost");
                site.pass_seconds(60);
            }
            let all = [1, 2, 3, 4].map(|it| DECLARED.trading(&app, held, first + it).start());
            assert_eq!(all.map(|it| it.receive().status), [200; 4], "round {number}");
            assert!((1..=4).all(|it| works(&site, here, first + it)), "round {number}");
            held = first + 1 + u32::from(number % 4);
            site.pass_seconds(60);
        }
    }
);

suite!(
    memory:
    fn a_guard_that_accepts_any_address_still_finds_a_copy(target: CookieTarget) {
        let site = DECLARED.log_in(site_with(target, |builder| builder.ipv4_prefix(0)));
        for new in 1..=3_u8 {
            assert!(DECLARED.trades(&site, network(new), u32::from(new) - 1, new.into()));
            site.pass_seconds(60);
        }
        assert!(DECLARED.trades(&site, network(3), 3, 4) && works(&site, FAR, 4));
        site.pass_seconds(31);
        assert!(!DECLARED.trades(&site, network(3), 3, 9) && has_ended(&site));
    }

    fn a_token_is_spent_only_a_grace_after_its_answer_is_first_used(target: CookieTarget) {
        let site = DECLARED.logged_in(target);
        assert!(DECLARED.trades(&site, HOME, 0, 1) && works(&site, HOME, 1));
        site.pass_seconds(25);
        assert!(DECLARED.trades(&site, HOME, 0, 2) && works(&site, HOME, 1));
        site.pass_seconds(6);
        assert!(!DECLARED.trades(&site, HOME, 0, 3) && has_ended(&site));
    }

    fn a_spent_token_ends_the_session_from_anywhere_but_only_on_a_refresh_route(target: CookieTarget) {
        for from in [HOME, FAR] {
            let site = after_a_neighbours_refreshes(target, 1);
            site.browser(from).get("/account").bearing("r1").send();
            assert!(works(&site, HOME, 2));
            assert!(!DECLARED.trades(&site, from, 1, 9) && has_ended(&site));
            assert!(site.server.logs.take().contains("token_reused"));
        }
    }

    fn a_neighbour_gains_nothing_by_putting_an_answer_aside(target: CookieTarget) {
        let site = DECLARED.logged_in(target);
        assert!(DECLARED.trades(&site, HOME, 0, 1));
        site.pass_seconds(60);
        assert!(DECLARED.trades(&site, HOME, 0, 2) && works(&site, HOME, 2));
        assert!(!works(&site, HOME, 1) && has_ended(&site));
    }

    fn of_two_who_trade_one_token_at_once_the_next_refresh_of_either_spends_the_others(target: CookieTarget) {
        for thief in [HOME, FAR] {
            for [(first, own), (second, rival)] in [[(thief, 1), (HOME, 2)], [(HOME, 2), (thief, 1)]] {
                let site = DECLARED.logged_in(target);
                assert!(DECLARED.trades(&site, thief, 0, 1) && DECLARED.trades(&site, HOME, 0, 2));
                assert!(works(&site, thief, 1) && works(&site, HOME, 2));
                site.pass_seconds(60);
                assert!(DECLARED.trades(&site, first, own, 3) && works(&site, first, 3));
                site.pass_seconds(60);
                assert!(!DECLARED.trades(&site, second, rival, 4), "{thief}, r{rival}");
                assert!(has_ended(&site), "{thief}, r{rival}");
            }
        }
    }

    fn an_answer_that_is_still_on_its_way_is_not_spent_by_the_next_refresh(target: CookieTarget) {
        let site = DECLARED.logged_in(target);
        assert!(DECLARED.trades(&site, HOME, 0, 1) && DECLARED.trades(&site, HOME, 0, 2));
        assert!(DECLARED.trades(&site, HOME, 1, 3) && works(&site, HOME, 3));
        // The slow answer with `r2` arrives last, so that is the one that the app keeps.
        assert!(works(&site, HOME, 2));
        site.pass_seconds(60);
        assert!(DECLARED.trades(&site, HOME, 2, 4) && works(&site, HOME, 4));
    }

    fn a_neighbour_escapes_only_by_refreshing_over_32_times_first(target: CookieTarget) {
        for (count, escapes) in [(32, false), (33, true)] {
            let site = after_a_neighbours_refreshes(target, count);
            assert!(!DECLARED.trades(&site, HOME, 1, 99));
            assert_eq!(works(&site, HOME, count + 1), escapes, "{count}");
        }
    }
);
