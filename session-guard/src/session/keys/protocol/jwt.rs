//! The JWT with which a client answers a challenge.

use crate::session::PublicKey;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use p256::ecdsa::signature::Verifier;
use p256::ecdsa::{Signature, VerifyingKey};
use serde_json::Value;

/// The longest header that is read as a JWT. With an RSA key of 4,096 bits, a real one has under 1,800 bytes.
pub(super) const MAX_BYTES: usize = 2048;

/// A JWT that is well formed, but whose signature has not been checked.
#[derive(Clone)]
pub(crate) struct Jwt {
    pub(crate) challenge: String,
    /// The key that it brings along, which only a registration may use.
    pub(crate) key: Option<PublicKey>,
    is_rsa: bool,
    signed: Vec<u8>,
    signature: Vec<u8>,
}

impl Jwt {
    /// `kind` is the `typ` that the JWT must have, such as `dbsc+jwt`. So a JWT that was signed for one key's
    /// protocol is not accepted in another's.
    pub(crate) fn parse(text: &str, kind: &str) -> Option<Self> {
        Some(Self::with_claims(text, kind)?.0)
    }

    pub(super) fn with_claims(text: &str, kind: &str) -> Option<(Self, Value)> {
        let (signed, signature) = text.rsplit_once('.')?;
        let (header, claims) = signed.split_once('.')?;
        let json = |part| serde_json::from_slice::<Value>(&URL_SAFE_NO_PAD.decode(part).ok()?).ok();
        let header = json(header)?;
        let claims = json(claims)?;
        let is_rsa = cfg!(feature = "device-rs256") && header["alg"] == "RS256";
        if (header["alg"] != "ES256" && !is_rsa)
            || header["typ"] != kind
            || header.get("crit").is_some()
        {
            return None;
        }
        let signature = URL_SAFE_NO_PAD.decode(signature).ok()?;
        if !is_rsa && signature.len() != 64 {
            return None;
        }
        let jwt = Self {
            challenge: claims["jti"].as_str()?.into(),
            key: public_key(&header["jwk"]),
            is_rsa,
            signed: signed.into(),
            signature,
        };
        Some((jwt, claims))
    }

    pub(crate) fn is_signed_by(&self, key: &PublicKey) -> bool {
        const UNCOMPRESSED: u8 = 4;
        match key {
            PublicKey::Es256(point) if !self.is_rsa => {
                let key = VerifyingKey::from_sec1_bytes(&[&[UNCOMPRESSED], &point[..]].concat());
                let signature = Signature::from_slice(&self.signature);
                key.and_then(|key| key.verify(&self.signed, &signature?)).is_ok()
            }
            #[cfg(feature = "device-rs256")]
            PublicKey::Rs256 { modulus, exponent } if self.is_rsa => {
                use ring::signature::{RSA_PKCS1_2048_8192_SHA256, RsaPublicKeyComponents};
                let key = RsaPublicKeyComponents { n: modulus, e: exponent };
                key.verify(&RSA_PKCS1_2048_8192_SHA256, &self.signed, &self.signature).is_ok()
            }
            _ => false,
        }
    }
}

/// The string in a header such as `"abc";id=1`, without its parameters. The specification quotes it, and Chromium does not.
pub(crate) fn string(line: &[u8]) -> Option<&str> {
    let line = std::str::from_utf8(line).ok().filter(|line| line.len() <= MAX_BYTES)?;
    let item = line.split(';').next()?.trim_ascii();
    Some(item.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(item))
}

fn public_key(jwk: &Value) -> Option<PublicKey> {
    let number = |name: &str| URL_SAFE_NO_PAD.decode(jwk[name].as_str()?).ok();
    if jwk["kty"] == "RSA" {
        return Some(PublicKey::Rs256 { modulus: number("n")?, exponent: number("e")? });
    }
    if jwk["kty"] != "EC" || jwk["crv"] != "P-256" {
        return None;
    }
    let coordinate = |name| number(name).filter(|bytes| bytes.len() == 32);
    Some(PublicKey::Es256([coordinate("x")?, coordinate("y")?].concat().try_into().ok()?))
}
