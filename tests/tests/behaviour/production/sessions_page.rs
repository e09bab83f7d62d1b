//! `sessions_page`.

use session_guard::testing::PageBuilder;
use session_guard::{Builder, Label, Mode, Page, PageKind};
use session_guard_tests::Verdict::Passes;
use session_guard_tests::targets::axum::woven;
use session_guard_tests::{
    AWAY, Browser, FAR, HOME, KeyBrowser, PROOF, Reply, Site, Target, suite,
};

const PAGE: &str = "/.session-guard/sessions";
const FIREFOX: &str = "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0";

/// Ann's browser at home, her two others, and Bob's.
fn site_with(target: Target, configure: fn(Builder) -> Builder) -> (Site, [Browser; 4]) {
    let site = Site::with(target, |it| configure(it.sessions_page(true)));
    let laptop = site.browser(FAR).sending("user-agent", &[FIREFOX]).logged_in_as("ann", "laptop");
    site.pass_seconds(3 * 3600);
    let [phone, bobs] = [("ann", "phone"), ("bob", "b")]
        .map(|(user, id)| site.browser(AWAY).logged_in_as(user, id));
    let current = site.browser(HOME).logged_in_as("ann", "a").navigating();
    (site, [current, phone, laptop, bobs])
}

/// Where each of the page's buttons posts to.
fn buttons(page: &Reply) -> Vec<&str> {
    page.body.split("action=\"").skip(1).filter_map(|rest| rest.split('"').next()).collect()
}

fn alive(browsers: &[Browser; 4]) -> [bool; 4] {
    browsers.each_ref().map(|it| it.sending("accept", &["*/*"]).verdict() == Passes)
}

suite!(
    fn it_lists_the_users_sessions_and_ends_one_or_all_others(target: CookieTarget) {
        let (_site, browsers) = site_with(target, |it| it);
        let page = browsers[0].get(PAGE).send();
        let items: Vec<&str> = page.body.split("<li>").skip(1).collect();
        assert_eq!((page.status, items.len()), (200, 3), "{page:?}");
        assert!(items[0].contains("This session") && items[0].contains("127.0.0.1"));
        for part in ["Firefox · Linux", "127.0.1.1", "3 hours ago"] {
            assert!(items[2].contains(part), "{}", items[2]);
        }
        assert!(!page.body.contains("<script"));

        let [_, laptop, others] = buttons(&page)[..] else { panic!("{page:?}") };
        let ended = browsers[0].post(laptop).send();
        assert_eq!((ended.status, alive(&browsers)), (303, [true, true, false, true]));
        assert!(browsers[0].get(&ended.header("location")).send().body.contains("Done. Only"));
        browsers[0].post(others).send();
        assert_eq!(alive(&browsers), [true, false, false, true]);
        assert_eq!(buttons(&browsers[0].get(PAGE).send()), [""; 0]);
    }
);

suite!(
    memory:
    fn nobody_else_sees_it_or_ends_anything(target: CookieTarget) {
        let (site, browsers) = site_with(target, |it| {
            it.ipv4_prefix(24).trusted_origins(["https://app.bank.test"]).static_routes("/.*").cross_site_routes("/*")
        });
        let [owner, ..] = &browsers;
        let from = |site: &str, origin: &str| owner.sending_all(&[("sec-fetch-site", site), ("origin", origin)]);
        let strangers = [
            owner.at(FAR),
            owner.at(AWAY),
            owner.without(PROOF),
            owner.with_id("made-up"),
            site.browser(HOME),
            site.browser(HOME).issued("visitor"),
            from("cross-site", "https://evil.example"),
            from("same-site", "https://app.bank.test"),
            owner.sending("origin", &["https://app.bank.test"]),
            owner.sending("origin", &["null"]),
            owner.sending("sec-fetch-dest", &["iframe"]),
        ];
        for (number, stranger) in strangers.iter().enumerate() {
            for (method, query) in [("GET", ""), ("POST", "?end=others")] {
                let reply = stranger.copy().request(method, &format!("{PAGE}{query}")).send();
                assert!(reply.status == 403 && !reply.body.contains("127.0."), "{number}: {reply:?}");
            }
        }
        assert_eq!(alive(&browsers), [true; 4]);

        let page = from("same-origin", "null").get(PAGE).send();
        let headers = ["x-frame-options", "content-security-policy", "cache-control"].map(|it| page.header(it));
        assert!(headers[0] == "DENY" && headers[1] == "frame-ancestors 'none'" && headers[2] == "no-store", "{page:?}");
    }

    fn only_a_button_ends_a_session_and_only_another_of_the_same_user(target: CookieTarget) {
        let (_site, browsers) = site_with(target, |it| it);
        let [owner, .., bob] = &browsers;
        for browser in [owner, bob] {
            let listed = browser.call("list").listed();
            let own = listed.iter().find(|it| it["is_current"] == true).unwrap();
            let reply = owner.post(&format!("{PAGE}?end={}", own["key"].as_str().unwrap())).send();
            assert_eq!((reply.status, &*reply.header("location")), (303, PAGE));
        }
        let status = |method, query| owner.request(method, &format!("{PAGE}?{query}")).send().status;
        assert_eq!([status("GET", "end=others"), status("POST", "end=x"), status("PUT", "end=others")], [200, 400, 405]);
        assert_eq!(alive(&browsers), [true; 4]);
    }

    fn a_token_that_was_made_for_a_link_does_not_open_it(target: CookieTarget) {
        let (site, browsers) = site_with(target, |it| it.token_headers(["authorization"]).token_params(["token"]));
        browsers[0].call("issue link");
        let neighbour = site.browser(HOME);
        assert_eq!(neighbour.verdict_on("link"), Passes);
        let in_url = neighbour.get(&format!("{PAGE}?token=link")).send();
        let in_header = neighbour.post(&format!("{PAGE}?end=others")).bearing("link").send();
        assert_eq!(([in_url.status, in_header.status], alive(&browsers)), ([403; 2], [true; 4]));

        site.browser(HOME).post("/login").naming("ann").call("issue of-login").send();
        assert_eq!(site.browser(HOME).get(PAGE).bearing("of-login").send().status, 200);
    }

    fn after_a_move_the_browser_signs_and_sees_it(target: CookieTarget) {
        let site = Site::with(target, |it| it.sessions_page(true).browser_key(true));
        let moved = KeyBrowser::log_in(&site.browser(HOME), "a").with(|it| it.at(FAR));
        let page = moved.send(|it| it.get(PAGE));
        assert!(page.body.contains("<dt>Moved to</dt><dd>127.0.1.1</dd>"), "{page:?}");
    }
);

