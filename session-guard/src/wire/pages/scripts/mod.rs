//! The browser key's scripts, and what makes a page run one or go on by itself.

use super::{Page, PageKind, Reader, Style, escaped};
use crate::base::secret::{Digest, Hashing, Purpose};
use crate::wire::cookie::FOLDER;
use crate::wire::refusal::own_response;
use http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, X_CONTENT_TYPE_OPTIONS};
use http::{HeaderValue, Response, StatusCode};
use once_cell::sync::Lazy;

/// Several files as one script, whose names stay out of the page's own.
macro_rules! script {
    ($($file:literal),*) => {
        concat!("(() => {\n\"use strict\";\n", $(include_str!($file),)* "})();\n")
    };
}

const PAGE_SCRIPT: &str = script!("key.js", "install.js", "page.js");

/// It leaves `on_page` free to bring styles, fonts and images from anywhere.
const POLICY: &str = "script-src 'self'; object-src 'none'; base-uri 'none'";

const TAG: &str =
    script!("key.js", "install.js", "tag.js", "requests.js", "loads.js", "leaving.js");

pub(crate) fn script(name: &str) -> Option<Response<String>> {
    let (text, caching) = match name {
        // A page names its version.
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

/// `next` is where it goes once its `step` is done, and `skip` where if that cannot be.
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
    let page = Page { link: skip.into(), ..style.page(kind, reader, None) };
    let mut response = style.show(status, &page);
    let [base, next, skip] = [&style.base_path, next, skip].map(escaped);
    // The timer is for a browser that does not run the script, which stops the parser before it.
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

/// Makes a library that has fetched `url` for a link load it as a page instead, which a key can mend.
pub(crate) fn lead_to(url: &str, answer: &mut Response<String>, is_html: bool) {
    if let Ok(url) = HeaderValue::try_from(url) {
        answer.headers_mut().insert("hx-redirect", url);
    }
    if is_html {
        // Turbo obeys the first for a frame, if it is in the head. The browser obeys the second.
        let tags = format!(
            "<meta name=\"turbo-visit-control\" content=\"reload\"><meta http-equiv=\"refresh\" content=\"0; url={}\">",
            escaped(url)
        );
        let html = answer.body_mut();
        let after_doctype = html.find('>').filter(|_| html.trim_start().starts_with("<!"));
        html.insert_str(after_doctype.map_or(0, |end| end + 1), &tags);
    }
}
