//! What the guard's script does in a real browser: keep a key, and sign with it.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use p256::ecdsa::signature::Signer;
use p256::ecdsa::{Signature, SigningKey};

use crate::Result;

#[derive(Clone)]
pub struct Key(SigningKey);

impl Key {
    pub fn new() -> Result<Self> {
        let bytes = bank::random_id().into_bytes();
        Ok(Self(SigningKey::from_slice(&bytes[..32]).map_err(|_| "no key could be made")?))
    }

    /// A JWT over `text`, which also brings the public key along.
    pub fn sign(&self, text: &str) -> String {
        let point = self.0.verifying_key().to_sec1_point(false);
        let (x, y) = point.as_bytes()[1..].split_at(32);
        let [x, y] = [x, y].map(|half| URL_SAFE_NO_PAD.encode(half));
        let header = format!(
            r#"{{"alg":"ES256","typ":"key+jwt","jwk":{{"kty":"EC","crv":"P-256","x":"{x}","y":"{y}"}}}}"#
        );
        let signed = [header, format!(r#"{{"jti":"{text}"}}"#)]
            .map(|part| URL_SAFE_NO_PAD.encode(part))
            .join(".");
        let signature: Signature = self.0.sign(signed.as_bytes());
        format!("{signed}.{}", URL_SAFE_NO_PAD.encode(signature.to_bytes()))
    }
}
