//! Ordinary actix-web handlers. Only the attributes know of the guard.

use actix_session::Session;
use actix_web::error::InternalError;
use actix_web::http::StatusCode;
use actix_web::http::header::{CACHE_CONTROL, ContentType, LOCATION};
use actix_web::web::{Data, Form};
use actix_web::{HttpRequest, HttpResponse, Result, get, post, route};
use bank::{Ledger, pages};
use serde::Deserialize;
use session_guard::{guard_get, guard_post, on_invalidate};

const USER: &str = "user";

#[derive(Deserialize)]
pub struct Login {
    user: Option<String>,
    password: Option<String>,
}

#[derive(Deserialize)]
pub struct Transfer {
    amount: Option<String>,
}

#[guard_get(public)]
#[route("/", method = "GET", method = "HEAD")]
pub async fn home(session: Session, request: HttpRequest) -> Result<HttpResponse> {
    // actix-session issues no cookie for an empty session.
    session.insert("visited", true)?;
    Ok(html(StatusCode::OK, pages::login(request.uri().query())))
}

#[guard_post(login)]
#[post("/login")]
pub async fn login(session: Session, Form(form): Form<Login>) -> Result<HttpResponse> {
    let user = form.user.unwrap_or_default();
    if !bank::password_matches(&user, &form.password.unwrap_or_default()) {
        return Ok(see_other(pages::LOGIN_FAILED));
    }
    session.renew();
    session.insert(USER, user)?;
    Ok(see_other("/account"))
}

#[guard_get]
#[route("/account", method = "GET", method = "HEAD")]
pub async fn account(session: Session, ledger: Data<Ledger>) -> Result<HttpResponse> {
    let user = customer(&session)?;
    Ok(html(StatusCode::OK, pages::account(&user, ledger.balance(&user))))
}

#[guard_post]
#[post("/transfer")]
pub async fn transfer(
    session: Session,
    ledger: Data<Ledger>,
    Form(form): Form<Transfer>,
) -> Result<HttpResponse> {
    Ok(match ledger.transfer(&customer(&session)?, &form.amount.unwrap_or_default()) {
        Ok(()) => see_other("/account"),
        Err(error) => html(StatusCode::BAD_REQUEST, pages::problem(&error.to_string())),
    })
}

#[on_invalidate]
#[post("/logout")]
pub async fn logout(session: Session) -> HttpResponse {
    session.purge();
    see_other("/")
}

/// Has no attribute, on purpose: the gate still withholds a stolen cookie from it.
#[get("/whoami")]
pub async fn whoami(session: Session) -> Result<String> {
    Ok(pages::whoami(session.get::<String>(USER)?.as_deref()))
}

pub async fn not_found() -> HttpResponse {
    html(StatusCode::NOT_FOUND, pages::problem("There is no such page."))
}

fn customer(session: &Session) -> Result<String> {
    let to_the_form = || InternalError::from_response("not logged in", see_other("/")).into();
    session.get(USER)?.ok_or_else(to_the_form)
}

fn see_other(location: &str) -> HttpResponse {
    HttpResponse::SeeOther().insert_header((LOCATION, location)).finish()
}

fn html(status: StatusCode, page: String) -> HttpResponse {
    // Back must not show the account after logout.
    HttpResponse::build(status)
        .content_type(ContentType::html())
        .insert_header((CACHE_CONTROL, "no-store"))
        .body(page)
}
