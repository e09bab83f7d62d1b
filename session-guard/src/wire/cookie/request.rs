//! The `Cookie` header.

use super::{DEVICE, FORMER, PROOF, has_prefix, linked_name, proof_number, spelling};
use crate::base::secret::{Digest, Purpose};
use crate::settings::Settings;
use crate::wire::client::{MAX_EXTRA_PROOFS, MAX_OTHER_TABS, OwnCookies, Proof};
use crate::wire::head::{Headers, HeadersMut};
use crate::wire::ids::{Carrier, PresentedIds};
use http::header::COOKIE;
use memchr::memchr;

/// A request with more values of the session cookie, or of one of the guard's, is answered 400.
const MAX_VALUES: usize = 8;

/// A request with more values than this in all its linked cookies together is answered 400.
const MAX_LINKED: usize = 32;

/// What one pair of the header is to the guard.
enum Pair<'a> {
    Id(Carrier, &'a [u8]),
    /// An ID under a name such as `%5F_Host-id`. A browser lets any subdomain set that, and the application would
    /// read it as `__Host-id`. It is withheld without being judged.
    Misspelled,
    Proof(&'a [u8]),
    ExtraProof(&'a [u8]),
    NumberedProof(u32, &'a [u8]),
    Device(&'a [u8]),
    Other,
}

#[inline]
fn classify<'a>(pair: &'a [u8], settings: &Settings) -> Pair<'a> {
    let cookie = &settings.cookie;
    let pair = pair.strip_prefix(b" ").unwrap_or(pair);
    if settings.linked_cookies.is_empty()
        && settings.namespace.is_empty()
        && !spelling::may_begin(pair, cookie)
    {
        return Pair::Other;
    }
    // Nearly always, the name is spelled just as it was set.
    match pair.strip_prefix(cookie.as_bytes()) {
        Some([b'=', value @ ..]) => Pair::Id(Carrier::Cookie, value),
        Some(rest) if let Some(value) = rest.strip_prefix(b".proof=") => Pair::Proof(value),
        _ => classify_spelled(pair, settings),
    }
}

/// For a name that may be padded or percent-encoded, or that is one of the guard's rarer cookies.
#[inline(never)]
fn classify_spelled<'a>(pair: &'a [u8], settings: &Settings) -> Pair<'a> {
    let cookie = &settings.cookie;
    if let Some((suffix, value)) = spelling::pair_about(pair, cookie) {
        let evades_prefix =
            has_prefix(cookie) && raw_name(pair).strip_prefix(cookie.as_bytes()) != Some(suffix);
        match suffix {
            [] if evades_prefix => return Pair::Misspelled,
            [] => return Pair::Id(Carrier::Cookie, value),
            _ if evades_prefix => {}
            _ if spelling::spells(suffix, PROOF) => return Pair::Proof(value),
            _ if spelling::spells(suffix, DEVICE) => return Pair::Device(value),
            _ if let Some(number) = proof_number(suffix) => {
                return Pair::NumberedProof(number, value);
            }
            _ if spelling::after(suffix, ".proof.").is_some() => return Pair::ExtraProof(value),
            _ => {}
        }
    }
    // The guard's own cookies from before `cookie` was renamed. Only the guard has written them, in one spelling.
    if let Some((name, value)) = spelling::split_pair(pair)
        && let Some(suffix) =
            settings.former_name().and_then(|former| name.strip_prefix(former.as_bytes()))
    {
        match suffix {
            b".proof" => return Pair::NumberedProof(FORMER, value),
            b".device" => return Pair::Device(value),
            _ if suffix.starts_with(b".proof.") => return Pair::ExtraProof(value),
            _ if let Some(number) = proof_number(suffix) => {
                return Pair::NumberedProof(FORMER + number, value);
            }
            _ => {}
        }
    }
    if settings.linked_cookies.is_empty() { Pair::Other } else { classify_linked(pair, settings) }
}

fn classify_linked<'a>(pair: &'a [u8], settings: &Settings) -> Pair<'a> {
    let Some((name, value)) = spelling::split_pair(pair) else { return Pair::Other };
    match linked_name(name, settings) {
        Some(name) if str::from_utf8(&name).is_ok_and(has_prefix) && raw_name(pair) != &*name => {
            Pair::Misspelled
        }
        Some(name) => Pair::Id(Carrier::of_cookie(&name, settings), value),
        None => Pair::Other,
    }
}

/// The cookies of one request that matter to the guard.
#[derive(Default)]
pub(crate) struct Cookies {
    pub(crate) ids: PresentedIds,
    pub(crate) own: Box<OwnCookies>,
    /// The request has an ID under a [misspelled](Pair::Misspelled) name.
    pub(crate) has_misspelled: bool,
    /// There are too many values of some cookie, and reading has stopped there.
    pub(crate) is_over_limit: bool,
}

/// Has the processor begin to fetch the `Cookie` header from memory. It is only a hint, and changes nothing.
#[inline]
pub(crate) fn prefetch(headers: &impl Headers) {
    if let Some(line) = headers.lines(&COOKIE).next() {
        for start in [0, 64, 128] {
            prefetch_index::prefetch_index(line, start);
        }
    }
}

