//! Rule 3: a guarded handler refuses a foreign ID, whatever the method.

use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::{AWAY, HOME, Site, suite};

use super::GUARDED;

const METHODS: [&str; 7] = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];

suite!(
    fn a_foreign_id_gets_403_and_no_body_runs(target: Target) {
        let site = Site::new(target);
        let visitor = (!site.server.has_login_routes).then(|| site.browser(HOME).issued("a"));
        for owner in visitor.into_iter().chain([site.browser(HOME).logged_in("b")]) {
            let runs = site.app.runs();
            for route in GUARDED {
                for method in METHODS {
                    let reply = owner.at(AWAY).request(method, route).send();
                    assert_eq!(reply.status, 403, "{method} {route}");
                }
            }
            assert_eq!(site.app.runs(), runs);
        }
    }

    fn the_owner_passes_with_any_method(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        for route in ["/account", "/transfer"] {
            for method in METHODS {
                let reply = owner.request(method, route).send();
                assert_eq!(reply.verdict(), Passes, "{method} {route}");
            }
        }
    }

    fn an_upgrade_request_gets_the_same_verdict(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        assert_eq!(owner.at(AWAY).get("/account").websocket().verdict(), Foreign);
        assert_eq!(owner.get("/account").websocket().verdict(), Passes);
    }

    fn an_anonymous_visitor_gets_the_applications_own_redirect(target: Target) {
        let site = Site::new(target);
        for route in GUARDED {
            for visitor in [site.browser(HOME), site.browser(HOME).with_id("unknown")] {
                let reply = visitor.post(route).status(303).answer("location", "/public").send();
                assert_eq!((reply.status, reply.verdict()), (303, Anonymous), "{route}");
                assert_eq!(reply.header("location"), "/public");
            }
        }
    }
);
