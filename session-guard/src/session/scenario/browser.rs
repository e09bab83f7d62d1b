//! Reading what the guard has added to a response, and remembering it for later requests.

use crate::base::secret::Hashing;
use crate::base::time::Now;
use crate::wire::cookie;
use http::header::SET_COOKIE;
use http::{HeaderMap, Response};
use std::collections::HashMap;

#[derive(Default)]
pub(super) struct Browser {
    secrets: Vec<Secret>,
    /// The last line of each header that the guard has sent, and the last `body` of its own.
    pub(super) last: HashMap<String, String>,
}

struct Secret {
    label: String,
    cookie: String,
    text: String,
}

/// The headers that a result mentions, and the word for each.
const HEADERS: [(&str, &str); 5] = [
    ("session-guard-challenge", "challenge"),
    ("secure-session-challenge", "device challenge"),
    ("secure-session-registration", "offers device key"),
    ("dpop-nonce", "nonce"),
    ("hx-redirect", "reloads"),
];

impl Browser {
    /// `None` if `word` is no cookie.
    pub(super) fn cookie(&self, word: &str) -> Option<String> {
        let labelled = |label: &str| self.secrets.iter().find(|secret| secret.label == label);
        let Some((name, value)) = word.split_once('=') else {
            return labelled(word).map(|secret| format!("{}={}", secret.cookie, secret.text));
        };
        Some(format!("{name}={}", labelled(value).map_or(value, |secret| &secret.text)))
    }

    /// A URL such as `/.session-guard/prove?..` gets the query of the guard's last redirect.
    pub(super) fn url(&self, text: &str) -> String {
        match text.strip_suffix("?..") {
            Some(path) => format!("{path}?{}", self.last["location"].split_once('?').unwrap().1),
            None => text.into(),
        }
    }

    /// Describes how `response` differs from the application's own, which had the headers `before`.
    pub(super) fn describe(
        &mut self,
        before: &HeaderMap,
        response: &Response<String>,
    ) -> Vec<String> {
        let after = response.headers();
        let mut words = Vec::new();
        let has =
            |headers: &HeaderMap, name, line| headers.get_all(name).iter().any(|own| own == line);
        if before.iter().any(|(name, line)| name != "location" && !has(after, name, line)) {
            words.push("strips".into());
        }
        for (name, line) in after.iter().filter(|(name, line)| !has(before, name, line)) {
            let text = line.to_str().unwrap();
            self.last.insert(name.to_string(), text.into());
            if name == SET_COOKIE {
                words.push(self.describe_cookie(text));
            } else if name == "location" || name == "session-guard-next" {
                words.push(format!("to {}", text.split('?').next().unwrap()));
            } else if let Some((_, word)) = HEADERS.iter().find(|(known, _)| name == known) {
                let may_repeat = name == "session-guard-challenge" && text.contains(' ');
                words.push(if may_repeat { "challenge and repeat".into() } else { (*word).into() });
            }
        }
        if !response.body().is_empty() {
            self.last.insert("body".into(), response.body().clone());
        }
        words
    }

    fn describe_cookie(&mut self, line: &str) -> String {
        let (name, rest) = line.split_once('=').unwrap();
        let text = rest.split(';').next().unwrap();
        let set =
            cookie::parse(line.as_bytes(), name, b"/", Hashing::SipHash, Now::default()).unwrap();
        let place = String::from_utf8([&*set.scope.domain, &*set.scope.path].concat()).unwrap();
        let place = if place == "/" { String::new() } else { format!(" at {place}") };
        if set.id.is_none() {
            return format!("expires {name}{place}");
        }
        let letter = name.split_once('.').unwrap().1[..1].to_uppercase();
        if !self
            .secrets
            .iter()
            .any(|secret| secret.text == text && secret.label.starts_with(&letter))
        {
            let earlier = self.secrets.iter().filter(|secret| secret.label.starts_with(&letter));
            let label = format!("{letter}{}", earlier.count() + 1);
            self.secrets.push(Secret { label, cookie: name.into(), text: text.into() });
        }
        let secret = self
            .secrets
            .iter()
            .find(|secret| secret.text == text && secret.label.starts_with(&letter));
        let label = &secret.unwrap().label;
        let is_usual_name = name.matches(['.', '-']).count() == 1;
        if is_usual_name {
            format!("sets {label}{place}")
        } else {
            format!("sets {name}={label}{place}")
        }
    }
}
