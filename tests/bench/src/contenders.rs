//! One small axum application, under each kind of protection.

use crate::population::{CLIENT, issue, new_id};
use axum::Router;
use axum::extract::{ConnectInfo, Request};
use axum::handler::Handler;
use axum::middleware::{Next, from_fn};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::serve::{IncomingStream, Listener};
use axum_session::{Key, SessionConfig, SessionLayer, SessionNullPool, SessionStore};
use http::header::{COOKIE, SET_COOKIE};
use http::{Method, StatusCode};
use session_guard::__private::axum::{Gate, Gated, Serve};
use session_guard::{Builder, Guard, SessionMap, guard_get, guard_post, on_init};
use std::collections::HashMap;
use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::{LazyLock, Mutex};
use tokio::io::DuplexStream;
use tokio::sync::mpsc;
use tower::Service;

pub const PAGE: &str = "balance: 100";

/// It has an extractor, as every handler of a session does.
async fn account(_: Method) -> &'static str {
    PAGE
}

pub fn routes<A: 'static, L: 'static, S: Clone + Send + Sync + 'static>(
    account: impl Handler<A, S>,
    login: impl Handler<L, S>,
) -> Router<S> {
    let others = Router::new()
        .route("/", get(PAGE))
        .route("/transfer", post(PAGE))
        .route("/logout", post(PAGE));
    others.route("/account", get(account)).route("/login", post(login))
}

/// Its login sets a proof too, so that the requests are as long as ours.
pub fn bare() -> Router {
    routes(account, async || (issue(), axum::response::AppendHeaders([unused_proof()])))
        .with_state(())
}

fn unused_proof() -> (http::HeaderName, String) {
    (SET_COOKIE, format!("id.proof={:032x}", fastrand::u128(..)))
}

pub fn empty_middleware() -> Router {
    bare().layer(from_fn(async |request: Request, next: Next| next.run(request).await))
}

/// What one writes by hand: the `cookie` crate, and a map of IDs to addresses behind a mutex. It takes
/// no extractor and is sent no proof, since each would slow it, and so flatter what is compared with it.
pub fn naive() -> Router {
    static ADDRESSES: LazyLock<Mutex<HashMap<String, String>>> = LazyLock::new(Mutex::default);

    async fn check(request: Request, next: Next) -> Response {
        let line = request.headers().get(COOKIE).and_then(|line| line.to_str().ok()).unwrap_or("");
        let cookie = cookie::Cookie::split_parse_encoded(line)
            .flatten()
            .find(|cookie| cookie.name() == "id");
        let peer = request.extensions().get::<ConnectInfo<SocketAddr>>();
        if let Some(cookie) = cookie
            && ADDRESSES.lock().expect("no panic").get(cookie.value())
                != peer.map(|it| it.ip().to_string()).as_ref()
        {
            return StatusCode::FORBIDDEN.into_response();
        }
        next.run(request).await
    }

    async fn login() -> impl IntoResponse {
        let id = new_id();
        ADDRESSES.lock().expect("no panic").insert(id.clone(), CLIENT.ip().to_string());
        [(SET_COOKIE, format!("id={id}"))]
    }

    *ADDRESSES.lock().expect("no panic") = HashMap::new();
    routes(account, login).layer(from_fn(check))
}

pub fn namesake() -> Router {
    use namesake::{AuthSession, Guard, MemoryStore, Sessions};
    let guard = Guard::new(MemoryStore::new());
    let login = async |sessions: Sessions<MemoryStore>| {
        (
            sessions
                .login(&uuid::Uuid::from_u128(fastrand::u128(..)))
                .await
                .expect("it is in memory"),
            "",
        )
    };
    let guarded =
        Router::new().route("/account", get(async |_: AuthSession<uuid::Uuid>, _: Method| PAGE));
    let guarded =
        guarded.route("/", get(PAGE)).route("/transfer", post(PAGE)).route("/logout", post(PAGE));
    guarded.layer(guard.layer()).route("/login", post(login)).with_state(guard)
}

/// Its address binding needs a key. It also loads the session, which the others leave to a library.
pub async fn axum_session() -> Router {
    type Session = axum_session::Session<SessionNullPool>;
    let config = SessionConfig::default()
        .with_key(Key::generate())
        .with_ip_and_user_agent(true)
        .with_hashed_ip(true);
    let store = SessionStore::<SessionNullPool>::new(None, config).await.expect("it is in memory");
    let account = async |session: Session, _: Method| {
        session.get::<bool>("in").map(|_| PAGE).ok_or(StatusCode::FORBIDDEN)
    };
    routes(account, async |session: Session| session.set("in", true))
        .layer(SessionLayer::new(store))
        .with_state(())
}

