//! The routes and their middleware.

use std::sync::Arc;

use axum::Router;
use axum::extract::DefaultBodyLimit;
use axum::routing::{get, post};
use bank::Ledger;
use session_guard::on_init;
use tower_sessions::{MemoryStore, SessionManagerLayer};

use super::handlers;

#[on_init(cookie = "id", login_url = "/", config = bank::with_its_look)]
pub fn app() -> Router {
    // The example runs over plain HTTP, where a browser drops a `Secure` cookie.
    let sessions = SessionManagerLayer::new(MemoryStore::default()).with_secure(false);
    Router::new()
        .route("/", get(handlers::home))
        .route("/login", post(handlers::login))
        .route("/account", get(handlers::account))
        .route("/transfer", post(handlers::transfer))
        .route("/logout", post(handlers::logout))
        .route("/whoami", get(handlers::whoami))
        .merge(super::sessions::routes())
        .fallback(handlers::not_found)
        .layer(DefaultBodyLimit::max(bank::BODY_LIMIT))
        .layer(sessions)
        .with_state(Arc::new(Ledger::default()))
}
