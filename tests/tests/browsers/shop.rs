//! A small application for real browsers, behind a proxy that a test can make troublesome.

use std::convert::Infallible;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use axum::Router;
use axum::body::{Body, Bytes};
use axum::extract::{DefaultBodyLimit, RawQuery, Request, State, WebSocketUpgrade};
use axum::http::HeaderMap;
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{AppendHeaders, Html, IntoResponse, Redirect, Response};
use axum::routing::{any, get, post};
use futures_util::{StreamExt, stream};
use session_guard::testing::Clock;
use session_guard::{Builder, Guard, Sessions, guard_get, guard_post};
use session_guard_tests::tab::Tab;
use session_guard_tests::{HOME, Network, Server};
use tower_sessions::cookie::SameSite;
use tower_sessions::{MemoryStore, Session, SessionManagerLayer};

/// What the proxy has seen, and how it behaves.
#[derive(Default)]
pub struct Proxy {
    /// Each request's method and path, and its status. Those for a worker's script are left out, since
    /// a browser checks for a new one when it likes.
    pub requests: Vec<(String, u16)>,
    /// The size of each order that the application has carried out.
    pub orders: Vec<usize>,
    /// The last of those.
    pub last_order: Bytes,
    pub cookies: String,
    /// Added to every response.
    pub policy: Option<&'static str>,
    /// Served in place of the guard's file of that name.
    pub replaced: Option<(&'static str, &'static str)>,
    /// It closes each connection after one request.
    pub closes: bool,
    /// It holds the answer to each of the tag's checks back for half a second.
    pub delays_checks: bool,
    /// A path, and how many of its next requests seem to come from a new address each.
    pub strays: Vec<(&'static str, u8)>,
    /// The application gives these headers to each response whose path ends so. That happens inside the gate.
    pub own_headers: Vec<(&'static str, &'static str, &'static str)>,
    /// It removes the pages' `no-store`.
    pub lets_pages_be_stored: bool,
}

const TAG: &str = "<script src=.session-guard/guard.js></script>";

pub const SPARING: &str =
    r#"if (new URL(event.request.url).pathname.startsWith("/.session-guard/")) return;"#;

pub const UPLOAD: usize = 3_000_000;

/// A preparation for [`Shop::order`].
pub const WITH_FILE: &str =
    "const files = new DataTransfer(); files.items.add(new File([new Uint8Array(3e6)], 'f'));
    form.file.files = files.files; form.enctype = 'multipart/form-data'";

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
async fn page(session: Session, RawQuery(query): RawQuery) -> impl IntoResponse {
    let (user, query) = (user(&session).await, query.unwrap_or_default());
    let scripts: String =
        (query.split('-').filter(|it| ["tag", "turbo", "htmx"].contains(it)))
            .map(|name| {
                if name == "tag" { TAG.into() } else { format!("<script src=/{name}.js></script>") }
            })
            .collect();
    let page = format!(
        "<!doctype html><link rel=icon href='data:,'>{scripts}<body hx-boost=true><p>{user} at {query}.</p>
        <form method=post action=order><input name=text><input name=file type=file>
        <button name=choice value=first>Order</button></form>
        <a id=link href='page?{query}-on'>On</a> <a id=download href=file download>File</a>"
    );
    ([("cache-control", "no-store")], Html(page))
}

/// Each connection gets one event, numbered on from the last, and stays open.
#[guard_get]
async fn events(headers: HeaderMap) -> impl IntoResponse {
    let last = headers.get("last-event-id").map_or(0, |it| it.to_str().unwrap().parse().unwrap());
    let event = format!("retry: 200\nid: {0}\ndata: {0}\n\n", last + 1);
    let events = stream::iter([Ok::<_, Infallible>(event)]).chain(stream::pending());
    ([("content-type", "text/event-stream")], Body::from_stream(events))
}

#[guard_get]
async fn socket(session: Session, upgrade: WebSocketUpgrade) -> Response {
    let user = user(&session).await;
    upgrade.on_upgrade(async |mut socket| {
        let _ = socket.send(user.into()).await;
        socket.recv().await;
    })
}

#[guard_get]
async fn image() -> impl IntoResponse {
    (
        [("content-type", "image/svg+xml")],
        "<svg xmlns='http://www.w3.org/2000/svg' width='7' height='7'/>",
    )
}

#[guard_get]
async fn file() -> impl IntoResponse {
    ([("content-type", "application/octet-stream")], "a file")
}

async fn library(request: Request) -> impl IntoResponse {
    let file = match request.uri().path() {
        "/turbo.js" => "@hotwired/turbo/dist/turbo.es2017-umd.js",
        _ => "htmx.org/dist/htmx.js",
    };
    let path = format!("{}/npm/node_modules/{file}", env!("CARGO_MANIFEST_DIR"));
    let script = std::fs::read(path).expect("run `npm install` in tests/npm");
    ([("content-type", "text/javascript; charset=utf-8")], script)
}

#[guard_post(strict)]
async fn order(State(proxy): State<Shared>, session: Session, body: Bytes) -> Redirect {
    assert_eq!(user(&session).await, "demo");
    let mut proxy = proxy.lock().unwrap();
    proxy.orders.push(body.len());
    proxy.last_order = body;
    Redirect::to(&format!("page?order-{}", proxy.orders.len()))
}

async fn own_worker() -> impl IntoResponse {
    let script = "oninstall = () => skipWaiting(); onactivate = event => event.waitUntil(clients.claim());
        onfetch = event => event.respondWith(event.request.url.endsWith('/from-worker') ? new Response('own') : fetch(event.request));";
    ([("content-type", "text/javascript")], script)
}

/// As Workbox's does by default, it answers every navigation with the application's shell. With
/// `?sparing`, it has the manual's line instead of the tag.
async fn shell_worker(RawQuery(query): RawQuery) -> impl IntoResponse {
    let (line, tag) = match query {
        Some(_) => (SPARING, ""),
        None => ("", "<script src=/.session-guard/guard.js></script>"),
    };
    let script = format!(
        "oninstall = () => skipWaiting(); onactivate = event => event.waitUntil(clients.claim());
        onfetch = event => {{
            {line}
            if (event.request.mode != 'navigate' || event.request.method != 'GET') return;
            const shell = `<link rel=icon href='data:,'>{tag}<body>the shell<form method=post action=/login></form>`;
            event.respondWith(new Response(shell, {{ headers: {{ 'content-type': 'text/html' }} }}));
        }}"
    );
    ([("content-type", "text/javascript")], script)
}

/// Gives a thief's browser the cookies that the owner's last sent.
async fn loot(State(proxy): State<Shared>) -> impl IntoResponse {
    let cookies = proxy.lock().unwrap().cookies.clone();
    let lines: Vec<_> =
        cookies.split("; ").map(|pair| ("set-cookie", format!("{pair}; Path=/"))).collect();
    (AppendHeaders(lines), Html("<link rel=icon href='data:,'>copied"))
}

async fn add_own_headers(State(proxy): State<Shared>, request: Request, next: Next) -> Response {
    let path = request.uri().path().to_owned();
    let mut response = next.run(request).await;
    for (_, name, line) in
        proxy.lock().unwrap().own_headers.iter().filter(|it| path.ends_with(it.0))
    {
        response.headers_mut().insert(*name, line.parse().unwrap());
    }
    response
}

async fn relay(State(proxy): State<Shared>, mut request: Request, next: Next) -> Response {
    let line = format!("{} {}", request.method(), request.uri().path());
    if let Some(cookies) = request.headers().get("cookie").filter(|_| line.ends_with("/page")) {
        proxy.lock().unwrap().cookies = cookies.to_str().unwrap().into();
    }
    let is_due = |it: &&mut (&str, u8)| line.ends_with(it.0) && it.1 > 0;
    if let Some((_, left)) = proxy.lock().unwrap().strays.iter_mut().find(is_due) {
        *left -= 1;
        let address = std::net::IpAddr::from([127, 0, 3, *left]);
        request.extensions_mut().insert(session_guard::Peer::from(address));
    }
    let agent = request.headers().get("user-agent").map_or("", |it| it.to_str().unwrap());
    let is_webkit = agent.contains("Version/");
    let mut response = next.run(request).await;
    // WebKit alone takes no `Secure` cookie from `http://localhost`, and `SameSite=None` needs that.
    for (name, line) in response.headers_mut().iter_mut().filter(|_| is_webkit) {
        if name == "set-cookie" {
            let plain =
                line.to_str().unwrap().replace("; Secure", "").replace("; SameSite=None", "");
            *line = plain.parse().unwrap();
        }
    }
    let is_delayed = line.ends_with("/check") && proxy.lock().unwrap().delays_checks;
    let response = pass_on(&mut proxy.lock().unwrap(), line, response);
    if is_delayed {
        tokio::time::sleep(Duration::from_millis(500)).await;
    }
    response
}

fn pass_on(proxy: &mut Proxy, line: String, mut response: Response) -> Response {
    if let Some((_, text)) = proxy.replaced.filter(|(name, _)| line.ends_with(name)) {
        response = ([("content-type", "text/javascript")], text).into_response();
    }
    if let Some(policy) = proxy.policy {
        response.headers_mut().append("content-security-policy", policy.parse().unwrap());
    }
    if proxy.lets_pages_be_stored && line.ends_with("/page") {
        response.headers_mut().remove("cache-control");
    }
    if proxy.closes {
        response.headers_mut().insert("connection", "close".parse().unwrap());
    }
    if !line.ends_with("worker.js") {
        proxy.requests.push((line, response.status().as_u16()));
    }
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
            .route("/isolated/page", get(page))
            .route("/isolated/order", post(order))
            .route("/order", post(order))
            .route("/events", get(events))
            .route("/socket", get(socket))
            .route("/image", get(image))
            .route("/file", get(file))
            .layer(DefaultBodyLimit::disable())
            .layer(sessions)
            .layer(from_fn_with_state(proxy.clone(), add_own_headers))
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
                .route("/shell-worker.js", get(shell_worker))
                .route("/turbo.js", get(library))
                .route("/htmx.js", get(library))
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

    /// Sends the page's form, as `preparation` leaves it, and sees that it arrives once. Without the
    /// tag the guard may have to send the user back to it. Returns whether it did.
    pub fn order(&self, tab: &mut dyn Tab, preparation: &str) -> bool {
        let number = self.proxy().orders.len() + 1;
        let (click, arrived) =
            ("document.querySelector('button').click()", format!("demo at order-{number}."));
        tab.leave_by(&format!(
            "const form = document.forms[0]; form.text.value = 'typed'; {preparation}; {click}"
        ));
        let mut went_back = false;
        loop {
            // The guard's page stops its own loading, and in WebKit it then never counts as complete.
            tab.await_true(&format!("(document.readyState == 'complete' && /{arrived}/.test(document.body.innerText))
                || (/Your form was not sent/.test(document.title) && performance.getEntries().some(it => it.name.endsWith('/sign')))"));
            if tab.run("document.body.innerText").as_str().unwrap().contains(&arrived) {
                break;
            }
            assert_eq!(self.proxy().orders.len(), number - 1);
            tab.leave_by("document.querySelector('.button').click()");
            tab.await_true("document.forms[0]?.text.value == 'typed'");
            tab.leave_by(click);
            went_back = true;
        }
        let proxy = self.proxy();
        assert_eq!(proxy.orders.len(), number);
        let body = String::from_utf8_lossy(&proxy.last_order);
        assert_eq!((body.matches("typed").count(), body.matches("first").count()), (1, 1));
        went_back
    }

    pub fn move_to(&self, number: u8) {
        self.network.move_to([127, 0, 2, number].into());
    }

    pub fn take_requests(&self) -> Vec<(String, u16)> {
        std::mem::take(&mut self.proxy().requests)
    }
}
