//! Noticing a set-up that protects nothing: a wrong cookie name, or a gate in the wrong place.

use super::Exchange;
use crate::base::event::Reference;
use crate::base::log::Notice;
use crate::base::reason::Reason;
use crate::base::secret::Digest;
use crate::base::wait;
use crate::session::{Judged, Note, Report, Stored, Verdict};
use crate::settings::{Config, NO_COOKIE, Settings};
use crate::wire::head::Headers;
use crate::wire::token;
use http::header::{AUTHORIZATION, COOKIE, HeaderName};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

/// This many requests with cookies, and no sign of the session's, are worth a warning.
const PATIENCE: u32 = 200;

/// An inner gate adds its route patterns to the outer one's, except these. They would change what the outer gate
/// has done already.
const NOT_ADDED: [&str; 4] =
    ["static_routes", "passive_routes", "refresh_routes", "other_token_routes"];

const FOR_TOKENS: &str = "If your sessions are tokens, set `token_headers = \"authorization\"` and put `#[on_issue]` on the function that makes them";

const FOR_BROWSER_KEY: &str = ". `browser_key` does nothing until then, since a key is made at login. If your site has no login, name \
    the route that gives a visitor something to lose, as in `login_routes = \"POST /new\"`";

const CAUSES: &str = "either `cookie` is not its name, or the session middleware is outside the gate and must be added before it";

#[derive(Default)]
pub(super) struct Setup {
    /// An ID has been issued, or has passed.
    works: AtomicBool,
    /// How many requests have had cookies while `works` was still `false`.
    fruitless: AtomicU32,
    /// Requests need no more examining: a login has been seen, or the warning that none was has been given.
    is_settled: AtomicBool,
    passes_without_login: AtomicU32,
    /// This and `saw_bare_login` are the two signs of an application whose sessions are tokens. This one says that a
    /// request has had an `Authorization` that the gate does not read, and the other that a login has set no cookie.
    saw_authorization: AtomicBool,
    saw_bare_login: AtomicBool,
    no_login: Notice,
    unnamed_header: Notice,
    unseen_refresh: Notice,
    unguarded_refresh: Notice,
    undeclared_refresh: Notice,
    unusable_dpop: Notice,
    wrong_cookie: Notice,
    misplaced: Notice,
    id_in_authorization: Notice,
    second_gate: Notice,
    unnamed_user: Notice,
}

impl Setup {
    /// Whether an ID has ever been issued, or has passed.
    pub(super) fn works(&self) -> bool {
        self.works.load(Ordering::Relaxed)
    }

    /// The token in `Authorization`, if the gate does not read that header and has yet to warn of it.
    #[inline]
    pub(super) fn unread_token(&self, headers: &impl Headers, config: &Config) -> Option<Digest> {
        static NAME: [HeaderName; 1] = [AUTHORIZATION];
        let name = headers.any_of(&NAME)?;
        if !self.id_in_authorization.is_pending() || config.token_header_names.contains(name) {
            return None;
        }
        token::id(config.hashing(), headers.lines(name).next()?)
    }

    #[inline]
    pub(super) fn saw_request(&self, verdict: &Verdict, headers: &impl Headers, config: &Config) {
        if !self.is_settled.load(Ordering::Relaxed) {
            self.examine(verdict, headers, config);
        }
    }

