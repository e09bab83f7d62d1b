//! On actix-web, whose payload of a WebSocket is the whole connection.

use actix_web::http::header::ContentType;
use actix_web::{App, HttpRequest, HttpResponse, web};
use session_guard::{Guard, Sessions, guard_get};
use session_guard_tests::{FAR, HOME, Network, actix_server, in_every_browser};

#[guard_get(login)]
async fn login(sessions: Sessions) -> HttpResponse {
    sessions.set_user("demo");
    let cookie = ("set-cookie", format!("id={}; Path=/; HttpOnly", fastrand::u128(..)));
    HttpResponse::SeeOther().insert_header(cookie).insert_header(("location", "/page")).finish()
}

#[guard_get]
async fn page() -> HttpResponse {
    HttpResponse::Ok().insert_header(ContentType::html()).body(
        "<!doctype html><link rel=icon href='data:,'><script src=/.session-guard/guard.js></script><body>the page<script>
        window.greetings = 0;
        (function connect() {
            const socket = new WebSocket(`ws://${location.host}/socket`);
            socket.onmessage = event => greetings += event.data == 'demo';
            socket.onclose = () => setTimeout(connect, 200);
        })()</script>",
    )
}

#[guard_get]
async fn socket(request: HttpRequest, body: web::Payload) -> actix_web::Result<HttpResponse> {
    let (response, mut session, mut messages) = actix_ws::handle(&request, body)?;
    let cookies =
        request.headers().get("cookie").and_then(|line| line.to_str().ok()).unwrap_or_default();
    let user =
        if cookies.split("; ").any(|pair| pair.starts_with("id=")) { "demo" } else { "nobody" };
    actix_web::rt::spawn(async move {
        let _ = session.text(user).await;
        let _ = messages.recv().await;
    });
    Ok(response)
}

in_every_browser!(
    fn a_websocket_comes_back_after_a_move(launch: Launch) {
        let guard = Guard::builder().cookie("id").browser_key(true).build().unwrap();
        let server = actix_server!(
            App::new()
                .route("/login", web::get().to(login))
                .route("/page", web::get().to(page))
                .route("/socket", web::get().to(socket))
                .wrap(guard.middleware())
        );
        let (network, mut tab) = (Network::plain(server.address, HOME), launch(true));
        tab.visit(&format!("{}/login", network.url), "the page");
        tab.await_true("greetings == 1");
        network.move_to(FAR);
        tab.await_true("greetings == 2");
    }
);
