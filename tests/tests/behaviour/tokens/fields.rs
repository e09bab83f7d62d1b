//! `token = ..` on a handler, here a hidden form field, on each framework.

use std::collections::HashMap;

use session_guard::{Builder, Guard, guard_post, testing::Clock};
use session_guard_tests::app::App;
use session_guard_tests::{AWAY, Browser, HOME, Server, actix_server, targets};

type Fields = HashMap<String, String>;

fn guard() -> Guard {
    let builder: Builder = Guard::builder().cookie("id").clock(Clock::new());
    builder.build().unwrap()
}

fn assert_judges_the_field(server: &Server) {
    let pay = |browser: &Browser, form| {
        browser
            .copy()
            .post("/pay")
            .header("content-type", "application/x-www-form-urlencoded")
            .with_body(form)
    };
    let (home, other) = (server.browser(HOME), server.browser(HOME).logged_in("b"));
    home.copy().post("/login").naming("ann").call("issue a").send();
    assert_eq!([pay(&home, "sid=a").body, pay(&home, "x=1").body], ["paid"; 2]);
    assert_eq!(pay(&server.browser(AWAY), "sid=a").error(), "foreign_session");
    assert_eq!(
        [pay(&home, "sid=made-up").error(), pay(&home, "sid=b").error()],
        ["session_ended", "foreign_session"]
    );
    assert_eq!(
        pay(&server.browser(HOME).issued("c"), "sid=a").status,
        403,
        "`fresh` must not judge another session"
    );
    assert_eq!(pay(&other, "sid=b").error(), "login_required");
    home.call("end_sessions_of ann");
    assert_eq!(pay(&home, "sid=a").error(), "session_ended");
}

#[test]
fn on_axum() {
    #[guard_post(token = form.get("sid"), fresh = "5m")]
    async fn pay(axum::Form(form): axum::Form<Fields>) -> &'static str {
        "paid"
    }
    let routes = targets::axum::router(App::default()).route("/pay", axum::routing::post(pay));
    assert_judges_the_field(&Server::axum(routes.layer(guard().layer())));
}

#[test]
fn on_actix_web() {
    #[guard_post(token = form.get("sid"), fresh = "5m")]
    #[actix_web::post("/pay")]
    async fn pay(form: actix_web::web::Form<Fields>) -> &'static str {
        "paid"
    }
    let (guard, app) = (guard(), App::default());
    assert_judges_the_field(&actix_server!(
        actix_web::App::new()
            .service(pay)
            .configure(targets::actix::routes(&app))
            .wrap(guard.middleware())
    ));
}

#[guard_post(token = form.get("sid"), fresh = "5m")]
#[rocket::post("/pay", data = "<form>")]
fn pay(form: rocket::form::Form<Fields>) -> &'static str {
    "paid"
}

#[test]
fn on_rocket() {
    let rocket = || rocket::build().mount("/", rocket::routes![pay]).attach(guard().fairing());
    assert_judges_the_field(&Server::rocket(move || {
        targets::rocket::with_routes(rocket(), App::default())
    }));
}

#[test]
fn on_plain_http() {
    #[guard_post(token = request.body().strip_prefix("sid="), fresh = "5m", request = request)]
    fn pay(request: http::Request<String>) -> http::Response<String> {
        http::Response::new("paid".into())
    }
    let plain =
        async |head: http::request::Parts, body: String| pay(http::Request::from_parts(head, body));
    let routes = targets::axum::router(App::default()).route("/pay", axum::routing::post(plain));
    assert_judges_the_field(&Server::axum(routes.layer(guard().layer())));
}
