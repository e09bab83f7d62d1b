//! Browser keys: a key that the guard's own script keeps, and signs with after a move.
//! `docs/browser-key.md` describes the exchange.

use super::jwt::{self, Jwt};
use super::link::Link;
use super::{Caller, challenge, join_network};
use crate::base::secret::{Digest, Purpose, Secret};
use crate::base::time::Now;
use crate::session::keys::{self, Key, KeyRef};
use crate::session::verdict::{is_own_client, what_a_key_mends};
use crate::session::{Outcome, Session, proof};
use crate::settings::Config;
use crate::wire::cookie::{self, ENROL, FOLDER};
use crate::wire::edits::Edits;
use crate::wire::head::RequestHead;
use crate::wire::pages;
use http::HeaderName;
use std::net::IpAddr;

/// Room for a pool of this many addresses.
const MAX_NETWORKS: usize = 8;

const JWT_TYPE: &str = "key+jwt";

static SIGNATURE: HeaderName = HeaderName::from_static("session-guard-signature");

pub(crate) enum Endpoint {
    Script(Box<http::Response<String>>),
    EnrolPage,
    ProvePage,
    /// The browser cannot sign.
    Skip,
    Register(Option<Jwt>),
    Sign(Option<Jwt>),
    /// The methods that it takes.
    WrongMethod(&'static str),
}

/// A request to one of the endpoints.
pub(crate) struct Call {
    pub(crate) endpoint: Endpoint,
    /// The way back, if the gate wrote it for this browser.
    pub(crate) link: Option<Link>,
    /// Its query, if that is made of what the gate writes there.
    pub(crate) query: String,
    /// The name in the query's challenge.
    pub(crate) key: Option<Digest>,
    pub(crate) offer: Option<Secret>,
    pub(crate) is_navigation: bool,
    pub(crate) is_from_own_page: bool,
    pub(crate) is_cross_site: bool,
}

impl Call {
    pub(crate) fn read(
        head: &impl RequestHead,
        proofs: &[Secret],
        config: &Config,
    ) -> Option<Self> {
        let name = head.path().strip_prefix(FOLDER)?;
        let jwt = || Jwt::parse(jwt::string(head.lines(&SIGNATURE).next()?)?, JWT_TYPE);
        let endpoint = match (name, head.method()) {
            ("enrol", _) => Endpoint::EnrolPage,
            ("prove", _) => Endpoint::ProvePage,
            ("skip", _) => Endpoint::Skip,
            ("key", "POST") => Endpoint::Register(jwt()),
            ("sign", "POST") => Endpoint::Sign(jwt()),
            ("key" | "sign", _) => Endpoint::WrongMethod("POST"),
            (_, "GET" | "HEAD") => Endpoint::Script(Box::new(pages::script(name)?)),
            _ => pages::script(name).map(|_| Endpoint::WrongMethod("GET, HEAD"))?,
        };
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.=&".contains(&byte);
        let query = head.query().filter(|query| query.bytes().all(is_plain)).unwrap_or_default();
        let parameter =
            |name| query.split('&').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='));
        let offer = offer_in(head, config).map(|(offer, _)| offer);
        let secrets = proofs.iter().chain(&offer).map(Secret::beginning);
        Some(Self {
            endpoint,
            link: parameter("to").and_then(|text| Link::open(text, secrets)),
            query: query.into(),
            key: parameter("challenge").and_then(name_in),
            offer,
            is_navigation: head.is_page_load(),
            is_from_own_page: head.fetch_site() == Some(b"same-origin"),
            is_cross_site: head.is_cross_site(),
        })
    }
}

/// The offer in a request's cookies, and whether the browser has yet to be sent to enrol.
pub(crate) fn offer_in(head: &impl RequestHead, config: &Config) -> Option<(Secret, bool)> {
    let (state, offer) = cookie::value(head, &cookie::own(config, ENROL))?.split_first()?;
    (offer.len() == 32)
        .then(|| (Secret::new(Purpose::Enrolment, offer.into()), *state == keys::WAITING))
}

/// The URL of `enrol` or `prove`, which leads on to `link`. `None` if that is too long.
pub(crate) fn url_of(page: &str, link: &Link, secret: &Secret, config: &Config) -> Option<String> {
    Some(format!("{}{FOLDER}{page}?to={}", config.base_path, link.seal(secret.beginning())?))
}

/// It names the key, by which the session is found, and holds only for `address`.
pub(crate) fn new_challenge(
    key: KeyRef,
    address: Option<IpAddr>,
    nonce: [u8; 16],
    now: Now,
) -> String {
    format!("{:?}.{}", key.name, challenge::issue(&key.salt, &context(address), nonce, now))
}

pub(crate) fn name_in(challenge: &str) -> Option<Digest> {
    let name = u128::from_str_radix(challenge.split_once('.')?.0, 16).ok()?;
    Some(Digest::from_bytes(name.to_be_bytes()))
}

fn context(address: Option<IpAddr>) -> Vec<u8> {
    format!("{address:?}").into_bytes()
}

/// What the server makes of a JWT.
#[derive(Debug, PartialEq)]
pub(crate) enum Reply {
    Refused,
    /// It is good, but not from this address.
    TryAgain,
    /// There is nothing to change, as when another tab was quicker.
    Done,
    Accepted,
}

pub(crate) fn weigh_registration(
    session: &Session,
    jwt: &Jwt,
    caller: &Caller,
    config: &Config,
) -> Reply {
    let offered = caller
        .key_in(session)
        .filter(|key| key.public.is_none() && !caller.now.reached(key.offer_until));
    if offered.is_none() || !jwt.key.as_ref().is_some_and(|key| jwt.is_signed_by(key)) {
        Reply::Refused
    } else if is_own_client(session, caller.client.address, config) {
        Reply::Accepted
    } else {
        Reply::TryAgain
    }
}

pub(crate) fn register(
    session: &Session,
    jwt: &Jwt,
    caller: &Caller,
    config: &Config,
) -> Option<Outcome> {
    let offered = caller
        .key_in(session)
        .filter(|_| weigh_registration(session, jwt, caller, config) == Reply::Accepted)?;
    let (mut enrolled, mut edits) = (session.clone(), Edits::default());
    enrolled.keys_mut().browser =
        Some(Key { public: jwt.key.clone(), is_confirmed: true, ..offered.clone() });
    for scope in cookie::own_scopes(session.scopes.as_ref()?.iter(), config) {
        edits.expire(&scope, cookie::own(config, ENROL));
    }
    Some(Outcome::saving(enrolled, edits))
}

pub(crate) fn weigh_signature(
    session: &Session,
    jwt: &Jwt,
    caller: &Caller,
    config: &Config,
) -> Reply {
    let Caller { client, now, .. } = caller;
    let (Some(key), Some(lack)) =
        (caller.key_in(session), what_a_key_mends(session, client, config, *now))
    else {
        return Reply::Refused;
    };
    let is_open = |text: &str| {
        let challenge = text.split_once('.').unwrap_or_default().1;
        challenge::is_open(challenge, &key.salt, &context(client.address), *now)
    };
    if !key.public.as_ref().is_some_and(|public| jwt.is_signed_by(public)) {
        Reply::Refused
    } else if !lack.network && lack.proof.is_none() {
        Reply::Done
    } else if jwt.challenge.split(',').any(is_open) {
        Reply::Accepted
    } else {
        Reply::TryAgain
    }
}

/// The network joins the session, and a proof that was replaced is made good by a new one.
pub(crate) fn sign(
    session: &Session,
    jwt: &Jwt,
    caller: &Caller,
    config: &Config,
) -> Option<Outcome> {
    let Caller { client, fresh, now, .. } = caller;
    let key = caller
        .key_in(session)
        .filter(|_| weigh_signature(session, jwt, caller, config) == Reply::Accepted)?;
    let lack = what_a_key_mends(session, client, config, *now)?;
    let (mut mended, mut edits) = (session.clone(), Edits::default());
    mended.keys_mut().browser = Some(Key { salt: fresh.salt, ..key.clone() });
    if lack.network {
        join_network(&mut mended, client.address, MAX_NETWORKS);
    }
    if let Some(stale) = lack.proof {
        proof::earn(&mut mended, stale, &mut edits, *fresh, config, *now);
    }
    Some(Outcome::saving(mended, edits))
}
