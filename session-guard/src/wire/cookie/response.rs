//! The application's `Set-Cookie` lines, read as a browser reads them (RFC 6265, section 5.2).

use super::scope::{MAX_ATTRIBUTE, SameSite};
use super::{Scope, date, spelling};
use crate::base::secret::{Digest, Hashing};
use crate::base::time::{Now, Seconds};
use crate::settings::Settings;
use std::num::NonZero;

/// The longest life that browsers grant a cookie.
pub(crate) const MAX_LIFE: Seconds = 400 * 24 * 60 * 60;

pub(crate) struct SetCookie {
    pub(crate) scope: Scope,
    /// The digest of the cookie's value. `None` if the line deletes the cookie, as with
    /// `Max-Age=0`.
    pub(crate) id: Option<Digest>,
    pub(crate) until: Option<NonZero<Seconds>>,
}

/// Parses a `Set-Cookie` line that sets the session cookie or one of `linked_cookies`. `None` for
/// any other cookie.
pub(crate) fn parse_any(
    line: &[u8],
    settings: &Settings,
    default_path: &[u8],
    now: Now,
) -> Option<SetCookie> {
    parse(line, &settings.cookie, default_path, settings.hashing(), now).or_else(|| {
        let name = super::linked_name(spelling::split_pair(line)?.0, settings)?;
        let is_plain = name.len() <= 128
            && name.iter().all(|byte| byte.is_ascii_graphic() && !b";=".contains(byte));
        if !is_plain {
            return None;
        }
        parse(line, str::from_utf8(&name).ok()?, default_path, settings.hashing(), now)
    })
}

/// Parses a `Set-Cookie` line, or gives `None` if it sets another cookie than `cookie`.
/// `default_path` is the path that a browser uses if the line has no `Path`.
pub(crate) fn parse(
    line: &[u8],
    cookie: &str,
    default_path: &[u8],
    hashing: Hashing,
    now: Now,
) -> Option<SetCookie> {
    let mut parts = super::request::pairs(line);
    let (name, value) = spelling::split_pair(parts.next()?)?;
    if !spelling::spells(name, cookie) {
        return None;
    }
    let mut path = None;
    let mut domain: &[u8] = b"";
    let mut max_age = None;
    let mut expires = None;
    let mut secure = false;
    let mut partitioned = false;
    let mut same_site = None;
    for attribute in parts {
        let (name, text) = spelling::split_pair(attribute).unwrap_or((attribute.trim_ascii(), b""));
        let text = text.trim_ascii();
        if text.len() > MAX_ATTRIBUTE {
            continue;
        }
        let is = |wanted: &[u8]| name.eq_ignore_ascii_case(wanted);
        if is(b"max-age") {
            max_age = seconds(text).or(max_age);
        } else if is(b"expires") {
            expires = date::parse(text).or(expires);
        } else if is(b"path") {
            path = text.starts_with(b"/").then_some(text);
        } else if is(b"domain") && !text.is_empty() {
            domain = text;
        } else if is(b"secure") {
            secure = true;
        } else if is(b"partitioned") {
            partitioned = true;
        } else if is(b"samesite") {
            same_site = SameSite::parse(text);
        }
    }
    let until = max_age.map(|age| if age == 0 { 0 } else { now.plus(age) }).or(expires);
    let scope = Scope {
        cookie: cookie.into(),
        path: path.unwrap_or(default_path).into(),
        has_path: path.is_some(),
        domain: domain.into(),
        secure,
        partitioned,
        same_site,
        persistent: until.is_some(),
    };
    let deleted =
        until.is_some_and(|until| now.reached(until)) || spelling::unquote(value).is_empty();
    let until = until.and_then(|until| NonZero::new(until.min(now.plus(MAX_LIFE))));
    Some(SetCookie { scope, id: (!deleted).then(|| spelling::id(hashing, value)), until })
}

/// The name of the cookie that `line` sets, if that could be a session cookie. `None` for a
/// deletion, a name with a word such as `flash` or `csrf` in it, or a life of at most ten minutes.
pub(crate) fn lasting_name(line: &[u8], hashing: Hashing, now: Now) -> Option<String> {
    let pair = line.split(|byte| *byte == b';').next()?;
    let (name, _) = spelling::split_pair(pair)?;
    let name = str::from_utf8(name).ok()?;
    let set = parse(line, name, b"/", hashing, now)?;
    let is_message = ["flash", "message", "error", "notice", "csrf", "xsrf"]
        .iter()
        .any(|word| name.to_ascii_lowercase().contains(word));
    let is_lasting = set.until.is_none_or(|until| until.get() > now.plus(10 * 60));
    (set.id.is_some() && !is_message && is_lasting).then(|| name.into())
}

pub(crate) fn is_http_only(line: &[u8]) -> bool {
    let mut attributes = super::request::pairs(line).skip(1);
    attributes.any(|attribute| attribute.trim_ascii().eq_ignore_ascii_case(b"httponly"))
}

/// Parses the value of `Max-Age`. A negative one such as `-1` gives 0, since both delete the
/// cookie.
fn seconds(text: &[u8]) -> Option<Seconds> {
    let digits = text.strip_prefix(b"-").unwrap_or(text);
    if digits.is_empty() || !digits.iter().all(u8::is_ascii_digit) {
        return None;
    }
    let number = digits.iter().fold(0, |sum: Seconds, digit| {
        sum.saturating_mul(10).saturating_add((digit - b'0').into())
    });
    Some(if digits.len() < text.len() { 0 } else { number })
}
