//! An application with only a cookie names a token carrier in a later deploy.

use session_guard_tests::Verdict::{Foreign, Passes};
use session_guard_tests::{HOME, PROOF, Site, suite};

suite!(
    memory:
    fn a_stored_session_still_needs_its_proof_in_every_carrier(target: CookieTarget) {
        for was_used in [false, true] {
            let before = Site::new(target);
            let owner = before.browser(HOME).logged_in("a");
            if was_used {
                assert_eq!(owner.verdict(), Passes);
            }
            let after = Site::with(target, |it| it.map(before.map.clone()).token_headers(["authorization"]));
            let owner = owner.visiting(after.server.endpoint());
            assert_eq!([after.browser(HOME).verdict_on("a"), owner.without(PROOF).verdict()], [Foreign; 2]);
            assert_eq!([owner.without("id").verdict_on("a"), owner.verdict()], [Passes; 2]);
        }
    }
);
