//! The refresh endpoint, which anyone can call.

use session_guard_tests::Verdict::{Foreign, Passes};
use session_guard_tests::{AWAY, DeviceBrowser, DeviceKey, FAR, HOME, REFRESH, suite};

use super::registered;

suite!(
    fn a_proof_sent_twice_gets_a_new_challenge_and_proves_no_network(target: Target) {
        let (site, owner) = registered(target);
        let first = owner.asking(&owner.browser).send().challenge();
        let jwt = owner.key.sign(&first);
        assert_eq!(owner.answering(&owner.browser, &jwt).send().status, 200);
        owner.answering(&site.browser(AWAY), &jwt).send().challenge();
        assert_eq!(owner.browser.at(AWAY).verdict(), Foreign);

        let again = owner.answering(&owner.browser, &jwt).send();
        assert_eq!(again.cookies, []);
        let line = format!("\"{}\";id=\"{}\"", again.challenge(), owner.identifier);
        assert_eq!(again.header("secure-session-challenge"), line);
        let quoted = |text: &str| format!("\"{text}\"");
        let reply = (owner.browser.post(REFRESH))
            .header("sec-secure-session-id", quoted(&owner.identifier))
            .header("secure-session-response", quoted(&owner.key.sign(&again.challenge())));
        assert_eq!(reply.send().json()["session_identifier"], owner.identifier);
    }

    fn of_racing_copies_of_a_proof_one_is_accepted(target: Target) {
        let (_site, owner) = registered(target);
        let jwt = owner.key.sign(&owner.asking(&owner.browser).send().challenge());
        let flights = [(); 4].map(|()| owner.answering(&owner.browser, &jwt).start());
        let mut statuses = flights.map(|flight| flight.receive().status);
        statuses.sort_unstable();
        assert_eq!(statuses, [200, 403, 403, 403]);
    }

    fn a_challenge_expires(target: Target) {
        let (site, owner) = registered(target);
        let jwt = owner.key.sign(&owner.asking(&owner.browser).send().challenge());
        site.pass_seconds(121);
        let next = owner.answering(&owner.browser, &jwt).send().challenge();
        assert_eq!(owner.answering(&owner.browser, &owner.key.sign(&next)).send().status, 200);
    }

    fn floods_and_bad_proofs_change_nothing_for_the_owner(target: Target) {
        let (site, owner) = registered(target);
        let challenge = owner.asking(&owner.browser).send().challenge();
        let (thief, key) = (owner.browser.at(AWAY), DeviceKey::random());
        for _ in 0..100 {
            owner.asking(&thief).send().challenge();
        }
        let other = DeviceBrowser::log_in(site.browser(HOME), "b");
        let mut header = owner.key.header();
        header["alg"] = "RS256".into();
        for jwt in [
            key.sign(&challenge),
            key.introduce(&challenge),
            owner.key.sign(&other.asking(&other.browser.at(AWAY)).send().challenge()),
            owner.key.sign_under(&header, &challenge),
            "x".repeat(5000),
            "..".into(),
        ] {
            let reply = owner.answering(&thief, &jwt).send();
            assert_ne!(reply.challenge(), challenge);
            assert_eq!(reply.cookies, []);
        }
        assert_eq!([thief.verdict(), owner.browser.verdict()], [Foreign, Passes]);
        let moved = owner.browser.at(FAR);
        assert_eq!(owner.answering(&moved, &owner.key.sign(&challenge)).send().status, 200);
        assert_eq!(moved.verdict(), Passes);
    }

    fn an_identifier_that_is_missing_or_malformed_gets_400(target: Target) {
        let (site, _) = registered(target);
        let browser = site.browser(AWAY);
        assert_eq!(browser.post(REFRESH).send().status, 400);
        for identifier in ["", "a b", "a\"b", "é", &"x".repeat(65)] {
            let reply = browser.post(REFRESH).header("sec-secure-session-id", identifier).send();
            assert_eq!(reply.status, 400, "{identifier}");
        }
    }
);
