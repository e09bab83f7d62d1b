//! A simulated browser with Device Bound Session Credentials, which acts as Chromium does.

use std::cell::Cell;
use std::net::IpAddr;
use std::process::Command;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use p256::ecdsa::signature::Signer;
use p256::ecdsa::{Signature, SigningKey};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{Browser, Reply, Request, Verdict};

/// The name of the device cookie that goes with the session cookie `id`.
pub const DEVICE: &str = "id.device";
pub const REGISTER: &str = "/.session-guard/register";
pub const REFRESH: &str = "/.session-guard/refresh";

/// A P-256 key.
#[derive(Clone)]
pub struct DeviceKey(SigningKey);

impl DeviceKey {
    pub fn random() -> Self {
        // The leading 1 keeps it above zero and below the curve's order.
        let scalar: [u8; 32] = std::array::from_fn(|at| if at == 0 { 1 } else { fastrand::u8(..) });
        Self(SigningKey::from_slice(&scalar).unwrap())
    }

    /// The header of a registration's JWT, which brings the public key along.
    pub fn header(&self) -> Value {
        let point = self.0.verifying_key().to_sec1_point(false);
        let (x, y) = point.as_bytes()[1..].split_at(32);
        let [x, y] = [x, y].map(|half| URL_SAFE_NO_PAD.encode(half));
        let jwk = json!({ "kty": "EC", "crv": "P-256", "x": x, "y": y });
        json!({ "alg": "ES256", "typ": "dbsc+jwt", "jwk": jwk })
    }

    /// The JWT for a registration.
    pub fn introduce(&self, challenge: &str) -> String {
        self.sign_under(&self.header(), challenge)
    }

    /// The JWT for a refresh.
    pub fn sign(&self, challenge: &str) -> String {
        self.sign_under(&json!({ "alg": "ES256", "typ": "dbsc+jwt" }), challenge)
    }

    pub fn sign_under(&self, header: &Value, challenge: &str) -> String {
        self.jwt(header, &json!({ "jti": challenge }))
    }

    /// A `DPoP` proof for this request.
    pub fn dpop(&self, method: &str, path: &str, nonce: &str) -> String {
        self.dpop_of(&dpop_claims(method, path, nonce))
    }

    /// A `DPoP` proof with these claims.
    pub fn dpop_of(&self, claims: &Value) -> String {
        let mut header = self.header();
        header["typ"] = "dpop+jwt".into();
        self.jwt(&header, claims)
    }

    fn jwt(&self, header: &Value, claims: &Value) -> String {
        let signed = signed_part(header, claims);
        let signature: Signature = self.0.sign(signed.as_bytes());
        format!("{signed}.{}", URL_SAFE_NO_PAD.encode(signature.to_bytes()))
    }
}

/// The claims of a `DPoP` proof for this request to `api.example`.
pub fn dpop_claims(method: &str, path: &str, nonce: &str) -> Value {
    let url = format!("https://api.example{path}");
    json!({ "jti": "1", "htm": method, "htu": url, "iat": 1, "nonce": nonce })
}

/// An RSA key, which the program `openssl` makes and signs with.
pub struct RsaKey(TempDir);

impl RsaKey {
    pub fn random(bits: u32) -> Self {
        let key = Self(TempDir::new().unwrap());
        key.openssl(&format!("genrsa -out key {bits}"));
        key
    }

    /// A JWT of this type, which brings the public key along.
    pub fn jwt(&self, kind: &str, claims: &Value) -> String {
        let line = String::from_utf8(self.openssl("rsa -in key -noout -modulus")).unwrap();
        let hex = line.trim().trim_start_matches("Modulus=");
        let byte = |at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
        let modulus: Vec<u8> = (0..hex.len()).step_by(2).map(byte).collect();
        let jwk = json!({ "kty": "RSA", "n": URL_SAFE_NO_PAD.encode(modulus), "e": "AQAB" });
        let signed = signed_part(&json!({ "alg": "RS256", "typ": kind, "jwk": jwk }), claims);
        std::fs::write(self.0.path().join("signed"), &signed).unwrap();
        let signature = self.openssl("dgst -sha256 -sign key signed");
        format!("{signed}.{}", URL_SAFE_NO_PAD.encode(signature))
    }

