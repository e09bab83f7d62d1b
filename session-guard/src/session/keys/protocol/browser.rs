//! Browser keys: a key that the guard's own script keeps, and signs with after a move.
//! `keys/README.md` describes the exchange.

use super::jwt::{self, Jwt};
use super::link::Link;
use super::{Served, bad_signature, challenge, join_network, only_allow, plain};
use crate::base::reason::Reason;
use crate::base::secret::{Digest, Purpose, Secret};
use crate::base::time::{IN_FLIGHT, Now, Seconds};
use crate::session::check::Check;
use crate::session::keys::{self, Key, KeyRef};
use crate::session::moves::MAX_NETWORKS;
use crate::session::{Outcome, Random, Request, Rules, Session, proof};
use crate::settings::Config;
use crate::wire::client::MAX_ASIDE;
use crate::wire::cookie::{self, ENROL, FOLDER, KEY, UNSIGNED, VIA};
use crate::wire::edits::Edits;
use crate::wire::head::RequestHead;
use crate::wire::pages::Reader;
use crate::wire::pages::scripts::{self, Step};
use crate::wire::redirect;
use http::header::CONNECTION;
use http::{HeaderName, HeaderValue, StatusCode};
use std::net::IpAddr;
use std::sync::Arc;

/// How long the gate remembers that a browser cannot sign for its session.
const UNSIGNED_LIFE: Seconds = 24 * 60 * 60;

const JWT_TYPE: &str = "key+jwt";

/// The response header in which a script is told where the gate's redirect leads on to.
const NEXT: &str = "session-guard-next";

static SIGNATURE: HeaderName = HeaderName::from_static("session-guard-signature");

