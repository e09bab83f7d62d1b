//! What the application's response says about IDs.

use super::cookie::{self, Directory, Scope, SetCookie};
use super::head::Headers;
use super::shown::Carrier;
use super::token;
use crate::base::secret::{Digest, Hashing, Purpose};
use crate::base::time::{Now, Seconds};
use crate::settings::Settings;
use http::HeaderName;
use http::header::{SEC_WEBSOCKET_PROTOCOL, SET_COOKIE};
use smallvec::SmallVec;
use std::borrow::Cow;
use std::num::NonZero;

/// How many scopes are told apart, in one response and in one session. The last ones count.
pub(crate) const MAX_SCOPES: usize = 16;

pub(super) static CLEAR_SITE_DATA: HeaderName = HeaderName::from_static("clear-site-data");

/// A response without any of these says nothing about the session.
pub(crate) static SESSION_HEADERS: [HeaderName; 2] =
    [SET_COOKIE, HeaderName::from_static("clear-site-data")];

/// Where values come from: one cookie in one scope, say. It is a hash, and is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Source(pub(crate) u32);

impl Source {
    /// Of a value that the guard did not see issued.
    pub(crate) const UNSEEN: Self = Self(0);

    /// Odd.
    pub(crate) fn of_cookie(scope: &Scope) -> Self {
        let partition = [u8::from(scope.partitioned)];
        Self(
            Self::hash(&[
                scope.cookie.as_bytes(),
                &scope.path,
                &scope.host().to_ascii_lowercase(),
                &partition,
            ]) | 1,
        )
    }

    /// Even. `position` tells an access token from the refresh token that `maker` made with it.
    fn of_token(maker: &str, position: usize) -> Self {
        Self(Self::hash(&[maker.as_bytes(), position.min(15).to_string().as_bytes()]) & !1 | 2)
    }

    pub(crate) fn is_token(self) -> bool {
        self != Self::UNSEEN && self.0 & 1 == 0
    }

    pub(super) fn hash(parts: &[&[u8]]) -> u32 {
        let mut text = SmallVec::<[u8; 64]>::new();
        // The parts are too short for `extend_from_slice` to pay.
        for part in parts {
            part.iter().chain(b";").for_each(|byte| text.push(*byte));
        }
        let [.., a, b, c, d] = Digest::of(Hashing::Sha256, Purpose::Source, &text).to_bytes();
        u32::from_le_bytes([a, b, c, d])
    }
}

/// A token that the application has made, outside any cookie.
#[derive(Clone)]
pub(crate) struct Token {
    pub(crate) id: Digest,
    pub(crate) lasts: Option<Seconds>,
    /// The function or the header that gave it.
    pub(crate) maker: Cow<'static, str>,
    /// The application has declared it a refresh token.
    pub(crate) is_refresh: bool,
}

/// An ID that a response hands out.
#[derive(Clone)]
pub(crate) struct Issued {
    pub(crate) id: Digest,
    /// The end that its `Max-Age` or `Expires` gave it.
    pub(crate) until: Option<NonZero<Seconds>>,
    pub(crate) source: Source,
    /// `None` if the guard did not see it issued.
    pub(crate) scope: Option<Scope>,
    /// The application has declared it a refresh token, or its cookie is one of `refresh_cookies`.
    pub(crate) is_refresh: bool,
}

impl Issued {
    /// An ID that the guard did not see issued, and that report mode adopts.
    pub(crate) fn unseen(id: Digest) -> Self {
        Self { id, until: None, source: Source::UNSEEN, scope: None, is_refresh: false }
    }
}

#[derive(Clone, Default)]
#[allow(clippy::struct_excessive_bools, reason = "they are independent facts")]
pub(crate) struct Sent {
    /// The values that the client will hold.
    pub(crate) issued: Vec<Issued>,
    /// Where it deletes the cookie, and does not set it again.
    pub(crate) deleted: Vec<Scope>,
    /// Where it deletes the cookie and then sets it anew.
    pub(crate) replaced: Vec<Scope>,
    /// It has a `Clear-Site-Data` that covers cookies.
    pub(crate) clears_cookies: bool,
    /// It has one that covers storage, where the browser keeps its keys.
    pub(crate) clears_keys: bool,
    /// The name of another cookie that it sets, which could be a session's.
    pub(crate) other_cookie: Option<String>,
    /// It sets one that could not.
    pub(crate) has_flash: bool,
}

