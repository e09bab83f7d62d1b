//! `browser_key`, with a simulated browser. `tests/browsers` has the real ones.

use std::net::IpAddr;
use std::time::Duration;

use session_guard::{Builder, Guard, Mode};
use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::targets::axum::layered;
use session_guard_tests::{
    AWAY, Browser, DeviceBrowser, FAR, FOLDER, HOME, KeyBrowser, PROOF, Site, Target, suite,
};

fn site_with(target: Target, configure: impl FnOnce(Builder) -> Builder) -> Site {
    Site::with(target, |builder| configure(builder.browser_key(true)))
}

fn enrolled(target: Target) -> (Site, KeyBrowser) {
    let site = site_with(target, |builder| builder);
    let owner = KeyBrowser::log_in(&site.browser(HOME), "a");
    (site, owner)
}

fn at(keyed: &KeyBrowser, address: IpAddr) -> KeyBrowser {
    keyed.with(|browser| browser.at(address))
}

fn challenge(keyed: &KeyBrowser) -> String {
    keyed.browser.get("/account").send().key_challenge()
}

fn rotating(target: Target) -> (Site, KeyBrowser) {
    let site = site_with(target, |builder| builder.rotate_proof(Duration::from_mins(5)));
    let owner = KeyBrowser::log_in(&site.browser(HOME), "a");
    (site, owner)
}

/// `browser` takes the next proof, and the one before lapses.
fn rotate(site: &Site, browser: &Browser) {
    site.pass_seconds(300);
    assert_eq!([(); 2].map(|()| browser.get("/account").send().status), [200; 2]);
    site.pass_seconds(30);
}

