//! Builders for tests of records. None of them needs a store or a clock.

use super::{Dated, DpopKey, Key, PublicKey, Session, Value, Values};
use crate::base::secret::Digest;
use crate::base::time::{Now, Seconds};
use crate::settings::{Config, Settings};
use crate::wire::cookie::Scope;
use crate::wire::sent::{Issued, Source};
use std::net::IpAddr;
use std::num::NonZero;

pub(in crate::session) const COOKIE: Source = Source(1);
pub(in crate::session) const OTHER_COOKIE: Source = Source(3);
pub(in crate::session) const TOKEN: Source = Source(2);
pub(in crate::session) const OTHER_TOKEN: Source = Source(4);

/// Where [`session`] begins.
pub(in crate::session) const HOME: &str = "192.0.2.1";

/// A digest that holds `name`, of at most 15 bytes, so that a failure can print it.
pub(in crate::session) fn id(name: &str) -> Digest {
    let mut bytes = [0; 16];
    bytes[1..=name.len()].copy_from_slice(name.as_bytes());
    Digest::from_bytes(bytes)
}

/// `ids("a b")` is `[id("a"), id("b")]`.
pub(in crate::session) fn ids(names: &str) -> Vec<Digest> {
    names.split_whitespace().map(id).collect()
}

/// The reverse of [`id`].
pub(in crate::session) fn name(id: Digest) -> String {
    String::from_utf8_lossy(&id.to_bytes()[1..]).trim_end_matches('\0').into()
}

/// The reverse of [`ids`].
pub(in crate::session) fn names(ids: impl IntoIterator<Item = Digest>) -> String {
    ids.into_iter().map(name).collect::<Vec<_>>().join(" ")
}

pub(in crate::session) fn dated(name: &str, until: Seconds) -> Dated {
    Dated { digest: id(name), until }
}

/// Exactly on that second.
pub(in crate::session) fn at(seconds: Seconds) -> Now {
    Now { passed: seconds, stamp: seconds }
}

/// Between that second and the next.
pub(in crate::session) fn just_after(seconds: Seconds) -> Now {
    Now { passed: seconds, stamp: seconds + 1 }
}

pub(in crate::session) fn ip(text: &str) -> IpAddr {
    text.parse().unwrap()
}

/// As [`ip`], but `"unknown"` is an address that could not be read.
pub(in crate::session) fn address(text: &str) -> Option<IpAddr> {
    (text != "unknown").then(|| ip(text))
}

/// Reads a list such as `"idle_timeout 60s; dual_stack on"`. The cookie is `id` unless the list names another.
pub(in crate::session) fn settings(list: &str) -> Settings {
    let mut settings = Settings { cookie: "id".into(), ..Settings::default() };
    for setting in list.split_terminator(';') {
        let (name, value) = setting.trim().split_once(' ').unwrap();
        settings.set(name, value).unwrap();
    }
    settings
}

/// As [`settings`], but checked. So `device`, `browser_key` and `dpop` need the feature `device`.
pub(in crate::session) fn config(list: &str) -> Config {
    Config::new(settings(list)).unwrap()
}

/// A value of [`COOKIE`] that was issued at 1000, and has no end.
pub(in crate::session) fn cookie(name: &str) -> Value {
    Value {
        id: id(name),
        until: None.into(),
        issued: 1000,
        source: COOKIE,
        needs_proof: false,
        is_outside_login: false,
        is_long_spent: false,
    }
}

/// A value of [`TOKEN`] that a login issued at 1000, and that has no end.
pub(in crate::session) fn token(name: &str) -> Value {
    cookie(name).with_source(TOKEN)
}

impl Value {
    pub(in crate::session) fn with_source(self, source: Source) -> Self {
        Self { source, ..self }
    }

    pub(in crate::session) fn issued_at(self, issued: Seconds) -> Self {
        Self { issued, ..self }
    }

    pub(in crate::session) fn ending_at(self, end: Seconds) -> Self {
        Self { until: NonZero::new(end).into(), ..self }
    }

    pub(in crate::session) fn only_remembered(self) -> Self {
        self.ending_at(1)
    }

    pub(in crate::session) fn needing_proof(self) -> Self {
        Self { needs_proof: true, ..self }
    }

    pub(in crate::session) fn outside_login(self) -> Self {
        Self { is_outside_login: true, ..self }
    }
}

pub(in crate::session) fn values(list: impl IntoIterator<Item = Value>) -> Values {
    list.into_iter().collect()
}

/// An ID that a response hands out, with no end and no scope.
pub(in crate::session) fn issued(name: &str, source: Source) -> Issued {
    Issued { source, ..Issued::unseen(id(name)) }
}

/// A visitor's session with the key 7, which began at [`HOME`] at the time 1000.
pub(in crate::session) fn session(list: impl IntoIterator<Item = Value>) -> Session {
    Session::new(7, values(list), address(HOME), at(1000))
}

/// The scope of a persistent cookie `id` with this `Path`.
pub(in crate::session) fn scope(path: &str) -> Scope {
    Scope { path: path.as_bytes().into(), ..Scope::assumed("id") }
}

/// A key that a login has offered to register.
pub(in crate::session) fn offered_key(name: &str) -> Key {
    Key { name: id(name), offer_until: 1300, public: None, is_confirmed: false, salt: [1; 16] }
}

/// A key that is registered, but not confirmed.
pub(in crate::session) fn registered_key(name: &str) -> Key {
    Key { public: Some(PublicKey::Es256([2; 64])), ..offered_key(name) }
}

pub(in crate::session) fn dpop_key() -> DpopKey {
    DpopKey { public: PublicKey::Es256([2; 64]), salt: [3; 16] }
}
