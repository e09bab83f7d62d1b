//! A WebSocket handshake, to which Chromium adds no `Sec-Fetch-Site`.

use session_guard_tests::{Browser, HOME, PROXY, Site, suite};

use super::is_forged;

const OWN: &str = "https://www.bank.test";
const OTHER: &str = "https://other.example";

#[track_caller]
fn is_refused(browser: &Browser, origin: &str) -> bool {
    is_forged(&browser.get("/transfer").header("origin", origin).websocket())
}

suite!(
    memory:
    fn it_is_forged_if_its_origin_differs_from_the_host_in_the_last_two_labels(target: AttributeTarget) {
        let site = Site::with(target, |it| it.trusted_origins(["https://app.example.org"]));
        let owner = site.browser(HOME).logged_in("a");
        for (host, origin, expected) in [
            ("www.bank.test", OWN, false),
            ("www.bank.test", "https://app.bank.test:8443", false),
            ("ws.eu.bank.test:8080", "http://bank.test", false),
            ("WWW.Bank.Test", OWN, false),
            ("bank.co.test", "https://other.co.test", false),
            ("localhost:8080", "http://localhost:5173", false),
            ("127.0.0.1:8080", "http://127.0.0.1:5173", false),
            ("[::1]:8080", "http://[::1]:5173", false),
            ("www.bank.test", "https://app.example.org", false),
            ("www.bank.test", OTHER, true),
            ("www.bank.test", "https://www.bank.example", true),
            ("www.bank.test", "https://www.evilbank.test", true),
            ("www.bank.test", "https://www.bank.test.other.example", true),
            ("www.bank.test", "null", true),
            ("localhost:8080", OTHER, true),
            ("127.0.0.1:8080", OTHER, true),
            ("[::1]:8080", OTHER, true),
        ] {
            assert_eq!(is_refused(&owner.sending("host", &[host]), origin), expected, "{host} {origin}");
        }
    }

    fn nothing_else_is_judged_by_its_origin(target: AttributeTarget) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        let led = owner.sending("origin", &[OTHER]);
        for (case, reply) in [
            ("no origin", owner.get("/transfer").websocket()),
            ("no handshake", led.post("/transfer").send()),
            ("the browser knows better", led.get("/transfer").header("sec-fetch-site", "same-site").websocket()),
            ("guard_get", led.get("/account").websocket()),
            ("allow_cross_site", led.get("/webhook").websocket()),
        ] {
            assert!(!is_forged(&reply), "{case}");
        }
    }

    fn behind_a_proxy_it_is_compared_with_a_public_host_or_passes(target: AttributeTarget) {
        let site = Site::with(target, |it| it.trusted_proxies([PROXY]));
        let inner_hosts = ["127.0.0.1:8080", "[::1]:8080", "app:8080", "app.localhost", "app.local", "app.internal", "app.default.svc"];
        for host in inner_hosts {
            let direct = site.browser(HOME).sending("host", &[host]);
            for (peer, header, is_host_known) in [
                (PROXY, ("accept", "*/*"), false),
                (HOME, ("x-forwarded-for", "192.0.2.10"), false),
                (HOME, ("x-real-ip", "192.0.2.10"), false),
                (HOME, ("forwarded", "for=192.0.2.10"), false),
                (PROXY, ("x-forwarded-host", "app.internal"), false),
                (PROXY, ("x-forwarded-host", "www.bank.test"), true),
                (HOME, ("x-forwarded-host", "www.bank.test:443"), true),
                (PROXY, ("forwarded", "for=192.0.2.10;host=\"www.bank.test:443\";proto=https"), true),
                (PROXY, ("host", "www.bank.test"), true),
            ] {
                let proxy = direct.at(peer).sending_all(&[header]);
                let refused = [OWN, OTHER].map(|origin| is_refused(&proxy, origin));
                assert_eq!(refused, [false, is_host_known], "{host} {peer} {header:?}");
            }
        }
        let counted = Site::with(target, |it| it.proxy_hops(1).client_ip_header("x-client"));
        let proxy = counted.browser(HOME).sending("x-client", &["192.0.2.10"]);
        assert!(is_refused(&proxy, OTHER) && !is_refused(&proxy.sending("host", &["app:8080"]), OTHER));
    }
);
