//! `linked_cookies`.

use session_guard_tests::{AWAY, Browser, HOME, PROOF, Site, Target, suite};

const DELETION: &str = "remember=; Path=/; Max-Age=0";

fn site(target: Target) -> Site {
    Site::with(target, |builder| builder.linked_cookies(["remember", "old", "id.*"]))
}

/// The application's cookies that reach it.
fn seen(browser: &Browser) -> String {
    let reply = browser.copy().get("/account").send();
    if reply.status == 403 {
        return "refused".into();
    }
    let mut pairs: Vec<_> = reply
        .pairs_seen()
        .into_iter()
        .map(String::from_utf8_lossy)
        .filter(|it| !it.starts_with(PROOF))
        .collect();
    pairs.sort();
    pairs.join(" ")
}

fn remembered(site: &Site) -> Browser {
    let owner = site.browser(HOME);
    owner
        .post("/login")
        .set_cookie("remember=r; Path=/; Max-Age=2592000; SameSite=Strict")
        .set_cookie("id=a; Path=/; SameSite=Lax")
        .send();
    owner
}

suite!(
    fn a_remember_me_cookie_continues_the_session_and_ends_with_it(target: CookieTarget) {
        let site = site(target);
        let owner = remembered(&site).without("id");
        assert_eq!(
            (owner.cookie(PROOF).attribute("samesite"), owner.cookie(PROOF).expires.is_some()),
            (Some("Lax"), true)
        );
        assert_eq!([seen(&owner.at(AWAY)), seen(&owner.without(PROOF))], ["refused"; 2]);
        site.pass_days(20);
        assert_eq!(seen(&owner.with_id("gone")), "remember=r");
        owner.post("/login").issue("b").send();
        assert_eq!(seen(&owner), "id=b remember=r");
        let copy = owner.copy();
        owner.post("/logout").send();
        assert_eq!((seen(&copy), owner.cookies()), (String::new(), vec![]));
    }

    fn deleting_a_linked_cookie_ends_only_its_value(target: CookieTarget) {
        let site = site(target);
        let owner = remembered(&site);
        owner.copy().get("/account").set_cookie(DELETION).send();
        assert_eq!(seen(&owner), "id=a");
        owner.copy().get("/account").set_cookie("id=; Path=/; Max-Age=0").send();
        assert_eq!(seen(&owner), "");
    }

    fn a_renamed_cookie_keeps_its_session(target: CookieTarget) {
        let site = site(target);
        let owner = site.browser(HOME);
        owner.post("/login").set_cookie("old=a; Path=/").send();
        owner.get("/account").set_cookie("old=; Path=/; Max-Age=0").issue("a").send();
        site.pass_seconds(60);
        assert_eq!([seen(&owner), seen(&owner.at(AWAY))], ["id=a", "refused"]);
    }

    fn a_session_may_outgrow_one_cookie(target: CookieTarget) {
        let site = site(target);
        let owner = site.browser(HOME).logged_in("a");
        let on_its_way = owner.copy();
        owner
            .get("/account")
            .set_cookie("id=; Path=/; Max-Age=0")
            .set_cookie("id.0=b; Path=/")
            .set_cookie("id.1=c; Path=/")
            .send();
        assert_eq!(
            [seen(&owner), seen(&on_its_way), seen(&owner.at(AWAY))],
            ["id.0=b id.1=c", "id=a", "refused"]
        );
        site.pass_seconds(12);
        assert_eq!([seen(&owner), seen(&on_its_way)], ["id.0=b id.1=c", ""]);
    }

    fn a_deletion_spares_the_values_issued_after_the_one_presented(target: CookieTarget) {
        let site = site(target);
        let owner = remembered(&site);
        for value in ["r2", "r3"] {
            owner.get("/account").set_cookie(format!("remember={value}; Path=/")).send();
        }
        let holding = |value| owner.with_cookie("remember", value);
        holding("r2").post("/transfer").status(401).set_cookie(DELETION).send();
        assert_eq!(
            ["r", "r2", "r3"].map(|value| seen(&holding(value))),
            ["id=a", "id=a", "id=a remember=r3"]
        );
    }

    fn a_slow_deletion_spares_the_value_issued_meanwhile(target: CookieTarget) {
        let site = site(target);
        let winner = remembered(&site);
        let before = winner.copy();
        let loser = winner.copy().post("/transfer").set_cookie(DELETION).hold();
        winner.post("/transfer").set_cookie("remember=r2; Path=/").send();
        loser.finish();
        assert_eq!([seen(&winner), seen(&before)], ["id=a remember=r2", "id=a"]);
    }

    fn a_foreign_one_beside_a_good_session_is_withheld_alone(target: CookieTarget) {
        let site = site(target);
        let owner = remembered(&site);
        let other = site.browser(AWAY).logged_in("b").with_cookie("remember", "r");
        let reply = other.copy().post("/transfer").issue("b2").send();
        assert_eq!((reply.ids_seen(), reply.detours), (vec!["b".into()], site.unless_rocket(0, 1)));
        assert_eq!([seen(&other), seen(&other.without("id"))], ["id=b", "refused"]);
        other.copy().post("/logout").send();
        assert_eq!([seen(&other.without("remember")), seen(&owner)], ["", "id=a remember=r"]);
    }

    fn only_a_passing_session_cookie_excuses_a_foreign_one_and_only_a_linked_one(
        target: CookieTarget,
    ) {
        let site = Site::with(target, |it| {
            it.linked_cookies(["remember", "old"]).token_headers(["authorization"])
        });
        remembered(&site);
        let thief = site.browser(AWAY);
        thief.post("/login").issue("b").set_cookie("old=o; Path=/").call("issue t").send();
        assert_eq!(seen(&thief), "id=b old=o");
        let stolen = thief.with_cookie("remember", "r");
        for (case, browser) in [
            ("beside an unknown ID", stolen.without("old").with_id("gone")),
            ("beside a linked cookie", stolen.without("id")),
            (
                "beside a token",
                stolen.without("id").without("old").sending("authorization", &["Bearer t"]),
            ),
            ("the session cookie", thief.with_id("a")),
            ("as a token", thief.sending("authorization", &["Bearer r"])),
        ] {
            assert_eq!(seen(&browser), "refused", "{case}");
        }
    }
);
