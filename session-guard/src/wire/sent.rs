//! What the application's response says about IDs.

use super::cookie::{self, Directory, Scope, SetCookie};
use super::head::Headers;
use super::ids::Carrier;
use super::token;
use crate::base::secret::{Digest, Hashing, Purpose};
use crate::base::time::{Now, Seconds};
use crate::settings::{Config, Settings};
use http::HeaderName;
use http::header::{SEC_WEBSOCKET_PROTOCOL, SET_COOKIE};
use smallvec::SmallVec;
use std::borrow::Cow;
use std::num::NonZero;

/// How many scopes are told apart, in one response and in one session. The last ones count.
pub(crate) const MAX_SCOPES: usize = 16;

pub(super) static CLEAR_SITE_DATA: HeaderName = HeaderName::from_static("clear-site-data");

/// The headers by which a response sets or clears cookies.
static SESSION_HEADERS: [HeaderName; 2] = [SET_COOKIE, HeaderName::from_static("clear-site-data")];

/// What has issued a value: one cookie in one scope, or the function or header that made a token. A later value of
/// the same source replaces an earlier one. It is a hash, and is part of the stored formats.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Source(pub(crate) u32);

impl Source {
    /// The source of a value that the guard did not see issued.
    pub(crate) const UNSEEN: Self = Self(0);

    /// A cookie's source is an odd number.
    pub(crate) fn of_cookie(scope: &Scope) -> Self {
        let host = scope.host().to_ascii_lowercase();
        let partition = [u8::from(scope.partitioned)];
        Self(Self::hash(&[scope.cookie.as_bytes(), &scope.path, &host, &partition]) | 1)
    }

    /// A token's source is an even number other than 0. If one function returns an access token and a refresh
    /// token, `position` tells the two apart.
    fn of_token(maker: &str, position: usize) -> Self {
        let hash = Self::hash(&[maker.as_bytes(), position.min(15).to_string().as_bytes()]);
        Self((hash & !1) | 2)
    }

    pub(crate) fn is_token(self) -> bool {
        self != Self::UNSEEN && self.0 & 1 == 0
    }

    pub(super) fn hash(parts: &[&[u8]]) -> u32 {
        let mut text = SmallVec::<[u8; 64]>::new();
        for part in parts {
            text.extend_from_slice(part);
            text.push(b';');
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
    /// An ID that the guard did not see issued. Report mode adopts such an ID: it binds it to the client that
    /// presents it, as if it had just been issued.
    pub(crate) fn unseen(id: Digest) -> Self {
        Self { id, until: None, source: Source::UNSEEN, scope: None, is_refresh: false }
    }
}

/// The head of the application's response.
pub(crate) struct ResponseHead<'a, H> {
    pub(crate) status: u16,
    pub(crate) headers: &'a H,
    /// The directory of its request's path.
    pub(crate) directory: &'a Directory,
}

/// What one response says about IDs.
#[derive(Clone, Default)]
pub(crate) struct Sent {
    /// The values that the client will hold.
    pub(crate) issued: Vec<Issued>,
    /// Where it deletes a guarded cookie, and does not set it again.
    pub(crate) deleted: Vec<Scope>,
    /// Where it deletes a guarded cookie and then sets it anew.
    pub(crate) replaced: Vec<Scope>,
    /// It has a `Clear-Site-Data` that covers cookies.
    pub(crate) clears_cookies: bool,
    /// It has a `Clear-Site-Data` that covers storage, where the browser keeps its keys.
    pub(crate) clears_keys: bool,
    /// The name of a cookie that it sets and that is not guarded, although it looks like a session's. It is for the
    /// warning that `cookie` may have the wrong name.
    pub(crate) other_cookie: Option<String>,
    /// The names of all such cookies that are `HttpOnly`.
    pub(crate) other_http_only: Vec<String>,
    /// It deletes a cookie that is not guarded, or sets one that does not look like a session's. A wrong password's
    /// answer may set such a cookie for its flash message.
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
        // As in a browser, a later line for one cookie replaces an earlier one.
        let mut jar = SmallVec::<[SetCookie; 1]>::new();
        for line in headers.lines(&SET_COOKIE) {
            let Some(cookie) = cookie::parse_any(line, settings, &default_path, now) else {
                let name = cookie::lasting_name(line, settings.hashing(), now);
                if cookie::is_http_only(line) {
                    sent.other_http_only.extend(name.clone());
                }
                sent.has_flash |= name.is_none();
                sent.other_cookie = sent.other_cookie.take().or(name);
                continue;
            };
            let same = jar.iter().position(|other| other.scope.is_same_cookie(&cookie.scope));
            if let Some(position) = same {
                let earlier = jar.remove(position);
                if earlier.id.is_none() && cookie.id.is_some() {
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
        // In `Sec-WebSocket-Protocol`, a server only repeats one of the protocols that the client offered. So that
        // response header issues no token.
        for name in names.filter(|name| **name != SEC_WEBSOCKET_PROTOCOL) {
            let ids: Vec<_> = headers
                .lines(name)
                .filter_map(|line| token::id(hashing, line))
                .filter(|id| tokens.iter().all(|token| token.id != *id))
                .collect();
            tokens.extend(ids.into_iter().map(|id| Token {
                id,
                lasts: None,
                maker: name.to_string().into(),
                is_refresh: false,
            }));
        }
        for (index, token) in tokens.iter().enumerate() {
            // Only the last 32 are counted, so that a response with thousands of tokens takes linear time.
            let just_before = tokens[..index].iter().rev().take(32);
            let position = just_before.filter(|other| other.maker == token.maker).count();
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
            .any(|scope| Carrier::of_scope(scope, settings) == carrier)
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

    /// Whether it gives the client an ID, or takes one away.
    pub(crate) fn touches_id(&self) -> bool {
        !self.deleted.is_empty() || self.issues() || self.clears_cookies
    }

    /// Whether it deletes and clears nothing.
    pub(crate) fn only_issues(&self) -> bool {
        self.deleted.is_empty()
            && self.replaced.is_empty()
            && !self.clears_cookies
            && !self.clears_keys
    }
}

/// A quick test. If it is `false`, the response with these `headers` says nothing about any ID.
#[inline]
pub(crate) fn may_mention_ids(headers: &impl Headers, config: &Config) -> bool {
    headers.any_of(&SESSION_HEADERS).is_some()
        || (config.has_tokens() && headers.any_of(&config.token_header_names).is_some())
}

impl<H: Headers> ResponseHead<'_, H> {
    /// The status that says whether the application has accepted the request. gRPC answers 200 to a failure too,
    /// and gives its own status in a header: 0 is success, and 16 is "unauthenticated".
    pub(crate) fn effective_status(&self) -> u16 {
        static GRPC_STATUS: HeaderName = HeaderName::from_static("grpc-status");
        match self.headers.lines(&GRPC_STATUS).next().map(<[u8]>::trim_ascii) {
            None | Some(b"0") => self.status,
            Some(b"16") => 401,
            Some(_) => 400,
        }
    }
}

/// Whether `Clear-Site-Data` covers `kind`. Browsers demand the quotes, and the case.
fn clears(headers: &impl Headers, kind: &[u8]) -> bool {
    let name = headers.any_of(&SESSION_HEADERS[1..]);
    name.is_some_and(|name| headers.items(name).any(|item| item == kind || item == b"\"*\""))
}