impl Sent {
    pub(crate) fn read(
        headers: &impl Headers,
        directory: &Directory,
        settings: &Settings,
        now: Now,
    ) -> Self {
        let mut sent = Self {
            clears_cookies: clears(headers, b"\"cookies\""),
            clears_keys: clears(headers, b"\"storage\""),
            ..Self::default()
        };
        let default_path = directory.to_path(&settings.base_path);
        let mut jar = SmallVec::<[SetCookie; 1]>::new();
        for line in headers.lines(&SET_COOKIE) {
            let Some(cookie) = cookie::parse_any(line, settings, &default_path, now) else {
                let name = cookie::lasting_name(line, settings.hashing(), now);
                sent.has_flash |= name.is_none();
                sent.other_cookie = sent.other_cookie.take().or(name);
                continue;
            };
            if let Some(at) = jar.iter().position(|other| other.scope.is_same_cookie(&cookie.scope))
            {
                if jar.remove(at).id.is_none() && cookie.id.is_some() {
                    sent.replaced.push(cookie.scope.clone());
                }
            } else if jar.len() == MAX_SCOPES {
                jar.remove(0);
            }
            jar.push(cookie);
        }
        for SetCookie { scope, id, until } in jar {
            let Some(id) = id else {
                sent.deleted.push(scope);
                continue;
            };
            sent.issued.push(Issued {
                id,
                until,
                source: Source::of_cookie(&scope),
                is_refresh: settings.is_refresh_cookie(&scope.cookie),
                scope: Some(scope),
            });
        }
        sent
    }

    /// Adds `tokens`, and those in the response's headers that have these `names`.
    pub(crate) fn add_tokens<'a>(
        &mut self,
        mut tokens: Vec<Token>,
        headers: &impl Headers,
        names: impl Iterator<Item = &'a HeaderName>,
        scope: impl Fn() -> Scope,
        hashing: Hashing,
        now: Now,
    ) {
        // A server answers with one of the protocols that were offered, which makes none of them an ID.
        for name in names.filter(|name| **name != SEC_WEBSOCKET_PROTOCOL) {
            let ids: Vec<_> = headers
                .lines(name)
                .filter_map(|line| token::id(hashing, line))
                .filter(|id| tokens.iter().all(|it| it.id != *id))
                .collect();
            tokens.extend(ids.into_iter().map(|id| Token {
                id,
                lasts: None,
                maker: name.to_string().into(),
                is_refresh: false,
            }));
        }
        for (at, token) in tokens.iter().enumerate() {
            let position =
                tokens[..at].iter().rev().take(32).filter(|it| it.maker == token.maker).count();
            self.issued.push(Issued {
                id: token.id,
                until: token.lasts.and_then(|lasts| NonZero::new(now.plus(lasts))),
                source: Source::of_token(&token.maker, position),
                scope: Some(scope()),
                is_refresh: token.is_refresh,
            });
        }
    }

    pub(crate) fn issues_cookie(&self) -> bool {
        self.scopes().any(|scope| !scope.is_of_tokens())
    }

    pub(crate) fn issues_token(&self) -> bool {
        self.scopes().any(Scope::is_of_tokens)
    }

    pub(crate) fn issues_refresh_token(&self) -> bool {
        self.issued.iter().any(|issued| issued.is_refresh)
    }

    /// Whether it sets or deletes the cookie `carrier`.
    pub(crate) fn mentions(&self, carrier: Carrier, settings: &Settings) -> bool {
        self.scopes()
            .chain(&self.deleted)
            .any(|scope| Carrier::of_cookie(scope.cookie.as_bytes(), settings) == carrier)
    }

    pub(crate) fn issues(&self) -> bool {
        !self.issued.is_empty()
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = Digest> {
        self.issued.iter().map(|issued| issued.id)
    }

    pub(crate) fn scopes(&self) -> impl Iterator<Item = &Scope> {
        self.issued.iter().filter_map(|issued| issued.scope.as_ref())
    }

    pub(crate) fn touches_id(&self) -> bool {
        !self.deleted.is_empty() || self.issues() || self.clears_cookies
    }
}

/// The status that says whether the application accepted a request. gRPC answers 200 to a failure too,
/// and gives its own status in a header: 0 is success, and 16 is "unauthenticated".
pub(crate) fn effective_status(status: u16, headers: &impl Headers) -> u16 {
    static GRPC_STATUS: HeaderName = HeaderName::from_static("grpc-status");
    match headers.lines(&GRPC_STATUS).next().map(<[u8]>::trim_ascii) {
        None | Some(b"0") => status,
        Some(b"16") => 401,
        Some(_) => 400,
    }
}

/// Whether `Clear-Site-Data` covers `kind`. Browsers demand the quotes, and the case.
fn clears(headers: &impl Headers, kind: &[u8]) -> bool {
    let name = headers.any_of(&SESSION_HEADERS[1..]);
    name.is_some_and(|name| headers.items(name).any(|item| item == kind || item == b"\"*\""))
}
