//! Noticing a set-up that protects nothing: a wrong cookie name, or a gate in the wrong place.

use crate::base::log::Notice;
use crate::session::{Request, Response, Verdict};
use crate::settings::Settings;
use crate::wire::head::Headers;
use http::header::COOKIE;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

/// This many requests with cookies, and no sign of the session's, are worth a warning.
const PATIENCE: u32 = 200;

const CAUSES: &str = "either `cookie` is not its name, or the session middleware is outside the gate and must be added before it";

#[derive(Default)]
pub(super) struct Setup {
    /// An ID has been issued, or has passed.
    works: AtomicBool,
    fruitless: AtomicU32,
    wrong_cookie: Notice,
    misplaced: Notice,
}

impl Setup {
    pub(super) fn saw_it_work(&self) {
        self.works.store(true, Ordering::Relaxed);
    }

    #[inline]
    pub(super) fn saw_request(
        &self,
        verdict: &Verdict,
        headers: &impl Headers,
        settings: &Settings,
    ) {
        if self.works.load(Ordering::Relaxed) {
            return;
        }
        if verdict.key().is_some() {
            self.saw_it_work();
        } else if headers.lines(&COOKIE).next().is_some()
            && settings.mode != crate::settings::Mode::Off
            && self.fruitless.fetch_add(1, Ordering::Relaxed) == PATIENCE
        {
            self.misplaced.warn(format_args!(
                "after {PATIENCE} requests with cookies, the gate has never seen `{}` issued. If anybody has logged in, nothing is protected: {CAUSES}",
                settings.cookie
            ));
        }
    }

    pub(super) fn saw_login(&self, request: &Request, response: &Response, settings: &Settings) {
        let (sent, cookie) = (&response.sent, &settings.cookie);
        let may_have_succeeded =
            response.succeeded && !response.authenticated && !self.works.load(Ordering::Relaxed);
        if sent.touches_id()
            || request.verdict.pass().is_some()
            || (response.user.is_none() && !may_have_succeeded)
        {
            return;
        }
        if let Some(other) = &sent.other_cookie {
            self.wrong_cookie.warn(format_args!(
                "a login set the cookie `{other}`, but none named `{cookie}`. Set `cookie` to the name of the session cookie"
            ));
        } else if response.user.is_some() || !sent.has_flash {
            self.misplaced.warn(format_args!(
                "a login was answered, but the gate has never seen `{cookie}` issued for it. If that login succeeded, nothing is protected: {CAUSES}"
            ));
        }
    }
}
