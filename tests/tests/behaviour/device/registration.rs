//! Tying a key to a login.

use serde_json::json;
use session_guard_tests::Verdict::{Foreign, Passes};
use session_guard_tests::{
    AWAY, Browser, DEVICE, DeviceBrowser, DeviceKey, FAR, HOME, REFRESH, REGISTER, Site, suite,
};

use super::{LIFE, registered, site};

fn offered(site: &Site) -> (Browser, String) {
    let browser = site.browser(HOME);
    let offer = browser.post("/login").naming("ann").issue("a").send().offer().unwrap();
    (browser, offer)
}

suite!(
    fn only_a_login_offers_it_and_only_with_the_setting(target: Target) {
        let (on, off) = (site(target), Site::new(target));
        let browser = on.browser(HOME);
        assert_eq!(browser.get("/public").issue("v").send().offer(), None);
        let login = browser.get("/callback").issue("a").send();
        let line =
            format!("(ES256 RS256);path=\"{REGISTER}\";challenge=\"{}\"", login.offer().unwrap());
        assert_eq!(login.header("secure-session-registration"), line);
        assert_eq!(off.browser(HOME).post("/login").issue("a").send().offer(), None);
    }

    fn it_needs_no_cookie_and_describes_the_one_it_sets_exactly(target: CookieTarget) {
        let site = site(target);
        let (_, offer) = offered(&site);
        let quoted = format!("\"{}\"", DeviceKey::random().introduce(&offer));
        let reply = site.browser(HOME).register(&quoted);
        let (json, attributes) = (reply.json(), "Path=/; Secure; HttpOnly; SameSite=None");
        let credential = json!({ "type": "cookie", "name": DEVICE, "attributes": attributes });
        assert_eq!(json["credentials"], json!([credential]));
        assert_eq!(json["refresh_url"], REFRESH);
        assert_eq!(json["allowed_refresh_initiators"], json!(["*"]));
        let line = format!("{DEVICE}={}; {attributes}; Max-Age={LIFE}", reply.cookies[0].value);
        assert_eq!(reply.header("set-cookie"), line);
        assert_eq!(reply.header("cache-control"), "no-store");
        assert_eq!(site.app.runs(), 1);
    }

    fn an_offer_is_good_once_even_in_a_race(target: Target) {
        let site = site(target);
        let (browser, offer) = offered(&site);
        let jwts: Vec<_> = (0..4).map(|_| DeviceKey::random().introduce(&offer)).collect();
        let start = |jwt| browser.post(REGISTER).header("secure-session-response", jwt).start();
        let flights: Vec<_> = jwts.iter().map(start).collect();
        let mut statuses: Vec<_> = flights.into_iter().map(|one| one.receive().status).collect();
        statuses.sort_unstable();
        assert_eq!(statuses, [200, 403, 403, 403]);
        assert!(jwts.iter().all(|jwt| browser.register(jwt).status == 403));
        assert_eq!(browser.verdict(), Passes);
    }

    fn an_offer_lapses_and_the_address_rule_remains(target: Target) {
        let site = site(target);
        let (browser, offer) = offered(&site);
        site.pass_seconds(301);
        assert_eq!(browser.register(&DeviceKey::random().introduce(&offer)).status, 403);
        site.pass_seconds(LIFE);
        assert_eq!(browser.verdict(), Passes);
        let moved = browser.at(FAR).get("/account").send();
        assert_eq!((moved.verdict(), moved.detours), (Foreign, 0));
    }

    fn a_bad_attempt_does_not_use_the_offer_up(target: Target) {
        let site = site(target);
        let ((browser, offer), key) = (offered(&site), DeviceKey::random());
        assert_eq!(browser.at(AWAY).register(&key.introduce(&offer)).status, 403);
        let not_its_key = key.sign_under(&DeviceKey::random().header(), &offer);
        for jwt in [not_its_key, key.sign(&offer), key.introduce("another")] {
            assert_eq!(browser.register(&jwt).status, 403);
        }
        let altered = |name: &str, value: &str| {
            let mut header = key.header();
            header[name] = value.into();
            key.sign_under(&header, &offer)
        };
        let algorithms = ["none", "HS256", "ES384", "es256"].map(|x| altered("alg", x));
        let others = [altered("typ", "JWT"), altered("pad", &"x".repeat(2048))];
        let malformed = ["", "..", "a.b.c", "e30.e30.", "\"", "é"].map(String::from);
        for jwt in algorithms.iter().chain(&others).chain(&malformed) {
            assert_eq!(browser.register(jwt).status, 400, "{jwt}");
        }
        assert_eq!(browser.register(&altered("alg", "RS256")).status, 403);
        assert_eq!(browser.get(REGISTER).send().status, 405);
        assert_eq!(browser.register(&key.introduce(&offer)).status, 200);
    }

    fn a_new_login_replaces_the_key(target: Target) {
        let (_site, old) = registered(target);
        let mut new = DeviceBrowser::log_in(old.browser.copy(), "b");
        assert_eq!(old.refresh().json()["continue"], false);
        let challenge = new.asking(&new.browser).send().challenge();
        assert_eq!(new.answering(&new.browser, &old.key.sign(&challenge)).send().status, 403);
        new.move_to(FAR);
        assert_eq!(new.verdict(), Passes);
    }

    fn a_failed_login_keeps_the_key_of_a_named_session(target: Target) {
        let (site, mut owner) = registered(target);
        assert_eq!(owner.send(|browser| browser.post("/login")).offer(), None);
        site.pass_seconds(LIFE + 1);
        assert_eq!(owner.browser.verdict(), Foreign);
        owner.move_to(FAR);
        assert_eq!(owner.verdict(), Passes);
    }

    fn a_partitioned_cookie_gets_no_offer(target: CookieTarget) {
        let site = site(target);
        let browser = site.browser(HOME);
        let login = browser.post("/login").set_cookie("id=a; Path=/; Secure; Partitioned").send();
        assert_eq!((login.offer(), browser.verdict()), (None, Passes));
    }
);
