//! What a session remembers of the keys with which its browser signs. It is stored with or without
//! the `device` feature; the `keys` level has the protocols.

use super::{Dated, Happened, Session};
use crate::base::secret::{Digest, Purpose, Secret};
use crate::base::time::{Now, Seconds};
use crate::settings::Settings;
use crate::wire::edits::Edits;
use std::net::IpAddr;

pub(crate) const REGISTER: &str = "/.session-guard/register";

/// How long after a login its browser may register.
const OFFER_LIFE: Seconds = 5 * 60;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Keys {
    /// Held by the browser itself, under Device Bound Session Credentials.
    pub(crate) device: Option<Key>,
    pub(crate) device_cookies: Vec<Dated>,
    /// Held by the guard's script.
    pub(crate) browser: Option<Key>,
    /// Where signatures came from, oldest first.
    pub(crate) networks: Vec<IpAddr>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Key {
    /// What the browser names it by: the offer, and then for a device key its session identifier.
    pub(crate) name: Digest,
    /// When the offer to register lapses.
    pub(crate) offer_until: Seconds,
    /// `None` until the browser has registered.
    pub(crate) public: Option<PublicKey>,
    /// The browser has shown that it got the answer to its registration.
    pub(crate) is_confirmed: bool,
    /// Authenticates the challenges that are out. Accepting one replaces it, which ends them all.
    pub(crate) salt: [u8; 16],
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum PublicKey {
    /// A P-256 point, as x and y.
    Es256([u8; 64]),
    /// Big-endian.
    Rs256 { modulus: Vec<u8>, exponent: Vec<u8> },
}

impl Keys {
    pub(super) fn names(&self) -> impl Iterator<Item = Digest> {
        self.device.iter().chain(&self.browser).map(|key| key.name)
    }

    /// Whether the session needs the device cookie, and can be moved by its device key.
    #[inline]
    pub(crate) fn has_device(&self, settings: &Settings) -> bool {
        settings.device && self.device.as_ref().is_some_and(|key| key.is_confirmed)
    }

    pub(crate) fn live_cookies(&self, now: Now) -> impl Iterator<Item = Digest> {
        let live = self.device_cookies.iter().filter(move |cookie| !now.reached(cookie.until));
        live.map(|cookie| cookie.digest)
    }
}

/// At a login: drops the session's keys, and invites the browser to register another.
pub(super) fn offer(session: &mut Session, edits: &mut Edits, happened: &Happened) {
    let Happened { config, fresh, now, .. } = happened;
    *session.keys_mut() = Keys::default();
    // The protocol cannot keep a partitioned cookie alive. Such a session keeps the address rule.
    let is_partitioned = session.scopes.iter().any(|it| it.iter().any(|scope| scope.partitioned));
    if config.device && !is_partitioned {
        let offer = Secret::from_bits(Purpose::Registration, fresh.offer);
        let (base, challenge) = (&config.base_path, offer.as_str());
        let line = format!("(ES256);path=\"{base}{REGISTER}\";challenge=\"{challenge}\"");
        edits.add_header("secure-session-registration", line);
        session.keys_mut().device = Some(Key {
            name: offer.digest(),
            offer_until: now.plus(OFFER_LIFE),
            public: None,
            is_confirmed: false,
            salt: fresh.salt,
        });
    }
}
