//! The guard's redirects and pages have the `Cross-Origin-Opener-Policy` of the application's.

use session_guard_tests::{Browser, FAR, HOME, KeyBrowser, Reply, Site, suite};

const OPENER: &str = "cross-origin-opener-policy";

fn show(browser: &Browser, path: &str, policy: &str) {
    browser.get(path).answer("content-type", "text/html").answer(OPENER, policy).send();
}

/// The policy of a redirect to the guard's page, which that page must have too.
fn policy_of(browser: &Browser, redirect: &Reply) -> String {
    let page = browser.get(&redirect.header("location")).send();
    assert!(page.body.contains("page.js"), "{page:?}");
    assert_eq!(page.header(OPENER), redirect.header(OPENER));
    page.header(OPENER)
}

suite!(
    memory:
    fn a_detour_has_the_policy_of_a_links_target_or_a_forms_page_or_else_of_all(target: CookieTarget) {
        let site = Site::with(target, |it| it.browser_key(true));
        let owner = KeyBrowser::log_in(&site.browser(HOME), "a").browser;
        let moved = owner.at(FAR).sending("sec-fetch-site", &["same-origin"]);
        let policy = |path: &str, referrer: &str| {
            policy_of(&moved, &moved.get(path).header("referer", format!("https://bank.test{referrer}?a")).send())
        };
        assert_eq!(policy("/account", "/public"), "");
        show(&owner, "/public", "same-origin; report-to=\"reports\"");
        assert_eq!(policy("/shop/account", "/never/seen"), "same-origin");
        show(&owner, "/account", "unsafe-none");
        assert_eq!([policy("/account", "/public"), policy("/public", "/account")], ["", "same-origin"]);
        let form = moved.post("/account").header("referer", "https://bank.test/public").send();
        assert_eq!(policy_of(&moved, &form), "same-origin");
        assert_eq!([policy("/public", "/never/seen"), policy("/shop/account", "/never/seen")], ["same-origin", ""]);
    }

    fn so_have_the_way_to_enrol_and_a_strict_handlers_detour(target: CookieTarget) {
        let site = Site::with(target, |it| it.browser_key(true).ipv4_prefix(8));
        let browser = site.browser(HOME).navigating();
        let login = browser.post("/login").issue("b").redirect("/account").answer(OPENER, "same-origin").send();
        assert_eq!(policy_of(&browser, &login), "same-origin");

        let owner = KeyBrowser::log_in(&site.browser(HOME), "a").browser;
        show(&owner, "/account", "same-origin-allow-popups");
        let nearby = owner.at(FAR);
        assert_eq!(policy_of(&nearby, &nearby.post("/payee").send()), "same-origin-allow-popups");
    }
);
