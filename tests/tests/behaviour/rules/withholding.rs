//! Rule 2: the application sees only IDs that pass, and every other cookie as it was sent.

use session_guard_tests::Verdict::{Anonymous, Foreign};
use session_guard_tests::{AWAY, HOME, PROOF, Site, suite};

use super::{GUARDED, LENIENT};

const NEIGHBOURS: [&[u8]; 8] = [
    b"theme=dark",
    b"name=Zo\xc3\xab",
    b"raw=\xff\xfe",
    b"quoted=\"a b\"",
    b"%65ncoded=%41%zz",
    b"flag",
    b"ID=upper",
    b"note=id=a,id=a",
];

suite!(
    fn a_passing_id_reaches_every_route(target: Target) {
        let site = Site::new(target);
        for route in LENIENT.into_iter().chain(GUARDED) {
            let id = &route[1..];
            let owner = site.browser(HOME).logged_in(id);
            assert_eq!(owner.post(route).send().ids_seen(), [id]);
        }
    }

    fn a_foreign_id_reaches_no_lenient_route(target: CookieTarget) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        for route in LENIENT {
            for thief in [owner.at(AWAY), owner.without(PROOF)] {
                assert_eq!(thief.post(route).send().verdict(), site.lenient_verdict(), "{route}");
            }
        }
    }

    fn an_unknown_id_is_withheld_on_every_route(target: CookieTarget) {
        let site = Site::new(target);
        site.browser(HOME).issued("ended").post("/logout").send();
        site.browser(HOME).get("/open").set_cookie("id=expired; Max-Age=60").send();
        site.pass_seconds(120);
        for id in ["never-issued", "ended", "expired"] {
            for route in LENIENT.into_iter().chain(GUARDED) {
                let reply = site.browser(HOME).with_id(id).post(route).send();
                assert_eq!(reply.verdict(), Anonymous, "{id} on {route}");
                assert_eq!(reply.detours, site.unless_rocket(0, 1), "{id} on {route}");
            }
        }
    }

    fn other_cookies_survive_the_withholding_of_an_id(target: Target) {
        let site = Site::new(target);
        site.browser(HOME).issued("a");
        for position in 0..=NEIGHBOURS.len() {
            let mut pairs = NEIGHBOURS.to_vec();
            pairs.insert(position, b"id=a");
            let one_line = vec![pairs.join(&b"; "[..])];
            let a_line_each = pairs.iter().map(|pair| pair.to_vec()).collect();
            for lines in [one_line, a_line_each] {
                let reply = site.browser(AWAY).sending("cookie", &lines).get("/open").send();
                if !site.server.is_rocket {
                    assert_eq!(reply.pairs_seen(), NEIGHBOURS, "{reply:?}");
                } else if lines.len() == 1 {
                    // Rocket drops the line, ID and all, because one neighbour is not UTF-8.
                    assert!(reply.lines_seen().is_empty(), "{reply:?}");
                } else {
                    assert_eq!(reply.verdict(), Foreign);
                    let expired: Vec<_> = reply.cookies.iter().map(|cookie| &cookie.name).collect();
                    assert_eq!(expired, ["id", PROOF]);
                }
            }
        }
    }

    fn lines_with_nothing_to_withhold_arrive_byte_for_byte(target: CookieTarget) {
        let site = Site::new(target);
        site.browser(HOME).issued("a");
        let odd = site.unless_rocket(&b"\xff"[..], "é".as_bytes());
        let lines = [&[b"x=1;;y = 2 ;\tid=a;z=", odd].concat()[..], b"w=\"3\";  v"].map(Vec::from);
        let reply = site.browser(HOME).sending("cookie", &lines).get("/account").send();
        assert_eq!(reply.lines_seen(), lines);
    }
);
