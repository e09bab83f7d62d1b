//! The verdict: what an ID is worth in the hands of one client. A request's verdict is that of one of its IDs.

use crate::base::reason::Reason;
use crate::base::secret::Digest;
use crate::base::time::Seconds;
use crate::session::{DpopKey, Handle, KeyRef, Reach, Scopes, Touch};
use crate::wire::ids::Carrier;
use std::net::IpAddr;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(crate) enum Verdict {
    /// The request has no ID.
    Absent,
    /// This ID was never issued, or has expired or ended.
    Unknown(Digest),
    /// The ID is live, but belongs to another client.
    Foreign(Box<Foreign>),
    Pass(Box<Pass>),
}

#[derive(Clone, Debug)]
pub(crate) struct Pass {
    pub(in crate::session) id: Digest,
    pub(crate) handle: Handle,
    /// The number of the login under which it passed. If the session has another by the time of the response,
    /// a login has come between.
    pub(crate) login: u64,
    pub(crate) user: Option<Digest>,
    /// When the application last named the user.
    pub(in crate::session) named: Seconds,
    pub(in crate::session) reach: Reach,
    /// The position of the client's proof that matched. `None` if the ID passed without one.
    pub(in crate::session) proof: Option<usize>,
    /// See [`Value::is_outside_login`](crate::session::Value::is_outside_login).
    pub(in crate::session) is_outside_login: bool,
    /// The use that the request makes of the session, for the store to note.
    pub(crate) touch: Touch,
    /// The session has to be written for more than the time of its last use, as when its proof is due to be replaced.
    pub(in crate::session) has_news: bool,
    /// The session's browser key, if this network is not the session's own and a signature would make it so.
    pub(in crate::session) browser_key: Option<Box<KeyRef>>,
    /// The session's device key or `DPoP` key, if this network passes only because a setting is lenient. A signature
    /// with that key would make the network the session's own.
    pub(in crate::session) other_key: Option<Box<OtherKey>>,
    /// The scopes of the session's cookies, if its login has offered a browser key and none is enrolled yet.
    pub(in crate::session) enrols_in: Option<Arc<Scopes>>,
}

#[derive(Clone, Debug)]
pub(crate) enum OtherKey {
    /// A device key. The browser signs with it once its device cookie is expired in these scopes.
    Device(Option<Arc<Scopes>>),
    /// A `DPoP` key, and the host for which the login's proof was made.
    Dpop(DpopKey, Option<String>),
}

#[derive(Clone, Debug)]
pub(crate) struct Foreign {
    pub(in crate::session) id: Digest,
    pub(in crate::session) carrier: Carrier,
    pub(crate) reason: Reason,
    pub(crate) handle: Handle,
    /// Where the session's cookies live, and so where a refusal has to expire them.
    pub(in crate::session) scopes: Option<Arc<Scopes>>,
    /// Where the session logged in.
    pub(in crate::session) home: Option<IpAddr>,
    /// When the session last passed.
    pub(in crate::session) seen: Seconds,
    /// A shared store does not write every use of a session. Until this time, the owner may have passed again without
    /// `seen` showing it.
    pub(in crate::session) next_note: Seconds,
    pub(in crate::session) remedy: Remedy,
    /// Its network is its only fault.
    pub(in crate::session) is_move: bool,
    /// Its session has a spent refresh token, which the request may yet bring in its body. `false` for a move
    /// whose ID is itself a refresh token, since that is the token which the request trades.
    pub(in crate::session) may_precede_spent_token: bool,
    /// The number of its session's last login, or 0.
    pub(crate) login: u64,
    /// Its session has never logged in, and with `login_routes` set the guard would have seen that. Nobody is
    /// refused for such an ID.
    pub(crate) is_visitor: bool,
}

/// How the owner of a foreign ID can get back into the session, if it is the owner who has sent it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Remedy {
    Sign(SigningKey),
    /// Its client signs each request with the session's `DPoP` key, and has only to add a nonce.
    Dpop,
    Refresh,
    /// There is no other way than to log in again.
    LogIn,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum SigningKey {
    /// `has_lapsed` if all the session's device cookies have expired, so that no browser is renewing one.
    Device {
        has_lapsed: bool,
    },
    Browser(KeyRef),
}

impl Foreign {
    pub(in crate::session) fn signing_key(&self) -> Option<SigningKey> {
        match self.remedy {
            Remedy::Sign(key) => Some(key),
            Remedy::Dpop | Remedy::Refresh | Remedy::LogIn => None,
        }
    }

    /// Whether the owner could get back in without noticing anything.
    pub(crate) fn can_move(&self) -> bool {
        self.remedy != Remedy::LogIn
    }

    /// Whether the owner gets back in only if the client refreshes when it is refused. Not every client does.
    pub(crate) fn must_refresh(&self) -> bool {
        self.remedy == Remedy::Refresh
    }

    /// Of several foreign IDs, the one that ranks highest gives the request its verdict. An ID gets a point if the
    /// gate can act on it, by asking for a signature or by ending a copied session. It gets another unless it
    /// `is_visitor`.
    pub(super) fn rank(&self) -> u8 {
        let can_be_acted_on = self.signing_key().is_some() || self.reason == Reason::ProofReused;
        u8::from(can_be_acted_on) + u8::from(!self.is_visitor)
    }
}

impl Pass {
    /// Whether its session had logged in when it passed. Otherwise it is a visitor's.
    #[inline]
    pub(crate) fn has_logged_in(&self) -> bool {
        self.login != 0
    }

    /// Of several sessions that pass, the one that ranks highest counts. A session whose proof is in the request
    /// beats one without, such as that of a neighbour's token in a link. Otherwise the later login wins, so the
    /// user's session beats one that somebody has planted beside it.
    #[inline]
    pub(super) fn rank(&self) -> (bool, u64) {
        (self.proof.is_some(), self.login)
    }
}

impl Verdict {
    #[inline]
    pub(crate) fn pass(&self) -> Option<&Pass> {
        if let Self::Pass(pass) = self { Some(pass) } else { None }
    }

    #[inline]
    pub(crate) fn foreign(&self) -> Option<&Foreign> {
        if let Self::Foreign(foreign) = self { Some(foreign) } else { None }
    }

    /// The ID that it is about.
    pub(in crate::session) fn id(&self) -> Option<Digest> {
        match self {
            Self::Absent => None,
            Self::Unknown(id) => Some(*id),
            Self::Foreign(foreign) => Some(foreign.id),
            Self::Pass(pass) => Some(pass.id),
        }
    }

    /// The key of the session that it is about.
    #[inline]
    pub(crate) fn key(&self) -> Option<u64> {
        match self {
            Self::Absent | Self::Unknown(_) => None,
            Self::Foreign(foreign) => Some(foreign.handle.key),
            Self::Pass(pass) => Some(pass.handle.key),
        }
    }

    /// Why the ID does not pass. `None` if it does, or if there is none.
    #[inline]
    pub(in crate::session) fn failure(&self) -> Option<Reason> {
        match self {
            Self::Absent | Self::Pass(_) => None,
            Self::Unknown(_) => Some(Reason::Unknown),
            Self::Foreign(foreign) => Some(foreign.reason),
        }
    }

    /// Whether a guarded handler refuses it.
    pub(in crate::session) fn is_refused(&self) -> bool {
        self.foreign().is_some_and(|foreign| !foreign.is_visitor)
    }
}
