//! `namespace`.

use std::time::Duration;

use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::{FAR, HOME, PROOF, Site, suite};

suite!(
    memory:
    fn a_renamed_cookie_logs_nobody_out(target: CookieTarget) {
        let old = Site::with(target, |it| it.rotate_proof(Duration::from_mins(5)));
        let new = Site::with(target, |it| {
            let it = it.cookie("sid").namespace("id").linked_cookies(["id"]);
            it.map(old.map.clone()).clock(old.clock.clone()).rotate_proof(Duration::from_mins(5))
        });
        let owner = old.browser(HOME).logged_in("a").visiting(new.server.endpoint());
        assert_eq!([&owner, &owner.without(PROOF), &owner.at(FAR)].map(session_guard_tests::Browser::verdict), [Passes, Foreign, Foreign]);
        for _ in 0..4 {
            old.pass_seconds(200);
            assert_eq!(owner.get("/account").send().verdict(), Passes);
        }
        assert_eq!(owner.visiting(old.server.endpoint()).verdict(), Passes, "during the deploy");

        let copy = owner.copy();
        owner.post("/login").naming("ann").set_cookie("sid=b; Path=/").set_cookie("id=; Max-Age=0; Path=/").send();
        assert_eq!(owner.cookie_names(), ["sid", "sid.proof"]);
        assert_eq!((owner.get("/account").send().pairs_seen().len(), copy.verdict()), (2, Anonymous));
    }
);