    fn openssl(&self, arguments: &str) -> Vec<u8> {
        let mut command = Command::new("openssl");
        let output = command.args(arguments.split(' ')).current_dir(&self.0).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        output.stdout
    }
}

fn signed_part(header: &Value, claims: &Value) -> String {
    [header, claims].map(|part| URL_SAFE_NO_PAD.encode(part.to_string())).join(".")
}

impl Reply {
    /// The challenge with which a login offers registration.
    pub fn offer(&self) -> Option<String> {
        let line = self.header("secure-session-registration");
        Some(line.split_once("challenge=\"")?.1.split('"').next()?.into())
    }

    /// The challenge for a refresh.
    #[track_caller]
    pub fn challenge(&self) -> String {
        match self.header("secure-session-challenge").split('"').nth(1) {
            Some(challenge) if self.status == 403 => challenge.into(),
            _ => panic!("no challenge: {self:?}"),
        }
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_else(|_| panic!("not JSON: {self:?}"))
    }
}

impl Browser {
    /// Posts a JWT for registration.
    pub fn register(&self, jwt: &str) -> Reply {
        self.post(REGISTER).header("secure-session-response", jwt).send()
    }
}

/// A browser that has registered a key. Copies of `browser` have its cookies and not the key.
pub struct DeviceBrowser {
    pub browser: Browser,
    pub key: DeviceKey,
    pub identifier: String,
    signatures: Cell<usize>,
}

impl DeviceBrowser {
    /// Is issued this ID by a login that names the user `ann`, and registers.
    #[track_caller]
    pub fn log_in(browser: Browser, id: &str) -> Self {
        let login = browser.post("/login").naming("ann").issue(id).send();
        Self::accept(browser, &login)
    }

    /// Takes up the offer in the answer to a login.
    #[track_caller]
    pub fn accept(browser: Browser, login: &Reply) -> Self {
        let key = DeviceKey::random();
        let reply = browser.register(&key.introduce(&login.offer().expect("an offer")));
        let identifier = reply.json()["session_identifier"].as_str().unwrap().into();
        Self { browser, key, identifier, signatures: Cell::new(0) }
    }

    pub fn move_to(&mut self, address: IpAddr) {
        self.browser = self.browser.at(address);
    }

    /// How many challenges it has signed since it registered.
    pub fn signatures(&self) -> usize {
        self.signatures.get()
    }

    /// The first request of a refresh, from any browser.
    pub fn asking<'a>(&self, from: &'a Browser) -> Request<'a> {
        from.post(REFRESH).header("sec-secure-session-id", &self.identifier)
    }

    /// The second request of a refresh, from any browser.
    pub fn answering<'a>(&self, from: &'a Browser, jwt: &str) -> Request<'a> {
        self.asking(from).header("secure-session-response", jwt)
    }

    /// Gives the last answer of the exchange.
    pub fn refresh(&self) -> Reply {
        let first = self.asking(&self.browser).send();
        if first.status != 403 {
            return first;
        }
        self.signatures.set(self.signatures() + 1);
        self.answering(&self.browser, &self.key.sign(&first.challenge())).send()
    }

    /// Sends a request and follows each 307, with a refresh first whenever the cookie is missing.
    pub fn send(&self, request: impl Fn(&Browser) -> Request<'_>) -> Reply {
        for detours in 0..20 {
            if self.browser.cookies().iter().all(|cookie| cookie.name != DEVICE) {
                self.refresh();
            }
            let mut reply = request(&self.browser).start().receive();
            if reply.status != 307 {
                reply.detours = detours;
                return reply;
            }
        }
        panic!("the redirects loop");
    }

    /// Asks for a guarded page.
    #[track_caller]
    pub fn verdict(&self) -> Verdict {
        self.send(|browser| browser.get("/account")).verdict()
    }
}
