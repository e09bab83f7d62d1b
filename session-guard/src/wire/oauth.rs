//! The OAuth form of a refusal. An OAuth client refreshes its token or logs in again only on the
//! errors that it knows, such as `invalid_token`.

use http::header::ACCESS_CONTROL_EXPOSE_HEADERS;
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
                headers.append(ACCESS_CONTROL_EXPOSE_HEADERS, HeaderValue::from_static(name));
            }
        }
    }
}
