//! Which requests a pattern covers, beyond those that spell its path.

use axum::Router;
use http::{Request, Version};
use session_guard::{Builder, Guard, Peer, SessionMap};
use session_guard_tests::Verdict::Foreign;
use session_guard_tests::{AWAY, FOLDER, HOME, Site, suite};
use tower::ServiceExt;

use super::is_forged;

type Setting = fn(Builder, &str) -> Builder;

/// Each of these makes a route guarded.
const TIGHTENING: [(&str, Setting); 6] = [
    ("guard", |it, routes| it.guard_routes(routes)),
    ("strict", |it, routes| it.strict_routes(routes)),
    ("login", |it, routes| it.login_routes(routes)),
    ("logout", |it, routes| it.logout_routes(routes)),
    ("public", |it, routes| it.public_routes(routes)),
    ("cross_site", |it, routes| it.cross_site_routes(routes)),
];

suite!(
    memory:
    /// A route such as `/{language}/pay` takes these paths.
    fn the_guards_folder_is_covered_wherever_the_gate_does_not_answer(target: AttributeTarget) {
        for (browser_key, device, names) in [
            (false, false, ["pay", "answer", "key", "refresh", "guard.js"]),
            (true, false, ["pay", "answer", "key/pay", "refresh", "register"]),
            (false, true, ["pay", "refresh/pay", "key", "sign", "guard.js"]),
        ] {
            let site = Site::with(target, |it| it.guard_routes("/*").browser_key(browser_key).device(device));
            let owner = site.browser(HOME).logged_in("a");
            for path in names.map(|name| format!("{FOLDER}{name}")) {
                let forged = owner.post(&path).header("sec-fetch-site", "cross-site").send();
                assert!(is_forged(&forged), "{path}");
                assert_eq!(owner.at(AWAY).get(&path).send().verdict(), Foreign, "{path}");
            }
            if browser_key {
                assert_eq!(owner.at(AWAY).get(&format!("{FOLDER}guard.js")).send().status, 200);
            }
        }
    }

    /// In these paths `admin` is the second segment only to a router that decodes, and does no more.
    fn a_pattern_tightens_a_path_that_is_only_decoded_and_never_relaxes_it(target: AttributeTarget) {
        for (name, setting) in TIGHTENING {
            let site = Site::with(target, |it| setting(it, "/*/admin/*").static_routes("/*/admin/*"));
            let forger = site.browser(HOME).sending("sec-fetch-site", &["cross-site"]);
            for path in ["/;/%61dmin/open", "/;v=1/adm%69n/open", "//%61dmin/open", "/%5C/%41dmin/open"] {
                assert!(is_forged(&forger.post(path).send()), "{name} {path}");
            }
            assert_ne!(forger.post("/;/%61dmit/open").send().status, 403, "{name}");
        }
    }
);

#[tokio::test]
async fn a_get_pattern_covers_a_websocket_over_http_2() {
    let map = SessionMap::new();
    map.put("a", HOME);
    for (routes, peer, origin, status) in [
        ("GET /chat", HOME, "https://www.bank.test", 200),
        ("GET /chat", AWAY, "https://www.bank.test", 403),
        ("GET /chat", HOME, "https://other.example", 403),
        ("POST /chat", AWAY, "https://other.example", 200),
    ] {
        for (name, setting) in [TIGHTENING[0], TIGHTENING[1]] {
            let guard = setting(Guard::builder().cookie("id").map(map.clone()), routes);
            let chat = Router::new().route("/chat", axum::routing::any(async || ()));
            let handshake = Request::connect("https://www.bank.test/chat")
                .version(Version::HTTP_2)
                .extension(hyper::ext::Protocol::from_static("websocket"))
                .extension(Peer::from(peer))
                .header("sec-websocket-version", "13")
                .header("origin", origin)
                .header("cookie", "id=a");
            let reply = chat
                .layer(guard.build().unwrap().layer())
                .oneshot(handshake.body(String::new()).unwrap());
            assert_eq!(reply.await.unwrap().status(), status, "{name} {routes} {peer} {origin}");
        }
    }
}
