//! `rotate_proof` and an owner who is alone with the session.

use session_guard_tests::Verdict::{Foreign, Passes};
use session_guard_tests::{HOME, PROOF, Site, suite};

use crate::world::{GRACE, PERIOD, Roaming, every, rotate, rotating};

suite!(
    fn the_proof_is_replaced_on_schedule_and_no_sooner(target: Target) {
        let (site, _) = rotating(target);
        let owner = site.browser(HOME).logged_in("a");
        for _ in 0..3 {
            site.pass_seconds(PERIOD - 1);
            assert_eq!(owner.get("/account").send().cookies, []);
            site.pass_seconds(1);
            let (before, reply) = (owner.proof(), owner.get("/account").send());
            assert_ne!(owner.proof(), before);
            assert!(owner.cookie(PROOF).attribute("httponly").is_some());
            assert!(reply.header("cache-control").contains("no-store"));
        }
    }

    fn the_grace_begins_when_the_successor_is_seen(target: Target) {
        let (site, _) = rotating(target);
        let owner = site.browser(HOME).logged_in("a");
        let earlier = owner.copy();
        site.pass_seconds(PERIOD);
        owner.browse();
        site.pass_days(1);
        assert_eq!(earlier.verdict(), Passes);
        owner.browse();
        site.pass_seconds(GRACE - 1);
        assert_eq!(earlier.verdict(), Passes);
        site.pass_seconds(1);
        assert_eq!(earlier.verdict(), Foreign);
    }

    fn a_client_that_ignores_set_cookie_stays_logged_in(target: Target) {
        let (site, _) = rotating(target);
        let owner = site.browser(HOME).logged_in("a");
        for _ in 0..80 {
            site.pass_seconds(GRACE);
            assert_eq!(owner.verdict(), Passes);
        }
        rotate(&site, &owner);
    }

    fn the_browser_may_keep_any_answer_of_a_burst(target: Target) {
        let (site, _) = rotating(target);
        let mut owner = site.browser(HOME).logged_in("a");
        for kept in [0, 7, 3] {
            site.pass_seconds(PERIOD);
            let mut tabs: Vec<_> = (0..12).map(|_| owner.copy()).collect();
            tabs.iter().for_each(Roaming::browse);
            tabs[5].browse();
            owner = tabs.swap_remove(kept);
            for _ in 0..3 {
                owner.browse();
                site.pass_seconds(GRACE);
            }
        }
    }

    fn a_slow_request_does_not_decide_which_successor_was_kept(target: Target) {
        let (site, _) = rotating(target);
        let owner = site.browser(HOME).logged_in("a");
        site.pass_seconds(PERIOD);
        let second_tab = owner.copy();
        owner.browse();
        second_tab.browse();
        let long_poll = owner.get("/account").hold();
        site.pass_seconds(2 * GRACE);
        long_poll.finish();
        site.pass_seconds(GRACE);
        second_tab.browse();
    }

    fn a_late_successor_is_good_where_the_period_is_shorter_than_the_grace(target: Target) {
        let site = Site::with(target, |builder| every(1, builder));
        let owner = site.browser(HOME).logged_in("a");
        site.pass_seconds(1);
        let late = owner.copy();
        late.browse();
        for _ in 0..4 {
            owner.browse();
            site.pass_seconds(1);
        }
        site.pass_seconds(GRACE);
        late.browse();
    }

    fn a_proof_sent_for_a_longer_lived_cookie_may_arrive_after_a_rotation(target: CookieTarget) {
        let (site, _) = rotating(target);
        let owner = site.browser(HOME).logged_in("a");
        site.pass_seconds(PERIOD - 1);
        let late = owner.copy();
        late.get("/account").set_cookie("id=a; Path=/; Max-Age=9000").send();
        assert!(late.cookie(PROOF).expires.is_some());
        site.pass_seconds(1);
        owner.browse();
        owner.browse();
        site.pass_seconds(GRACE);
        late.browse();
    }

    fn the_owners_own_second_login_is_no_theft(target: Target) {
        let (site, caught) = rotating(target);
        let owner = site.browser(HOME).logged_in("a");
        let crossing = owner.get("/account");
        owner.post("/login").send();
        assert_eq!(crossing.send().cookies, []);
        rotate(&site, &owner);
        assert_eq!(caught(), 0);
    }
);
