//! The parsers, for the targets in `tests/fuzz`. Each function panics if a property is broken.

use crate::base::address::Peer;
use crate::base::secret::{Digest, Hashing, Purpose};
use crate::base::time::Now;
use crate::session::keys::protocol::{Dpop, challenge, device};
use crate::session::keys::protocol::{browser, link::Link};
use crate::settings::{Config, Settings};
use crate::store::record;
use crate::wire::agent::Agent;
use crate::wire::cookie::{self, Directory};
use crate::wire::forwarding::{self, Syntax};
use crate::wire::head::Headers;
use crate::wire::ids::{JudgedIds, PresentedIds};
use crate::wire::route::Demand;
use crate::wire::{origin, token};
use http::header::{AUTHORIZATION, COOKIE, ORIGIN};
use http::{HeaderMap, HeaderValue};
use std::net::IpAddr;

fn lines(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    bytes.split(|byte| *byte == b'\n')
}

/// `read` holds the values that a library finds for the cookie `id`. Returns the lines as the
/// application gets them when no value passes.
pub fn cookie(bytes: &[u8], read: &[String]) -> Vec<Vec<u8>> {
    let Some(judged) = cookie::ids_in(lines(bytes)) else {
        return Vec::new();
    };
    assert!(read.iter().all(|value| judged.contains(&Digest::of(
        Hashing::SipHash,
        Purpose::Id,
        value.as_bytes()
    ))));
    let mut headers: HeaderMap = lines(bytes)
        .filter_map(|line| Some((COOKIE, HeaderValue::from_bytes(line).ok()?)))
        .collect();
    cookie::withhold(&mut headers, &config(), |_, _| false);
    headers.lines(&COOKIE).map(<[u8]>::to_vec).collect()
}

fn config() -> Config {
    let mut settings = Settings::default();
    for setting in [
        "cookie id",
        "linked_cookies id.*",
        "token_headers authorization",
        "token_params token",
        "other_tokens key_*,basic",
        "static_routes /a/*",
        "same_origin on",
    ] {
        let (name, value) = setting.split_once(' ').expect("it has a value");
        settings.set(name, value).expect("it is valid");
    }
    Config::new(settings).expect("they fit together")
}

/// The first line is the request's target, and the rest are headers. No token is left after withholding.
pub fn token(bytes: &[u8]) {
    let (mut lines, config, mut request) = (lines(bytes), config(), http::Request::new(()));
    *request.uri_mut() = lines.next().and_then(|line| line.try_into().ok()).unwrap_or_default();
    for line in lines.filter_map(|line| HeaderValue::from_bytes(line).ok()) {
        request.headers_mut().append(AUTHORIZATION, line.clone());
        request.headers_mut().append(ORIGIN, line);
    }
    origin::is_forged(&request, true, &config);
    let path = request.uri().path();
    assert!(
        !Demand::of_route("GET", path, &config).is_static
            || (path.starts_with("/a/") && !path.contains("/../"))
    );
    if token::read(&request, &config, Hashing::SipHash, &mut PresentedIds::default()) {
        let mut left = PresentedIds::default();
        token::withhold(&mut request, &config, Hashing::SipHash, &JudgedIds::default());
        assert!(token::read(&request, &config, Hashing::SipHash, &mut left) && left.is_empty());
    }
}

/// The first line is the request's path.
pub fn set_cookie(bytes: &[u8]) {
    let (mut lines, now) = (lines(bytes), Now { passed: 1_800_000_000, stamp: 1_800_000_001 });
    let directory = Directory::of(&String::from_utf8_lossy(lines.next().unwrap_or_default()));
    let path = directory.to_path("");
    let read = |line: &[u8]| cookie::parse(line, "id", &path, Hashing::SipHash, now);
    for scope in lines.filter_map(read).map(|set| set.scope) {
        assert!(read(&scope.line(b"id", b"", Some(0), &path)).is_some_and(|set| set.id.is_none()));
        let again = read(&scope.line(b"id", b"v", scope.persistent.then_some(60), &path));
        assert_eq!(again.map(|set| set.scope), Some(scope));
    }
}

/// Whatever the bytes are, an entry that a proxy appends decides.
pub fn forwarding(bytes: &[u8]) {
    let mut settings = Settings::default();
    settings.set("trusted_proxies", "10.0.0.0/8, fd00::/8, unix").expect("they are valid");
    let client = |bytes: &[u8], syntax| {
        forwarding::client(
            Peer::unix(),
            &lines(bytes).collect::<Vec<_>>(),
            syntax,
            &settings.trusted_proxies,
        )
    };
    for (syntax, entry) in [
        (Syntax::List, ",192.0.2.1"),
        (Syntax::Forwarded, ",for=\"192.0.2.1:1\""),
        (Syntax::CloudFront, ",192.0.2.1:1"),
    ] {
        assert!(client(bytes, syntax).is_none_or(|address| address == address.to_canonical()));
        assert_eq!(
            client(&[bytes, entry.as_bytes()].concat(), syntax),
            Some(IpAddr::from([192, 0, 2, 1]))
        );
    }
    assert_ne!(Agent::parse(bytes), Agent::default());
}

pub fn settings(text: &str) {
    for name in Settings::NAMES.iter().chain([&text]) {
        let (mut plain, mut padded) = (Settings::default(), Settings::default());
        let outcomes = [plain.set(name, text), padded.set(name, &format!(" {text},\r"))];
        assert!(outcomes[0].is_ok() == outcomes[1].is_ok() && plain == padded);
        assert!(outcomes[0].is_ok() || plain == Settings::default());
    }
}

/// No fuzzer finds a signature or an HMAC, so nothing may verify.
pub fn device_proof(bytes: &[u8]) {
    assert!(
        device::parse(bytes)
            .is_none_or(|proof| proof.key.as_ref().is_none_or(|key| !proof.is_signed_by(key)))
    );
    assert!(!challenge::is_open(
        &String::from_utf8_lossy(bytes),
        &[7; 16],
        b"",
        Now { passed: 0, stamp: 0 }
    ));
    let text = String::from_utf8_lossy(bytes);
    assert!(Link::open(&text, [&b"secret"[..]].into_iter()).is_none());
    browser::name_in(&text);
}

/// The first line is the request's path, and the rest is its proof. No fuzzer finds a signature.
pub fn dpop(bytes: &[u8]) {
    let (mut lines, mut request) = (bytes.splitn(2, |byte| *byte == b'\n'), http::Request::new(()));
    *request.uri_mut() = lines.next().and_then(|line| line.try_into().ok()).unwrap_or_default();
    if let Some(line) = lines.next().and_then(|line| HeaderValue::from_bytes(line).ok()) {
        request.headers_mut().insert("dpop", line);
    }
    assert!(Dpop::read(&request, &config()).is_none_or(|proof| proof.signer().is_err()));
}

/// Whatever can be read is written so that it reads the same again.
pub fn record(bytes: &[u8]) {
    if let Some(decoded) = record::decode(bytes) {
        assert_eq!(record::decode(&record::encode(&decoded)), Some(decoded));
    }
}