    #[inline(never)]
    fn examine(&self, verdict: &Verdict, headers: &impl Headers, config: &Config) {
        if let Some(pass) = verdict.pass() {
            let is_overdue = self.passes_without_login.fetch_add(1, Ordering::Relaxed) >= PATIENCE;
            if is_overdue && !pass.has_logged_in() {
                self.warn_of_no_login(&format!("{PATIENCE} requests have had a session"), config);
            }
            self.is_settled.fetch_or(is_overdue || pass.has_logged_in(), Ordering::Relaxed);
        }
        // With `login_routes` set, this is only a visitor who has moved.
        let has_moved_without_key = verdict
            .foreign()
            .is_some_and(|foreign| foreign.reason == Reason::OtherNetwork && foreign.login == 0);
        if config.browser_key && config.login_routes.is_empty() && has_moved_without_key {
            self.warn_of_no_login("a session has been lost by a move", config);
        }
        if verdict.key().is_some() {
            self.works.store(true, Ordering::Relaxed);
        } else if !self.works.load(Ordering::Relaxed)
            && headers.lines(&COOKIE).next().is_some()
            && !config.has_tokens()
            && !config.is_off()
            && self.fruitless.fetch_add(1, Ordering::Relaxed) == PATIENCE
        {
            self.misplaced.warn(format_args!(
                "after {PATIENCE} requests with cookies, the gate has never seen `{}` issued. If anybody has logged in, nothing is protected: {CAUSES}",
                config.cookie
            ));
        }
    }

    fn warn_of_no_login(&self, sign: &str, settings: &Settings) {
        let for_browser_key = if settings.browser_key { FOR_BROWSER_KEY } else { "" };
        self.no_login.warn(format_args!(
            "{sign}, but no login has ever been seen. If anybody has logged in since the guard started, no proof was set and a \
             planted ID stays good: name the login in `login_routes`, or give its handler `#[guard_post(login)]`{for_browser_key}"
        ));
    }

    /// Sets one of the two signs of an application whose sessions are tokens, and warns once it has both.
    fn suspect_tokens(&self, sign: &AtomicBool) {
        sign.store(true, Ordering::Relaxed);
        if self.saw_authorization.load(Ordering::Relaxed)
            && self.saw_bare_login.load(Ordering::Relaxed)
        {
            self.unnamed_header.warn(format_args!("a login set no cookie, and requests carry `Authorization`, which is not guarded. {FOR_TOKENS}"));
        }
    }

    pub(super) fn saw_undeclared_refresh(&self) {
        self.undeclared_refresh.warn(
            "`refresh_routes` is set, but no refresh token is declared, so the guard has to guess which token is one. A thief can \
             fool that guess. Put `#[on_issue(refresh)]` on the function that makes it, or name its cookie in `refresh_cookies`",
        );
    }

    pub(super) fn saw_sessions_page_without_user(&self) {
        self.unnamed_user.warn(
            "`sessions_page` can show only the current session, since its login has named no user. Put `#[on_login]` on the \
             last step of authentication",
        );
    }

    pub(super) fn saw_unusable_dpop(&self, why: &str, reference: Reference) {
        self.unusable_dpop.warn_again(format_args!(
            "the DPoP proof of a login cannot be used: {why}. reference={reference}"
        ));
    }

    /// For a gate inside another with the same `cookie`: warns of those of its `own` settings that have no effect.
    pub(super) fn saw_outer_gate(&self, own: &Settings, outer: &Settings) {
        // If both read one carrier, the outer gate has withheld an API key by now, and the inner one's
        // `other_tokens` comes too late.
        let shares_carrier =
            own.token_headers.iter().any(|name| outer.token_headers.contains(name))
                || own.token_params.iter().any(|name| outer.token_params.contains(name));
        let is_added = |name: &str| {
            name.starts_with("token_")
                || name == "same_origin"
                || (name.starts_with("other_token") && !shares_carrier)
                || (name.ends_with("_routes") && !NOT_ADDED.contains(&name))
        };
        if !self.second_gate.is_pending() {
            return;
        }
        let mut ignored = own.differences(outer);
        ignored.retain(|name| !is_added(name));
        if !ignored.is_empty() {
            self.second_gate.warn(format_args!(
                "two gates for `{}` are around one request, and differ in `{}`. The outer one keeps the sessions, so its settings apply. \
                 Give both the same, or remove one",
                own.cookie,
                ignored.join("`, `")
            ));
        }
    }

