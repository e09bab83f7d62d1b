//! `end_others()` in a request that names the user counts as a login.

use session_guard_tests::Verdict::Passes;
use session_guard_tests::{Browser, DeviceKey, FAR, HOME, KeyBrowser, Request, Site, suite};

use super::{DECLARED, GUESSED, has_ended, site_with, works};

fn changing(client: &Browser) -> Request<'_> {
    client.post("/password").call("authenticate ann secret").call("end_others")
}

suite!(
    fn it_cuts_off_a_copy_of_this_very_session(target: CookieTarget) {
        for new_id in [Some("b"), Some("a"), None] {
            let site = Site::new(target);
            let owner = site.browser(HOME).logged_in_as("ann", "a");
            let neighbour = owner.copy();
            new_id.into_iter().fold(changing(&owner), Request::issue).send();
            assert_eq!(owner.verdict(), Passes, "{new_id:?}");
            assert_ne!(neighbour.verdict(), Passes, "{new_id:?}");
            assert_eq!(owner.with_id("a").verdict() == Passes, new_id != Some("b"));
        }
    }
);

suite!(
    memory:
    fn neither_half_is_a_login_by_itself(target: CookieTarget) {
        for orders in [["end_others", "authenticate ann wrong"], ["list", "set_user ann"]] {
            let site = Site::new(target);
            let owner = site.browser(HOME).logged_in_as("ann", "a");
            let copy = owner.copy();
            orders.into_iter().fold(owner.post("/password"), Request::call).send();
            assert_eq!([owner.verdict(), copy.verdict()], [Passes; 2], "{orders:?}");
        }
    }

    fn it_ends_earlier_values_only_of_the_cookies_that_it_sets(target: CookieTarget) {
        let site = Site::with(target, |builder| builder.linked_cookies(["remember", "shop"]));
        let owner = site.browser(HOME);
        let login = owner.post("/login").naming("ann").issue("a");
        login.set_cookie("remember=m0; Path=/").set_cookie("shop=s0; Path=/shop").send();
        changing(&owner).issue("b").set_cookie("remember=m1; Path=/").send();
        let seen = |browser: Browser| browser.get("/shop/account").send().header("x-saw");
        assert!(["id=b", "m1", "s0"].iter().all(|it| seen(owner.copy()).contains(it)));
        assert!(!seen(owner.with_cookie("remember", "m0")).contains("m0"));
    }

    fn a_client_without_cookies_goes_on_with_its_new_tokens_and_a_copy_does_not(target: CookieTarget) {
        for pairs in [GUESSED, DECLARED] {
            let site = pairs.logged_in(target);
            site.browser(HOME).post("/contact").bearing("a0").call("issue link").send();
            changing(&site.browser(HOME)).bearing("a0").call(&pairs.order(1)).send();
            assert!(!works(&site, HOME, 0) && !pairs.trades(&site, HOME, 0, 9), "{pairs:?}");
            assert_eq!(site.browser(HOME).verdict_on("link"), Passes, "another function made it");
            assert!(works(&site, HOME, 1) && pairs.trades(&site, FAR, 1, 2), "{pairs:?}");
        }
    }

    fn tokens_that_it_does_not_issue_anew_go_on_working(target: CookieTarget) {
        for pairs in [GUESSED, DECLARED] {
            let site = pairs.logged_in(target);
            changing(&site.browser(HOME)).bearing("a0").send();
            assert!(works(&site, HOME, 0) && pairs.trades(&site, FAR, 0, 1), "{pairs:?}");
        }
    }

    fn it_still_knows_which_of_those_are_spent(target: CookieTarget) {
        let site = site_with(target, |builder| builder);
        let app = site.browser(HOME);
        app.copy().post("/login").naming("ann").call("issue a0").call("refresh_token r0").send();
        app.copy().post("/transfer").bearing("r0").call("issue a1").call("refresh_token r1").send();
        changing(&app.copy()).bearing("a1").call("issue a2").send();
        site.pass_seconds(31);
        assert_eq!(["a1", "a2", "r1"].map(|it| app.verdict_on(it) == Passes), [false, true, true]);
        assert!(!DECLARED.trades(&site, HOME, 0, 9) && has_ended(&site));
    }

    fn a_new_refresh_token_ends_the_earlier_ones_whichever_function_made_them(target: CookieTarget) {
        let site = site_with(target, |builder| builder);
        let app = site.browser(HOME);
        app.copy().post("/login").naming("ann").call("issue a0").call("refresh_token r0").send();
        changing(&app.copy()).bearing("a0").call("renamed_refresh_token r1").send();
        assert_eq!(["a0", "r0", "r1"].map(|it| app.verdict_on(it) == Passes), [true, false, true]);
    }

    fn without_a_dpop_proof_it_leaves_the_key_as_it_is(target: CookieTarget) {
        let (site, key) = (site_with(target, |builder| builder.dpop(true)), DeviceKey::random());
        let app = site.browser(HOME).sending("dpop", &[key.dpop("POST", "/login", "")]);
        app.post("/login").naming("ann").call(&DECLARED.order(0)).send();
        changing(&site.browser(HOME)).bearing("a0").call(&DECLARED.order(1)).send();
        assert!(works(&site, HOME, 1) && !DECLARED.trades(&site, FAR, 1, 2));
    }
);

suite!(
    memory:
    fn a_token_from_after_the_change_needs_the_proof_as_its_forerunner_did(target: CookieTarget) {
        let (site, pairs) = (site_with(target, |builder| builder), DECLARED);
        let owner = site.browser(HOME);
        owner.post("/login").naming("ann").call(&pairs.order(0)).send();
        owner.post("/password").bearing("a0").naming("ann").call("end_others").send();
        pairs.trading(&owner, 0, 1).send();
        assert!(!works(&site, HOME, 1));
        assert_eq!(owner.verdict_on("a1"), Passes);
    }
);

suite!(
    memory:
    fn a_declared_refresh_token_ends_one_from_before_the_declaration(target: CookieTarget) {
        let site = GUESSED.logged_in(target);
        changing(&site.browser(HOME)).bearing("a0").call(&DECLARED.order(1)).send();
        assert!(!DECLARED.trades(&site, FAR, 0, 9));
        assert!(DECLARED.trades(&site, HOME, 1, 2));
    }

    fn a_refresh_that_it_overtakes_counts_unless_it_has_ended_the_token(target: CookieTarget) {
        for issues_anew in [false, true] {
            let site = DECLARED.logged_in(target);
            let app = site.browser(HOME);
            let refresh = DECLARED.trading(&app, 0, 1).hold();
            let other_call = site.browser(HOME);
            let change = changing(&other_call).bearing("a0");
            if issues_anew { change.call(&DECLARED.order(2)) } else { change }.send();
            assert_eq!(refresh.finish().status, if issues_anew { 403 } else { 200 });
            assert_eq!([1, 2].map(|access| works(&site, HOME, access)), [!issues_anew, issues_anew]);
        }
    }

    fn the_browser_keeps_its_key_and_can_move_at_once(target: CookieTarget) {
        let site = Site::with(target, |builder| builder.browser_key(true));
        let owner = KeyBrowser::new(&site.browser(HOME));
        owner.browser.post("/login").naming("ann").issue("a").send();
        assert_eq!(owner.register("").status, 204);
        changing(&owner.browser).send();
        assert_eq!(owner.with(|browser| browser.at(FAR)).verdict(), Passes);
    }
);
