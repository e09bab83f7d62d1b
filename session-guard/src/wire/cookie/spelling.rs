//! One form for all the spellings of a cookie's name or value. A session library may read `abc`,
//! `"abc"` and `%61bc` as the same ID, so the guard must too.
//!
//! The `cookie` crate trims Unicode white space and decodes percent escapes. Version 0.16 also
//! drops one pair of quotes and trims again. The canonical form is the result of all of that.

use crate::base::secret::{Digest, Hashing, Purpose, Secret};
use std::borrow::Cow;

/// Splits `name=value`, and trims the name.
#[inline]
pub(super) fn split_pair(pair: &[u8]) -> Option<(&[u8], &[u8])> {
    // A name such as `id` is so short that a plain loop finds the `=` faster than `memchr`.
    let equals = pair.iter().position(|byte| *byte == b'=')?;
    Some((trim(&pair[..equals]), &pair[equals + 1..]))
}

/// A quick test of whether `pair` may be the cookie named `cookie`. For `id`, the first byte rules
/// out `theme=dark`. It cannot rule out `%69d=1`, or a pair that begins with white space.
#[inline]
pub(super) fn may_begin(pair: &[u8], cookie: &str) -> bool {
    pair.first().is_some_and(|first| {
        !first.is_ascii_graphic() || *first == b'%' || Some(first) == cookie.as_bytes().first()
    })
}

/// If the pair's name begins with `cookie`, the rest of the name and the value. For the cookie
/// `id`, `id.proof=abc` gives `.proof` and `abc`.
pub(super) fn pair_about<'a>(pair: &'a [u8], cookie: &str) -> Option<(&'a [u8], &'a [u8])> {
    let (name, value) = split_pair(pair)?;
    Some((after(name, cookie)?, value))
}

/// What is left of `name` after `cookie`, which may be percent-encoded in it. For the cookie `id`,
/// `%69d.proof` gives `.proof`. The rest is not decoded.
#[inline]
pub(super) fn after<'a>(mut name: &'a [u8], cookie: &str) -> Option<&'a [u8]> {
    for expected in cookie.bytes() {
        let (byte, rest) = decode_first(name)?;
        if byte != expected {
            return None;
        }
        name = rest;
    }
    Some(name)
}

#[inline]
pub(super) fn spells(name: &[u8], cookie: &str) -> bool {
    name == cookie.as_bytes() || after(name, cookie).is_some_and(<[u8]>::is_empty)
}

#[inline]
pub(crate) fn id(hashing: Hashing, value: &[u8]) -> Digest {
    Digest::of(hashing, Purpose::Id, &decoded(value))
}

#[inline]
pub(super) fn secret(hashing: Hashing, purpose: Purpose, value: &[u8]) -> Secret {
    Secret::new(hashing, purpose, &decoded(value))
}

#[inline]
pub(super) fn unquote(value: &[u8]) -> &[u8] {
    match trim(value) {
        [b'"', inside @ .., b'"'] => trim(inside),
        value => value,
    }
}

#[inline]
fn decoded(value: &[u8]) -> Cow<'_, [u8]> {
    let text = unquote(value);
    if memchr::memchr(b'%', text).is_none() { text.into() } else { percent_decoded(text).into() }
}

#[cold]
fn percent_decoded(mut rest: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(rest.len());
    while let Some((byte, tail)) = decode_first(rest) {
        bytes.push(byte);
        rest = tail;
    }
    bytes
}

#[inline]
pub(crate) fn decode_first(text: &[u8]) -> Option<(u8, &[u8])> {
    let digit = |byte: &u8| u8::try_from(char::from(*byte).to_digit(16)?).ok();
    match text {
        [b'%', high, low, rest @ ..] if let (Some(high), Some(low)) = (digit(high), digit(low)) => {
            Some((high << 4 | low, rest))
        }
        [byte, rest @ ..] => Some((*byte, rest)),
        [] => None,
    }
}

/// `str::trim`, for bytes that need not be UTF-8.
#[inline]
fn trim(text: &[u8]) -> &[u8] {
    let text = text.trim_ascii();
    if text.first().is_none_or(u8::is_ascii_graphic) && text.last().is_none_or(u8::is_ascii_graphic)
    {
        return text;
    }
    trim_unicode(text)
}

#[cold]
fn trim_unicode(mut text: &[u8]) -> &[u8] {
    while text.first().is_some_and(|byte| !byte.is_ascii_graphic())
        && let Some(width) = (1..=text.len().min(3)).find(|width| is_space(&text[..*width]))
    {
        text = &text[width..];
    }
    while text.last().is_some_and(|byte| !byte.is_ascii_graphic())
        && let Some(start) =
            (text.len().saturating_sub(3)..text.len()).rfind(|start| is_space(&text[*start..]))
    {
        text = &text[..start];
    }
    text
}

fn is_space(bytes: &[u8]) -> bool {
    std::str::from_utf8(bytes).is_ok_and(|text| text.trim().is_empty())
}