suite!(
    fn the_owner_moves_with_one_signature_and_a_copy_cannot_follow(target: CookieTarget) {
        let (site, owner) = enrolled(target);
        assert_eq!(owner.send(|it| it.get("/account")).detours, 0);
        let (moved, runs) = (at(&owner, FAR), site.app.runs());
        let reply = moved.send(|it| it.post("/payee"));
        assert_eq!((reply.verdict(), reply.detours, site.app.runs()), (Passes, 1, runs + 1));

        let thief = KeyBrowser::new(&owner.browser.at(AWAY));
        assert_eq!((thief.verdict(), thief.verdict()), (Foreign, Anonymous));
        assert_eq!(
            [
                moved.send(|it| it.get("/account")).detours,
                owner.send(|it| it.get("/account")).detours
            ],
            [0; 2]
        );
    }

    fn a_challenge_holds_once_briefly_and_only_where_it_was_sent(target: Target) {
        let (site, owner) = enrolled(target);
        let (far, away) = (at(&owner, FAR), at(&owner, AWAY));
        let (for_far, for_away) = (challenge(&far), challenge(&away));
        assert_eq!(far.sign(&for_away).status, 409);
        assert_eq!(far.sign(&format!("{for_away},{for_far}")).status, 204);
        assert_eq!(away.sign(&for_away).status, 409);

        let late = challenge(&away);
        site.pass_seconds(120);
        let again = away.sign(&late);
        assert_eq!((again.status, away.browser.fetching().verdict()), (409, Foreign));
        assert_eq!(away.sign(&again.key_challenge()).status, 204);
    }

    fn an_id_alone_gets_no_challenge_and_answers_none(target: Target) {
        let (_site, owner) = enrolled(target);
        let moved = at(&owner, FAR);
        let script = moved.with(|it| it.without(PROOF));
        assert_eq!(script.sign(&challenge(&moved)).status, 403);
        let refusal = script.browser.fetching().get("/account").send();
        assert_eq!(
            (refusal.status, refusal.header("session-guard-challenge")),
            (403, String::new())
        );
        assert_eq!(script.browser.get("/account").send().status, 403);
    }

    fn a_fetch_gets_a_challenge_and_costs_no_cookie(target: Target) {
        let (site, owner) = enrolled(target);
        let moved = at(&owner, FAR);
        let fetching = moved.browser.fetching();
        for _ in 0..3 {
            assert_eq!(fetching.get("/public").issue("visitor").send().cookies, []);
            site.pass_seconds(60);
        }
        let method = |path| {
            fetching
                .post(path)
                .send()
                .header("session-guard-challenge")
                .split(' ')
                .nth(1)
                .map(String::from)
        };
        assert_eq!(method("/transfer").as_deref(), Some("POST"));
        assert_eq!(
            method("/open").as_deref(),
            site.unless_rocket(None, Some("POST")),
            "it has run"
        );

        assert_eq!(moved.sign(&fetching.get("/account").send().key_challenge()).status, 204);
        assert_eq!(fetching.verdict(), Passes);
    }

    fn a_browser_that_has_lost_its_key_can_log_in_again(target: Target) {
        let (_site, owner) = enrolled(target);
        let page = KeyBrowser::new(&owner.browser.at(FAR));
        page.send(|it| it.get("/public"));
        assert_eq!(page.send(|it| it.post("/login").issue("b")).status, 200);

        let script = owner.browser.at(FAR).fetching().sending("sec-fetch-site", &["same-origin"]);
        let challenge = script.get("/account").send().key_challenge();
        script.post(&format!("{FOLDER}skip?challenge={challenge}")).send();
        assert_eq!(script.get("/account").send().header("session-guard-challenge"), "");
        assert_eq!(script.logged_in("c").verdict(), Passes);
    }

    fn an_offer_holds_once_briefly_and_only_on_the_logins_network(target: Target) {
        let site = site_with(target, |builder| builder);
        let offered = |id| {
            let keyed = KeyBrowser::new(&site.browser(HOME));
            keyed.browser.post("/login").issue(id).redirect("/account").send();
            keyed
        };
        let (owner, slow) = (offered("a"), offered("b"));
        let neighbour = KeyBrowser::new(&owner.browser);
        let statuses =
            [&at(&owner, FAR), &owner.with(|it| it.without("id.enrol")), &owner, &neighbour];
        assert_eq!(statuses.map(|it| it.register("").status), [409, 403, 204, 403]);
        site.pass_seconds(300);
        assert_eq!((slow.register("").status, at(&slow, FAR).verdict()), (403, Foreign));
    }

    fn after_a_login_that_stays_or_leaves_the_site_the_next_page_enrols(target: Target) {
        let site = site_with(target, |builder| builder);
        for (number, location) in
            ["", "https://elsewhere.test/", "//elsewhere.test"].into_iter().enumerate()
        {
            let owner = KeyBrowser::new(&site.browser(HOME));
            let login = owner.browser.post("/login").issue(&number.to_string());
            let login = if location.is_empty() { login } else { login.redirect(location) }.send();
            assert_eq!(login.header("location"), location);
            site.pass_seconds(3600);
            assert_eq!(
                [
                    owner.browser.post("/transfer").send().status,
                    owner.browser.fetching().get("/account").send().status
                ],
                [200; 2]
            );
            let query = owner.browser.get("/account?tab=2").send().leads_to("enrol").unwrap();
            assert_eq!(owner.browser.get("/account").send().status, 200, "it is sent only once");
            assert_eq!(owner.register(&query).header("session-guard-next"), "/account?tab=2");
            assert_eq!(at(&owner, FAR).verdict(), Passes);
        }
    }

    fn a_client_that_is_no_browser_is_offered_nothing(target: Target) {
        let site = site_with(target, |builder| builder);
        let reply = site.browser(HOME).post("/login").issue("a").redirect("/account").send();
        assert_eq!((&*reply.header("location"), reply.cookies.len()), ("/account", 2));
    }

    fn the_pages_lead_only_where_the_gate_said_for_this_browser(target: Target) {
        let (site, owner) = enrolled(target);
        let attacker = KeyBrowser::log_in(&site.browser(HOME), "b").browser.at(FAR);
        let query = attacker.get("/transfer?all").send().leads_to("prove").unwrap();
        let ask = |browser: &Browser, page| browser.get(&format!("{FOLDER}{page}?{query}")).send();
        assert_eq!(ask(&attacker, "skip").header("location"), "/transfer?all");
        for page in ["prove", "skip"] {
            let reply = ask(&owner.browser, page);
            assert_eq!((&*reply.header("location"), reply.cookies), ("/", vec![]));
        }
        assert!(!ask(&owner.browser, "enrol").body.contains("/transfer"));
    }

    fn a_page_does_not_pass_another_sites_request_off_as_its_own(target: AttributeTarget) {
        let (_site, owner) = enrolled(target);
        let moved = at(&owner, FAR);
        let forged = moved.browser.get("/transfer").header("sec-fetch-site", "cross-site").send();
        moved.browser.get(&forged.header("location")).header("sec-fetch-site", "cross-site").send();
        moved.sign(&forged.key_challenge());
        let statuses = ["/transfer", "/account"].map(|path| {
            moved.browser.get(path).header("sec-fetch-site", "same-origin").send().status
        });
        assert_eq!(statuses, [403, 200]);
    }

    fn bad_calls_are_answered_and_store_nothing(target: Target) {
        let site = site_with(target, |builder| builder);
        let stranger = KeyBrowser::new(&site.browser(AWAY));
        let call = |method, endpoint, jwt: &str| {
            stranger
                .browser
                .request(method, &format!("{FOLDER}{endpoint}"))
                .header("session-guard-signature", jwt)
                .send()
                .status
        };
        let made_up = stranger.jwt(&format!("{}.x", "1".repeat(32)));
        for (method, endpoint, jwt, status) in [
            ("GET", "sign", "", 405),
            ("POST", "guard.js", "", 405),
            ("GET", "guard.js", "", 200),
            ("POST", "key", "a.b.c", 400),
            ("POST", "sign", &stranger.jwt(&"x".repeat(3000)), 400),
            ("POST", "sign", &stranger.key.sign("a device's"), 400),
            ("POST", "sign", &made_up, 403),
        ] {
            assert_eq!(call(method, endpoint, jwt), status, "{method} {endpoint}");
        }
        assert_eq!((stranger.register("").status, site.map.len(), site.app.runs()), (403, 0, 0));
    }

    fn a_signature_counts_for_strict_where_leniency_alone_does_not(target: Target) {
        let site = site_with(target, |builder| builder.ipv4_prefix(24));
        let owner = KeyBrowser::log_in(&site.browser(HOME), "a");
        let (near, thief) = (at(&owner, AWAY), KeyBrowser::new(&owner.browser.at(AWAY)));
        assert_eq!(thief.send(|it| it.post("/payee")).status, 403);
        assert_eq!(near.send(|it| it.get("/account")).detours, 0);
        near.browser.fetching().post("/payee").send().key_challenge();
        assert_eq!(near.send(|it| it.post("/payee")).verdict(), Passes);
    }

    fn a_copy_next_door_ends_up_out_whoever_rotates_first(target: Target) {
        for thief_is_first in [false, true] {
            let (site, owner) = rotating(target);
            let thief = owner.browser.copy();
            rotate(&site, if thief_is_first { &thief } else { &owner.browser });
            for round in 0..3 {
                let tried = thief.fetching().verdict();
                assert_eq!(tried == Passes, thief_is_first && round == 0);
                let reply = owner.send(|it| it.get("/account"));
                assert_eq!((reply.verdict(), reply.detours), (Passes, usize::from(round == 0)));
            }
            // The copy is made anew.
            let second = owner.browser.copy();
            rotate(&site, &owner.browser);
            assert_eq!((second.fetching().verdict(), owner.verdict()), (Foreign, Passes));
            assert_eq!([thief, second].map(|it| KeyBrowser::new(&it).verdict()), [Foreign; 2]);
            assert_eq!(owner.send(|it| it.get("/account")).detours, 0);
        }
    }

    fn an_owner_who_has_moved_shakes_off_a_copy_that_stayed_and_survives_a_lost_answer(
        target: Target,
    ) {
        let (site, owner) = rotating(target);
        let (thief, moved) = (owner.browser.fetching(), at(&owner, FAR));
        rotate(&site, &thief);
        assert_eq!(moved.with(Browser::copy).verdict(), Passes);
        assert_eq!((moved.verdict(), thief.verdict()), (Passes, Foreign));
    }

    fn once_a_device_key_is_in_use_only_that_moves_the_session(target: Target) {
        let site = site_with(target, |builder| builder.device(true));
        let owner = KeyBrowser::new(&site.browser(HOME));
        let login = owner.browser.post("/login").naming("ann").issue("a").redirect("/").send();
        owner.register("");
        let earlier = challenge(&at(&owner, FAR));
        let mut device = DeviceBrowser::accept(owner.browser.fetching(), &login);
        assert_eq!(device.verdict(), Passes);

        let profile = at(&owner, FAR);
        profile.sign(&earlier);
        assert_eq!(profile.browser.get("/account").send().status, 403);
        device.move_to(FAR);
        assert_eq!(device.verdict(), Passes);
    }

    fn report_mode_enrols_and_sends_nobody_to_prove(target: Target) {
        let site = site_with(target, |builder| builder.mode(Mode::Report));
        let reply =
            at(&KeyBrowser::log_in(&site.browser(HOME), "a"), FAR).send(|it| it.post("/payee"));
        assert_eq!((reply.verdict(), reply.detours), (Passes, 0));
    }

    fn a_cookie_with_a_narrow_path_still_gets_its_proof_to_the_endpoints(target: CookieTarget) {
        let site = site_with(target, |builder| builder);
        let owner = KeyBrowser::new(&site.browser(HOME));
        let login = owner
            .browser
            .post("/shop/login")
            .set_cookie("id=a; Path=/shop")
            .redirect("account")
            .send();
        assert_eq!(
            owner.register(&login.leads_to("enrol").unwrap()).header("session-guard-next"),
            "/shop/account"
        );
        assert_eq!(at(&owner, FAR).send(|it| it.get("/shop/account")).verdict(), Passes);
        owner.browser.post("/shop/logout").send();
        // The key's name is no secret, and that cookie may name another account's key too.
        assert!(owner.browser.cookies().iter().all(|it| it.name == "id.key"));
    }
);

#[test]
fn clearing_storage_drops_the_key_and_keeps_the_networks() {
    let (_site, owner) = enrolled(layered);
    let moved = at(&owner, FAR);
    moved.send(|it| it.get("/account").answer("clear-site-data", "\"storage\""));
    assert_eq!(
        (moved.verdict(), at(&owner, AWAY).browser.get("/account").send().status),
        (Passes, 403)
    );
}

#[test]
fn it_needs_the_proof() {
    let error = Guard::builder().cookie("id").browser_key(true).proof(false).build().unwrap_err();
    assert!(error.to_string().contains("`browser_key`"), "{error}");
}
