//! What goes into a rule, and what comes out.

use crate::base::event::{Cause, EventKind};
use crate::base::reason::Reason;
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::session::moves::Leave;
use crate::session::{Others, Request, Response, Scopes, Session};
use crate::settings::Config;
use crate::wire::edits::Edits;
use crate::wire::shown::Carrier;
use std::sync::Arc;

/// Numbers that nobody has used, for a rule that needs some.
#[derive(Clone, Copy)]
pub(crate) struct Random {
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
    pub(crate) random: Random,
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
    End(Others),
    /// A refresh was accepted, and the application has declared none of its tokens a refresh token.
    GuessedRefreshToken,
    /// A login has a good `DPoP` proof, but may be a thief's wrong password, so its session has no key.
    IgnoredDpopKey,
}

impl Effect {
    pub(crate) fn event(&self) -> Option<&EventKind> {
        if let Self::Emit(kind) = self { Some(kind) } else { None }
    }
}

#[derive(Default)]
pub(crate) struct Outcome {
    /// A [login marker](super::marker), to be stored before the change.
    pub(crate) marker: Option<Box<crate::session::Marker>>,
    pub(crate) change: Change,
    pub(crate) edits: Edits,
    pub(crate) effects: Vec<Effect>,
    /// For a request to one of the gate's own endpoints.
    pub(crate) answer: Option<http::Response<String>>,
    /// The application's response must not go out, and the client is refused for this reason instead.
    pub(crate) refusal: Option<Reason>,
    /// For an errand: the request's verdict may be another now.
    pub(crate) judges_again: bool,
    /// For an errand: the request goes on even if the change cannot be stored.
    pub(crate) is_optional: bool,
    /// For an errand: what become the request's fields of these names.
    pub(crate) moving: Option<Box<(u64, Leave)>>,
    pub(crate) nonce: Option<Box<str>>,
    pub(crate) lacks_refresh_token: bool,
}

impl Outcome {
    /// The IDs whose sessions it must be shown once its change is stored.
    pub(crate) fn duplicate_ids(&self) -> &[Digest] {
        let ids = self.effects.iter().find_map(|effect| match effect {
            Effect::End(Others::Duplicates(ids, _)) => Some(&**ids),
            _ => None,
        });
        ids.unwrap_or_default()
    }

    /// Nothing changes, and the application's cookie must not reach the browser.
    pub(crate) fn stripping() -> Self {
        Self { edits: Edits::stripping(), ..Self::default() }
    }

    /// The guard ends a session of its own accord. Report mode only says so.
    pub(crate) fn ending(cause: Cause, config: &Config) -> Self {
        if config.enforces() {
            Self { change: Change::End(cause), ..Self::default() }
        } else {
            Self { effects: vec![Effect::Emit(EventKind::Ended(cause))], ..Self::default() }
        }
    }

    pub(crate) fn saving(mut session: Session, edits: Edits) -> Self {
        session.compact();
        Self { change: Change::Save(Box::new(session)), edits, ..Self::default() }
    }
}

impl Happened<'_> {
    /// Whether the client is given a token, and has no session cookie that would tie it to one session.
    pub(crate) fn is_by_token(&self) -> bool {
        let sent = &self.response.sent;
        sent.issues_token()
            && !sent.mentions(Carrier::Cookie, self.config)
            && !self.request.ids.is_sound(Carrier::Cookie)
    }

    /// `known`, or else the best guess.
    pub(crate) fn scopes_or_usual<'a>(&'a self, known: Option<&'a Arc<Scopes>>) -> &'a Arc<Scopes> {
        known.unwrap_or(self.usual_scopes)
    }
}
