//! `dpop`, with a simulated client. `tests/recipes` has a real one.

use std::net::IpAddr;

use session_guard_tests::{AWAY, DeviceBrowser, DeviceKey, FAR, HOME, Reply, Site, Target, suite};

use super::{site_with, trades, works};

fn enrolled(target: Target) -> (Site, DeviceKey) {
    let (site, key) = (site_with(target, |builder| builder.dpop(true)), DeviceKey::random());
    let (client, proof) = (site.browser(HOME), key.dpop("POST", "/login", ""));
    client.post("/login").header("dpop", proof).naming("ann").call("pair a0 r0").send();
    (site, key)
}

fn pay(site: &Site, from: IpAddr, proof: &str) -> Reply {
    site.browser(from)
        .post("/payee")
        .header("authorization", "DPoP a0")
        .header("dpop", proof)
        .send()
}

suite!(
    fn a_proof_with_the_nonce_for_its_address_moves_the_session(target: CookieTarget) {
        let (site, key) = enrolled(target);
        let asked = pay(&site, FAR, &key.dpop("POST", "/payee", ""));
        assert_eq!(asked.status, 401);
        assert_eq!(asked.header("www-authenticate"), r#"DPoP error="use_dpop_nonce""#);
        let nonce = asked.header("dpop-nonce");
        let proof = key.dpop("POST", "/payee", &nonce);
        assert_eq!(
            pay(&site, AWAY, &proof).error(),
            "use_dpop_nonce",
            "overheard, and sent from elsewhere"
        );
        for wrong in [
            DeviceKey::random().dpop("POST", "/payee", &nonce),
            key.dpop("GET", "/payee", &nonce),
            key.dpop("POST", "/account", &nonce),
            "nonsense".into(),
        ] {
            assert_eq!(pay(&site, FAR, &wrong).error(), "invalid_token");
        }
        assert_eq!(pay(&site, FAR, &proof).status, 200);
        assert!(works(&site, FAR, 0) && !works(&site, AWAY, 0));
    }
);

suite!(
    memory:
    fn a_stolen_refresh_token_moves_nothing(target: CookieTarget) {
        let (site, _) = enrolled(target);
        assert!(!trades(&site, FAR, 0, 1) && trades(&site, HOME, 0, 1));
        assert_eq!(pay(&site, HOME, "nonsense").status, 200, "at home the header is not read");
    }

    fn a_route_that_refuses_nobody_gives_the_nonce_too(target: CookieTarget) {
        let (site, key) = enrolled(target);
        let client = site.browser(FAR);
        let ask = |nonce: &str| {
            client.get("/public").bearing("a0").header("dpop", key.dpop("GET", "/public", nonce)).send()
        };
        let first = ask("");
        assert_eq!((first.status, &*first.token_seen()), (200, ""));
        assert_eq!(ask(&first.header("dpop-nonce")).token_seen(), "a0");
    }

    fn a_grants_error_is_json_for_a_library_that_also_accepts_html(target: CookieTarget) {
        let (site, key) = enrolled(target);
        let client = site.browser(FAR).sending("accept", &["text/html, */*; q=.2"]);
        let refresh = client.post("/transfer").bearing("r0");
        let reply = refresh.header("dpop", key.dpop("POST", "/transfer", "")).send();
        assert_eq!((reply.status, &*reply.error()), (400, "use_dpop_nonce"));
    }

    fn a_proof_does_not_stand_in_for_a_device_key(target: CookieTarget) {
        let (site, key) = (site_with(target, |it| it.dpop(true).device(true)), DeviceKey::random());
        let browser = site.browser(HOME);
        let login = browser.post("/login").header("dpop", key.dpop("POST", "/login", ""));
        let login = login.naming("ann").issue("a").call("pair a0 r0").send();
        let owner = DeviceBrowser::accept(browser, &login).browser;
        assert_eq!(owner.get("/account").send().status, 200, "this confirms the device key");
        let copy = owner.at(FAR);
        let request = copy.post("/payee").bearing("a0").header("dpop", key.dpop("POST", "/payee", ""));
        let reply = request.send();
        assert_eq!((reply.status, &*reply.header("dpop-nonce")), (401, ""));
    }

    fn a_failed_login_replaces_no_key(target: CookieTarget) {
        let ((site, key), other) = (enrolled(target), DeviceKey::random());
        let (neighbour, proof) = (site.browser(HOME), other.dpop("POST", "/login", ""));
        neighbour.post("/login").bearing("a0").header("dpop", proof).call("pair a0 r1").send();
        let errors = [other, key].map(|it| pay(&site, FAR, &it.dpop("POST", "/payee", "")).error());
        assert_eq!(errors, ["invalid_token", "use_dpop_nonce"]);
    }

    fn nor_does_a_nameless_one_that_only_repeats_the_token(target: CookieTarget) {
        let (site, key, other) = (site_with(target, |it| it.dpop(true)), DeviceKey::random(), DeviceKey::random());
        for signer in [&key, &other] {
            let client = site.browser(HOME).sending("dpop", &[signer.dpop("POST", "/login", "")]);
            client.post("/login").bearing("a0").call("issue a0").send();
        }
        let errors = [other, key].map(|it| pay(&site, FAR, &it.dpop("POST", "/payee", "")).error());
        assert_eq!(errors, ["invalid_token", "use_dpop_nonce"]);
    }
);

suite!(
    memory:
    fn an_answer_has_one_nonce_which_a_trusted_origin_can_read(target: CookieTarget) {
        let (site, key) = enrolled(target);
        let ask = |path| {
            let request = site.browser(FAR).sending("dpop", &[key.dpop("GET", path, "")]);
            request.get(path).bearing("a0").answer("dpop-nonce", "of-the-application").send()
        };
        for reply in ["/public", "/account"].map(ask) {
            assert_eq!(reply.lines("dpop-nonce").count(), 1, "{reply:?}");
            assert_ne!(reply.header("dpop-nonce"), "of-the-application");
            assert_eq!(reply.header("access-control-expose-headers").matches("dpop-nonce").count(), 1);
        }
    }
);
