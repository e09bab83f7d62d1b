//! Runs tests that are written for the cookie `id` against a gate that sees it only as a token.
//! A layer on each side of the gate translates.

use axum::Router;
use axum::extract::Request;
use axum::middleware::{Next, from_fn};
use axum::response::Response;
use http::{HeaderMap, HeaderValue};
use session_guard::Builder;

use crate::Cookie;

const TOKEN: &str = "x-token";

pub(super) fn gated(routes: Router, builder: Builder) -> Router {
    let gate = builder.token_headers([TOKEN]).build().unwrap().layer();
    routes.layer(from_fn(inside)).layer(gate).layer(from_fn(outside))
}

fn take(headers: &mut HeaderMap, name: &'static str) -> Vec<Vec<u8>> {
    let lines = headers.get_all(name).iter().map(|line| line.as_bytes().to_vec()).collect();
    headers.remove(name);
    lines
}

fn add(headers: &mut HeaderMap, name: &'static str, line: &[u8]) {
    headers.append(name, HeaderValue::from_bytes(line).unwrap());
}

async fn outside(mut request: Request, next: Next) -> Response {
    for line in take(request.headers_mut(), "cookie") {
        let pairs = line.split(|byte| *byte == b';').map(<[u8]>::trim_ascii);
        let (ids, others): (Vec<_>, Vec<_>) = pairs.partition(|pair| pair.starts_with(b"id="));
        for pair in ids {
            add(request.headers_mut(), TOKEN, &[b"Bearer ", &pair[3..]].concat());
        }
        if !others.is_empty() {
            add(request.headers_mut(), "cookie", &others.join(&b"; "[..]));
        }
    }
    let mut response = next.run(request).await;
    for token in take(response.headers_mut(), TOKEN) {
        add(response.headers_mut(), "set-cookie", &[b"id=", &*token, b"; Path=/"].concat());
    }
    response
}

async fn inside(mut request: Request, next: Next) -> Response {
    for token in take(request.headers_mut(), TOKEN) {
        add(
            request.headers_mut(),
            "cookie",
            &[b"id=", &token[b"Bearer ".len().min(token.len())..]].concat(),
        );
    }
    let mut response = next.run(request).await;
    for line in take(response.headers_mut(), "set-cookie") {
        match Cookie::parse(&String::from_utf8_lossy(&line), "/")
            .filter(|it| it.name == "id" && !it.is_expired() && !it.value.is_empty())
        {
            Some(cookie) => add(response.headers_mut(), TOKEN, cookie.value.as_bytes()),
            None => add(response.headers_mut(), "set-cookie", &line),
        }
    }
    response
}
