//! A login whose `DPoP` proof cannot be used never gets a session without a key in silence.

use serde_json::Value;
use session_guard::Mode;
use session_guard_tests::targets::axum::with_token_in_body;
use session_guard_tests::{DeviceKey, FAR, HOME, Reply, Site, dpop_claims, suite};

use super::{DECLARED, has_ended, site_with, works};

/// A proof for a login, whose claim `name` has this `value`.
fn proof_with(name: &str, value: impl Into<Value>) -> String {
    let mut claims = dpop_claims("POST", "/login", "");
    claims[name] = value.into();
    DeviceKey::random().dpop_of(&claims)
}

fn log_in(site: &Site, path: &str, proofs: &[String]) -> Reply {
    let app = site.browser(HOME).sending("dpop", proofs).sending("accept", &["text/html, */*"]);
    app.post(path).call("authenticate ann secret").call(&DECLARED.order(0)).send()
}

#[track_caller]
fn assert_refused(site: &Site, reply: &Reply, why: &str) {
    assert_eq!((reply.status, &*reply.error()), (400, "invalid_dpop_proof"), "{why}");
    assert!(reply.cookies.is_empty(), "{reply:?}");
    let (logs, reference) = (site.server.logs.take(), reply.json()["reference"].clone());
    let says_why = |line: &str| line.contains(why) && line.contains(reference.as_str().unwrap());
    assert!(logs.lines().any(says_why) && logs.contains("bad_dpop_proof"), "{why}: {logs}");
}

suite!(
    memory:
    fn it_gets_400_and_a_log_line_that_says_why(target: CookieTarget) {
        let good = proof_with("jti", "1");
        let (signed, _) = good.rsplit_once('.').unwrap();
        let forged = format!("{signed}.{}", proof_with("jti", "2").rsplit('.').next().unwrap());
        for (proofs, why) in [
            (vec!["nonsense".into()], "no JWT"),
            (vec![good.clone(), good.clone()], "more than one"),
            (vec![proof_with("jti", "1".repeat(7000))], "longer than"),
            (vec![proof_with("htm", "GET")], "its htm"),
            (vec![proof_with("htu", "/login")], "no absolute URL"),
            (vec![proof_with("htu", "https://api.example/v1/login")], "`base_path`"),
            (vec![proof_with("iat", Value::Null)], "no iat"),
            (vec![proof_with("ath", "of-no-token")], "its ath"),
            (vec![forged], "its signature"),
        ] {
            let site = site_with(target, |builder| builder.dpop(true));
            assert_refused(&site, &log_in(&site, "/login", &proofs), why);
            assert!(site.app.runs() == 0 && has_ended(&site), "{why}");
        }
    }

    fn so_does_one_that_an_on_login_function_makes_in_any_handler(target: CookieTarget) {
        let site = site_with(target, |builder| builder.dpop(true));
        assert_refused(&site, &log_in(&site, "/contact", &["nonsense".into()]), "no JWT");

        let site = site_with(target, |builder| builder.dpop(true));
        let proof = DeviceKey::random().dpop("POST", "/contact", "");
        assert_eq!(log_in(&site, "/contact", &[proof]).status, 200);
        assert!(works(&site, HOME, 0) && !DECLARED.trades(&site, FAR, 0, 1));
    }

    fn that_refusal_has_no_token_that_the_handler_has_put_in_a_header(target: CookieTarget) {
        let site = site_with(target, |builder| builder.dpop(true));
        let app = site.browser(HOME).sending("dpop", &["nonsense"]);
        let reply = app.post("/contact").naming("ann").answer("x-refresh", "r0").issue("a").send();
        assert_refused(&site, &reply, "no JWT");
        assert_eq!(reply.header("x-refresh"), "");
    }

    fn a_login_needs_no_proof_and_the_header_counts_only_where_dpop_is_enforced(target: CookieTarget) {
        let nonsense = ["nonsense".to_owned()];
        for (dpop, mode, proofs) in [
            (true, Mode::Enforce, &[][..]),
            (false, Mode::Enforce, &nonsense),
            (true, Mode::Report, &nonsense),
        ] {
            let site = site_with(target, |builder| builder.dpop(dpop).mode(mode));
            assert_eq!(log_in(&site, "/login", proofs).status, 200, "{dpop} {mode:?}");
            assert!(works(&site, HOME, 0));
        }
    }
);

#[test]
fn on_a_route_for_both_a_login_is_refused_and_a_refresh_at_home_is_not() {
    let site = site_with(with_token_in_body, |it| it.dpop(true).refresh_routes("/token"));
    assert_refused(&site, &log_in(&site, "/token", &["nonsense".into()]), "no JWT");

    let site = DECLARED.log_in(site);
    let app = site.browser(HOME).sending("dpop", &["nonsense"]);
    assert_eq!(app.post("/token").call(&DECLARED.order(1)).with_body("r0").status, 200);
}

#[test]
fn the_log_says_why_a_nameless_login_on_a_limited_network_gets_no_key() {
    let site = site_with(with_token_in_body, |builder| builder.dpop(true));
    site.browser(HOME).post("/login").call(&DECLARED.order(0)).send();
    assert!(DECLARED.trades(&site, FAR, 0, 1));
    let app = site.browser(FAR).sending("dpop", &[DeviceKey::random().dpop("POST", "/login", "")]);
    assert_eq!(app.post("/login").bearing("a1").call(&DECLARED.order(2)).send().status, 200);
    assert!(site.server.logs.take().contains("cannot be used: the login names nobody"));
}
