//! The kinds of response that the bank gives.

use bank::pages;
use http::header::{ALLOW, CACHE_CONTROL, CONTENT_TYPE, LOCATION};
use http::{HeaderName, HeaderValue, StatusCode};

use crate::Response;

/// A page. It is not cached, so that Back shows no account after logout.
#[must_use]
pub fn html(page: String) -> Response {
    with(
        with(Response::new(page), CONTENT_TYPE, "text/html; charset=utf-8"),
        CACHE_CONTROL,
        "no-store",
    )
}

/// Plain text.
#[must_use]
pub fn text(text: String) -> Response {
    with(Response::new(text), CONTENT_TYPE, "text/plain; charset=utf-8")
}

/// A 303 to `path`.
#[must_use]
pub fn redirect(path: &'static str) -> Response {
    let mut response = with(Response::default(), LOCATION, path);
    *response.status_mut() = StatusCode::SEE_OTHER;
    response
}

/// An error page.
#[must_use]
pub fn problem(status: StatusCode, message: &str) -> Response {
    let mut response = html(pages::problem(message));
    *response.status_mut() = status;
    response
}

/// A 405 that lists the route's `methods`.
#[must_use]
pub fn only_allow(methods: &'static str) -> Response {
    let message = format!("This address takes only {methods}.");
    with(problem(StatusCode::METHOD_NOT_ALLOWED, &message), ALLOW, methods)
}

fn with(mut response: Response, name: HeaderName, value: &'static str) -> Response {
    response.headers_mut().insert(name, HeaderValue::from_static(value));
    response
}
