//! `passive_routes`: polling does not keep a session alive.

use std::time::Duration;

use session_guard_tests::Verdict::{Foreign, Passes};
use session_guard_tests::{AWAY, HOME, Site, Target, suite};

fn site(target: Target) -> Site {
    Site::with(target, |it| it.idle_timeout(Duration::from_mins(10)).passive_routes("GET /account"))
}

suite!(
    fn polling_is_judged_but_does_not_put_off_the_idle_timeout(target: Target) {
        let site = site(target);
        let [idle, repeating, reissuing, busy] =
            ["a", "b", "c", "d"].map(|id| site.browser(HOME).logged_in(id));
        assert_eq!(idle.at(AWAY).verdict(), Foreign);
        for round in 0..5 {
            site.pass_seconds(110);
            let replies = [
                idle.get("/account").send(),
                repeating.get("/account").issue("b").send(),
                reissuing.get("/account").issue(&format!("c{round}")).send(),
                busy.post("/transfer").send(),
            ];
            assert_eq!(replies.map(|it| it.verdict()), [Passes; 4]);
        }
        site.pass_seconds(110);
        let stays = [idle, repeating, reissuing, busy].map(|it| it.verdict() == Passes);
        assert_eq!(stays, [false, false, false, true]);
    }
);
