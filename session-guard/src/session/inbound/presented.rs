//! The first stage of a request: what it presents, before any session is looked at.

#[cfg(test)]
mod tests;

use super::Late;
use crate::base::reason::Reason;
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::session::keys::protocol::{Call, Dpop};
use crate::settings::Config;
use crate::wire::agent::Agent;
use crate::wire::client::{Client, Location};
use crate::wire::head::{HeadersMut, RequestHead};
use crate::wire::ids::PresentedIds;
use crate::wire::route::Demand;
use crate::wire::{cookie, origin, token};
use http::header::AUTHORIZATION;
use std::sync::Arc;

/// How some IDs come to be judged.
#[derive(Clone, Copy)]
pub(crate) enum Arrival<'a> {
    /// They are in the head of a request that reaches the gate.
    AtGate {
        /// `None` if the server has not said who is connected.
        location: Option<Location>,
        /// This is called with each cookie's ID as soon as that is read, so that the processor can begin to fetch the
        /// ID's record from memory. It is only a hint, and changes no result.
        prefetch: &'a dyn Fn(Digest),
    },
    /// They were found after the gate had let the request in.
    Late(Late<'a>),
}

#[derive(Clone)]
pub(crate) struct Presented {
    pub(crate) arrived: Now,
    /// What the route patterns ask of it.
    pub(crate) route: Demand,
    pub(crate) client: Client,
    /// In the order of the request.
    pub(crate) found_ids: PresentedIds,
    pub(in crate::session) reading: Reading,
    pub(in crate::session) method: Method,
    pub(in crate::session) cookies: CookieHeader,
    /// Its URL holds a token, or may. The guard must not redirect to such a URL.
    pub(in crate::session) has_token_in_url: bool,
    /// On a refresh route: the token in `Authorization`, which is probably the old access token.
    pub(in crate::session) bearer: Option<Digest>,
    pub(in crate::session) dpop: Option<Arc<Dpop>>,
    /// It is for one of the gate's own endpoints, such as `/.session-guard/sign`.
    pub(in crate::session) call: Option<Box<Call>>,
    /// Its `Origin`, if that is one of `trusted_origins`.
    pub(in crate::session) trusted_origin: Option<Box<[u8]>>,
}

/// How far the request was read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reading {
    /// The route is static or the guard is off, so nothing is known of its IDs or its client.
    Skipped,
    Complete,
    /// It has only the IDs that a handler or an inner gate has found.
    Late,
    /// It cannot be judged, as with a hundred values of the cookie.
    Failed(Reason),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Method {
    /// GET, HEAD or OPTIONS.
    Safe,
    /// A safe method, with a `Sec-Purpose` header which says that a proxy is prefetching the page for a browser. Any
    /// client can send that header.
    ProxiedPrefetch,
    Unsafe,
}

#[derive(Clone, Copy)]
pub(crate) struct CookieHeader {
    /// `false` if the framework has parsed the cookies before the gate, as Rocket does.
    pub(in crate::session) can_withhold: bool,
    /// It has an ID under a name such as `%5F_Host-id`, which any subdomain can set and which the application
    /// would read as `__Host-id`.
    pub(in crate::session) has_misspelled: bool,
}

