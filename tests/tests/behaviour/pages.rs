//! What the guard's pages say, and `on_page`.

use session_guard::Page;
use session_guard_tests::targets::axum::woven;
use session_guard_tests::{AWAY, FAR, FOLDER, HOME, KeyBrowser, Request, Site, suite};

#[test]
fn a_page_names_the_site_has_one_button_and_says_only_what_is_true() {
    let site = Site::with(woven, |it| it.login_url("/login").trusted_proxies(["127.0.0.2"]));
    let owner = site.browser(HOME).logged_in("a").navigating();
    let headers = [("x-forwarded-for", "192.0.2.1"), ("x-forwarded-host", "shop.example")];
    let copy = || owner.at(AWAY).sending_all(&headers);
    let [get, post] = ["GET", "POST"].map(|method| copy().request(method, "/transfer").send().body);
    assert_eq!([&get, &post].map(|it| it.contains("Nothing was submitted")), [false, true]);
    assert_eq!((get.matches("<a ").count(), get.matches("href=\"/login\"").count()), (1, 1));
    assert!(get.contains("shop.example") && get.contains("width=device-width"), "{get}");
}

#[test]
fn where_a_reload_mends_it_nobody_is_told_to_sign_in() {
    let site = Site::with(woven, |it| it.browser_key(true).login_url("/login"));
    let script = KeyBrowser::log_in(&site.browser(HOME), "a").browser.at(FAR).fetching();
    for accept in ["text/html", "*/*"] {
        let body = script.sending("accept", &[accept]).post("/transfer").send().body;
        assert!(!body.to_lowercase().contains("sign in"), "{body}");
    }
}

fn marked(page: &Page) -> String {
    let content = page.saying("de", "<Titel>", "Text", "Weiter").content();
    format!("<!doctype html>[{:?} {}]{content}", page.kind(), page.languages().join(" "))
}

suite!(
    memory:
    fn on_page_makes_every_page(target: Target) {
        let site = Site::with(target, |it| it.browser_key(true).on_page(marked));
        let owner = KeyBrowser::log_in(&site.browser(HOME), "a").browser;
        let moved = owner.at(FAR).sending("accept-language", &["en;q=0.5, de-CH"]);
        let follow = |reply: session_guard_tests::Reply| moved.get(&reply.header("location")).send();
        let script = moved.sending("sec-fetch-mode", &["cors"]);
        for (reply, kind) in [
            (moved.get(&format!("{FOLDER}enrol")).send(), "Waiting"),
            (follow(moved.get("/account").send()), "Waiting"),
            (follow(moved.post("/transfer").with_body("a=1")), "FormNotSent"),
            (script.get("/account").send(), "Reload"),
            (moved.without("id.proof").get("/account").send(), "Refused(OtherNetwork)"),
        ] {
            assert!(reply.body.contains(&format!("[{kind} de-ch en]<h1>&lt;Titel&gt;")), "{reply:?}");
        }
    }
);

/// What `{next}` has become in the page that refuses this request.
fn next_after(request: Request) -> String {
    let page = request.send().body;
    let (_, link) = page.split_once("href=\"/login?next=").unwrap_or_else(|| panic!("{page}"));
    link.split('"').next().unwrap().into()
}

suite!(
    memory:
    fn a_login_can_lead_back_to_a_refused_page_of_this_site(target: CookieTarget) {
        let site = Site::with(target, |it| {
            it.login_url("/login?next={next}").guard_routes("/*").token_params(["token"])
        });
        let owner = site.browser(HOME).logged_in("s3cret").navigating();
        let moved = |method, url: &str| next_after(owner.at(FAR).request(method, url));
        assert_eq!(moved("GET", "/shop/account?a=1&b=%22x'"), "%2Fshop%2Faccount%3Fa%3D1%26b%3D%2522x%27");
        assert_eq!(next_after(owner.get("/password?tab=2")), "%2Fpassword%3Ftab%3D2");
        assert_eq!(moved("POST", "/transfer?a=1"), "%2F");
        let long = format!("/account?a={}", "b".repeat(2000));
        for url in ["/account?token=any", "/account?sid=s3cret", &long] {
            assert_eq!(moved("GET", url), "%2F", "{url}");
        }
    }
);

#[test]
fn it_never_leads_to_what_could_be_taken_for_another_site() {
    let site = Site::with(woven, |it| it.login_url("/login?next={next}").guard_routes("/*"));
    let owner = site.browser(HOME).logged_in("a").navigating();
    for url in ["//evil.example/", "/a/..//evil.example", "/\\evil.example"] {
        assert_eq!(next_after(owner.at(FAR).get(url)), "%2F", "{url}");
    }
}

#[test]
fn the_placeholder_may_be_written_as_in_a_shell_a_template_or_an_address_bar() {
    for spelling in ["${next}", "{{next}}", "{NEXT}", "%7Bnext%7D"] {
        let site = Site::with(woven, |it| it.login_url(&format!("/login?next={spelling}")));
        let moved = site.browser(HOME).logged_in("a").navigating().at(FAR);
        assert_eq!(next_after(moved.get("/account")), "%2Faccount", "{spelling}");
    }
}

#[test]
fn it_leads_back_under_the_base_path() {
    let site = Site::with(woven, |it| it.login_url("/login?next={next}").base_path("/app"));
    let owner = site.browser(HOME).logged_in("a").navigating();
    let next = ["GET", "POST"].map(|method| next_after(owner.at(FAR).request(method, "/transfer")));
    assert_eq!(next, ["%2Fapp%2Ftransfer", "%2Fapp%2F"]);
}
