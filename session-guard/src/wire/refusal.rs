//! The responses that the guard makes itself.

use super::head::HeadersMut;
use super::isolation::Isolation;
use super::oauth::OAuth;
use super::pages::{PageKind, Reader, Style};
use super::percent;
use super::route::Demand;
use crate::base::error::StoreError;
use crate::base::event::Reference;
use crate::base::reason::Reason;
use http::header::{CACHE_CONTROL, CONTENT_TYPE, RETRY_AFTER};
use http::{HeaderName, HeaderValue, Response, StatusCode};
use std::borrow::Cow;
use std::fmt::{self, Write};
use std::sync::Arc;

pub(crate) type RefusalHook = Arc<dyn Fn(&Refusal) -> Response<String> + Send + Sync>;

/// A request that the guard will not let through. [`Builder::on_refusal`](crate::Builder::on_refusal)
/// can replace its response.
///
/// The manual lists [the refusals](crate::manual::rules#refusals).
#[derive(Clone)]
pub struct Refusal {
    reason: Reason,
    status: StatusCode,
    message: Cow<'static, str>,
    reader: Option<Arc<Reader>>,
    style: Arc<Style>,
    /// Reloading the page will fix this, as when the browser has a key with which to sign from its
    /// new network. The page then says so, instead of asking for a login.
    is_mended_by_reload: bool,
    /// A URL such as `/.session-guard/prove?..`, at which the browser can fix the cause without the
    /// user. If it is set, the response is a redirect to it and not an error.
    mended_at: Option<Box<str>>,
    /// The path and query to which the page's button shall lead back, as by `{next}` in `login_url`.
    next: Option<Box<str>>,
    oauth: Option<Box<OAuth>>,
    /// The request was for one of `refresh_routes`, so its client reads any `error` as an OAuth error.
    is_on_refresh_route: bool,
    reference: Option<Reference>,
    isolation: Isolation,
}

impl Refusal {
    /// It has the default look until it is given the application's [style](Self::in_style).
    pub(crate) fn new(reason: Reason, reader: Option<Arc<Reader>>) -> Self {
        let (status, _, message) = reason.answer();
        Self {
            reason,
            status,
            message: message.into(),
            reader,
            style: Arc::default(),
            is_mended_by_reload: false,
            mended_at: None,
            next: None,
            oauth: None,
            is_on_refresh_route: false,
            reference: None,
            isolation: Isolation::default(),
        }
    }

    pub(crate) fn mended_by_reload(self) -> Self {
        let message =
            "This browser has to be checked, as after a change of network. Please reload the page.";
        Self { is_mended_by_reload: true, message: message.into(), ..self }
    }

    pub(crate) fn mended_at(self, url: Option<String>) -> Self {
        Self { mended_at: url.map(Into::into), ..self }
    }

    pub(crate) fn leading_back_to(self, url: Option<String>) -> Self {
        Self { next: url.map(Into::into), ..self }
    }

    /// Answers as an OAuth client expects. It finds `invalid_grant` only in a JSON body, and some
    /// HTTP libraries send `Accept: text/html` by default. So a refused grant gets JSON even then,
    /// unless a browser is navigating to it.
    pub(crate) fn for_oauth(mut self, oauth: OAuth, is_navigation: bool) -> Self {
        if oauth.is_of_grant && !is_navigation && self.wants_html() {
            self.reader = None;
        }
        let status =
            if oauth.is_of_grant { StatusCode::BAD_REQUEST } else { StatusCode::UNAUTHORIZED };
        Self { status, oauth: Some(Box::new(oauth)), ..self }
    }

    pub(crate) fn on_route(self, route: Demand) -> Self {
        Self { is_on_refresh_route: route.is_refresh, ..self }
    }

    pub(crate) fn isolated_by(self, isolation: Isolation) -> Self {
        Self { isolation, ..self }
    }

    pub(crate) fn in_style(self, style: &Arc<Style>) -> Self {
        Self { style: style.clone(), ..self }
    }

    pub(crate) fn referring(self, reference: Option<Reference>) -> Self {
        Self { reference, ..self }
    }

    pub(crate) fn saying(self, message: Cow<'static, str>) -> Self {
        Self { message, ..self }
    }

    /// Changes the status of a refusal by advice, to 429 say. One outside 400 to 599 is ignored.
    #[must_use]
    pub fn with_status(self, status: u16) -> Self {
        let status = StatusCode::from_u16(status).ok().filter(|_| (400..600).contains(&status));
        Self { status: status.unwrap_or(self.status), ..self }
    }

    /// Why the request was refused. Do not show it to the client: it would tell a thief which check
    /// failed.
    #[must_use]
    pub fn reason(&self) -> Reason {
        self.reason
    }

    /// The code, such as `3fa9c01e`, that this refusal's line in the log has too. Show it in a
    /// response of your own.
    #[must_use]
    pub fn reference(&self) -> Option<Reference> {
        self.reference
    }

    /// The status of the default response.
    #[must_use]
    pub fn status(&self) -> StatusCode {
        self.status
    }

    /// Whether the request accepts `text/html`, as a browser's navigation does.
    #[must_use]
    pub fn wants_html(&self) -> bool {
        self.reader.as_ref().is_some_and(|reader| reader.grpc_type.is_none())
    }

