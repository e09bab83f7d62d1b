//! A browser or a program: what it holds, what it sends, and what it keeps of an answer.

use super::jar::Jar;
use super::request::{Action, Answer, Fetch, Request};
use super::setup::{Carrier, Setup};
use http::{HeaderMap, HeaderValue};

#[derive(Clone, Default)]
pub(super) struct Client {
    pub(super) jar: Jar,
    pub(super) token: Option<String>,
}

impl Client {
    /// Its cookies for `path`, and its token.
    pub(super) fn credentials(&self, path: &str, now: u64) -> HeaderMap {
        let (mut headers, cookies) = (HeaderMap::new(), self.jar.header(path, now));
        if !cookies.is_empty() {
            headers.insert("cookie", cookies.try_into().unwrap());
        }
        if let Some(token) = &self.token {
            headers.insert("authorization", format!("Bearer {token}").try_into().unwrap());
        }
        headers
    }

    pub(super) fn headers(&self, request: &Request, setup: &Setup, now: u64) -> HeaderMap {
        let mut headers = self.credentials(request.path, now);
        if request.action.tries_login() && !setup.sends_token_to_login {
            headers.remove("authorization");
        }
        let mut add = |name, value| headers.insert(name, HeaderValue::from_static(value));
        let (mode, accepted) = match (setup.carrier, request.fetch) {
            (Carrier::TokenWithoutJar, _) => return headers,
            (Carrier::TokenWithJar, _) | (_, Fetch::Background) => ("cors", "*/*"),
            (_, Fetch::Link) => ("cors", "text/html"),
            (_, Fetch::Navigation) => ("navigate", "text/html"),
        };
        add("sec-fetch-mode", mode);
        add("accept", accepted);
        let is_forged = request.action == Action::Forged;
        add("sec-fetch-site", if is_forged { "cross-site" } else { "same-origin" });
        headers
    }

    pub(super) fn receive(&mut self, request: &Request, answer: &Answer, setup: &Setup, now: u64) {
        if setup.carrier != Carrier::TokenWithoutJar {
            self.jar.receive(&answer.headers, request.path, now);
        }
        match (request.action, &answer.token) {
            (Action::Logout, _) => self.token = None,
            (Action::Login, Some(token)) => self.token = Some(token.clone()),
            // The guard cannot take a token out of a body, so a guest's must not replace a user's.
            (_, Some(token)) if self.token.is_none() => self.token = Some(token.clone()),
            _ => {}
        }
    }

    /// Takes on all that `other` holds.
    pub(super) fn adopt(&mut self, other: &Self, now: u64) {
        self.jar.adopt(&other.jar, now);
        self.token.clone_from(&other.token);
    }

    /// A copy with no other cookies than `names`.
    pub(super) fn with_only(&self, names: &[&str]) -> Self {
        Self { jar: self.jar.with_only(names), token: self.token.clone() }
    }
}
