//! What the server does for a browser key's script tag, and for a page without one.

use session_guard_tests::Verdict::Passes;
use session_guard_tests::{
    AWAY, Browser, FAR, FOLDER, HOME, KeyBrowser, PROOF, Site, Target, suite, tests_of,
};
use std::time::Duration;

fn moved(target: Target) -> (Site, KeyBrowser) {
    let site = Site::with(target, |it| it.browser_key(true).idle_timeout(Duration::from_mins(10)));
    let owner = KeyBrowser::log_in(&site.browser(HOME), "a").with(|it| it.at(FAR));
    (site, owner)
}

fn check(browser: &Browser) -> String {
    let reply = browser.fetching().post(&format!("{FOLDER}check")).send();
    assert_eq!(reply.status, 204);
    reply.header("session-guard-challenge")
}

suite!(
    memory:
    fn a_check_gives_a_challenge_only_where_a_signature_would_help(target: Target) {
        let (site, owner) = moved(target);
        let others = [owner.browser.at(HOME), owner.browser.without(PROOF), site.browser(AWAY)];
        assert_eq!(others.map(|it| check(&it)), ["", "", ""]);
        let thief = KeyBrowser::new(&owner.browser.at(AWAY));
        assert_eq!(thief.sign(&check(&thief.browser)).status, 403);
        assert_eq!(owner.sign(&check(&owner.browser)).status, 204);
        assert_eq!((check(&owner.browser), owner.browser.verdict()), (String::new(), Passes));
    }

    fn a_check_does_not_keep_a_session_alive(target: Target) {
        let (site, owner) = moved(target);
        site.pass_seconds(400);
        check(&owner.browser.at(HOME));
        site.pass_seconds(400);
        assert_ne!(owner.browser.at(HOME).verdict(), Passes);
    }

    fn a_form_is_sent_on_only_by_a_worker_that_has_its_body(target: Target) {
        let (_site, owner) = moved(target);
        let reply = owner.browser.post("/transfer").with_body("amount=5");
        let (query, jwt) = (reply.leads_to("prove").unwrap(), owner.jwt(&reply.key_challenge()));
        let next = ["", "&whole=1"].map(|whole| {
            let call = owner.browser.post(&format!("{FOLDER}sign?{query}{whole}"));
            call.header("session-guard-signature", &jwt).send().header("session-guard-next")
        });
        assert_eq!(next, ["", "/transfer"]);
    }

    fn an_event_source_is_told_to_ask_again_and_its_handler_does_not_run(target: Target) {
        let (site, owner) = moved(target);
        let (runs, source) = (site.app.runs(), owner.browser.fetching());
        let reply = source.sending("accept", &["text/event-stream"]).get("/account").send();
        assert_eq!((reply.status, &*reply.body, site.app.runs()), (200, "", runs));
        assert_eq!(reply.header("content-type"), "text/event-stream");
    }
);

fn a_large_upload_is_read_to_its_end_before_the_challenge(target: Target) {
    let (site, owner) = moved(target);
    let (runs, body) = (site.app.runs(), "x".repeat(30_000_000));
    let reply = owner.browser.fetching().post("/transfer").with_body(&body);
    assert_eq!((reply.status, site.app.runs()), (403, runs));
    assert_eq!(owner.sign(&reply.key_challenge()).status, 204);
}

tests_of!(a_large_upload_is_read_to_its_end_before_the_challenge:
    axum_woven = session_guard_tests::targets::axum::woven,
    actix_woven = session_guard_tests::targets::actix::woven,
    rocket_woven = session_guard_tests::targets::rocket::woven
);
