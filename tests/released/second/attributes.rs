//! `#[on_login]`, `#[on_issue]`, a handler's `token`, and issuing by hand.

use std::collections::HashMap;
use std::time::Duration;

use axum::Router;
use axum::extract::{Path, Query};
use axum::routing::{get, post};
use session_guard as renamed;
use session_guard::testing::Clock;
use session_guard::{Guard, Reason, Sessions, guard_get, guard_post, on_issue, on_login};

use crate::client::{AWAY, HOME, send};
use crate::wait;

struct Account {
    name: String,
    is_locked: bool,
}

#[on_login(user = |account| &account.name)]
async fn by_closure(name: &str, is_right: bool) -> Result<Option<Account>, ()> {
    Ok(is_right.then(|| Account { name: name.into(), is_locked: false }))
}

#[on_login(user = |account| (!account.is_locked).then(|| account.name.clone()))]
fn by_optional_name(name: &str, is_right: bool) -> Account {
    Account { name: name.into(), is_locked: !is_right }
}

#[on_login(user = name, crate = renamed)]
fn by_flag(name: &str, is_right: bool) -> bool {
    is_right
}

#[on_login(user = name)]
fn by_result(name: &str, is_right: bool) -> Result<(), ()> {
    if is_right { Ok(()) } else { Err(()) }
}

#[guard_post(login)]
async fn login(sessions: Sessions, Path((way, is_right)): Path<(String, bool)>) {
    match way.as_str() {
        "closure" => assert_eq!(by_closure(&way, is_right).await.unwrap().is_some(), is_right),
        "optional" => assert_ne!(by_optional_name(&way, is_right).is_locked, is_right),
        "flag" => assert_eq!(by_flag(&way, is_right), is_right),
        _ => assert_eq!(by_result(&way, is_right).is_ok(), is_right),
    }
    if is_right {
        sessions.issue(way);
    }
}

#[on_issue]
fn text() -> String {
    "text".into()
}

#[on_issue(crate = renamed)]
async fn bytes() -> Result<Option<Vec<u8>>, ()> {
    Ok(Some(b"bytes".into()))
}

#[on_issue(token = |account| [&account.name], lasts = "1h")]
fn array() -> Account {
    Account { name: "array".into(), is_locked: false }
}

#[on_issue]
fn list() -> Vec<String> {
    vec!["list-1".into(), "list-2".into()]
}

#[on_issue(token = |pair| (pair.0, pair.1))]
fn pair() -> Option<(&'static str, u32)> {
    Some(("pair", 2))
}

#[on_issue]
fn triple() -> (&'static str, u32, char) {
    ("triple", 3, 'c')
}

#[on_issue]
fn failed() -> Result<String, String> {
    Err("failed".into())
}

#[guard_post(login)]
async fn issue(sessions: Sessions) {
    assert!(bytes().await.is_ok() && failed().is_err() && pair().is_some());
    assert_eq!((&*text(), &*array().name, list().len(), triple().1), ("text", "array", 2, 3));
    sessions.issue("by-hand");
    sessions.issue_for("brief", Duration::from_hours(1));
}

#[guard_get(token = token)]
async fn download(Path(token): Path<String>) {}

#[guard_post(token = form.get("refresh"))]
async fn refresh(Query(form): Query<HashMap<String, String>>) {}

pub fn run() {
    let clock = Clock::new();
    let guard = Guard::builder().token_headers(["authorization"]).clock(clock.clone());
    let guard = guard.build().unwrap();
    let app = Router::new()
        .route("/login/{way}/{is_right}", post(login))
        .route("/issue", post(issue))
        .route("/download/{token}", get(download))
        .route("/refresh", post(refresh))
        .layer(guard.layer());
    let status = |from, line: &str| send(&app, from, line, &[]).status();

    for way in ["closure", "optional", "flag", "result"] {
        for (is_right, sessions) in [(false, 0), (true, 1)] {
            assert_eq!(status(HOME, &format!("POST /login/{way}/{is_right}")), 200);
            assert_eq!(wait(guard.sessions_of(way)).unwrap().len(), sessions, "{way}");
        }
    }

    assert_eq!(status(HOME, "POST /issue"), 200);
    let lasting = ["text", "bytes", "list-1", "list-2", "pair", "2", "triple", "3", "c", "by-hand"];
    let brief = ["array", "brief"];
    for token in lasting.iter().chain(&brief) {
        for line in [format!("GET /download/{token}"), format!("POST /refresh?refresh={token}")] {
            assert_eq!([status(HOME, &line), status(AWAY, &line)], [200, 403], "{line}");
        }
    }
    assert_eq!([status(HOME, "GET /download/failed"), status(AWAY, "POST /refresh")], [403, 200]);
    clock.advance(Duration::from_hours(2));
    for (tokens, expected) in [(&lasting[..], 200), (&brief, 403)] {
        for token in tokens {
            assert_eq!(status(HOME, &format!("GET /download/{token}")), expected, "{token}");
        }
    }

    let tokens: Vec<String> = (0..100).map(|number| format!("Bearer t{number}")).collect();
    let headers: Vec<_> = tokens.iter().map(|token| ("authorization", token.as_str())).collect();
    let refusal = send(&app, HOME, "POST /refresh", &headers);
    assert!(refusal.status() == 400 && refusal.body().contains("too_many_tokens"));
    let reason = Reason::TooManyTokens;
    assert_eq!(
        (reason.as_str(), reason.is_foreign(), reason as u8),
        ("too_many_tokens", false, 16)
    );
}
