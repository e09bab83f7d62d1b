//! What the gate has to look up before a response can be applied, and what it does if the store fails.

#[cfg(test)]
mod tests;

use super::report::Report;
use super::{finish, logout, unenforced};
use crate::base::reason::Reason;
use crate::base::secret::Digest;
use crate::base::time::Seconds;
use crate::session::inbound::Keep;
use crate::session::{Admitted, Handle, Note};
use crate::settings::Config;
use crate::wire::edits::Edits;
use crate::wire::sent::Sent;
use std::net::IpAddr;

pub(crate) struct Plan {
    /// The session that the response is about.
    pub(crate) session: Option<Handle>,
    /// The response may do no more than send the browser's cookies again, which needs no write.
    pub(crate) may_only_repeat: bool,
    pub(crate) crossing: Crossing,
    pub(crate) stray: Option<Stray>,
    /// The user whom the response logs in, if `max_sessions_per_user` is set.
    pub(crate) limited_user: Option<Digest>,
    /// Set if the gate has withheld a foreign ID, and the application's own middleware has then answered with a 401,
    /// a 403 or a redirect before any guarded handler was reached. The gate emits a refusal for this reason. In
    /// report mode the ID would have reached the handler and a refusal would have been reported, so the two modes
    /// agree.
    pub(crate) unreported_refusal: Option<Reason>,
    /// What to do to the response if its change cannot be stored. `None` if it must not go out then.
    pub(crate) if_unstored: Option<Edits>,
}

/// How the outcome depends on a login that the same browser has made just now.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Crossing {
    Irrelevant,
    /// The response would replace or expire the browser's cookies. It must not if a login has been stored since
    /// the verdict, so the gate has to look for that login's marker.
    Possible,
    /// The request is a login as `user`, and its ID did not pass because another login had just replaced it. If the
    /// other login named the same user, the two are a double click, and this one joins the other's session.
    SecondLogin {
        user: Digest,
    },
}

/// A stray is a background request from a foreign network, such as one image that a laptop loads over a hotspot.
/// If strays go on, the browser has moved.
#[derive(Clone, Copy, Debug, Hash, PartialEq, Eq)]
pub(crate) enum Stray {
    /// The owner may have passed on the session's own network since, without the store showing it yet. So this stray
    /// does not begin the 10 seconds after which the browser counts as moved.
    TooEarly,
    /// The 10 seconds after which the browser counts as moved begin at the first stray with these same fields. `seen`
    /// is the time of the session's last pass, so they begin again once the owner has passed again.
    Counted { session: u64, seen: Seconds, address: Option<IpAddr> },
}

impl Stray {
    /// `None` unless `request` is a stray whose response says something about an ID.
    pub(super) fn of(request: &Admitted, sent: &Sent, records_use_lazily: bool) -> Option<Self> {
        let foreign = request.verdict.foreign()?;
        if request.treatment.keep != Keep::SessionForNow || !sent.touches_id() {
            return None;
        }
        if records_use_lazily && !request.arrived.reached(foreign.next_note) {
            return Some(Self::TooEarly);
        }
        let address = request.client.address;
        Some(Self::Counted { session: foreign.handle.key, seen: foreign.seen, address })
    }
}

impl Plan {
    /// `is_idle` says that neither the request nor its notes call for a change, so that only the response's headers
    /// can.
    pub(super) fn of(
        request: &Admitted,
        report: &Report,
        stray: Option<Stray>,
        is_idle: bool,
        config: &Config,
    ) -> Self {
        let pass = if report.is_refused() { None } else { request.verdict.pass() };
        let session = pass.or(logout::of_expired(request, report)).map(|pass| pass.handle);
        let session =
            session.or_else(|| Some(unenforced::moved_with(request, report, config)?.handle));
        let is_limited = report.is_login && config.max_sessions_per_user.is_some();
        let may_go_unstored =
            !config.enforces() || !must_be_stored(request, report, session.is_some());
        Self {
            session,
            may_only_repeat: is_idle && report.sent.only_issues(),
            crossing: Crossing::of(request, report),
            stray,
            limited_user: if is_limited { report.user } else { None },
            unreported_refusal: unreported_refusal(request, report),
            if_unstored: may_go_unstored
                .then(|| finish::for_request(Edits::stripping(), request, report, config)),
        }
    }
}

impl Crossing {
    fn of(request: &Admitted, report: &Report) -> Self {
        if !request.crossed_login {
            return if may_take_cookies(request, report) {
                Self::Possible
            } else {
                Self::Irrelevant
            };
        }
        let starts_session =
            request.verdict.pass().is_none() && !report.is_refused() && report.sent.issues();
        match report.user {
            Some(user) if starts_session => Self::SecondLogin { user },
            _ => Self::Irrelevant,
        }
    }
}

/// Whether the response to an ID that did not pass may replace or expire the browser's cookies.
fn may_take_cookies(request: &Admitted, report: &Report) -> bool {
    if request.verdict.failure().is_none() {
        return false;
    }
    match report.refused_for() {
        Some(reason) => reason.is_foreign(),
        None => report.sent.touches_id() || request.treatment.is_page_load,
    }
}

/// If the store fails, a visitor keeps the page and gets no session. But whoever logs in, is given a token or
/// changes a session must learn that it has failed.
fn must_be_stored(request: &Admitted, report: &Report, has_session: bool) -> bool {
    let sent = &report.sent;
    // During an outage, a request may have passed by a copy in `store_cache`. If its response only re-issues the
    // cookie, it can go out without that `Set-Cookie`, and the browser keeps the old value.
    let changes_id = if request.may_be_outdated() {
        !sent.deleted.is_empty() || sent.clears_cookies
    } else {
        sent.touches_id()
    };
    let changes_session = has_session && (changes_id || report.notes.call_for_change());
    changes_session || report.is_login || sent.issues_token()
}

fn unreported_refusal(request: &Admitted, report: &Report) -> Option<Reason> {
    let foreign = request.verdict.foreign()?;
    let is_decided = foreign.is_visitor
        || report.is_refused()
        || report.notes.has(&Note::RunsWithoutId)
        || report.notes.has(&Note::RefusalReported);
    let asks_for_login = matches!(report.status, 302 | 303 | 307 | 401 | 403);
    (asks_for_login && !is_decided).then_some(foreign.reason)
}
