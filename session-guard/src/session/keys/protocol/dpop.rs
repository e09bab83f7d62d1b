//! `DPoP` proofs (RFC 9449), as far as a move needs them.
//!
//! A proof that moves a session has a nonce, which the guard has sent to that same address. So a proof that
//! was overheard is worthless anywhere else, and neither its own time nor a list of used ones matters.

#[cfg(test)]
mod tests;

use super::challenge;
use super::jwt::{Jwt, MAX_BYTES};
use crate::base::time::Now;
use crate::session::keys::{DpopKey, PublicKey};
use crate::settings::Config;
use crate::wire::head::RequestHead;
use http::HeaderName;
use std::net::IpAddr;
use std::sync::Arc;

static DPOP: HeaderName = HeaderName::from_static("dpop");

/// A request's `DPoP` header, and what it must be about. Only a login or a move parses it.
pub(crate) struct Dpop {
    text: String,
    method: String,
    path: String,
}

impl Dpop {
    pub(crate) fn read(head: &impl RequestHead, config: &Config) -> Option<Arc<Self>> {
        let mut lines = head.lines(&DPOP);
        let line = lines.next().filter(|line| line.len() <= MAX_BYTES && lines.next().is_none())?;
        let (text, method) = (str::from_utf8(line).ok()?.into(), head.method().into());
        Some(Arc::new(Self { text, method, path: format!("{}{}", config.base_path, head.path()) }))
    }

    /// The key that has signed it, and its nonce, if it is a valid proof for its request.
    fn verified(&self) -> Option<(PublicKey, Option<String>)> {
        let (jwt, claims) = Jwt::with_claims(&self.text, "dpop+jwt")?;
        let key = jwt.key.clone().filter(|key| matches!(key, PublicKey::Es256(_)))?;
        let is_about_request =
            claims["htm"] == *self.method && path_of(claims["htu"].as_str()?)? == self.path;
        (is_about_request && claims["iat"].is_number() && jwt.is_signed_by(&key))
            .then(|| (key, claims["nonce"].as_str().map(Into::into)))
    }

    /// For a login.
    pub(crate) fn key(&self) -> Option<PublicKey> {
        Some(self.verified()?.0)
    }

    /// `None` unless `key` has signed it. `Err` is the nonce that it lacks.
    pub(crate) fn proves(
        &self,
        key: &DpopKey,
        address: Option<IpAddr>,
        now: Now,
    ) -> Option<Result<(), String>> {
        let (_, nonce) = self.verified().filter(|(signer, _)| *signer == key.public)?;
        let context = format!("dpop {address:?}").into_bytes();
        let is_open = nonce.is_some_and(|it| challenge::is_open(&it, &key.salt, &context, now));
        Some(if is_open {
            Ok(())
        } else {
            Err(challenge::issue(&key.salt, &context, [0; 16], now))
        })
    }
}

/// Proxies change the scheme and the host, so only the path is compared.
fn path_of(url: &str) -> Option<&str> {
    let (_, rest) = url.split(['?', '#']).next()?.split_once("://")?;
    Some(rest.find('/').map_or("/", |start| &rest[start..]))
}
