//! The way back from the guard's pages. It travels in their URL, under an HMAC whose key is in one
//! of the browser's cookies. So nobody else can make a link that leads anywhere.

use crate::session::keys::protocol::challenge::mac;
use crate::wire::redirect;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hmac::Mac;

/// The longest URL that a link may lead to. Encoded, and with a challenge beside it, such a URL still fits the 8 KB
/// that servers allow a request line.
const MAX_URL: usize = 5000;

const TAG: usize = 16;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Link {
    /// A path on this site, with its query.
    pub(crate) url: String,
    /// The request was no GET, so a page must not repeat it.
    pub(crate) has_body: bool,
}

impl Link {
    /// `None` if it is too long.
    pub(crate) fn seal(&self, secret: &[u8]) -> Option<String> {
        let signed = [&[u8::from(self.has_body)], self.url.as_bytes()].concat();
        let tag = mac(secret, &[b"link", &signed]).finalize().into_bytes();
        (self.url.len() <= MAX_URL).then(|| URL_SAFE_NO_PAD.encode([&tag[..TAG], &signed].concat()))
    }

    pub(crate) fn open<'a>(
        text: &str,
        mut secrets: impl Iterator<Item = &'a [u8]>,
    ) -> Option<Self> {
        let bytes =
            URL_SAFE_NO_PAD.decode(Some(text).filter(|text| text.len() <= 2 * MAX_URL)?).ok()?;
        let (tag, signed @ [has_body, url @ ..]) = bytes.split_at_checked(TAG)? else {
            return None;
        };
        secrets
            .find(|secret| mac(secret, &[b"link", signed]).verify_truncated_left(tag).is_ok())?;
        // The HMAC's key is a cookie, so a client that makes up its cookies can seal any URL. The URL must therefore
        // still be checked for leading to this site.
        let url = std::str::from_utf8(url).ok().filter(|url| redirect::is_local(url))?;
        Some(Self { url: url.into(), has_body: *has_body == 1 })
    }
}
