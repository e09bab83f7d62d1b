//! Redirects that cannot leave the site.

use super::head::RequestHead;
use super::refusal::own_response;
use http::header::LOCATION;
use http::{HeaderValue, Response, StatusCode};

/// A redirect to `url` with status 307, which makes the browser repeat the method and the body.
pub(crate) fn to(url: &str) -> Response<String> {
    let mut response = own_response(StatusCode::TEMPORARY_REDIRECT, "text/plain", String::new());
    let location = HeaderValue::try_from(url).unwrap_or(HeaderValue::from_static("/"));
    response.headers_mut().insert(LOCATION, location);
    response
}

pub(crate) fn see_other(url: &str) -> Response<String> {
    let mut response = to(url);
    *response.status_mut() = StatusCode::SEE_OTHER;
    response
}

/// Whether a browser takes `url` for a path on the site that it is on. `/account` is one, but
/// `//evil.example` and `/\evil.example` lead to another site.
pub(crate) fn is_local(url: &str) -> bool {
    matches!(url.as_bytes(), [b'/'] | [b'/', ..=b'.' | b'0'..=b'[' | b']'.., ..])
        && url.bytes().all(|byte| byte.is_ascii_graphic())
}

/// The path to which a `Location` header leads, or `None` if it leaves the site `host`. A relative
/// location is resolved against `directory`, which ends in a slash: `home` and `/app/` give
/// `/app/home`.
pub(crate) fn local_target(location: &str, host: &str, directory: &str) -> Option<String> {
    let absolute =
        ["https://", "http://", "//"].iter().find_map(|start| location.strip_prefix(start));
    let first = location.split(['/', '?', '#']).next()?;
    let url = match absolute {
        Some(rest) => {
            let (named, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
            if !named.eq_ignore_ascii_case(host) {
                return None;
            }
            if path.is_empty() { "/".into() } else { path.into() }
        }
        None if location.starts_with('/') => location.into(),
        None if first.is_empty() || first.contains([':', '\\']) => return None,
        None => format!("{directory}{location}"),
    };
    is_local(&url).then_some(url)
}

/// The path and query that the client asked for. `base` is the prefix that a proxy has stripped, so
/// `/cart?a=1` with the base `/shop` gives `/shop/cart?a=1`.
pub(crate) fn same_url(head: &impl RequestHead, base: &str) -> String {
    let path = if head.path().starts_with('/') { head.path() } else { "/" };
    let url = format!("{base}{path}{}", query_of(head));
    // A browser takes `//host` and `/\host` for another site. `/.//host` is the same path on this
    // site, so such a URL gets `/.` in front.
    if matches!(url.as_bytes(), [b'/', b'/' | b'\\' | ..=b' ', ..]) {
        format!("/.{url}")
    } else {
        url
    }
}

/// The URL to which a login may lead back. `None` unless the request is a GET, and no application can take its URL for
/// that of another site.
pub(crate) fn after_login(head: &impl RequestHead, base: &str) -> Option<String> {
    /// With percent-encoding, a longer one could pass the 8 KB that servers allow for a request's line.
    const LONGEST: usize = 2000;

    let url = format!("{base}{}{}", head.path(), query_of(head));
    // An application that tidies `/a/..//evil.example` up would send its user to that site.
    let is_plain =
        is_local(head.path()) && !head.path().contains("//") && !head.path().contains('\\');
    (head.method() == "GET" && is_plain && url.len() <= LONGEST).then_some(url)
}

fn query_of(head: &impl RequestHead) -> String {
    head.query().map(|query| format!("?{query}")).unwrap_or_default()
}
