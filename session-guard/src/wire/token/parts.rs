//! A header's line that is a list, or has named parameters: `bearer, TOKEN` or `Token token="TOKEN"`.

use super::split;

/// How many parts of one line are read. A 17th is never checked, so it is dropped when the line is
/// rebuilt from its parts.
const MAX_PARTS: usize = 16;

pub(super) struct Parts<'a> {
    /// The first word with the separator after it: `Token ` in `Token a=1`, or `bearer, ` in
    /// `bearer, abc`. Empty if the first word cannot be a scheme.
    scheme: &'a [u8],
    rest: &'a [u8],
}

/// Whether `word` can be a scheme or a parameter's name, as `Bearer` and `oauth2` can. It must be 1
/// to 20 letters, `-` or `_`, and may end in one digit. So a token such as `a81f3c` is not mistaken
/// for a name.
fn is_name(word: &[u8]) -> bool {
    let ([letters @ .., b'0'..=b'9'] | letters) = word;
    (1..=20).contains(&letters.len())
        && letters.iter().all(|byte| byte.is_ascii_alphabetic() || b"-_".contains(byte))
}

/// The value of a parameter: `token=abc` gives `abc`. `YWJj==` gives `None`, because its `=` is
/// only Base64's padding.
fn value_of(part: &[u8]) -> Option<&[u8]> {
    let equals = part.iter().take(24).position(|byte| *byte == b'=')?;
    let value = part[equals + 1..].trim_ascii();
    (is_name(part[..equals].trim_ascii()) && value.first().is_some_and(|byte| *byte != b'='))
        .then_some(value)
}

impl<'a> Parts<'a> {
    /// Splits a line such as `Token a=1, b=2`. `None` for the usual `Bearer abc` or `abc`, which
    /// has one value and so no parts.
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

    /// Each part as it was written, and its value. `a=1, xyz` gives `a=1` with `1`, and `xyz` with
    /// `xyz`.
    fn each(&self) -> impl Iterator<Item = (&'a [u8], &'a [u8])> {
        let mut is_quoted = false;
        let parts = self.rest.split(move |byte| {
            is_quoted ^= *byte == b'"';
            *byte == b',' && !is_quoted
        });
        let parts = parts.map(<[u8]>::trim_ascii).filter(|part| !part.is_empty());
        parts.take(MAX_PARTS).map(|part| (part, value_of(part).unwrap_or(part)))
    }

    /// In `abc, def`, the word `abc` may be a token and not a scheme. So a first word with a comma
    /// after it is returned here, to be checked as a token too.
    pub(super) fn first_item(&self) -> Option<&'a [u8]> {
        let comma = self.scheme.iter().position(|byte| *byte == b',')?;
        Some(self.scheme[..comma].trim_ascii())
    }

    pub(super) fn values(&self) -> impl Iterator<Item = &'a [u8]> {
        self.first_item().into_iter().chain(self.each().map(|(_, value)| value))
    }

    /// Rebuilds the line from the parts whose value `stays` accepts. If it rejects `2`, then
    /// `Token a=1, b=2` becomes `Token a=1`. `None` if no part is left.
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
    // `a:b` may be one token, or two with a separator. So a piece with `&`, `:` or `|` in it counts
    // both whole and split.
    let is_joint = |byte: &u8| b"&:|".contains(byte);
    let pieces = pieces.flat_map(move |piece| {
        let smaller = piece.iter().any(is_joint).then(|| piece.split(is_joint));
        std::iter::once(piece).chain(smaller.into_iter().flatten())
    });
    pieces.filter(|piece| !piece.is_empty()).flat_map(with_values)
}

/// `word`, and what follows each `=` in it: `a=b=c` also gives `b=c` and `c`. Base64's padding, as
/// in `YQ==`, gives nothing more.
fn with_values(word: &[u8]) -> impl Iterator<Item = &[u8]> {
    let values = memchr::memchr_iter(b'=', word).map(|equals| &word[equals + 1..]);
    std::iter::once(word)
        .chain(values.filter(|value| value.first().is_some_and(|byte| *byte != b'=')))
}
