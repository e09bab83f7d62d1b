//! A refusal is readable, can be replaced, and leaves an event with its reason.

use http::Response;
use session_guard::Refusal;
use session_guard_tests::{AWAY, HOME, PROOF, Site, suite};

fn redirect_browsers(refusal: &Refusal) -> Response<String> {
    if !refusal.wants_html() {
        return refusal.response();
    }
    Response::builder()
        .status(303)
        .header("location", "/public")
        .header("cache-control", "public, max-age=600")
        .header("set-cookie", "notice=moved")
        .body(format!("{:?}", refusal.reason()))
        .unwrap()
}

suite!(
    fn a_browser_is_refused_in_html(target: Target) {
        let site = Site::new(target);
        let thief = site.browser(HOME).logged_in("a").at(AWAY);
        let accept = "text/html,application/xhtml+xml,*/*;q=0.8";
        let reply = thief.get("/account").header("accept", accept).send();
        assert_eq!(reply.status, 403);
        assert!(reply.header("content-type").starts_with("text/html"));
        assert!(reply.body.to_lowercase().starts_with("<!doctype html>"), "{reply:?}");
    }

    fn an_api_client_is_refused_in_json(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        for accept in [&[][..], &["*/*"], &["application/json"]] {
            let reply = owner.at(AWAY).sending("accept", accept).get("/account").send();
            assert!(reply.header("content-type").starts_with("application/json"));
            assert_eq!(reply.error(), "foreign_session");
            let json: serde_json::Value = serde_json::from_str(&reply.body).unwrap();
            assert_ne!(json["message"].as_str().unwrap(), "");
        }
    }

    fn a_replaced_refusal_still_obeys_the_rules(target: CookieTarget) {
        let site = Site::with(target, |guard| guard.on_refusal(redirect_browsers));
        let owner = site.browser(HOME).logged_in("a").sending("accept", &["text/html"]);
        let runs = site.app.runs();

        let moved = owner.at(AWAY);
        let foreign = moved.get("/account").send();
        assert_eq!(moved.cookies(), [moved.cookie("notice")]);
        let forged = owner.post("/transfer").header("sec-fetch-site", "cross-site").send();
        assert_eq!(forged.cookies, [owner.cookie("notice")]);

        assert_ne!(foreign.body, forged.body, "the reasons differ");
        assert_eq!(site.app.runs(), runs);
        for reply in [foreign, forged] {
            assert_eq!((reply.status, &*reply.header("location")), (303, "/public"));
            assert_eq!(reply.header("cache-control"), "no-store");
        }
    }

    fn a_replacement_can_fall_back_on_the_default(target: CookieTarget) {
        let site = Site::with(target, |guard| guard.on_refusal(redirect_browsers));
        let moved = site.browser(HOME).logged_in("a").at(AWAY);
        assert_eq!(moved.get("/account").send().error(), "foreign_session");
        assert_eq!(moved.cookies(), []);
    }

    fn each_decision_is_an_event_with_a_reason(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME);
        let decided = |expected: &str| {
            let logs = site.server.logs.take();
            let mut reasons = logs.lines().filter_map(|line| line.split_once("reason="));
            assert!(reasons.any(|(_, reason)| reason.contains(expected)), "{expected}: {logs}");
        };
        owner.get("/public").issue("a").send();
        decided("issued");
        owner.post("/login").send();
        decided("login");
        owner.get("/account").send();
        decided("own_client");
        owner.without(PROOF).get("/account").send();
        decided("no_proof");
        owner.at(AWAY).get("/account").send();
        decided("other_network");
        owner.at(AWAY).get("/open").send();
        decided("other_network");
        owner.with_id("never-issued").get("/account").send();
        decided("unknown");
        owner.post("/transfer").header("sec-fetch-site", "cross-site").send();
        decided("cross_site");
        owner.post("/logout").send();
        decided("logout");
    }
);
