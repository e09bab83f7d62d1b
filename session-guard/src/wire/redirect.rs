//! Redirects that cannot leave the site.

use super::head::RequestHead;
use super::refusal::own_response;
use http::header::LOCATION;
use http::{HeaderValue, Response, StatusCode};

/// A 307, so the method and the body are kept.
pub(crate) fn to(url: &str) -> Response<String> {
    let mut response = own_response(StatusCode::TEMPORARY_REDIRECT, "text/plain", String::new());
    let location = HeaderValue::try_from(url).unwrap_or(HeaderValue::from_static("/"));
    response.headers_mut().insert(LOCATION, location);
    response
}

/// The URL that the client asked for. `base` is the prefix that a proxy has stripped.
pub(crate) fn same_url(head: &impl RequestHead, base: &str) -> String {
    let path = Some(head.path()).filter(|path| path.starts_with('/')).unwrap_or("/");
    let url = format!("{base}{path}{}", query_of(head));
    // A browser takes `//host` and `/\host` for another site. `/.` in front resolves to the same path.
    if matches!(url.as_bytes(), [b'/', b'/' | b'\\' | ..=b' ', ..]) {
        format!("/.{url}")
    } else {
        url
    }
}

fn query_of(head: &impl RequestHead) -> String {
    head.query().map(|query| format!("?{query}")).unwrap_or_default()
}
