//! Tokens in headers and in URL parameters.

mod parts;
#[cfg(test)]
mod tests;

use super::cookie::spelling::{self, decode_first};
use super::head::{HeadersMut, RequestHead, RequestMut};
use super::ids::{Carrier, JudgedIds, PresentedIds, Standing};
use crate::base::secret::{Digest, Hashing};
use crate::settings::{Config, Settings, glob_matches};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use http::header::AUTHORIZATION;
use parts::{Parts, words};
use std::borrow::Cow;

/// A request with more tokens than this, or with a longer one, is answered 400.
pub(crate) const MAX_TOKENS: usize = 8;
pub(crate) const MAX_SIZE: usize = 32 * 1024;

/// How many words of a request's headers [`read_words`] reads. A header with a word past those is withheld.
const MAX_WORDS: usize = 64;

/// Splits `Bearer abc` into its scheme and its value. Only a word of up to 20 letters can be a scheme, so that a
/// stolen token cannot get past the guard by posing as one.
#[inline]
pub(crate) fn split(text: &[u8]) -> (&[u8], &[u8]) {
    let text = text.trim_ascii();
    match text.iter().take(21).position(|byte| !byte.is_ascii_alphabetic() && *byte != b'-') {
        Some(end) if text[end].is_ascii_whitespace() => {
            (&text[..end], text[end..].trim_ascii_start())
        }
        _ => (&[], text),
    }
}

/// The digest of the token in `text`, which may begin with a scheme. It is the same as that value would have in a
/// cookie. `None` if there is no value.
pub(crate) fn id(hashing: Hashing, text: &[u8]) -> Option<Digest> {
    let (_, value) = split(text);
    (!value.is_empty()).then(|| spelling::id(hashing, value))
}

/// The ID in `text`, and its carrier. The carrier is `OtherToken` if `text` matches `other_tokens`, and otherwise the
/// given `carrier`.
fn classify(
    text: &[u8],
    carrier: Carrier,
    settings: &Settings,
    hashing: Hashing,
) -> Option<(Digest, Carrier)> {
    let carrier = if is_other_token(text, settings) { Carrier::OtherToken } else { carrier };
    Some((id(hashing, text)?, carrier))
}

/// Whether `text` matches `other_tokens`. It must be one word, so that no stolen token can hide behind `key_1, `.
fn is_other_token(text: &[u8], settings: &Settings) -> bool {
    let (scheme, value) = split(text);
    let is_in_word = |byte: &u8| byte.is_ascii_alphanumeric() || b"-._~+/=:".contains(byte);
    settings.other_tokens.iter().any(|pattern| {
        if pattern.eq_ignore_ascii_case("basic") {
            scheme.eq_ignore_ascii_case(b"basic") && is_name_and_password(value)
        } else {
            glob_matches(pattern, value) && value.iter().all(is_in_word)
        }
    })
}

/// Whether `value` is what the scheme `Basic` takes. Otherwise `Basic abc` could bring the stolen token `abc`.
fn is_name_and_password(value: &[u8]) -> bool {
    let Ok(bytes) = STANDARD.decode(value) else { return false };
    str::from_utf8(&bytes).is_ok_and(|text| text.contains(':') && !text.contains(char::is_control))
}

fn form_decoded(mut text: &[u8]) -> Cow<'_, [u8]> {
    if !text.iter().any(|byte| b"%+".contains(byte)) {
        return text.into();
    }
    let mut bytes = Vec::with_capacity(text.len());
    while let Some((byte, rest)) = decode_first(text) {
        bytes.push(if text[0] == b'+' { b' ' } else { byte });
        text = rest;
    }
    bytes.into()
}

/// Rocket and `serde_qs` also read `token[]` and `token.x` as the field `token`.
fn is_token_name(name: &[u8], settings: &Settings) -> bool {
    let name = form_decoded(name);
    let name = name.trim_ascii();
    let first_key = name.split(|byte| b".[]:".contains(byte)).find(|key| !key.is_empty());
    settings
        .token_params
        .iter()
        .any(|param| param.as_bytes() == name || Some(param.as_bytes()) == first_key)
}

/// The raw tokens in one of a query's pairs. Some parsers also split at a `;`.
fn in_pair<'a>(pair: &'a str, settings: &'a Settings) -> impl Iterator<Item = &'a [u8]> {
    let pieces = pair.contains(';').then(|| pair.split(';')).into_iter().flatten();
    let named = [pair].into_iter().chain(pieces).filter_map(|piece| piece.split_once('='));
    named
        .filter(|(name, _)| is_token_name(name.as_bytes(), settings))
        .map(|(_, value)| value.as_bytes())
}

fn in_query<'a>(query: Option<&'a str>, settings: &'a Settings) -> impl Iterator<Item = &'a [u8]> {
    let query = if settings.token_params.is_empty() { None } else { query };
    query.into_iter().flat_map(|query| query.split('&')).flat_map(|pair| in_pair(pair, settings))
}

/// Whether the request has credentials of a kind that a browser remembers, and adds to any site's request.
pub(crate) fn is_sent_by_browser(head: &impl RequestHead, config: &Config) -> bool {
    let mut lines =
        config.token_header_names.iter().chain([&AUTHORIZATION]).flat_map(|name| head.lines(name));
    lines.any(|line| {
        ["basic", "digest", "negotiate", "ntlm"]
            .iter()
            .any(|scheme| scheme.as_bytes().eq_ignore_ascii_case(split(line).0))
    })
}

/// Whether `query` has one of `token_params`. Such a URL must not go into a redirect of the guard's.
pub(crate) fn is_in_query(query: Option<&str>, settings: &Settings) -> bool {
    in_query(query, settings).next().is_some()
}

