//! The server's side of W3C Device Bound Session Credentials.
//!
//! Its endpoints read no body. They need no cookie, because a browser sends none after a
//! cross-site login.

#[cfg(test)]
mod tests;

use super::jwt::{self, Jwt};
use super::{
    Found, Joining, Served, bad_signature, challenge, join_network, only, text, wrong_method,
};
use crate::base::event::Cause;
use crate::base::secret::{Digest, Hashing, Purpose, Secret};
use crate::base::time::{Now, Seconds};
use crate::session::inbound::{TaskContext, Update};
use crate::session::keys::REGISTER;
use crate::session::{Dated, Judged, Key, Session, push_within};
use crate::settings::Config;
use crate::wire::cookie::{self, DEVICE, Scope};
use crate::wire::edits::Edits;
use crate::wire::head::RequestHead;
use crate::wire::own::{Content, OwnResponse};
use crate::wire::refusal::own_response;
use http::{HeaderName, Response, StatusCode};
use serde_json::json;

const REFRESH: &str = "/.session-guard/refresh";

/// How long a device cookie lasts. It cannot be much shorter: Chromium signs only six times in nine minutes, and
/// refreshes two minutes early.
const COOKIE_LIFE: Seconds = 10 * 60;

/// Earlier cookies stay good for their own life, for the requests that are under way.
const MAX_COOKIES: usize = 3;

/// How many networks a session keeps on which its device key has signed.
const MAX_NETWORKS: usize = 4;

static RESPONSE: HeaderName = HeaderName::from_static("secure-session-response");
static SESSION_ID: HeaderName = HeaderName::from_static("sec-secure-session-id");

/// A request to one of the endpoints.
#[derive(Clone)]
pub(crate) enum Call {
    NotPost,
    /// The request lacks a header, or has a malformed one. The text says which.
    Malformed(&'static str),
    Register(Jwt),
    /// The browser wants a new device cookie. `is_signed` says that it has sent a JWT, even if that is malformed.
    Refresh {
        identifier: String,
        jwt: Option<Jwt>,
        is_signed: bool,
    },
}

impl Call {
    pub(crate) fn read(head: &impl RequestHead) -> Option<Self> {
        if ![REGISTER, REFRESH].contains(&head.path()) {
            return None;
        }
        let is_token = |text: &&str| {
            (1..=64).contains(&text.len())
                && text.bytes().all(|byte| byte.is_ascii_graphic() && !b"\"\\".contains(&byte))
        };
        let identifier = head.lines(&SESSION_ID).next().and_then(jwt::string).filter(is_token);
        let line = head.lines(&RESPONSE).next();
        let jwt = line.and_then(parse);
        Some(if head.method() != "POST" {
            Self::NotPost
        } else if head.path() == REGISTER {
            jwt.map_or(Self::Malformed("expected a JWT in Secure-Session-Response"), Self::Register)
        } else if let Some(identifier) = identifier {
            Self::Refresh { identifier: identifier.into(), jwt, is_signed: line.is_some() }
        } else {
            Self::Malformed("expected Sec-Secure-Session-Id")
        })
    }

    pub(super) fn key_name(&self, hashing: Hashing) -> Option<Digest> {
        match self {
            Self::Register(jwt) => {
                Some(Digest::of(hashing, Purpose::Registration, jwt.challenge.as_bytes()))
            }
            Self::Refresh { identifier, .. } => {
                Some(Digest::of(hashing, Purpose::DeviceSession, identifier.as_bytes()))
            }
            Self::NotPost | Self::Malformed(_) => None,
        }
    }

