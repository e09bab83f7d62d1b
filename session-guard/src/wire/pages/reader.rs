//! What a page must know about the client that will read it, such as its languages.

use crate::wire::head::RequestHead;
use crate::wire::origin;
use http::header::{ACCEPT_LANGUAGE, CONTENT_TYPE};
use std::sync::Arc;

/// How many bytes of `Accept-Language` are kept. Browsers send far fewer.
const MAX_LANGUAGES: usize = 256;

/// What a page needs to know of its request, which may be gone when the page is made.
#[derive(Clone, Default)]
pub(crate) struct Reader {
    pub(super) site: Option<Box<str>>,
    accept_language: Box<[u8]>,
    /// The method was POST, or another than GET, HEAD and OPTIONS.
    pub(super) is_submission: bool,
    /// A script made the request, so the address bar still has the page that it ran in.
    pub(super) is_background: bool,
    /// If the client speaks gRPC, it gets a gRPC status and neither a page nor JSON. This is the content type of that.
    pub(crate) grpc_type: Option<&'static str>,
}

impl Reader {
    /// `None` for a client that gets JSON, which is one that neither accepts `text/html` nor speaks
    /// gRPC.
    pub(crate) fn of(head: &impl RequestHead) -> Option<Arc<Self>> {
        if let Some(grpc_type) = head.lines(&CONTENT_TYPE).find_map(grpc_type) {
            return Some(Arc::new(Self { grpc_type: Some(grpc_type), ..Self::default() }));
        }
        if !head.wants_html() {
            return None;
        }
        let languages = head.lines(&ACCEPT_LANGUAGE).next().unwrap_or_default();
        Some(Arc::new(Self {
            site: origin::public_name(head).map(Box::from),
            accept_language: languages[..languages.len().min(MAX_LANGUAGES)].into(),
            is_submission: !head.is_safe(),
            is_background: head.is_background(),
            grpc_type: None,
        }))
    }

    /// The same reader, as if it had sent a form. When a POST was redirected and the browser now
    /// asks with GET, the page must still say that nothing was submitted.
    #[cfg(feature = "device")]
    pub(crate) fn after_submission(&self) -> Arc<Self> {
        Arc::new(Self { is_submission: true, ..self.clone() })
    }

    pub(super) fn languages(&self) -> Vec<String> {
        languages_in(&self.accept_language)
    }
}

/// The content type in which to answer a request that has this `Content-Type`, if that is one of gRPC's. A gRPC-web
/// client accepts only its own. The suffix, such as `+proto`, names the format of messages, and a refusal has none.
fn grpc_type(line: &[u8]) -> Option<&'static str> {
    let begins_line = |start: &&str| {
        line.get(..start.len()).is_some_and(|own| own.eq_ignore_ascii_case(start.as_bytes()))
    };
    ["application/grpc-web-text", "application/grpc-web", "application/grpc"]
        .into_iter()
        .find(begins_line)
}

/// The tags of an `Accept-Language` (RFC 9110, section 12.5.4), best first and in lower case.
fn languages_in(line: &[u8]) -> Vec<String> {
    let weighed = |item: &str| {
        let (tag, weight) = item.split_once(';').unwrap_or((item, "q=1"));
        let weight: f32 =
            weight.trim().strip_prefix(['q', 'Q'])?.strip_prefix('=')?.parse().ok()?;
        let tag = tag.trim().to_ascii_lowercase();
        let is_tag = tag.split('-').all(|part| {
            (1..=8).contains(&part.len()) && part.bytes().all(|byte| byte.is_ascii_alphanumeric())
        });
        (is_tag && weight > 0.0).then_some((tag, weight))
    };
    let mut tags: Vec<_> = String::from_utf8_lossy(line).split(',').filter_map(weighed).collect();
    tags.sort_by(|one, other| other.1.total_cmp(&one.1));
    tags.into_iter().map(|(tag, _)| tag).collect()
}

#[cfg(test)]
mod tests {
    use super::languages_in;

    #[test]
    fn languages_come_best_first_without_those_that_are_refused() {
        let line = b"fr;q=0.3, de-CH , *;q=0.1,en; Q=0.8,es;q=0,it;q=x,<b>,nl;q=0.8";
        assert_eq!(languages_in(line), ["de-ch", "en", "nl", "fr"]);
    }

    #[test]
    fn any_bytes_give_only_tags_that_are_safe_in_a_page() {
        let mut rng = fastrand::Rng::with_seed(18);
        let mut found = 0;
        let pieces: [&[u8]; 12] =
            [b"en", b"DE", b"-", b",", b",", b";q=", b"0.5", b"NaN", b" ", b"\"<", b"\xff", b"*"];
        for _ in 0..5000 {
            let line: Vec<_> = (0..rng.usize(..10)).map(|_| pieces[rng.usize(..12)]).collect();
            for tag in languages_in(&line.concat()) {
                assert!(tag.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-')));
                found += 1;
            }
        }
        assert!(found > 500, "{found}");
    }
}
