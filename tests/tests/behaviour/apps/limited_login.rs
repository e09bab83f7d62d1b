//! A login that names nobody, on a limited network. It may be a victim's, or a thief's wrong password.

use session_guard::Builder;
use session_guard_tests::Verdict::Passes;
use session_guard_tests::{Browser, DeviceKey, FAR, HOME, KeyBrowser, Site, Target, suite};

use super::{DECLARED, GUESSED, has_ended, is_seen, network, site_with, works};

/// The owner at home, and a copy of its cookies that has moved the session by refreshing.
fn copied(target: Target, configure: fn(Builder) -> Builder) -> (Site, Browser, Browser) {
    let site = site_with(target, |builder| configure(builder.refresh_cookies(["refresh"])));
    let owner = site.browser(HOME);
    owner.post("/login").issue("a").set_cookie("refresh=r0; Path=/").send();
    let copy = owner.at(FAR);
    copy.post("/transfer").set_cookie("refresh=r1; Path=/").send();
    assert_eq!(copy.verdict(), Passes);
    (site, owner, copy)
}

suite!(
    fn it_cuts_off_a_distant_planter_and_the_network_stays_limited(target: CookieTarget) {
        for declared in [&["refresh"][..], &[]] {
            let site =
                site_with(target, |it| it.linked_cookies(["refresh"]).refresh_cookies(declared));
            let planter = site.browser(FAR).fetching();
            planter.post("/login").issue("p").set_cookie("refresh=r0; Path=/").send();
            let victim = planter.at(HOME);
            victim.post("/transfer").set_cookie("refresh=r1; Path=/").send();
            victim.post("/login").issue("p").set_cookie("refresh=r2; Path=/").send();
            assert_ne!(planter.verdict(), Passes);
            assert_eq!(victim.verdict(), Passes);
            assert_eq!(victim.post("/payee").send().error(), "login_required");
        }
    }
);

suite!(
    memory:
    fn the_proof_that_it_cut_off_ends_the_session_if_it_returns_after_10_seconds(target: CookieTarget) {
        for new_id in ["a", "b"] {
            let (site, owner, thief) = copied(target, |builder| builder);
            thief.post("/login").issue(new_id).send();
            site.pass_seconds(5);
            assert_ne!(owner.verdict(), Passes);
            assert_eq!(thief.verdict(), Passes, "that request may have been on its way");
            site.pass_seconds(6);
            assert_ne!(owner.verdict(), Passes);
            assert_ne!(thief.verdict(), Passes, "{new_id}");
        }
    }

    fn two_such_logins_at_once_do_not_hide_that_proof(target: CookieTarget) {
        let (site, owner, thief) = copied(target, |builder| builder);
        for login in [(); 2].map(|()| thief.post("/login").hold()) {
            login.finish();
        }
        site.pass_seconds(11);
        assert_eq!(thief.verdict(), Passes);
        assert_ne!(owner.verdict(), Passes);
        assert_ne!(thief.verdict(), Passes);
    }

    fn an_early_request_does_not_cost_the_owner_that_proof(target: CookieTarget) {
        let (site, owner, thief) = copied(target, |builder| builder);
        thief.post("/login").issue("a").send();
        owner.get("/account").send();
        site.pass_seconds(11);
        owner.get("/account").send();
        assert_ne!(thief.verdict(), Passes);
    }

    fn the_owners_login_just_after_it_does_not_join_the_thiefs(target: CookieTarget) {
        let site = site_with(target, |builder| builder.refresh_cookies(["refresh"]));
        let owner = site.browser(HOME);
        owner.post("/login").naming("ann").issue("a").set_cookie("refresh=r0; Path=/").send();
        let thief = owner.at(FAR);
        thief.post("/transfer").set_cookie("refresh=r1; Path=/").send();
        thief.post("/login").issue("t").send();
        owner.without("refresh").post("/login").naming("ann").issue("b").send();
        assert_ne!(thief.at(HOME).without("refresh").with_id("b").verdict(), Passes);
    }

    fn on_the_sessions_own_network_the_old_proof_ends_nothing(target: CookieTarget) {
        let site = site_with(target, |builder| builder);
        let planter = site.browser(HOME).logged_in("a");
        let victim = planter.copy().logged_in("a");
        site.pass_seconds(11);
        assert_ne!(planter.verdict(), Passes);
        assert_eq!(victim.verdict(), Passes);
    }

    fn the_token_that_shows_a_copy_passes_nowhere_and_is_remembered(target: CookieTarget) {
        for pairs in [GUESSED, DECLARED] {
            let site = pairs.logged_in(target);
            assert!(pairs.trades(&site, FAR, 0, 1));
            for new in [2, 3] {
                let (thief, old) = (site.browser(FAR), format!("a{}", new - 1));
                thief.post("/login").bearing(&old).call(&pairs.order(new)).send();
                site.pass_seconds(400);
            }
            for from in [HOME, FAR] {
                assert!(!is_seen(&site.browser(from).get("/account").bearing("r0").send()));
            }
            assert!(works(&site, FAR, 3), "{pairs:?}");
            assert!(!pairs.trades(&site, HOME, 0, 9));
            assert!(has_ended(&site) && !works(&site, FAR, 3), "{pairs:?}");
        }
    }

    fn it_is_offered_no_browser_key_and_no_device_key(target: CookieTarget) {
        let (_site, _, copy) = copied(target, |builder| builder.browser_key(true).device(true));
        let copy = KeyBrowser::new(&copy);
        for user in [None, Some("ann")] {
            let login = copy.browser.post("/login").perhaps_naming(user).issue("a").send();
            assert_eq!([login.offer().is_some(), copy.register("").status == 204], [user.is_some(); 2]);
        }
    }

    fn it_registers_no_dpop_key(target: CookieTarget) {
        let site = DECLARED.log_in(site_with(target, |builder| builder.dpop(true)));
        assert!(DECLARED.trades(&site, FAR, 0, 1));
        let key = DeviceKey::random();
        let thief = site.browser(FAR).sending("dpop", &[key.dpop("POST", "/login", "")]);
        thief.post("/login").bearing("a1").call(&DECLARED.order(2)).send();
        assert!(works(&site, FAR, 2));
        for from in [FAR, network(1)] {
            let thief = site.browser(from).sending("dpop", &[key.dpop("POST", "/payee", "")]);
            let reply = thief.post("/payee").bearing("a2").send();
            assert_eq!((reply.status / 100, &*reply.header("dpop-nonce")), (4, ""));
        }
    }
);
