//! An ID ends with the life it was last issued with, or after 14 idle days.

use std::time::Duration;

use session_guard_tests::Verdict::{Anonymous, Passes};
use session_guard_tests::{AWAY, Browser, HOME, Site, suite};

fn date_in(site: &Site, seconds: u64) -> String {
    httpdate::fmt_http_date(site.clock.now() + Duration::from_secs(seconds))
}

fn issue(owner: &Browser, id: &str, life: &str) {
    owner.get("/account").set_cookie(format!("id={id}; Path=/; {life}")).send();
}

/// Uses the session just before its end, which must not move that end.
#[track_caller]
fn assert_ends_in(site: &Site, owner: &Browser, seconds: u64) {
    site.pass_seconds(seconds - 50);
    assert_eq!(owner.verdict(), Passes);
    site.pass_seconds(100);
    assert_eq!(owner.at(AWAY).verdict(), Anonymous);
    assert_eq!(owner.verdict(), Anonymous);
}

suite!(
    fn an_id_ends_with_its_max_age(target: CookieTarget) {
        let site = Site::new(target);
        let owner = site.browser(HOME);
        issue(&owner, "a", "max-age=1000");
        assert_ends_in(&site, &owner, 1000);
    }

    fn an_id_ends_at_its_expires_date(target: CookieTarget) {
        let site = Site::new(target);
        let owner = site.browser(HOME);
        issue(&owner, "a", &format!("Expires={}", date_in(&site, 1000)));
        assert_ends_in(&site, &owner, 1000);
    }

    fn max_age_outranks_expires(target: CookieTarget) {
        let site = Site::new(target);
        let owner = site.browser(HOME);
        issue(&owner, "a", &format!("Max-Age=1000; Expires={}", date_in(&site, 9000)));
        assert_ends_in(&site, &owner, 1000);
        issue(&owner, "b", "Expires=Thu, 01 Jan 1970 00:00:00 GMT; Max-Age=1000");
        assert_ends_in(&site, &owner, 1000);
    }

    fn the_last_issue_sets_the_life(target: CookieTarget) {
        for (id, seconds) in [("a", 5000), ("a", 200), ("b", 5000), ("b", 200)] {
            let site = Site::new(target);
            let owner = site.browser(HOME);
            issue(&owner, "a", "Max-Age=1000");
            site.pass_seconds(500);
            issue(&owner, id, &format!("Max-Age={seconds}"));
            assert_ends_in(&site, &owner, seconds);
        }
    }

    fn an_id_without_a_life_ends_after_14_idle_days(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).issued("a");
        for _ in 0..3 {
            site.pass_seconds(14 * 86_400 - 600);
            assert_eq!(owner.verdict(), Passes);
        }
        site.pass_seconds(14 * 86_400 + 600);
        assert_eq!(owner.verdict(), Anonymous);
    }

    fn no_id_lives_longer_than_a_browser_keeps_it(target: CookieTarget) {
        let site = Site::new(target);
        let owner = site.browser(HOME);
        issue(&owner, "a", "Max-Age=999999999");
        assert_ends_in(&site, &owner, 400 * 86_400);
    }

    fn a_long_lived_id_outlasts_14_idle_days(target: CookieTarget) {
        let site = Site::new(target);
        let owner = site.browser(HOME);
        issue(&owner, "a", "Max-Age=2592000");
        assert_ends_in(&site, &owner, 2_592_000);
    }
);
