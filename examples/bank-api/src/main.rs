//! The example bank as an API with JWTs: `cargo run -p bank-api -- 127.0.0.1:3000`.

mod handlers;
mod tokens;

use std::io;
use std::process::ExitCode;
use std::sync::Arc;

use axum::Router;
use axum::extract::DefaultBodyLimit;
use axum::routing::{get, post};
use session_guard::on_init;
use tokio::net::TcpListener;

fn main() -> ExitCode {
    bank::run(serve)
}

#[on_init(
    token_headers = "authorization",
    token_params = "token",
    other_tokens = "key_*",
    close_streams
)]
#[tokio::main]
async fn serve() -> io::Result<()> {
    let app = Router::new()
        .route("/login", post(handlers::login))
        .route("/refresh", post(handlers::refresh))
        .route("/account", get(handlers::account))
        .route("/events", get(handlers::events))
        .route("/logout", post(handlers::logout))
        .layer(DefaultBodyLimit::max(bank::BODY_LIMIT))
        .with_state(Arc::new(handlers::Bank {
            keys: tokens::Keys::new(&bank::key()).map_err(io::Error::other)?,
            ledger: bank::Ledger::default(),
        }));
    axum::serve(TcpListener::from_std(bank::listen(bank::listen_address()?)?)?, app).await
}
