//! A small application for real browsers, behind a proxy that a test can make troublesome.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use axum::Router;
use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, RawQuery, Request, State};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{AppendHeaders, Html, IntoResponse, Redirect, Response};
use axum::routing::{any, get, post};
use session_guard::testing::Clock;
use session_guard::{Builder, Guard, Sessions, guard_get, guard_post};
use session_guard_tests::tab::Tab;
use session_guard_tests::{HOME, Network, Server};
use tower_sessions::cookie::SameSite;
use tower_sessions::{MemoryStore, Session, SessionManagerLayer};

/// What the proxy has seen, and how it behaves.
#[derive(Default)]
pub struct Proxy {
    /// Each request's method and path, and its status.
    pub requests: Vec<(String, u16)>,
    /// The size of each order that the application has carried out.
    pub orders: Vec<usize>,
    pub cookies: String,
    /// Added to every response.
    pub policy: Option<&'static str>,
    /// Served in place of the guard's file of that name.
    pub replaced: Option<(&'static str, &'static str)>,
    /// It closes each connection after one request.
    pub closes: bool,
}

type Shared = Arc<Mutex<Proxy>>;

pub struct Shop {
    pub server: Server,
    pub network: Network,
    pub clock: Clock,
    base: &'static str,
    proxy: Shared,
}

async fn user(session: &Session) -> String {
    session.get("user").await.unwrap().unwrap_or("nobody".into())
}

#[guard_get(login)]
async fn login(sessions: Sessions, session: Session, RawQuery(query): RawQuery) -> Response {
    session.cycle_id().await.unwrap();
    session.insert("user", "demo").await.unwrap();
    sessions.set_user("demo");
    if query.is_some() {
        "signed in".into_response()
    } else {
        Redirect::to("page?welcome").into_response()
    }
}

#[guard_get]
async fn page(session: Session, RawQuery(query): RawQuery) -> Html<String> {
    let (user, query) = (user(&session).await, query.unwrap_or_default());
    let tag = if query == "tag" { "<script src='.session-guard/guard.js'></script>" } else { "" };
    Html(format!(
        "<link rel=icon href='data:,'>{tag}<p>{user} at {query}.</p>
        <form method=post action=order><input name=text><input name=file type=file></form>"
    ))
}

#[guard_post(strict)]
async fn order(State(proxy): State<Shared>, session: Session, body: Bytes) -> Redirect {
    assert_eq!(user(&session).await, "demo");
    let orders = &mut proxy.lock().unwrap().orders;
    orders.push(body.len());
    Redirect::to(&format!("page?order-{}", orders.len()))
}

async fn own_worker() -> impl IntoResponse {
    let script = "oninstall = () => skipWaiting(); onactivate = event => event.waitUntil(clients.claim());
        onfetch = event => event.respondWith(event.request.url.endsWith('/from-worker') ? new Response('own') : fetch(event.request));";
    ([("content-type", "text/javascript")], script)
}

/// Gives a thief's browser the cookies that the owner's last sent.
async fn loot(State(proxy): State<Shared>) -> impl IntoResponse {
    let cookies = proxy.lock().unwrap().cookies.clone();
    let lines: Vec<_> =
        cookies.split("; ").map(|pair| ("set-cookie", format!("{pair}; Path=/"))).collect();
    (AppendHeaders(lines), Html("<link rel=icon href='data:,'>copied"))
}

async fn relay(State(proxy): State<Shared>, request: Request, next: Next) -> Response {
    let line = format!("{} {}", request.method(), request.uri().path());
    if let Some(cookies) = request.headers().get("cookie").filter(|_| line.ends_with("/page")) {
        proxy.lock().unwrap().cookies = cookies.to_str().unwrap().into();
    }
    let mut response = next.run(request).await;
    let mut proxy = proxy.lock().unwrap();
    if let Some((_, text)) = proxy.replaced.filter(|(name, _)| line.ends_with(name)) {
        response = ([("content-type", "text/javascript")], text).into_response();
    }
    if let Some(policy) = proxy.policy {
        response.headers_mut().append("content-security-policy", policy.parse().unwrap());
    }
    if proxy.closes {
        response.headers_mut().insert("connection", "close".parse().unwrap());
    }
    proxy.requests.push((line, response.status().as_u16()));
    response
}

