//! The family of a browser and of its operating system, without versions.

use crate::base::secret::{Digest, Hashing, Purpose};
use crate::wire::head::Headers;
use http::header::USER_AGENT;
use memchr::memmem;

type Family = (&'static str, &'static [&'static str]);

// Sessions store a family's position in these tables, so a new family goes last. Edge's
// `User-Agent` also has `Chrome/` and `Safari/` in it, so the first row that matches counts.
const BROWSERS: [Family; 6] = [
    ("Edge", &["Edg/", "EdgA/", "EdgiOS/", "Edge/"]),
    ("Opera", &["OPR/", "OPiOS/", "OPT/"]),
    ("Samsung Internet", &["SamsungBrowser/"]),
    ("Firefox", &["Firefox/", "FxiOS/"]),
    ("Chrome", &["Chrome/", "CriOS/", "Chromium/"]),
    ("Safari", &["Safari/"]),
];
const SYSTEMS: [Family; 6] = [
    ("Windows", &["Windows"]),
    ("Android", &["Android"]),
    ("iOS", &["iPhone", "iPad", "iPod"]),
    ("ChromeOS", &["CrOS"]),
    ("macOS", &["Macintosh", "Mac OS X"]),
    ("Linux", &["Linux", "X11"]),
];

/// The value of `Agent::browser` for a request that has no `User-Agent`.
const MISSING: u8 = 127;

/// A browser and its operating system, each as a position in `BROWSERS` or `SYSTEMS` that counts
/// from 1: Edge on Android is 1 and 2. The default, 0 and 0, means that none was recorded.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Agent {
    /// A client that is not in `BROWSERS` gets a hash of its name, from 128 up. That tells `curl`
    /// from `okhttp`.
    pub(crate) browser: u8,
    pub(crate) system: u8,
}

impl Agent {
    pub(crate) fn of(headers: &impl Headers) -> Self {
        Self::parse(headers.lines(&USER_AGENT).next().unwrap_or_default())
    }

    pub(crate) fn parse(text: &[u8]) -> Self {
        let text = text[..text.len().min(512)].trim_ascii();
        let family = |table: &[Family]| {
            let found = table.iter().zip(1..).find(|((_, signs), _)| {
                signs.iter().any(|sign| memmem::find(text, sign.as_bytes()).is_some())
            });
            found.map(|(_, number)| number)
        };
        let other = || {
            let product = text.split(|byte| matches!(byte, b'/' | b' ')).next().unwrap_or_default();
            if text.is_empty() {
                MISSING
            } else {
                128 | Digest::of(Hashing::Sha256, Purpose::Product, product).to_bytes()[1]
            }
        };
        Self {
            browser: family(&BROWSERS).unwrap_or_else(other),
            system: family(&SYSTEMS).unwrap_or(0),
        }
    }

    /// Whether `other` may be the same browser. After "Request desktop site", an Android phone says
    /// Linux and an iPhone says macOS, so each of those pairs counts as one system.
    pub(crate) fn is_like(self, other: Self) -> bool {
        let desktop = |agent: Self| match agent.system_name() {
            Some("Android") => Some("Linux"),
            Some("iOS") => Some("macOS"),
            system => system,
        };
        self == other || (self.browser == other.browser && desktop(self) == desktop(other))
    }

    pub(crate) fn browser_name(self) -> Option<&'static str> {
        name(&BROWSERS, self.browser)
    }

    pub(crate) fn system_name(self) -> Option<&'static str> {
        name(&SYSTEMS, self.system)
    }
}

fn name(table: &[Family], number: u8) -> Option<&'static str> {
    Some(table.get(usize::from(number).checked_sub(1)?)?.0)
}
