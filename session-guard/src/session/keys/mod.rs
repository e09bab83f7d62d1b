//! What a session remembers of the keys with which its browser signs. It is stored with or without
//! the `device` feature; `protocol` needs it.

#[cfg(feature = "device")]
pub(crate) mod protocol;
#[cfg(not(feature = "device"))]
#[path = "no_protocol.rs"]
pub(crate) mod protocol;

pub(crate) use super::{DpopHost, DpopKey, Key, KeyRef, Keys, PublicKey};
use super::{Happened, Notes, Scopes, Session};
use crate::base::secret::{Purpose, Secret};
use crate::base::time::Seconds;
use crate::settings::Settings;
use crate::wire::cookie::{self, Directory, ENROL};
use crate::wire::edits::Edits;
use crate::wire::head::Headers;
use crate::wire::sent::Sent;
use crate::wire::{redirect, token};
use http::header::LOCATION;

pub(crate) const REGISTER: &str = "/.session-guard/register";

/// The response header in which a script gets a challenge.
pub(crate) const CHALLENGE: &str = "session-guard-challenge";

/// The offer's cookie begins with this until the browser has been sent to enrol.
pub(crate) const WAITING: u8 = b'w';

/// How long after a login its browser may register.
const OFFER_LIFE: Seconds = 5 * 60;

/// What a valid `DPoP` proof says of its client.
#[derive(Clone)]
#[cfg_attr(not(feature = "device"), allow(dead_code))]
pub(crate) struct DpopSigner {
    pub(crate) public: PublicKey,
    /// The host that it has made the proof for.
    pub(crate) host: String,
}

