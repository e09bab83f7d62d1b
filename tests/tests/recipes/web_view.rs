//! An app that shows the site in a web view, which has a cookie jar of its own.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use axum::Router;
use axum::extract::{Path, State};
use axum::http::{HeaderMap, StatusCode};
use axum::response::Redirect;
use axum::routing::{get, post};
use session_guard::{Sessions, guard_get, guard_post, on_init};
use session_guard_tests::{Browser, FAR, HOME, Server, tab};
use tower_sessions::{MemoryStore, Session, SessionManagerLayer};

type Answer<T> = Result<T, StatusCode>;

#[guard_post(strict)]
async fn new_code(State(codes): State<Codes>, headers: HeaderMap) -> Answer<String> {
    Ok(codes.make_for(user_of_token(&headers)?))
}

#[guard_get(login)]
async fn open(
    State(codes): State<Codes>,
    sessions: Sessions,
    session: Session,
    Path(code): Path<String>,
) -> Answer<Redirect> {
    let user = codes.take(&code).ok_or(StatusCode::UNAUTHORIZED)?;
    log_in(&session, &user).await?;
    sessions.set_user(user);
    Ok(Redirect::to("/account"))
}

/// By code: its user, and when it was made.
#[derive(Clone, Default)]
struct Codes(Arc<Mutex<HashMap<String, (String, Instant)>>>);

impl Codes {
    fn make_for(&self, user: String) -> String {
        let code = crate::openid::random_text();
        self.0.lock().unwrap().insert(code.clone(), (user, Instant::now()));
        code
    }

    fn take(&self, code: &str) -> Option<String> {
        let (user, made) = self.0.lock().unwrap().remove(code)?;
        (made.elapsed() < Duration::from_mins(1)).then_some(user)
    }
}

fn user_of_token(headers: &HeaderMap) -> Answer<String> {
    let token = headers.get("authorization").ok_or(StatusCode::UNAUTHORIZED)?;
    Ok(token.to_str().unwrap().rsplit('.').next().unwrap().into())
}

async fn log_in(session: &Session, user: &str) -> Answer<()> {
    session.cycle_id().await.or(Err(StatusCode::INTERNAL_SERVER_ERROR))?;
    session.insert("user", user).await.or(Err(StatusCode::INTERNAL_SERVER_ERROR))
}

#[guard_post(login)]
async fn apps_login(sessions: Sessions) -> String {
    let token = format!("{}.vera", fastrand::u128(..));
    sessions.set_user("vera");
    sessions.issue(&token);
    token
}

/// It also shows the cookies, for the test to copy.
#[guard_get]
async fn account(session: Session, headers: HeaderMap) -> String {
    let user = session.get("user").await.unwrap().unwrap_or("nobody".to_owned());
    format!("signed in as {user}|{}", headers.get("cookie").map_or("", |it| it.to_str().unwrap()))
}

#[on_init(cookie = "id", token_headers = "authorization")]
fn app() -> Router {
    let routes = Router::new().route("/login", post(apps_login)).route("/account", get(account));
    let routes = routes.route("/code", post(new_code)).route("/open/{code}", get(open));
    routes.layer(SessionManagerLayer::new(MemoryStore::default())).with_state(Codes::default())
}

#[test]
#[ignore = "needs chromium"]
fn a_web_view_gets_a_session_of_its_own_and_a_thief_gets_neither() {
    let server = Server::axum(app());
    let phone = server.browser(HOME);
    let token = phone.post("/login").send().body;
    let ask = |client: &Browser| client.post("/code").bearing(&token).send();
    let path = format!("/open/{}", ask(&phone).body);
    assert_eq!(ask(&phone.at(FAR)).status, 403);

    let mut web_view = tab::chromium(true);
    web_view
        .visit(&format!("http://localhost:{}{path}", server.address.port()), "signed in as vera");
    let cookies = web_view.run("document.body.innerText.split('|')[1]");
    let copy = server.browser(FAR).sending("cookie", &[cookies.as_str().unwrap()]);
    assert_eq!(
        [copy.get("/account").send().status, server.browser(FAR).get(&path).send().status],
        [403, 401]
    );
    assert_eq!(ask(&phone).status, 200, "the app is still logged in");
}
