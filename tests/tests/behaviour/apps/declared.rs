//! Declared refresh tokens: which value moves a session, and which one an answer replaces.

use std::net::IpAddr;

use session_guard_tests::{Browser, FAR, HOME, Request, Site, Target, suite};

use super::{DECLARED, GUESSED, has_ended, has_moved, is_seen, network, site_with, works};

/// The ways to issue and declare a pair, with `#` for its number: two attributes on one function, by
/// hand, without lives, and with lives that suggest the opposite.
const WAYS: [&[&str]; 4] = [
    &["declared_pair a# r#"],
    &["issue_for a# 3600", "issue_refresh r# 86400"],
    &["issue a#", "refresh_token r#"],
    &["issue_for a# 86400", "issue_refresh r# 3600"],
];

fn issuing<'a>(request: Request<'a>, orders: &[&str], number: u32) -> Request<'a> {
    orders.iter().fold(request, |it, order| it.call(&order.replace('#', &number.to_string())))
}

fn logged_in(target: Target, orders: &[&str]) -> Site {
    let site = site_with(target, |builder| builder);
    issuing(site.browser(HOME).post("/login").naming("ann"), orders, 0).send();
    site
}

/// Whether the application saw `token`. It accepts any, and answers with the pair `new`.
fn trades(client: &Browser, token: &str, orders: &[&str], new: u32) -> bool {
    is_seen(&issuing(client.copy().post("/transfer").bearing(token), orders, new).send())
}

/// A thief at `from` holds the pair `stolen`, and the owner still holds the refresh token `old`.
#[track_caller]
fn assert_the_owners_refresh_ends(site: &Site, old: u32, from: IpAddr, stolen: u32) {
    assert!(works(site, from, stolen));
    site.pass_seconds(31);
    assert!(!DECLARED.trades(site, HOME, old, 99));
    assert!(has_ended(site) && !works(site, from, stolen));
}

suite!(
    fn the_refresh_token_moves_a_session_and_a_stolen_access_token_does_not(target: CookieTarget) {
        let site = DECLARED.logged_in(target);
        assert!(!trades(&site.browser(FAR), "a0", WAYS[0], 9) && !has_moved(&site));
        assert!(DECLARED.trades(&site, FAR, 0, 1) && works(&site, FAR, 1) && has_moved(&site));
    }
);

