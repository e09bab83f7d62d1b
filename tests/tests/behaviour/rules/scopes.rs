//! A cookie is its name and its scope.

use session_guard_tests::Verdict::{Anonymous, Passes};
use session_guard_tests::{AWAY, Browser, HOME, PROOF, Site, Verdict, suite};

fn in_two_scopes(site: &Site) -> Browser {
    let owner = site.browser(HOME);
    owner.post("/login").set_cookie("id=a; Path=/account").set_cookie("id=b; Path=/shop").send();
    owner
}

fn verdicts(browser: &Browser) -> [Verdict; 2] {
    ["/account", "/shop/account"].map(|path| browser.copy().get(path).send().verdict())
}

suite!(
    fn each_scope_gets_the_proof_and_loses_every_cookie(target: CookieTarget) {
        let site = Site::new(target);
        let owner = in_two_scopes(&site);
        assert_eq!(verdicts(&owner), [Passes; 2]);
        owner.post("/shop/login").send();
        assert_eq!(verdicts(&owner), [Passes; 2]);

        let (moved, copy) = (owner.at(AWAY), owner.copy());
        moved.get("/account").send();
        owner.post("/shop/logout").send();
        assert_eq!((moved.cookies(), owner.cookies()), (vec![], vec![]));
        assert_eq!(verdicts(&copy), [Anonymous; 2]);
    }

    fn a_new_scope_gets_the_proof_though_the_first_answer_was_lost(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME);
        owner.post("/login").set_cookie("id=a; Path=/account").send();
        owner.copy().get("/account").set_cookie("id=a; Path=/shop").send();
        site.pass_seconds(60);
        owner.get("/account").set_cookie("id=a; Path=/shop").send();
        assert_eq!(verdicts(&owner), [Passes; 2]);
    }

    fn a_cookie_without_a_path_gets_a_proof_without_one(target: CookieTarget) {
        let site = Site::new(target);
        let reply = site.browser(HOME).post("/shop/login").set_cookie("id=a").send();
        let paths: Vec<_> = reply.cookies.iter().map(|set| set.attribute("path")).collect();
        assert_eq!(paths, [None, None]);
    }

    fn elsewhere_its_path_is_spelled_out_behind_the_base_path(target: CookieTarget) {
        let site = Site::with(target, |guard| guard.base_path("/app/"));
        let owner = site.browser(HOME);
        owner.post("/public").set_cookie("id=a").send();
        owner.post("/shop/login").send();
        assert_eq!(owner.cookie(PROOF).path, "/app");
    }

    fn deleting_the_cookie_where_the_session_does_not_live_is_no_logout(target: CookieTarget) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        for scope in ["Path=/old", "Path=/; Domain=bank.test", "Path=/; Secure; Partitioned"] {
            let line = format!("id=; Max-Age=0; {scope}");
            let reply = owner.copy().get("/account").set_cookie(&line).send();
            assert_eq!((reply.header("set-cookie"), owner.verdict()), (line, Passes));
        }
        owner.copy().get("/shop/account").set_cookie("id=; Max-Age=0").send();
        assert_eq!(owner.verdict(), Passes);
        owner.copy().get("/account").set_cookie("id=; Max-Age=0").send();
        assert_eq!(owner.verdict(), Anonymous);
    }

    fn a_scope_that_the_cookie_has_left_can_be_deleted_again(target: Target) {
        let site = Site::new(target);
        let (owner, deletion) = (site.browser(HOME), "id=; Max-Age=0; Path=/shop");
        owner.post("/login").set_cookie("id=a; Path=/shop").send();
        owner.get("/shop/account").set_cookie(deletion).issue("a").send();
        owner.get("/shop/account").set_cookie(deletion).send();
        assert_eq!(verdicts(&owner), [Passes; 2]);
    }

    fn deleting_and_setting_anew_ends_that_scopes_values_once_they_have_arrived(
        target: CookieTarget,
    ) {
        let site = Site::new(target);
        let before = in_two_scopes(&site);
        let owner = before.copy();
        owner
            .get("/shop/account")
            .set_cookie("id=; Path=/shop")
            .set_cookie("id=c; Path=/shop")
            .send();
        assert_eq!(verdicts(&before), [Passes; 2]);
        site.pass_seconds(super::IN_FLIGHT_SECONDS);
        assert_eq!([verdicts(&before), verdicts(&owner)], [[Passes, Anonymous], [Passes; 2]]);
    }

    fn a_domain_that_is_an_address_is_the_host_alone(target: CookieTarget) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        owner.copy().get("/account").set_cookie("id=; Path=/; Domain=127.0.0.1").send();
        assert_eq!(owner.verdict(), Anonymous);
    }

    fn clearing_the_sites_cookies_is_a_logout(target: Target) {
        let site = Site::new(target);
        for (number, (types, verdict)) in [
            (r#""cookies""#, Anonymous),
            (r#""cache", "cookies" "#, Anonymous),
            (r#""*""#, Anonymous),
            (r#""cache", "storage""#, Passes),
            ("cookies", Passes),
        ]
        .into_iter()
        .enumerate()
        {
            let owner = site.browser(HOME).logged_in(&number.to_string());
            owner.copy().get("/open").answer("clear-site-data", types).send();
            assert_eq!(owner.verdict(), verdict, "{types}");
        }
    }
);
