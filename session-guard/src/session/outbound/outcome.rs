//! What goes into a rule on the way out, and what comes out of it.

use super::report::Report;
use super::search::Search;
use crate::base::event::{Cause, EventKind};
use crate::base::reason::Reason;
use crate::base::time::{Now, Seconds};
use crate::session::{Admitted, Change, Marker, Random, Scopes, Session};
use crate::settings::Config;
use crate::wire::edits::Edits;
use crate::wire::ids::Carrier;
use std::sync::Arc;

/// What the gate has found out by the [`Plan`](super::Plan), and what else it hands in.
#[derive(Clone)]
pub(crate) struct Circumstances {
    /// The request left the browser before the answer to that browser's login arrived there. This includes a
    /// login that was stored after the verdict.
    pub(crate) crossed_login: bool,
    /// If the request is a [stray](super::Stray): when the first stray for this session came from this address. It is
    /// `Seconds::MAX` for `Stray::TooEarly`.
    pub(crate) first_stray: Option<Seconds>,
    /// Under `max_sessions_per_user`: the keys of the sessions that the user had before this login.
    pub(crate) users_sessions: Vec<u64>,
    /// Where the application usually sets its cookie.
    pub(crate) usual_scopes: Arc<Scopes>,
    pub(crate) random: Random,
}

/// All that a rule may go by, besides its session.
pub(in crate::session) struct Context<'a> {
    pub(in crate::session) request: &'a Admitted,
    pub(in crate::session) report: &'a Report,
    pub(in crate::session) circumstances: &'a Circumstances,
    pub(in crate::session) config: &'a Config,
    /// The time of the response.
    pub(in crate::session) now: Now,
}

#[derive(Default)]
pub(crate) struct Outcome {
    /// A login's marker, which the store writes before the change.
    pub(crate) marker: Option<Marker>,
    pub(crate) change: Change,
    /// What the gate does to the response.
    pub(crate) edits: Edits,
    pub(crate) follow_ups: Vec<FollowUp>,
    /// The application's response must not go out, and the client is refused for this reason instead.
    pub(crate) refusal: Option<Reason>,
}

/// Work for the gate, once the change is stored.
#[derive(Debug, PartialEq)]
pub(crate) enum FollowUp {
    Emit(EventKind),
    /// End the other sessions that this search finds.
    End(Search, Cause),
    /// Warn that a refresh was accepted, and that none of its tokens is declared a refresh token.
    GuessedRefreshToken,
    /// Warn that a login has a good `DPoP` proof but gets no key, since it may be a thief's wrong password.
    IgnoredDpopKey,
}

impl Outcome {
    /// Nothing changes, and what the application says about its IDs must not reach the client.
    pub(super) fn stripping() -> Self {
        Self { edits: Edits::stripping(), ..Self::default() }
    }

    pub(super) fn saving(session: Session, edits: Edits) -> Self {
        Self { change: Change::saving(session), edits, ..Self::default() }
    }
}

impl Context<'_> {
    /// Whether the client is given a token, and has no session cookie that would tie the browser to one session.
    /// Each of its tabs may then have a session of its own.
    pub(super) fn is_by_token(&self) -> bool {
        let sent = &self.report.sent;
        sent.issues_token()
            && !sent.mentions(Carrier::Cookie, self.config)
            && !self.request.ids.all_pass_in(Carrier::Cookie)
    }

    /// `known`, or else the best guess at where the session's cookies live.
    pub(in crate::session) fn scopes_or_usual<'a>(
        &'a self,
        known: Option<&'a Arc<Scopes>>,
    ) -> &'a Arc<Scopes> {
        known.unwrap_or(&self.circumstances.usual_scopes)
    }

    /// The session's scopes, for changing them. One that has none yet starts from the usual ones.
    pub(super) fn scopes_mut<'a>(&self, scopes: &'a mut Option<Arc<Scopes>>) -> &'a mut Scopes {
        Arc::make_mut(scopes.get_or_insert_with(|| self.circumstances.usual_scopes.clone()))
    }

    /// The position of the proof with which the request has passed, if it has passed with one.
    pub(super) fn passing_proof(&self) -> Option<usize> {
        self.request.verdict.pass()?.proof
    }
}