    /// The default response: a page for a browser, a status for gRPC, and JSON for anyone else.
    #[must_use]
    pub fn response(&self) -> Response<String> {
        let mut response = match &self.reader {
            Some(reader) if let Some(kind) = reader.grpc_type => self.for_grpc(kind),
            Some(reader) => {
                let kind = if self.is_mended_by_reload {
                    PageKind::Reload
                } else {
                    PageKind::Refused(self.reason)
                };
                let own_message = (self.reason == Reason::Advice).then_some(&*self.message);
                let page = self.style.page(kind, reader, own_message, self.next.as_deref());
                self.style.show(self.status, &page.referring(self.reference))
            }
            None => own_response(self.status, "application/json", self.json()),
        };
        if let Some(oauth) = &self.oauth {
            oauth.add_to(response.headers_mut());
        }
        if self.status == StatusCode::SERVICE_UNAVAILABLE {
            response.headers_mut().insert(RETRY_AFTER, HeaderValue::from_static("5"));
        }
        response
    }

    /// The response that is sent: a redirect if the browser can fix the cause by itself, the
    /// `on_refusal` hook's response for a 403, and otherwise the default.
    pub(crate) fn render(&self) -> Response<String> {
        let mut response = match (&self.mended_at, &self.style.on_refusal) {
            (Some(url), _) => super::redirect::to(url),
            (None, Some(hook)) if self.status == StatusCode::FORBIDDEN => hook(self),
            (None, _) => self.response(),
        };
        forbid_caching(response.headers_mut());
        self.isolation.apply(response.headers_mut());
        response
    }

    /// A gRPC error has the HTTP status 200 and no body. Its own status is in a header, such as
    /// `grpc-status: 16` for `UNAUTHENTICATED`.
    fn for_grpc(&self, content_type: &'static str) -> Response<String> {
        let is_unauthenticated =
            self.reason.is_foreign() || self.reason.answer().1 == "session_ended";
        let code = match self.status.as_u16() {
            _ if is_unauthenticated => 16,
            400 => 3,
            401 => 16,
            403 => 7,
            429 => 8,
            503 => 14,
            _ => 13,
        };
        let text = match self.reference {
            Some(reference) => format!("{} Reference: {reference}", self.message),
            None => self.message.to_string(),
        };
        let encoded = percent::encoded(&text, |byte| matches!(byte, b' '..=b'~') && byte != b'%');
        let mut response = own_response(StatusCode::OK, content_type, String::new());
        response.headers_mut().insert("grpc-status", HeaderValue::from(code));
        if let Ok(text) = HeaderValue::try_from(encoded) {
            response.headers_mut().insert("grpc-message", text);
        }
        response
    }

    fn json(&self) -> String {
        let mut fields = Vec::new();
        // AppAuth takes any `error` from the token endpoint for a dead token, and logs its user out.
        if !(self.is_on_refresh_route && self.status == StatusCode::SERVICE_UNAVAILABLE) {
            let (_, code, sentence) = self.reason.answer();
            fields.push(("error", self.oauth.as_ref().map_or(code, |oauth| oauth.code())));
            if let Some(oauth) = &self.oauth {
                fields.push(("error_description", oauth.description()));
            } else if self.is_on_refresh_route || self.reason == Reason::BadDpopProof {
                fields.push(("error_description", sentence));
            }
        }
        fields.push(("message", &self.message));
        let reference = self.reference.map(|reference| reference.to_string());
        fields.extend(reference.as_deref().map(|reference| ("reference", reference)));
        let members = fields.iter().map(|(name, text)| format!(r#""{name}":"{}""#, escaped(text)));
        format!("{{{}}}", members.collect::<Vec<_>>().join(","))
    }
}

/// Escapes `text` for a string in JSON.
fn escaped(text: &str) -> String {
    let mut json = String::new();
    for character in text.chars() {
        if matches!(character, '"' | '\\' | ..' ') {
            let _ = write!(json, "\\u{:04x}", u32::from(character));
        } else {
            json.push(character);
        }
    }
    json
}

pub(crate) fn own_response(
    status: StatusCode,
    kind: &'static str,
    body: String,
) -> Response<String> {
    let mut response = Response::new(body);
    *response.status_mut() = status;
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(kind));
    forbid_caching(response.headers_mut());
    response
}

pub(crate) fn forbid_caching(headers: &mut impl HeadersMut) {
    // A CDN or nginx would cache a response with `CDN-Cache-Control: max-age=60` or its like in
    // spite of `Cache-Control: no-store`. So those headers are removed.
    for name in [
        "cdn-cache-control",
        "cloudflare-cdn-cache-control",
        "surrogate-control",
        "x-accel-expires",
    ] {
        headers.remove(&HeaderName::from_static(name));
    }
    headers.remove(&CACHE_CONTROL);
    headers.append(&CACHE_CONTROL, HeaderValue::from_static("no-store"));
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl fmt::Debug for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Refusal")
            .field("reason", &self.reason)
            .field("status", &self.status)
            .finish_non_exhaustive()
    }
}

impl std::error::Error for Refusal {}

impl From<StoreError> for Refusal {
    fn from(_: StoreError) -> Self {
        Self::new(Reason::StoreUnavailable, None)
    }
}
