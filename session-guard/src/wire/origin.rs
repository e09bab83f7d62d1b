//! Cross-site request forgery (rule 9 in `docs/rules.md`): whether somebody else's page made the
//! browser send a request.

use super::cookie::{self, VIA};
use super::forwarding::{self, USUAL_HEADERS};
use super::head::{HeadersMut, RequestHead};
use crate::settings::{Settings, without_default_port};
use http::header::{
    ACCESS_CONTROL_ALLOW_CREDENTIALS, ACCESS_CONTROL_ALLOW_ORIGIN, ACCESS_CONTROL_EXPOSE_HEADERS,
    ORIGIN, VARY,
};
use http::{HeaderName, HeaderValue};

/// A host name that ends in one of these, such as `app.internal`, means nothing outside a private
/// network.
const PRIVATE_ENDS: [&str; 10] = [
    "localhost",
    "localdomain",
    "local",
    "internal",
    "svc",
    "lan",
    "home",
    "arpa",
    "docker",
    "consul",
];

/// Whether a page of another site made the browser send the request, as
/// `Sec-Fetch-Site: cross-site` shows. With `same_origin`, a page of a sibling subdomain counts
/// too. `is_proxied` says that the request came through a trusted proxy, so that its
/// `X-Forwarded-Host` is believed.
pub(crate) fn is_forged(head: &impl RequestHead, is_proxied: bool, settings: &Settings) -> bool {
    if trusted(head, settings).is_some() {
        return false;
    }
    let is_from =
        |site: &[u8]| head.fetch_site().is_some_and(|sent| sent.eq_ignore_ascii_case(site));
    let is_own = |origin: &[u8]| {
        // A page with `Referrer-Policy: no-referrer` sends `Origin: null` even to its own origin.
        // Then only `Sec-Fetch-Site` tells where the request is from.
        if origin == b"null" {
            is_from(b"same-origin")
        } else {
            is_own_origin(origin, head, is_proxied)
        }
    };
    head.is_cross_site()
        || (settings.same_origin && (is_from(b"same-site") || !origins(head).all(is_own)))
        || (head.fetch_site().is_none()
            && head.is_websocket()
            && is_surely_other_site(head, is_proxied))
        || came_by_way_of_guards_page(head, settings)
}

/// Whether any other origin made the browser send the request, even one of `trusted_origins`, or the request is for a frame.
pub(crate) fn is_from_other_origin(
    head: &impl RequestHead,
    is_proxied: bool,
    settings: &Settings,
) -> bool {
    let is_own = match head.fetch_site() {
        // `none` is the address bar, or a bookmark.
        Some(site) => site == b"same-origin" || site == b"none",
        None => origins(head).all(|origin| is_own_origin(origin, head, is_proxied)),
    };
    !is_own || head.is_framed() || came_by_way_of_guards_page(head, settings)
}

fn is_own_origin(origin: &[u8], head: &impl RequestHead, is_proxied: bool) -> bool {
    let mut hosts = head.host().into_iter().chain(forwarding::hosts(head).filter(|_| is_proxied));
    hosts.any(|host| names_host(origin, host))
}

/// The request's origin, if that is one of `trusted_origins`.
#[inline]
pub(crate) fn trusted<'a>(head: &'a impl RequestHead, settings: &Settings) -> Option<&'a [u8]> {
    let is_trusted = |origin: &[u8]| {
        settings.trusted_origins.iter().any(|pattern| is_match(pattern.as_bytes(), origin))
    };
    if settings.trusted_origins.is_empty() || !origins(head).all(is_trusted) {
        return None;
    }
    origins(head).next()
}

/// `https://*.example.org` matches `https://a.b.example.org`, but not `https://example.org`: a `*`
/// stands for one or more labels of the host.
fn is_match(pattern: &[u8], origin: &[u8]) -> bool {
    let origin = origin.to_ascii_lowercase();
    let Some(star) = pattern.iter().position(|byte| *byte == b'*') else {
        return pattern == origin;
    };
    let labels = origin
        .strip_prefix(&pattern[..star])
        .and_then(|rest| rest.strip_suffix(&pattern[star + 1..]));
    let is_label = |label: &[u8]| {
        !label.is_empty()
            && label.iter().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(byte))
    };
    labels.is_some_and(|labels| labels.split(|byte| *byte == b'.').all(is_label))
}

fn origins(head: &impl RequestHead) -> impl Iterator<Item = &[u8]> {
    head.lines(&ORIGIN).map(<[u8]>::trim_ascii)
}

fn split(origin: &[u8]) -> Option<(&str, &str)> {
    str::from_utf8(origin).ok()?.split_once("://")
}

fn names_host(origin: &[u8], host: &str) -> bool {
    split(origin).is_some_and(|(scheme, named)| {
        without_default_port(scheme, named).eq_ignore_ascii_case(without_default_port(scheme, host))
    })
}

