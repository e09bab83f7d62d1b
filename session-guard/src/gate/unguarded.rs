//! Noticing an ID that the set-up leaves out: a token that the guard never saw issued, a cookie that no setting
//! names, or cookies that a proxy has made unreadable.

use super::Guard;
use crate::base::log::{self, Notice};
use crate::base::secret::Digest;
use crate::session::{Judged, Report};
use crate::settings::Settings;
use crate::wire::cookie;
use crate::wire::head::Headers;
use crate::wire::ids::{JudgedId, Standing};
use once_cell::sync::Lazy;
use parking_lot::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// An application may make up a new name for a cookie at each login. Only this many are worth a warning.
const MOST_NAMES: usize = 4;

#[derive(Default)]
pub(super) struct Unguarded {
    issued: Lazy<IssuedIds>,
    /// The cookies that have been warned of.
    names: Mutex<Vec<String>>,
    unseen_token: Notice,
    joined_cookies: Notice,
}

impl Unguarded {
    /// For a request that does not pass. It must still have the cookies that the gate is going to withhold.
    #[inline(never)]
    pub(super) fn check_cookies(&self, headers: &impl Headers, settings: &Settings) {
        if self.joined_cookies.is_pending() && cookie::are_joined_by_commas(headers, settings) {
            self.joined_cookies.warn(
                "a request's cookies were joined by commas, so its session cannot be read. A proxy or an adapter before this \
                 server has merged several `Cookie` lines. Have it join them with `; `",
            );
        }
    }

    /// For a request from which a token is withheld.
    pub(super) fn check_tokens(&self, request: &Judged) {
        let is_unseen = |judged: &JudgedId| {
            !judged.carrier.is_cookie()
                && judged.standing == Standing::Unknown
                && !self.issued.may_have(judged.id)
        };
        if self.unseen_token.is_pending()
            && !request.has_expired_id()
            && request.ids.iter().any(is_unseen)
        {
            self.unseen_token.warn(
                "a token was withheld that this server has not seen issued. It may be an old one, or made up. But if your \
                 application has just made it, put `#[on_issue]` on that function. If it is no session's, such as an API key, \
                 name it in `other_tokens` or `other_token_routes`. The log has each such request at the level debug",
            );
        }
    }

    /// `has_seen_id` says that the gate has ever seen an ID issued, or one that passes.
    pub(super) fn saw_response(&self, report: &Report, has_seen_id: bool) {
        // A login's cookie may come back as a token too.
        if self.unseen_token.is_pending() && (report.is_login || report.sent.issues_token()) {
            for id in report.sent.ids() {
                self.issued.add(id);
            }
        }
        // Before that, another warning says that `cookie` may be the wrong name.
        if report.is_login && report.succeeded() && has_seen_id {
            for name in &report.sent.other_http_only {
                self.saw_cookie_of_login(name);
            }
        }
    }

    fn saw_cookie_of_login(&self, name: &str) {
        let mut names = self.names.lock();
        if names.len() == MOST_NAMES || names.iter().any(|known| known == name) {
            return;
        }
        names.push(name.into());
        drop(names);
        // Another guard in this process may be the one for that cookie.
        if !Guard::all().iter().any(|guard| cookie::is_named(name, guard.0.config())) {
            log::always(format_args!(
                "a login set the HttpOnly cookie `{name}`, which no setting names. If it can keep a user logged in, a thief \
                 can use it: add it to `linked_cookies`"
            ));
        }
    }
}

/// One bit for each ID that this process has seen issued, in a table of fixed size. It tells a token that has ended
/// from one that was never bound. As it fills up, it takes more and more unknown ones for ended.
struct IssuedIds(Box<[AtomicU64]>);

impl Default for IssuedIds {
    fn default() -> Self {
        Self((0..8192).map(|_| AtomicU64::new(0)).collect())
    }
}

impl IssuedIds {
    fn add(&self, id: Digest) {
        let (word, bit) = self.place_of(id);
        word.fetch_or(bit, Relaxed);
    }

    fn may_have(&self, id: Digest) -> bool {
        let (word, bit) = self.place_of(id);
        word.load(Relaxed) & bit != 0
    }

    fn place_of(&self, id: Digest) -> (&AtomicU64, u64) {
        let [.., high, low, bit] = id.to_bytes();
        (&self.0[usize::from(u16::from_be_bytes([high, low])) % self.0.len()], 1 << (bit % 64))
    }
}
