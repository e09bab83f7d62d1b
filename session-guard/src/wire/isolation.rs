//! `Cross-Origin-Opener-Policy` and `Cross-Origin-Embedder-Policy`.
//!
//! A browser starts afresh whenever these differ from one response of a navigation to the next, redirects included.
//! A popup then loses `window.opener`, and `WebKit` forgets what was typed into the page before. So where the guard puts
//! a redirect or a page of its own into a navigation, that must have the same policies as the application's pages.

use super::cookie::FOLDER;
use super::head::{Headers, HeadersMut};
use http::header::LOCATION;
use http::{HeaderName, HeaderValue};

static OPENER: HeaderName = HeaderName::from_static("cross-origin-opener-policy");
static EMBEDDER: HeaderName = HeaderName::from_static("cross-origin-embedder-policy");

/// The values of each header. The first is the same as no header.
const OPENER_POLICIES: [&str; 4] =
    ["unsafe-none", "same-origin", "same-origin-allow-popups", "noopener-allow-popups"];
const EMBEDDER_POLICIES: [&str; 3] = ["unsafe-none", "require-corp", "credentialless"];

/// In the URL of one of the guard's pages, this and a number say which policies that page is to have.
const PARAMETER: &str = "&isolation=";

/// The two policies of one response, each as its place in the lists above.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Isolation {
    opener: usize,
    embedder: usize,
}

impl Isolation {
    pub(crate) fn of(headers: &impl Headers) -> Self {
        Self {
            opener: policy_in(headers, &OPENER, &OPENER_POLICIES),
            embedder: policy_in(headers, &EMBEDDER, &EMBEDDER_POLICIES),
        }
    }

    /// What [`pass_on`](Self::pass_on) has put into the `query` of one of the guard's own URLs. Anybody can change
    /// that, but it decides only about the guard's page, and never about the application's.
    pub(crate) fn in_query(query: Option<&str>) -> Self {
        let number = || query?.split_once(PARAMETER)?.1.split('&').next()?.parse().ok();
        number().and_then(Self::from_number).unwrap_or_default()
    }

    /// Under 16.
    pub(crate) fn number(self) -> usize {
        self.embedder * OPENER_POLICIES.len() + self.opener
    }

    pub(crate) fn from_number(number: usize) -> Option<Self> {
        let embedder = number / OPENER_POLICIES.len();
        (embedder < EMBEDDER_POLICIES.len())
            .then_some(Self { opener: number % OPENER_POLICIES.len(), embedder })
    }

    /// Gives these policies to one of the guard's own responses, and to the page of the guard's that it leads to.
    pub(crate) fn apply(self, headers: &mut impl HeadersMut) {
        let policies = [
            (&OPENER, OPENER_POLICIES[self.opener]),
            (&EMBEDDER, EMBEDDER_POLICIES[self.embedder]),
        ];
        for (name, policy) in policies {
            if policy != "unsafe-none" && headers.lines(name).next().is_none() {
                headers.append(name, HeaderValue::from_static(policy));
            }
        }
        self.pass_on(headers);
    }

    /// If the response redirects to one of the guard's pages, that page gets these policies.
    pub(crate) fn pass_on(self, headers: &mut impl HeadersMut) {
        let leads_to_own_page = |line: &[u8]| {
            let (path, query) =
                str::from_utf8(line).ok().and_then(|url| url.split_once('?')).unwrap_or_default();
            path.contains(FOLDER) && query.starts_with("to=") && !query.contains(PARAMETER)
        };
        if self != Self::default() && headers.lines(&LOCATION).any(leads_to_own_page) {
            let parameter = format!("{PARAMETER}{}", self.number());
            headers.rewrite(&LOCATION, |line| Some([line, parameter.as_bytes()].concat()));
        }
    }
}

/// A browser ignores a header that it cannot read, and one that comes twice. `same-origin; report-to="a"` is good.
fn policy_in(headers: &impl Headers, name: &HeaderName, policies: &[&str]) -> usize {
    let mut lines = headers.lines(name);
    let (Some(line), None) = (lines.next(), lines.next()) else { return 0 };
    let value = line.split(|byte| *byte == b';').next().unwrap_or_default().trim_ascii();
    policies.iter().position(|policy| policy.as_bytes() == value).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::{EMBEDDER, HeaderValue, Isolation, LOCATION, OPENER};
    use http::HeaderMap;

    #[test]
    fn whatever_the_headers_say_comes_through_a_redirect_unchanged() {
        let pieces = [
            "same-origin",
            "-allow-popups",
            "require-corp",
            "; report-to=\"a\"",
            " ",
            ",",
            "credentialless",
        ];
        let mut rng = fastrand::Rng::with_seed(27);
        let mut numbers = std::collections::BTreeSet::new();
        for _ in 0..5000 {
            let mut page = HeaderMap::new();
            for name in [&OPENER, &EMBEDDER] {
                let line: String =
                    (0..rng.usize(..3)).map(|_| pieces[rng.usize(..pieces.len())]).collect();
                page.insert(name, line.parse().unwrap());
            }
            let isolation = Isolation::of(&page);
            let mut redirect = HeaderMap::new();
            redirect.insert(LOCATION, HeaderValue::from_static("/.session-guard/prove?to=a"));
            isolation.apply(&mut redirect);
            isolation.apply(&mut redirect);
            let (_, query) = redirect[LOCATION].to_str().unwrap().split_once('?').unwrap();
            assert_eq!(
                [Isolation::of(&redirect), Isolation::in_query(Some(query))],
                [isolation; 2]
            );
            numbers.insert(isolation.number());
        }
        assert!(numbers.len() >= 7, "{numbers:?}");
        assert_eq!(Isolation::in_query(Some("to=a&isolation=12")), Isolation::default());
    }
}