#[inline]
pub(in crate::session) fn read<H: RequestHead>(
    head: &H,
    location: Option<Location>,
    prefetch: &dyn Fn(Digest),
    now: Now,
    config: &Config,
) -> Presented {
    let route = if config.has_routes { route_of(head, config) } else { Demand::default() };
    let method = Method::of(head);
    let trusted_origin = origin::trusted(head, config).map(Box::from);
    if config.is_off() || route.is_static {
        let cookies = CookieHeader { can_withhold: H::CAN_WITHHOLD, has_misspelled: false };
        return Presented { route, method, cookies, trusted_origin, ..Presented::nothing(now) };
    }

    let cookies = cookie::read(head.lines(&http::header::COOKIE), config, prefetch);
    let mut found_ids = cookies.ids;
    let reads_tokens = config.has_tokens() && !cookies.is_over_limit;
    let has_too_many_tokens = reads_tokens && !read_tokens(head, route, config, &mut found_ids);
    let reading = if location.is_none() {
        Reading::Failed(Reason::NoPeer)
    } else if cookies.is_over_limit {
        Reading::Failed(Reason::TooManyCookies)
    } else if has_too_many_tokens {
        Reading::Failed(Reason::TooManyTokens)
    } else {
        Reading::Complete
    };
    let has_endpoints = location.is_some() && (config.device || config.browser_key);
    let call = if has_endpoints { Call::read(head, &cookies.own.proofs, config) } else { None };
    let Location { address, is_proxied } = location.unwrap_or_default();

    Presented {
        arrived: now,
        route,
        client: Client {
            address,
            is_proxied,
            cookies: cookies.own,
            agent: config.user_agent.then(|| Agent::of(head)),
        },
        found_ids,
        reading,
        method,
        cookies: CookieHeader {
            can_withhold: H::CAN_WITHHOLD,
            has_misspelled: cookies.has_misspelled,
        },
        has_token_in_url: reads_tokens && token::is_in_query(head.query(), config),
        bearer: if reads_tokens && route.is_refresh { bearer_of(head, config) } else { None },
        dpop: if config.dpop { Dpop::read(head, config) } else { None },
        call,
        trusted_origin,
    }
}

#[inline(never)]
fn route_of<H: RequestHead>(head: &H, config: &Config) -> Demand {
    let route = Demand::of_route(head.method(), head.path(), config);
    // A static route runs without any ID, so it can be one only where IDs can be withheld. And the gate's own
    // endpoints need the cookies, even under `static_routes = "/*"`.
    let is_static = route.is_static && H::CAN_WITHHOLD && Call::read(head, &[], config).is_none();
    Demand { is_static, ..route }
}

/// Adds the request's tokens to `ids`. `false` if it has too many.
#[inline(never)]
fn read_tokens(
    head: &impl RequestHead,
    route: Demand,
    config: &Config,
    ids: &mut PresentedIds,
) -> bool {
    let is_within_limits = token::read(head, config, config.hashing(), ids);
    if route.takes_other_tokens {
        token::read_words(head, config, config.hashing(), ids);
    }
    is_within_limits
}

fn bearer_of(head: &impl RequestHead, config: &Config) -> Option<Digest> {
    token::id(config.hashing(), head.lines(&AUTHORIZATION).next()?)
}

impl Method {
    #[inline]
    fn of(head: &impl RequestHead) -> Self {
        if !head.is_safe() {
            Self::Unsafe
        } else if head.is_anonymous_prefetch() {
            Self::ProxiedPrefetch
        } else {
            Self::Safe
        }
    }
}

impl Presented {
    /// A GET from nowhere, which has not been read.
    pub(super) fn nothing(arrived: Now) -> Self {
        Self {
            arrived,
            route: Demand::default(),
            client: Client::default(),
            found_ids: PresentedIds::default(),
            reading: Reading::Skipped,
            method: Method::Safe,
            cookies: CookieHeader { can_withhold: true, has_misspelled: false },
            has_token_in_url: false,
            bearer: None,
            dpop: None,
            call: None,
            trusted_origin: None,
        }
    }

    /// `false` on a static route, and where the guard is off.
    #[inline]
    pub(crate) fn was_read(&self) -> bool {
        self.reading != Reading::Skipped
    }

    #[inline]
    pub(crate) fn is_late(&self) -> bool {
        self.reading == Reading::Late
    }

    #[inline]
    pub(crate) fn is_safe(&self) -> bool {
        self.method != Method::Unsafe
    }

    pub(crate) fn is_for_endpoint(&self) -> bool {
        self.call.is_some()
    }

    /// Why its `DPoP` proof is not valid. `None` if it is, or if there is none.
    pub(crate) fn unusable_dpop(&self) -> Option<&'static str> {
        self.dpop.as_ref()?.signer().err().map(|unusable| unusable.0)
    }

    /// Lets a script of one of `trusted_origins` read the refusal that has these `headers`.
    pub(crate) fn let_origin_read(&self, headers: &mut impl HeadersMut) {
        if let Some(trusted) = &self.trusted_origin {
            origin::allow(headers, trusted);
        }
    }
}
