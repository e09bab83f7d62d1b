//! Ordinary axum handlers. Only the attributes know of the guard.

use std::convert::Infallible;
use std::sync::Arc;

use axum::extract::{FromRequestParts, Query, State};
use axum::http::header::AUTHORIZATION;
use axum::http::{StatusCode, request::Parts};
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::{Form, Json};
use bank::Ledger;
use futures_util::{Stream, StreamExt, stream};
use serde::Deserialize;
use session_guard::{guard_get, guard_post, on_invalidate, on_login};

use crate::tokens::{Keys, Kind, Pair};

const API_KEY: &str = "key_demo";

pub struct Bank {
    pub keys: Keys,
    pub ledger: Ledger,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Fields {
    user: String,
    password: String,
    refresh: String,
    token: String,
}

/// Whoever the request's access token or API key stands for.
pub struct Customer(String);

impl FromRequestParts<Arc<Bank>> for Customer {
    type Rejection = StatusCode;

    async fn from_request_parts(parts: &mut Parts, bank: &Arc<Bank>) -> Result<Self, StatusCode> {
        let Query(query) =
            Query::<Fields>::from_request_parts(parts, bank).await.unwrap_or_default();
        let bearer = parts
            .headers
            .get(AUTHORIZATION)
            .and_then(|line| line.to_str().ok()?.strip_prefix("Bearer "));
        let user = match bearer.unwrap_or(&query.token) {
            API_KEY => Some("demo".into()),
            token => bank.keys.user_of(token, Kind::Access),
        };
        user.map(Self).ok_or(StatusCode::UNAUTHORIZED)
    }
}

impl Bank {
    fn pair_for(&self, user: Option<String>) -> Result<Json<Pair>, StatusCode> {
        let pair = self.keys.pair_for(&user.ok_or(StatusCode::UNAUTHORIZED)?);
        pair.map(Json).or(Err(StatusCode::INTERNAL_SERVER_ERROR))
    }

    fn statement(&self, Customer(user): Customer) -> String {
        format!("user: {user}\nbalance: {}\n", self.ledger.balance(&user))
    }
}

#[on_login(user = |user| user)]
fn authenticate(form: Fields) -> Option<String> {
    bank::password_matches(&form.user, &form.password).then_some(form.user)
}

#[guard_post(login)]
pub async fn login(
    State(bank): State<Arc<Bank>>,
    Form(form): Form<Fields>,
) -> Result<Json<Pair>, StatusCode> {
    bank.pair_for(authenticate(form))
}

/// Without `token`, a stolen refresh token would buy the thief a session of their own.
#[guard_post(token = form.refresh)]
pub async fn refresh(
    State(bank): State<Arc<Bank>>,
    Form(form): Form<Fields>,
) -> Result<Json<Pair>, StatusCode> {
    bank.pair_for(bank.keys.user_of(&form.refresh, Kind::Refresh))
}

#[guard_get]
pub async fn account(State(bank): State<Arc<Bank>>, customer: Customer) -> String {
    bank.statement(customer)
}

#[guard_get]
pub async fn events(
    State(bank): State<Arc<Bank>>,
    customer: Customer,
) -> Sse<impl Stream<Item = Result<Event, Infallible>>> {
    let first = Event::default().data(bank.statement(customer).trim_end());
    Sse::new(stream::iter([Ok(first)]).chain(stream::pending())).keep_alive(KeepAlive::default())
}

#[guard_post]
#[on_invalidate]
pub async fn logout() -> StatusCode {
    StatusCode::NO_CONTENT
}
