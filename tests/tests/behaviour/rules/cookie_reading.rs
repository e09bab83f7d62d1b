//! Every spelling that a session library would read as the session cookie is judged.

use session_guard_tests::Verdict::{Anonymous, Ended, Foreign, Passes};
use session_guard_tests::{AWAY, HOME, PROOF, Site, suite};

/// The documented limit on values of one name in a request.
const MAX_VALUES: usize = 8;

/// Ways to write the ID `a/b` that some library reads.
const SPELLINGS: [&[u8]; 17] = [
    b"id=a/b",
    b"%69d=a/b",
    b"i%64=a/b",
    b"%69%64=%61%2f%62",
    b"id=a%2Fb",
    b"x=1;  id = a/b ;y=2",
    b"x=1;\tid\t=\ta/b\t;y=2",
    b"id=\"a/b\"",
    b"id=\"a%2Fb\"",
    b"x=1;\xc2\xa0id=a/b\xc2\xa0",
    b"x=1; id\xc2\xa0=\xc2\xa0a/b",
    b"x=1;\xe2\x80\x83id=a/b\xe3\x80\x80",
    b"id=a/b; x=\xc3\xa9",
    b"x=\xff; id=a/b",
    b";;id=a/b;;",
    b"x=\"; id=a/b; y=\"",
    b"id=unknown; id=a/b; id=",
];

/// Rocket drops a line that is not UTF-8, for the gate and the application alike.
fn is_dropped(site: &Site, line: &[u8]) -> bool {
    site.server.is_rocket && str::from_utf8(line).is_err()
}

suite!(
    fn no_spelling_gets_a_stolen_id_past_the_gate(target: Target) {
        let site = Site::new(target);
        site.browser(HOME).issued("a/b");
        for spelling in SPELLINGS {
            for lines in [&[spelling][..], &[b"first=1", spelling, b"last=\xff"]] {
                let thief = site.browser(AWAY).sending("Cookie", lines);
                let shown = spelling.escape_ascii();
                let verdicts = [thief.verdict(), thief.get("/open").send().verdict()];
                if is_dropped(&site, spelling) {
                    assert_eq!(verdicts, [Anonymous; 2], "{shown}");
                } else {
                    assert_eq!(
                        verdicts,
                        [site.visitors_verdict(), site.lenient_verdict()],
                        "{shown}"
                    );
                }
            }
        }
    }

    fn no_spelling_gets_an_unknown_id_past_the_gate(target: Target) {
        let site = Site::new(target);
        for spelling in SPELLINGS {
            let visitor = site.browser(HOME).sending("cookie", &[spelling]);
            // This visitor goes on sending the line after a 307 has expired the cookie.
            let expected = if is_dropped(&site, spelling) {
                Anonymous
            } else {
                site.unless_rocket(Anonymous, Ended)
            };
            assert_eq!(visitor.verdict(), expected, "{}", spelling.escape_ascii());
        }
    }

    fn the_owner_passes_in_the_spellings_that_clients_send(target: Target) {
        let spellings = ["a/b=", "a%2Fb%3D", "\"a/b=\"", "\"a%2fb%3d\""];
        for issued in spellings {
            let site = Site::new(target);
            let owner = site.browser(HOME).logged_in(issued);
            for sent in spellings {
                let reply = owner.with_id(sent).get("/account").send();
                assert_eq!(reply.ids_seen(), ["a/b="], "{issued} sent as {sent}");
            }
        }
    }

    fn a_value_that_only_resembles_a_live_one_is_unknown(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME).issued("abc");
        for near in ["ABC", "ab", "abcd", "abc%00", "%2561bc", "abc.x", "a bc", "abc=", "\"abc"] {
            assert_eq!(owner.with_id(near).verdict(), Anonymous, "{near}");
        }
    }

    fn one_passing_value_carries_the_request_where_the_rest_can_be_withheld(target: CookieTarget) {
        let site = Site::new(target);
        site.browser(HOME).issued("theirs");
        site.browser(AWAY).issued("mine");
        let mut pairs = ["id=mine", "id=theirs", "%69d=theirs", "id=unknown"];
        for _ in 0..pairs.len() {
            pairs.rotate_left(1);
            let visitor = site.browser(AWAY);
            for sender in
                [visitor.sending("cookie", &pairs), visitor.sending("cookie", &[pairs.join("; ")])]
            {
                let reply = sender.get("/account").send();
                if site.server.is_rocket {
                    assert_eq!(reply.verdict(), Foreign, "{pairs:?}");
                } else {
                    assert_eq!(reply.ids_seen(), ["mine"], "{pairs:?}");
                    assert_eq!(reply.cookies, []);
                }
            }
        }
    }

    /// Libraries differ on which duplicate wins, so with two the guard could not know which session
    /// a login or logout was about.
    fn of_two_passing_sessions_the_application_sees_the_one_that_logout_ends(target: Target) {
        let site = Site::new(target);
        site.browser(HOME).issued("a");
        site.browser(HOME).issued("b");
        let both = site.browser(HOME).sending("cookie", &["id=a; id=b"]);
        let reply = both.post("/logout").send();
        assert_eq!(reply.verdict(), site.unless_rocket(Passes, Ended));
        let seen = if site.server.is_rocket { Vec::new() } else { reply.ids_seen() };
        let mut ended = vec!["a", "b"];
        ended.retain(|id| site.browser(HOME).with_id(id).verdict() == Anonymous);
        assert_eq!(ended, seen);
    }

    fn values_up_to_the_limit_are_judged(target: Target) {
        let site = Site::new(target);
        site.browser(HOME).issued("a");
        let line = "id=unknown; ".repeat(MAX_VALUES - 1) + &"other=1; ".repeat(500) + "id=a";
        let owner = site.browser(HOME).sending("cookie", &[line]);
        assert_eq!(owner.verdict(), site.unless_rocket(Passes, Ended));
        assert_eq!(owner.at(AWAY).verdict(), site.visitors_verdict());
    }

    fn values_past_the_limit_get_400_and_none_is_looked_up(target: CookieTarget) {
        let site = Site::new(target);
        let owner = site.browser(HOME).logged_in("a");
        let runs = site.app.runs();
        site.pass_days(13);
        for name in ["id", "%69d", PROOF] {
            let extras: Vec<_> = (0..MAX_VALUES).map(|n| format!("{name}=v{n}")).collect();
            for route in ["/open", "/account", "/login"] {
                let reply = owner.sending("cookie", &extras).get(route).send();
                assert_eq!(reply.status, 400, "{name} on {route}");
            }
        }
        assert_eq!(site.app.runs(), runs);
        // A look-up that passed would have prolonged the session.
        site.pass_days(2);
        assert_eq!(owner.verdict(), Anonymous);
    }

    fn malformed_cookie_lines_are_survived(target: Target) {
        let site = Site::new(target);
        let lines: [&[u8]; 9] = [
            b"",
            b";",
            b"=",
            b"id=\"",
            b"id=%",
            b"%=%;%6",
            b"id=%ff\xff",
            b"\xc2;id\xc2=\xa0",
            b"id.proof=\xff;id=\"\"",
        ];
        for line in lines {
            let reply = site.browser(HOME).get("/account").header("cookie", line).send();
            let has_id = line.starts_with(b"id=") && !is_dropped(&site, line);
            let expected = if has_id { site.unless_rocket(Anonymous, Ended) } else { Anonymous };
            assert_eq!(reply.verdict(), expected, "{}", line.escape_ascii());
        }
    }
);
