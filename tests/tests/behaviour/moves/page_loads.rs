//! One page load from the new network clears what would keep a browser out.

use session_guard::{Builder, Mode};
use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::targets::axum::layered;
use session_guard_tests::{AWAY, Browser, HOME, KeyBrowser, PROOF, Site, Target, suite};

type Headers = &'static [(&'static str, &'static str)];

const HTML: (&str, &str) = ("accept", "text/html, application/xhtml+xml");
const NAVIGATION: Headers = &[("sec-fetch-mode", "navigate"), HTML];
/// As browsers send it to an origin that is not secure.
const PLAIN_NAVIGATION: Headers = &[HTML];
const HTML_FETCH: Headers = &[("sec-fetch-mode", "cors"), ("sec-fetch-site", "same-origin"), HTML];
const LINK_FROM_ELSEWHERE: Headers =
    &[("sec-fetch-mode", "navigate"), ("sec-fetch-site", "cross-site"), HTML];

const EVERY_COOKIE: [&str; 4] = ["id", PROOF, "remember", "theme"];

fn remembered(target: Target, configure: impl FnOnce(Builder) -> Builder) -> (Site, Browser) {
    let site = Site::with(target, |it| configure(it.linked_cookies(["remember"])));
    let owner = site.browser(HOME).with_cookie("theme", "dark");
    owner.post("/login").issue("a").set_cookie("remember=r; Path=/; Max-Age=2592000").send();
    // For a while after a login, a request may have crossed it.
    site.pass_seconds(60);
    (site, owner)
}

suite!(
    memory:
    fn after_one_page_load_scripts_load_and_a_login_works(target: CookieTarget) {
        let (site, owner) = remembered(target, |it| it);
        for page in [NAVIGATION, PLAIN_NAVIGATION, HTML_FETCH, LINK_FROM_ELSEWHERE] {
            for (path, runs) in [("/open", true), ("/public", true), ("/account", false)] {
                // Without `id`, the browser has been closed since.
                for before in [owner.copy(), owner.without("id")] {
                    let (moved, case) = (before.at(AWAY).sending_all(page), format!("{page:?} {path}"));
                    let runs = runs && !site.server.is_rocket;
                    assert_eq!(moved.get(path).send().status, if runs { 200 } else { 403 }, "{case}");
                    let left: &[&str] = if runs { &[PROOF, "theme"] } else { &["theme"] };
                    assert_eq!(moved.cookie_names(), left, "{case}");
                    let script = moved.fetching().sending("sec-fetch-site", &["same-origin"]);
                    assert_eq!(script.verdict(), Anonymous, "{case}");
                    assert_eq!(script.logged_in(&fastrand::u64(..).to_string()).verdict(), Passes, "{case}");
                }
            }
        }
        assert_eq!(owner.get("/account").send().pairs_seen().len(), EVERY_COOKIE.len());
    }

    fn a_prefetch_a_cross_site_fetch_or_any_other_fetch_is_no_page_load(target: CookieTarget) {
        let (site, owner) = remembered(target, |it| it);
        let moved = owner.at(AWAY);
        let mut strays = vec![
            moved.fetching(),
            moved.sending("sec-fetch-mode", &["no-cors"]),
            moved.sending_all(HTML_FETCH).sending("sec-fetch-site", &["cross-site"]),
            moved.sending_all(PLAIN_NAVIGATION).sending("sec-websocket-version", &["13"]),
        ];
        for page in [NAVIGATION, PLAIN_NAVIGATION, HTML_FETCH] {
            let names = ["sec-purpose", "purpose", "x-sec-purpose", "x-moz"];
            strays.extend(names.map(|name| moved.sending_all(page).sending(name, &["prefetch"])));
        }
        for stray in strays {
            for path in ["/public", "/account"] {
                let copy = stray.copy();
                copy.get(path).send();
                let left = site.unless_rocket(&EVERY_COOKIE[..], &["theme"]);
                assert_eq!(copy.cookie_names(), left, "{path} {stray:?}");
            }
        }
    }

    fn somebody_elses_token_in_a_link_costs_a_page_load_no_cookie(target: CookieTarget) {
        let (site, owner) = remembered(target, |it| it.token_params(["token"]));
        site.browser(AWAY).post("/login").call("issue far").send();
        assert_eq!(owner.navigating().get("/public?token=far").send().cookies, []);
    }

    fn a_page_load_that_crossed_a_login_expires_nothing(target: CookieTarget) {
        let site = Site::new(target);
        let owner = site.browser(HOME).issued("a").navigating();
        let overtaken = owner.get("/public");
        owner.post("/login").send();
        overtaken.start().receive();
        assert_eq!(owner.verdict(), Passes);
    }

    fn where_a_key_can_help_a_fetch_for_html_keeps_the_cookies(target: CookieTarget) {
        let (site, keyless) = remembered(target, |it| it.browser_key(true));
        let keyed = KeyBrowser::log_in(&site.browser(HOME), "keyed");
        for path in ["/public", "/account"] {
            let [keyed, keyless] = [&keyed.browser, &keyless].map(|it| it.at(AWAY).sending_all(HTML_FETCH));
            assert_eq!(keyed.get(path).send().cookies, [], "{path}");
            keyless.get(path).send();
            assert_eq!(keyless.fetching().verdict(), Anonymous, "{path}");
        }
        assert_eq!(keyed.with(|it| it.at(AWAY)).verdict(), Passes);
    }

    fn report_mode_changes_no_page(target: CookieTarget) {
        let (_site, owner) = remembered(target, |it| it.mode(Mode::Report));
        for page in [NAVIGATION, HTML_FETCH] {
            for path in ["/open", "/public", "/account"] {
                let reply = owner.at(AWAY).sending_all(page).get(path).send();
                assert_eq!((reply.verdict(), &*reply.header("cache-control")), (Passes, ""), "{path}");
                assert_eq!(reply.cookies, [], "{path}");
            }
        }
    }
);

