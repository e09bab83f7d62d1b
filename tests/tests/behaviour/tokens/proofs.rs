//! When a token needs the proof, and several sessions in one cookie jar.

use std::time::Duration;

use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::{Browser, FAR, HOME, KeyBrowser, PROOF, Site, Target, suite};

fn site(target: Target) -> Site {
    Site::with(target, |it| it.token_headers(["authorization"]).linked_cookies(["refresh"]))
}

fn open_tab(browser: &Browser, user: &str, token: &str) {
    browser.post("/login").naming(user).call(&format!("issue {token}")).send();
    assert_eq!(browser.get("/account").bearing(token).send().token_seen(), token);
}

suite!(
    fn each_source_needs_the_proof_from_when_it_has_come_with_it(target: CookieTarget) {
        let site = site(target);
        let (browser, bare) = (site.browser(HOME), site.browser(HOME));
        browser.post("/login").call("pair a1 r1").set_cookie("refresh=c1; Path=/").send();
        browser.post("/transfer").call("pair a2 r2").set_cookie("refresh=c2; Path=/").send();
        assert_eq!(["a2", "r2", "c2"].map(|it| bare.verdict_on(it)), [Passes, Passes, Foreign]);

        browser.post("/transfer").bearing("a2").call("issue link1").send();
        assert_eq!(["a2", "r2", "link1"].map(|it| bare.verdict_on(it)), [Foreign, Foreign, Passes]);
        assert_eq!(bare.at(FAR).verdict_on("link1"), Foreign);

        assert_eq!(browser.verdict_on("link1"), Passes);
        browser.post("/transfer").call("issue link2").send();
        assert_eq!(["link1", "link2"].map(|it| bare.verdict_on(it)), [Foreign; 2]);
    }
);

suite!(
    memory:
    fn a_source_is_remembered_after_its_tokens_have_expired(target: CookieTarget) {
        let (site, order) = (site(target), |token| format!("issue_for {token} 60"));
        let browser = site.browser(HOME);
        browser.post("/login").call(&order("a1")).set_cookie("refresh=c1; Path=/").send();
        assert_eq!(browser.verdict_on("a1"), Passes);
        site.pass_seconds(3600);
        browser.post("/transfer").call(&order("a2")).set_cookie("refresh=c2; Path=/").send();
        assert_eq!([site.browser(HOME).verdict_on("a2"), browser.verdict_on("a2")], [Foreign, Passes]);
    }

    fn eight_tabs_hold_eight_sessions_each_with_its_own_proof(target: CookieTarget) {
        let site = site(target);
        let (browser, tokens) = (site.browser(HOME), [1, 2, 3, 4, 5, 6, 7, 8, 9].map(|it| format!("t{it}")));
        open_tab(&browser, "ann", &tokens[0]);
        let planter = browser.copy();
        tokens[1..].iter().zip(["ann", "bob"].iter().cycle()).for_each(|(it, user)| open_tab(&browser, user, it));
        assert_eq!(browser.verdict_on(&tokens[0]), Foreign);
        assert!(tokens[1..].iter().all(|it| browser.verdict_on(it) == Passes && planter.verdict_on(it) == Foreign));

        browser.post("/logout").bearing("t3").send();
        browser.post("/logout").bearing("t9").send();
        assert_eq!(["t2", "t3", "t8", "t9"].map(|it| browser.verdict_on(it)), [Passes, Anonymous, Passes, Anonymous]);
        assert_eq!(browser.cookies().len(), 6);
        assert!(!browser.cookie_names().contains(&PROOF.into()));
    }

    fn each_tabs_proof_rotates_and_each_key_signs(target: CookieTarget) {
        let site = Site::with(target, |it| {
            it.token_headers(["authorization"]).browser_key(true).rotate_proof(Duration::from_mins(5))
        });
        let mut owner = KeyBrowser::new(&site.browser(HOME)).with(Browser::fetching);
        for user in ["ann", "bob"] {
            open_tab(&owner.browser, user, user);
            assert_eq!(owner.register("").status, 204);
        }
        for token in ["ann", "bob"].repeat(4) {
            site.pass_seconds(200);
            assert_eq!(owner.browser.get("/account").bearing(token).send().token_seen(), token);
        }
        owner = owner.with(|it| it.at(FAR));
        for _ in 0..2 {
            let challenge = owner.browser.post("/.session-guard/check").send().key_challenge();
            assert_eq!(owner.sign(&challenge).status, 204);
        }
        assert_eq!(["ann", "bob"].map(|it| owner.browser.verdict_on(it)), [Passes; 2]);
    }
);
