//! `trusted_origins`, and `same_origin` behind a proxy.

use http::Response;
use session_guard_tests::{AWAY, HOME, PROXY, Reply, Site, suite};

use super::is_forged;

const APP: &str = "https://app.example.org";

/// The allowed origin, whether credentials are allowed, and whether caches are told of `Origin`.
fn cors(reply: &Reply) -> (String, String, bool) {
    let varies =
        reply.header("vary").split(',').any(|name| name.trim().eq_ignore_ascii_case("origin"));
    (
        reply.header("access-control-allow-origin"),
        reply.header("access-control-allow-credentials"),
        varies,
    )
}

suite!(
    memory:
    fn a_wildcard_trusts_the_subdomains_and_nothing_else(target: Target) {
        let site = Site::with(target, |it| it.trusted_origins(["https://*.example.org"]));
        for (origin, expected) in [
            (APP, false),
            ("https://pr-7.preview.example.org", false),
            ("https://example.org", true),
            ("https://evilexample.org", true),
            ("http://app.example.org", true),
            ("https://app.example.org:8443", true),
            ("https://app.example.org.other.example", true),
            ("https://other.example/.example.org", true),
            ("null", true),
        ] {
            let led = site.browser(HOME).sending_all(&[("sec-fetch-site", "cross-site"), ("origin", origin)]);
            assert_eq!(is_forged(&led.post("/transfer").send()), expected, "{origin}");
        }
    }

    fn a_trusted_origin_can_read_each_refusal_and_no_other_origin_can(target: CookieTarget) {
        let site = Site::with(target, |it| it.trusted_origins([APP, "https://*.example.net"]));
        let owner = site.browser(HOME).logged_in("a").fetching();
        let too_many: Vec<_> = (0..9).map(|n| format!("id={n}")).collect();
        for (origin, is_trusted) in [(APP, true), ("https://a.example.net", true), ("https://other.example", false), ("null", false)] {
            let script = owner.sending("origin", &[origin]);
            let expected = if is_trusted { (origin.into(), "true".into(), true) } else { Default::default() };
            for (error, reply) in [
                ("foreign_session", script.at(AWAY).get("/account").send()),
                ("login_required", script.post("/password").send()),
                ("too_many_cookies", script.get("/account").header("cookie", too_many.join("; ")).send()),
            ] {
                assert_eq!((&*reply.error(), &cors(&reply)), (error, &expected), "{origin}");
            }
            let own = script.get("/account").status(403).send();
            assert_eq!(cors(&own), Default::default(), "the application's answer is left alone");
        }
    }

    fn a_refusal_keeps_the_cors_headers_that_it_has(target: CookieTarget) {
        for (name, value, expected) in [
            ("access-control-allow-origin", "*", ("*".into(), String::new(), false)),
            ("vary", "Accept", (APP.into(), "true".into(), true)),
        ] {
            let refusal = move || Response::builder().status(403).header(name, value).body(String::new()).unwrap();
            let site = Site::with(target, |it| it.trusted_origins([APP]).on_refusal(move |_| refusal()));
            let reply = site.browser(HOME).logged_in("a").at(AWAY).get("/account").header("origin", APP).send();
            assert_eq!(cors(&reply), expected);
            assert!(reply.header(name).contains(value), "{reply:?}");
        }
    }

    fn same_origin_believes_the_forwarded_host_of_a_trusted_proxy_alone(target: Target) {
        let listed = Site::with(target, |it| it.same_origin(true).trusted_proxies([PROXY]));
        let counted = Site::with(target, |it| it.same_origin(true).proxy_hops(1));
        for header in [("x-forwarded-host", "www.bank.test"), ("forwarded", "proto=https;host=www.bank.test")] {
            for (site, peer, is_trusted) in [(&listed, PROXY, true), (&counted, HOME, true), (&listed, HOME, false)] {
                let proxy = site.browser(peer).sending_all(&[("host", "app:8080"), ("x-forwarded-for", "192.0.2.10"), header]);
                let origins = ["https://www.bank.test", "https://blog.bank.test", "https://www.bank.test:8443"];
                let forged = origins.map(|origin| is_forged(&proxy.post("/transfer").header("origin", origin).send()));
                assert_eq!(forged, [!is_trusted, true, true], "{peer} {header:?}");
            }
        }
    }
);
