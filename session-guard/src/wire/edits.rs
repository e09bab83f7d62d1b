//! What the gate does to a response.

use super::cookie::{self, DEVICE, Directory, ENROL, PROOF, Scope, SetCookie};
use super::head::HeadersMut;
use super::refusal::forbid_caching;
use super::sent::CLEAR_SITE_DATA;
use crate::base::time::{Now, Seconds};
use crate::settings::{Config, Settings};
use http::header::{LOCATION, SEC_WEBSOCKET_PROTOCOL, SET_COOKIE};
use http::{HeaderName, HeaderValue, Response};

#[derive(Default)]
pub(crate) struct Edits {
    /// Drop what the application says about its IDs.
    pub(crate) strip: bool,
    /// Drop it in these scopes only.
    pub(crate) strip_in: Vec<Scope>,
    /// Take cookies out of its `Clear-Site-Data`.
    pub(crate) spare_cookies: bool,
    pub(crate) no_store: bool,
    /// What is said of the proof goes to its cookie with this [number](super::client::Client::number_of).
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

    /// Replaces what has been said of that cookie so far.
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

    /// `directory` is that of the request which `headers` answer.
    pub(crate) fn apply(
        self,
        headers: &mut impl HeadersMut,
        directory: &Directory,
        settings: &Config,
    ) {
        let default_path = directory.to_path(&settings.base_path);
        if self.strip || !self.strip_in.is_empty() {
            let goes = |set: SetCookie| {
                self.strip || self.strip_in.iter().any(|it| it.is_same_cookie(&set.scope))
            };
            headers.rewrite(&SET_COOKIE, |line| {
                let set = cookie::parse_any(line, settings, &default_path, Now::default());
                (!set.is_some_and(goes)).then(|| line.to_vec())
            });
        }
        if self.strip {
            let issuing = settings.token_header_names.iter();
            issuing
                .filter(|name| **name != SEC_WEBSOCKET_PROTOCOL)
                .for_each(|it| headers.remove(it));
        }
        if self.spare_cookies {
            headers.rewrite(&CLEAR_SITE_DATA, without_cookies);
        }
        if self.no_store || !self.cookies.is_empty() || !self.headers.is_empty() {
            forbid_caching(headers);
        }
        let [usual, own] =
            [0, self.proof_number].map(|it| cookie::proof_name(settings, it).into_bytes());
        let cookies = self.cookies.iter().map(|Cookie { scope, name, value, life }| {
            let name = if *name == usual { &own } else { name };
            (SET_COOKIE, scope.line(name, value, *life, &default_path))
        });
        let others = self.headers.into_iter().map(|(name, line)| (name, line.into_bytes()));
        for (name, line) in cookies.chain(others) {
            if name == LOCATION {
                headers.remove(&name);
            }
            // Every part came from a header or from the guard, so this drops nothing in practice.
            if let Ok(mut line) = HeaderValue::from_bytes(&line) {
                line.set_sensitive(true);
                headers.append(&name, line);
            }
        }
    }

    /// For a response that the gate makes itself, to a request for `path`.
    pub(crate) fn onto(
        self,
        mut response: Response<String>,
        path: &str,
        settings: &Config,
    ) -> Response<String> {
        self.apply(response.headers_mut(), &Directory::of(path), settings);
        response
    }
}

fn without_cookies(line: &[u8]) -> Option<Vec<u8>> {
    let kinds = line.split(|byte| *byte == b',').filter_map(|kind| match kind.trim_ascii() {
        b"\"cookies\"" => None,
        b"\"*\"" => Some(&b"\"cache\", \"storage\""[..]),
        kind => Some(kind),
    });
    Some(kinds.collect::<Vec<_>>().join(&b", "[..])).filter(|line| !line.is_empty())
}
