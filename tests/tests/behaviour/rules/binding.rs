//! Rule 1: an ID is bound when it is issued, and at no other time.

use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::{AWAY, HOME, Site, suite};

use super::{GUARDED, LENIENT};

suite!(
    fn an_id_issued_on_any_route_is_bound(target: Target) {
        let site = Site::new(target);
        for route in LENIENT.into_iter().chain(["/account", "/transfer", "/webhook"]) {
            let owner = site.browser(HOME);
            owner.post(route).issue(&route[1..]).send();
            assert_eq!(owner.verdict(), Passes, "{route}");
            let is_login = ["/login", "/callback"].contains(&route);
            let elsewhere = if is_login { Foreign } else { site.visitors_verdict() };
            assert_eq!(owner.at(AWAY).verdict(), elsewhere, "{route}");
        }
    }

    fn an_id_issued_with_any_status_or_method_is_bound(target: Target) {
        let site = Site::new(target);
        for method in ["GET", "HEAD", "OPTIONS"] {
            for status in [200, 204, 303, 304, 401, 403, 404, 500] {
                let (owner, id) = (site.browser(HOME), format!("{method}-{status}"));
                let reply = owner.request(method, "/open").status(status).issue(&id).send();
                assert_eq!(reply.status, status);
                assert_eq!(owner.verdict(), Passes, "{id}");
                assert_eq!(owner.at(AWAY).verdict(), site.visitors_verdict(), "{id}");
            }
        }
    }

    fn an_id_is_bound_however_set_cookie_spells_it(target: CookieTarget) {
        let site = Site::new(target);
        for line in [
            "id=bare",
            "id = spaced ; path = /",
            "id=\"quoted\"; Path=/",
            "id=per%2Fcent%3D; Path=/",
            "id=base64+/==;Path=/;;HttpOnly;",
            "id=stray%zz%",
            "id=café; Path=/",
            "id=undated; Expires=soon; Max-Age=never",
        ] {
            let owner = site.browser(HOME);
            let reply = owner.get("/open").set_cookie(line).send();
            assert_eq!(reply.header("set-cookie"), line);
            assert_eq!(owner.verdict(), Passes, "{line}");
            assert_eq!(owner.at(AWAY).verdict(), site.visitors_verdict(), "{line}");
        }
    }

    fn an_id_among_other_cookies_is_bound(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME);
        // Rocket's headers are strings.
        let before = site.unless_rocket(&b"before=\xff"[..], "before=é".as_bytes());
        let request = owner.get("/open").set_cookie(before).issue("a");
        assert_eq!(request.set_cookie("after=1").send().cookies.len(), 3);
        assert_eq!(owner.without("before").verdict(), Passes);
    }

    fn each_id_that_one_response_issues_is_bound(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(HOME);
        owner.get("/open").issue("a").set_cookie("id=b; Path=/shop").send();
        for id in ["a", "b"] {
            assert_eq!(owner.with_id(id).verdict(), Passes, "{id}");
            assert_eq!(owner.with_id(id).at(AWAY).verdict(), site.visitors_verdict(), "{id}");
        }
    }

    fn cookies_of_other_names_bind_nothing(target: Target) {
        let site = Site::new(target);
        let visitor = site.browser(HOME);
        for line in ["ID=a", "id2=a", "sid=a", "x=1; id=a", "x=id=a"] {
            visitor.get("/open").set_cookie(line).send();
            assert_eq!(visitor.with_id("a").verdict(), Anonymous, "{line}");
        }
        assert_eq!(site.map.len(), 0);
    }

    fn presenting_an_id_never_binds_it(target: Target) {
        let site = Site::new(target);
        let visitor = site.browser(HOME).with_id("chosen");
        for route in LENIENT.into_iter().chain(GUARDED) {
            visitor.copy().post(route).send();
            assert_eq!(visitor.verdict(), Anonymous, "{route}");
            assert_eq!(site.map.get("chosen"), None, "{route}");
        }
    }

    fn an_id_presented_while_another_is_issued_stays_unknown(target: Target) {
        let site = Site::new(target);
        let visitor = site.browser(HOME).with_id("chosen").issued("a");
        visitor.get("/open").header("cookie", "id=chosen").issue("b").send();
        assert_eq!(visitor.with_id("chosen").verdict(), Anonymous);
    }

    fn malformed_set_cookie_lines_are_survived(target: Target) {
        let site = Site::new(target);
        let lines: [&[u8]; 10] = [
            b"",
            b";",
            b"=",
            b"id",
            b"id=\"",
            b"id=\xff\xfe; Path=/\xff; Domain=\xfe",
            b"id=a; Max-Age=99999999999999999999999999",
            b"id=a; Max-Age=9223372036854775807; Path; Domain=",
            b"id=a; Max-Age=-; Expires=Fri, 31 Dec 9999 23:59:59 GMT",
            b"id=a; Expires=Mon, 99 Feb 0000 99:99:99 \xc3",
        ];
        for line in lines {
            for route in ["/open", "/login", "/logout"] {
                let reply = site.browser(HOME).post(route).set_cookie(line).send();
                assert_eq!(reply.status, 200, "{route} {}", line.escape_ascii());
            }
        }
    }
);

suite!(memory:
    fn the_map_shows_and_changes_what_the_gate_enforces(target: Target) {
        let site = Site::new(target);
        let owner = site.browser(AWAY).issued("a");
        assert_eq!(site.map.get("a"), Some(AWAY));
        assert!(site.map.remove("a"));
        assert!(!site.map.remove("a"));
        assert_eq!(owner.verdict(), Anonymous);

        site.map.put("a", HOME);
        assert_eq!(owner.verdict(), site.visitors_verdict());
        assert_eq!(owner.at(HOME).verdict(), Passes);
    }
);
