//! The verdict: what a presented ID is worth.

use crate::base::reason::Reason;
use crate::base::secret::Digest;
use crate::base::time::Seconds;
use crate::session::keys::{DpopKey, KeyRef};
use crate::session::{Handle, Reach, Scopes, Touch};
use std::net::IpAddr;
use std::sync::Arc;

#[derive(Clone, Default)]
pub(crate) enum Verdict {
    #[default]
    Absent,
    Unknown(Digest),
    Foreign(Box<Foreign>),
    Pass(Pass),
}

#[derive(Clone)]
#[allow(clippy::struct_excessive_bools, reason = "they are independent facts")]
pub(crate) struct Foreign {
    pub(crate) id: Digest,
    pub(crate) reason: Reason,
    pub(crate) handle: Handle,
    pub(crate) scopes: Option<Arc<Scopes>>,
    /// Where the session logged in.
    pub(crate) bound: Option<IpAddr>,
    /// When the session last passed.
    pub(crate) seen: Seconds,
    /// Until then, a shared store may not have noted a later pass.
    pub(crate) next_note: Seconds,
    /// The key whose signature would let it pass.
    pub(crate) mended_by: Option<MendedBy>,
    pub(crate) keep: Keep,
    /// Its network is its only fault.
    pub(crate) is_move: bool,
    /// Its session has a spent refresh token, which the request may yet bring in its body. `false` for a move
    /// with a refresh token in the request's head: that refresh has been judged.
    pub(crate) may_precede_spent_token: bool,
    /// Its owner could mend that unnoticed, by signing or by refreshing.
    pub(crate) can_move: bool,
    /// The session never logged in, as far as `login_routes` lets the guard be sure. Nobody is
    /// refused for such an ID.
    pub(crate) is_visitor: bool,
    pub(crate) is_page_load: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum MendedBy {
    /// `has_lapsed` if no device cookie of the session is live, so no browser is keeping one alive.
    DeviceKey {
        has_lapsed: bool,
    },
    BrowserKey(KeyRef),
}

/// What the browser keeps, where a foreign ID may well be its owner's. Each includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Keep {
    Nothing,
    /// The guard expires no cookie.
    Cookies,
    /// The application's cookie for a new visitor is dropped, unless the browser stays away.
    SessionForNow,
    /// That cookie is dropped however long the browser stays away.
    Session,
    /// The cookie of a login is dropped too, unless the login names its user.
    Login,
}

#[derive(Clone)]
pub(crate) struct Pass {
    pub(crate) id: Digest,
    pub(crate) handle: Handle,
    /// The login under which it passed.
    pub(crate) login: u64,
    pub(crate) reach: Reach,
    pub(crate) user: Option<Digest>,
    pub(crate) named: Seconds,
    /// The position of the client's proof that matched.
    pub(crate) proof: Option<usize>,
    pub(crate) touch: Touch,
    /// The request changes more of its session than the time, whatever the response says.
    pub(crate) needs_write: bool,
    /// The key whose signature would make this network the session's own, if it is not.
    pub(crate) browser_key: Option<Box<KeyRef>>,
    /// A key of another kind that would, where only a lenient setting lets the network in.
    pub(crate) other_key: Option<Box<OtherKey>>,
    /// The session's scopes, if it has been offered a browser key and has none yet.
    pub(crate) enrols_in: Option<Arc<Scopes>>,
}

#[derive(Clone)]
pub(crate) enum OtherKey {
    /// The browser signs when its device cookie is expired in these scopes.
    Device(Option<Arc<Scopes>>),
    /// With the host of the login's proof.
    Dpop(DpopKey, Option<String>),
}

impl Verdict {
    /// Takes `other` if it counts for more. A pass beats the rest, and the later login beats a
    /// session that somebody planted beside it. But a pass with a proof beats one without, such as
    /// a neighbour's token in a link.
    #[allow(clippy::inline_always, reason = "a call would copy the verdict")]
    #[inline(always)]
    pub(crate) fn raise_to(&mut self, other: Self) {
        if other.rank() > self.rank() {
            let needs_write = self.pass().is_some_and(|pass| pass.needs_write);
            *self = other;
            self.add_write(needs_write);
        } else {
            self.add_write(other.pass().is_some_and(|pass| pass.needs_write));
        }
    }

    /// A pass stands for all the IDs that pass, and any of them may have news for the session.
    #[inline]
    pub(crate) fn add_write(&mut self, is_needed: bool) {
        if let Self::Pass(pass) = self {
            pass.needs_write |= is_needed;
        }
    }

    #[inline]
    pub(crate) fn rank(&self) -> (u8, u64) {
        match self {
            Self::Absent => (0, 0),
            Self::Unknown(_) => (1, 0),
            Self::Foreign(foreign) => {
                let has_errand =
                    foreign.mended_by.is_some() || foreign.reason == Reason::ProofReused;
                (2, u64::from(has_errand) + u64::from(!foreign.is_visitor))
            }
            Self::Pass(pass) => (3 + u8::from(pass.proof.is_some()), pass.login),
        }
    }

    #[inline]
    pub(crate) fn pass(&self) -> Option<&Pass> {
        if let Self::Pass(pass) = self { Some(pass) } else { None }
    }

    pub(crate) fn foreign(&self) -> Option<&Foreign> {
        if let Self::Foreign(foreign) = self { Some(foreign) } else { None }
    }

    pub(crate) fn foreign_mut(&mut self) -> Option<&mut Foreign> {
        if let Self::Foreign(foreign) = self { Some(foreign) } else { None }
    }

    /// The ID that the verdict is about.
    pub(crate) fn id(&self) -> Option<Digest> {
        match self {
            Self::Absent => None,
            Self::Unknown(id) | Self::Pass(Pass { id, .. }) => Some(*id),
            Self::Foreign(foreign) => Some(foreign.id),
        }
    }

    #[inline]
    pub(crate) fn key(&self) -> Option<u64> {
        match self {
            Self::Absent | Self::Unknown(_) => None,
            Self::Foreign(foreign) => Some(foreign.handle.key),
            Self::Pass(pass) => Some(pass.handle.key),
        }
    }

    /// Whether a guarded handler refuses it.
    pub(crate) fn is_refused(&self) -> bool {
        self.foreign().is_some_and(|foreign| !foreign.is_visitor)
    }

    /// Whether a signature would let it pass, or pass for `strict`.
    #[inline]
    pub(crate) fn can_be_mended(&self) -> bool {
        self.pass().is_some_and(|pass| pass.browser_key.is_some() || pass.other_key.is_some())
            || self.foreign().is_some_and(|foreign| foreign.mended_by.is_some())
    }

    pub(crate) fn keep(&self) -> Keep {
        self.foreign().map_or(Keep::Nothing, |foreign| foreign.keep)
    }

    pub(crate) fn keep_at_least(&mut self, keep: Keep) {
        if let Self::Foreign(foreign) = self {
            foreign.keep = foreign.keep.max(keep);
        }
    }

    /// Why the ID does not pass, if there is one.
    #[inline]
    pub(crate) fn failure(&self) -> Option<Reason> {
        match self {
            Self::Absent | Self::Pass(_) => None,
            Self::Unknown(_) => Some(Reason::Unknown),
            Self::Foreign(foreign) => Some(foreign.reason),
        }
    }
}
