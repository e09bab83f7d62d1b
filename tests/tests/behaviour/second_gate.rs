//! A gate inside another for the same cookie, as when a library's router brings its own.

use std::time::Duration;

use session_guard::{Builder, Guard, Mode, SessionMap};
use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::app::App;
use session_guard_tests::{AWAY, HOME, KeyBrowser, Server, actix_server, targets};

type Nest = fn(Guard, Guard) -> Server;
type Settings = fn(Builder) -> Builder;

const FRAMEWORKS: [(&str, Nest); 3] = [
    ("axum", |outer, inner| {
        Server::axum(
            targets::axum::router(App::default()).layer(inner.layer()).layer(outer.layer()),
        )
    }),
    ("actix-web", |outer, inner| {
        let routes = || actix_web::App::new().configure(targets::actix::routes(&App::default()));
        actix_server!(routes().wrap(inner.middleware()).wrap(outer.middleware()))
    }),
    ("Rocket", |outer, inner| {
        let routes = || targets::rocket::with_routes(rocket::build(), App::default());
        Server::rocket(move || routes().attach(outer.fairing()).attach(inner.fairing()))
    }),
];

/// A server on each framework.
fn nested(outer: Settings, inner: Settings) -> [(&'static str, Server); 3] {
    FRAMEWORKS.map(|(name, nest)| {
        let map = SessionMap::new();
        let build =
            |settings: Settings| settings(Guard::builder().map(map.clone())).build().unwrap();
        (name, nest(build(outer), build(inner)))
    })
}

fn warnings(server: &Server) -> Vec<String> {
    server.logs.take().lines().filter(|line| line.contains("WARN")).map(String::from).collect()
}

#[test]
fn it_adds_its_token_carriers() {
    let with_a_cookie = nested(
        |it| it.cookie("id").token_headers(["x-token"]),
        |it| it.cookie("id").token_headers(["authorization"]).token_params(["token"]),
    );
    let tokens_only = nested(
        |it| it.token_headers(["x-token"]),
        |it| it.token_headers(["authorization"]).token_params(["token"]),
    );
    for (name, server) in with_a_cookie.into_iter().chain(tokens_only) {
        let (owner, thief) = (server.browser(HOME), server.browser(AWAY));
        owner.post("/login").answer("authorization", "Bearer t").answer("x-token", "x").send();
        assert_eq!(
            ["t", "x", "made-up"].map(|it| owner.verdict_on(it)),
            [Passes, Passes, Anonymous],
            "{name}"
        );
        for stolen in [
            thief.get("/account").bearing("t"),
            thief.get("/account?token=t"),
            thief.get("/account").header("x-token", "x"),
        ] {
            assert_eq!(stolen.send().verdict(), Foreign, "{name}");
        }
        assert_eq!(thief.get("/open").bearing("t").send().header("x-saw-token"), "", "{name}");
        owner.copy().post("/logout").bearing("t").send();
        assert_eq!(owner.verdict_on("x"), Anonymous, "{name}");
    }
}

#[test]
fn it_adds_its_tightening_patterns_and_same_origin() {
    let servers = nested(
        |it| it.cookie("id").ipv4_prefix(24),
        |it| {
            let routes = it.guard_routes("POST /open").strict_routes("GET /open");
            let routes = routes.login_routes("POST /shop/open").logout_routes("DELETE /shop/open");
            routes.cookie("id").ipv4_prefix(24).same_origin(true)
        },
    );
    for (name, server) in servers {
        let planter = server.browser(HOME).issued("a");
        let owner = planter.copy();
        owner.post("/shop/open").send();
        assert_eq!([owner.at(AWAY).verdict(), planter.verdict()], [Passes, Foreign], "{name}");
        assert_eq!(planter.copy().post("/open").send().verdict(), Foreign, "{name}");
        assert_eq!(
            [HOME, AWAY].map(|at| owner.at(at).get("/open").send().status),
            [200, 403],
            "{name}"
        );
        for path in ["/open", "/transfer"] {
            let sibling = owner.post(path).header("sec-fetch-site", "same-site");
            assert_eq!(sibling.send().error(), "cross_site", "{name} {path}");
        }
        owner.copy().request("DELETE", "/shop/open").send();
        assert_eq!(owner.verdict(), Anonymous, "{name}");
    }
}

#[test]
fn strict_routes_of_either_gate_covers_the_inner_gates_tokens() {
    fn lenient(builder: Builder) -> Builder {
        builder.cookie("id").ipv4_prefix(24)
    }
    let outer_is_strict = nested(
        |it| lenient(it).strict_routes("/open"),
        |it| lenient(it).token_headers(["authorization"]),
    );
    let inner_is_strict =
        nested(lenient, |it| lenient(it).token_headers(["authorization"]).strict_routes("/open"));
    for (name, server) in outer_is_strict.into_iter().chain(inner_is_strict) {
        server.browser(HOME).post("/login").answer("authorization", "Bearer t").send();
        let status = |from, path| server.browser(from).get(path).bearing("t").send().status;
        assert_eq!(
            [status(HOME, "/open"), status(AWAY, "/account"), status(AWAY, "/open")],
            [200, 200, 403],
            "{name}"
        );
    }
}

#[test]
fn it_relaxes_nothing() {
    let servers = nested(
        |it| it.cookie("id").guard_routes("/open").token_headers(["authorization"]),
        |it| {
            let routes =
                it.public_routes("/open").cross_site_routes("/open").static_routes("/account");
            let origins = routes.trusted_origins(["https://other.example"]).ipv4_prefix(24);
            let tokens = origins.token_headers(["authorization"]).other_tokens(["key_*"]);
            tokens.cookie("id")
        },
    );
    for (name, server) in servers {
        let owner = server.browser(HOME).logged_in("a");
        assert_eq!(
            (owner.verdict(), server.browser(HOME).verdict_on("key_demo")),
            (Passes, Anonymous),
            "{name}"
        );
        assert_eq!(owner.at(AWAY).get("/open").send().verdict(), Foreign, "{name}");
        let led = owner
            .sending_all(&[("sec-fetch-site", "cross-site"), ("origin", "https://other.example")]);
        assert_eq!(
            ["/open", "/transfer"].map(|path| led.post(path).send().status),
            [403; 2],
            "{name}"
        );
    }
}

#[test]
fn one_warning_names_the_settings_that_do_not_apply() {
    let cases: [(Settings, &[&str]); 3] = [
        (
            |it| it.cookie("id").ipv4_prefix(24).idle_timeout(Duration::from_mins(5)),
            &["ipv4_prefix", "idle_timeout"],
        ),
        (
            |it| {
                it.cookie("id").static_routes("/account").trusted_origins(["https://other.example"])
            },
            &["static_routes", "trusted_origins"],
        ),
        // The outer gate has withheld the API key by then.
        (
            |it| it.cookie("id").token_headers(["x-token"]).other_tokens(["key_*"]),
            &["other_tokens"],
        ),
    ];
    for (inner, settings) in cases {
        for (name, server) in nested(|it| it.cookie("id").token_headers(["x-token"]), inner) {
            assert_eq!(server.browser(HOME).logged_in("a").verdict(), Passes, "{name}");
            let warnings = warnings(&server);
            assert_eq!(warnings.len(), 1, "{name} {settings:?}: {warnings:?}");
            let is_named = |setting: &&str| warnings[0].contains(setting);
            assert!(
                settings.iter().all(is_named) && !is_named(&"max_lifetime"),
                "{name}: {warnings:?}"
            );
        }
    }
}

#[test]
fn what_it_adds_is_not_warned_about() {
    let adding: Settings =
        |it| it.cookie("id").token_headers(["authorization"]).guard_routes("/*").same_origin(true);
    for (name, server) in nested(|it| it.cookie("id"), adding) {
        server.browser(HOME).post("/login").answer("authorization", "Bearer t").send();
        assert_eq!(server.browser(HOME).verdict_on("t"), Passes, "{name}");
        assert_eq!(warnings(&server), [""; 0], "{name}");
    }
}

#[test]
fn if_either_is_off_the_other_works_alone() {
    let (on, off): (Settings, Settings) =
        (|it| it.cookie("id"), |it| it.cookie("id").mode(Mode::Off));
    for (name, server) in nested(off, on).into_iter().chain(nested(on, off)) {
        let owner = server.browser(HOME).logged_in("a");
        assert_eq!([owner.verdict(), owner.at(AWAY).verdict()], [Passes, Foreign], "{name}");
        owner.copy().post("/logout").send();
        assert_eq!(owner.verdict(), Anonymous, "{name}");
    }
}

#[test]
fn an_inner_gates_token_needs_the_proof_once_it_has_come_with_it_beside_the_cookie() {
    for (name, server) in nested(
        |outer| outer.cookie("id"),
        |inner| inner.cookie("id").token_headers(["authorization"]),
    ) {
        let owner = server.browser(HOME);
        owner.post("/login").issue("a").call("issue t").send();
        owner.get("/account").send();
        // The cookie has nothing more to tell, so only the token's news can make the gate write.
        owner.post("/transfer").call("issue_for link 60").send();
        assert_eq!(server.browser(HOME).verdict_on("link"), Passes, "{name}");
        assert_eq!(owner.verdict_on("link"), Passes, "{name}");
        assert_eq!(server.browser(HOME).verdict_on("link"), Foreign, "{name}");
    }
}

#[test]
fn an_inner_gates_refresh_token_moves_a_session_that_has_a_cookie_too() {
    let outer: Settings = |outer| outer.cookie("id").refresh_routes("/transfer");
    let inner: Settings =
        |inner| inner.cookie("id").refresh_routes("/transfer").token_headers(["authorization"]);
    // Rocket turns the foreign cookie away at the outer gate.
    for (name, server) in nested(outer, inner).into_iter().filter(|(name, _)| *name != "Rocket") {
        let home = server.browser(HOME).fetching();
        home.post("/login").issue("a").call("declared_pair a0 r0").send();
        let moved = home.at(AWAY);
        moved.post("/transfer").bearing("r0").call("declared_pair a1 r1").send();
        assert_eq!([moved.verdict(), moved.verdict_on("a1")], [Passes; 2], "{name}");
    }
}

#[test]
fn a_token_endpoint_asks_for_a_signature_if_only_the_inner_gate_has_read_the_old_token() {
    #[session_guard::guard_post(login, token = body)]
    async fn token(body: String) -> &'static str {
        "traded"
    }

    let map = SessionMap::new();
    let builder = || {
        Guard::builder()
            .map(map.clone())
            .cookie("id")
            .browser_key(true)
            .login_routes("/token")
            .refresh_routes("/token")
    };
    let inner = builder().token_headers(["authorization"]).build().unwrap();
    let routes = targets::axum::router(App::default()).route("/token", axum::routing::post(token));
    let server =
        Server::axum(routes.layer(inner.layer()).layer(builder().build().unwrap().layer()));

    let owner = KeyBrowser::new(&server.browser(HOME));
    owner.browser.post("/login").naming("ann").call("declared_pair a0 r0").send();
    assert_eq!(owner.register("").status, 204);
    let moved = owner.with(|browser| browser.at(AWAY).fetching());
    let trade = || moved.browser.post("/token").bearing("a0").with_body("r0");
    let refusal = trade();
    assert_eq!(refusal.status, 400, "{refusal:?}");
    let challenge = refusal.header("session-guard-challenge");
    assert_eq!(moved.sign(challenge.trim_end_matches(" POST")).status, 204, "{refusal:?}");
    assert_eq!(trade().body, "traded");
}
