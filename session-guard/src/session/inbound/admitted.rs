//! The last stage of a request on its way in: the gate has let it through.

#[cfg(test)]
mod tests;

use super::judged::{Basis, Judged};
use super::presented::Presented;
use crate::base::time::Now;
use crate::wire::ids::{JudgedId, Standing};
use std::ops::Deref;

#[derive(Clone)]
pub(crate) struct Admitted {
    pub(in crate::session) judged: Box<Judged>,
    pub(in crate::session) treatment: Treatment,
}

/// How a browser with a foreign ID is treated. It may well be the owner's, and should lose no more than it must.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Treatment {
    pub(in crate::session) keep: Keep,
    /// The session has a key, and the browser has not said that it cannot sign with it.
    pub(in crate::session) can_sign: bool,
    /// Somebody is going to look at the answer, and can log in again from there.
    pub(in crate::session) is_page_load: bool,
}

/// What the browser keeps of its foreign session. Each variant keeps all that the ones before it keep, and more.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Keep {
    /// The guard expires its cookies, so that it can log in again.
    #[default]
    Nothing,
    /// The guard expires no cookie. The application may still replace the session cookie by a new visitor's.
    Cookies,
    /// A new visitor's cookie is dropped from the response, unless such requests go on for over ten seconds.
    SessionForNow,
    /// A new visitor's cookie is dropped, however long such requests go on.
    Session,
    /// Even the cookie of a login is dropped, unless that login names its user.
    Login,
}

impl Treatment {
    /// What follows from the request's IDs alone, whatever kind of request it is.
    #[inline]
    pub(super) fn by_ids(request: &Judged) -> Self {
        let Some(foreign) = request.verdict.foreign() else { return Self::default() };
        let passes = |judged: &&JudgedId| matches!(judged.standing, Standing::Passes(_));
        let passing = || request.ids.iter().filter(passes);
        let has_good_cookie = passing().any(|judged| judged.carrier.is_cookie());
        let keep = if foreign.carrier.is_cookie() {
            Keep::Nothing
        } else if has_good_cookie && !foreign.carrier.is_header() {
            // Anybody can put their own token into a link or a form. That must not cost the victim her session.
            Keep::Login
        } else if passing().next().is_some() {
            // A token in a header is the client's own, from before a move. It must be able to log in again.
            Keep::Session
        } else {
            Keep::Cookies
        };
        Self { keep, can_sign: foreign.signing_key().is_some(), is_page_load: false }
    }

    pub(in crate::session) fn keeping_at_least(self, keep: Keep) -> Self {
        Self { keep: self.keep.max(keep), ..self }
    }

    /// Whether a signature would let `request` pass, or pass for a `strict` handler.
    #[inline]
    pub(super) fn awaits_signature(self, request: &Judged) -> bool {
        let pass = request.verdict.pass();
        self.can_sign
            || pass.is_some_and(|pass| pass.browser_key.is_some() || pass.other_key.is_some())
    }
}

impl Admitted {
    /// A GET without an ID, for a handler that no gate stands before.
    pub(crate) fn anonymous() -> Self {
        let judged = Judged::without_look_up(Presented::nothing(Now::default()), Basis::Store);
        Self { judged, treatment: Treatment::default() }
    }

    /// Whether its client may be asked to sign, and then to send it again.
    #[inline]
    pub(crate) fn may_be_sent_again(&self) -> bool {
        self.treatment.awaits_signature(self)
    }
}

impl Deref for Admitted {
    type Target = Judged;

    #[inline]
    fn deref(&self) -> &Judged {
        &self.judged
    }
}