    pub(super) fn saw_response(&self, request: &Judged, report: &Report, settings: &Settings) {
        let sent = &report.sent;
        let has_passed = request.verdict.pass().is_some();
        let has_worked = self.works.load(Ordering::Relaxed);
        if !has_worked && sent.scopes().next().is_some() {
            self.works.store(true, Ordering::Relaxed);
        }
        if report.is_login && (sent.issues() || has_passed) {
            self.is_settled.store(true, Ordering::Relaxed);
        }
        self.check_refresh(request, report);

        // Until the gate has seen an ID issued, any login that is answered with a success may have been one.
        let may_have_succeeded = report.user.is_some()
            || (report.succeeded() && !report.notes.has(&Note::PasswordChecked) && !has_worked);
        // Once the guard is known to work, a login with only another cookie is a second one, such as an admin area's.
        let is_second_login = has_worked && !sent.other_http_only.is_empty();
        if report.is_login
            && may_have_succeeded
            && !sent.touches_id()
            && !has_passed
            && !is_second_login
        {
            self.saw_login_without_id(report, settings);
        }
    }

    fn check_refresh(&self, request: &Judged, report: &Report) {
        let is_success = matches!(report.status, 200..300);
        if request.refreshing_session().is_some() && is_success && !report.sent.issues() {
            self.unseen_refresh.warn("a refresh succeeded, but the gate saw no token issued for it, so its client cannot move. Put `#[on_issue]` on the function that makes the token");
        }
        if request.is_refresh()
            && request.ids.is_empty()
            && report.sent.issues_token()
            && !report.is_login
        {
            self.unguarded_refresh.warn("a refresh issued tokens, but the gate saw no refresh token, so a stolen or ended one works. Name its carrier: for one in the body, put `#[guard_post(token = ..)]` on the handler");
        }
    }

    /// A login seems to have succeeded, but the gate has seen no ID in its request or its response.
    fn saw_login_without_id(&self, report: &Report, settings: &Settings) {
        let sent = &report.sent;
        let cookie = &settings.cookie;
        if let Some(other) = &sent.other_cookie
            && cookie != NO_COOKIE
        {
            self.wrong_cookie.warn(format_args!(
                "a login set the cookie `{other}`, but none named `{cookie}`. Set `cookie` to the name of the session cookie"
            ));
        } else if sent.has_flash && report.user.is_none() {
            // A flash message and no session is how a wrong password is answered.
        } else if settings.has_tokens() {
            self.misplaced.warn("a login was answered, but the gate saw no ID issued for it. If it succeeded, put `#[on_issue]` on the function that makes the token");
        } else {
            self.suspect_tokens(&self.saw_bare_login);
            self.misplaced.warn(format_args!(
                "a login was answered, but the gate has never seen `{cookie}` issued for it, nor any other cookie. If that login succeeded, \
                 nothing is protected. {FOR_TOKENS}. Otherwise the session middleware is outside the gate, and must be added before it"
            ));
        }
    }
}

/// Many applications also accept their cookie's value as a bearer token, and a thief would use that. So this warns
/// if `id`, from `Authorization`, is a live ID. It runs on the way out, since an inner gate may read that header.
pub(super) fn check_unread_token(exchange: &Exchange, id: Digest) {
    if exchange.notes.read(|notes| notes.inner_token_headers().any(|name| name == AUTHORIZATION)) {
        return;
    }
    let gate = exchange.guard.0.clone();
    let now = gate.now();
    gate.setup.suspect_tokens(&gate.setup.saw_authorization);
    wait::detach(async move {
        let found = gate.store.find_sparingly(id).await;
        if Stored::sessions(&found).any(|(_, session)| session.goes_by(id, now)) {
            gate.setup.id_in_authorization.warn(
                "a live session ID came in `Authorization`, where the guard does not judge it. If the application accepts it there, \
                 a thief can too: set `token_headers = \"authorization\"`",
            );
        }
    });
}
