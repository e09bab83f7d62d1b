//! Every setting, in each of the three ways to give one.

use std::net::IpAddr;
use std::time::Duration;

use session_guard::http::{Request, Response};
use session_guard::testing::Jar;
use session_guard::{Builder, Guard, Mode, Peer, guard_get, guard_post, on_init};

#[guard_post(login, request = request)]
fn login(request: Request<()>) -> Response<String> {
    let response = Response::builder().header("set-cookie", "sid=a; Path=/");
    response.body(request.uri().to_string()).unwrap()
}

#[guard_get(request = request)]
fn account(request: Request<()>) -> Response<String> {
    Response::new(request.uri().to_string())
}

/// Checks the settings that every way below gives.
fn assert_configured(guard: &Guard) {
    let mut jar = Jar::new();
    let request = |client: &str, agent: &str, jar: &Jar| {
        let proxy = Peer::from(IpAddr::from([10, 1, 2, 3]));
        let request = Request::get("/").extension(guard.clone()).extension(proxy);
        let request = request.header("x-real-ip", client).header("user-agent", agent);
        request.header("cookie", jar.header()).body(()).unwrap()
    };
    let answer = login(request("192.0.2.1", "curl/8", &jar));
    assert!(answer.headers().contains_key("secure-session-registration"));
    jar.keep(answer.headers().get_all("set-cookie"));
    for (client, agent, status) in [
        ("192.0.2.200", "curl/8", 200),
        ("203.0.113.1", "curl/8", 403),
        ("192.0.2.1", "okhttp/4", 403),
        ("2001:db8:0:1::1", "curl/8", 200),
        ("2001:db8:0:2::1", "curl/8", 200),
        ("2001:db8:1:1::1", "curl/8", 403),
    ] {
        assert_eq!(account(request(client, agent, &jar)).status(), status, "{client} {agent}");
    }
    crate::wait(guard.end_everybody()).unwrap();
}

fn unchanged(builder: Builder) -> Builder {
    builder
}

#[on_init(
    cookie = "sid", trusted_proxies = ["10.0.0.0/8", unix], client_ip_header = "x-real-ip",
    ipv4_prefix = 24, ipv6_prefix = "/56", proof = on, mode = enforce, store = store,
    idle_timeout = "30m", max_lifetime = Duration::from_hours(12), capacity = 1_000,
    max_sessions_per_user = 3, user_agent, dual_stack = yes, asn_db = asn_db, rotate_proof = "5m",
    rotate_grace = "1m 30s", device = true, config = unchanged, gate = false
)]
fn by_attribute(asn_db: &str, store: &str) {
    assert_configured(&Guard::global().unwrap());
}

#[on_init(
    cookie = "id", mode = report, store = memory, proof = no, idle_timeout = off,
    trusted_proxies = none, gate = false
)]
fn with_the_other_keywords() {}

pub fn by_hand_and_by_attribute(asn_db: &str, store: &str) {
    let builder = Guard::builder()
        .cookie("sid")
        .trusted_proxies(["10.0.0.0/8", "unix"])
        .client_ip_header("x-real-ip")
        .ipv4_prefix(24)
        .ipv6_prefix(56)
        .proof(true)
        .mode(Mode::Enforce)
        .store("memory")
        .idle_timeout(Duration::from_mins(30))
        .max_lifetime(Duration::from_hours(12))
        .capacity(1_000)
        .max_sessions_per_user(3)
        .user_agent(true)
        .dual_stack(true)
        .asn_db(asn_db)
        .rotate_proof(Duration::from_mins(5))
        .rotate_grace(Duration::from_secs(90))
        .device(true);
    assert_configured(&builder.clone().build().unwrap());
    // Nothing connects until a request comes.
    for url in ["redis://user:password@127.0.0.1:1/0?prefix=shop", "rediss://127.0.0.1:1"] {
        builder.clone().store(url).build().unwrap();
    }
    by_attribute(asn_db, store);
    with_the_other_keywords();
}

pub fn from_the_environment() {
    assert_configured(&Guard::builder().build().unwrap());
}
