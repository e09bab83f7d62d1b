//! What is learned about a request between the gate's way in and its way out.

use super::Scopes;
use super::keys::Challenge;
use crate::base::secret::Digest;
use crate::settings::Settings;
use crate::wire::agent::Agent;
use crate::wire::head::RequestHead;
use crate::wire::refusal::Refusal;
use crate::wire::route::Demand;
use crate::wire::sent::Token;
use http::HeaderName;
use parking_lot::{Mutex, MutexGuard};
use std::sync::{Arc, OnceLock};

#[derive(Clone, Default)]
#[allow(clippy::struct_excessive_bools, reason = "they are independent facts")]
pub(crate) struct Notes {
    pub(crate) refusal: Option<Box<Refusal>>,
    /// Report mode has said that it would refuse.
    pub(crate) is_reported: bool,
    /// An attribute or a pattern has let the request run without its foreign ID.
    pub(crate) runs_anonymously: bool,
    /// The body of a login handler has begun.
    pub(crate) ran_login: bool,
    /// Another login or a logout came between the verdict and that.
    pub(crate) began_late: bool,
    /// The body of a logout handler has begun.
    pub(crate) ran_logout: bool,
    /// The handler took `Sessions`, so it could have named a user.
    pub(crate) took_sessions: bool,
    /// `Sessions` has found the session alive, and reaches its user's others from then on.
    pub(crate) reaches_user: bool,
    /// The handler has called `Sessions::end_others`.
    pub(crate) ended_others: bool,
    /// An `#[on_login]` function returned.
    pub(crate) authenticated: bool,
    /// Whom the application named.
    pub(crate) user: Option<Digest>,
    pub(crate) tags: Vec<Digest>,
    /// The tokens that the application made.
    pub(crate) tokens: Vec<Token>,
    /// Noted only for a request that may start a session or log in.
    pub(crate) browser: Option<Browser>,
    /// What a second gate adds: its `same_origin` takes the request for forged, and its headers carry tokens.
    pub(crate) is_forged: bool,
    pub(crate) token_headers: Vec<HeaderName>,
    /// What the script tag can sign to mend the request.
    pub(crate) challenge: Option<Box<Challenge>>,
    /// The scopes in which a refusal expires the device cookie, which makes the browser sign.
    pub(crate) expires_device_cookie: Option<Arc<Scopes>>,
}

/// What a login needs to know of its request, which is gone by the response.
#[derive(Clone)]
pub(crate) struct Browser {
    pub(crate) agent: Agent,
    pub(crate) is_https: bool,
    /// The host that it asked for, if it could enrol a browser key.
    pub(crate) enrols_at: Option<Box<str>>,
    pub(crate) is_navigation: bool,
}

/// Most requests leave no note, and then reading takes no lock.
#[derive(Default)]
pub(crate) struct Notebook {
    notes: OnceLock<Box<Mutex<Notes>>>,
}

impl Notebook {
    pub(crate) fn write(&self) -> MutexGuard<'_, Notes> {
        self.notes.get_or_init(Box::default).lock()
    }

    #[inline]
    pub(crate) fn read<T>(&self, read: impl FnOnce(&Notes) -> T) -> T {
        match self.notes.get() {
            Some(notes) => read(&notes.lock()),
            None => read(&std::mem::ManuallyDrop::new(Notes::default())),
        }
    }
}

impl Notes {
    pub(crate) fn note_browser(&mut self, head: &impl RequestHead, settings: &Settings) {
        let can_enrol = settings.browser_key && head.has_fetch_metadata();
        self.browser.get_or_insert_with(|| Browser {
            agent: Agent::of(head),
            is_https: head.is_https(),
            enrols_at: can_enrol.then(|| head.host().unwrap_or_default().into()),
            is_navigation: can_enrol && head.is_navigation(),
        });
    }

    /// The body of a handler with this `demand` begins.
    pub(crate) fn begin(&mut self, demand: Demand) {
        self.ran_login |= demand.is_login;
        self.ran_logout |= demand.is_logout;
    }

    /// Whether none of them changes a session or a response.
    #[inline]
    pub(crate) fn are_idle(&self) -> bool {
        !(self.ran_login || self.ran_logout)
            && self.refusal.is_none()
            && self.user.is_none()
            && self.tags.is_empty()
            && self.tokens.is_empty()
            && self.challenge.is_none()
    }
}
