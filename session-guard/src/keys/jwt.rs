//! The JWT with which a browser answers a challenge.

use crate::session::keys::PublicKey;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use p256::ecdsa::signature::Verifier;
use p256::ecdsa::{Signature, VerifyingKey};
use serde_json::Value;

/// A real one, with its key, has under 500 bytes.
const MAX_BYTES: usize = 2048;

/// Well formed, but not yet verified.
pub(crate) struct Jwt {
    pub(crate) challenge: String,
    /// The key that it brings along, which only a registration may use.
    pub(crate) key: Option<PublicKey>,
    signed: Vec<u8>,
    signature: Signature,
}

impl Jwt {
    pub(crate) fn parse(line: &[u8]) -> Option<Self> {
        let (signed, signature) = string(line)?.rsplit_once('.')?;
        let (header, claims) = signed.split_once('.')?;
        let json = |part| serde_json::from_slice::<Value>(&URL_SAFE_NO_PAD.decode(part).ok()?).ok();
        let (header, claims) = (json(header)?, json(claims)?);
        if header["alg"] != "ES256" || header["typ"] != "dbsc+jwt" || header.get("crit").is_some() {
            return None;
        }
        Some(Self {
            challenge: claims["jti"].as_str()?.into(),
            key: point(&header["jwk"]).map(PublicKey::Es256),
            signed: signed.into(),
            signature: Signature::from_slice(&URL_SAFE_NO_PAD.decode(signature).ok()?).ok()?,
        })
    }

    pub(crate) fn is_signed_by(&self, key: &PublicKey) -> bool {
        const UNCOMPRESSED: u8 = 4;
        let PublicKey::Es256(key) = key else { return false };
        let key = VerifyingKey::from_sec1_bytes(&[&[UNCOMPRESSED], &key[..]].concat());
        key.is_ok_and(|key| key.verify(&self.signed, &self.signature).is_ok())
    }
}

/// A header's string, without its parameters. The specification quotes it, and Chromium does not.
pub(super) fn string(line: &[u8]) -> Option<&str> {
    let line = std::str::from_utf8(line).ok().filter(|line| line.len() <= MAX_BYTES)?;
    let item = line.split(';').next()?.trim_ascii();
    Some(item.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(item))
}

fn point(jwk: &Value) -> Option<[u8; 64]> {
    let coordinate =
        |name: &str| <[u8; 32]>::try_from(URL_SAFE_NO_PAD.decode(jwk[name].as_str()?).ok()?).ok();
    let is_p256 = jwk["kty"] == "EC" && jwk["crv"] == "P-256";
    is_p256.then(|| [coordinate("x")?, coordinate("y")?].concat().try_into().ok())?
}
