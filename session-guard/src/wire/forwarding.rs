//! The client's address behind proxies.
//!
//! In `X-Forwarded-For: 203.0.113.7, 192.0.2.1`, a proxy appended the last entry, and the client
//! may have made up the first. So a header is read from the right, and only as far as the client's
//! entry.

use super::head::Headers;
use crate::base::address::Peer;
use crate::settings::Proxies;
use http::HeaderName;
use std::net::{IpAddr, Ipv6Addr};

/// A request with one of these headers has probably come through a proxy.
pub(crate) const USUAL_HEADERS: [&str; 5] =
    ["x-forwarded-for", "forwarded", "x-real-ip", "cf-connecting-ip", "cloudfront-viewer-address"];

/// How many entries of a forwarding header are read. If all of them are trusted proxies and there
/// are more, the client's address is unknown.
pub(crate) const MAX_HOPS: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Syntax {
    /// `X-Forwarded-For`, and any header that holds a single address.
    List,
    /// `Forwarded: for=192.0.2.1;proto=https` (RFC 7239).
    Forwarded,
    /// `CloudFront-Viewer-Address: 2001:db8::9:443`. It always ends in a port, and has no brackets
    /// around an IPv6 address.
    CloudFront,
}

impl Syntax {
    pub(crate) fn of(header: &str) -> Self {
        match header {
            "forwarded" => Self::Forwarded,
            "cloudfront-viewer-address" => Self::CloudFront,
            _ => Self::List,
        }
    }

    fn read(self, entry: &[u8]) -> Option<Peer> {
        match self {
            Self::List => node(entry),
            Self::Forwarded => node(parameter(entry, b"for=")?),
            Self::CloudFront => {
                let (host, port) = text(entry)?.rsplit_once(':')?;
                if is_port(port) { node(host.as_bytes()) } else { None }
            }
        }
    }
}

/// The client's address, from the forwarding header's `lines` that the trusted proxy `peer` sent.
/// It is the first entry from the right that is no trusted proxy: `192.0.2.1` in
/// `192.0.2.1, 10.0.0.2`, if `10.0.0.2` is trusted. `None` if the address is unknown.
pub(crate) fn client(
    peer: Peer,
    lines: &[&[u8]],
    syntax: Syntax,
    proxies: &Proxies,
) -> Option<IpAddr> {
    let mut nearest = lines.is_empty().then_some(peer);
    for entry in entries(lines, syntax) {
        let hop = syntax.read(entry?)?;
        nearest = Some(hop);
        if !proxies.trusts(hop) {
            break;
        }
    }
    nearest?.address()
}

/// The client's address under `proxy_hops`, which counts entries from the right. With 2 hops,
/// `192.0.2.1, 10.0.0.2` gives `192.0.2.1`.
pub(crate) fn client_behind(hops: usize, lines: &[&[u8]], syntax: Syntax) -> Option<IpAddr> {
    let position = hops.checked_sub(1)?;
    let entry = entries(lines, syntax).nth(position).flatten()?;
    syntax.read(entry)?.address()
}

/// The hosts that proxies say they were asked for, in `X-Forwarded-Host` or `Forwarded: host=..`.
pub(crate) fn hosts(headers: &impl Headers) -> impl Iterator<Item = &str> {
    static FORWARDED_HOST: HeaderName = HeaderName::from_static("x-forwarded-host");
    static FORWARDED: HeaderName = http::header::FORWARDED;
    let elements = headers.lines(&FORWARDED).flat_map(|line| from_the_right(line, b',', true));
    let named = elements.filter_map(|element| parameter(element, b"host="));
    headers.items(&FORWARDED_HOST).chain(named).filter_map(text).take(MAX_HOPS)
}

/// The header's entries from the right, without empty ones: `a, , b` gives `b` and `a`. Each entry
/// after the first `MAX_HOPS` is given as `None`.
fn entries<'a>(lines: &[&'a [u8]], syntax: Syntax) -> impl Iterator<Item = Option<&'a [u8]>> {
    let quotes = syntax == Syntax::Forwarded;
    let elements = lines.iter().rev().flat_map(move |line| from_the_right(line, b',', quotes));
    let entries = elements.filter(|element| !element.trim_ascii().is_empty());
    entries.enumerate().map(|(hops, entry)| (hops < MAX_HOPS).then_some(entry))
}

/// Splits at `separator`, last piece first. With `quotes`, not inside a quoted string.
fn from_the_right(text: &[u8], separator: u8, quotes: bool) -> impl Iterator<Item = &[u8]> {
    let mut rest = Some(text);
    std::iter::from_fn(move || {
        let text = rest.take()?;
        let mut inside = false;
        for (at, byte) in text.iter().enumerate().rev() {
            if *byte == separator && !inside {
                rest = Some(&text[..at]);
                return Some(&text[at + 1..]);
            }
            if quotes && *byte == b'"' {
                let backslashes =
                    text[..at].iter().rev().take_while(|byte| **byte == b'\\').count();
                inside ^= backslashes % 2 == 0;
            }
        }
        // In `a";for=192.0.2.1` a quote has no partner, so nobody can tell where the piece begins.
        // A lone `"` is returned in its place, which parses as no address.
        Some(if inside { b"\"" } else { text })
    })
}

fn parameter<'a>(element: &'a [u8], wanted: &[u8]) -> Option<&'a [u8]> {
    let mut values = from_the_right(element, b';', true).filter_map(|pair| {
        let (name, value) = pair.trim_ascii().split_at_checked(wanted.len())?;
        name.eq_ignore_ascii_case(wanted).then_some(value)
    });
    let value = values.next()?;
    if values.next().is_some() {
        return None;
    }
    Some(value.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\"")).unwrap_or(value))
}

fn text(entry: &[u8]) -> Option<&str> {
    std::str::from_utf8(entry.trim_ascii()).ok()
}

/// Parses an address such as `192.0.2.1`, `192.0.2.1:5000` or `[fe80::1%eth0]:443`. The port and
/// the zone are dropped.
fn node(entry: &[u8]) -> Option<Peer> {
    let entry = text(entry)?;
    // nginx writes this for a hop that reached it over a Unix socket.
    if entry == "unix:" {
        return Some(Peer::unix());
    }
    let host = if let Some(bracketed) = entry.strip_prefix('[') {
        let (host, rest) = bracketed.split_once(']')?;
        if !rest.is_empty() && !rest.strip_prefix(':').is_some_and(is_port) {
            return None;
        }
        host
    } else {
        entry.split_once(':').filter(|(_, port)| is_port(port)).map_or(entry, |(host, _)| host)
    };
    let address = match host.split_once('%') {
        Some((host, _zone)) => host.parse::<Ipv6Addr>().ok()?.into(),
        None => host.parse::<IpAddr>().ok()?,
    };
    Some(address.into())
}

/// Whether `text` is a port: digits such as `443`, or an obfuscated one such as `_abc` (RFC 7239).
fn is_port(text: &str) -> bool {
    match text.strip_prefix('_') {
        Some(label) => {
            !label.is_empty()
                && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte))
        }
        None => (1..=5).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit()),
    }
}
