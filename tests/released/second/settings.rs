//! Every setting, in each of the three ways to give one.

use std::net::IpAddr;
use std::time::Duration;

use axum::Router;
use axum::extract::Request;
use axum::response::{AppendHeaders, IntoResponse};
use axum::routing::post;
use session_guard::testing::Jar;
use session_guard::{Guard, Sessions, on_init};

use crate::client::{AWAY, HOME, send};
use crate::streams;

async fn login(sessions: Sessions) -> impl IntoResponse {
    sessions.set_user("demo");
    AppendHeaders([
        ("set-cookie", "sid=a; Path=/"),
        ("set-cookie", "remember=b; Path=/"),
        ("set-cookie", "chunk.0=c; Path=/"),
        ("x-token", "d"),
    ])
}

/// Answers with what the application is shown.
async fn echo(request: Request) -> String {
    format!("{} {:?}", request.uri(), request.headers())
}

fn routes() -> Router {
    Router::new().route("/login", post(login)).merge(streams::routes()).fallback(echo)
}

/// Checks the settings that every way below gives. `store_cache` shows only with a shared store.
fn assert_configured(app: &Router) {
    let ask = |client: IpAddr, line: &str, headers: &[(&str, &str)]| {
        let hops = format!("203.0.113.7, {client}, 10.0.0.1");
        let headers = [&[("host", "shop.example.org"), ("x-forwarded-for", &hops)], headers];
        send(app, [10, 0, 0, 2].into(), line, &headers.concat())
    };
    let mut jar = Jar::new();
    let script = [("sec-fetch-mode", "cors"), ("sec-fetch-site", "same-origin")];
    jar.keep(ask(HOME, "POST /login", &script).headers().get_all("set-cookie"));
    let all = jar.header();
    assert!(all.contains("sid.proof="), "{all}");
    let cookies = ("cookie", all.as_str());

    for (line, header) in [
        ("GET /account", cookies),
        ("GET /account", ("cookie", "remember=b")),
        ("GET /account", ("cookie", "chunk.0=c")),
        ("GET /account", ("x-token", "d")),
        ("GET /account", ("authorization", "Bearer d")),
        ("GET /account?token=d", ("accept", "*/*")),
        ("POST /payee", cookies),
        ("POST /webhook", cookies),
        ("POST /logout", cookies),
    ] {
        assert_eq!(ask(AWAY, line, &[header]).status(), 403, "{line} {header:?}");
    }
    for (client, path, is_shown) in [
        (HOME, "/account", true),
        (HOME, "/about", true),
        (AWAY, "/about", false),
        (HOME, "/assets/app.js", false),
    ] {
        let answer = ask(client, &format!("GET {path}"), &[cookies]);
        assert_eq!(answer.status(), 200, "{path}");
        assert_eq!(answer.body().contains("sid=a"), is_shown, "{client} {path}");
    }
    for (key, is_shown) in [("Bearer key_1", true), ("Basic YTpi", true), ("Bearer x_1", false)] {
        let answer = ask(AWAY, "GET /account", &[("authorization", key)]);
        assert_eq!(answer.body().contains(key), is_shown, "{key}");
    }

    for (line, site, origin, status) in [
        ("POST /transfer", "same-origin", "https://shop.example.org", 200),
        ("POST /transfer", "same-site", "https://blog.example.org", 403),
        ("POST /transfer", "same-site", "https://app.example.org", 200),
        ("POST /transfer", "cross-site", "https://example.com", 403),
        ("POST /webhook", "cross-site", "https://example.com", 200),
    ] {
        let answer = ask(HOME, line, &[cookies, ("sec-fetch-site", site), ("origin", origin)]);
        assert_eq!(answer.status(), status, "{line} from {origin}");
    }
    let neighbour = [192, 0, 2, 200].into();
    for (line, status) in [("POST /transfer", 200), ("POST /payee", 403)] {
        assert_eq!(ask(neighbour, line, &[cookies]).status(), status, "{line}");
    }

    let page_load = [cookies, ("sec-fetch-mode", "navigate"), ("accept", "text/html")];
    assert!(ask(AWAY, "GET /account", &page_load).body().contains("/shop/sign-in"));
    let to_enrol = ask(HOME, "GET /account", &page_load);
    let location = to_enrol.headers()["location"].to_str().unwrap();
    assert!(location.starts_with("/shop/.session-guard/enrol?"), "{location}");

    let hops = format!("{HOME}, 10.0.0.1");
    streams::assert_closed_by_logout(app, &[cookies, ("x-forwarded-for", &hops)]);
    assert!(!ask(HOME, "GET /account", &[cookies]).body().contains("sid=a"));
}

pub fn by_hand() {
    let builder = Guard::builder()
        .cookie("sid")
        .ipv4_prefix(24)
        .linked_cookies(["remember", "chunk.*"])
        .token_headers(vec![String::from("authorization"), String::from("x-token")])
        .token_params(["token"])
        .other_tokens(["key_*", "basic"])
        .close_streams(true)
        .proxy_hops(2)
        .base_path("/shop")
        .store_cache(Duration::from_secs(5))
        .browser_key(true)
        .login_url("/shop/sign-in")
        .guard_routes("/*")
        .public_routes("/ || GET /about")
        .login_routes("POST /login")
        .logout_routes("POST /logout")
        .strict_routes("/payee")
        .cross_site_routes("POST /webhook")
        .static_routes("/assets/*")
        .same_origin(true)
        .trusted_origins(["https://app.example.org"]);
    assert_configured(&routes().layer(builder.build().unwrap().layer()));
}

#[on_init(
    cookie = "sid", ipv4_prefix = 24, linked_cookies = ["remember", "chunk.*"],
    token_headers = "authorization, x-token", token_params = "token",
    other_tokens = ["key_*", basic], close_streams, proxy_hops = 2, base_path = "/shop",
    store_cache = "5s", browser_key = true, login_url = login_url, guard_routes = "/**",
    public_routes = ["/", "GET /about"], login_routes = "POST /login",
    logout_routes = "POST /logout", strict_routes = "/payee", cross_site_routes = "POST /webhook",
    static_routes = "/assets/*", same_origin, trusted_origins = ["https://app.example.org"]
)]
fn app(login_url: &str) -> Router {
    routes()
}

pub fn by_attribute() {
    assert_configured(&app("/shop/sign-in"));
}

pub fn from_the_environment() {
    assert_configured(&routes().layer(Guard::builder().build().unwrap().layer()));
}

/// Nothing connects until a request comes.
pub fn stores() {
    for url in [
        "postgres://user:password@127.0.0.1:1/shop",
        "postgresql://user@127.0.0.1:1,127.0.0.1:2/shop?prefix=shop&sslmode=disable",
        "redis+cluster://user:password@127.0.0.1:1,127.0.0.1:2",
        "rediss+cluster://127.0.0.1:1",
        "redis+sentinel://127.0.0.1:1,127.0.0.1:2/main/0?sentinel_username=a&sentinel_password=b",
        "rediss+sentinel://127.0.0.1:1/main",
    ] {
        Guard::builder().cookie("id").store(url).build().expect(url);
    }
    assert!(Guard::builder().cookie("id").store("mysql://127.0.0.1:1").build().is_err());
}
