//! A tower stack that has no adapter: axum 0.7.

use std::error::Error;
use std::net::SocketAddr;

use axum07::Router;
use axum07::extract::{ConnectInfo, Request};
use axum07::http::HeaderMap;
use axum07::middleware::map_request;
use axum07::routing::{get, post};
use session_guard::{Guard, Peer};

async fn add_peer(ConnectInfo(address): ConnectInfo<SocketAddr>, mut request: Request) -> Request {
    request.extensions_mut().insert(Peer::from(address));
    request
}

fn guarded(app: Router) -> Result<Router, session_guard::Error> {
    let builder = Guard::builder().cookie("id").guard_routes("/*");
    let guard = builder.login_routes("POST /login").logout_routes("POST /logout").build()?;
    Ok(app.layer(guard.layer()).layer(map_request(add_peer)))
}

async fn account(headers: HeaderMap) -> &'static str {
    let cookies = headers.get("cookie").and_then(|line| line.to_str().ok());
    if cookies.is_some_and(|line| line.contains("id=4f1c")) { "demo" } else { "nobody" }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let port = std::env::args().nth(1).ok_or("expected a port")?;
    let app = Router::new()
        .route("/login", post(async || [("set-cookie", "id=4f1c; Path=/")]))
        .route("/account", get(account))
        .route("/logout", post(async || ()));
    let listener = tokio::net::TcpListener::bind(format!("127.0.0.1:{port}")).await?;
    let service = guarded(app)?.into_make_service_with_connect_info::<SocketAddr>();
    Ok(axum07::serve(listener, service).await?)
}
