//! Where a device key must not cost its owner anything.

use session_guard_tests::Verdict::{Foreign, Passes};
use session_guard_tests::{DEVICE, DeviceBrowser, FAR, HOME, PROOF, RsaKey, suite};

use super::site;

suite!(
    fn a_key_that_is_left_over_from_before_a_restart_is_ended_without_a_signature(target: Target) {
        let site = site(target);
        let before = DeviceBrowser::log_in(site.browser(HOME), "a");
        let after = DeviceBrowser::log_in(site.browser(HOME), "b");
        assert_eq!(before.asking(&after.browser).send().json()["continue"], false);
        assert_eq!(
            before.asking(&site.browser(HOME)).send().status,
            403,
            "cookies may be held back"
        );
        assert_eq!((before.refresh().status, after.verdict()), (200, Passes));
    }

    fn a_lost_answer_to_the_registration_leaves_the_address_rule(target: Target) {
        let site = site(target);
        let owner = site.browser(HOME);
        let login = owner.post("/login").naming("ann").issue("a").send();
        DeviceBrowser::accept(owner.copy(), &login);
        site.pass_seconds(3600);
        let reply = owner.get("/account").send();
        assert_eq!((reply.verdict(), reply.detours, owner.at(FAR).verdict()), (Passes, 0, Foreign));
    }

    fn clearing_storage_drops_the_key_that_it_deletes(target: Target) {
        let site = site(target);
        let mut owner = DeviceBrowser::log_in(site.browser(HOME), "a");
        owner.move_to(FAR);
        owner.send(|it| it.get("/account").answer("clear-site-data", "\"storage\""));
        site.pass_seconds(3600);
        assert_eq!(owner.browser.without(DEVICE).verdict(), Passes);
    }

    fn a_fetch_from_another_origin_may_follow_the_redirect(target: Target) {
        let site = site(target);
        let moved = DeviceBrowser::log_in(site.browser(HOME), "a").browser.at(FAR).fetching();
        let reply =
            moved.get("/account").header("origin", "https://app.bank.test").start().receive();
        let allowed = ["origin", "credentials"]
            .map(|name| reply.header(&format!("access-control-allow-{name}")));
        assert_eq!(
            (reply.status, allowed),
            (307, ["https://app.bank.test", "true"].map(String::from))
        );
    }

    fn a_cross_site_post_has_the_device_cookie_whenever_it_has_the_id(target: CookieTarget) {
        let site = site(target);
        let owner = DeviceBrowser::log_in(site.browser(HOME), "a").browser;
        assert_eq!(owner.cookie(DEVICE).attribute("samesite"), Some("None"));
        let reply =
            owner.without(PROOF).post("/webhook").header("sec-fetch-site", "cross-site").send();
        assert_eq!((reply.verdict(), reply.cookies), (Foreign, vec![]));
    }
);

#[test]
#[ignore = "needs openssl"]
fn a_key_that_signs_with_rsa_registers_and_roams() {
    let key = RsaKey::random(2048);
    let sign = |challenge: &str| key.jwt("dbsc+jwt", &serde_json::json!({ "jti": challenge }));

    let site = site(session_guard_tests::targets::axum::layered);
    let owner = site.browser(HOME);
    let login = owner.post("/login").issue("a").send();
    assert!(login.header("secure-session-registration").starts_with("(ES256 RS256)"));
    let jwt = sign(&login.offer().unwrap());
    assert_eq!(owner.register(&format!("{}AAAA", &jwt[..jwt.len() - 4])).status, 403);
    let identifier = owner.register(&jwt).json()["session_identifier"].as_str().unwrap().to_owned();

    let moved = owner.at(FAR);
    let refresh =
        || moved.post(session_guard_tests::REFRESH).header("sec-secure-session-id", &identifier);
    let jwt = sign(&refresh().send().challenge());
    assert_eq!(
        (refresh().header("secure-session-response", jwt).send().status, moved.verdict()),
        (200, Passes)
    );
}
