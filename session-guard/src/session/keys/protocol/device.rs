//! The server's side of W3C Device Bound Session Credentials.
//!
//! Its endpoints read no body. They need no cookie, because a browser sends none after a
//! cross-site login.

use super::jwt::{self, Jwt};
use super::{Served, bad_signature, challenge, join_network, only_allow, plain, push_within};
use crate::base::secret::{Digest, Hashing, Purpose, Secret};
use crate::base::time::{Now, Seconds};
use crate::session::keys::{Key, REGISTER};
use crate::session::{Change, Dated, Outcome, Random, Request, Session};
use crate::settings::Config;
use crate::wire::cookie::{self, DEVICE, Scope};
use crate::wire::edits::Edits;
use crate::wire::head::RequestHead;
use crate::wire::refusal::own_response;
use http::{HeaderName, Response, StatusCode};
use serde_json::json;

const REFRESH: &str = "/.session-guard/refresh";

/// Chromium signs only six times in nine minutes, and refreshes two minutes early.
const COOKIE_LIFE: Seconds = 10 * 60;

/// Earlier cookies stay good for their own life, for the requests that are under way.
const MAX_COOKIES: usize = 3;
const MAX_NETWORKS: usize = 4;

static RESPONSE: HeaderName = HeaderName::from_static("secure-session-response");
static SESSION_ID: HeaderName = HeaderName::from_static("sec-secure-session-id");

/// A request to one of the endpoints.
#[derive(Clone)]
pub(crate) enum Call {
    NotPost,
    /// What it lacks.
    Malformed(&'static str),
    Register(Jwt),
    /// `is_signed` even if the JWT is not well formed.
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
        Some(match (head.path() == REGISTER, line.and_then(parse), identifier) {
            _ if head.method() != "POST" => Self::NotPost,
            (true, Some(jwt), _) => Self::Register(jwt),
            (true, None, _) => Self::Malformed("expected a JWT in Secure-Session-Response"),
            (false, jwt, Some(identifier)) => {
                Self::Refresh { identifier: identifier.into(), jwt, is_signed: line.is_some() }
            }
            (false, _, None) => Self::Malformed("expected Sec-Secure-Session-Id"),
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

    pub(super) fn serve(
        &self,
        found: Option<(&Session, &Key)>,
        request: &Request,
        random: Random,
        config: &Config,
    ) -> Served {
        let now = request.arrived;
        match self {
            Self::NotPost => only_allow("POST"),
            Self::Malformed(problem) => plain(StatusCode::BAD_REQUEST, problem),
            Self::Register(jwt) => found
                .and_then(|found| register(found, jwt, request, random, config))
                .unwrap_or_else(|| bad_signature("the registration is not valid")),
            Self::Refresh { identifier, jwt, is_signed } => {
                let Some((session, key)) =
                    found.filter(|(session, _)| !is_left_over(session, request))
                else {
                    // This tells the browser to forget its key.
                    let end = json!({ "session_identifier": identifier, "continue": false });
                    return (Outcome::default(), json_response(&end));
                };
                if jwt.as_ref().is_some_and(|jwt| answers_challenge(jwt, key, now)) {
                    // It does not count as use of the session: a browser refreshes with nobody at it.
                    let (mut session, key) =
                        (session.clone(), Key { is_confirmed: true, ..key.clone() });
                    // A browser that is refused here would drop its key, and could not come home.
                    let joined = join_network(&mut session, request, MAX_NETWORKS, config);
                    let (mut outcome, answer) =
                        with_new_cookie(session, (key, identifier), random, config, now);
                    match joined {
                        Ok(effects) => outcome.effects = effects,
                        Err(instead) if matches!(instead.change, Change::End(_)) => {
                            outcome = *instead;
                        }
                        Err(instead) => outcome.effects = instead.effects,
                    }
                    return (outcome, answer);
                }
                let (mut outcome, answer) = bad_signature("sign the challenge");
                // The browser's first call has none, which is worth no event.
                outcome.effects.retain(|_| *is_signed);
                let challenge = challenge::issue(&key.salt, b"", random.offer, now);
                let line = format!("\"{challenge}\";id=\"{identifier}\"");
                outcome.edits.add_header("secure-session-challenge", line);
                (outcome, answer)
            }
        }
    }
}

pub(crate) fn parse(line: &[u8]) -> Option<Jwt> {
    Jwt::parse(jwt::string(line)?, "dbsc+jwt")
}

/// Whether the browser has gone on to another session, so that this key is left over from before a
/// restart. It would use up signatures, and overwrite the device cookie.
fn is_left_over(session: &Session, request: &Request) -> bool {
    !request.ids.is_empty() && !request.ids.iter().any(|it| session.goes_by(it.id, request.arrived))
}

fn answers_challenge(jwt: &Jwt, key: &Key, now: Now) -> bool {
    challenge::is_open(&jwt.challenge, &key.salt, b"", now)
        && key.public.as_ref().is_some_and(|it| jwt.is_signed_by(it))
}

/// `None` if the registration is not valid.
fn register(
    (session, offered): (&Session, &Key),
    jwt: &Jwt,
    request: &Request,
    random: Random,
    config: &Config,
) -> Option<Served> {
    let is_open = !request.arrived.reached(offered.offer_until)
        && session.fully_accepts(request.client.address, config);
    let public = jwt.key.clone().filter(|public| is_open && jwt.is_signed_by(public))?;
    let identifier = Secret::from_bits(config.hashing(), Purpose::DeviceSession, random.offer);
    let key = Key { name: identifier.digest(), public: Some(public), ..offered.clone() };
    let named = (key, identifier.as_str());
    Some(with_new_cookie(session.clone(), named, random, config, request.arrived))
}

fn with_new_cookie(
    mut session: Session,
    (key, identifier): (Key, &str),
    random: Random,
    config: &Config,
    now: Now,
) -> Served {
    let (cookie, mut edits) = (
        Secret::from_bits(config.hashing(), Purpose::DeviceCookie, random.proof),
        Edits::default(),
    );
    for scope in scopes_of(&session, config) {
        edits.set_cookie(&scope, cookie::own(config, DEVICE), &cookie.text, Some(COOKIE_LIFE));
    }
    let keys = &mut *session.keys;
    keys.device = Some(Key { salt: random.salt, ..key });
    let dated = Dated { digest: cookie.digest(), until: now.plus(COOKIE_LIFE) };
    push_within(&mut keys.device_cookies, dated, MAX_COOKIES);
    let answer = instructions(&session, identifier, config);
    (Outcome::saving(session, edits), answer)
}

fn scopes_of(session: &Session, config: &Config) -> Vec<Scope> {
    let assumed = || vec![Scope::assumed(&config.cookie).for_device()];
    session.scopes.as_ref().map_or_else(assumed, |it| it.iter().map(Scope::for_device).collect())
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
