//! What a `DPoP` proof must say to move a session, or to prove a nearby network.

use std::net::IpAddr;

use serde_json::Value;
use session_guard::Builder;
use session_guard_tests::targets::axum::{layered, with_token_in_body};
use session_guard_tests::{
    AWAY, DeviceKey, FAR, HOME, Reply, RsaKey, Site, Target, dpop_claims, suite,
};

use super::{DECLARED, has_moved, is_seen, network, site_with, works};

/// The SHA-256 hashes of the tokens `a0` and `r0`, as `ath` has them.
const HASH_OF_A0: &str = "ThGV3wIN5Z4NZaM6QnnxGD565OXZgOMJ-LVa3_LmHD4";
const HASH_OF_R0: &str = "3RkWluFeLuKTQQ0CRUxflGGiJJ3ubVfHXyZOrrg6N4I";

fn enrolled(target: Target, configure: fn(Builder) -> Builder) -> (Site, DeviceKey) {
    let (site, key) = (site_with(target, |it| configure(it.dpop(true))), DeviceKey::random());
    let app = site.browser(HOME).sending("dpop", &[key.dpop("POST", "/login", "")]);
    app.post("/login").naming("ann").call(&DECLARED.order(0)).send();
    (site, key)
}

/// Sends a request, and again with the nonce if it is asked for one.
fn with_nonce(send: impl Fn(&str) -> Reply) -> Reply {
    let first = send("");
    let nonce = first.header("dpop-nonce");
    if nonce.is_empty() { first } else { send(&nonce) }
}

fn paying(site: &Site, from: IpAddr, proof: &str) -> Reply {
    site.browser(from).post("/payee").bearing("a0").header("dpop", proof).send()
}

/// Whether a strict handler sees `a0` beside a proof whose claim `name` has this `value`. The nonce is
/// the right one, which anybody who has overheard a proof can ask for.
fn pays(site: &Site, key: &DeviceKey, from: IpAddr, name: &str, value: impl Into<Value>) -> bool {
    let nonce = paying(site, from, &key.dpop("POST", "/payee", "")).header("dpop-nonce");
    let mut claims = dpop_claims("POST", "/payee", &nonce);
    claims[name] = value.into();
    is_seen(&paying(site, from, &key.dpop_of(&claims)))
}

suite!(
    fn a_proof_for_another_host_moves_nothing(target: CookieTarget) {
        let (site, key) = enrolled(target, |builder| builder);
        for host in ["other.example", "api.example.other.example", "api.example@other.example"] {
            assert!(!pays(&site, &key, FAR, "htu", format!("https://{host}/payee")), "{host}");
        }
        assert!(!has_moved(&site));
        assert!(pays(&site, &key, FAR, "htu", "http://API.example:8080/payee"));
    }
);

suite!(
    memory:
    fn the_requests_own_host_proves_nothing(target: CookieTarget) {
        let (site, key) = enrolled(target, |builder| builder);
        // That is the `Host` of every request here, the login's too.
        assert!(!pays(&site, &key, FAR, "htu", "https://www.bank.test/payee") && !has_moved(&site));
    }

    fn dpop_hosts_names_further_hosts(target: CookieTarget) {
        let (site, key) = enrolled(target, |builder| builder.dpop_hosts(["Files.example"]));
        let hosts = [(1, "files.example"), (2, "api.example"), (3, "other.example")];
        let moves = |(at, host)| pays(&site, &key, network(at), "htu", format!("https://{host}/payee"));
        assert_eq!(hosts.map(moves), [true, true, false]);
    }

    fn ath_must_be_that_of_a_token_that_came_with_the_proof(target: CookieTarget) {
        let (site, key) = enrolled(target, |builder| builder);
        for wrong in [HASH_OF_R0.into(), "".into(), Value::Null, Value::from(7)] {
            assert!(!pays(&site, &key, FAR, "ath", wrong.clone()), "{wrong}");
        }
        assert!(!has_moved(&site) && pays(&site, &key, FAR, "ath", HASH_OF_A0));
    }

    fn the_key_proves_a_nearby_network_for_strict(target: CookieTarget) {
        let (site, key) = enrolled(target, |builder| builder.ipv4_prefix(24));
        assert!(works(&site, AWAY, 0));
        let thief = DeviceKey::random();
        assert_eq!(with_nonce(|it| paying(&site, AWAY, &thief.dpop("POST", "/payee", it))).status, 403);
        assert!(!pays(&site, &key, AWAY, "htu", "https://other.example/payee"));

        let asked = paying(&site, AWAY, &key.dpop("POST", "/payee", ""));
        assert_eq!((asked.status, &*asked.error()), (401, "use_dpop_nonce"));
        let proof = key.dpop("POST", "/payee", &asked.header("dpop-nonce"));
        assert!(!is_seen(&paying(&site, [127, 0, 0, 3].into(), &proof)), "overheard");
        assert!(is_seen(&paying(&site, AWAY, &proof)));
    }
);

#[test]
fn ath_may_be_that_of_a_token_in_the_body() {
    let (site, key) = enrolled(with_token_in_body, |builder| builder.refresh_routes("/refresh"));
    let status = |hash: &str| {
        let reply = with_nonce(|nonce| {
            let mut claims = dpop_claims("POST", "/refresh", nonce);
            claims["ath"] = hash.into();
            let app = site.browser(FAR).sending("dpop", &[key.dpop_of(&claims)]);
            app.post("/refresh").call(&DECLARED.order(1)).with_body("r0")
        });
        reply.status
    };
    assert_eq!([HASH_OF_A0, HASH_OF_R0].map(status), [400, 200]);
}

#[test]
#[ignore = "needs openssl"]
fn an_rsa_key_registers_and_moves_unless_it_is_too_short() {
    let site = site_with(layered, |builder| builder.dpop(true));
    let proof =
        |key: &RsaKey, path, nonce: &str| key.jwt("dpop+jwt", &dpop_claims("POST", path, nonce));
    let log_in = |key| {
        let app = site.browser(HOME).sending("dpop", &[proof(key, "/login", "")]);
        app.post("/login").naming("ann").call(&DECLARED.order(0)).send()
    };
    let [short, key, other] = [1024, 2048, 2048].map(RsaKey::random);
    assert_eq!(log_in(&short).error(), "invalid_dpop_proof");
    assert_eq!(log_in(&key).status, 200);
    assert!(!DECLARED.trades(&site, FAR, 0, 1), "a stolen refresh token");
    let pays = |key| is_seen(&with_nonce(|nonce| paying(&site, FAR, &proof(key, "/payee", nonce))));
    assert_eq!([pays(&other), pays(&key)], [false, true]);
}

#[test]
fn a_password_change_at_another_host_keeps_the_logins_host() {
    let (site, key) = enrolled(layered, |builder| builder.dpop_hosts(["accounts.example"]));
    let mut claims = dpop_claims("POST", "/password", "");
    claims["htu"] = "https://accounts.example/password".into();
    let app = site.browser(HOME).sending("dpop", &[key.dpop_of(&claims)]);
    app.post("/password").bearing("a0").naming("ann").call("end_others").send();
    assert!(pays(&site, &key, FAR, "jti", "2"));
}
