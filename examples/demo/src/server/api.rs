//! The bank as an API with bearer tokens, which it never ends. The demo also compiles this file
//! without the guard's attributes and their import, so each of those stays on a line of its own.

use bank::{Ledger, pages};
use http::StatusCode;
use http::header::AUTHORIZATION;
use session_guard::{guard_get, guard_post, on_init, on_invalidate, on_issue};

use super::{Request, Response, Visit, reply};

/// Each token, and its user. A refresh token's user is marked, so that it opens no account.
type Tokens = std::sync::Mutex<Vec<(String, String)>>;

const MARK: &str = "refresh of ";

#[on_init(token_headers = "authorization", gate = false)]
pub fn app() -> impl Fn(Request) -> Response {
    let tokens = Tokens::default();
    move |req| match req.uri().path() {
        "/login" => login(&tokens, req),
        "/refresh" => refresh(&tokens, req),
        "/logout" => logout(req),
        _ => account(&tokens, req),
    }
}

#[on_issue]
fn access_token(tokens: &Tokens, user: &str) -> Option<String> {
    new_token(tokens, user.into())
}

#[on_issue(refresh)]
fn refresh_token(tokens: &Tokens, user: &str) -> Option<String> {
    new_token(tokens, format!("{MARK}{user}"))
}

fn new_token(tokens: &Tokens, user: String) -> Option<String> {
    let token = bank::random_id();
    tokens.lock().ok()?.push((token.clone(), user));
    Some(token)
}

/// An access token and a refresh token, on a line each.
fn pair_for(tokens: &Tokens, user: Option<String>) -> Response {
    let both = |user: String| Some([access_token(tokens, &user)?, refresh_token(tokens, &user)?]);
    user.and_then(both).map_or_else(unauthorized, |pair| reply::text(pair.join("\n")))
}

fn bearer_of(tokens: &Tokens, req: &Request) -> Option<String> {
    let token = req.headers().get(AUTHORIZATION)?.to_str().ok()?.strip_prefix("Bearer ")?;
    Some(tokens.lock().ok()?.iter().find(|(known, _)| known == token)?.1.clone())
}

#[guard_post(login, request = req)]
fn login(tokens: &Tokens, req: Request) -> Response {
    let visit = Visit::from(req);
    let is_right = |user: &String| bank::password_matches(user, &visit.field("password"));
    pair_for(tokens, Some(visit.field("user")).filter(is_right))
}

#[guard_post(request = req)]
#[allow(clippy::needless_pass_by_value, reason = "a handler owns its request")]
fn refresh(tokens: &Tokens, req: Request) -> Response {
    pair_for(tokens, bearer_of(tokens, &req).and_then(|it| Some(it.strip_prefix(MARK)?.into())))
}

#[guard_get(request = req)]
#[allow(clippy::needless_pass_by_value, reason = "a handler owns its request")]
fn account(tokens: &Tokens, req: Request) -> Response {
    bearer_of(tokens, &req)
        .filter(|user| !user.starts_with(MARK))
        .map_or_else(unauthorized, |user| {
            reply::html(pages::account(&user, Ledger::default().balance(&user)))
        })
}

#[on_invalidate(request = _req)]
fn logout(_req: Request) -> Response {
    reply::text(String::new())
}

fn unauthorized() -> Response {
    reply::problem(StatusCode::UNAUTHORIZED, "Please log in.")
}