suite!(
    memory:
    fn every_way_of_declaring_tells_the_two_tokens_apart(target: CookieTarget) {
        for way in WAYS {
            let site = logged_in(target, way);
            assert!(!trades(&site.browser(FAR), "a0", way, 9) && !has_moved(&site), "{way:?}");
            assert!(trades(&site.browser(FAR), "r0", way, 1), "{way:?}");
            assert!(!trades(&site.browser(network(1)), "a1", way, 8), "{way:?}");
            assert_the_owners_refresh_ends(&site, 0, FAR, 1);
        }
    }

    fn each_of_two_stacked_attributes_gives_its_token_its_own_life(target: CookieTarget) {
        let site = DECLARED.logged_in(target);
        site.pass_seconds(3601);
        assert!(!works(&site, HOME, 0) && DECLARED.trades(&site, HOME, 0, 1));
    }

    fn an_old_access_token_is_never_spent_in_any_carrier(target: CookieTarget) {
        for way in WAYS {
            let site = logged_in(target, way);
            for new in 1..=3_u8 {
                let app = site.browser(network(new)).sending("x-refresh", &["a0"]);
                assert!(trades(&app, &format!("r{}", new - 1), way, new.into()), "{way:?}");
                assert!(works(&site, network(new), new.into()), "{way:?}");
                site.pass_seconds(60);
            }
        }
    }

    fn nor_is_one_that_the_application_has_accepted_for_a_new_pair(target: CookieTarget) {
        let site = DECLARED.logged_in(target);
        for new in 1..=3 {
            assert!(trades(&site.browser(HOME), "a0", WAYS[0], new) && works(&site, HOME, new));
            site.pass_seconds(60);
        }
    }

    fn no_choice_of_carriers_saves_the_refresh_token_from_being_spent(target: CookieTarget) {
        for way in WAYS {
            for (bearer, other) in [("r0", "a0"), ("a0", "r0")] {
                let site = logged_in(target, way);
                assert!(trades(&site.browser(FAR).sending("x-refresh", &[other]), bearer, way, 1));
                assert_the_owners_refresh_ends(&site, 0, FAR, 1);
            }
        }
    }

    fn a_thief_who_asks_for_fewer_tokens_than_the_owner_is_found_out(target: CookieTarget) {
        let with_id_token = ["declared_pair a# r#", "issue_for openid# 900"];
        let site = logged_in(target, &with_id_token);
        assert!(trades(&site.browser(HOME), "r0", &with_id_token, 1));
        assert!(DECLARED.trades(&site, FAR, 1, 2));
        assert_the_owners_refresh_ends(&site, 1, FAR, 2);
    }

    fn renaming_the_function_does_not_save_a_stolen_token_from_being_spent(target: CookieTarget) {
        for thief in [FAR, HOME] {
            let site = logged_in(target, &["issue a#", "refresh_token r#"]);
            assert!(trades(&site.browser(thief), "r0", &["issue a#", "renamed_refresh_token r#"], 1));
            assert_the_owners_refresh_ends(&site, 0, thief, 1);
        }
    }

    fn an_answer_without_a_refresh_token_replaces_none(target: CookieTarget) {
        let site = logged_in(target, &["issue_refresh r# 86400"]);
        for new in 1..=3_u8 {
            assert!(trades(&site.browser(network(new)), "r0", &["issue_for a# 86400"], new.into()));
            assert!(works(&site, network(new), new.into()));
            site.pass_seconds(60);
        }
    }

    fn nor_does_one_that_repeats_the_traded_token(target: CookieTarget) {
        let site = DECLARED.logged_in(target);
        for new in 1..=3_u8 {
            assert!(trades(&site.browser(network(new)), "r0", &["declared_pair a# r0"], new.into()));
            assert!(works(&site, network(new), new.into()));
            site.pass_seconds(60);
        }
    }

    fn a_token_from_before_the_declaration_moves_and_is_replaced_by_a_declared_one(target: CookieTarget) {
        let site = GUESSED.logged_in(target);
        assert!(DECLARED.trades(&site, FAR, 0, 1));
        assert_the_owners_refresh_ends(&site, 0, FAR, 1);

        let site = GUESSED.logged_in(target);
        for new in 1..=3_u8 {
            assert!(DECLARED.trades(&site, network(new), u32::from(new) - 1, new.into()));
            assert!(works(&site, network(new), new.into()));
            site.pass_seconds(60);
        }
    }

    fn a_value_without_a_kind_gets_the_guess_beside_declared_ones(target: CookieTarget) {
        let site = logged_in(target, &["issue_for a# 900", "issue_for r# 2592000"]);
        site.browser(HOME).post("/contact").bearing("a0").call(&DECLARED.order(5)).send();
        assert!(!trades(&site.browser(FAR), "a0", WAYS[0], 9) && !has_moved(&site));
        assert!(DECLARED.trades(&site, FAR, 0, 1) && works(&site, FAR, 1));
    }

    fn an_access_token_that_a_refresh_issues_by_itself_moves_nothing(target: CookieTarget) {
        let site = logged_in(target, WAYS[1]);
        assert!(trades(&site.browser(HOME), "r0", &WAYS[1][..1], 1));
        assert!(!trades(&site.browser(FAR), "a1", WAYS[1], 9) && !has_moved(&site));
    }

    fn refresh_routes_without_a_declaration_is_warned_of_once(target: CookieTarget) {
        for (pairs, warnings) in [(GUESSED, 1), (DECLARED, 0)] {
            let site = pairs.logged_in(target);
            assert!((1..=3).all(|new| pairs.trades(&site, FAR, new - 1, new)));
            let logs = site.server.logs.take();
            assert_eq!(logs.matches("no refresh token is declared").count(), warnings, "{logs}");
        }
    }
);
