//! Reading `Cookie`, and reading and writing `Set-Cookie`. All of it works on bytes.

mod date;
mod request;
mod response;
mod scope;
pub(crate) mod spelling;
#[cfg(test)]
mod tests;

#[cfg(any(test, fuzzing))]
pub(crate) use request::ids_in;
pub(crate) use request::{
    are_all_own, are_joined_by_commas, own_value, prefetch, read, unwanted, withhold,
};
pub(crate) use response::{MAX_LIFE, SetCookie, is_http_only, lasting_name, parse, parse_any};
#[cfg(any(feature = "file", feature = "postgres", feature = "redis-no-provider"))]
pub(crate) use scope::SameSite;
pub(crate) use scope::{Directory, Scope};

use crate::settings::{Settings, glob_matches};
use smallvec::SmallVec;

// The suffixes that make the names of the guard's cookies from the session cookie's.
pub(crate) const PROOF: &str = ".proof";
pub(crate) const DEVICE: &str = ".device";
pub(crate) const RETRY: &str = ".retry";
pub(crate) const ENROL: &str = ".enrol";
pub(crate) const KEY: &str = ".key";
pub(crate) const UNSIGNED: &str = ".unsigned";
pub(crate) const VIA: &str = ".via";

/// When an application renames its cookie from `id` to `sid`, `namespace` has the former name. A browser's proof
/// stays in `id.proof` until its next login, so that a server which still has the old settings finds it. A proof
/// under the former name has this constant added to its number: `id.proof` is `FORMER`, and `id.proof-3` is
/// `FORMER + 3`.
pub(crate) const FORMER: u32 = 1 << 30;

/// Where the gate's own endpoints are.
pub(crate) const FOLDER: &str = "/.session-guard/";

/// Where the guard's cookies go, given the application's `scopes`.
///
/// If the session cookie has `Path=/shop`, so has the proof. It is also set at `/` if the session has tokens, which
/// travel to any path, and at the gate's own endpoints if those need it for a browser key.
pub(crate) fn own_scopes<'a>(
    scopes: impl Iterator<Item = &'a Scope>,
    settings: &Settings,
) -> Vec<Scope> {
    let (of_tokens, mut wanted): (Vec<Scope>, Vec<Scope>) =
        scopes.cloned().partition(Scope::is_of_tokens);
    let Some(first) = wanted.first().or(of_tokens.first()).cloned() else { return wanted };
    let at = |path: &[u8]| Scope { path: path.into(), has_path: true, ..first.clone() };
    if !of_tokens.is_empty() || settings.has_tokens() {
        wanted.push(at(b"/"));
    }
    if settings.browser_key {
        let folder = at(format!("{}{FOLDER}", settings.base_path).as_bytes());
        if !wanted.iter().any(|scope| scope.covers(&folder)) {
            wanted.push(folder);
        }
    }
    let mut own: Vec<Scope> = Vec::new();
    for scope in wanted {
        match own.iter_mut().find(|other| other.is_same_place(&scope)) {
            Some(other) => other.widen_to(&scope),
            None => own.push(scope),
        }
    }
    own
}

/// Where a cookie goes that only the gate's endpoints read. That is their folder, except that a browser takes a
/// cookie named `__Host-..` only with `Path=/`.
#[cfg(feature = "device")]
pub(crate) fn endpoint_scope<'a>(
    scopes: impl Iterator<Item = &'a Scope>,
    settings: &Settings,
) -> Option<Scope> {
    let first = own_scopes(scopes, settings).into_iter().next()?;
    let folder = format!("{}{FOLDER}", settings.base_path);
    let path = if has_prefix(&settings.cookie) { "/" } else { &folder };
    Some(Scope { path: path.as_bytes().into(), has_path: true, ..first })
}

/// `name` without its percent-encoding, if that is one of `linked_cookies`. The guard's own cookies never are, even
/// under a pattern such as `id.*`.
fn linked_name(mut name: &[u8], settings: &Settings) -> Option<SmallVec<[u8; 64]>> {
    let mut decoded = SmallVec::<[u8; 64]>::new();
    while let Some((byte, rest)) = spelling::decode_first(name) {
        decoded.push(byte);
        name = rest;
    }
    let is_linked = settings.linked_cookies.iter().any(|pattern| glob_matches(pattern, &decoded));
    (is_linked && !is_own(&decoded, settings)).then_some(decoded)
}

/// Whether `name` is that of the session cookie, of a linked one, or of one of the guard's own.
pub(crate) fn is_named(name: &str, settings: &Settings) -> bool {
    name == settings.cookie
        || is_own(name.as_bytes(), settings)
        || linked_name(name.as_bytes(), settings).is_some()
}

/// Whether `name` is that of one of the guard's own cookies.
fn is_own(name: &[u8], settings: &Settings) -> bool {
    let stems = [&*settings.cookie].into_iter().chain(settings.former_name());
    stems.filter_map(|stem| name.strip_prefix(stem.as_bytes())).any(|suffix| {
        suffix.starts_with(b".proof.")
            || proof_number(suffix).is_some()
            || [PROOF, DEVICE, RETRY, ENROL, KEY, UNSIGNED, VIA]
                .iter()
                .any(|own| own.as_bytes() == suffix)
    })
}

/// The name of one of the guard's own cookies.
pub(crate) fn own(settings: &Settings, suffix: &str) -> String {
    format!("{}{suffix}", settings.cookie)
}

/// The name of the proof's cookie with this [number](super::client::Proof::number).
pub(crate) fn proof_name(settings: &Settings, number: u32) -> String {
    let stem = if number < FORMER { &settings.cookie } else { &settings.namespace };
    match number % FORMER {
        0 => format!("{stem}{PROOF}"),
        number => format!("{stem}{PROOF}-{number}"),
    }
}

/// 3 for the suffix `.proof-3`.
fn proof_number(suffix: &[u8]) -> Option<u32> {
    let number = str::from_utf8(suffix.strip_prefix(b".proof-")?).ok()?.parse().ok()?;
    (1..FORMER - 1).contains(&number).then_some(number)
}

/// The name of the cookie for the session's extra proof at `position`, which counts from 0: 0 gives `id.proof.1`.
pub(crate) fn extra_proof(settings: &Settings, position: usize) -> String {
    own(settings, &format!("{PROOF}.{}", position + 1))
}

/// Whether browsers restrict who may set a cookie of this name. They go by its literal spelling.
fn has_prefix(name: &str) -> bool {
    let starts_with = |prefix: &&str| {
        name.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix))
    };
    name.starts_with("__") && ["__Host-", "__Secure-", "__Http-"].iter().any(starts_with)
}
