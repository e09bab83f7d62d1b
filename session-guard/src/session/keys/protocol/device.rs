//! The server's side of W3C Device Bound Session Credentials.
//!
//! Its endpoints read no body. They need no cookie, because a browser sends none after a
//! cross-site login.

use super::jwt::{self, Jwt};
use super::{Caller, challenge, join_network, push_within};
use crate::base::reason::Reason;
use crate::base::secret::{Digest, Purpose, Secret};
use crate::base::time::{Now, Seconds};
use crate::session::keys::{Key, REGISTER};
use crate::session::verdict::{MendedBy, is_own_client};
use crate::session::{Dated, Foreign, Keep, Outcome, Session};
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

/// Parallel requests for one URL look like a loop, so this is more than the six connections that a
/// browser opens. It is less than the ten redirects at which many other clients give up.
const MAX_REDIRECTS: u8 = 8;

static RESPONSE: HeaderName = HeaderName::from_static("secure-session-response");
static SESSION_ID: HeaderName = HeaderName::from_static("sec-secure-session-id");
static SKIPPED: HeaderName = HeaderName::from_static("secure-session-skipped");

/// A request to one of the endpoints.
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
}

/// What the browser will name the key by, once it has registered.
pub(crate) fn identifier(caller: &Caller) -> Secret {
    Secret::from_bits(Purpose::DeviceSession, caller.fresh.offer)
}

pub(crate) fn parse(line: &[u8]) -> Option<Jwt> {
    Jwt::parse(jwt::string(line)?, "dbsc+jwt")
}

/// Whether the browser has gone on to another session, so that this key is left over from before a
/// restart. It would use up signatures, and overwrite the device cookie.
pub(crate) fn is_left_over(session: &Session, ids: &[Digest], now: Now) -> bool {
    !ids.is_empty() && !ids.iter().any(|id| session.goes_by(*id, now))
}

/// `None` if the registration is not valid.
pub(crate) fn register(
    session: &Session,
    jwt: &Jwt,
    caller: &Caller,
    config: &Config,
) -> Option<Outcome> {
    let offered = caller.key_in(session).filter(|key| !caller.now.reached(key.offer_until))?;
    let is_own = is_own_client(session, caller.client.address, config);
    let public = jwt.key.clone().filter(|public| is_own && jwt.is_signed_by(public))?;
    let name = identifier(caller).digest();
    let key = Key { name, public: Some(public), ..offered.clone() };
    Some(with_new_cookie(session.clone(), key, caller, config))
}

/// `None` unless `jwt` answers an open challenge. It does not count as use of the session: a
/// browser refreshes with nobody at it.
pub(crate) fn refresh(
    session: &Session,
    jwt: &Jwt,
    caller: &Caller,
    config: &Config,
) -> Option<Outcome> {
    let key = caller.key_in(session)?;
    if !challenge::is_open(&jwt.challenge, &key.salt, b"", caller.now)
        || !jwt.is_signed_by(key.public.as_ref()?)
    {
        return None;
    }
    let mut renewed = session.clone();
    join_network(&mut renewed, caller.client.address, MAX_NETWORKS);
    Some(with_new_cookie(renewed, Key { is_confirmed: true, ..key.clone() }, caller, config))
}

fn with_new_cookie(mut session: Session, key: Key, caller: &Caller, config: &Config) -> Outcome {
    let (cookie, mut edits) =
        (Secret::from_bits(Purpose::DeviceCookie, caller.fresh.proof), Edits::default());
    for scope in scopes_of(&session, config) {
        edits.set_cookie(&scope, cookie::own(config, DEVICE), &cookie.text, Some(COOKIE_LIFE));
    }
    let keys = session.keys_mut();
    keys.device = Some(Key { salt: caller.fresh.salt, ..key });
    let dated = Dated { digest: cookie.digest(), until: caller.now.plus(COOKIE_LIFE) };
    push_within(&mut keys.device_cookies, dated, MAX_COOKIES);
    Outcome::saving(session, edits)
}

fn scopes_of(session: &Session, config: &Config) -> Vec<Scope> {
    let assumed = || vec![Scope::assumed(&config.cookie).for_device()];
    session
        .scopes
        .as_ref()
        .map_or_else(assumed, |scopes| scopes.iter().map(Scope::for_device).collect())
}

/// Tells the browser which cookies to keep alive.
pub(crate) fn instructions(
    session: &Session,
    identifier: &str,
    config: &Config,
) -> Response<String> {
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

/// Tells the browser to forget its key.
pub(crate) fn termination(identifier: &str) -> Response<String> {
    json_response(&json!({ "session_identifier": identifier, "continue": false }))
}

pub(crate) fn new_challenge(key: &Key, identifier: &str, caller: &Caller) -> Edits {
    let (mut edits, challenge) =
        (Edits::default(), challenge::issue(&key.salt, b"", caller.fresh.offer, caller.now));
    edits.add_header("secure-session-challenge", format!("\"{challenge}\";id=\"{identifier}\""));
    edits
}

fn json_response(body: &serde_json::Value) -> Response<String> {
    own_response(StatusCode::OK, "application/json", body.to_string())
}

/// For an ID that its device key can mend: whether to redirect the browser, so that it signs. If
/// not, the ID stays foreign, and this decides what the browser keeps. `earlier` is how many
/// redirects came just before.
pub(crate) fn sends_to_refresh<H: RequestHead>(
    foreign: &mut Foreign,
    head: &H,
    has_cookie: bool,
    earlier: u8,
) -> bool {
    // The browser says that it wanted to sign and could not: over its quota, or a server fault.
    if head.lines(&SKIPPED).next().is_some() {
        foreign.keep = Keep::Session;
        return false;
    }
    let is_home = foreign.reason == Reason::NoDeviceCookie;
    let has_lapsed = foreign.mended_by == Some(MendedBy::DeviceKey { has_lapsed: true });
    // While a device cookie is live, it may have been on its way when the request left.
    let may_be_parallel = has_cookie || (is_home && !has_lapsed);
    if earlier < if may_be_parallel { MAX_REDIRECTS } else { u8::from(is_home) } {
        return true;
    }
    if has_cookie && !has_lapsed {
        // Either a burst of the owner's, or a client that would ignore `Set-Cookie` anyway.
        foreign.keep = Keep::Session;
    } else if is_home && (H::CAN_WITHHOLD || !has_lapsed) {
        // Where no ID can be withheld, a browser that has lost its key could never log in again.
        foreign.keep = Keep::Cookies;
    }
    false
}
