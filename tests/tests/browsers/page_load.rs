//! A large page, from an application that encrypts its cookie anew on every response.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use axum::Router;
use axum::extract::State;
use axum::response::{Html, Redirect};
use axum::routing::get;
use session_guard::{Guard, SessionMap, guard_get};
use session_guard_tests::{Chromium, HOME, Network, Server};
use tower_sessions::cookie::Key;
use tower_sessions::{MemoryStore, Session, SessionManagerLayer};

const RESOURCES: usize = 200;
const LOADS: usize = 20;

#[guard_get(login)]
async fn login(session: Session) -> Redirect {
    session.insert("user", "demo").await.unwrap();
    Redirect::to("/page")
}

async fn is_logged_in(session: &Session) -> bool {
    session.get::<String>("user").await.unwrap().is_some()
}

#[guard_get]
async fn page(session: Session) -> Html<String> {
    let script = |number| format!("<script async src='/resource?{number}'></script>");
    let scripts: String = (0..RESOURCES).map(script).collect();
    Html(format!("<h1>{}</h1>{scripts}", is_logged_in(&session).await))
}

#[guard_get]
async fn resource(
    session: Session,
    State(passed): State<Arc<AtomicUsize>>,
) -> [(&'static str, &'static str); 2] {
    passed.fetch_add(is_logged_in(&session).await.into(), Ordering::SeqCst);
    tokio::time::sleep(Duration::from_millis(fastrand::u64(..20))).await;
    [("content-type", "text/javascript"), ("cache-control", "no-store")]
}

#[test]
#[ignore = "needs chromium and openssl"]
fn twenty_loads_of_200_resources_over_http_2_log_nobody_out() {
    let guard = Guard::builder().cookie("id").map(SessionMap::new()).build().unwrap();
    let sessions = SessionManagerLayer::new(MemoryStore::default());
    let passed = Arc::<AtomicUsize>::default();
    let routes = (Router::new().route("/login", get(login)))
        .route("/page", get(page))
        .route("/resource", get(resource))
        .layer(sessions.with_private(Key::generate()).with_always_save(true));
    let server = Server::axum(routes.layer(guard.layer()).with_state(passed.clone()));
    let network = Network::with_http_2(server.address, HOME);
    let mut chromium = Chromium::start(&[&network.chromium_flag()]);

    for load in 1..=LOADS {
        chromium.open(&format!("{}/{}", network.url, if load == 1 { "login" } else { "page" }));
        assert_eq!(chromium.texts("h1"), ["true"], "load {load}");
        assert_eq!(passed.load(Ordering::SeqCst), load * RESOURCES, "load {load}");
    }
    let protocol =
        chromium.evaluate("performance.getEntriesByType('navigation')[0].nextHopProtocol");
    assert_eq!(protocol, "h2");
}
