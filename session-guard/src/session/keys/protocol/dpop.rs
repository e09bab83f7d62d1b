//! `DPoP` proofs (RFC 9449), as far as a move needs them.
//!
//! A proof that moves a session has a nonce, which the guard has sent to that same address. So a proof that
//! was overheard is worthless anywhere else, and neither its own time nor a list of used ones matters.

#[cfg(test)]
mod tests;

use super::challenge;
use super::jwt::Jwt;
use crate::base::time::Now;
use crate::session::keys::{DpopSigner, Unusable};
use crate::session::{DpopKey, PublicKey};
use crate::settings::{Config, Settings};
use crate::wire::head::RequestHead;
use crate::wire::token;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use http::{HeaderName, Uri};
use serde_json::Value;
use sha2::{Digest, Sha256};
use std::net::IpAddr;
use std::sync::{Arc, OnceLock};

static DPOP: HeaderName = HeaderName::from_static("dpop");

/// The longest `DPoP` proof that is read. One with an RSA key of 4,096 bits has about 2,000 bytes, and the URL in it
/// adds to that.
const MAX_BYTES: usize = 8192;

const JWT_TYPE: &str = "dpop+jwt";

const MALFORMED: Unusable = Unusable(if cfg!(feature = "device-rs256") {
    "it is no JWT of the type dpop+jwt with a jti, signed with ES256 or RS256"
} else {
    "it is no JWT of the type dpop+jwt with a jti, signed with ES256. RS256 needs the Cargo feature `device-rs256`"
});

/// A request's `DPoP` header, and what it must be about. Only a login or a move parses it.
pub(crate) struct Dpop {
    text: Result<String, Unusable>,
    method: String,
    path: String,
    /// The tokens that came with it, as they were written. The proof's `ath` is a hash of one.
    tokens: Vec<Vec<u8>>,
    /// Several rules ask about one proof, and its signature is checked only for the first.
    signer: OnceLock<Result<DpopSigner, Unusable>>,
}

impl Dpop {
    /// `None` if the request has no such header.
    pub(crate) fn read(head: &impl RequestHead, config: &Config) -> Option<Arc<Self>> {
        let mut lines = head.lines(&DPOP);
        let line = lines.next()?;
        let text = if lines.next().is_some() {
            Err(Unusable("the request has more than one DPoP header"))
        } else if line.len() > MAX_BYTES {
            Err(Unusable("it is longer than 8,192 bytes"))
        } else {
            str::from_utf8(line).map(Into::into).or(Err(MALFORMED))
        };
        Some(Arc::new(Self {
            text,
            method: head.method().into(),
            path: format!("{}{}", config.base_path, head.path()),
            tokens: token::texts(head, config),
            signer: OnceLock::new(),
        }))
    }

    /// The same proof, for a request in which a handler or an inner gate has found these `tokens` too.
    pub(in crate::session) fn beside(&self, tokens: &[Vec<u8>]) -> Arc<Self> {
        Arc::new(Self {
            text: self.text.clone(),
            method: self.method.clone(),
            path: self.path.clone(),
            tokens: [&self.tokens, tokens].concat(),
            signer: OnceLock::new(),
        })
    }

    fn parsed(&self) -> Result<(Jwt, Value), Unusable> {
        Jwt::with_claims(self.text.as_deref().map_err(|why| *why)?, JWT_TYPE).ok_or(MALFORMED)
    }

    /// Who has signed it, if it is a valid proof for its request.
    pub(crate) fn signer(&self) -> Result<DpopSigner, Unusable> {
        self.signer.get_or_init(|| self.verify()).clone()
    }

    fn verify(&self) -> Result<DpopSigner, Unusable> {
        let (jwt, claims) = self.parsed()?;
        let public: PublicKey =
            jwt.key.clone().ok_or(Unusable("its header has no jwk of a P-256 or RSA key"))?;
        if claims["htm"] != *self.method {
            return Err(Unusable("its htm is not the request's method"));
        }
        let (host, path) = claims["htu"]
            .as_str()
            .and_then(host_and_path)
            .ok_or(Unusable("its htu is no absolute URL"))?;
        if path != self.path {
            return Err(Unusable(
                "the path in its htu is not the request's. Behind a proxy that strips a prefix, set `base_path`",
            ));
        }
        if !claims["iat"].is_number() {
            return Err(Unusable("it has no iat"));
        }
        let is_of_token = |hash: &Value| {
            self.tokens.iter().any(|token| *hash == *URL_SAFE_NO_PAD.encode(Sha256::digest(token)))
        };
        if !claims.get("ath").is_none_or(is_of_token) {
            return Err(Unusable("its ath is not that of a token in the request"));
        }
        if !jwt.is_signed_by(&public) {
            return Err(Unusable("its signature is wrong, or its RSA key has under 2,048 bits"));
        }
        Ok(DpopSigner { public, host })
    }

    /// Whether the proof repeats a nonce that was sent to `address` for `key`. Checking that costs far less than
    /// checking the proof's signature.
    pub(in crate::session) fn has_nonce(
        &self,
        key: &DpopKey,
        address: Option<IpAddr>,
        now: Now,
    ) -> bool {
        let Ok((_, claims)) = self.parsed() else { return false };
        claims["nonce"]
            .as_str()
            .is_some_and(|nonce| challenge::is_open(nonce, &key.salt, &context(address), now))
    }

    /// `None` unless `key` has signed it for this site. `Err` is the nonce that the client must sign again with.
    ///
    /// A client may use one key for several servers. The owner of another could pass our nonce on to the
    /// client, and get a proof for `https://other.example/account`. So the host must be `login_host`, or one of
    /// `dpop_hosts`. A key that release 0.1.1 stored has no `login_host`, and any host will do.
    pub(in crate::session) fn proves(
        &self,
        key: &DpopKey,
        login_host: Option<&str>,
        address: Option<IpAddr>,
        settings: &Settings,
        now: Now,
    ) -> Option<Result<(), String>> {
        let DpopSigner { public, host } = self.signer().ok()?;
        let is_for_this_site =
            login_host.is_none_or(|own| own == host) || settings.dpop_hosts.contains(&host);
        if public != key.public || !is_for_this_site {
            return None;
        }
        Some(if self.has_nonce(key, address, now) {
            Ok(())
        } else {
            Err(challenge::issue(&key.salt, &context(address), [0; 16], now))
        })
    }
}

fn context(address: Option<IpAddr>) -> Vec<u8> {
    format!("dpop {address:?}").into_bytes()
}

/// The host in lower case and without its port. Proxies change the scheme and the port, so neither counts.
fn host_and_path(url: &str) -> Option<(String, String)> {
    let url: Uri = url.parse().ok()?;
    url.scheme()?;
    Some((url.host()?.to_ascii_lowercase(), url.path().into()))
}
