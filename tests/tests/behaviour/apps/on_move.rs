//! `on_move`, and the event of a move.

use std::sync::{Arc, Mutex};

use session_guard::{Cause, Decision, EventKind, Evidence, Mode, Move};
use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::{AWAY, Browser, FAR, HOME, KeyBrowser, PROOF, Site, Target, suite};

use super::{log_in, network, site_with, trading, works};

fn by_header(moved: &Move) -> Decision {
    match moved.header("x-decision") {
        Some(b"refuse") => Decision::Refuse,
        Some(b"limit") => Decision::Limit,
        Some(b"allow") => Decision::Allow,
        Some(b"end") => Decision::End,
        _ => Decision::Usual,
    }
}

fn deciding(browser: &Browser, decision: &str) -> Browser {
    browser.at(FAR).sending("x-decision", &[decision])
}

type Heard = Arc<Mutex<Vec<String>>>;

/// Records each question, and each move or end that follows.
fn listening(target: Target, mode: Mode) -> (Site, Heard) {
    let heard = Heard::default();
    let (asked, told) = (heard.clone(), heard.clone());
    let site = site_with(target, |builder| {
        let builder = builder.mode(mode).browser_key(true).on_move(move |it| {
            let (evidence, idle) = (it.evidence(), it.idle().as_secs() / 60);
            let line = format!(
                "{:?} to {}: {evidence:?}, {idle} min, {}",
                it.previous(),
                it.address(),
                it.is_logged_in()
            );
            asked.lock().unwrap().push(line);
            by_header(it)
        });
        builder.on_event(move |event| {
            if matches!(event.kind, EventKind::Moved { .. } | EventKind::Ended(Cause::Move)) {
                told.lock().unwrap().push(format!("{:?}", event.kind));
            }
        })
    });
    (site, heard)
}

suite!(
    fn each_decision_on_a_move_without_evidence(target: Target) {
        let site = Site::with(target, |builder| builder.on_move(by_header));
        for (decision, there, strictly, at_home) in [
            ("usual", Foreign, 403, Passes),
            ("refuse", Foreign, 403, Passes),
            ("limit", Passes, 403, Passes),
            ("allow", Passes, 200, Passes),
            ("end", Anonymous, 200, Anonymous),
        ] {
            let owner = site.browser(HOME).logged_in(decision);
            let moved = deciding(&owner, decision).verdict();
            let status = owner.at(FAR).post("/payee").send().status;
            assert_eq!((moved, status, owner.verdict()), (there, strictly, at_home), "{decision}");
        }
    }
);

suite!(
    memory:
    fn it_is_asked_once_and_only_where_the_network_is_the_only_fault(target: CookieTarget) {
        let (site, heard) = listening(target, Mode::Enforce);
        let owner = site.browser(HOME).logged_in("a");
        site.pass_seconds(130);
        assert_eq!(deciding(&owner.without(PROOF), "allow").verdict(), Foreign);
        assert_eq!(["limit", "end"].map(|it| deciding(&owner, it).verdict()), [Passes; 2]);
        assert_eq!(owner.verdict(), Passes);
        assert_eq!(
            *heard.lock().unwrap(),
            [
                "Some(127.0.0.1) to 127.0.1.1: None, 2 min, true",
                "Moved { from: Some(127.0.0.1), to: 127.0.1.1, evidence: None }"
            ]
        );
    }

    fn with_a_key_it_is_asked_only_after_the_signature(target: CookieTarget) {
        let (site, heard) = listening(target, Mode::Enforce);
        let owner = KeyBrowser::log_in(&site.browser(HOME), "a");
        assert_eq!(deciding(&owner.browser.fetching(), "allow").verdict(), Foreign);
        assert!(heard.lock().unwrap().is_empty());
        assert_eq!(owner.with(|it| deciding(it, "refuse")).verdict(), Foreign);
        let limited = owner.with(|it| deciding(it, "limit"));
        assert_eq!((limited.verdict(), limited.send(|it| it.post("/payee")).status), (Passes, 403));
        assert_eq!(owner.with(|it| it.at(AWAY)).send(|it| it.post("/payee")).status, 200);
        let heard = heard.lock().unwrap();
        assert_eq!(heard.len(), 5, "{heard:?}");
        assert_eq!(heard[4], "Moved { from: Some(127.0.1.1), to: 127.0.0.2, evidence: Key }");
    }

    fn it_may_refuse_a_refresh_or_lift_its_limit(target: CookieTarget) {
        let site = log_in(site_with(target, |builder| {
            builder.on_move(|it| if it.evidence() == Evidence::Refresh { by_header(it) } else { Decision::Usual })
        }));
        let client = site.browser(HOME);
        let statuses = ["refuse", "allow"].map(|it| trading(&deciding(&client, it), 0, 1).send().status);
        assert_eq!(statuses, [401, 200]);
        assert_eq!(site.browser(FAR).post("/payee").bearing("a1").send().token_seen(), "a1");
        assert!(!works(&site, FAR, 0), "`Allow` lifts no other rule");
    }

    fn report_mode_only_says_that_it_would_end_a_session(target: CookieTarget) {
        let (site, heard) = listening(target, Mode::Report);
        let owner = site.browser(HOME).logged_in_as("ann", "a");
        assert_eq!(deciding(&owner, "end").verdict(), Passes);
        assert_eq!(heard.lock().unwrap()[1], "Ended(Move)");
        assert_eq!(owner.call("list").listed().len(), 1);
    }

    fn a_prefetch_moves_nothing_if_it_comes_through_a_proxy(target: CookieTarget) {
        let site = site_with(target, |builder| builder.on_move(by_header));
        let owner = site.browser(HOME).logged_in("a");
        let proxy = deciding(&owner, "allow").sending("sec-purpose", &["prefetch;anonymous-client-ip"]);
        proxy.get("/account").send();
        assert_eq!(owner.at(FAR).verdict(), Foreign);
    }

    fn limited_networks_displace_none_that_was_allowed_and_a_named_login_forgets_all(target: CookieTarget) {
        let site = site_with(target, |builder| builder.on_move(by_header));
        let owner = site.browser(HOME).logged_in("a");
        assert_eq!(deciding(&owner, "allow").verdict(), Passes);
        for number in 1..=9 {
            assert_eq!(deciding(&owner, "limit").at(network(number)).verdict(), Passes);
        }
        assert_eq!([FAR, network(1)].map(|it| owner.at(it).verdict()), [Passes, Foreign]);
        owner.post("/login").naming("ann").issue("b").send();
        assert_eq!([FAR, network(9)].map(|it| owner.at(it).verdict()), [Foreign; 2]);
    }
);
