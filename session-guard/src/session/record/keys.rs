//! The public keys with which a session's client signs. They are stored with or without the feature `device`.

use super::Dated;
use crate::base::rare::Empty;
use crate::base::secret::Digest;
use crate::base::time::{Now, Seconds};
use crate::settings::Settings;
use crate::wire::client::Client;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Keys {
    /// Held by the browser itself, under Device Bound Session Credentials.
    pub(crate) device: Option<Key>,
    /// The short-lived cookies that the device key's signatures have earned.
    pub(crate) device_cookies: Vec<Dated>,
    /// Held by the guard's script.
    pub(crate) browser: Option<Key>,
    /// Held by an OAuth client.
    pub(crate) dpop: Option<DpopKey>,
    pub(crate) dpop_host: Option<DpopHost>,
}

impl Empty for Keys {
    const EMPTY: &'static Self = &Self {
        device: None,
        device_cookies: Vec::new(),
        browser: None,
        dpop: None,
        dpop_host: None,
    };
}

/// A device key or a browser key, from the moment that a login offers to register one.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Key {
    /// The digest of the text by which the browser names this key. That text is the secret in the login's offer to
    /// register a key. Once a device key is registered, it is the protocol's session identifier instead.
    pub(crate) name: Digest,
    /// When the offer to register lapses.
    pub(crate) offer_until: Seconds,
    /// `None` until the browser has registered.
    pub(crate) public: Option<PublicKey>,
    /// The browser has shown that it got the answer to its registration.
    pub(crate) is_confirmed: bool,
    /// The secret that authenticates this key's challenges. Accepting a signature replaces it, which
    /// ends every challenge that is still out.
    pub(crate) salt: [u8; 16],
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum PublicKey {
    /// A P-256 point, as x and y.
    Es256([u8; 64]),
    /// Both numbers are big-endian.
    Rs256 { modulus: Vec<u8>, exponent: Vec<u8> },
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct DpopKey {
    pub(crate) public: PublicKey,
    /// The secret that authenticates the nonces which the guard sends for this key.
    pub(crate) salt: [u8; 16],
}

/// The host in the `DPoP` proof with which a login registered its key.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct DpopHost {
    pub(crate) host: Box<str>,
    /// The salt of the `DPoP` key that was registered with this host. A server of release 0.1.1 may replace the key
    /// without knowing of this record. So the host counts only while the session's key still has this salt.
    pub(crate) salt: [u8; 16],
}

/// What it takes to make a challenge for a [`Key`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct KeyRef {
    pub(crate) name: Digest,
    pub(crate) salt: [u8; 16],
}

impl KeyRef {
    pub(in crate::session) fn of(key: &Key) -> Self {
        Self { name: key.name, salt: key.salt }
    }
}

/// A key counts only while its setting is on.
impl Keys {
    pub(super) fn names(&self) -> impl Iterator<Item = Digest> {
        self.device.iter().chain(&self.browser).map(|key| key.name)
    }

    pub(in crate::session) fn has_any(&self, settings: &Settings) -> bool {
        self.has_device(settings)
            || self.browser_key(settings).is_some()
            || self.dpop_key(settings).is_some()
    }

    /// Whether a device key is registered.
    #[inline]
    pub(in crate::session) fn has_device(&self, settings: &Settings) -> bool {
        settings.device && self.device.as_ref().is_some_and(|key| key.public.is_some())
    }

    /// Whether `client` must show a device cookie. A browser that missed the answer to its registration
    /// has none and will never sign, so the key counts only once a device cookie has come back.
    #[inline]
    pub(in crate::session) fn demands_device(&self, client: &Client, settings: &Settings) -> bool {
        self.has_device(settings) && (self.is_device_confirmed() || self.has_cookie_of(client))
    }

    pub(in crate::session) fn is_device_confirmed(&self) -> bool {
        self.device.as_ref().is_some_and(|key| key.is_confirmed)
    }

    /// Whether `client` has one of the device cookies, even one that has expired.
    pub(in crate::session) fn has_cookie_of(&self, client: &Client) -> bool {
        self.device_cookies.iter().any(|cookie| client.cookies.device.contains(&cookie.digest))
    }

    pub(in crate::session) fn live_cookies(&self, now: Now) -> impl Iterator<Item = Digest> {
        let live = self.device_cookies.iter().filter(move |cookie| !now.reached(cookie.until));
        live.map(|cookie| cookie.digest)
    }

    /// The browser key, if one is registered.
    #[inline]
    pub(in crate::session) fn browser_key(&self, settings: &Settings) -> Option<KeyRef> {
        let key = self.browser.as_ref()?;
        (settings.browser_key && key.public.is_some()).then(|| KeyRef::of(key))
    }

    /// Whether the login has offered a browser key, and none is registered yet.
    #[inline]
    pub(in crate::session) fn awaits_browser_key(&self, settings: &Settings) -> bool {
        settings.browser_key && self.browser.as_ref().is_some_and(|key| key.public.is_none())
    }

    pub(in crate::session) fn dpop_key(&self, settings: &Settings) -> Option<&DpopKey> {
        self.dpop.as_ref().filter(|_| settings.dpop)
    }

    /// The host for which the login's `DPoP` proof was made, if that was recorded with the key.
    pub(in crate::session) fn dpop_login_host(&self) -> Option<&str> {
        let (key, recorded) = self.dpop.as_ref().zip(self.dpop_host.as_ref())?;
        (recorded.salt == key.salt).then_some(&recorded.host)
    }
}

impl super::Session {
    /// Forgets the device key with its device cookies, and the browser key with the
    /// [branches of proofs](super::MoreProofs::branches) that its signatures have earned.
    pub(in crate::session) fn drop_keys_of_browser(&mut self) {
        self.keys.device = None;
        self.keys.device_cookies.clear();
        self.keys.browser = None;
        self.proofs.more.branches.clear();
    }
}

#[cfg(test)]
mod tests;