/// Why a `DPoP` proof is not valid, for the log and for the client's developer.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(feature = "device"), allow(dead_code))]
pub(crate) struct Unusable(pub(crate) &'static str);

/// When a login's browser can be sent to enrol a browser key.
pub(crate) enum Enrolment {
    /// It is no browser, or not in a secure context.
    Never,
    /// With its next navigation, or by the script tag.
    Later,
    /// The login redirects to this path, and can go by way of enrolling.
    OnTheWayTo(String),
}

impl Enrolment {
    /// For the response with this `status` and these `headers`, to a request in `directory`.
    pub(crate) fn of(
        notes: &Notes,
        (status, headers): (u16, &impl Headers),
        directory: &Directory,
        sent: &Sent,
        settings: &Settings,
    ) -> Self {
        let Some(browser) = &notes.browser else { return Self::Never };
        let Some(host) = &browser.enrols_at else { return Self::Never };
        // A 307 or a 308 would post the login's form to the guard's page.
        let location = headers
            .lines(&LOCATION)
            .next()
            .filter(|_| browser.is_navigation && matches!(status, 301..=303));
        let target = || {
            let directory = directory.to_path(&settings.base_path);
            let directory = format!("{}/", str::from_utf8(&directory).ok()?.trim_end_matches('/'));
            redirect::local_target(str::from_utf8(location?).ok()?, host, &directory)
        };
        let may_hold_token = |url: &String| {
            let is_issued = |piece: &str| {
                token::id(settings.hashing(), piece.as_bytes())
                    .is_some_and(|id| sent.ids().any(|it| it == id))
            };
            (sent.issues_token() && url.split(['/', '?', '#', '&', '=', ';']).any(is_issued))
                || token::is_in_query(url.split_once('?').map(|it| it.1), settings)
        };
        target().filter(|url| !may_hold_token(url)).map_or(Self::Later, Self::OnTheWayTo)
    }
}

/// What the script tag needs to mend a request.
#[derive(Clone)]
pub(crate) struct Challenge {
    text: String,
    method: String,
}

impl Challenge {
    /// It names the method only if the request can go again without being carried out twice.
    pub(crate) fn add_to(&self, edits: &mut Edits, was_refused: bool) {
        let Self { text, method } = self;
        let can_repeat = was_refused || matches!(&**method, "GET" | "HEAD");
        edits.add_header(
            CHALLENGE,
            if can_repeat { format!("{text} {method}") } else { text.clone() },
        );
    }
}

/// On an ordinary response.
pub(crate) fn carry_on(session: &mut Session, happened: &Happened) {
    if happened.response.sent.clears_keys {
        session.drop_keys_of_browser();
    } else if session.keys.has_cookie_of(&happened.request.client)
        && let Some(device) = &mut session.keys.device
    {
        device.is_confirmed = true;
    }
}

/// At a login: drops the session's keys, and invites the browser to register others. A password change
/// keeps them, except that a usable `DPoP` proof replaces that key.
pub(crate) fn offer(
    session: &mut Session,
    changes_password: bool,
    edits: &mut Edits,
    happened: &Happened,
) {
    let Happened { response, config, random, now, .. } = happened;
    let scopes = happened.scopes_or_usual(session.scopes.as_ref()).clone();
    let offered = |offer: &Secret, offer_until| {
        Some(Key {
            name: offer.digest(),
            offer_until,
            public: None,
            is_confirmed: false,
            salt: random.salt,
        })
    };
    // One that names nobody and issues nothing new may well have failed.
    let is_new = |id| happened.request.ids.allowed().all(|it| it.id != id);
    if response.user.is_some() || response.sent.ids().any(is_new) {
        let signer = happened.request.dpop.as_ref().and_then(|proof| proof.signer().ok());
        // A password may be changed at another of the application's hosts than the one that the client uses.
        let keeps_host = changes_password && session.keys.dpop_key(config).is_some();
        let earlier_host = session.keys.dpop_login_host().map(Box::from);
        let later = &mut *session.keys;
        if let Some(DpopSigner { public, host }) = signer {
            let host = if keeps_host { earlier_host } else { Some(host.into()) };
            later.dpop = Some(DpopKey { public, salt: random.salt });
            later.dpop_host = host.map(|host| DpopHost { host, salt: random.salt });
        } else if !changes_password {
            later.dpop = None;
            later.dpop_host = None;
        }
    }
    let keys = &mut *session.keys;
    // The browser may change its network before it can register another key. The one that it has is no use
    // to a copy, since a signature counts only with the new proof.
    if changes_password && (keys.has_device(config) || keys.browser_key(config).is_some()) {
        session.networks.others.proven.clear();
        return;
    }
    session.drop_keys_of_browser();
    session.networks.others.proven.clear();
    let keys = &mut *session.keys;
    // The protocol cannot keep a partitioned cookie alive. Such a session keeps the address rule.
    if config.device && !scopes.iter().any(|scope| scope.partitioned) {
        let offer = Secret::from_bits(config.hashing(), Purpose::Registration, random.offer);
        let (base, challenge) = (&config.base_path, offer.as_str());
        let algorithms = if cfg!(feature = "device-rs256") { "ES256 RS256" } else { "ES256" };
        let line = format!("({algorithms});path=\"{base}{REGISTER}\";challenge=\"{challenge}\"");
        edits.add_header("secure-session-registration", line);
        keys.device = offered(&offer, now.plus(OFFER_LIFE));
    }
    let offer = Secret::from_bits(config.hashing(), Purpose::Enrolment, random.enrolment);
    match &response.enrolment {
        Enrolment::Never => {}
        Enrolment::Later => {
            keys.browser = offered(&offer, Seconds::MAX);
            set_offer(edits, &offer, true, &scopes, config);
            edits.add_header("session-guard-enrol", "1".into());
        }
        Enrolment::OnTheWayTo(url) => {
            keys.browser = offered(&offer, now.plus(OFFER_LIFE));
            set_offer(edits, &offer, false, &scopes, config);
            if let Some(url) = protocol::url_to_enrol(url.clone(), &offer, config) {
                edits.add_header("location", url);
            }
        }
    }
}

/// The offer of a browser key is a cookie, so that neither a log nor the page's script sees it.
pub(crate) fn set_offer(
    edits: &mut Edits,
    offer: &Secret,
    is_waiting: bool,
    scopes: &Scopes,
    settings: &Settings,
) {
    let (state, life) =
        if is_waiting { (WAITING, scopes.proof_life()) } else { (b's', Some(OFFER_LIFE)) };
    let value = [&[state], &offer.text[..]].concat();
    for scope in cookie::own_scopes(scopes.iter(), settings) {
        edits.set_cookie(&scope.at_most_lax(), cookie::own(settings, ENROL), &value, life);
    }
}
