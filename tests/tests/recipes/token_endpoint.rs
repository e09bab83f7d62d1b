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
async fn token(Form(grant): Form<Fields>) -> (StatusCode, Json<Value>) {
    let Some(user) = authenticate(&grant) else {
        return (StatusCode::BAD_REQUEST, Json(json!({ "error": "invalid_grant" })));
    };
    let (access, refresh) = (access_token(&user), refresh_token(&user));
    let pair = json!({ "token_type": "Bearer", "access_token": access, "refresh_token": refresh });
    (StatusCode::OK, Json(pair))
}

#[on_init(
    token_headers = "authorization",
    guard_routes = "/*",
    login_routes = "POST /token",
    refresh_routes = "POST /token",
    dpop
)]
fn app() -> Router {
    Router::new().route("/token", post(token)).route("/account", get(account))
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
        .with_body(form)
}

fn refresh(client: &Browser, pair: &Value) -> Reply {
    grant(
        client,
        &format!(
            "grant_type=refresh_token&refresh_token={}",
            pair["refresh_token"].as_str().unwrap()
        ),
    )
}

fn bearing(client: &Browser, pair: &Value) -> Browser {
    client.sending("authorization", &[format!("Bearer {}", pair["access_token"].as_str().unwrap())])
}

#[test]
fn a_client_without_a_key_moves_by_refreshing_and_can_always_log_in() {
    const LOGIN: &str = "grant_type=password&username=demo&password=secret";
    let server = Server::axum(app());
    let [home, away, far] = [HOME, AWAY, FAR].map(|it| server.browser(it));
    let status = |client, pair| bearing(client, pair).get("/account").send().status;
    let first = grant(&home, LOGIN).json();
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

    let third = grant(&bearing(&far, &second), LOGIN).json();
    assert_eq!([status(&far, &third), status(&home, &third)], [200, 401]);
}

#[test]
#[ignore = "needs node, and `npm install` in tests/npm"]
fn oauth4webapi_moves_by_its_key_and_its_stolen_refresh_token_works_nowhere_else() {
    let server = Server::axum(app());
    let (network, thief) = (Network::plain(server.address, HOME), server.browser(FAR));
    let mut client = Process::node("client.mjs", &network.url.replace("localhost", "127.0.0.1"));
    client.ask("login");
    for number in 1..=10 {
        for (order, at) in [("account", number), ("refresh", 100 + number)] {
            network.move_to([127, 0, 4, at].into());
            // The relay has cut the connection that the client kept, and it has to notice that.
            std::thread::sleep(std::time::Duration::from_millis(100));
            let answer = client.ask(order);
            let Ok(pair) = serde_json::from_str::<Value>(&answer) else {
                assert_eq!(answer, "demo");
                continue;
            };
            assert_eq!(refresh(&thief, &pair).error(), "invalid_grant");
            assert_eq!(bearing(&thief, &pair).get("/account").send().status, 401);
        }
    }
}
