//! The shapes in which adopters have brought their applications.

use actix_web::test::{TestRequest, call_service, init_service};
use actix_web::{App, web};
use axum::extract::Form;
use axum::http::StatusCode;
use session_guard::{Guard, SessionMap, on_init, on_login};
use session_guard_tests::{HOME, Server};
use std::collections::HashMap;

struct Payload {
    client_id: String,
}

#[on_login(user = |_| payload.client_id)]
fn authorize(payload: Payload, secret: &str) -> Result<String, StatusCode> {
    if secret == "right" { Ok(payload.client_id) } else { Err(StatusCode::UNAUTHORIZED) }
}

#[test]
fn a_function_that_checks_the_password_itself_names_a_field_that_it_moves() {
    let login = async |Form(mut form): Form<HashMap<String, String>>| {
        let user = authorize(Payload { client_id: form.remove("user").unwrap() }, &form["secret"])?;
        Ok::<_, StatusCode>([("set-cookie", format!("id={user}; Path=/"))])
    };
    let guard = Guard::builder().cookie("id").map(SessionMap::new()).build().unwrap();
    let server = Server::axum(
        axum::Router::new().route("/", axum::routing::post(login)).layer(guard.layer()),
    );
    for (form, count) in [("user=ann&secret=wrong", 0), ("user=ann&secret=right", 1)] {
        server
            .browser(HOME)
            .post("/")
            .header("content-type", "application/x-www-form-urlencoded")
            .with_body(form);
        assert_eq!(
            session_guard::__private::block_on(guard.sessions_of("ann")).unwrap().len(),
            count
        );
    }
}

#[on_init(cookie = "id", guard_routes = "/*")]
async fn statuses_without_http_server() -> [u16; 2] {
    let page = async || ("page", actix_web::http::StatusCode::OK);
    let app = init_service(App::new().route("/", web::post().to(page))).await;
    let request = |site| {
        TestRequest::post().peer_addr((HOME, 1).into()).insert_header(("sec-fetch-site", site))
    };
    [
        call_service(&app, request("same-origin").to_request()).await.status().as_u16(),
        call_service(&app, request("cross-site").to_request()).await.status().as_u16(),
    ]
}

#[actix_web::test]
async fn an_actix_app_is_guarded_without_http_server() {
    assert_eq!(statuses_without_http_server().await, [200, 403]);
}