#[test]
fn a_page_keeps_what_it_sets_anew() {
    let (_site, owner) = remembered(layered, |it| it);
    for (name, left) in [("id", ["id", PROOF, "theme"]), ("remember", [PROOF, "remember", "theme"])]
    {
        let moved = owner.at(AWAY).navigating();
        moved.get("/public").set_cookie(format!("{name}=form-{name}; Path=/")).send();
        assert_eq!(moved.cookie_names(), left);
        // The login form's CSRF token is in that visitor's session.
        let login = moved.post("/login").send();
        assert!(
            login.pairs_seen().contains(&format!("{name}=form-{name}").as_bytes()),
            "{login:?}"
        );
    }
}

#[test]
fn a_page_expires_each_cookie_in_its_own_scope_and_spares_one_that_passes() {
    let site = Site::with(layered, |it| it.linked_cookies(["remember", "cart"]));
    let owner = site.browser(HOME);
    let login = owner.post("/shop/login").set_cookie("id=a; Path=/shop; Domain=bank.test");
    login.set_cookie("remember=r; Path=/shop/aisle").send();
    site.browser(AWAY).get("/public").set_cookie("cart=c; Path=/").send();
    let moved = owner.at(AWAY).with_cookie("cart", "c").navigating();
    moved.get("/shop/aisle/public").send();
    let mut left = moved.cookie_names();
    left.dedup();
    assert_eq!(left, ["cart", PROOF]);
}

#[test]
fn a_static_page_or_a_client_that_asks_for_no_page_loses_no_cookie() {
    let (_site, owner) = remembered(layered, |it| it.static_routes("/shop/*"));
    let moved = owner.at(AWAY);
    assert_eq!(moved.navigating().get("/shop/open").send().cookies, []);
    assert_eq!(moved.get("/public").header("accept", "*/*").send().cookies, []);
    assert_eq!(moved.verdict(), Foreign);
}
