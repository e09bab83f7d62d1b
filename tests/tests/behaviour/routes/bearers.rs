//! A token in a header shows that a script which knows it made the request.

use session_guard_tests::Verdict::Passes;
use session_guard_tests::{AWAY, Browser, HOME, PROOF, Site, Target, suite};

use super::is_forged;

/// Also well-formed Basic credentials.
const TOKEN: &str = "YTpi";

/// A browser with the proof and no other cookie, on a page of another site.
fn led_by_another_site(target: Target, same_origin: bool) -> (Site, Browser) {
    let site = Site::with(target, |it| {
        let carriers = it.token_headers(["authorization", "x-token"]).token_params(["token"]);
        carriers.other_tokens(["key_*"]).same_origin(same_origin)
    });
    let owner = site.browser(HOME);
    owner.post("/login").call(&format!("issue {TOKEN}")).issue("a").send();
    let other_site = [("sec-fetch-site", "cross-site"), ("origin", "https://other.example")];
    (site, owner.without("id").sending_all(&other_site))
}

suite!(
    memory:
    fn a_request_whose_only_id_is_a_passing_token_in_a_header_is_not_forged(target: CookieTarget) {
        let (_site, script) = led_by_another_site(target, false);
        for browser in [script.without(PROOF), script] {
            assert_eq!(browser.post("/transfer").bearing(TOKEN).send().token_seen(), TOKEN);
            assert!(!is_forged(&browser.post("/transfer").header("x-token", TOKEN).send()));
        }
    }

    fn with_anything_that_a_browser_adds_by_itself_it_still_is(target: CookieTarget) {
        let (_site, script) = led_by_another_site(target, false);
        let (bearer, in_url) = (format!("Bearer {TOKEN}"), format!("/transfer?token={TOKEN}"));
        let with = |line: &str| script.sending("authorization", &[line]);
        for (case, browser, path) in [
            ("Basic", with(&format!("Basic {TOKEN}")), "/transfer"),
            ("basic", with(&format!("bAsIc {TOKEN}")), "/transfer"),
            ("the session cookie", with(&bearer).with_id("a"), "/transfer"),
            ("another cookie", with(&bearer).with_cookie("theme", "dark"), "/transfer"),
            ("a cookie named like the guard's", with(&bearer).with_cookie("id.admin", "1"), "/transfer"),
            ("a token in the URL", script.copy(), &in_url),
            ("a token in the URL too", with(&bearer), &in_url),
            ("an unknown token", with("Bearer made-up"), "/transfer"),
            ("an API key", with("Bearer key_demo"), "/transfer"),
            ("a foreign token", with(&bearer).at(AWAY), "/contact"),
            ("no token", script.copy(), "/transfer"),
        ] {
            assert!(is_forged(&browser.post(path).send()), "{case}");
        }
        assert_eq!(script.verdict_on(TOKEN), Passes);
    }

    fn under_same_origin_it_still_is(target: CookieTarget) {
        let (_site, script) = led_by_another_site(target, true);
        assert!(is_forged(&script.post("/transfer").bearing(TOKEN).send()));
    }
);
