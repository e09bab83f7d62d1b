//! Browser keys: a key that the guard's own script keeps, and signs with after a move.
//! `keys/README.md` describes the exchange.

mod pages;
mod signing;

use super::jwt::{self, Jwt};
use super::link::Link;
use super::{Found, Served, challenge, only, wrong_method};
use crate::base::secret::{Digest, Purpose, Secret};
use crate::base::time::Now;
use crate::session::KeyRef;
use crate::session::inbound::TaskContext;
use crate::session::keys::enrolment::WAITING;
use crate::settings::Config;
use crate::wire::client::{MAX_OTHER_TABS, Proof};
use crate::wire::cookie::{self, ENROL, FOLDER, KEY, UNSIGNED};
use crate::wire::head::RequestHead;
use crate::wire::pages::scripts;
use http::{HeaderName, Response};
use pages::PageCall;
use signing::SigningCall;
use std::net::IpAddr;

const JWT_TYPE: &str = "key+jwt";

/// The response header that tells the script where to go on to.
const NEXT: &str = "session-guard-next";

static SIGNATURE: HeaderName = HeaderName::from_static("session-guard-signature");

/// A request to one of the endpoints.
#[derive(Clone)]
pub(crate) enum Call {
    Script(Box<Response<String>>),
    Page(PageCall),
    /// The script tag asks whether any of the browser's sessions, whose keys have these names, needs a signature.
    Check(Vec<Digest>),
    /// The script registers its key. The secret is that of the login's offer, if the browser still has that cookie.
    Register(SigningCall, Option<Secret>),
    Sign(SigningCall),
    /// The request has a method that its endpoint does not take. The text lists those that it does, for `Allow`.
    WrongMethod(&'static str),
}

/// The query of a request to an endpoint.
struct Query<'a> {
    /// Empty unless it is made only of the characters that the gate writes there.
    text: &'a str,
    /// Where to go back to, if the gate has written that for this browser.
    link: Option<Link>,
}

impl<'a> Query<'a> {
    fn of(head: &'a impl RequestHead, proofs: &[Proof], offer: Option<&Secret>) -> Self {
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.=&".contains(&byte);
        let text = head.query().filter(|query| query.bytes().all(is_plain)).unwrap_or_default();
        let secrets = proofs.iter().map(|proof| &proof.secret).chain(offer).map(Secret::beginning);
        let link = parameter(text, "to").and_then(|sealed| Link::open(sealed, secrets));
        Self { text, link }
    }

    fn get(&self, name: &str) -> Option<&'a str> {
        parameter(self.text, name)
    }
}

fn parameter<'a>(query: &'a str, name: &str) -> Option<&'a str> {
    query.split('&').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))
}

impl Call {
    /// `None` if the request is for no endpoint of browser keys.
    pub(crate) fn read(head: &impl RequestHead, proofs: &[Proof], config: &Config) -> Option<Self> {
        let name = head.path().strip_prefix(FOLDER)?;
        let offer = offer_in(head, config).map(|offer| offer.secret);
        let query = Query::of(head, proofs, offer.as_ref());
        let signing = |query| {
            let line = head.lines(&SIGNATURE).next();
            let jwt = line.and_then(jwt::string).and_then(|text| Jwt::parse(text, JWT_TYPE));
            SigningCall::new(jwt, query, keys_in_cookie(head, config))
        };
        Some(match (name, head.method()) {
            ("enrol", _) => Self::Page(PageCall::enrol(head, query)),
            ("prove", _) => Self::Page(PageCall::prove(head, query)),
            ("skip", _) => Self::Page(PageCall::skip(head, query)),
            ("key", "POST") => Self::Register(signing(query), offer),
            ("sign", "POST") => Self::Sign(signing(query)),
            ("check", "POST") => Self::Check(keys_in_cookie(head, config)),
            ("key" | "sign" | "check", _) => Self::WrongMethod("POST"),
            (_, "GET" | "HEAD") => Self::Script(Box::new(scripts::script(name)?)),
            _ => scripts::script(name).map(|_| Self::WrongMethod("GET, HEAD"))?,
        })
    }

    pub(super) fn key_names(&self) -> Vec<Digest> {
        match self {
            Self::Check(names) => names.clone(),
            Self::Register(call, Some(offer)) if call.jwt.is_some() => vec![offer.digest()],
            Self::Sign(call) => call.jwt.iter().filter_map(|jwt| name_in(&jwt.challenge)).collect(),
            _ => Vec::new(),
        }
    }

    pub(super) fn is_check(&self) -> bool {
        matches!(self, Self::Check(_))
    }

    pub(super) fn serve(&self, found: Option<Found>, context: &TaskContext) -> Served {
        match self {
            Self::Script(script) => only(*script.clone()),
            Self::WrongMethod(allowed) => wrong_method(allowed),
            Self::Page(call) => only(call.serve(context)),
            Self::Check(_) => only(signing::check(found, context)),
            Self::Register(call, offer) => call.register(offer.is_some(), found, context),
            Self::Sign(call) => call.sign(found, context),
        }
    }
}

/// The names of the keys of the browser's sessions, latest first. One with which the browser has said that it
/// cannot sign is left out.
fn keys_in_cookie(head: &impl RequestHead, config: &Config) -> Vec<Digest> {
    let names = cookie::own_value(head, config, KEY).unwrap_or_default();
    let given_up = cookie::own_value(head, config, UNSIGNED);
    names
        .split(|byte| *byte == b'.')
        .take(MAX_OTHER_TABS + 1)
        .filter(|name| Some(*name) != given_up)
        .filter_map(|name| parse_name(str::from_utf8(name).ok()?))
        .collect()
}

/// A login's offer of a browser key, as it comes back in a cookie.
pub(super) struct Offer {
    pub(super) secret: Secret,
    /// The browser has yet to be sent to enrol.
    pub(super) is_waiting: bool,
}

pub(super) fn offer_in(head: &impl RequestHead, config: &Config) -> Option<Offer> {
    let (state, text) = cookie::own_value(head, config, ENROL)?.split_first()?;
    if text.len() != 32 {
        return None;
    }
    let secret = Secret::new(config.hashing(), Purpose::Enrolment, text);
    Some(Offer { secret, is_waiting: *state == WAITING })
}

/// The URL of the page `enrol` or `prove`, which leads on to `link`. `None` if that is too long.
pub(super) fn url_of(page: &str, link: &Link, secret: &Secret, config: &Config) -> Option<String> {
    Some(format!("{}{FOLDER}{page}?to={}", config.base_path, link.seal(secret.beginning())?))
}

/// A challenge names its key, by which the session is found, and holds only for `address`. It needs no nonce: the
/// key's salt is secret and random, and is replaced when a signature is accepted.
pub(super) fn new_challenge(key: KeyRef, address: Option<IpAddr>, now: Now) -> String {
    format!("{:?}.{}", key.name, challenge::issue(&key.salt, &context_of(address), [0; 16], now))
}

/// The name of the key that `challenge` is for.
pub(crate) fn name_in(challenge: &str) -> Option<Digest> {
    let (name, _) = challenge.split_once('.')?;
    parse_name(name)
}

fn parse_name(text: &str) -> Option<Digest> {
    Some(Digest::from_bytes(u128::from_str_radix(text, 16).ok()?.to_be_bytes()))
}

fn context_of(address: Option<IpAddr>) -> Vec<u8> {
    format!("{address:?}").into_bytes()
}
