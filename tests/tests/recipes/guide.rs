//! The guide's three set-ups, and its check, as the guide prints it.

use std::collections::HashMap;
use std::process::Command;

use axum::http::{HeaderMap, StatusCode};
use axum::routing::{get, post};
use axum::{Form, Json, Router};
use serde_json::{Value, json};
use session_guard::{Builder, Guard, guard_post, on_init, on_issue, on_login};
use session_guard_tests::{AWAY, HOME, Server};
use tower_sessions::{MemoryStore, Session, SessionManagerLayer};

type Fields = HashMap<String, String>;

#[on_login(user = name)]
fn password_matches(name: &str, password: &str) -> bool {
    name == "demo" && password == "secret"
}

#[on_init(
    cookie = "id",
    guard_routes = "/*",
    public_routes = "/ || GET /login",
    login_routes = "POST /login",
    logout_routes = "POST /logout",
    static_routes = "/assets/*",
    login_url = "/login",
    browser_key,
    rotate_proof = "5m"
)]
fn guard_pages(app: Router) -> Router {
    app
}

#[on_issue(lasts = "8h")]
fn token_for(user: &str) -> String {
    sign("access", user)
}

#[on_init(
    token_headers = "authorization",
    guard_routes = "/api/*",
    login_routes = "POST /api/login",
    logout_routes = "POST /api/logout",
    oauth_errors,
    browser_key,
    rotate_proof = "5m"
)]
fn guard_single_page_app(app: Router) -> Router {
    app
}

#[on_issue(lasts = "15m")]
fn access_token(user: &str) -> String {
    sign("access", user)
}

#[on_issue(refresh, lasts = "30d")]
fn refresh_token(user: &str) -> String {
    sign("refresh", user)
}

#[guard_post(token = form.get("refresh_token"))]
async fn refresh(Form(form): Form<Fields>) -> Result<Json<Value>, StatusCode> {
    trade_for_new_tokens(&form)
}

#[on_init(
    token_headers = "authorization",
    guard_routes = "/*",
    login_routes = "POST /login",
    logout_routes = "POST /logout",
    refresh_routes = "POST /refresh"
)]
fn guard_api(app: Router) -> Router {
    app
}

/// The guard alone keeps these from being made up.
fn sign(kind: &str, user: &str) -> String {
    format!("{kind}{}.{user}", fastrand::u128(..))
}

fn pair(user: &str) -> Json<Value> {
    Json(json!({ "access_token": access_token(user), "refresh_token": refresh_token(user) }))
}

fn trade_for_new_tokens(form: &Fields) -> Result<Json<Value>, StatusCode> {
    let user =
        form.get("refresh_token").and_then(|token| token.strip_prefix("refresh")?.split_once('.'));
    user.map(|it| pair(it.1)).ok_or(StatusCode::BAD_REQUEST)
}

fn with_cookies() -> Router {
    let login = async |session: Session, Form(form): Form<Fields>| {
        assert!(password_matches(&form["user"], &form["password"]));
        session.insert("user", &form["user"]).await.unwrap();
    };
    let account = async |session: Session| {
        session.get::<String>("user").await.unwrap().ok_or(StatusCode::UNAUTHORIZED)
    };
    let sessions = SessionManagerLayer::new(MemoryStore::default()).with_secure(false);
    let routes = Router::new().route("/login", post(login)).route("/account", get(account));
    routes.route("/logout", post(async || ())).layer(sessions)
}

fn with_tokens(answer: fn(&str) -> Json<Value>) -> Router {
    let login = async move |Form(form): Form<Fields>| {
        assert!(password_matches(&form["user"], &form["password"]));
        answer(&form["user"])
    };
    let account = async |headers: HeaderMap| {
        headers.get("authorization").map(drop).ok_or(StatusCode::UNAUTHORIZED)
    };
    let routes = Router::new().route("/login", post(login)).route("/account", get(account));
    routes.route("/refresh", post(refresh)).route("/logout", post(async || ()))
}

/// What the guide's script prints for `app`.
fn check(app: Router, prefix: &str) -> String {
    let blocks = include_str!("../../../docs/guide.md").split("```sh\n");
    let script = blocks.filter_map(|it| it.split("```").next()).find(|it| it.starts_with("site="));
    let (server, folder) = (Server::axum(app), tempfile::tempdir().unwrap());
    let script = script.unwrap().replace("127.0.0.1:3000", &format!("{}{prefix}", server.address));
    let mut shell = Command::new("sh");
    let output = shell.args(["-c", &script]).env("no_proxy", "*").current_dir(&folder).output();
    String::from_utf8(output.unwrap().stdout).unwrap().trim().replace('\n', " ")
}

#[test]
#[ignore = "needs curl and jq"]
fn each_set_up_passes_the_check() {
    let api = with_tokens(|user| Json(json!({ "access_token": token_for(user) })));
    assert_eq!(check(guard_pages(with_cookies()), ""), "200 403 200 401");
    assert_eq!(
        check(guard_single_page_app(Router::new().nest("/api", api)), "/api"),
        "200 401 200 401"
    );
    assert_eq!(check(guard_api(with_tokens(pair)), ""), "200 401 200 401");
}

#[test]
#[ignore = "needs curl and jq"]
fn the_check_catches_a_set_up_that_guards_nothing_locks_a_moved_user_out_or_misses_the_logout() {
    let under = |app: Router, builder: Builder| {
        check(app.layer(builder.guard_routes("/*").build().unwrap().layer()), "")
    };
    let with_login = |cookie| Guard::builder().cookie(cookie).login_routes("POST /login");
    assert_eq!(under(with_cookies(), with_login("sid")), "200 200 200 200");
    assert_eq!(under(with_tokens(pair), with_login("id")), "200 200 200 200");
    assert_eq!(under(with_cookies(), Guard::builder().cookie("id")), "200 403 403 403");
    assert_eq!(under(with_cookies(), with_login("id")), "200 403 200 200");
    assert_eq!(
        under(with_tokens(pair), Guard::builder().token_headers(["authorization"])),
        "200 403 401 401"
    );
}

#[test]
fn under_the_set_up_for_apps_a_refresh_moves_the_session() {
    let server = Server::axum(guard_api(with_tokens(pair)));
    let send = |address, path, form: &str| {
        let (client, kind) = (server.browser(address), "application/x-www-form-urlencoded");
        client.post(path).header("content-type", kind).with_body(form).json()
    };
    let status = |pair: &Value| {
        let client = server.browser(AWAY);
        client.get("/account").bearing(pair["access_token"].as_str().unwrap()).send().status
    };
    let old = send(HOME, "/login", "user=demo&password=secret");
    let form = format!("refresh_token={}", old["refresh_token"].as_str().unwrap());
    assert_eq!([status(&send(AWAY, "/refresh", &form)), status(&old)], [200, 401]);
}
