//! The `Cookie` header.

use super::{DEVICE, FORMER, PROOF, has_prefix, linked_name, number_aside, spelling};
use crate::base::secret::{Digest, Purpose};
use crate::settings::Settings;
use crate::wire::client::{Client, MAX_ASIDE, MAX_EXTRA_PROOFS};
use crate::wire::head::{Headers, HeadersMut};
use crate::wire::shown::{Carrier, Ids};
use http::header::COOKIE;
use memchr::memchr;

/// A request with more values of the session cookie, or of one of the guard's, is answered 400.
const MAX_VALUES: usize = 8;

/// The same for all linked cookies together.
const MAX_LINKED: usize = 32;

/// What one pair of the header is to the guard.
enum Pair<'a> {
    Id(Carrier, &'a [u8]),
    /// An ID under a spelling that gets round the name's prefix. That is never judged.
    Misspelled,
    Proof(&'a [u8]),
    ExtraProof(&'a [u8]),
    ProofAside(u32, &'a [u8]),
    Device(&'a [u8]),
    Other,
}

#[inline]
fn classify<'a>(pair: &'a [u8], settings: &Settings) -> Pair<'a> {
    let (cookie, pair) = (&settings.cookie, pair.strip_prefix(b" ").unwrap_or(pair));
    if settings.linked_cookies.is_empty()
        && settings.namespace.is_empty()
        && !spelling::may_begin(pair, cookie)
    {
        return Pair::Other;
    }
    // The spellings that browsers send.
    match pair.strip_prefix(cookie.as_bytes()) {
        Some([b'=', value @ ..]) => Pair::Id(Carrier::Cookie, value),
        Some(rest) if let Some(value) = rest.strip_prefix(b".proof=") => Pair::Proof(value),
        _ => classify_spelled(pair, settings),
    }
}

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
            _ if let Some(number) = number_aside(suffix) => return Pair::ProofAside(number, value),
            _ if spelling::after(suffix, ".proof.").is_some() => return Pair::ExtraProof(value),
            _ => {}
        }
    }
    // Only the guard has written these, so they have one spelling.
    if let Some((name, value)) = spelling::split_pair(pair)
        && let Some(suffix) = settings.former_name().and_then(|it| name.strip_prefix(it.as_bytes()))
    {
        match suffix {
            b".proof" => return Pair::ProofAside(FORMER, value),
            b".device" => return Pair::Device(value),
            _ if suffix.starts_with(b".proof.") => return Pair::ExtraProof(value),
            _ if let Some(number) = number_aside(suffix) => {
                return Pair::ProofAside(FORMER + number, value);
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

/// Adds the request's IDs to `ids`, and the guard's own cookies to `client`. Says whether an ID is
/// misspelled, or `None` past a limit. `on_id` gets each ID at once, so that its look-up can begin.
#[inline]
pub(crate) fn read<'a>(
    lines: impl Iterator<Item = &'a [u8]>,
    settings: &Settings,
    ids: &mut Ids,
    client: &mut Client,
    on_id: impl Fn(Digest),
) -> Option<bool> {
    let (mut values, mut linked, mut has_misspelled) = (0, 0, false);
    for line in lines {
        for pair in pairs(line) {
            match classify(pair, settings) {
                Pair::Id(carrier, value) => {
                    *(if carrier == Carrier::Cookie { &mut values } else { &mut linked }) += 1;
                    let id = spelling::id(settings.hashing(), value);
                    on_id(id);
                    ids.add(id, carrier);
                }
                Pair::Misspelled => has_misspelled = true,
                Pair::Proof(value) => {
                    client.proofs.push(spelling::secret(settings.hashing(), Purpose::Proof, value))
                }
                Pair::Device(value) => client.device_cookies.push(
                    spelling::secret(settings.hashing(), Purpose::DeviceCookie, value).digest(),
                ),
                Pair::ExtraProof(value) if client.extra_proofs.len() < MAX_EXTRA_PROOFS => {
                    client
                        .extra_proofs
                        .push(spelling::secret(settings.hashing(), Purpose::Proof, value).digest());
                }
                // Logins that overlap can leave a few too many, until the next one expires them.
                Pair::ProofAside(number, value) if client.aside.len() < 2 * MAX_ASIDE => {
                    client.aside.push((client.proofs.len(), number));
                    client.proofs.push(spelling::secret(settings.hashing(), Purpose::Proof, value));
                }
                Pair::ExtraProof(_) | Pair::ProofAside(..) | Pair::Other => continue,
            }
            let proofs = client.proofs.len() - client.aside.len();
            if proofs.max(client.device_cookies.len()).max(values) > MAX_VALUES
                || linked > MAX_LINKED
            {
                return None;
            }
        }
    }
    Some(has_misspelled)
}

/// The values of the cookie `id` in `lines`, or `None` past the limit.
#[cfg(any(test, fuzzing))]
pub(crate) fn ids_in<'a>(lines: impl Iterator<Item = &'a [u8]>) -> Option<Vec<Digest>> {
    let (settings, mut ids) =
        (Settings { cookie: "id".into(), ..Settings::default() }, Ids::default());
    read(lines, &settings, &mut ids, &mut Client::default(), drop).map(|_| ids.digests())
}

/// The name as a browser stores it.
fn raw_name(pair: &[u8]) -> &[u8] {
    pair[..memchr(b'=', pair).unwrap_or(0)].trim_ascii()
}

/// The guard's own cookie with this `suffix`. Only the guard reads it, and so only as it wrote it.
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

/// The names of the cookies that are misspelled, or linked and not `sound`.
pub(crate) fn unwanted<'a>(
    headers: &'a impl Headers,
    settings: &Settings,
    is_sound: impl Fn(Digest, Carrier) -> bool,
) -> Vec<&'a [u8]> {
    let is_unwanted = |pair: &&[u8]| match classify(pair, settings) {
        Pair::Id(carrier @ Carrier::Linked(_), value) => {
            !is_sound(spelling::id(settings.hashing(), value), carrier)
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
