//! The password change in docs/users.md, on tower-sessions.

use axum::Router;
use axum::http::StatusCode;
use axum::routing::{get, post};
use session_guard::{Guard, SessionMap, Sessions, guard_get, guard_post};
use session_guard_tests::{AWAY, Browser, HOME, Server};
use tower_sessions::{MemoryStore, Session, SessionManagerLayer};

#[guard_post(fresh = "5m")]
async fn change_password(sessions: Sessions, session: Session) -> Result<String, StatusCode> {
    let user = store_new_password(&session).await?;
    session.cycle_id().await.or(Err(StatusCode::INTERNAL_SERVER_ERROR))?;
    sessions.set_user(user);
    let ended = sessions.end_others().await.or(Err(StatusCode::SERVICE_UNAVAILABLE))?;
    Ok(format!("{ended} other sessions were signed out"))
}

async fn store_new_password(session: &Session) -> Result<String, StatusCode> {
    user_of(session).await
}

async fn user_of(session: &Session) -> Result<String, StatusCode> {
    session.get("user").await.unwrap().ok_or(StatusCode::UNAUTHORIZED)
}

#[guard_post(login)]
async fn login(sessions: Sessions, session: Session) {
    session.insert("user", "demo").await.unwrap();
    sessions.set_user("demo");
}

#[guard_get]
async fn account(session: Session) -> Result<String, StatusCode> {
    user_of(&session).await
}

#[test]
fn it_signs_out_other_sessions_and_a_copy_of_this_one() {
    let guard = Guard::builder().cookie("id").map(SessionMap::new()).build().unwrap();
    let routes = Router::new().route("/login", post(login)).route("/account", get(account));
    let routes = routes.route("/password", post(change_password));
    let sessions = SessionManagerLayer::new(MemoryStore::default()).with_secure(false);
    let server = Server::axum(routes.layer(sessions).layer(guard.layer()));

    let [owner, other] = [HOME, AWAY].map(|address| server.browser(address));
    for browser in [&owner, &other] {
        browser.post("/login").send();
    }
    let copy = owner.copy();
    let is_in = |browser: &Browser| browser.get("/account").send().body == "demo";
    assert_eq!([&owner, &other, &copy].map(is_in), [true; 3]);
    assert_eq!(owner.post("/password").send().body, "1 other sessions were signed out");
    assert_eq!([&owner, &other, &copy].map(is_in), [true, false, false]);
}