#[test]
fn it_is_off_by_default_and_its_forms_have_the_base_path() {
    assert_eq!(
        Site::new(woven).browser(HOME).logged_in_as("ann", "a").get(PAGE).send().status,
        404
    );
    let (_site, [owner, ..]) = site_with(woven, |it| it.base_path("/app"));
    assert_eq!(buttons(&owner.get(PAGE).send())[2], format!("/app{PAGE}?end=others"));
    assert_eq!(
        owner.post(&format!("{PAGE}?end=others")).send().header("location"),
        format!("/app{PAGE}?ended")
    );
}

#[test]
fn a_user_whom_another_site_has_sent_there_goes_on_with_one_click() {
    let (_site, [owner, ..]) = site_with(woven, |it| it);
    let refusal = owner.get(PAGE).header("sec-fetch-site", "cross-site").send();
    assert!(
        refusal.status == 403 && refusal.body.contains(&format!("href=\"{PAGE}\"")),
        "{refusal:?}"
    );
}

#[test]
fn without_a_named_user_it_shows_the_current_session_and_warns_once() {
    let (site, _) = site_with(woven, |it| it);
    let unnamed = site.browser(HOME).logged_in("nobody");
    let [page, _] = [(); 2].map(|()| unnamed.get(PAGE).send().body);
    assert!(
        page.matches("<li>").count() == 1 && page.contains("cannot list your other sessions"),
        "{page}"
    );
    assert_eq!(site.server.logs.take().matches("`#[on_login]`").count(), 1);
}

#[test]
fn in_report_mode_it_refuses_a_copy_and_promises_no_sign_out() {
    let (site, [owner, ..]) = site_with(woven, |it| it.mode(Mode::Report));
    assert_eq!(owner.at(FAR).get(PAGE).send().status, 403);
    let page = owner.get(PAGE).send();
    assert!(buttons(&page).is_empty() && page.body.contains("cannot sign out"), "{page:?}");
    owner.post(&format!("{PAGE}?end=others")).send();
    assert_eq!(site.map.len(), 4);
}

fn in_german(page: &Page) -> String {
    let page = page.saying("de", "Anmeldungen", "Text", "Start");
    page.labelled([(Label::SignOut, "<Abmelden>"), (Label::HoursAgo, "vor {n} Stunden")]).html()
}

#[test]
fn on_page_translates_it_and_the_words_stay_text() {
    let (_site, [owner, ..]) = site_with(woven, |it| it.on_page(in_german));
    for page in
        [owner.get(PAGE).send().body, in_german(&PageBuilder::new(PageKind::Sessions).build())]
    {
        for part in [
            "lang=\"de\"",
            "<h1>Anmeldungen",
            ">&lt;Abmelden&gt;</button>",
            "vor 3 Stunden",
            "This session",
        ] {
            assert!(page.contains(part), "{part}: {page}");
        }
    }
}
