//! The "your sessions" page. Unlike the rest of the bank, it cannot exist without the guard.

use axum::response::{Redirect, Response, Result};
use axum::routing::{get, post};
use axum::{Form, Router};
use bank::pages::{self, SessionRow};
use serde::Deserialize;
use session_guard::{SessionInfo, Sessions, guard_get, guard_post};
use tower_sessions::Session;

use super::handlers::{customer, private};

#[derive(Default, Deserialize)]
#[serde(default)]
struct Choice {
    key: String,
}

pub fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new()
        .route("/sessions", get(list))
        .route("/sessions/end", post(end))
        .route("/sessions/end-others", post(end_others))
        .route("/sessions/end-all", post(end_all))
}

#[guard_get]
async fn list(session: Session, sessions: Sessions) -> Result<Response> {
    customer(&session).await?;
    let mut rows: Vec<_> = sessions.list().await?.iter().rev().map(row).collect();
    rows.sort_by_key(|row| !row.is_current);
    Ok(private(pages::sessions(&rows)))
}

#[guard_post(fresh = "10m")]
async fn end(sessions: Sessions, Form(choice): Form<Choice>) -> Result<Redirect> {
    // A key that names none of the user's sessions ends nothing, which the list then shows.
    if let Ok(key) = choice.key.parse() {
        sessions.end(key).await?;
    }
    Ok(Redirect::to("/sessions"))
}

#[guard_post(fresh = "10m")]
async fn end_others(sessions: Sessions) -> Result<Redirect> {
    sessions.end_others().await?;
    Ok(Redirect::to("/sessions"))
}

#[guard_post(fresh = "10m")]
async fn end_all(sessions: Sessions) -> Result<Redirect> {
    sessions.end_all().await?;
    Ok(Redirect::to("/"))
}

fn row(session: &SessionInfo) -> SessionRow {
    let &SessionInfo { key, browser, system, address, created, last_seen, is_current, .. } =
        session;
    SessionRow { key: key.to_string(), browser, system, address, created, last_seen, is_current }
}
