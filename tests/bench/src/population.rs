//! Logged-in sessions, and the requests that their browsers send.

use axum::body::Body;
use http::header::{COOKIE, SET_COOKIE};
use http::{HeaderMap, HeaderValue, Request, Response};
use session_guard::testing::Jar;
use session_guard::{Builder, Guard, Peer, SessionMap, Sessions, guard_get, guard_post};
use std::net::{IpAddr, Ipv4Addr, SocketAddr};

pub const SESSIONS: usize = 10_000;

/// Where requests come from when the address makes no difference. It never reaches a socket.
pub const CLIENT: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::new(192, 0, 2, 10)), 51008);

/// What a browser sends beside the session's cookies. Only the first comes before them: the yardstick
/// stops at the ID while the guard reads on, so more would flatter the guard.
const NEIGHBOURS: [&str; 3] =
    ["theme=dark", "_ga=GA1.1.1234567890.1700000000", "consent=analytics%2Cprefs; lang=en-GB"];

pub const HEADERS: [(&str, &str); 7] = [
    ("host", "bank.example"),
    (
        "user-agent",
        "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36",
    ),
    ("accept", "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8"),
    ("accept-language", "en-GB,en;q=0.9"),
    ("accept-encoding", "gzip, deflate, br, zstd"),
    ("sec-fetch-site", "same-origin"),
    ("sec-fetch-mode", "navigate"),
];

/// How much a request carries beside its session.
#[derive(Clone, Copy, PartialEq)]
pub enum Weight {
    /// Two headers and four cookies, the proof included.
    Light,
    /// Eight headers and six cookies.
    Heavy,
}

/// A guard with the default settings and a map of its own.
pub fn builder() -> Builder {
    Guard::builder().cookie("id").map(SessionMap::new())
}

/// As long as those of tower-sessions.
pub fn new_id() -> String {
    std::iter::repeat_with(fastrand::alphanumeric).take(22).collect()
}

pub fn issue() -> [(http::HeaderName, String); 1] {
    [(SET_COOKIE, format!("id={}; Path=/; HttpOnly; SameSite=Lax", new_id()))]
}

/// The `Cookie` header of a browser that got these response headers.
pub fn cookie_header(response: &HeaderMap, weight: Weight) -> String {
    let mut jar = Jar::new();
    jar.keep(response.get_all(SET_COOKIE));
    let own = jar.header();
    let [before, after, more] = NEIGHBOURS;
    [before, &own, after, more][..if weight == Weight::Light { 3 } else { 4 }].join("; ")
}

pub fn request(method: &str, path: &'static str, cookies: &str, weight: Weight) -> Request<Body> {
    let mut request = Request::builder().method(method).uri(path);
    for (name, value) in &HEADERS[..if weight == Weight::Light { 1 } else { HEADERS.len() }] {
        request = request.header(*name, HeaderValue::from_static(value));
    }
    request.header(COOKIE, cookies).body(Body::empty()).expect("the request is well formed")
}

/// One of many IPv6 sites, so that no two sessions share their bookkeeping.
pub fn site(number: usize) -> Peer {
    Peer::from(IpAddr::from(((0x3fff_u128 << 112) + ((number as u128) << 80)).to_be_bytes()))
}

pub fn issuing() -> Response<()> {
    let [(name, line)] = issue();
    Response::builder().header(name, line).body(()).expect("the response is well formed")
}

#[guard_get(public, request = req)]
fn home(req: Request<Body>) -> Response<()> {
    issuing()
}

#[guard_post(login, request = req)]
fn login(req: Request<Body>) -> Response<()> {
    Sessions::of(&req).expect("the handler is guarded").set_user(new_id());
    issuing()
}

fn send(
    handler: fn(Request<Body>) -> Response<()>,
    guard: &Guard,
    peer: Peer,
    cookies: &str,
) -> String {
    let mut request = request("POST", "/", cookies, Weight::Heavy);
    request.extensions_mut().insert(guard.clone());
    request.extensions_mut().insert(peer);
    let response = handler(request);
    assert_eq!(response.status(), 200);
    cookie_header(response.headers(), Weight::Heavy)
}

/// Starts an anonymous session, and returns its `Cookie` header.
pub fn visit(guard: &Guard, peer: Peer) -> String {
    send(home, guard, peer, "")
}

/// Logs a user of its own in, from the session that `cookies` hold if any.
pub fn log_in(guard: &Guard, peer: Peer, cookies: &str) -> String {
    send(login, guard, peer, cookies)
}
