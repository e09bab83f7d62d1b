//! An OAuth token endpoint that serves logins and refreshes alike.

use std::collections::HashMap;

use axum::extract::Form;
use axum::http::{HeaderMap, StatusCode};
use axum::routing::{get, post};
use axum::{Json, Router};
use serde_json::{Value, json};
use session_guard::{guard_post, on_init, on_issue, on_login};
use session_guard_tests::{AWAY, Browser, FAR, HOME, Network, Process, Reply, Server};

type Fields = HashMap<String, String>;

#[on_login(user = |user| user)]
fn authenticate(grant: &Fields) -> Option<String> {
    match grant.get("grant_type")?.as_str() {
        "password" => check_password(grant.get("username")?, grant.get("password")?),
        "authorization_code" => redeem(grant.get("code")?),
        "refresh_token" => verify("refresh", grant.get("refresh_token")?),
        _ => None,
    }
}

#[on_issue(lasts = "15m")]
fn access_token(user: &str) -> String {
    sign("access", user)
}

#[on_issue(refresh, lasts = "30d")]
fn refresh_token(user: &str) -> String {
    sign("refresh", user)
}

#[guard_post(token = grant.get("refresh_token"))]
async fn token(headers: HeaderMap, Form(grant): Form<Fields>) -> (StatusCode, Json<Value>) {
    if !is_known_client(&headers, &grant) {
        return (StatusCode::UNAUTHORIZED, Json(json!({ "error": "invalid_client" })));
    }
    let Some(user) = authenticate(&grant) else {
        return (StatusCode::BAD_REQUEST, Json(json!({ "error": "invalid_grant" })));
    };
    let token_type = if headers.contains_key("dpop") { "DPoP" } else { "Bearer" };
    let answer = json!({
        "token_type": token_type,
        "access_token": access_token(&user),
        "expires_in": 900,
        "refresh_token": refresh_token(&user),
    });
    (StatusCode::OK, Json(answer))
}

#[on_init(
    token_headers = "authorization",
    other_tokens = "basic",
    guard_routes = "/*",
    login_routes = "POST /token",
    refresh_routes = "POST /token",
    dpop
)]
fn app() -> Router {
    routes()
}

pub fn routes() -> Router {
    Router::new().route("/token", post(token)).route("/account", get(account))
}

/// The client `backend` has the secret `hush`, and `app` needs none.
fn is_known_client(headers: &HeaderMap, grant: &Fields) -> bool {
    let has_secret = headers.get("authorization").is_some_and(|it| it == "Basic YmFja2VuZDpodXNo");
    has_secret || grant.get("client_id").is_some_and(|it| it == "app")
}

fn redeem(code: &str) -> Option<String> {
    (code == "from-the-login-page").then(|| "demo".into())
}

fn check_password(user: &str, password: &str) -> Option<String> {
    (password == "secret").then(|| user.into())
}

/// The guard alone keeps these from being made up.
fn sign(kind: &str, user: &str) -> String {
    format!("{kind}.{}.{user}", fastrand::u128(..))
}

fn verify(kind: &str, token: &str) -> Option<String> {
    Some(token.strip_prefix(kind)?.rsplit('.').next()?.into())
}

async fn account(headers: HeaderMap) -> Result<String, StatusCode> {
    let user = || verify("access", headers.get("authorization")?.to_str().ok()?.split_once(' ')?.1);
    user().ok_or(StatusCode::UNAUTHORIZED)
}

fn grant(client: &Browser, form: &str) -> Reply {
    client
        .copy()
        .post("/token")
        .header("content-type", "application/x-www-form-urlencoded")
        .with_body(&format!("client_id=app&{form}"))
}

pub fn log_in(client: &Browser) -> Value {
    grant(client, "grant_type=password&username=demo&password=secret").json()
}

pub fn refresh(client: &Browser, pair: &Value) -> Reply {
    grant(
        client,
        &format!(
            "grant_type=refresh_token&refresh_token={}",
            pair["refresh_token"].as_str().unwrap()
        ),
    )
}

pub fn bearing(client: &Browser, pair: &Value) -> Browser {
    client.sending("authorization", &[format!("Bearer {}", pair["access_token"].as_str().unwrap())])
}

#[test]
fn a_client_without_a_key_moves_by_refreshing_and_can_always_log_in() {
    let server = Server::axum(app());
    let [home, away, far] = [HOME, AWAY, FAR].map(|it| server.browser(it));
    let status = |client, pair| bearing(client, pair).get("/account").send().status;
    let first = log_in(&home);
    assert_eq!([status(&home, &first), status(&away, &first)], [200, 401]);

    let second = refresh(&bearing(&away, &first), &first).json();
    assert_eq!(
        [status(&away, &second), status(&home, &second), status(&far, &second)],
        [200, 200, 401]
    );
    assert_eq!(status(&home, &first), 200, "it was no login, although it named the user");
    let as_refresh_token = json!({ "refresh_token": second["access_token"] });
    for wrong in [as_refresh_token, json!({ "refresh_token": "refresh.1.demo" })] {
        let reply = refresh(&far, &wrong);
        assert_eq!(
            (reply.status, &*reply.error(), status(&far, &second)),
            (400, "invalid_grant", 401)
        );
    }

    let third = log_in(&bearing(&far, &second));
    assert_eq!([status(&far, &third), status(&home, &third)], [200, 401]);
}

/// `script` is a real client, which logs in, and is then moved before each request.
fn assert_it_moves_by_its_key_and_its_stolen_tokens_work_nowhere_else(script: &str) {
    let server = Server::axum(app());
    let (network, thief) = (Network::plain(server.address, HOME), server.browser(FAR));
    let mut client = Process::node(script, &network.url.replace("localhost", "127.0.0.1"));
    let login = client.ask("login");
    assert!(login.to_lowercase().contains(r#""token_type":"dpop""#), "{login}");
    for number in 1..=10 {
        for (order, at) in [("account", number), ("refresh", 100 + number)] {
            network.move_to([127, 0, 4, at].into());
            // The relay has cut the connection that the client kept, and it has to notice that.
            std::thread::sleep(std::time::Duration::from_millis(100));
            let answer = client.ask(order);
            if order == "account" {
                assert_eq!(answer, "demo");
                continue;
            }
            let pair: Value = serde_json::from_str(&answer).unwrap_or_else(|_| panic!("{answer}"));
            assert_eq!(refresh(&thief, &pair).error(), "invalid_grant");
            assert_eq!(bearing(&thief, &pair).get("/account").send().status, 401);
        }
    }
}

/// It signs with ES256, and sends its own credentials as `Basic`.
#[test]
#[ignore = "needs node, and `npm install` in tests/npm"]
fn with_oauth4webapi() {
    assert_it_moves_by_its_key_and_its_stolen_tokens_work_nowhere_else("client.mjs");
}

/// It signs with RS256, insists on the `token_type`, and finds `use_dpop_nonce` only beside an `error_description`.
#[test]
#[ignore = "needs node, and `npm install` in tests/npm"]
fn with_oktas_sdk() {
    assert_it_moves_by_its_key_and_its_stolen_tokens_work_nowhere_else("okta.mjs");
}