    pub(super) fn serve(&self, found: Option<Found>, context: &TaskContext) -> Served {
        match self {
            Self::NotPost => wrong_method("POST"),
            Self::Malformed(problem) => only(text(StatusCode::BAD_REQUEST, problem)),
            Self::Register(jwt) => found
                .and_then(|found| register(found, jwt, context))
                .unwrap_or_else(|| bad_signature("the registration is not valid")),
            Self::Refresh { identifier, jwt, is_signed } => match found {
                Some((session, key)) if !is_left_over(session, context.request) => {
                    let now = context.request.arrived;
                    if jwt.as_ref().is_some_and(|jwt| answers_challenge(jwt, key, now)) {
                        refresh((session, key), identifier, context)
                    } else {
                        ask_to_sign(key, identifier, *is_signed, context)
                    }
                }
                // This tells the browser to forget its key.
                _ => only(json_response(
                    &json!({ "session_identifier": identifier, "continue": false }),
                )),
            },
        }
    }
}

pub(crate) fn parse(line: &[u8]) -> Option<Jwt> {
    Jwt::parse(jwt::string(line)?, "dbsc+jwt")
}

/// Whether the browser has gone on to another session, so that this key is left over from before a restart. It
/// would use up the browser's signatures, and overwrite the device cookie of the session in use.
fn is_left_over(session: &Session, request: &Judged) -> bool {
    let is_own = |id| session.goes_by(id, request.arrived);
    !request.ids.is_empty() && !request.ids.iter().any(|judged| is_own(judged.id))
}

fn answers_challenge(jwt: &Jwt, key: &Key, now: Now) -> bool {
    challenge::is_open(&jwt.challenge, &key.salt, b"", now)
        && key.public.as_ref().is_some_and(|public| jwt.is_signed_by(public))
}

/// `was_signed` is `false` for the browser's first call, which only fetches the challenge and is worth no event.
fn ask_to_sign(key: &Key, identifier: &str, was_signed: bool, context: &TaskContext) -> Served {
    let (refused, mut response) = bad_signature("sign the challenge");
    let nonce = context.inputs.random.offer;
    let challenge = challenge::issue(&key.salt, b"", nonce, context.request.arrived);
    let line = format!("\"{challenge}\";id=\"{identifier}\"");
    response.edits.add_header("secure-session-challenge", line);
    (if was_signed { refused } else { Update::default() }, response)
}

/// `None` if the registration is not valid.
fn register((session, offered): Found, jwt: &Jwt, context: &TaskContext) -> Option<Served> {
    let TaskContext { request, inputs, config } = *context;
    let public = jwt.key.clone()?;
    let is_open = !request.arrived.reached(offered.offer_until)
        && session.fully_accepts(request.client.address, config);
    if !is_open || !jwt.is_signed_by(&public) {
        return None;
    }
    let identifier =
        Secret::from_bits(config.hashing(), Purpose::DeviceSession, inputs.random.offer);
    let key = Key { name: identifier.digest(), public: Some(public), ..offered.clone() };
    let mut session = session.clone();
    let edits = give_cookie(&mut session, key, context);
    let answer = instructions(&session, identifier.as_str(), config);
    Some((Update::saving(session), OwnResponse::new(Content::Plain(answer), edits)))
}

/// Answers a good signature with a new device cookie. That does not count as a use of the session, since a browser
/// renews the cookie by itself while the user is away.
fn refresh((session, key): Found, identifier: &str, context: &TaskContext) -> Served {
    let config = context.config;
    let mut session = session.clone();
    let answer = instructions(&session, identifier, config);
    let events = match join_network(&mut session, MAX_NETWORKS, context) {
        Joining::Joined(event) => Vec::from_iter(event),
        // `on_move` has refused the network, but the browser gets its cookie all the same. After an error it would
        // drop its key, and the session would then fail on its own networks too.
        Joining::Refused => Vec::new(),
        Joining::EndsSession if config.enforces() => {
            return (Update::ending(Cause::Move, config), answer.into());
        }
        Joining::EndsSession => Update::ending(Cause::Move, config).events,
    };
    let edits = give_cookie(&mut session, Key { is_confirmed: true, ..key.clone() }, context);
    (Update { events, ..Update::saving(session) }, OwnResponse::new(Content::Plain(answer), edits))
}

/// Makes `key` the session's device key, with a new salt, and sets a new device cookie.
fn give_cookie(session: &mut Session, key: Key, context: &TaskContext) -> Edits {
    let TaskContext { request, inputs, config } = *context;
    let cookie = Secret::from_bits(config.hashing(), Purpose::DeviceCookie, inputs.random.proof);
    let dated = Dated { digest: cookie.digest(), until: request.arrived.plus(COOKIE_LIFE) };
    session.keys.device = Some(Key { salt: inputs.random.salt, ..key });
    push_within(&mut session.keys.device_cookies, dated, MAX_COOKIES);

    let mut edits = Edits::default();
    for scope in scopes_of(session, config) {
        edits.set_cookie(&scope, cookie::own(config, DEVICE), &cookie.text, Some(COOKIE_LIFE));
    }
    edits
}

/// Where the session's device cookie lives.
fn scopes_of(session: &Session, config: &Config) -> Vec<Scope> {
    match &session.scopes {
        Some(scopes) => scopes.iter().map(Scope::for_device).collect(),
        None => vec![Scope::assumed(&config.cookie).for_device()],
    }
}

/// Tells the browser which cookies to keep alive.
fn instructions(session: &Session, identifier: &str, config: &Config) -> Response<String> {
    let credential = |scope: Scope| {
        let attributes = String::from_utf8_lossy(&scope.attributes(true)).into_owned();
        json!({ "type": "cookie", "name": cookie::own(config, DEVICE), "attributes": attributes })
    };
    json_response(&json!({
        "session_identifier": identifier,
        "refresh_url": format!("{}{REFRESH}", config.base_path),
        "scope": { "include_site": false },
        "credentials": scopes_of(session, config).into_iter().map(credential).collect::<Vec<_>>(),
        // Otherwise a link from another site arrives without the cookie.
        "allowed_refresh_initiators": ["*"],
    }))
}

fn json_response(body: &serde_json::Value) -> Response<String> {
    own_response(StatusCode::OK, "application/json", body.to_string())
}
