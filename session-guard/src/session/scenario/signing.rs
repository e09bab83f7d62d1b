//! The words of a request that make a signature. The number picks one of the client's private keys.
//!
//! | Word | Meaning |
//! |---|---|
//! | `key:1` | The browser key signs the last challenge, or registers itself |
//! | `device:1` | The same for the device key. `device:none` asks for a challenge |
//! | `dpop:1`, `dpop:1+nonce` | A `DPoP` proof, without or with the last nonce. `dpop:bad` is not valid |
//! | `dpop:1+ath` | A `DPoP` proof that is about the token `t` |

use super::browser::Browser;
use super::request::Request;
use crate::wire::head::RequestHead;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use p256::ecdsa::signature::Signer;
use p256::ecdsa::{Signature, SigningKey};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

pub(super) fn sign(request: &mut Request, kind: &str, value: &str, browser: &Browser) {
    let last = |name: &str| browser.last.get(name).map_or("", String::as_str);
    let after = |text: &'_ str, start: &str| -> String {
        let rest = text.split_once(start).unwrap_or_default().1;
        rest.split(['"', '&']).next().unwrap().into()
    };
    let path = request.head.uri().path().to_owned();
    match kind {
        "key" => {
            let challenge = match request.head.uri().query() {
                Some(query) if query.contains("challenge=") => after(query, "challenge="),
                _ => last("session-guard-challenge").split(' ').next().unwrap().into(),
            };
            request.add(
                "session-guard-signature",
                &jwt(value, "key+jwt", &json!({ "jti": challenge })),
            );
        }
        "device" => {
            let challenge = if path.ends_with("register") {
                after(last("secure-session-registration"), "challenge=\"")
            } else {
                request.add("sec-secure-session-id", last("device"));
                after(last("secure-session-challenge"), "\"")
            };
            if value != "none" {
                request.add(
                    "secure-session-response",
                    &jwt(value, "dbsc+jwt", &json!({ "jti": challenge })),
                );
            }
        }
        _ if value == "bad" => request.add("dpop", "bad"),
        _ => {
            let url = format!("https://{}{path}", request.head.host().unwrap());
            let method = request.head.method().as_str();
            let mut claims = json!({ "jti": "1", "iat": 1, "htm": method, "htu": url });
            if value.ends_with("+nonce") {
                claims["nonce"] = last("dpop-nonce").into();
            }
            if value.ends_with("+ath") {
                claims["ath"] = URL_SAFE_NO_PAD.encode(Sha256::digest("t")).into();
            }
            request.add("dpop", &jwt(&value[..1], "dpop+jwt", &claims));
        }
    }
}

fn jwt(key: &str, kind: &str, claims: &Value) -> String {
    let key = SigningKey::from_slice(&[key.parse().unwrap(); 32]).unwrap();
    let point = key.verifying_key().to_sec1_point(false);
    let [x, y] = [1..33, 33..65].map(|half| URL_SAFE_NO_PAD.encode(&point.as_bytes()[half]));
    let jwk = json!({ "kty": "EC", "crv": "P-256", "x": x, "y": y });
    let header = json!({ "alg": "ES256", "typ": kind, "jwk": jwk });
    let signed = [&header, claims].map(|part| URL_SAFE_NO_PAD.encode(part.to_string())).join(".");
    let signature: Signature = key.sign(signed.as_bytes());
    format!("{signed}.{}", URL_SAFE_NO_PAD.encode(signature.to_bytes()))
}
