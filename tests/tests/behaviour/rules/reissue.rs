//! Rule 6: a re-issued ID continues its session.

use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::targets::axum::layered;
use session_guard_tests::{AWAY, FAR, HOME, PROOF, Site, suite};

/// How many of its latest values a session keeps, however old they are.
const ALWAYS_KEPT: usize = 32;

/// The documented bound on a session's live values.
const MAX_VALUES: usize = 4096;

suite!(
    fn every_value_shares_the_binding_and_the_proof(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a").issued("b").issued("c");
        for id in ["a", "b", "c"] {
            let holder = owner.with_id(id);
            assert_eq!(holder.verdict(), Passes, "{id}");
            assert_eq!(holder.at(AWAY).verdict(), Foreign, "{id}");
            assert_eq!(holder.without(PROOF).verdict(), Foreign, "{id}");
        }
    }

    fn a_logout_with_any_value_ends_them_all(target: Target) {
        for leaving in ["a", "b", "c"] {
            let site = Site::new(target);
            let owner = site.browser(HOME).logged_in("a").issued("b").issued("c");
            owner.with_id(leaving).post("/logout").send();
            for id in ["a", "b", "c"] {
                assert_eq!(owner.with_id(id).verdict(), Anonymous, "{id} after {leaving}");
            }
        }
    }

    fn a_burst_of_reissues_never_logs_the_owner_out(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        let burst: Vec<_> = (0..ALWAYS_KEPT + 8)
            .map(|n| owner.get("/account").issue(&format!("v{n}")).hold())
            .collect();
        let mut jars = vec![owner.copy()];
        for request in burst.into_iter().rev() {
            assert_eq!(request.finish().verdict(), Passes);
            jars.push(owner.copy());
        }
        // The network may deliver any of the responses last.
        for jar in jars {
            assert_eq!(jar.verdict(), Passes, "{}", jar.cookie("id").value);
        }
    }

    fn unordered_parallel_reissues_never_log_the_owner_out(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        for round in 0..20 {
            let page: Vec<_> = (0..6)
                .map(|n| owner.get("/account").issue(&format!("v{round}-{n}")).start())
                .collect();
            for request in page.into_iter().rev() {
                assert_eq!(request.receive().verdict(), Passes, "round {round}");
            }
        }
        assert_eq!(owner.verdict(), Passes);
    }

    fn a_response_slower_than_many_reissues_leaves_the_owner_in_the_session(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        let slow = owner.get("/account").issue("late").hold();
        let owner_keeps_browsing = |n| owner.get("/account").issue(&format!("v{n}")).send();
        (0..2 * ALWAYS_KEPT).map(owner_keeps_browsing).for_each(drop);
        slow.finish();
        assert_eq!(owner.verdict(), Passes);
        assert_eq!(owner.without(PROOF).verdict(), Foreign);
    }

    fn lost_responses_never_log_the_owner_out(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        for n in 0..2 * ALWAYS_KEPT {
            owner.copy().issued(&format!("lost{n}"));
        }
        assert_eq!(owner.verdict(), Passes);
    }

    fn a_request_on_its_way_passes_however_many_values_came_meanwhile(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        let queued = owner.get("/account").issue("late");
        for n in 0..4 * ALWAYS_KEPT {
            owner.get("/account").issue(&format!("v{n}")).send();
            site.pass_seconds(2);
        }
        assert_eq!(queued.send().verdict(), Passes);
        assert_eq!(owner.verdict(), Passes);
    }

    fn a_value_ends_some_minutes_after_the_browser_has_moved_past_it(target: CookieTarget) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        let ids: Vec<_> = (0..2 * ALWAYS_KEPT).map(|n| format!("v{n}")).collect();
        let owner = ids.iter().fold(owner, |owner, id| owner.issued(id));
        let live = || ids.iter().filter(|id| owner.with_id(id).verdict() == Passes).count();
        // It may hold any of them until a request shows which.
        site.pass_days(1);
        assert_eq!(live(), ids.len());
        owner.with_id("v3").issued("last");
        site.pass_seconds(299);
        assert_eq!(live(), ids.len());
        site.pass_seconds(2);
        assert_eq!((live(), owner.with_id("v3").verdict()), (ALWAYS_KEPT + 1, Passes));
    }

    fn a_value_issued_to_two_clients_works_for_both_and_nobody_else(target: Target) {
        let site = Site::new(target);
        let [first, second] = [HOME, AWAY].map(|address| site.browser(address).issued("user-7"));
        assert_eq!(first.verdict(), Passes);
        assert_eq!(second.verdict(), Passes);
        assert_eq!(first.at(FAR).verdict(), site.visitors_verdict());
    }

    fn clients_that_share_a_value_log_in_and_out_apart(target: Target) {
        for address in [AWAY, HOME] {
            let site = Site::new(target);
            let laptop = site.browser(HOME).logged_in("user-7");
            let phone = site.browser(address).logged_in("user-7");
            assert_eq!((laptop.verdict(), phone.verdict()), (Passes, Passes));
            assert_eq!(laptop.at(AWAY).verdict(), Foreign);

            laptop.copy().post("/logout").send();
            assert_ne!(laptop.verdict(), Passes, "phone at {address}");
            assert_eq!(phone.verdict(), Passes, "phone at {address}");
        }
    }
);

#[test]
fn at_the_limit_the_scope_with_the_most_values_loses_its_oldest() {
    let site = Site::new(layered);
    let owner = site.browser(HOME).logged_in("a");
    owner.copy().get("/account").set_cookie("id=rare; Path=/shop").send();
    for n in 0..MAX_VALUES {
        owner.copy().issued(&format!("v{n}"));
    }
    let verdicts = ["a", "rare", "v0", "v1", "v2"].map(|id| owner.with_id(id).verdict());
    assert_eq!(verdicts, [Passes, Passes, Anonymous, Anonymous, Passes]);
}
