//! `idle_timeout` and `max_lifetime`.

use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::{AWAY, Browser, HOME, Site, Target, suite};

use super::seconds;

const DAY: u64 = 86_400;

fn with_idle_timeout(target: Target, limit: u64) -> Site {
    Site::with(target, |builder| builder.idle_timeout(seconds(limit)))
}

fn with_lifetime(target: Target, limit: u64) -> Site {
    Site::with(target, |builder| builder.max_lifetime(seconds(limit)))
}

/// Asks as a thief, which prolongs nothing.
#[track_caller]
fn assert_lives_for(site: &Site, owner: &Browser, time: u64) {
    site.pass_seconds(time - 100);
    assert_eq!(owner.at(AWAY).verdict(), Foreign);
    site.pass_seconds(102);
    assert_eq!(owner.verdict(), Anonymous);
}

suite!(
    fn a_session_lasts_while_it_is_used_and_ends_when_idle(target: Target) {
        let site = with_idle_timeout(target, 1000);
        let owner = site.browser(HOME).logged_in("a");
        for path in ["/account", "/open", "/public", "/transfer"] {
            site.pass_seconds(900);
            assert_eq!(owner.get(path).send().verdict(), Passes, "{path}");
        }
        assert_lives_for(&site, &owner, 1000);
    }

    fn use_and_reissue_do_not_move_the_maximum_lifetime(target: Target) {
        let site = with_lifetime(target, 1000);
        let owner = site.browser(HOME).logged_in_as("ann", "a");
        site.pass_seconds(300);
        owner.get("/account").set_cookie("id=b; Path=/; Max-Age=9000").send();
        site.pass_seconds(300);
        assert_eq!(owner.post("/transfer").naming("ann").send().verdict(), Passes);
        assert_lives_for(&site, &owner, 400);
    }

    fn a_refusal_or_a_strangers_login_prolongs_nothing(target: CookieTarget) {
        for site in [with_idle_timeout(target, 1000), with_lifetime(target, 1000)] {
            let owner = site.browser(HOME).logged_in_as("ann", "a");
            site.pass_seconds(600);
            for thief in [owner.at(AWAY), owner.without("id.proof")] {
                assert_eq!(thief.verdict(), Foreign);
                thief.post("/login").send();
            }
            let forged = owner.post("/transfer").header("sec-fetch-site", "cross-site");
            assert_eq!(forged.send().error(), "cross_site");
            assert_eq!(owner.post("/password").send().error(), "login_required");
            assert_lives_for(&site, &owner, 400);
        }
    }

    fn a_failed_login_does_not_restart_the_lifetime(target: Target) {
        let site = with_lifetime(target, 1000);
        let [named, unnamed] = [HOME, HOME].map(|address| site.browser(address));
        let owners = [named.logged_in_as("ann", "a"), unnamed.logged_in("b")];
        site.pass_seconds(900);
        for (owner, id) in owners.iter().zip(["c", "d"]) {
            owner.post("/login").issue(id).send();
            assert_eq!(owner.verdict(), Passes);
        }
        site.pass_seconds(102);
        assert_eq!(owners.map(|owner| owner.verdict()), [Anonymous; 2]);
    }

    fn the_first_login_and_each_that_names_the_user_restart_the_lifetime(target: Target) {
        let site = with_lifetime(target, 1000);
        let visitor = site.browser(HOME).issued("a");
        site.pass_seconds(900);
        let owner = visitor.logged_in("a");
        site.pass_seconds(900);
        assert_lives_for(&site, &owner.logged_in_as("ann", "a"), 1000);
    }

    fn the_shorter_of_a_timeout_and_max_age_counts(target: CookieTarget) {
        for site in [with_idle_timeout(target, 1000), with_lifetime(target, 1000)] {
            for (max_age, life) in [(500, 500), (5000, 1000)] {
                let owner = site.browser(HOME);
                owner.post("/login").set_cookie(format!("id={life}; Max-Age={max_age}")).send();
                assert_lives_for(&site, &owner, life);
            }
        }
    }

    fn only_an_idle_timeout_replaces_the_14_idle_days(target: Target) {
        let site = with_idle_timeout(target, 30 * DAY);
        assert_lives_for(&site, &site.browser(HOME).logged_in("a"), 30 * DAY);

        let site = with_lifetime(target, 30 * DAY);
        assert_lives_for(&site, &site.browser(HOME).logged_in("idle"), 14 * DAY);
        let owner = site.browser(HOME).logged_in("busy");
        for _ in 0..2 {
            site.pass_days(13);
            assert_eq!(owner.verdict(), Passes);
        }
        assert_lives_for(&site, &owner, 4 * DAY);
    }

    fn a_slow_response_does_not_revive_a_session_past_its_lifetime(target: Target) {
        let site = with_lifetime(target, 1000);
        let owner = site.browser(HOME).logged_in("a");
        let slow = owner.get("/account").issue("b").hold();
        site.pass_seconds(1002);
        slow.finish();
        assert_eq!(["a", "b"].map(|id| owner.with_id(id).verdict()), [Anonymous; 2]);
    }
);