impl Shop {
    pub fn new() -> Self {
        Self::with("", |builder| builder)
    }

    /// The proxy strips `base` from each path.
    pub fn with(base: &'static str, configure: impl FnOnce(Builder) -> Builder) -> Self {
        let (proxy, clock) = (Shared::default(), Clock::new());
        let builder =
            Guard::builder().cookie("id").browser_key(true).base_path(base).clock(clock.clone());
        // Under `None`, the cookie comes with a forged POST, and only the guard can refuse that.
        let sessions =
            SessionManagerLayer::new(MemoryStore::default()).with_same_site(SameSite::None);
        let guarded = (Router::new().route("/login", any(login)).route("/page", get(page)))
            .route("/order", post(order))
            .layer(DefaultBodyLimit::disable())
            .layer(sessions)
            .with_state(proxy.clone());
        // As `#[on_init]` does, but with no global guard.
        let guarded: Router = session_guard::__private::axum::Gated::gated(
            guarded,
            configure(builder).build().unwrap(),
        );
        let stripped = tower::ServiceExt::map_request(guarded, move |mut request: Request| {
            *request.uri_mut() =
                request.uri().to_string().strip_prefix(base).unwrap_or("/").parse().unwrap();
            request.extensions_mut().remove::<axum::extract::OriginalUri>();
            request
        });
        let site =
            (Router::new().route("/own-worker.js", get(own_worker)).route("/loot", get(loot)))
                .route(
                    "/elsewhere",
                    get(Html("<link rel=icon href='data:,'>another site<form method=post></form>")),
                )
                .fallback_service(stripped)
                .layer(from_fn_with_state(proxy.clone(), relay));
        let server = Server::axum(site.with_state(proxy.clone()));
        Self { network: Network::plain(server.address, HOME), server, clock, base, proxy }
    }

    pub fn proxy(&self) -> MutexGuard<'_, Proxy> {
        self.proxy.lock().unwrap()
    }

    pub fn url(&self, path: &str) -> String {
        format!("{}{}/{path}", self.network.url, self.base)
    }

    /// The same server, under a name that browsers take for another site.
    pub fn elsewhere(&self) -> String {
        format!("http://{}/elsewhere", self.server.address)
    }

    pub fn show(&self, tab: &mut dyn Tab, name: &str) {
        tab.visit(&self.url(&format!("page?{name}")), &format!("demo at {name}."));
    }

    /// Returns once the key is registered and the worker is ready.
    pub fn log_in(&self, tab: &mut dyn Tab) {
        tab.visit(&self.url("login"), "demo at welcome");
        self.await_worker(tab);
    }

    pub fn await_worker(&self, tab: &mut dyn Tab) {
        let scope = self.url(".session-guard/");
        tab.run(&format!(
            "(async () => {{ while (!(await navigator.serviceWorker.getRegistrations())
                .some(it => it.scope == '{scope}' && it.active)) await new Promise(done => setTimeout(done, 10)) }})()"
        ));
        self.await_request("/key", 204);
    }

    pub fn await_request(&self, end: &str, status: u16) {
        let start = std::time::Instant::now();
        while !self.proxy().requests.iter().any(|it| it.0.ends_with(end) && it.1 == status) {
            assert!(
                start.elapsed() < session_guard_tests::PATIENCE,
                "{end}: {:?}",
                self.proxy().requests
            );
            std::thread::sleep(Duration::from_millis(10));
        }
    }

    pub fn move_to(&self, number: u8) {
        self.network.move_to([127, 0, 2, number].into());
    }

    pub fn take_requests(&self) -> Vec<(String, u16)> {
        std::mem::take(&mut self.proxy().requests)
    }
}
