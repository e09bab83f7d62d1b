//! Pointcuts on routes. The route `/open` has no attribute.

use axum::Router;
use axum_extra::routing::{RouterExt, TypedPath};
use session_guard::on_init;
use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::{AWAY, HOME, PROOF, Server, Site, suite};

suite!(
    local:
    fn patterns_stand_in_for_attributes(target: AttributeTarget) {
        let site = Site::with(target, |builder| {
            (builder.guard_routes("/*").login_routes("POST /shop/open").public_routes("GET /shop/open")).logout_routes("DELETE /open")
        });
        let owner = site.browser(HOME);
        owner.post("/shop/open").issue("a").send();
        let refusal = owner.at(AWAY).get("/open").send();
        assert_eq!((refusal.verdict(), refusal.cookies.len()), (Foreign, 2));
        assert_eq!(owner.without(PROOF).get("/shop/open").send().verdict(), site.lenient_verdict());
        assert_eq!(owner.without(PROOF).get("/shop/open/../../open").send().verdict(), Foreign);
        assert_eq!(owner.at(AWAY).get("/public").send().verdict(), Foreign, "both must allow it");

        let forged = |method| owner.request(method, "/open").header("sec-fetch-site", "cross-site").send();
        assert_eq!((forged("GET").verdict(), &*forged("DELETE").error()), (Passes, "cross_site"));
        owner.copy().request("DELETE", "/open").status(500).send();
        assert_eq!(owner.verdict(), Passes);
        owner.copy().request("DELETE", "/open").send();
        assert_eq!(owner.verdict(), Anonymous);
    }

    fn a_login_that_another_site_posts_needs_both_patterns(target: AttributeTarget) {
        let site = Site::with(target, |builder| builder.login_routes("POST /*open").cross_site_routes("POST /open"));
        let log_in = |path| site.browser(HOME).post(path).header("sec-fetch-site", "cross-site").issue("a").send();
        assert_eq!((log_in("/open").cookies.len(), &*log_in("/shop/open").error()), (2, "cross_site"));
    }

    fn a_static_route_sees_no_id_and_sets_none(target: AttributeTarget) {
        let site = Site::with(target, |builder| builder.guard_routes("/*").static_routes("/shop/*"));
        let owner = site.browser(HOME).logged_in("a");
        let reply = owner.get("/shop/open").issue("b").send();
        assert_eq!((reply.verdict(), reply.cookies.is_empty()), site.unless_rocket((Anonymous, true), (Passes, false)));
        assert_eq!(owner.at(AWAY).get("/shop/open").send().verdict(), site.lenient_verdict());
        assert_eq!((owner.at(AWAY).get("/shop/../open").send().verdict(), owner.verdict()), (Foreign, Passes));
    }

    fn same_origin_refuses_a_sibling_and_trusts_what_is_listed(target: Target) {
        let trusting = |same_origin| Site::with(target, |it| it.same_origin(same_origin).trusted_origins(["https://App.example.org:443/"]));
        let (strict, usual) = (trusting(true), trusting(false));
        for (from, origin, statuses) in [
            ("same-origin", "https://www.bank.test", [200, 200]),
            ("same-origin", "null", [200, 200]),
            ("same-origin", "https://www.bank.test:8443", [403, 200]),
            // As Firefox sends it through the application's service worker.
            ("same-origin", "https://evil.example", [403, 200]),
            ("same-site", "https://blog.bank.test", [403, 200]),
            ("none", "null", [403, 200]),
            ("cross-site", "https://app.example.org", [200, 200]),
            ("cross-site", "https://app.example.org.evil.example", [403, 403]),
            ("cross-site", "http://app.example.org", [403, 403]),
        ] {
            let status = |site: &Site| site.browser(HOME).post("/transfer").header("sec-fetch-site", from).header("origin", origin).send().status;
            assert_eq!([status(&strict), status(&usual)], statuses, "{from} {origin}");
        }
        assert_eq!(strict.browser(HOME).post("/transfer").send().status, 200);
    }
);

#[track_caller]
fn assert_guarded_by_routes(server: &Server, id: &str) {
    let owner = server.browser(HOME).with_id(id);
    session_guard::SessionMap::global().put(id, HOME);
    assert_eq!((&*owner.get("/account").send().body, owner.at(AWAY).verdict()), ("mine", Foreign));
}

#[cfg(feature = "matrix")]
#[test]
fn they_reach_a_handler_of_aide() {
    #[on_init(cookie = "id", guard_routes = "/*")]
    fn app() -> Router {
        let route =
            aide::axum::routing::get_with(async || "mine", |it| it.description("An account"));
        aide::axum::ApiRouter::new()
            .api_route("/account", route)
            .finish_api(&mut aide::openapi::OpenApi::default())
    }
    assert_guarded_by_routes(&Server::axum(app()), "aide");
}

#[test]
fn they_reach_a_typed_route() {
    #[derive(TypedPath)]
    #[typed_path("/account")]
    struct Account;

    #[on_init(cookie = "id", guard_routes = ["/other", "GET /account"])]
    fn app() -> Router {
        Router::new().typed_get(async |_: Account| "mine")
    }
    assert_guarded_by_routes(&Server::axum(app()), "typed");
}

#[test]
fn they_work_on_axum_server() {
    #[on_init(cookie = "id", guard_routes = "/*")]
    async fn run(listener: tokio::net::TcpListener) -> std::io::Result<()> {
        let app = Router::new().route("/account", axum::routing::get(async || "mine"));
        axum_server::from_tcp(listener.into_std()?)?.serve(app.into_make_service()).await
    }
    assert_guarded_by_routes(&Server::start(run), "axum-server");
}
