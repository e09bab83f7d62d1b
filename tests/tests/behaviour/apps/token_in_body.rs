//! A refresh token that only the handler's `token` finds.

use session_guard::{Builder, Decision, Guard, SessionMap, guard_post};
use session_guard_tests::Verdict::Passes;
use session_guard_tests::app::App;
use session_guard_tests::targets::{self, axum::with_token_in_body};
use session_guard_tests::{AWAY, Browser, DeviceKey, FAR, HOME, Request, Server, Site};

use super::{DECLARED, has_ended, has_moved, network, site_with, works};

fn site(configure: fn(Builder) -> Builder) -> Site {
    site_with(with_token_in_body, |it| configure(it.refresh_routes("/refresh || /token")))
}

fn refreshing(client: &Browser, new: u32) -> Request<'_> {
    client.post("/refresh").call(&DECLARED.order(new))
}

#[test]
fn an_app_that_sends_its_access_token_along_moves() {
    for path in ["/refresh", "/token"] {
        let site = DECLARED.log_in(site(|builder| builder));
        for new in 1..=3_u8 {
            let (app, old) = (site.browser(network(new)), new - 1);
            let request = app.post(path).bearing(&format!("a{old}"));
            let reply = request.call(&DECLARED.order(new.into())).with_body(&format!("r{old}"));
            assert_eq!(reply.status, 200, "{path} {reply:?}");
            assert!(works(&site, network(new), new.into()), "{path}");
            site.pass_seconds(60);
        }
    }
}

#[test]
fn a_stolen_access_token_moves_nothing_from_the_header_or_the_body() {
    let site = DECLARED.log_in(site(|builder| builder));
    for (header, body) in [("Bearer a0", ""), ("Bearer a0", "a0"), ("", "a0")] {
        let thief = site.browser(FAR).sending("authorization", &[header]);
        let reply = refreshing(&thief, 9).with_body(body);
        assert_eq!((reply.status / 100, &*reply.header("x-ran")), (4, ""), "{header}, {body}");
    }
    assert!(!has_moved(&site) && !works(&site, FAR, 9));
}

#[test]
fn a_spent_token_in_the_body_ends_the_session() {
    for thief in [FAR, HOME] {
        let site = DECLARED.log_in(site(|builder| builder));
        refreshing(&site.browser(thief), 1).with_body("r0");
        assert!(works(&site, thief, 1));
        site.pass_seconds(31);
        let reply = refreshing(&site.browser(HOME), 2).bearing("a0").with_body("r0");
        assert_eq!(reply.error(), "invalid_grant");
        assert!(has_ended(&site));
    }
}

#[test]
fn strict_routes_covers_it() {
    let site = Site::with(with_token_in_body, |it| it.ipv4_prefix(24).strict_routes("/refresh"));
    site.browser(HOME).post("/login").call("issue t").send();
    let status = |from, path| site.browser(from).post(path).with_body("t").status;
    assert_eq!(
        [status(AWAY, "/refresh"), status(HOME, "/refresh"), status(AWAY, "/token")],
        [403, 200, 200]
    );
}

#[test]
fn a_client_that_also_has_a_session_cookie_moves() {
    let site = site(|builder| builder);
    let home = site.browser(HOME);
    home.post("/login").naming("ann").issue("a").call(&DECLARED.order(0)).send();
    let moved = home.at(FAR).fetching();
    assert_eq!(refreshing(&moved, 1).with_body("r0").status, 200);
    assert_eq!([moved.verdict(), moved.verdict_on("a1")], [Passes; 2]);
}

#[guard_post(token = body)]
#[rocket::post("/refresh", data = "<body>")]
fn refresh_on_rocket(body: &str) -> &'static str {
    "refreshed"
}

#[test]
fn on_rocket_that_client_must_send_the_token_in_a_header() {
    let builder = Guard::builder().cookie("id").token_headers(["authorization"]);
    let guard = builder.refresh_routes("/refresh").map(SessionMap::new()).build().unwrap();
    let server = Server::rocket(move || {
        let rocket = rocket::build().mount("/", rocket::routes![refresh_on_rocket]);
        targets::rocket::with_routes(rocket.attach(guard.fairing()), App::default())
    });
    let home = server.browser(HOME);
    home.post("/login").issue("a").call(&DECLARED.order(0)).send();
    assert_eq!(home.at(FAR).post("/refresh").with_body("r0").status, 403);
    assert_eq!(home.at(FAR).post("/refresh").bearing("r0").with_body("").body, "refreshed");
}

#[test]
fn a_spent_token_is_seen_beside_an_access_token_that_a_thiefs_login_has_cut_off() {
    let site = site(|builder| builder.token_params(["token"]));
    let (thief, owner) = (site.browser(FAR), site.browser(HOME));
    owner.copy().post("/login").call(&DECLARED.order(0)).send();
    refreshing(&thief, 1).with_body("r0");
    thief.post("/login?token=a1").send();
    site.pass_seconds(60);
    assert_eq!(thief.verdict_on("a1"), Passes);
    assert_eq!(refreshing(&owner, 2).bearing("a0").with_body("r0").status / 100, 4);
    assert_ne!(thief.verdict_on("a1"), Passes);
}

#[test]
fn a_spent_token_is_seen_although_the_owners_move_is_refused() {
    let site = site(|builder| builder.dpop(true).on_move(|_| Decision::Refuse));
    let (key, moved) = (DeviceKey::random(), site.browser(FAR));
    let login = site.browser(HOME);
    let proof = key.dpop("POST", "/login", "");
    login.post("/login").header("dpop", proof).naming("ann").call(&DECLARED.order(0)).send();
    refreshing(&site.browser(HOME), 1).with_body("r0");
    assert!(works(&site, HOME, 1));
    site.pass_seconds(31);

    let refresh = |nonce: &str| {
        let proof = key.dpop("POST", "/refresh", nonce);
        refreshing(&moved, 2).bearing("a0").header("dpop", proof).with_body("r0")
    };
    let asked = refresh("");
    assert_eq!(asked.error(), "use_dpop_nonce");
    assert_eq!(refresh(&asked.header("dpop-nonce")).status / 100, 4);
    assert!(has_ended(&site));
}