/// Adds the request's tokens to `ids`. `false` past a limit.
#[inline(never)]
pub(crate) fn read(
    head: &impl RequestHead,
    config: &Config,
    hashing: Hashing,
    ids: &mut PresentedIds,
) -> bool {
    let lines = config.token_header_names.iter().flat_map(|name| head.lines(name));
    let in_headers = lines.map(|line| (Cow::from(line), Carrier::Header));
    let in_url = in_query(head.query(), config).map(|raw| (form_decoded(raw), Carrier::Url));
    let mut add = |text: &[u8], carrier| {
        if let Some((id, carrier)) = classify(text, carrier, config, hashing) {
            ids.add(id, carrier);
        }
    };
    for (count, (text, carrier)) in in_headers.chain(in_url).enumerate() {
        if count >= MAX_TOKENS || text.len() > MAX_SIZE {
            return false;
        }
        add(&text, carrier);
        if carrier == Carrier::Header
            && let Some(parts) = Parts::of(&text)
        {
            for part in parts.values() {
                add(part, Carrier::Part);
            }
        }
    }
    true
}

/// The request's tokens as they were written, without a scheme. `Authorization` counts even if the gate
/// does not judge it.
pub(crate) fn texts(head: &impl RequestHead, config: &Config) -> Vec<Vec<u8>> {
    let authorization =
        (!config.token_header_names.contains(&AUTHORIZATION)).then_some(&AUTHORIZATION);
    let lines =
        config.token_header_names.iter().chain(authorization).flat_map(|name| head.lines(name));
    let mut texts = Vec::new();
    for line in lines.take(MAX_TOKENS) {
        texts.push(split(line).1.to_vec());
        texts.extend(Parts::of(line).iter().flat_map(Parts::values).map(<[u8]>::to_vec));
    }
    texts.extend(
        in_query(head.query(), config).take(MAX_TOKENS).map(|raw| form_decoded(raw).into_owned()),
    );
    texts
}

/// For a route that takes other tokens, where a header that is unknown as a whole reaches the application.
/// A stolen token could hide anywhere in such a header, so each of its words is added to `ids`.
pub(crate) fn read_words(
    head: &impl RequestHead,
    config: &Config,
    hashing: Hashing,
    ids: &mut PresentedIds,
) {
    let lines = config.token_header_names.iter().flat_map(|name| head.lines(name));
    for word in lines.flat_map(words).take(MAX_WORDS) {
        let id = spelling::id(hashing, word);
        if !ids.iter().any(|other| other.id == id && other.carrier.is_header()) {
            ids.add(id, Carrier::Word);
        }
    }
}

/// Whether every word of `text` has been judged, and none is an ID that must be withheld.
fn hides_no_id(text: &[u8], hashing: Hashing, ids: &JudgedIds) -> bool {
    words(text).map(|word| spelling::id(hashing, word)).all(|id| {
        let is_harmless =
            |standing: Standing| standing.reaches_application() || standing == Standing::Ignored;
        ids.iter().any(|judged| judged.id == id && is_harmless(judged.standing))
    })
}

/// Removes every token that `ids` does not allow. Other parameters stay as they were written.
pub(crate) fn withhold(
    head: &mut impl RequestMut,
    config: &Config,
    hashing: Hashing,
    ids: &JudgedIds,
) {
    let stays = |text: &[u8], carrier| {
        classify(text, carrier, config, hashing).is_none_or(|(id, carrier)| ids.allow(id, carrier))
    };
    for name in &config.token_header_names {
        let stays_whole = |line| what_stays(line, config, hashing, ids).as_deref() == Some(line);
        if !head.lines(name).all(stays_whole) {
            let kept = |line: &[u8]| what_stays(line, config, hashing, ids).map(Cow::into_owned);
            head.headers_to_edit().rewrite(name, kept);
        }
    }
    let stays =
        |pair: &&str| in_pair(pair, config).all(|raw| stays(&form_decoded(raw), Carrier::Url));
    if let Some(query) = head.query().filter(|query| !query.split('&').all(|pair| stays(&pair))) {
        let kept = query.split('&').filter(stays).collect::<Vec<_>>().join("&");
        head.set_query(&kept);
    }
}

/// What the application gets of a header's `line`. From `bearer, abc, xyz`, it gets `bearer, abc` if `abc` passes.
/// The unknown `xyz` goes, since a token that has ended looks like any other word.
fn what_stays<'a>(
    line: &'a [u8],
    config: &Config,
    hashing: Hashing,
    ids: &JudgedIds,
) -> Option<Cow<'a, [u8]>> {
    let standing = |text: &[u8], carrier| {
        let (id, carrier) = classify(text, carrier, config, hashing)?;
        Some(ids.standing(id, carrier).unwrap_or(Standing::Unknown))
    };
    // What `other_tokens` exempts is one word. What `other_token_routes` exempts may be any text, with an ID inside.
    let arrives = |text: &[u8], carrier| match standing(text, carrier) {
        Some(Standing::Exempt) => is_other_token(text, config) || hides_no_id(text, hashing, ids),
        other => other.is_some_and(Standing::reaches_application),
    };
    if id(hashing, line).is_none() || arrives(line, Carrier::Header) {
        return Some(line.into());
    }
    let parts = Parts::of(line)?;
    let stays = |value: &[u8]| arrives(value, Carrier::Part);
    let is_scheme = |word| stays(word) || standing(word, Carrier::Part) == Some(Standing::Ignored);
    parts.keeping(parts.first_item().is_none_or(is_scheme), stays).map(Cow::from)
}