#[guard_get]
async fn guarded_account(_: Method) -> &'static str {
    PAGE
}

pub fn guarded_routes() -> Router {
    #[guard_post(login)]
    async fn login() -> impl IntoResponse {
        issue()
    }

    routes(guarded_account, login)
}

/// A request that did not pass would be answered too, and sooner. So it must not go unnoticed.
fn configure(builder: Builder) -> Builder {
    let must_pass = |event: &session_guard::Event| {
        assert!(!matches!(event.kind, session_guard::EventKind::Withheld(_)));
    };
    // Room for the logins that follow the largest crowd, so that none of its sessions is evicted.
    builder.map(SessionMap::new()).capacity(1_100_000).on_event(must_pass)
}

#[on_init(cookie = "id", config = configure)]
fn woven() -> Router {
    guarded_routes()
}

/// `axum::serve` gives each connection its router with the state applied, and so does this.
pub fn ours_on_a_router() -> Router {
    woven().with_state(())
}

/// With other `settings`, and the gate added as `#[on_init]` adds it to a returned router.
pub fn ours_with(settings: Builder, routes: Router) -> Router {
    routes.gated(configure(settings).build().expect("the settings are valid")).with_state(())
}

/// The login answers with a token in place of the cookie.
pub fn bearer() -> Router {
    #[guard_post(login)]
    async fn login() -> impl IntoResponse {
        [(http::header::AUTHORIZATION, format!("Bearer {}", new_id()))]
    }

    ours_with(Guard::builder().token_headers(["authorization"]), routes(guarded_account, login))
}

/// Twenty patterns in place of the attributes. The request matches the last alone.
pub fn patterns() -> Router {
    let settings = (Guard::builder()
        .cookie("id")
        .login_routes("POST /login || GET /oauth/callback"))
    .logout_routes("POST /logout")
    .static_routes("/assets/* || /favicon.ico || /robots.txt")
    .public_routes("/ || /about || GET /blog/* || /help/* || /pricing")
    .strict_routes("/admin/* || POST /account/password")
    .cross_site_routes("POST /hooks/*")
    .guard_routes("/api/* || /orders/* || /profile || /settings/* || POST /transfer || /account");
    ours_with(settings, routes(account, async || issue()))
}

/// The service that `axum::serve` gives a connection under `#[on_init]`.
pub async fn ours_on_serve() -> Gate<Router> {
    let guard = configure(Guard::builder().cookie("id")).build().expect("the settings are valid");
    let (sender, mut services) = mpsc::unbounded_channel();
    let tap = Tap { make: Serve::new(guarded_routes(), guard), sender };
    let server = tokio::spawn(axum::serve(OneConnection(true), tap).into_future());
    let service = services.recv().await.expect("the listener gives one connection");
    server.abort();
    service
}

struct OneConnection(bool);

impl Listener for OneConnection {
    type Io = DuplexStream;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (DuplexStream, SocketAddr) {
        if !std::mem::take(&mut self.0) {
            std::future::pending::<()>().await;
        }
        (tokio::io::duplex(1).0, CLIENT)
    }

    fn local_addr(&self) -> std::io::Result<SocketAddr> {
        Ok(CLIENT)
    }
}

struct Tap {
    make: Serve<Router>,
    sender: mpsc::UnboundedSender<Gate<Router>>,
}

impl Service<IncomingStream<'_, OneConnection>> for Tap {
    type Response = Gate<Router>;
    type Error = Infallible;
    type Future = std::pin::Pin<Box<dyn Future<Output = Result<Gate<Router>, Infallible>> + Send>>;

    fn poll_ready(
        &mut self,
        _: &mut std::task::Context<'_>,
    ) -> std::task::Poll<Result<(), Infallible>> {
        Ok(()).into()
    }

    fn call(&mut self, stream: IncomingStream<'_, OneConnection>) -> Self::Future {
        let (connecting, sender) = (self.make.call(stream), self.sender.clone());
        Box::pin(
            async move { connecting.await.inspect(|service| drop(sender.send(service.clone()))) },
        )
    }
}
