//! The JavaScript for `browser_key`, and the HTML tags that make a page run it or redirect by
//! itself.

use super::{Page, PageKind, Reader, Style, escaped};
use crate::base::secret::{Digest, Hashing, Purpose};
use crate::wire::cookie::FOLDER;
use crate::wire::refusal::own_response;
use http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, X_CONTENT_TYPE_OPTIONS};
use http::{HeaderValue, Response, StatusCode};
use once_cell::sync::Lazy;

/// Joins files into one script. It is wrapped in a function, so that a name such as `check` does
/// not collide with one of the application's.
macro_rules! script {
    ($($file:literal),*) => {
        concat!("(() => {\n\"use strict\";\n", $(include_str!($file),)* "})();\n")
    };
}

const PAGE_SCRIPT: &str = script!("key.js", "install.js", "page.js");

/// The `Content-Security-Policy` of a page that runs `page.js`. It limits scripts, but not the
/// styles, fonts and images that an `on_page` hook may load from anywhere.
const POLICY: &str = "script-src 'self'; object-src 'none'; base-uri 'none'";

const TAG: &str =
    script!("key.js", "install.js", "tag.js", "requests.js", "loads.js", "leaving.js");

pub(crate) fn script(name: &str) -> Option<Response<String>> {
    let (text, caching) = match name {
        // Pages load this as `page.js?<its hash>`, so a new version has a new URL, and it may be
        // cached for good.
        "page.js" => (PAGE_SCRIPT, "max-age=31536000, immutable"),
        "worker.js" => (script!("key.js", "worker.js"), "max-age=3600"),
        "guard.js" => (TAG, "max-age=3600"),
        _ => return None,
    };
    let mut response = own_response(StatusCode::OK, "text/javascript; charset=utf-8", text.into());
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static(caching));
    response.headers_mut().insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    Some(response)
}

/// What the script does in a page.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Step {
    Enrol,
    Prove,
    ProveAndGoBack,
}

/// A page whose script does `step`, such as signing with the key, and then goes to the URL `next`.
/// A browser that cannot do the step goes to `skip`.
pub(crate) fn page(
    step: Step,
    [next, skip]: [&str; 2],
    reader: &Reader,
    style: &Style,
) -> Response<String> {
    static VERSION: Lazy<Digest> =
        Lazy::new(|| Digest::of(Hashing::Sha256, Purpose::Product, PAGE_SCRIPT.as_bytes()));
    let (name, kind, status) = match step {
        Step::Enrol => ("enrol", PageKind::Waiting, StatusCode::OK),
        Step::Prove => ("prove", PageKind::Waiting, StatusCode::FORBIDDEN),
        Step::ProveAndGoBack => ("back", PageKind::FormNotSent, StatusCode::FORBIDDEN),
    };
    let page = Page { link: skip.into(), ..style.page(kind, reader, None, None) };
    let mut response = style.show(status, &page);
    let [base, next, skip] = [&style.base_path, next, skip].map(escaped);
    // A browser that blocks the script follows the last `refresh` to `skip` after one second. One
    // that runs it never sees that tag, because the script stops the parser.
    let tags = format!(
        "<script src=\"{base}{FOLDER}page.js?{:?}\" data-step=\"{name}\" data-next=\"{next}\" data-skip=\"{skip}\"></script>\n\
         <noscript><meta http-equiv=\"refresh\" content=\"0; url={skip}\"></noscript>\n\
         <meta http-equiv=\"refresh\" content=\"1; url={skip}\">\n",
        *VERSION
    );
    response.body_mut().push_str(&tags);
    response.headers_mut().insert(CONTENT_SECURITY_POLICY, HeaderValue::from_static(POLICY));
    response
}

/// htmx and Turbo load a link with a script's request, which cannot go through the page that signs
/// with the browser key. This edits `answer` so that they load `url` again as a whole page, which
/// can.
pub(crate) fn lead_to(url: &str, answer: &mut Response<String>, is_html: bool) {
    if let Ok(url) = HeaderValue::try_from(url) {
        answer.headers_mut().insert("hx-redirect", url);
    }
    if is_html {
        // Turbo reloads the whole page if a frame's response has `turbo-visit-control` in its head.
        // The `refresh` does so wherever the HTML is shown as it is.
        let tags = format!(
            "<meta name=\"turbo-visit-control\" content=\"reload\"><meta http-equiv=\"refresh\" content=\"0; url={}\">",
            escaped(url)
        );
        let html = answer.body_mut();
        let after_doctype = html.find('>').filter(|_| html.trim_start().starts_with("<!"));
        html.insert_str(after_doctype.map_or(0, |end| end + 1), &tags);
    }
}
