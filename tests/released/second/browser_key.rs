//! The routes that the gate serves for `browser_key`.

use axum::Router;
use session_guard::on_init;

use crate::client::{HOME, send};

#[on_init(cookie = "id", browser_key, trusted_proxies = [loopback, private])]
fn app() -> Router {
    Router::new().fallback(async || session_guard::http::StatusCode::NOT_FOUND)
}

pub fn run() {
    let app = app();
    for (method, name, status, kind) in [
        ("GET", "enrol", 200, "html"),
        ("GET", "prove", 303, ""),
        ("GET", "skip", 204, ""),
        ("POST", "key", 400, ""),
        ("POST", "sign", 400, ""),
        ("GET", "page.js", 200, "javascript"),
        ("GET", "worker.js", 200, "javascript"),
        ("GET", "guard.js", 200, "javascript"),
    ] {
        let line = format!("{method} /.session-guard/{name}");
        let answer = send(&app, HOME, &line, &[("sec-fetch-mode", "cors")]);
        assert_eq!(answer.status(), status, "{line}");
        let served = answer.headers().get("content-type").map_or("", |it| it.to_str().unwrap());
        assert!(served.contains(kind), "{line} is {served}");
    }
}
