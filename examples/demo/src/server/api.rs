//! The bank as an API with bearer tokens, which it never ends. The demo also compiles this file
//! without the guard's attributes and their import, so each of those stays on a line of its own.

use bank::{Ledger, pages};
use http::StatusCode;
use http::header::AUTHORIZATION;
use session_guard::{guard_get, guard_post, on_init, on_invalidate, on_issue};

use super::{Request, Response, Visit, reply};

/// Each token, and its user.
type Tokens = std::sync::Mutex<Vec<(String, String)>>;

#[on_init(token_headers = "authorization", gate = false)]
pub fn app() -> impl Fn(Request) -> Response {
    let tokens = Tokens::default();
    move |req| match req.uri().path() {
        "/login" => login(&tokens, req),
        "/logout" => logout(req),
        _ => account(&tokens, req),
    }
}

#[on_issue]
fn new_token(tokens: &Tokens, user: String) -> Option<String> {
    let token = bank::random_id();
    tokens.lock().ok()?.push((token.clone(), user));
    Some(token)
}

#[guard_post(login, request = req)]
fn login(tokens: &Tokens, req: Request) -> Response {
    let visit = Visit::from(req);
    let user = Some(visit.field("user"))
        .filter(|user| bank::password_matches(user, &visit.field("password")));
    user.and_then(|user| new_token(tokens, user)).map_or_else(unauthorized, reply::text)
}

#[guard_get(request = req)]
#[allow(clippy::needless_pass_by_value, reason = "a handler owns its request")]
fn account(tokens: &Tokens, req: Request) -> Response {
    let user = || {
        let token = req.headers().get(AUTHORIZATION)?.to_str().ok()?.strip_prefix("Bearer ")?;
        Some(tokens.lock().ok()?.iter().find(|(known, _)| known == token)?.1.clone())
    };
    user().map_or_else(unauthorized, |user| {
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
