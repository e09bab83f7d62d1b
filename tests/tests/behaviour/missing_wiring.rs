//! Rule 10: without a gate or a peer address the guard fails closed, and names the fix.

use axum::extract::connect_info::MockConnectInfo;
use session_guard::{Builder, Guard, SessionMap};
use session_guard_tests::app::App;
use session_guard_tests::targets::axum::router;
use session_guard_tests::{AWAY, HOME, Server, Site};
use std::net::SocketAddr;

#[track_caller]
fn assert_fails_closed(server: &Server, app: &App, fix: &str) {
    for route in ["/account", "/public", "/transfer", "/login", "/logout"] {
        for visitor in [server.browser(HOME), server.browser(HOME).with_id("a")] {
            let reply = visitor.post(route).send();
            assert_eq!(reply.status, 500, "{route}");
            assert_eq!(reply.cookies, []);
            assert_eq!(reply.header("cache-control"), "no-store");
        }
    }
    assert_eq!(app.runs(), 0);
    let logs = server.logs.take();
    assert!(logs.lines().any(|line| line.contains("ERROR") && line.contains(fix)), "{logs}");
}

fn without_connect_info(router: axum::Router) -> Server {
    Server::start(|listener| axum::serve(listener, router).into_future())
}

#[test]
fn a_guarded_handler_without_a_gate_answers_500() {
    let app = App::default();
    assert_fails_closed(&Server::axum(router(app.clone())), &app, "on_init");
}

#[test]
fn a_gate_without_a_peer_address_answers_500() {
    let app = App::default();
    let guard = Guard::builder().cookie("id").map(SessionMap::new()).build().unwrap();
    let server = without_connect_info(router(app.clone()).layer(guard.layer()));
    assert_fails_closed(&server, &app, "into_make_service_with_connect_info");
    assert_eq!(server.browser(HOME).with_id("a").get("/open").send().status, 500);
}

#[test]
fn the_fix_for_a_missing_peer_is_that_of_the_framework() {
    let (logs, app) = (session_guard_tests::Logs::default(), App::default());
    logs.attach_this_thread();
    let guard = || Guard::builder().cookie("id").map(SessionMap::new()).build().unwrap();
    actix_web::rt::System::new().block_on(async {
        use actix_web::test::{TestRequest, call_service, init_service};
        let service = init_service(actix_web::App::new().wrap(guard().middleware())).await;
        assert_eq!(call_service(&service, TestRequest::get().to_request()).await.status(), 500);
        assert!(logs.take().contains("`peer_addr`"));

        let config = rocket::Config::figment().merge(("log_level", "off"));
        let rocket = session_guard_tests::targets::rocket::with_routes(rocket::custom(config), app);
        let client = rocket::local::asynchronous::Client::tracked(rocket.attach(guard().fairing()))
            .await
            .unwrap();
        assert_eq!(client.get("/account").dispatch().await.status().code, 500);
        assert!(logs.take().contains("`remote`"));
    });
}

#[test]
fn a_mocked_peer_address_is_enough() {
    let site = Site::new(|builder: Builder, app| {
        let gated = router(app).layer(builder.build().unwrap().layer());
        without_connect_info(gated.layer(MockConnectInfo(SocketAddr::new(AWAY, 1))))
    });
    site.browser(HOME).issued("a");
    assert_eq!(site.map.get("a"), Some(AWAY));
}
