//! Ordinary axum handlers. Only the attributes know of the guard.

use std::sync::Arc;

use axum::Form;
use axum::extract::State;
use axum::http::header::CACHE_CONTROL;
use axum::http::{StatusCode, Uri};
use axum::response::{Html, IntoResponse, Redirect, Response};
use bank::{Ledger, TransferError, pages};
use serde::Deserialize;
use session_guard::{guard_get, guard_post, on_invalidate, on_login};
use tower_sessions::{Session, session};

const USER: &str = "user";

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Login {
    user: String,
    password: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Transfer {
    amount: String,
}

#[guard_get(public)]
pub async fn home(session: Session, uri: Uri) -> Result<Html<String>, Failure> {
    // tower-sessions issues no cookie for an empty session.
    session.insert("visited", true).await?;
    Ok(Html(pages::login(uri.query())))
}

#[guard_post(login)]
pub async fn login(session: Session, Form(form): Form<Login>) -> Result<Redirect, Failure> {
    if !password_matches(&form.user, &form.password) {
        return Ok(Redirect::to(pages::LOGIN_FAILED));
    }
    session.cycle_id().await?;
    session.insert(USER, &form.user).await?;
    Ok(Redirect::to("/account"))
}

#[on_login(user = user)]
fn password_matches(user: &str, password: &str) -> bool {
    bank::password_matches(user, password)
}

#[guard_get]
pub async fn account(
    session: Session,
    State(ledger): State<Arc<Ledger>>,
) -> Result<Response, Failure> {
    let user = customer(&session).await?;
    Ok(private(pages::account_with_sessions(&user, ledger.balance(&user))))
}

#[guard_post]
pub async fn transfer(
    session: Session,
    State(ledger): State<Arc<Ledger>>,
    Form(form): Form<Transfer>,
) -> Result<Redirect, Failure> {
    let user = customer(&session).await?;
    ledger.transfer(&user, &form.amount).map_err(Failure::Transfer)?;
    Ok(Redirect::to("/account"))
}

#[on_invalidate]
pub async fn logout(session: Session) -> Result<Redirect, Failure> {
    session.flush().await?;
    Ok(Redirect::to("/"))
}

/// Has no attribute, on purpose: the gate still withholds a stolen cookie from it.
pub async fn whoami(session: Session) -> Result<String, Failure> {
    let user: Option<String> = session.get(USER).await?;
    Ok(pages::whoami(user.as_deref()))
}

pub async fn not_found() -> Response {
    problem(StatusCode::NOT_FOUND, "There is no such page.")
}

/// A page that Back must not show after logout.
pub fn private(page: String) -> Response {
    ([(CACHE_CONTROL, "no-store")], Html(page)).into_response()
}

pub async fn customer(session: &Session) -> Result<String, Failure> {
    session.get(USER).await?.ok_or(Failure::Anonymous)
}

pub enum Failure {
    Anonymous,
    Transfer(TransferError),
    Session(session::Error),
}

impl From<session::Error> for Failure {
    fn from(error: session::Error) -> Self {
        Self::Session(error)
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        match self {
            Self::Anonymous => Redirect::to("/").into_response(),
            Self::Transfer(error) => problem(StatusCode::BAD_REQUEST, &error.to_string()),
            Self::Session(error) => {
                tracing::error!(%error, "the session store failed");
                problem(StatusCode::INTERNAL_SERVER_ERROR, "Please try again later.")
            }
        }
    }
}

fn problem(status: StatusCode, message: &str) -> Response {
    (status, Html(pages::problem(message))).into_response()
}
