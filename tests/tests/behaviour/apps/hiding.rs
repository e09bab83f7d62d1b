//! A thief who has the refresh cookie, and tries to move or to trade without leaving a trace.

use session_guard_tests::Verdict::Passes;
use session_guard_tests::{AWAY, Browser, FAR, HOME, Site, Target, suite};

use super::{DECLARED, has_ended, has_moved, network, site_with};

fn logged_in(target: Target) -> (Site, Browser) {
    let site = site_with(target, |builder| builder.refresh_cookies(["refresh"]));
    let owner = site.browser(HOME).fetching();
    owner.post("/login").naming("ann").issue("a").set_cookie("refresh=r0; Path=/").send();
    (site, owner)
}

fn refresh(browser: &Browser, value: &str) {
    browser.post("/transfer").set_cookie(format!("refresh={value}; Path=/")).send();
}

/// A client at the address of `browser` with its proof, and with these cookies in this order.
fn sending(browser: &Browser, cookies: &str) -> Browser {
    browser.without("id").without("refresh").sending("cookie", &[cookies])
}

suite!(
    memory:
    fn a_refresh_token_behind_another_value_of_its_cookie_moves_nothing(target: CookieTarget) {
        let (site, owner) = logged_in(target);
        refresh(&sending(&owner.at(FAR), "refresh=a; refresh=r0"), "t1");
        assert!(!has_moved(&site));
    }

    fn a_refresh_token_that_has_ended_moves_nothing(target: CookieTarget) {
        let (site, owner) = logged_in(target);
        refresh(&owner.at(AWAY), "r1");
        owner.copy().post("/contact").set_cookie("refresh=; Path=/; Max-Age=0").send();
        refresh(&owner.at(FAR), "t1");
        assert_ne!(owner.at(FAR).without("refresh").verdict(), Passes);
        assert!(!has_ended(&site));
    }

    fn a_refresh_token_that_the_handler_gets_is_spent_in_any_place(target: CookieTarget) {
        let (site, owner) = logged_in(target);
        let neighbour = sending(&owner, "id=a; id=r0");
        let reply = neighbour.post("/transfer").set_cookie("refresh=t1; Path=/").send();
        let is_traded = reply.header("x-saw").contains("r0");
        assert_eq!(is_traded, site.server.is_rocket);
        assert_eq!(owner.with_cookie("refresh", "t1").verdict(), Passes);
        site.pass_seconds(31);
        refresh(&owner, "r1");
        assert_eq!(has_ended(&site), is_traded);
    }

    fn a_thief_who_has_her_refresh_cookie_deleted_loses_her_network(target: CookieTarget) {
        let (_site, owner) = logged_in(target);
        let thief = owner.at(FAR);
        refresh(&thief, "t1");
        let thief = thief.without("refresh");
        assert_eq!(thief.verdict(), Passes);
        thief.post("/transfer").status(400).set_cookie("refresh=; Path=/; Max-Age=0").send();
        assert_ne!(thief.verdict(), Passes);
        assert_eq!(owner.verdict(), Passes);
    }
);

suite!(
    memory:
    fn an_access_token_that_a_refresh_gives_by_itself_moves_nothing(target: CookieTarget) {
        let site = DECLARED.logged_in(target);
        site.browser(HOME).post("/transfer").bearing("r0").call("issue a1").send();
        site.browser(FAR).post("/transfer").bearing("a1").call("issue a2").send();
        assert!(!has_moved(&site));
    }
);

suite!(
    memory:
    fn a_rival_is_spent_whichever_function_has_made_it(target: CookieTarget) {
        let site = DECLARED.logged_in(target);
        let trade = |from, old: &str, order: &str| site.browser(from).post("/transfer").bearing(old).call(order).send();
        trade(HOME, "r0", "refresh_token r1");
        trade(FAR, "r0", "renamed_refresh_token t1");
        site.pass_seconds(60);
        trade(HOME, "r1", "refresh_token r2");
        assert!(!has_ended(&site));
        trade(FAR, "t1", "renamed_refresh_token t2");
        assert!(has_ended(&site));
    }

    fn many_quick_moves_do_not_keep_a_rival_from_being_spent(target: CookieTarget) {
        let site = DECLARED.logged_in(target);
        for number in 1..=20 {
            assert!(DECLARED.trades(&site, network(number), 0, 100 + u32::from(number)));
        }
        assert!(DECLARED.trades(&site, HOME, 0, 1));
        site.pass_seconds(35);
        assert!(DECLARED.trades(&site, HOME, 1, 2));
        assert!(!DECLARED.trades(&site, network(20), 120, 200) && has_ended(&site));
    }

    fn two_refresh_tokens_of_one_answer_are_no_rivals(target: CookieTarget) {
        let site = DECLARED.logged_in(target);
        for (old, new) in [("r0", &["r1", "s1"][..]), ("s1", &["s2"]), ("r1", &["r2"]), ("s2", &["s3"])] {
            let app = site.browser(HOME);
            let request = app.post("/transfer").bearing(old);
            let request = new.iter().fold(request, |request, new| request.call(&format!("issue_refresh {new} 9000")));
            assert_eq!(request.send().token_seen(), old);
            site.pass_seconds(60);
        }
    }
);