/// Reads the `lines` of a request's `Cookie` header. `on_id` is told each ID as soon as that is known.
#[inline]
pub(crate) fn read<'a>(
    lines: impl Iterator<Item = &'a [u8]>,
    settings: &Settings,
    on_id: impl Fn(Digest),
) -> Cookies {
    let hashing = settings.hashing();
    let proof = |value| spelling::secret(hashing, Purpose::Proof, value);
    let mut cookies = Cookies::default();
    let mut session_values = 0;
    let mut linked_values = 0;
    let mut numbered_proofs = 0;
    for line in lines {
        for pair in pairs(line) {
            match classify(pair, settings) {
                Pair::Id(carrier, value) => {
                    let id = spelling::id(hashing, value);
                    on_id(id);
                    cookies.ids.add(id, carrier);
                    if carrier == Carrier::Cookie {
                        session_values += 1;
                    } else {
                        linked_values += 1;
                    }
                }
                Pair::Misspelled => cookies.has_misspelled = true,
                Pair::Proof(value) => {
                    cookies.own.proofs.push(Proof { secret: proof(value), number: 0 });
                }
                // Logins that overlap can leave a few too many of these, until the next login expires them.
                Pair::NumberedProof(number, value) if numbered_proofs < 2 * MAX_OTHER_TABS => {
                    cookies.own.proofs.push(Proof { secret: proof(value), number });
                    numbered_proofs += 1;
                }
                Pair::ExtraProof(value) if cookies.own.extra_proofs.len() < MAX_EXTRA_PROOFS => {
                    cookies.own.extra_proofs.push(proof(value).digest());
                }
                Pair::Device(value) => {
                    let secret = spelling::secret(hashing, Purpose::DeviceCookie, value);
                    cookies.own.device.push(secret.digest());
                }
                Pair::ExtraProof(_) | Pair::NumberedProof(..) | Pair::Other => continue,
            }
            let usual_proofs = cookies.own.proofs.len() - numbered_proofs;
            let most_values = session_values.max(usual_proofs).max(cookies.own.device.len());
            if most_values > MAX_VALUES || linked_values > MAX_LINKED {
                cookies.is_over_limit = true;
                return cookies;
            }
        }
    }
    cookies
}

/// The values of the cookie `id` in `lines`, or `None` past the limit.
#[cfg(any(test, fuzzing))]
pub(crate) fn ids_in<'a>(lines: impl Iterator<Item = &'a [u8]>) -> Option<Vec<Digest>> {
    let cookies = read(lines, &Settings { cookie: "id".into(), ..Settings::default() }, drop);
    (!cookies.is_over_limit).then(|| cookies.ids.digests())
}

/// The name as a browser stores it.
fn raw_name(pair: &[u8]) -> &[u8] {
    pair[..memchr(b'=', pair).unwrap_or(0)].trim_ascii()
}

/// The value of the guard's own cookie with this `suffix`. The application never reads that cookie, so only the exact
/// spelling that the guard wrote is looked for.
pub(crate) fn own_value<'a>(
    headers: &'a impl Headers,
    settings: &Settings,
    suffix: &str,
) -> Option<&'a [u8]> {
    [&*settings.cookie].into_iter().chain(settings.former_name()).find_map(|name| {
        let mut pairs = headers.lines(&COOKIE).flat_map(pairs).map(<[u8]>::trim_ascii);
        pairs.find_map(|pair| {
            pair.strip_prefix(name.as_bytes())?.strip_prefix(suffix.as_bytes())?.strip_prefix(b"=")
        })
    })
}

/// Whether the request has no cookie but the guard's.
pub(crate) fn are_all_own(headers: &impl Headers, settings: &Settings) -> bool {
    let mut pairs = headers.lines(&COOKIE).flat_map(pairs);
    pairs.all(|pair| pair.trim_ascii().is_empty() || super::is_own(raw_name(pair), settings))
}

/// Whether a comma stands where a `;` belongs, before or after a cookie that matters to the guard. In `id=a, theme=dark`,
/// the ID would be read as `a, theme=dark`.
pub(crate) fn are_joined_by_commas(headers: &impl Headers, settings: &Settings) -> bool {
    let is_joined = |pair: &[u8]| {
        let mut cookies = pair.split(|byte| *byte == b',').filter(|piece| piece.contains(&b'='));
        cookies.clone().count() > 1
            && cookies.any(|cookie| !matches!(classify(cookie, settings), Pair::Other))
    };
    headers.lines(&COOKIE).filter(|line| line.contains(&b',')).flat_map(pairs).any(is_joined)
}

/// The names of the cookies that are misspelled, and of the linked ones whose value is not good.
pub(crate) fn unwanted<'a>(
    headers: &'a impl Headers,
    settings: &Settings,
    is_good: impl Fn(Digest, Carrier) -> bool,
) -> Vec<&'a [u8]> {
    let is_unwanted = |pair: &&[u8]| match classify(pair, settings) {
        Pair::Id(carrier @ Carrier::Linked(_), value) => {
            !is_good(spelling::id(settings.hashing(), value), carrier)
        }
        pair => matches!(pair, Pair::Misspelled),
    };
    headers.lines(&COOKIE).flat_map(pairs).filter(is_unwanted).map(raw_name).collect()
}

/// Removes every ID that is not to be kept. Other pairs stay as they were written.
pub(crate) fn withhold(
    headers: &mut impl HeadersMut,
    settings: &Settings,
    keep: impl Fn(Digest, Carrier) -> bool,
) {
    let stays = |pair: &&[u8]| match classify(pair, settings) {
        Pair::Id(carrier, value) => keep(spelling::id(settings.hashing(), value), carrier),
        pair => !matches!(pair, Pair::Misspelled),
    };
    headers.rewrite(&COOKIE, |line| {
        let kept = pairs(line).filter(stays).collect::<Vec<_>>().join(&b';');
        // The space that followed a removed first pair belonged to its separator.
        let kept = kept.trim_ascii_start();
        (!kept.is_empty()).then(|| kept.to_vec())
    });
}

#[inline]
pub(super) fn pairs(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = Some(line);
    std::iter::from_fn(move || {
        let text = rest?;
        let end = memchr(b';', text).unwrap_or(text.len());
        rest = text.get(end + 1..);
        Some(&text[..end])
    })
}
