//! The keys of Ann and Eve, and what a client does with one.

use super::step::{Carrier, Who};
use super::wire::{Reply, Request};
use super::world::World;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use sha2::{Digest, Sha256};

pub(super) const OWN_SITE: &str = "https://bank.example";

/// A `DPoP` header for `request`, as `signer` would make it for `site`.
pub(super) fn dpop(
    signer: Who,
    site: &str,
    request: &Request,
    nonce: Option<&str>,
) -> (&'static str, String) {
    let hash = request.bearer().map(|token| URL_SAFE_NO_PAD.encode(Sha256::digest(token)));
    let optional = [("ath", hash.as_deref()), ("nonce", nonce)];
    let optional =
        optional.iter().filter_map(|(name, text)| Some(format!(r#","{name}":"{}""#, (*text)?)));
    let (method, path, optional) = (request.method, &request.path, optional.collect::<String>());
    let claims =
        format!(r#"{{"jti":"1","iat":1,"htm":"{method}","htu":"{site}{path}"{optional}}}"#);
    ("dpop", signed(signer, "dpop+jwt", &claims))
}

fn answer_to(signer: Who, kind: &str, challenge: &str) -> String {
    signed(signer, kind, &format!(r#"{{"jti":"{challenge}"}}"#))
}

#[cfg(feature = "device")]
fn signed(signer: Who, kind: &str, claims: &str) -> String {
    use p256::ecdsa::signature::Signer;
    use p256::ecdsa::{Signature, SigningKey};
    use std::cell::RefCell;
    use std::collections::HashMap;
    use std::sync::LazyLock;

    static KEYS: LazyLock<[SigningKey; 2]> =
        LazyLock::new(|| [1, 2].map(|byte| SigningKey::from_slice(&[byte; 32]).unwrap()));
    thread_local! {
        /// Signing is most of a history's work, and most proofs come up in many histories.
        static SIGNED: RefCell<HashMap<String, String>> = RefCell::default();
    }
    let key = &KEYS[signer as usize];
    let point = key.verifying_key().to_sec1_point(false);
    let [x, y] = [1..33, 33..65].map(|range| URL_SAFE_NO_PAD.encode(&point.as_bytes()[range]));
    let header = format!(
        r#"{{"alg":"ES256","typ":"{kind}","jwk":{{"kty":"EC","crv":"P-256","x":"{x}","y":"{y}"}}}}"#
    );
    let text = [&*header, claims].map(|part| URL_SAFE_NO_PAD.encode(part)).join(".");
    SIGNED.with_borrow_mut(|known| {
        if known.len() > 50_000 {
            known.clear();
        }
        let sign = |text: &String| {
            let signature: Signature = key.sign(text.as_bytes());
            format!("{text}.{}", URL_SAFE_NO_PAD.encode(signature.to_bytes()))
        };
        known.entry(text).or_insert_with_key(sign).clone()
    })
}

#[cfg(not(feature = "device"))]
fn signed(_: Who, _: &str, _: &str) -> String {
    unreachable!("without the feature `device` no set-up has a key")
}

/// What follows `start` in `text`, up to the first of `ends`.
fn between<'a>(text: &'a str, start: &str, ends: &[char]) -> Option<&'a str> {
    text.split_once(start)?.1.split(ends).next()
}

impl World {
    /// A POST to one of the guard's endpoints, from the client of `cause` and with its cookies.
    fn call_endpoint(
        &mut self,
        cause: &Request,
        name: &str,
        headers: Vec<(&'static str, String)>,
    ) -> Reply {
        let mut request = cause.clone();
        request.method = "POST";
        request.path = format!("/.session-guard/{name}");
        request.route = None;
        request.values.retain(|(carrier, _)| matches!(carrier, Carrier::Cookie(_)));
        request.headers.retain(|(name, _)| *name == "user-agent");
        request.headers.extend(headers);
        self.send(request)
    }

    /// Registers a browser key, if `cause` has the cookie that offers one.
    pub(super) fn enrol(&mut self, cause: &Request) -> Option<Reply> {
        cause.values.iter().find(|(carrier, _)| *carrier == Carrier::Cookie("id.enrol".into()))?;
        let signature = answer_to(cause.who, "key+jwt", "enrol");
        Some(self.call_endpoint(cause, "key", vec![("session-guard-signature", signature)]))
    }

    /// Signs with the browser key, if `reply` asks for that in a header or by a redirect.
    pub(super) fn sign(&mut self, cause: &Request, reply: &Reply) -> Option<Reply> {
        let in_header =
            reply.header("session-guard-challenge").and_then(|line| line.split(' ').next());
        let challenge =
            in_header.or_else(|| between(reply.header("location")?, "challenge=", &['&']))?;
        let signature = answer_to(cause.who, "key+jwt", challenge);
        Some(self.call_endpoint(cause, "sign", vec![("session-guard-signature", signature)]))
    }

    /// Registers a device key, if `reply` offers that. Also gives the identifier of the device's session.
    pub(super) fn register_device(
        &mut self,
        cause: &Request,
        reply: &Reply,
    ) -> Option<(Reply, Option<String>)> {
        let challenge =
            between(reply.header("secure-session-registration")?, "challenge=\"", &['"'])?;
        let signature = answer_to(cause.who, "dbsc+jwt", challenge);
        let reply =
            self.call_endpoint(cause, "register", vec![("secure-session-response", signature)]);
        let body = reply.guards_body.as_deref().unwrap_or_default();
        let identifier = between(body, "\"session_identifier\":\"", &['"']).map(Into::into);
        Some((reply, identifier))
    }

    /// Asks for a challenge, and signs it with the device key for a new device cookie.
    pub(super) fn refresh_device(&mut self, cause: &Request, identifier: &str) -> Option<Reply> {
        let named = ("sec-secure-session-id", identifier.to_owned());
        let asked = self.call_endpoint(cause, "refresh", vec![named.clone()]);
        let challenge = between(asked.header("secure-session-challenge")?, "\"", &['"'])?;
        let signature = ("secure-session-response", answer_to(cause.who, "dbsc+jwt", challenge));
        Some(self.call_endpoint(cause, "refresh", vec![named, signature]))
    }
}
