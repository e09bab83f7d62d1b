//! The OAuth form of a refusal. An OAuth client refreshes its token or logs in again only on the
//! errors that it knows, such as `invalid_token`.

use super::head::Headers;
use super::origin;
use http::header::{
    ACCESS_CONTROL_ALLOW_CREDENTIALS, ACCESS_CONTROL_ALLOW_ORIGIN, ACCESS_CONTROL_EXPOSE_HEADERS,
    SET_COOKIE, VARY, WWW_AUTHENTICATE,
};
use http::{HeaderMap, HeaderValue};

#[derive(Clone)]
pub(crate) struct OAuth {
    /// The refused value is a grant, such as a refresh token that was posted to the token endpoint.
    /// That gets 400 (RFC 6749, 5.2), and an access token gets 401 (RFC 6750, 3.1).
    pub(crate) is_of_grant: bool,
    /// The value for the `DPoP-Nonce` header. The client must sign a new proof that contains it,
    /// and send the request again (RFC 9449, 8 and 9).
    pub(crate) nonce: Option<String>,
}

impl OAuth {
    pub(super) fn code(&self) -> &'static str {
        match (&self.nonce, self.is_of_grant) {
            (Some(_), _) => "use_dpop_nonce",
            (None, true) => "invalid_grant",
            (None, false) => "invalid_token",
        }
    }

    /// The `error_description`, which is for the client's developer. RFC 6749 allows only ASCII there.
    pub(super) fn description(&self) -> &'static str {
        match (&self.nonce, self.is_of_grant) {
            (Some(_), _) => "Send the request again, with the nonce from DPoP-Nonce in the proof.",
            (None, true) => "The refresh token is not valid for this client. Log in again.",
            (None, false) => "The token is not valid for this client. Refresh it, or log in again.",
        }
    }

    pub(super) fn add_to(&self, headers: &mut HeaderMap) {
        let scheme = if self.nonce.is_some() { "DPoP" } else { "Bearer" };
        let challenge = (!self.is_of_grant).then(|| format!("{scheme} error=\"{}\"", self.code()));
        let lines = [("www-authenticate", challenge), ("dpop-nonce", self.nonce.clone())];
        for (name, line) in lines {
            if let Some(line) = line.and_then(|line| HeaderValue::try_from(line).ok()) {
                headers.insert(name, line);
                origin::expose(headers, name);
            }
        }
    }
}

pub(crate) fn says_invalid_token(headers: &impl Headers) -> bool {
    headers
        .lines(&WWW_AUTHENTICATE)
        .any(|line| memchr::memmem::find(line, b"invalid_token").is_some())
}

/// `ours` are the headers of an `invalid_token` that replaces the application's answer. This adds what the client
/// still needs of `theirs`: cookies, the CORS headers, and the parameters of a challenge such as `Bearer realm="api"`.
pub(crate) fn carry_over(theirs: &impl Headers, ours: &mut HeaderMap) {
    let for_cors = [
        ACCESS_CONTROL_ALLOW_ORIGIN,
        ACCESS_CONTROL_ALLOW_CREDENTIALS,
        ACCESS_CONTROL_EXPOSE_HEADERS,
        VARY,
    ];
    for name in for_cors.into_iter().chain([SET_COOKIE]) {
        for line in theirs.lines(&name).filter_map(|line| HeaderValue::from_bytes(line).ok()) {
            ours.append(&name, line);
        }
    }
    let mut parameters =
        theirs.lines(&WWW_AUTHENTICATE).filter_map(|line| line.strip_prefix(b"Bearer "));
    // An error of the application's would contradict ours.
    if let Some(parameters) = parameters.find(|text| memchr::memmem::find(text, b"error").is_none())
        && let Some(challenge) = ours.get_mut(WWW_AUTHENTICATE)
        && let Ok(joined) =
            HeaderValue::from_bytes(&[challenge.as_bytes(), b", ", parameters].concat())
    {
        *challenge = joined;
    }
}
