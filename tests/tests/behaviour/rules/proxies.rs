//! Proxies that are counted or named by a word, and what they may write.

use session_guard_tests::Verdict::{Foreign, Passes};
use session_guard_tests::targets::rocket;
use session_guard_tests::{AWAY, Browser, HOME, PROXY, Site, suite};

fn via(browser: &Browser, entries: &str) -> Browser {
    browser.sending("x-forwarded-for", &[entries])
}

suite!(
    fn counted_proxies_name_the_client_whoever_the_peer_is(target: Target) {
        let site = Site::with(target, |guard| guard.proxy_hops(2));
        let owner = via(&site.browser(PROXY), "192.0.2.10, 10.0.0.1").logged_in("a");
        assert_eq!(via(&owner.at(AWAY), "203.0.113.5, 192.0.2.10,, 10.0.0.2").verdict(), Passes);
        for entries in ["192.0.2.10, 203.0.113.5, 10.0.0.1", "192.0.2.10"] {
            assert_eq!(via(&owner, entries).verdict(), Foreign, "{entries}");
        }
    }

    fn private_covers_more_than_loopback(target: Target) {
        for (word, verdict) in [("loopback", Foreign), ("private", Passes)] {
            let site = Site::with(target, |guard| guard.trusted_proxies([word]));
            let owner = via(&site.browser(PROXY), "192.0.2.10, ::1").logged_in("a");
            let inside =
                "192.0.2.10, 10.1.1.1, 172.31.0.1, 192.168.0.1, 169.254.0.1, fd00::1, fe80::1";
            assert_eq!(via(&owner, inside).verdict(), verdict);
            assert_eq!(via(&owner, "192.0.2.10, 64:ff9b::10.0.0.1").verdict(), Foreign);
        }
    }

    fn a_translated_address_is_the_ipv4_address_inside(target: Target) {
        let site = Site::with(target, |guard| guard.trusted_proxies([PROXY]));
        let owner = via(&site.browser(PROXY), "64:ff9b::192.0.2.10").logged_in("a");
        let verdicts = ["192.0.2.10", "64:ff9b::203.0.113.5"].map(|at| via(&owner, at).verdict());
        assert_eq!(verdicts, [Passes, Foreign]);
    }

    fn a_placeholder_keeps_no_session_and_the_log_names_the_header_once(target: Target) {
        let site = Site::with(target, |guard| guard.trusted_proxies([PROXY]));
        for nobody in ["0.0.0.0", "::", "unknown"] {
            assert_eq!(
                via(&site.browser(PROXY), nobody).issued(nobody).verdict(),
                site.visitors_verdict()
            );
        }
        assert_eq!(site.server.logs.take().matches("`x-forwarded-for`").count(), 1);
    }

    fn the_refusal_page_links_into_the_application(target: Target) {
        let site = Site::with(target, |guard| guard.base_path("/app"));
        let thief = site.browser(HOME).logged_in("a").at(AWAY);
        let page = thief.get("/account").header("accept", "text/html").send().body;
        assert!(page.contains("href=\"/app/\""), "{page}");
    }
);

#[test]
fn rockets_redirect_stays_inside_an_application_whose_prefix_is_stripped() {
    let site = Site::with(rocket::woven, |guard| guard.base_path("/app"));
    let reply = site.browser(HOME).with_id("unknown").get("/account?tab=2").send();
    assert_eq!((reply.status, &*reply.header("location")), (307, "/app/account?tab=2"));
}
