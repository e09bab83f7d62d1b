//! Rule 9: whether somebody else's page made the browser send a request.

use super::cookie::{self, VIA};
use super::head::{HeadersMut, RequestHead};
use crate::settings::{Settings, without_default_port};
use http::HeaderValue;
use http::header::{ACCESS_CONTROL_ALLOW_CREDENTIALS, ACCESS_CONTROL_ALLOW_ORIGIN, ORIGIN, VARY};

pub(crate) fn is_forged(head: &impl RequestHead, settings: &Settings) -> bool {
    let origins = || head.lines(&ORIGIN).map(<[u8]>::trim_ascii);
    let is_trusted = |origin: &[u8]| {
        settings.trusted_origins.iter().any(|it| it.as_bytes().eq_ignore_ascii_case(origin))
    };
    if !settings.trusted_origins.is_empty()
        && origins().next().is_some()
        && origins().all(is_trusted)
    {
        return false;
    }
    let is_from = |site: &[u8]| head.fetch_site().is_some_and(|it| it.eq_ignore_ascii_case(site));
    // A page whose referrer policy is `no-referrer` sends `null` to its own origin.
    let is_own = |origin: &[u8]| {
        if origin == b"null" { is_from(b"same-origin") } else { names_host(origin, head.host()) }
    };
    head.is_cross_site()
        || (settings.same_origin && (is_from(b"same-site") || !origins().all(is_own)))
        || came_by_way_of_guards_page(head, settings)
}

fn names_host(origin: &[u8], host: Option<&str>) -> bool {
    let parts = str::from_utf8(origin).ok().and_then(|origin| origin.split_once("://"));
    parts.zip(host).is_some_and(|((scheme, named), host)| {
        without_default_port(scheme, named).eq_ignore_ascii_case(without_default_port(scheme, host))
    })
}

fn came_by_way_of_guards_page(head: &impl RequestHead, settings: &Settings) -> bool {
    settings.browser_key
        && head.is_safe()
        && head.is_navigation()
        && cookie::value(head, &cookie::own(settings, VIA)).is_some()
}

pub(crate) fn without_port(host: &str) -> &str {
    host.rsplit_once(':').filter(|(_, port)| !port.ends_with(']')).map_or(host, |(name, _)| name)
}

/// Lets a page from `origin` read a response to its request, unless the application has spoken on that.
pub(crate) fn allow(headers: &mut impl HeadersMut, origin: &[u8]) {
    if headers.lines(&ACCESS_CONTROL_ALLOW_ORIGIN).next().is_none()
        && let Ok(origin) = HeaderValue::from_bytes(origin)
    {
        headers.append(&ACCESS_CONTROL_ALLOW_ORIGIN, origin);
        headers.remove(&ACCESS_CONTROL_ALLOW_CREDENTIALS);
        headers.append(&ACCESS_CONTROL_ALLOW_CREDENTIALS, HeaderValue::from_static("true"));
        headers.append(&VARY, HeaderValue::from_static("Origin"));
    }
}
