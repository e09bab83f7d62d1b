//! `rotate_proof` and a thief who has every cookie.

use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::targets::axum::layered;
use session_guard_tests::{AWAY, HOME, PROOF, suite};

use crate::world::{GRACE, PERIOD, rotate, rotating};

suite!(
    fn a_replaced_proof_ends_the_session_however_old_it_is(target: Target) {
        let (site, caught) = rotating(target);
        for (before, after) in [(0, 1), (0, 40), (2, 40)] {
            let owner = site.browser(HOME).logged_in(&format!("{before}-{after}"));
            (0..before).for_each(|_| rotate(&site, &owner));
            let thief = owner.copy();
            (0..after).for_each(|_| rotate(&site, &owner));
            site.pass_seconds(GRACE);
            assert_eq!((thief.verdict(), caught(), owner.verdict()), (Foreign, 1, Anonymous));
        }
    }

    fn a_replaced_proof_from_elsewhere_or_a_guessed_one_changes_nothing(target: Target) {
        let (site, caught) = rotating(target);
        let owner = site.browser(HOME).logged_in("a");
        let thieves =
            [owner.at(AWAY), owner.with_cookie(PROOF, &"0".repeat(64)), owner.without(PROOF)];
        rotate(&site, &owner);
        site.pass_seconds(GRACE);
        assert_eq!(thieves.map(|thief| thief.verdict()), [Foreign; 3]);
        assert_eq!((caught(), owner.verdict()), (0, Passes));
    }

    fn a_thief_who_rotates_first_is_caught_when_the_owner_returns(target: Target) {
        let (site, caught) = rotating(target);
        let owner = site.browser(HOME).logged_in("a");
        let thief = owner.copy();
        (0..3).for_each(|_| rotate(&site, &thief));
        owner.get("/open").send();
        assert_eq!((caught(), thief.verdict()), (1, Anonymous));
    }

    fn a_thief_who_keeps_pace_is_caught_within_two_graces(target: Target) {
        let (site, caught) = rotating(target);
        let owner = site.browser(HOME).logged_in("a");
        let thief = owner.copy();
        site.pass_seconds(PERIOD);
        for _ in 0..=2 * GRACE / 10 {
            thief.get("/account").send();
            owner.get("/account").send();
            site.pass_seconds(10);
        }
        assert_eq!((caught(), thief.verdict()), (1, Anonymous));
    }

    fn a_thief_who_takes_and_discards_every_successor_is_caught(target: Target) {
        let (site, caught) = rotating(target);
        let owner = site.browser(HOME).logged_in("a");
        let thief = owner.copy();
        site.pass_seconds(PERIOD);
        for _ in 0..4 {
            for _ in 0..10 {
                thief.verdict();
            }
            owner.get("/account").send();
            site.pass_seconds(GRACE);
        }
        assert_eq!((caught(), thief.verdict()), (1, Anonymous));
    }

    fn a_thief_who_tries_failed_logins_is_caught(target: Target) {
        let (site, caught) = rotating(target);
        let owner = site.browser(HOME).logged_in("a");
        let thief = owner.copy();
        for _ in 0..12 {
            thief.post("/login").send();
        }
        // The owner is busy, and loses the cookies to the first refusal that expires them.
        for _ in 0..=GRACE / 5 {
            owner.get("/account").send();
            site.pass_seconds(5);
        }
        assert_eq!((caught(), thief.verdict()), (1, Anonymous));
    }

    fn a_thief_is_caught_however_many_logins_came_before(target: Target) {
        let (site, caught) = rotating(target);
        let owner = site.browser(HOME).issued("a");
        for _ in 0..20 {
            owner.post("/login").send();
        }
        let thief = owner.copy();
        thief.post("/login").send();
        site.pass_seconds(GRACE);
        assert_eq!((owner.verdict(), caught(), thief.verdict()), (Foreign, 1, Anonymous));
    }

    fn a_thief_cannot_crowd_the_owners_proof_out_with_logins(target: Target) {
        let (site, _) = rotating(target);
        let thief = site.browser(HOME).logged_in("a").copy();
        for _ in 0..33 {
            thief.post("/login").send();
        }
        assert_eq!(thief.verdict(), Anonymous);
    }

    fn whoever_a_named_login_cut_off_cannot_end_the_session(target: Target) {
        let (site, caught) = rotating(target);
        let owner = site.browser(HOME).logged_in("a");
        let planter = owner.copy();
        owner.post("/login").naming("ann").send();
        site.pass_seconds(GRACE);
        assert_eq!((planter.verdict(), caught(), owner.verdict()), (Foreign, 0, Passes));
    }
);

#[test]
fn a_thief_who_has_the_owners_id_replaced_is_caught() {
    let (site, caught) = rotating(layered);
    for (route, times) in [("/login", 1), ("/transfer", 40)] {
        let owner = site.browser(HOME).logged_in_as("ann", &format!("{times}"));
        let thief = owner.copy();
        for n in 0..times {
            thief.post(route).issue(&format!("{times}-{n}")).send();
        }
        (0..2).for_each(|_| rotate(&site, &thief));
        owner.verdict();
        assert_eq!((caught(), thief.verdict()), (1, Anonymous), "{route}");
    }
}
