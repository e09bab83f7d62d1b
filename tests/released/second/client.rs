//! Requests to a `Router`, without a socket.

use std::net::{IpAddr, Ipv4Addr};

use axum::Router;
use axum::body::{Body, to_bytes};
use session_guard::Peer;
use session_guard::http::{Request, Response};
use tower::ServiceExt;

use crate::wait;

pub const HOME: IpAddr = IpAddr::V4(Ipv4Addr::new(192, 0, 2, 1));
pub const AWAY: IpAddr = IpAddr::V4(Ipv4Addr::new(198, 51, 100, 9));

/// `line` is a method and a target, such as `GET /account`.
pub fn request(from: IpAddr, line: &str, headers: &[(&str, &str)]) -> Request<Body> {
    let (method, target) = line.split_once(' ').unwrap();
    let start = Request::builder().method(method).uri(target).extension(Peer::from(from));
    let head = headers.iter().fold(start, |head, (name, value)| head.header(*name, *value));
    head.body(Body::empty()).unwrap()
}

pub fn send(app: &Router, from: IpAddr, line: &str, headers: &[(&str, &str)]) -> Response<String> {
    wait(async {
        let response = app.clone().oneshot(request(from, line, headers)).await.unwrap();
        let (head, body) = response.into_parts();
        let bytes = to_bytes(body, usize::MAX).await.unwrap();
        Response::from_parts(head, String::from_utf8(bytes.into()).unwrap())
    })
}
