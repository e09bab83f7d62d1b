//! `mode = report`.

use session_guard::EventKind::{Bound, Refused, Withheld};
use session_guard::{Mode, Reason};
use session_guard_tests::Verdict::Passes;
use session_guard_tests::{AWAY, HOME, PROOF, Site, suite};

use super::hooked;

const ROUTES: [&str; 6] = ["/open", "/public", "/account", "/transfer", "/password", "/login"];

suite!(
    fn nothing_is_withheld_refused_or_expired(target: CookieTarget) {
        let site = Site::with(target, |builder| builder.mode(Mode::Report));
        let owner = site.browser(HOME).logged_in("a");
        for thief in [owner.at(AWAY), owner.without(PROOF)] {
            for path in ROUTES.into_iter().chain(["/logout"]) {
                let reply = thief.post(path).header("sec-fetch-site", "cross-site").send();
                assert_eq!((reply.status, reply.detours), (200, 0), "{path}");
                assert_eq!(reply.ids_seen(), ["a"], "{path}");
                assert_eq!(reply.cookies, [], "{path}");
            }
        }
        assert_eq!(owner.post("/password").send().verdict(), Passes);
        let many: Vec<_> = (0..20).map(|n| format!("id={n}")).collect();
        let reply = site.browser(HOME).get("/account").header("cookie", many.join("; ")).send();
        assert_eq!(reply.ids_seen().len(), 20);
    }

    fn a_late_response_keeps_its_cookie(target: Target) {
        let site = Site::with(target, |builder| builder.mode(Mode::Report));
        let owner = site.browser(HOME).logged_in("a");
        let slow = owner.get("/account").issue("late").hold();
        owner.post("/logout").send();
        assert_eq!(slow.finish().cookies[0].value, "late");
    }

    fn an_unknown_id_is_adopted_by_the_first_client_to_present_it(target: CookieTarget) {
        let (site, heard) = hooked(target, |builder| builder.mode(Mode::Report));
        let owner = site.browser(HOME).with_id("from-before");
        let reply = owner.get("/account").send();
        assert_eq!((reply.verdict(), reply.detours), (Passes, 0));
        assert_eq!(heard.kinds(), [Withheld(Reason::Unknown), Bound]);
        for _ in 0..2 {
            assert_eq!(owner.verdict(), Passes);
            assert_eq!(heard.kinds(), []);
            owner.at(AWAY).get("/account").issue("from-before").send();
            let kind = if site.server.has_login_routes { Withheld } else { Refused };
            assert_eq!(heard.kinds().last(), Some(&kind(Reason::OtherNetwork)));
        }
    }

    fn the_events_are_those_of_enforcement(target: CookieTarget) {
        let [enforced, reported] = [Mode::Enforce, Mode::Report].map(|mode| {
            let (site, heard) = hooked(target, |builder| builder.mode(mode));
            let owner = site.browser(HOME).issued("visitor").logged_in_as("ann", "a");
            site.pass_seconds(1000);
            for path in ROUTES {
                owner.at(AWAY).post(path).send();
                owner.without(PROOF).post(path).send();
            }
            owner.post("/transfer").header("sec-fetch-site", "cross-site").send();
            owner.post("/password").send();
            owner.post("/logout").send();
            let events = heard.take();
            assert!(events.iter().all(|event| event.enforced == (mode == Mode::Enforce)));
            events.into_iter().map(|event| (event.kind, event.address)).collect::<Vec<_>>()
        });
        assert!(enforced.contains(&(Refused(Reason::NoProof), Some(HOME))));
        assert_eq!(reported, enforced);
    }
);