/// Chromium opens a WebSocket without `Sec-Fetch-Site`, so this compares its `Origin` with the
/// host: `https://evil.example` is another site than `bank.test`. A page cannot add a header to the
/// handshake, so `X-Forwarded-Host` is believed here even from a proxy that is not trusted.
fn is_surely_other_site(head: &impl RequestHead, is_proxied: bool) -> bool {
    let own: Vec<_> = public_hosts(head, is_proxied).map(site_of).collect();
    let is_own = |origin| {
        split(origin).is_some_and(|(_, host)| {
            own.iter().any(|site| site.eq_ignore_ascii_case(site_of(host)))
        })
    };
    !own.is_empty() && !origins(head).all(is_own)
}

/// The name by which the user knows the site, such as `bank.example`. `None` if a proxy has
/// replaced it with a private one, such as `app.internal`.
pub(crate) fn public_name(head: &impl RequestHead) -> Option<&str> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._:[]".contains(&byte);
    let name = without_port(public_hosts(head, false).next()?);
    (name.len() <= 253 && name.bytes().all(is_plain)).then_some(name)
}

/// The hosts that the browser may have asked for: those that proxies have forwarded, and then
/// `Host`. Behind a proxy, `app.internal` or `10.0.0.5` is only the proxy's name for this server,
/// so private names and addresses are skipped there.
fn public_hosts(head: &impl RequestHead, is_proxied: bool) -> impl Iterator<Item = &str> {
    let is_proxied = is_proxied
        || forwarding::hosts(head).next().is_some()
        || head.any_of(&USUAL_HEADERS.map(HeaderName::from_static)).is_some();
    let is_public = |site: &str| {
        let Some((_, end)) = site.rsplit_once('.') else { return false };
        !is_address(site) && !PRIVATE_ENDS.iter().any(|private| private.eq_ignore_ascii_case(end))
    };
    let hosts = forwarding::hosts(head).chain(head.host());
    hosts.filter(move |host| !is_proxied || is_public(site_of(host)))
}

/// The last two labels of a host, so `a.example.org:8443` gives `example.org`. An IP address is
/// kept whole.
fn site_of(host: &str) -> &str {
    let host = without_port(host).trim_end_matches('.');
    match host.rmatch_indices('.').nth(1) {
        Some((dot, _)) if !is_address(host) => &host[dot + 1..],
        _ => host,
    }
}

fn is_address(host: &str) -> bool {
    host.starts_with('[') || host.parse::<std::net::Ipv4Addr>().is_ok()
}

/// A link on another site may lead to the guard's page that signs with the browser key. That page then
/// loads the link's target, which looks like a request from this site. So it comes with a short-lived
/// `.via` cookie, and a navigation that has the cookie still counts as cross-site.
fn came_by_way_of_guards_page(head: &impl RequestHead, settings: &Settings) -> bool {
    settings.browser_key
        && head.is_safe()
        && head.is_navigation()
        && cookie::own_value(head, settings, VIA).is_some()
}

pub(crate) fn without_port(host: &str) -> &str {
    host.rsplit_once(':').filter(|(_, port)| !port.ends_with(']')).map_or(host, |(name, _)| name)
}

/// Adds the CORS headers that let a page from `origin` read the response. If the application has
/// set `Access-Control-Allow-Origin` itself, that stays.
pub(crate) fn allow(headers: &mut impl HeadersMut, origin: &[u8]) {
    for name in ["dpop-nonce", "grpc-status", "grpc-message"] {
        expose(headers, name);
    }
    if headers.lines(&ACCESS_CONTROL_ALLOW_ORIGIN).next().is_none()
        && let Ok(origin) = HeaderValue::from_bytes(origin)
    {
        headers.append(&ACCESS_CONTROL_ALLOW_ORIGIN, origin);
        headers.remove(&ACCESS_CONTROL_ALLOW_CREDENTIALS);
        headers.append(&ACCESS_CONTROL_ALLOW_CREDENTIALS, HeaderValue::from_static("true"));
        headers.append(&VARY, HeaderValue::from_static("Origin"));
    }
}

/// Lets a script that may read the response read its header `name` too, if it has that.
pub(crate) fn expose(headers: &mut impl HeadersMut, name: &'static str) {
    let is_there = headers.lines(&HeaderName::from_static(name)).next().is_some();
    let is_exposed = headers
        .items(&ACCESS_CONTROL_EXPOSE_HEADERS)
        .any(|item| item.eq_ignore_ascii_case(name.as_bytes()));
    if is_there && !is_exposed {
        headers.append(&ACCESS_CONTROL_EXPOSE_HEADERS, HeaderValue::from_static(name));
    }
}
