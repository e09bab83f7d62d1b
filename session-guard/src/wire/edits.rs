//! What the gate does to a response.

use super::cookie::{self, DEVICE, Directory, ENROL, PROOF, Scope, SetCookie};
use super::head::HeadersMut;
use super::origin;
use super::refusal::forbid_caching;
use super::sent::CLEAR_SITE_DATA;
use crate::base::time::{Now, Seconds};
use crate::settings::{Config, Settings};
use http::header::{LOCATION, SEC_WEBSOCKET_PROTOCOL, SET_COOKIE};
use http::{HeaderName, HeaderValue};

const DPOP_NONCE: &str = "dpop-nonce";

#[derive(Default)]
pub(crate) struct Edits {
    /// Remove every `Set-Cookie` of a guarded cookie, and every header that issues a token.
    pub(crate) strip: bool,
    /// Remove the `Set-Cookie` of a guarded cookie in these scopes only.
    pub(crate) strip_in: Vec<Scope>,
    /// Take `"cookies"` out of `Clear-Site-Data`.
    pub(crate) spare_cookies: bool,
    /// Forbid caching. That is done anyway where the gate adds a cookie or a header.
    pub(crate) no_store: bool,
    /// The session's proof is in the cookie with this [number](super::client::Proof::number). Whatever is set or
    /// expired under the name `id.proof` goes to that cookie instead.
    pub(crate) proof_number: u32,
    cookies: Vec<Cookie>,
    headers: Vec<(HeaderName, String)>,
}

struct Cookie {
    scope: Scope,
    name: Vec<u8>,
    value: Vec<u8>,
    life: Option<Seconds>,
}

impl Edits {
    pub(crate) fn stripping() -> Self {
        Self { strip: true, ..Self::default() }
    }

    pub(crate) fn add_header(&mut self, name: &'static str, line: String) {
        self.headers.push((HeaderName::from_static(name), line));
    }

    /// Sets the cookie `name` in `scope`, in place of any earlier edit of that cookie. `life` is its `Max-Age`.
    pub(crate) fn set_cookie(
        &mut self,
        scope: &Scope,
        name: impl Into<Vec<u8>>,
        value: &[u8],
        life: Option<Seconds>,
    ) {
        let name = name.into();
        self.cookies.retain(|cookie| cookie.name != name || !cookie.scope.is_same_place(scope));
        self.cookies.push(Cookie { scope: scope.clone(), name, value: value.into(), life });
    }

    pub(crate) fn expire(&mut self, scope: &Scope, name: impl Into<Vec<u8>>) {
        self.set_cookie(scope, name, b"", Some(0));
    }

    /// Expires the application's cookie and the guard's own.
    pub(crate) fn expire_all<'a>(
        &mut self,
        scopes: impl Iterator<Item = &'a Scope> + Clone,
        settings: &Settings,
    ) {
        for scope in scopes.clone().filter(|scope| !scope.is_of_tokens()) {
            self.expire(scope, &*scope.cookie);
        }
        self.expire_own(scopes, settings);
    }

    /// Expires the guard's own cookies that go with the application's `scopes`.
    pub(crate) fn expire_own<'a>(
        &mut self,
        scopes: impl Iterator<Item = &'a Scope>,
        settings: &Settings,
    ) {
        for scope in &cookie::own_scopes(scopes, settings) {
            if settings.browser_key {
                self.expire(scope, cookie::own(settings, ENROL));
            }
            if settings.proof {
                self.expire(scope, cookie::own(settings, PROOF));
            }
            if settings.device {
                self.expire(&scope.for_device(), cookie::own(settings, DEVICE));
            }
        }
    }

    /// A browser that finds its device cookie missing signs with its device key for a new one.
    pub(crate) fn expire_device_cookie<'a>(
        &mut self,
        scopes: impl Iterator<Item = &'a Scope>,
        settings: &Settings,
    ) {
        for scope in scopes {
            self.expire(&scope.for_device(), cookie::own(settings, DEVICE));
        }
    }

    /// Makes these edits in the response's `headers`. `directory` is that of the request's path.
    pub(crate) fn apply(
        self,
        headers: &mut impl HeadersMut,
        directory: &Directory,
        settings: &Config,
    ) {
        let default_path = directory.to_path(&settings.base_path);
        self.remove_from(headers, &default_path, settings);
        if self.no_store || !self.cookies.is_empty() || !self.headers.is_empty() {
            forbid_caching(headers);
        }
        let usual_proof = cookie::proof_name(settings, 0).into_bytes();
        let own_proof = cookie::proof_name(settings, self.proof_number).into_bytes();
        let cookies = self.cookies.iter().map(|Cookie { scope, name, value, life }| {
            let name = if *name == usual_proof { &own_proof } else { name };
            (SET_COOKIE, scope.line(name, value, *life, &default_path))
        });
        let others = self.headers.into_iter().map(|(name, line)| (name, line.into_bytes()));
        for (name, line) in cookies.chain(others) {
            // A client joins two lines of one of these with a comma, and can then use neither.
            if name == LOCATION || name == DPOP_NONCE {
                headers.remove(&name);
            }
            // Every part came from a header or from the guard, so this drops nothing in practice.
            if let Ok(mut line) = HeaderValue::from_bytes(&line) {
                line.set_sensitive(true);
                headers.append(&name, line);
            }
            if name == DPOP_NONCE {
                origin::expose(headers, DPOP_NONCE);
            }
        }
    }

    /// `default_path` is the path of a cookie that is set without `Path`.
    fn remove_from(&self, headers: &mut impl HeadersMut, default_path: &[u8], settings: &Config) {
        if self.strip || !self.strip_in.is_empty() {
            let goes = |set: SetCookie| {
                self.strip || self.strip_in.iter().any(|scope| scope.is_same_cookie(&set.scope))
            };
            headers.rewrite(&SET_COOKIE, |line| {
                let set = cookie::parse_any(line, settings, default_path, Now::default());
                (!set.is_some_and(goes)).then(|| line.to_vec())
            });
        }
        if self.strip {
            // A WebSocket's handshake fails without `Sec-WebSocket-Protocol`, and that header issues nothing.
            for name in &settings.token_header_names {
                if name != SEC_WEBSOCKET_PROTOCOL {
                    headers.remove(name);
                }
            }
        }
        if self.spare_cookies {
            headers.rewrite(&CLEAR_SITE_DATA, without_cookies);
        }
    }
}

/// A line of `Clear-Site-Data` that clears the same as `line`, except for cookies. `None` if that is nothing.
fn without_cookies(line: &[u8]) -> Option<Vec<u8>> {
    let kinds = line.split(|byte| *byte == b',').filter_map(|kind| match kind.trim_ascii() {
        b"\"cookies\"" => None,
        b"\"*\"" => Some(&b"\"cache\", \"storage\""[..]),
        kind => Some(kind),
    });
    Some(kinds.collect::<Vec<_>>().join(&b", "[..])).filter(|line| !line.is_empty())
}
