//! The errors that OAuth libraries read.

use serde_json::Value;
use session_guard::Mode;
use session_guard_tests::targets::axum::woven;
use session_guard_tests::{AWAY, HOME, Reply, Site, suite};

use super::site_with;

fn logged_in(site: &Site) {
    site.browser(HOME).post("/login").call("issue_for a0 60").call("issue_refresh r0 9000").send();
}

fn fields(reply: &Reply) -> Value {
    serde_json::from_str(&reply.body).unwrap_or_else(|_| panic!("{reply:?}"))
}

suite!(
    memory:
    fn an_oauth_error_has_a_description(target: CookieTarget) {
        let site = site_with(target, |it| it.dpop(true));
        logged_in(&site);
        let moved = site.browser(AWAY).get("/account").bearing("a0").send();
        let bad_proof = site.browser(HOME).post("/login").header("dpop", "a.b.c").send();
        for (reply, error) in [(moved, "invalid_token"), (bad_proof, "invalid_dpop_proof")] {
            assert_eq!(reply.error(), error);
            assert!(fields(&reply)["error_description"].as_str().unwrap().len() > 20);
        }
    }

    fn an_expired_token_that_the_application_misses_is_called_invalid(target: CookieTarget) {
        let site = site_with(target, |it| it);
        logged_in(&site);
        site.pass_seconds(61);
        let app = site.browser(HOME).sending("authorization", &["Bearer a0"]);
        for status in [400, 401] {
            let request = app.get("/account").status(status).answer("www-authenticate", "Bearer realm=\"api\"");
            let reply = request.answer("access-control-allow-origin", "*").set_cookie("theme=dark").send();
            assert_eq!((reply.status, &*reply.error()), (401, "invalid_token"));
            assert_eq!(reply.header("www-authenticate"), r#"Bearer error="invalid_token", realm="api""#);
            assert_eq!((&*reply.header("access-control-allow-origin"), reply.cookies.len()), ("*", 1));
        }
        for status in [200, 403, 404, 500] {
            assert_eq!(app.get("/account").status(status).send().status, status);
        }
        let own = r#"DPoP error="invalid_token""#;
        let reply = app.get("/account").status(401).answer("www-authenticate", own).send();
        assert_eq!(reply.header("www-authenticate"), own);
    }

    fn any_other_400_is_the_applications_own(target: CookieTarget) {
        let site = site_with(target, |it| it);
        logged_in(&site);
        let client = site.browser(HOME);
        for path in ["/open", "/public", "/login", "/logout", "/transfer"] {
            assert_eq!(client.post(path).bearing("ended").status(400).send().status, 400, "{path}");
        }
        assert_eq!(client.get("/account").status(400).send().status, 400);
        assert_eq!(client.get("/account").bearing("a0").status(400).send().status, 400);

        let without_oauth = Site::with(target, |it| it.token_headers(["authorization"]));
        let reporting = site_with(target, |it| it.mode(Mode::Report));
        for site in [without_oauth, reporting] {
            assert_eq!(site.browser(HOME).get("/account").bearing("ended").status(400).send().status, 400);
        }
    }
);

#[test]
fn a_handlers_own_public_counts_under_a_pattern() {
    let site = site_with(woven, |it| it.guard_routes("/*"));
    let status = |path| site.browser(HOME).get(path).bearing("ended").status(400).send().status;
    assert_eq!(["/open", "/public", "/callback"].map(status), [401, 400, 400]);
}
