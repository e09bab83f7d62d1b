//! What the gate has to look up before a response can be applied, and what it does if the store fails.

#[cfg(test)]
mod tests;

use super::report::Report;
use super::{finish, logout};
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
    /// The user whom it logs in, if `max_sessions_per_user` is set.
    pub(crate) limited_user: Option<Digest>,
    /// The application's own middleware has refused the request, for want of its withheld foreign ID. In report
    /// mode it would have had the ID, and the guard would have reported a refusal. So this is one too.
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
    /// It is a login as `user`, whose ID did not pass because another login was through by then. If that one named
    /// the same user, they are the two halves of a double click, and this one joins its session.
    SecondLogin {
        user: Digest,
    },
}

/// A stray is a background request from a foreign network, such as one image that a laptop loads over a hotspot.
/// If strays go on, the browser has moved.
#[derive(Clone, Copy, Debug, Hash, PartialEq, Eq)]
pub(crate) enum Stray {
    /// The owner may be back already, without the store showing it yet. So the time does not count so far.
    TooEarly,
    /// The time counts from the first one like this. `seen` is the session's last pass, so the count begins again
    /// once the owner is back.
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
    /// `is_idle` if only the response's headers give anything to do.
    pub(super) fn of(
        request: &Admitted,
        report: &Report,
        stray: Option<Stray>,
        is_idle: bool,
        config: &Config,
    ) -> Self {
        let pass = if report.is_refused() { None } else { request.verdict.pass() };
        let session = pass.or(logout::of_expired(request, report)).map(|pass| pass.handle);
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
    // In an outage a page goes out by `store_cache`. If it only re-issues the cookie, the browser keeps the old one.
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
