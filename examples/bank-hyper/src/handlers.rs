//! The routes. The demo also compiles this file without the guard's attributes and their import,
//! so each of those stays on a line of its own.

use bank::{Ledger, pages};
use http::StatusCode;
use session_guard::{guard_get, guard_post, on_init, on_invalidate};

use super::{Request, Response, Sessions, Visit, reply};

#[derive(Default)]
struct App {
    ledger: Ledger,
    sessions: Sessions,
}

/// Opens the bank, and returns the function that answers its requests.
#[on_init(cookie = "id", login_url = "/", config = bank::with_its_look, gate = false)]
pub fn app() -> impl Fn(Request) -> Response {
    let app = App::default();
    move |req| route(&app, req)
}

fn route(app: &App, req: Request) -> Response {
    match (req.method().as_str(), req.uri().path()) {
        ("GET" | "HEAD", "/") => home(req),
        ("POST", "/login") => login(app, req),
        ("GET" | "HEAD", "/account") => account(app, req),
        ("POST", "/transfer") => transfer(app, req),
        ("POST", "/logout") => logout(req),
        ("GET" | "HEAD", "/whoami") => whoami(app, req),
        (_, "/" | "/account" | "/whoami") => reply::only_allow("GET, HEAD"),
        (_, "/login" | "/transfer" | "/logout") => reply::only_allow("POST"),
        _ => not_found(req),
    }
}

/// With no gate, the guard's own routes are served only through a guarded handler.
#[guard_get(public, request = _req)]
fn not_found(_req: Request) -> Response {
    reply::problem(StatusCode::NOT_FOUND, "There is no such page.")
}

#[guard_get(public, request = req)]
fn home(req: Request) -> Response {
    let visit = Visit::from(req);
    let mut response = reply::html(pages::login(visit.query()));
    Sessions::ensure_id(&visit, &mut response);
    response
}

#[guard_post(login, request = req)]
fn login(app: &App, req: Request) -> Response {
    let visit = Visit::from(req);
    let user = visit.field("user");
    if !bank::password_matches(&user, &visit.field("password")) {
        return reply::redirect(pages::LOGIN_FAILED);
    }
    let mut response = reply::redirect("/account");
    // Careless: whoever knew this ID before the login is now logged in as well.
    let id = Sessions::ensure_id(&visit, &mut response);
    app.sessions.log_in(id, user);
    response
}

#[guard_get(request = req)]
fn account(app: &App, req: Request) -> Response {
    match app.sessions.user(&Visit::from(req)) {
        Some(user) => reply::html(pages::account(&user, app.ledger.balance(&user))),
        None => reply::redirect("/"),
    }
}

#[guard_post(request = req)]
fn transfer(app: &App, req: Request) -> Response {
    let visit = Visit::from(req);
    let Some(user) = app.sessions.user(&visit) else {
        return reply::redirect("/");
    };
    match app.ledger.transfer(&user, &visit.field("amount")) {
        Ok(()) => reply::redirect("/account"),
        Err(error) => reply::problem(StatusCode::BAD_REQUEST, &error.to_string()),
    }
}

#[on_invalidate(request = req)]
fn logout(req: Request) -> Response {
    let mut response = reply::redirect("/");
    // Careless: the server still takes a copy of the cookie for the user.
    Sessions::delete_cookie(&Visit::from(req), &mut response);
    response
}

#[guard_get(request = req)]
fn whoami(app: &App, req: Request) -> Response {
    let user = app.sessions.user(&Visit::from(req));
    reply::text(pages::whoami(user.as_deref()))
}
