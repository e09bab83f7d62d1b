//! The life of the device cookie, and of the device session.

use std::time::Duration;

use serde_json::json;
use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::{DEVICE, DeviceBrowser, HOME, Site, suite};

use super::{LIFE, keeps_session, registered};

suite!(
    fn a_copy_on_the_owners_network_stops_with_the_cookies_life(target: Target) {
        let (site, owner) = registered(target);
        let thief = owner.browser.copy();
        site.pass_seconds(LIFE - 60);
        assert_eq!(owner.refresh().status, 200);
        assert_eq!(thief.verdict(), Passes);
        site.pass_seconds(61);
        for thief in [thief.copy(), thief.without(DEVICE), thief.with_cookie(DEVICE, "made-up")] {
            assert_eq!(thief.verdict(), Foreign);
            assert_eq!(thief.copy().get("/open").send().verdict(), site.lenient_verdict());
            thief.post("/login").send();
            thief.post("/logout").send();
        }
        assert_eq!((owner.verdict(), owner.signatures()), (Passes, 1));
    }

    fn another_sessions_device_cookie_is_no_help(target: Target) {
        let (site, owner) = registered(target);
        let own = DeviceBrowser::log_in(site.browser(HOME), "b").browser.cookie(DEVICE).value;
        assert_eq!(owner.browser.with_cookie(DEVICE, &own).verdict(), Foreign);
    }

    fn an_owner_whose_cookie_is_too_old_is_sent_to_refresh(target: Target) {
        let (site, owner) = registered(target);
        site.pass_seconds(LIFE + 1);
        let reply = owner.send(|browser| browser.post("/transfer"));
        assert_eq!((reply.verdict(), reply.detours, owner.signatures()), (Passes, 1, 1));
    }

    fn a_missing_cookie_never_costs_the_session(target: Target) {
        let (_site, mut owner) = registered(target);
        owner.browser = owner.browser.without(DEVICE);
        let first = owner.browser.get("/account").start().receive();
        assert_eq!((first.status, first.cookies), (307, vec![]));
        assert_eq!(owner.browser.get("/account").send().verdict(), Foreign);
        assert!(keeps_session(&owner.browser));
        assert_eq!(owner.verdict(), Passes);
    }

    fn requests_that_crossed_the_registration_are_all_sent_again(target: Target) {
        let (_site, owner) = registered(target);
        let early = owner.browser.without(DEVICE);
        let flights = [(); 6].map(|()| early.post("/transfer").start());
        assert_eq!(flights.map(|flight| flight.receive().status), [307; 6]);
    }

    fn a_browser_that_has_lost_its_key_can_log_in_again(target: Target) {
        let (site, owner) = registered(target);
        site.pass_seconds(LIFE + 1);
        assert_eq!(owner.browser.get("/account").send().verdict(), Foreign);
        assert_eq!(owner.browser.logged_in_as("ann", "b").verdict(), Passes);
    }

    fn logout_ends_the_device_session(target: CookieTarget) {
        let (_site, owner) = registered(target);
        let copy = owner.browser.copy();
        let jwt = owner.key.sign(&owner.asking(&copy).send().challenge());
        owner.send(|browser| browser.post("/logout"));
        assert_eq!(owner.browser.cookies(), []);
        let over = json!({ "session_identifier": owner.identifier, "continue": false });
        assert_eq!(owner.refresh().json(), over);
        assert_eq!(owner.answering(&copy, &jwt).send().json(), over);
        assert_eq!(copy.verdict(), Anonymous);
    }

    fn a_refresh_does_not_prolong_the_idle_timeout(target: Target) {
        let idle = Duration::from_secs(1000);
        let site = Site::with(target, |builder| builder.device(true).idle_timeout(idle));
        let owner = DeviceBrowser::log_in(site.browser(HOME), "a");
        site.pass_seconds(900);
        assert_eq!(owner.refresh().cookies.len(), 1);
        site.pass_seconds(101);
        assert_eq!(owner.refresh().json()["continue"], false);
        assert_eq!(owner.verdict(), Anonymous);
    }
);
