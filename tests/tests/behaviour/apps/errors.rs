//! The errors that OAuth libraries read.

use serde_json::Value;
use session_guard_tests::{AWAY, HOME, Reply, Site, Target, suite};

use super::site_with;

fn logged_in(site: &Site) {
    site.browser(HOME).post("/login").call("issue_for a0 60").call("issue_refresh r0 9000").send();
}

fn fields(reply: &Reply) -> Value {
    serde_json::from_str(&reply.body).unwrap_or_else(|_| panic!("{reply:?}"))
}

suite!(
    memory:
    fn an_oauth_error_has_a_description(target: Target) {
        let site = site_with(target, |it| it.dpop(true));
        logged_in(&site);
        let moved = site.browser(AWAY).get("/account").bearing("a0").send();
        let bad_proof = site.browser(HOME).post("/login").header("dpop", "a.b.c").send();
        for (reply, error) in [(moved, "invalid_token"), (bad_proof, "invalid_dpop_proof")] {
            assert_eq!(reply.error(), error);
            assert!(fields(&reply)["error_description"].as_str().unwrap().len() > 20);
        }
    }
);