#[derive(Clone)]
enum Endpoint {
    Script(Box<http::Response<String>>),
    EnrolPage,
    ProvePage,
    /// The browser cannot sign.
    Skip,
    /// The script tag asks whether any of the browser's sessions needs a signature.
    Check,
    Register(Option<Jwt>),
    Sign(Option<Jwt>),
    /// The methods that it takes.
    WrongMethod(&'static str),
}

/// A request to one of the endpoints.
#[derive(Clone)]
#[allow(clippy::struct_excessive_bools, reason = "they are independent facts")]
pub(crate) struct Call {
    endpoint: Endpoint,
    /// The way back, if the gate wrote it for this browser.
    link: Option<Link>,
    /// Its query, if that is made of what the gate writes there.
    query: String,
    /// The name in the query's challenge.
    key: Option<Digest>,
    /// The names of the keys of the browser's sessions, latest first.
    keys: Vec<Digest>,
    offer: Option<Secret>,
    reader: Option<Arc<Reader>>,
    /// The worker has seen that the request which it is about to repeat has its body.
    is_whole: bool,
    is_navigation: bool,
    is_from_own_page: bool,
    is_cross_site: bool,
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
            ("check", "POST") => Endpoint::Check,
            ("key" | "sign" | "check", _) => Endpoint::WrongMethod("POST"),
            (_, "GET" | "HEAD") => Endpoint::Script(Box::new(scripts::script(name)?)),
            _ => scripts::script(name).map(|_| Endpoint::WrongMethod("GET, HEAD"))?,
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
            keys: keys_in_cookie(head, config),
            offer,
            reader: Reader::of(head),
            is_whole: parameter("whole").is_some(),
            is_navigation: head.may_be_navigation(),
            is_from_own_page: head.fetch_site() == Some(b"same-origin"),
            is_cross_site: head.is_cross_site() || parameter("cross-site").is_some(),
        })
    }

    pub(super) fn key_names(&self) -> Vec<Digest> {
        if self.is_check() { self.keys.clone() } else { Vec::from_iter(self.key_name()) }
    }

    pub(super) fn is_check(&self) -> bool {
        matches!(self.endpoint, Endpoint::Check)
    }

    fn key_name(&self) -> Option<Digest> {
        match &self.endpoint {
            Endpoint::Register(Some(_)) => self.offer.as_ref().map(Secret::digest),
            Endpoint::Sign(Some(jwt)) => name_in(&jwt.challenge),
            _ => None,
        }
    }

    pub(super) fn serve(
        &self,
        found: Option<(&Session, &Key)>,
        request: &Request,
        random: Random,
        rules: &Rules,
    ) -> Served {
        let config = &rules.config;
        match (&self.endpoint, self.key_name()) {
            (Endpoint::Script(script), _) => (Outcome::default(), *script.clone()),
            (Endpoint::WrongMethod(methods), _) => only_allow(methods),
            (Endpoint::EnrolPage | Endpoint::ProvePage | Endpoint::Skip, _) => self.page(rules),
            (Endpoint::Check, _) => check(found, request, config),
            (Endpoint::Register(None) | Endpoint::Sign(None), _) => {
                plain(StatusCode::BAD_REQUEST, "expected an ES256 JWT in Session-Guard-Signature")
            }
            // The script tag asks after any redirect, so a call without an offer is worth no event.
            (Endpoint::Register(_), None) => plain(StatusCode::FORBIDDEN, "there is no offer"),
            (Endpoint::Sign(_), None) => plain(StatusCode::BAD_REQUEST, "expected a challenge"),
            (Endpoint::Register(Some(jwt)), _) => found
                .and_then(|found| self.register(found, jwt, request, config))
                .unwrap_or_else(|| bad_signature("the registration is not valid")),
            (Endpoint::Sign(Some(jwt)), _) => found
                .and_then(|found| self.sign(found, jwt, request, random, config))
                .unwrap_or_else(|| bad_signature("the signature is not valid")),
        }
    }

    fn page(&self, rules: &Rules) -> Served {
        let (config, mut outcome) = (&rules.config, Outcome::default());
        let start = format!("{}/", config.base_path);
        let next = self.link.as_ref().map_or(start.as_str(), |link| &link.url);
        let has_body = self.link.as_ref().is_some_and(|link| link.has_body);
        let mut set_cookie = |suffix, value: &str, life| {
            for scope in cookie::own_scopes(rules.scopes.or(None).iter(), config) {
                let name = cookie::own(config, suffix);
                outcome.edits.set_cookie(&scope.at_most_lax(), name, value.as_bytes(), Some(life));
            }
        };
        if matches!(self.endpoint, Endpoint::Skip) {
            if let Some(key) = self.key.filter(|_| self.link.is_some() || self.is_from_own_page) {
                set_cookie(UNSIGNED, &format!("{key:?}"), UNSIGNED_LIFE);
            }
        } else if self.is_cross_site && self.link.is_some() {
            // A page that goes on by itself would make another site's request look like this site's.
            set_cookie(VIA, "cross-site", IN_FLIGHT);
        }
        let nobody = Reader::default();
        let page = |step, urls| {
            scripts::page(step, urls, self.reader.as_deref().unwrap_or(&nobody), &rules.style)
        };
        let answer = match self.endpoint {
            Endpoint::EnrolPage => {
                outcome.edits.add_header(NEXT, next.into());
                page(Step::Enrol, [next, next])
            }
            Endpoint::ProvePage if self.link.is_none() => redirect::see_other(&start),
            Endpoint::ProvePage => {
                let skip = format!("{}{FOLDER}skip?{}", config.base_path, self.query);
                if has_body {
                    page(Step::ProveAndGoBack, [&start, &skip])
                } else {
                    page(Step::Prove, [next, &skip])
                }
            }
            _ if !self.is_navigation => plain(StatusCode::NO_CONTENT, "").1,
            _ if has_body => {
                let reader = self.reader.as_deref().map(Reader::after_submission);
                rules.refusal(Reason::OtherNetwork, reader).render()
            }
            _ => redirect::see_other(next),
        };
        (outcome, answer)
    }

    /// `None` if the registration is not valid.
    fn register(
        &self,
        (session, offered): (&Session, &Key),
        jwt: &Jwt,
        request: &Request,
        config: &Config,
    ) -> Option<Served> {
        let is_open = offered.public.is_none() && !request.arrived.reached(offered.offer_until);
        let public = jwt.key.clone().filter(|key| is_open && jwt.is_signed_by(key))?;
        if !session.fully_accepts(request.client.address, config) {
            // Where each connection has another address, the next try needs a new one.
            let mut served = plain(StatusCode::CONFLICT, "register from the login's network");
            served.1.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
            return Some(served);
        }
        let (mut enrolled, mut edits) = (session.clone(), Edits::default());
        enrolled.keys.browser =
            Some(Key { public: Some(public), is_confirmed: true, ..offered.clone() });
        for scope in cookie::own_scopes(session.scopes.as_ref()?.iter(), config) {
            edits.expire(&scope, cookie::own(config, ENROL));
        }
        self.name_key(&mut edits, session, offered, config);
        Some(self.done(Outcome::saving(enrolled, edits)))
    }

    /// The network joins the session, and a proof that was replaced is made good by a new one.
    /// `None` if the signature is not valid.
    fn sign(
        &self,
        (session, key): (&Session, &Key),
        jwt: &Jwt,
        request: &Request,
        random: Random,
        config: &Config,
    ) -> Option<Served> {
        let (client, now) = (&request.client, request.arrived);
        let lack = Check::of(session, request, config).lack()?;
        key.public.as_ref().filter(|public| jwt.is_signed_by(public))?;
        if !lack.network && lack.proof.is_none() {
            // Another tab was quicker.
            return Some(self.done(Outcome::default()));
        }
        let is_open = |text: &str| {
            let challenge = text.split_once('.').unwrap_or_default().1;
            challenge::is_open(challenge, &key.salt, &context(client.address), now)
        };
        if !jwt.challenge.split(',').any(is_open) {
            let mut served = plain(StatusCode::CONFLICT, "sign this one too");
            let challenge = new_challenge(KeyRef::of(key), client.address, now);
            served.0.edits.add_header(keys::CHALLENGE, challenge);
            return Some(served);
        }
        let (mut mended, mut edits) = (session.clone(), Edits::default());
        mended.keys.browser = Some(Key { salt: random.salt, ..key.clone() });
        let joined = lack.network.then(|| join_network(&mut mended, request, MAX_NETWORKS, config));
        let effects = match joined.transpose() {
            Ok(effects) => effects.unwrap_or_default(),
            Err(instead) => {
                return Some((
                    *instead,
                    plain(StatusCode::FORBIDDEN, "this network may not join").1,
                ));
            }
        };
        if let Some(stale) = lack.proof {
            let position = client.proofs.iter().position(|it| it.digest() == stale.digest());
            edits.proof_number = position.map_or(0, |at| client.number_of(at));
            proof::earn(&mut mended, stale, &mut edits, random, config, now);
        }
        self.name_key(&mut edits, session, key, config);
        Some(self.done(Outcome { effects, ..Outcome::saving(mended, edits) }))
    }

    /// Tells the browser its key's name, which is no secret. `check` finds the session by it, since no
    /// token and not every cookie comes to the gate's endpoints.
    fn name_key(&self, edits: &mut Edits, session: &Session, key: &Key, config: &Config) {
        let others = self.keys.iter().filter(|it| **it != key.name && session.has_tokens(config));
        let names = [&key.name].into_iter().chain(others.take(MAX_ASIDE));
        let names: Vec<_> = names.map(|name| format!("{name:?}")).collect();
        if let Some(scopes) = &session.scopes
            && let Some(scope) = cookie::endpoint_scope(scopes.iter(), config)
        {
            let name = cookie::own(config, KEY);
            edits.set_cookie(&scope, name, names.join(".").as_bytes(), scopes.proof_life());
        }
    }

    fn done(&self, mut outcome: Outcome) -> Served {
        // WebKit drops the body of a form that is redirected to a worker. It must not arrive empty.
        if let Some(link) = self.link.as_ref().filter(|link| !link.has_body || self.is_whole) {
            outcome.edits.add_header(NEXT, link.url.clone());
        }
        (outcome, plain(StatusCode::NO_CONTENT, "").1)
    }
}

