//! Rule 8, whatever headers the request has.

use session_guard_tests::Verdict::{Anonymous, Passes};
use session_guard_tests::{AWAY, HOME, Site, suite};

const DELETION: &str = "id=; Path=/; Max-Age=0";
const ANONYMOUS_PREFETCH: (&str, &str) = ("sec-purpose", "prefetch;anonymous-client-ip");

const HEADERS: [(&str, &str); 8] = [
    ANONYMOUS_PREFETCH,
    ("sec-purpose", "prefetch"),
    ("purpose", "prefetch"),
    ("x-sec-purpose", "prefetch"),
    ("x-moz", "prefetch"),
    ("sec-fetch-mode", "no-cors"),
    ("sec-fetch-site", "cross-site"),
    ("sec-websocket-version", "13"),
];

suite!(
    memory:
    fn no_header_stops_a_deletion_from_being_a_logout(target: CookieTarget) {
        let site = Site::new(target);
        for header in HEADERS {
            for (path, name, value) in [
                ("/open", "set-cookie", DELETION),
                ("/account", "set-cookie", "id=; Path=/"),
                ("/account", "clear-site-data", "\"cookies\""),
                ("/logout", "set-cookie", "id=flash; Path=/"),
            ] {
                let owner = site.browser(HOME).logged_in(&fastrand::u64(..).to_string());
                owner.at(AWAY).sending_all(&[header]).get(path).answer(name, value).send();
                assert_eq!(owner.verdict(), Passes, "a thief ends nothing: {header:?} {value}");
                owner.sending_all(&[header]).get(path).answer(name, value).send();
                assert_eq!(owner.verdict(), Anonymous, "{header:?} {value}");
            }
        }
    }

    fn with_a_passing_id_the_header_of_a_prefetch_proxy_changes_nothing(target: CookieTarget) {
        let site = Site::with(target, |builder| builder.linked_cookies(["remember"]));
        let owner = site.browser(HOME);
        owner.post("/login").issue("a").set_cookie("remember=r; Path=/").send();
        let proxy = owner.sending_all(&[ANONYMOUS_PREFETCH]);
        proxy.get("/account").set_cookie("remember=; Path=/; Max-Age=0").send();
        assert!(!owner.copy().get("/account").send().pairs_seen().contains(&&b"remember=r"[..]));

        let owner = owner.without("remember");
        let proxy = owner.sending_all(&[ANONYMOUS_PREFETCH]);
        proxy.get("/account").set_cookie(DELETION).set_cookie("id=b; Path=/shop").send();
        assert_eq!([owner.verdict(), owner.with_id("b").verdict()], [Passes, Passes]);
    }
);
