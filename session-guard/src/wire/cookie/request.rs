//! The `Cookie` header.

use super::{DEVICE, PROOF, has_prefix, spelling};
use crate::base::secret::{Digest, Purpose};
use crate::wire::client::{Client, MAX_EXTRA_PROOFS};
use crate::wire::head::{Headers, HeadersMut};
use http::header::COOKIE;
use smallvec::SmallVec;

/// A request with more values of one of the guard's cookies than this is answered 400.
const MAX_VALUES: usize = 8;

/// The session IDs in a request, without repeats.
#[derive(Clone, Default)]
pub(crate) struct Presented {
    pub(crate) ids: SmallVec<[Digest; 2]>,
    /// With repeats.
    values: usize,
    /// It has the cookie under a spelling that gets round the name's prefix. That is never judged.
    pub(crate) has_misspelled: bool,
}

impl Presented {
    /// Adds one line's IDs, and adds the guard's own cookies to `client`. `false` past the limit.
    pub(crate) fn read(&mut self, line: &[u8], cookie: &str, client: &mut Client) -> bool {
        for pair in pairs(line) {
            let Some((suffix, value)) = spelling::pair_about(pair, cookie) else { continue };
            if evades_prefix(pair, cookie, suffix) {
                self.has_misspelled |= suffix.is_empty();
            } else if suffix.is_empty() {
                self.values += 1;
                let id = spelling::id(value);
                if !self.ids.contains(&id) {
                    self.ids.push(id);
                }
            } else if spelling::spells(suffix, PROOF) {
                client.proofs.push(spelling::secret(Purpose::Proof, value));
            } else if spelling::spells(suffix, DEVICE) {
                client.device_cookies.push(spelling::secret(Purpose::DeviceCookie, value).digest());
            } else if spelling::after(suffix, PROOF).is_some()
                && client.extra_proofs.len() < MAX_EXTRA_PROOFS
            {
                client.extra_proofs.push(spelling::secret(Purpose::Proof, value).digest());
            }
            if self.values.max(client.proofs.len()).max(client.device_cookies.len()) > MAX_VALUES {
                return false;
            }
        }
        true
    }

    /// The IDs in `lines`, or `None` past the limit.
    #[cfg(any(test, fuzzing))]
    pub(crate) fn ids_in<'a>(mut lines: impl Iterator<Item = &'a [u8]>) -> Option<Vec<Digest>> {
        let (mut presented, mut client) = (Self::default(), Client::default());
        lines.all(|line| presented.read(line, "id", &mut client)).then(|| presented.ids.to_vec())
    }
}

/// For a pair whose name spells `cookie` and then `suffix`: whether a browser saw no prefix in it.
#[inline]
fn evades_prefix(pair: &[u8], cookie: &str, suffix: &[u8]) -> bool {
    has_prefix(cookie) && raw_name(pair).strip_prefix(cookie.as_bytes()) != Some(suffix)
}

/// The name as a browser stores it.
fn raw_name(pair: &[u8]) -> &[u8] {
    pair[..spelling::find(b'=', pair).unwrap_or(0)].trim_ascii()
}

/// One of the guard's cookies, which only the guard reads, and so only as it wrote them.
pub(crate) fn value<'a>(headers: &'a impl Headers, name: &str) -> Option<&'a [u8]> {
    let mut pairs = headers.lines(&COOKIE).flat_map(pairs).map(<[u8]>::trim_ascii);
    pairs.find_map(|pair| pair.strip_prefix(name.as_bytes())?.strip_prefix(b"="))
}

/// The first name under which `cookie` gets round its prefix.
pub(crate) fn misspelled<'a>(headers: &'a impl Headers, cookie: &str) -> Option<&'a [u8]> {
    let mut pairs = headers.lines(&COOKIE).flat_map(pairs);
    let is_it = |pair: &&[u8]| {
        matches!(spelling::pair_about(pair, cookie), Some((b"", _)))
            && evades_prefix(pair, cookie, b"")
    };
    pairs.find(is_it).map(raw_name)
}

/// Removes every value of the session cookie but `keep`. Other pairs stay as they were written.
pub(crate) fn withhold(headers: &mut impl HeadersMut, cookie: &str, keep: Option<Digest>) {
    let stays = |pair: &&[u8]| match spelling::pair_about(pair, cookie) {
        Some((b"", value)) => {
            keep == Some(spelling::id(value)) && !evades_prefix(pair, cookie, b"")
        }
        _ => true,
    };
    headers.rewrite(&COOKIE, |line| {
        let kept = pairs(line).filter(stays).collect::<Vec<_>>().join(&b';');
        // The space that followed a removed first pair belonged to its separator.
        let kept = kept.trim_ascii_start();
        (!kept.is_empty()).then(|| kept.to_vec())
    });
}

fn pairs(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = Some(line);
    std::iter::from_fn(move || {
        let text = rest?;
        let end = spelling::find(b';', text).unwrap_or(text.len());
        rest = text.get(end + 1..);
        Some(&text[..end])
    })
}