/// A challenge, if a signature would give this client anything. It changes no session, and is no use of one.
fn check(found: Option<(&Session, &Key)>, request: &Request, config: &Config) -> Served {
    let mut served = plain(StatusCode::NO_CONTENT, "");
    let key = found.and_then(|(session, _)| Check::of(session, request, config).key());
    if let Some(key) = key.filter(|_| config.enforces()) {
        let challenge = new_challenge(key, request.client.address, request.arrived);
        served.0.edits.add_header(keys::CHALLENGE, challenge);
    }
    served
}

/// Without a key with which the browser has said that it cannot sign.
fn keys_in_cookie(head: &impl RequestHead, config: &Config) -> Vec<Digest> {
    let [names, given_up] = [KEY, UNSIGNED].map(|it| cookie::own_value(head, config, it));
    let names = names.unwrap_or_default().split(|byte| *byte == b'.').take(MAX_ASIDE + 1);
    names
        .filter(|it| Some(*it) != given_up)
        .filter_map(|it| named(str::from_utf8(it).ok()?))
        .collect()
}

/// The offer in a request's cookies, and whether the browser has yet to be sent to enrol.
pub(crate) fn offer_in(head: &impl RequestHead, config: &Config) -> Option<(Secret, bool)> {
    let (state, offer) = cookie::own_value(head, config, ENROL)?.split_first()?;
    (offer.len() == 32).then(|| {
        (Secret::new(config.hashing(), Purpose::Enrolment, offer), *state == keys::WAITING)
    })
}

/// The URL of `enrol` or `prove`, which leads on to `link`. `None` if that is too long.
pub(crate) fn url_of(page: &str, link: &Link, secret: &Secret, config: &Config) -> Option<String> {
    Some(format!("{}{FOLDER}{page}?to={}", config.base_path, link.seal(secret.beginning())?))
}

/// It names the key, by which the session is found, and holds only for `address`. It needs no nonce:
/// the key's salt is secret and random, and is replaced when a signature is accepted.
pub(super) fn new_challenge(key: KeyRef, address: Option<IpAddr>, now: Now) -> String {
    format!("{:?}.{}", key.name, challenge::issue(&key.salt, &context(address), [0; 16], now))
}

pub(crate) fn name_in(challenge: &str) -> Option<Digest> {
    named(challenge.split_once('.')?.0)
}

fn named(text: &str) -> Option<Digest> {
    Some(Digest::from_bytes(u128::from_str_radix(text, 16).ok()?.to_be_bytes()))
}

fn context(address: Option<IpAddr>) -> Vec<u8> {
    format!("{address:?}").into_bytes()
}
