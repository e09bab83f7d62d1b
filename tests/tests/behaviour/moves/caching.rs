//! A page made without its foreign ID must not be shown to the owner later.

use session_guard_tests::{AWAY, Browser, HOME, Site, suite};

const CACHEABLE: &str = "public, max-age=600";

fn cache_control(browser: &Browser, path: &str) -> String {
    browser
        .copy()
        .get(path)
        .answer("cache-control", CACHEABLE)
        .start()
        .receive()
        .header("cache-control")
}

suite!(
    memory:
    fn a_response_may_not_be_cached_if_a_foreign_id_was_withheld(target: CookieTarget) {
        let site = Site::with(target, |it| {
            let carriers = it.linked_cookies(["remember"]).token_headers(["authorization"]);
            carriers.token_params(["token"]).login_routes("POST /login")
        });
        let owner = site.browser(HOME);
        owner.post("/login").issue("a").set_cookie("remember=r; Path=/").call("issue t").send();
        let (visitor, stranger) = (site.browser(HOME).issued("v"), site.browser(AWAY));
        let other = stranger.copy().logged_in("b");
        for (case, browser, path) in [
            ("cookie", owner.at(AWAY), "/open"),
            ("fetch", owner.at(AWAY).fetching(), "/public"),
            ("linked cookie", stranger.with_cookie("remember", "r"), "/public"),
            ("header", stranger.sending("authorization", &["Bearer t"]), "/open"),
            ("URL", stranger.copy(), "/public?token=t"),
            ("a visitor's", visitor.at(AWAY), "/account"),
            ("beside a passing value", other.sending("cookie", &["id=a"]), "/account"),
            ("linked, beside a passing cookie", other.with_cookie("remember", "r"), "/account"),
        ] {
            assert_eq!(cache_control(&browser, path), "no-store", "{case}");
        }
        for (browser, path) in [(&owner, "/account"), (&stranger, "/public"), (&stranger, "/public?token=unknown")] {
            assert_eq!(cache_control(browser, path), CACHEABLE, "{path}");
        }
    }
);
