//! `refresh_cookies`: a browser whose refresh token is a cookie.

use session_guard_tests::Verdict::Passes;
use session_guard_tests::{Browser, FAR, HOME, PROOF, Reply, Site, Target, suite};

use super::{has_ended, has_moved, network, site_with};

fn setting(name: &str, value: u32) -> String {
    format!("{name}={name}{value}; Path=/; Max-Age=604800")
}

/// The login sets these `cookies`, and issues the access token `a0`.
fn logged_in(target: Target, declared: &[&str], cookies: &[&str]) -> (Site, Browser) {
    let site = site_with(target, |builder| builder.refresh_cookies(declared));
    let owner = site.browser(HOME).fetching();
    let login = owner.post("/login").naming("ann").call("issue a0");
    cookies.iter().fold(login, |login, name| login.set_cookie(setting(name, 0))).send();
    (site, owner)
}

/// The answer sets the cookie `name` anew, and issues `a{new}`.
fn refresh(browser: &Browser, name: &str, new: u32) -> Reply {
    browser.post("/transfer").call(&format!("issue a{new}")).set_cookie(setting(name, new)).send()
}

fn is_in(browser: &Browser, access: u32) -> bool {
    let reply = browser.copy().get("/account").bearing(&format!("a{access}")).send();
    super::is_seen(&reply)
}

suite!(
    fn a_browser_moves_by_its_refresh_cookie_even_if_that_is_the_session_cookie(
        target: CookieTarget,
    ) {
        for name in ["refresh", "id"] {
            let (site, mut owner) = logged_in(target, &[name], &[name]);
            for new in 1..=3_u8 {
                owner = owner.at(network(new));
                refresh(&owner, name, new.into());
                assert!(is_in(&owner, new.into()), "{name} {new}");
                site.pass_seconds(60);
            }
        }
    }
);

suite!(
    memory:
    fn a_value_that_is_traded_just_after_its_deletion_still_shows_the_copy(target: CookieTarget) {
        let (site, owner) = logged_in(target, &["refresh"], &["refresh"]);
        // An answer that deletes the cookie and sets another leaves its value a few seconds.
        owner.copy().post("/transfer").issue("b").set_cookie("refresh=; Path=/; Max-Age=0").send();
        let thief = owner.at(FAR);
        refresh(&thief, "refresh", 1);
        assert!(has_moved(&site) && is_in(&thief, 1));
        site.pass_seconds(600);
        refresh(&owner, "refresh", 2);
        assert!(has_ended(&site));
    }

    fn they_are_linked_without_being_listed_as_such(target: CookieTarget) {
        let site = Site::with(target, |builder| builder.refresh_cookies(["refresh", "chunk.*"]));
        for name in ["refresh", "chunk.1"] {
            let owner = site.browser(HOME);
            owner.post("/login").set_cookie(setting(name, 0)).send();
            let is_seen = |it: Browser| it.get("/open").send().header("x-saw").contains(name);
            assert!(is_seen(owner.copy()) && !is_seen(owner.at(FAR)), "{name}");
            owner.copy().post("/logout").send();
            assert!(!is_seen(owner), "{name}");
        }
    }

    fn the_owners_next_refresh_ends_a_copy_from_anywhere(target: CookieTarget) {
        for name in ["refresh", "id"] {
            for from in [FAR, HOME] {
                let (site, owner) = logged_in(target, &[name], &[name]);
                let thief = owner.at(from);
                refresh(&thief, name, 1);
                refresh(&thief, name, 2);
                site.pass_seconds(31);
                assert!(is_in(&thief, 2), "{name} {from}");
                refresh(&owner, name, 3);
                assert!(has_ended(&site) && !is_in(&thief, 2), "{name} {from}");
            }
        }
    }

    fn the_session_cookie_beside_one_moves_nothing(target: CookieTarget) {
        let (site, owner) = logged_in(target, &["refresh"], &["id", "refresh"]);
        refresh(&owner.at(FAR).without("refresh"), "refresh", 9);
        assert!(!has_moved(&site));
        let moved = owner.at(FAR);
        refresh(&moved, "refresh", 1);
        assert_eq!(moved.verdict(), Passes);
    }

    fn of_two_refresh_cookies_only_the_one_that_an_answer_sets_is_spent(target: CookieTarget) {
        let (site, mut owner) = logged_in(target, &["shop", "mail"], &["shop", "mail"]);
        for (new, name) in (1..).zip(["shop", "shop", "mail", "shop", "mail", "mail"]) {
            owner = owner.at(if new < 4 { HOME } else { network(new) });
            refresh(&owner, name, new.into());
            assert!(is_in(&owner, new.into()), "{new}");
            site.pass_seconds(60);
        }
        let thief = owner.copy();
        refresh(&thief, "shop", 7);
        assert!(is_in(&thief, 7));
        site.pass_seconds(31);
        refresh(&owner, "mail", 8);
        assert!(has_ended(&site));
    }

    fn a_page_that_runs_after_a_move_expires_none(target: CookieTarget) {
        for (name, cookies) in [("refresh", &["id", "refresh"][..]), ("id", &["id"])] {
            let (site, owner) = logged_in(target, &[name], cookies);
            if site.server.is_rocket {
                // No page runs there with a foreign cookie.
                return;
            }
            let moved = owner.at(FAR);
            let page = moved.sending_all(&[("sec-fetch-mode", "navigate"), ("accept", "text/html")]);
            assert_eq!(page.get("/public").send().status, 200);
            let mut kept = [PROOF, name];
            kept.sort_unstable();
            assert_eq!(page.cookie_names(), kept);
            let script = page.fetching();
            refresh(&script, name, 1);
            assert!(is_in(&script, 1), "{name}");
        }
    }
);

suite!(
    memory:
    fn a_client_whose_token_has_expired_before_its_move_is_told_to_refresh(target: CookieTarget) {
        let site = site_with(target, |builder| builder.refresh_cookies(["refresh"]));
        let home = site.browser(HOME).fetching();
        home.post("/login").call("issue_for a0 60").set_cookie("refresh=r0; Path=/").send();
        site.pass_seconds(61);
        let moved = home.at(FAR);
        assert_eq!(moved.post("/payee").bearing("a0").send().error(), "invalid_token");
        moved.post("/transfer").call("issue_for a1 60").set_cookie("refresh=r1; Path=/").send();
        assert_eq!(moved.verdict_on("a1"), Passes);
    }

    fn two_tabs_may_race_where_the_session_cookie_is_deleted_and_set_anew(target: CookieTarget) {
        let site = Site::with(target, |builder| builder.refresh_cookies(["id"]));
        let owner = site.browser(HOME).logged_in("r0");
        for new in ["r1", "r2"] {
            owner.copy().post("/transfer").set_cookie("id=; Path=/; Max-Age=0").issue(new).send();
        }
        site.pass_seconds(60);
        assert_eq!(["r1", "r2"].map(|id| owner.with_id(id).verdict()), [Passes; 2]);
    }
);
