//! poem, whose `compat()` takes only layers for its own type of request.

use std::convert::Infallible;
use std::error::Error;
use std::mem::take;

use poem::listener::TcpListener;
use poem::session::{CookieConfig, MemoryStorage, ServerSession, Session};
use poem::{Endpoint, EndpointExt, Request, Response, Route, Server, get, handler, post};
use session_guard::{Guard, Peer, http, on_login};
use tower::{Layer, ServiceExt, service_fn};

async fn gate(guard: &Guard, next: &impl Endpoint, mut request: Request) -> Response {
    let mut head = http::Request::new(());
    *head.method_mut() = request.method().clone();
    *head.uri_mut() = request.uri().clone();
    *head.headers_mut() = take(request.headers_mut());
    if let Some(address) = request.remote_addr().as_socket_addr() {
        head.extensions_mut().insert(Peer::from(*address));
    }
    let application = service_fn(|judged: http::Request<Request>| async {
        let (head, mut request) = judged.into_parts();
        *request.uri_mut() = head.uri;
        *request.headers_mut() = head.headers;
        Ok::<http::Response<_>, Infallible>(next.get_response(request).await.into())
    });
    let Ok(response) = guard.layer().layer(application).oneshot(head.map(|()| request)).await;
    response.into()
}

fn guarded(app: impl Endpoint + 'static) -> Result<impl Endpoint, session_guard::Error> {
    let builder = Guard::builder().cookie("poem-session").guard_routes("/*");
    let guard = builder.login_routes("POST /login").logout_routes("POST /logout").build()?;
    Ok(app.around(move |next, request| {
        let guard = guard.clone();
        async move { Ok(gate(&guard, &*next, request).await) }
    }))
}

#[on_login(user = name)]
fn authenticate(name: &str, password: &str) -> bool {
    name == "demo" && password == "secret"
}

#[handler]
fn login(session: &Session, password: String) {
    if authenticate("demo", &password) {
        session.set("user", "demo");
    }
}

#[handler]
fn account(session: &Session) -> String {
    session.get("user").unwrap_or_else(|| "nobody".into())
}

/// It leaves the application's session as it is, so only the guard ends it.
#[handler]
fn logout() {}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let port = std::env::args().nth(1).ok_or("expected a port")?;
    let app = Route::new()
        .at("/login", post(login))
        .at("/account", get(account))
        .at("/logout", post(logout))
        .with(ServerSession::new(CookieConfig::default(), MemoryStorage::new()));
    Ok(Server::new(TcpListener::bind(format!("127.0.0.1:{port}"))).run(guarded(app)?).await?)
}
