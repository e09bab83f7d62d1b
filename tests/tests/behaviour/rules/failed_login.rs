//! Rule 7 where the application names its users, and so can show that a login failed.

use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::targets::axum::layered;
use session_guard_tests::{AWAY, HOME, PROOF, Site, suite};

suite!(
    fn a_wrong_password_changes_nothing(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in_as("ann", "a").issued("b");
        let neighbour = owner.copy();
        neighbour.post("/login").send();
        neighbour.post("/login").issue("a").send();
        assert_eq!(neighbour.cookie(PROOF), owner.cookie(PROOF));
        assert_eq!(owner.verdict(), Passes);
    }

    fn a_login_with_a_new_value_may_be_the_first_of_two_steps(target: Target) {
        let site = Site::new(target);
        let planter = site.browser(HOME).logged_in_as("eve", "a");
        let victim = planter.copy().logged_in("b");
        assert_eq!((victim.verdict(), planter.with_id("b").verdict()), (Passes, Foreign));
    }
);

#[test]
fn logging_in_after_a_move_ends_the_session_that_stayed_behind() {
    let site = Site::new(layered);
    let old = site.browser(HOME).logged_in_as("ann", "a");
    old.at(AWAY).logged_in_as("eve", "b");
    old.at(AWAY).logged_in("c");
    let without_proof = old.at(AWAY).without(PROOF).logged_in_as("ann", "d");
    assert_eq!(old.verdict(), Passes);
    without_proof.post("/logout").send();

    let moved = old.at(AWAY).logged_in_as("ann", "e");
    assert_eq!((old.verdict(), moved.call("list").listed().len()), (Anonymous, 1));

    // The login form may have replaced the ID with a visitor's.
    let back = moved.at(HOME).issued("visitor").logged_in_as("ann", "f");
    assert_eq!((moved.verdict(), back.call("list").listed().len()), (Anonymous, 1));
}
