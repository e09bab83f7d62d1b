//! What goes into a rule, and what comes out.

use super::keys::Enrolment;
use super::{Scopes, Session, Verdict};
use crate::base::event::{Cause, EventKind};
use crate::base::reason::Reason;
use crate::base::secret::{Digest, Secret};
use crate::base::time::{Now, Seconds};
use crate::settings::{Config, Settings};
use crate::wire::agent::Agent;
use crate::wire::client::Client;
use crate::wire::cookie::Scope;
use crate::wire::edits::Edits;
use crate::wire::sent::Sent;
use crate::wire::shown::{Carrier, Ids};
use std::sync::Arc;

/// A request, as the gate found it on the way in.
pub(crate) struct Request {
    pub(crate) verdict: Verdict,
    /// Every ID that it came with. The verdict is about one of them.
    pub(crate) ids: Ids,
    /// Its URL holds a token, or may, so the guard must not redirect to it.
    pub(crate) has_secret_url: bool,
    pub(crate) client: Client,
    pub(crate) arrived: Now,
    /// It left the browser before the answer to that browser's login arrived.
    pub(crate) crossed_login: bool,
    /// It is for a static route, or came from a prefetch proxy, whose address is not the browser's.
    pub(crate) binds_nothing: bool,
}

impl Request {
    /// Before any ID has been judged.
    #[inline]
    pub(crate) fn absent(client: Client, arrived: Now) -> Self {
        Self {
            verdict: Verdict::Absent,
            ids: Ids::default(),
            has_secret_url: false,
            client,
            arrived,
            crossed_login: false,
            binds_nothing: false,
        }
    }

    /// Rule 5: takes the cookies from a refused browser. One that is good beside the rest stays.
    pub(super) fn expire_cookies<'a>(
        &self,
        edits: &mut Edits,
        scopes: impl Iterator<Item = &'a Scope> + Clone,
        config: &Settings,
    ) {
        if !self.ids.iter().any(|it| self.ids.is_sound(it.carrier)) {
            return edits.expire_all(scopes, config);
        }
        for scope in scopes {
            let carrier = Carrier::of_cookie(scope.cookie.as_bytes(), config);
            if self.ids.iter().any(|it| it.carrier == carrier && it.fails()) {
                edits.expire(scope, &*scope.cookie);
            }
        }
    }
}

/// What the application made of a request.
#[derive(Clone, Default)]
#[allow(clippy::struct_excessive_bools, reason = "they are independent facts")]
pub(crate) struct Response {
    pub(crate) sent: Sent,
    /// The status is below 400.
    pub(crate) succeeded: bool,
    pub(crate) refusal: Option<Reason>,
    /// The body of a `login` handler ran.
    pub(crate) ran_login: bool,
    /// The body of an `#[on_invalidate]` handler ran.
    pub(crate) ran_logout: bool,
    /// Another login or a logout came between the verdict and the handler's body.
    pub(crate) began_stale: bool,
    /// The handler took `Sessions`, so it could have named a user.
    pub(crate) took_sessions: bool,
    /// An `#[on_login]` function returned.
    pub(crate) authenticated: bool,
    /// Whom the application named.
    pub(crate) user: Option<Digest>,
    /// The browser, if the request may start a session or log in.
    pub(crate) agent: Option<Agent>,
    pub(crate) enrolment: Enrolment,
    /// As in the request, but for a login that came after the verdict.
    pub(crate) crossed_login: bool,
    /// For a stray request whose response says something of the ID: when the first such came.
    pub(crate) strays_since: Option<Seconds>,
}

/// Numbers that nobody has used, for a rule that needs some.
#[derive(Clone, Copy)]
pub(crate) struct Fresh {
    /// Unique, and rising with time. It is no secret.
    pub(crate) serial: u64,
    pub(crate) proof: [u8; 16],
    pub(crate) offer: [u8; 16],
    pub(crate) salt: [u8; 16],
    pub(crate) enrolment: [u8; 16],
}

pub(crate) struct Happened<'a> {
    pub(crate) request: &'a Request,
    pub(crate) response: &'a Response,
    pub(crate) config: &'a Config,
    /// Where the application usually sets its cookie, for a session that does not know.
    pub(crate) usual_scopes: &'a Arc<Scopes>,
    pub(crate) fresh: Fresh,
    pub(crate) now: Now,
}

/// What becomes of the session.
#[derive(Default)]
pub(crate) enum Change {
    #[default]
    None,
    /// It is this from now on. Where there was none, this is a new one.
    Save(Box<Session>),
    End(Cause),
}

/// Work for the gate, once the change is stored.
pub(crate) enum Effect {
    Emit(EventKind),
    /// End the [duplicates](super::others::is_duplicate) that go by these IDs.
    EndDuplicates(Vec<Digest>, Cause),
    /// End the sessions of this user that the browser has [left behind](super::others::is_left_behind).
    EndLeftBehind(Digest),
    /// End the sessions that this user has [too many](super::others::over_the_limit).
    LimitSessions(Digest),
    /// Point the redirect at the page that takes up this offer, and then goes on to this path.
    SendToEnrol(Secret, String),
}

#[derive(Default)]
pub(crate) struct Outcome {
    /// A [login marker](super::marker), to be stored before the change.
    pub(crate) marker: Option<Box<Session>>,
    pub(crate) change: Change,
    pub(crate) edits: Edits,
    pub(crate) effects: Vec<Effect>,
}

impl Outcome {
    /// Nothing changes, and the application's cookie must not reach the browser.
    pub(super) fn stripping() -> Self {
        Self { edits: Edits::stripping(), ..Self::default() }
    }

    pub(crate) fn saving(mut session: Session, edits: Edits) -> Self {
        session.compact();
        Self { change: Change::Save(Box::new(session)), edits, ..Self::default() }
    }
}

impl Happened<'_> {
    /// `known`, or else the best guess.
    pub(super) fn scopes_or_usual<'a>(&'a self, known: Option<&'a Arc<Scopes>>) -> &'a Arc<Scopes> {
        known.unwrap_or(self.usual_scopes)
    }
}
