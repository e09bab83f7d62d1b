//! The server half of a Leptos application, with tower-sessions.

use axum::Router;
use axum::routing::{get, post};
use leptos::prelude::*;
use session_guard::on_init;
use tokio::net::TcpListener;
use tower_sessions::{MemoryStore, Session, SessionManagerLayer};

#[cfg_attr(feature = "ssr", session_guard::on_login(user = name))]
#[server(endpoint = "login")]
async fn login(name: String, password: String) -> Result<(), ServerFnError> {
    check_password(&name, &password).await
}

async fn check_password(name: &str, password: &str) -> Result<(), ServerFnError> {
    if password != "secret" {
        return Err(ServerFnError::new("wrong password"));
    }
    Ok(leptos_axum::extract::<Session>().await?.insert("user", name).await?)
}

#[server(endpoint = "logout")]
async fn logout() -> Result<(), ServerFnError> {
    Ok(leptos_axum::extract::<Session>().await?.flush().await?)
}

/// It counts the user's sessions, which shows that the guard has been told the name.
#[server(endpoint = "account")]
async fn account() -> Result<String, ServerFnError> {
    let (session, all) = leptos_axum::extract::<(Session, session_guard::Sessions)>().await?;
    let user: String = session.get("user").await?.unwrap_or("nobody".into());
    Ok(format!("{user} has {}", all.list().await?.len()))
}

#[component]
fn Home() -> impl IntoView {
    view! { <Await future=account() let:text>{text.clone().unwrap_or_default()}</Await> }
}

#[on_init(
    cookie = "id",
    guard_routes = "/*",
    public_routes = "/",
    static_routes = "/pkg/*",
    login_routes = "POST /api/login",
    logout_routes = "POST /api/logout"
)]
async fn serve(listener: TcpListener, app: Router) -> std::io::Result<()> {
    axum::serve(listener, app).await
}

#[tokio::main]
async fn main() -> std::io::Result<()> {
    let port = std::env::args().nth(1).expect("a port");
    // Listing the routes also starts Leptos's executor.
    leptos_axum::generate_route_list(Home);
    let app = Router::new()
        .route("/", get(leptos_axum::render_app_async(Home)))
        .route("/api/{*name}", post(leptos_axum::handle_server_fns))
        .layer(SessionManagerLayer::new(MemoryStore::default()));
    serve(TcpListener::bind(format!("127.0.0.1:{port}")).await?, app).await
}
