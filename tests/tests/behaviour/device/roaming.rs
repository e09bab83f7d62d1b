//! A session with a key, on other networks.

use std::net::IpAddr;

use session_guard::Mode;
use session_guard_tests::Verdict::{Foreign, Passes};
use session_guard_tests::{AWAY, DEVICE, DeviceBrowser, FAR, HOME, PROOF, Site, suite};

use super::{LIFE, keeps_session, registered};

suite!(
    fn a_new_network_is_redirected_and_joins_with_a_signature(target: Target) {
        let (site, mut owner) = registered(target);
        owner.move_to(FAR);
        let reply = owner.browser.post("/transfer?to=b%20c").start().receive();
        assert_eq!((reply.status, &*reply.header("location")), (307, "/transfer?to=b%20c"));
        let set: Vec<_> = reply.cookies.iter().map(|c| (&*c.name, c.is_expired())).collect();
        assert_eq!((set, site.app.runs() - 1), (vec![(DEVICE, true)], 1));
        assert_eq!(owner.send(|browser| browser.post("/transfer?to=b%20c")).verdict(), Passes);
        for address in [HOME, FAR] {
            owner.move_to(address);
            assert_eq!((owner.verdict(), owner.signatures()), (Passes, 1));
        }
    }

    fn without_a_signature_the_repeat_is_foreign(target: CookieTarget) {
        let (_site, owner) = registered(target);
        let thief = owner.browser.at(AWAY);
        let reply = thief.get("/account").send();
        assert_eq!((reply.verdict(), reply.detours, thief.cookies()), (Foreign, 1, vec![]));
        assert_eq!((owner.verdict(), owner.signatures()), (Passes, 0));
    }

    fn the_key_does_not_replace_the_proof(target: Target) {
        let (_site, mut owner) = registered(target);
        owner.browser = owner.browser.at(FAR).without(PROOF);
        assert_eq!(owner.refresh().status, 200);
        assert_eq!(owner.verdict(), Foreign);
    }

    fn the_last_four_proven_networks_are_remembered(target: Target) {
        let (_site, mut owner) = registered(target);
        let networks = [11, 12, 13, 14, 15].map(|host| IpAddr::from([127, 0, 0, host]));
        for network in networks {
            owner.move_to(network);
            assert_eq!(owner.verdict(), Passes);
        }
        let verdicts = networks.map(|network| owner.browser.at(network).verdict());
        assert_eq!(verdicts, [Foreign, Passes, Passes, Passes, Passes]);
        assert_eq!(owner.browser.at(HOME).verdict(), Passes);
    }

    fn a_burst_to_one_url_from_a_new_network_does_not_log_the_owner_out(target: Target) {
        let (_site, mut owner) = registered(target);
        owner.move_to(FAR);
        let burst = [(); 12].map(|()| owner.browser.post("/transfer"));
        let statuses = burst.map(|request| request.start().receive().status);
        assert_eq!(statuses[..8], [307; 8]);
        assert!(keeps_session(&owner.browser));
        assert_eq!(owner.verdict(), Passes);
    }

    fn a_client_that_ignores_set_cookie_is_not_redirected_for_ever(target: Target) {
        let (site, owner) = registered(target);
        let pairs = ["id", PROOF, DEVICE].map(|n| format!("{n}={}", owner.browser.cookie(n).value));
        site.pass_seconds(LIFE + 1);
        for (address, sent) in [(AWAY, 3), (AWAY, 2), (HOME, 3), (HOME, 2)] {
            let client = site.browser(address).sending("cookie", &[pairs[..sent].join("; ")]);
            let reply = client.get("/account").send();
            assert!(reply.verdict() == Foreign && reply.detours <= 8, "{}", reply.detours);
        }
    }

    fn a_browser_that_could_not_sign_is_refused_and_keeps_its_session(target: Target) {
        let (_site, mut owner) = registered(target);
        for address in [HOME, FAR] {
            owner.browser = owner.browser.at(address).without(DEVICE);
            let skipping = owner.browser.sending("secure-session-skipped", &["quota_exceeded"]);
            let reply = skipping.get("/account").send();
            assert_eq!((reply.verdict(), reply.detours, reply.cookies), (Foreign, 0, vec![]));
            assert_eq!(skipping.get("/public").issue("visitor").send().cookies, []);
            assert_eq!(owner.verdict(), Passes);
        }
    }

    fn report_mode_registers_keys_and_redirects_nobody(target: Target) {
        let site = Site::with(target, |builder| builder.device(true).mode(Mode::Report));
        let owner = DeviceBrowser::log_in(site.browser(HOME), "a");
        site.pass_seconds(LIFE + 1);
        for address in [HOME, AWAY] {
            let reply = owner.browser.at(address).get("/account").send();
            assert_eq!((reply.verdict(), reply.detours, reply.cookies), (Passes, 0, vec![]));
        }
        assert_eq!(owner.refresh().cookies.len(), 1);
    }

    fn strict_accepts_a_proven_network_and_not_its_neighbours(target: Target) {
        let site = Site::with(target, |builder| builder.device(true).ipv4_prefix(24));
        let mut owner = DeviceBrowser::log_in(site.browser(HOME), "a");
        owner.move_to(FAR);
        assert_eq!(owner.send(|browser| browser.post("/payee")).verdict(), Passes);
        let neighbour = owner.browser.at([127, 0, 1, 2].into());
        assert_eq!(
            (neighbour.copy().post("/payee").send().status, neighbour.verdict()),
            (403, Passes)
        );
    }

    fn the_key_proves_a_nearby_network_for_strict(target: Target) {
        let site = Site::with(target, |builder| builder.device(true).ipv4_prefix(24));
        let mut owner = DeviceBrowser::log_in(site.browser(HOME), "a");
        owner.move_to(AWAY);
        assert_eq!((owner.verdict(), owner.signatures()), (Passes, 0));
        let copy = owner.browser.at([127, 0, 0, 3].into());
        assert_eq!(copy.post("/payee").send().status, 403, "a copy cannot sign");
        for _ in 0..2 {
            let reply = owner.send(|browser| browser.post("/payee"));
            assert_eq!((reply.verdict(), owner.signatures()), (Passes, 1));
        }
    }
);
