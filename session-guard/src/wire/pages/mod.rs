//! The pages and the scripts that the gate serves.

use crate::base::secret::{Digest, Purpose};
use crate::wire::refusal::{escaped, own_response};
use http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, X_CONTENT_TYPE_OPTIONS};
use http::{HeaderValue, Response, StatusCode};
use once_cell::sync::Lazy;

/// Several files as one script, whose names stay out of the page's own.
macro_rules! script {
    ($($file:literal),*) => {
        concat!("(() => {\n\"use strict\";\n", $(include_str!(concat!("scripts/", $file)),)* "})();\n")
    };
}

const PAGE_SCRIPT: &str = script!("key.js", "install.js", "page.js");

const POLICY: &str =
    "default-src 'self'; img-src data:; style-src 'unsafe-inline'; base-uri 'none'";

pub(crate) fn script(name: &str) -> Option<Response<String>> {
    let (text, caching) = match name {
        // A page names its version.
        "page.js" => (PAGE_SCRIPT, "max-age=31536000, immutable"),
        "worker.js" => (script!("key.js", "worker.js"), "max-age=3600"),
        "guard.js" => (script!("key.js", "install.js", "guard.js"), "max-age=3600"),
        _ => return None,
    };
    let mut response = own_response(StatusCode::OK, "text/javascript; charset=utf-8", text.into());
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static(caching));
    response.headers_mut().insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    Some(response)
}

/// `next` is where it goes once its `step` is done, and `unscripted` where if that cannot be.
pub(crate) fn page(
    status: StatusCode,
    step: &str,
    next: &str,
    unscripted: &str,
) -> Response<String> {
    static VERSION: Lazy<Digest> =
        Lazy::new(|| Digest::of(Purpose::Product, PAGE_SCRIPT.as_bytes()));
    let page = format!(
        include_str!("page.html"),
        step = step,
        next = escaped(next),
        unscripted = escaped(unscripted),
        version = format_args!("{:?}", *VERSION),
    );
    let mut response = own_response(status, "text/html; charset=utf-8", page);
    response.headers_mut().insert(CONTENT_SECURITY_POLICY, HeaderValue::from_static(POLICY));
    response
}
