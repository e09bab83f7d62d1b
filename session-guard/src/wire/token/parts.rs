//! A header's line that is a list, or has named parameters: `bearer, TOKEN` or `Token token="TOKEN"`.

use super::split;

/// Later ones are not read as parts, so a line that is rebuilt from its parts lacks them.
const MAX_PARTS: usize = 16;

pub(super) struct Parts<'a> {
    /// The word that the line begins with, and what sets that apart. Empty if there is none.
    scheme: &'a [u8],
    rest: &'a [u8],
}

/// Only such a word can be a scheme or a parameter's name, so that no token poses as one.
fn is_name(word: &[u8]) -> bool {
    let ([letters @ .., b'0'..=b'9'] | letters) = word;
    (1..=20).contains(&letters.len())
        && letters.iter().all(|byte| byte.is_ascii_alphabetic() || b"-_".contains(byte))
}

/// What follows the name, if `part` is a parameter. Base64's padding does not make it one.
fn value_of(part: &[u8]) -> Option<&[u8]> {
    let equals = part.iter().take(24).position(|byte| *byte == b'=')?;
    let value = part[equals + 1..].trim_ascii();
    (is_name(part[..equals].trim_ascii()) && value.first().is_some_and(|byte| *byte != b'='))
        .then_some(value)
}

impl<'a> Parts<'a> {
    /// `None` for one value after an optional scheme, which is the usual case.
    #[inline]
    pub(super) fn of(line: &'a [u8]) -> Option<Self> {
        let line = line.trim_ascii();
        let (_, value) = split(line);
        if memchr::memchr2(b',', b' ', value).is_none() && value_of(value).is_none() {
            return None;
        }
        let is_gap = |byte: &&u8| matches!(byte, b' ' | b'\t' | b',');
        let word = line.iter().take_while(|byte| !is_gap(byte)).count();
        let gap = line[word..].iter().take_while(is_gap).count();
        let (scheme, rest) = line.split_at(if is_name(&line[..word]) { word + gap } else { 0 });
        Some(Self { scheme, rest })
    }

    /// Each as it was written, and its value.
    fn each(&self) -> impl Iterator<Item = (&'a [u8], &'a [u8])> {
        let mut is_quoted = false;
        let parts = self.rest.split(move |byte| {
            is_quoted ^= *byte == b'"';
            *byte == b',' && !is_quoted
        });
        let parts = parts.map(<[u8]>::trim_ascii).filter(|part| !part.is_empty());
        parts.take(MAX_PARTS).map(|part| (part, value_of(part).unwrap_or(part)))
    }

    /// The first word of a list may be a token as well as a scheme.
    pub(super) fn first_item(&self) -> Option<&'a [u8]> {
        let comma = self.scheme.iter().position(|byte| *byte == b',')?;
        Some(self.scheme[..comma].trim_ascii())
    }

    pub(super) fn values(&self) -> impl Iterator<Item = &'a [u8]> {
        self.first_item().into_iter().chain(self.each().map(|(_, value)| value))
    }

    /// The line with only the parts whose value `stays`. `None` if none does.
    pub(super) fn keeping(
        &self,
        with_scheme: bool,
        stays: impl Fn(&[u8]) -> bool,
    ) -> Option<Vec<u8>> {
        let kept: Vec<_> =
            self.each().filter(|(_, value)| stays(value)).map(|(part, _)| part).collect();
        if kept.is_empty() {
            return self.first_item().filter(|item| stays(item)).map(<[u8]>::to_vec);
        }
        let scheme = if with_scheme { self.scheme } else { b"" };
        Some([scheme, &kept.join(&b", "[..])].concat())
    }
}

/// The words that an application might take from `text` as a token, by the usual ways of splitting it.
/// In `Token a=1;token='abc'`, those are `Token`, `a=1`, `1`, `token=` and `abc`.
pub(super) fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let pieces = text.split(|byte| b" \t,;\"'".contains(byte));
    // A token may have these three in it, so the piece counts as a whole too.
    let is_joint = |byte: &u8| b"&:|".contains(byte);
    let pieces = pieces.flat_map(move |piece| {
        let smaller = piece.iter().any(is_joint).then(|| piece.split(is_joint));
        std::iter::once(piece).chain(smaller.into_iter().flatten())
    });
    pieces.filter(|piece| !piece.is_empty()).flat_map(with_values)
}

/// `word`, and what follows each `=` in it that is not Base64's padding.
fn with_values(word: &[u8]) -> impl Iterator<Item = &[u8]> {
    let values = memchr::memchr_iter(b'=', word).map(|equals| &word[equals + 1..]);
    std::iter::once(word)
        .chain(values.filter(|value| value.first().is_some_and(|byte| *byte != b'=')))
}
