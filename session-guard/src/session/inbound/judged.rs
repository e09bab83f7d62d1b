//! The second stage of a request: it has its verdict.

use super::presented::{Method, Presented};
use super::task::Task;
use super::verdict::{Pass, Verdict};
use super::weigh::Outweighed;
use crate::base::reason::Reason;
use crate::base::secret::Digest;
use crate::base::time::Seconds;
use crate::session::Scopes;
use crate::session::moves::ApprovedMove;
use crate::settings::Settings;
use crate::wire::cookie::Scope;
use crate::wire::edits::Edits;
use crate::wire::ids::{Carrier, JudgedId, JudgedIds, Standing};
use std::net::IpAddr;
use std::ops::Deref;

#[derive(Clone)]
pub(crate) struct Judged {
    pub(in crate::session) presented: Presented,
    pub(crate) verdict: Verdict,
    /// Every ID that it came with. The verdict is about one of them.
    pub(crate) ids: JudgedIds,
    pub(in crate::session) basis: Basis,
    /// What the gate has to do by itself before the request goes on.
    pub(in crate::session) task: Option<Box<Task>>,
    /// What the request's task has found out, if the request comes from a new network.
    pub(in crate::session) pending_move: Option<Box<PendingMove>>,
    /// Set when an ID would pass but has expired, so that a logout can still end its session.
    pub(in crate::session) expired: Option<Box<Pass>>,
    pub(in crate::session) outweighed: Option<Outweighed>,
    /// The request has crossed a login: the same browser has just logged in, and sent this request before the login's
    /// answer arrived.
    pub(crate) crossed_login: bool,
    /// It passes, and its session has to be written whatever the response says.
    pub(in crate::session) needs_write: bool,
}

/// What a verdict rests on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Basis {
    /// The sessions as the store has them. A request without IDs needs none, and counts as this too.
    Store,
    /// A copy in `store_cache`, which may have outlived its session.
    Cache,
    /// Nothing yet. The gate must ask the store, and have the request judged again.
    Pending,
    /// The store has failed, but the route is public, so the request runs without its IDs.
    Outage,
    /// The request cannot be judged, and is refused for this reason.
    Fault(Reason),
}

/// A move that is neither made nor refused by the time that the application gets the request.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum PendingMove {
    /// The request is a refresh. The session with this key moves if the application accepts it.
    Refresh { session: u64, approved: ApprovedMove },
    /// The `DPoP` nonce to send back. The client must sign again with it before the session can move.
    NeedsNonce(Box<str>),
    /// It is for a refresh route, but none of the IDs in its head is a refresh token. A client may send its old
    /// access token there and the refresh token in the body, where the handler's `token` will find it.
    NeedsRefreshToken,
}

impl PendingMove {
    pub(super) fn refreshing_session(&self) -> Option<u64> {
        match self {
            Self::Refresh { session, .. } => Some(*session),
            Self::NeedsNonce(_) | Self::NeedsRefreshToken => None,
        }
    }
}

/// What an event says of the request that it is about.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Subject {
    pub(crate) address: Option<IpAddr>,
    /// The key of the session that the verdict is about.
    pub(crate) session: Option<u64>,
    /// If the event is about a foreign cookie beside one that passes: the key of the foreign one's session.
    pub(crate) other_session: Option<u64>,
    /// Where a foreign ID's session logged in.
    pub(crate) home: Option<IpAddr>,
    /// The second in which the request arrived.
    pub(crate) second: Seconds,
}

impl Deref for Judged {
    type Target = Presented;

    #[inline]
    fn deref(&self) -> &Presented {
        &self.presented
    }
}

impl Judged {
    /// For a request whose IDs are not looked up, or not yet. None of them passes.
    pub(super) fn without_look_up(presented: Presented, basis: Basis) -> Box<Self> {
        Box::new(Self {
            verdict: Verdict::Absent,
            ids: presented.found_ids.all_with(Standing::Unknown),
            basis,
            task: presented.call.is_some().then(|| Box::new(Task::Endpoint)),
            pending_move: None,
            expired: None,
            outweighed: None,
            crossed_login: false,
            needs_write: false,
            presented,
        })
    }

    /// Whether the gate has to go to the store before the request can be admitted.
    #[inline]
    pub(crate) fn must_wait(&self) -> bool {
        self.basis == Basis::Pending || self.task.is_some()
    }

    /// The digests by which to find the session that its task is about. `None` if it has no task.
    pub(crate) fn task(&self) -> Option<Vec<Digest>> {
        Some(self.task.as_ref()?.digests(self))
    }

    /// The same request, with what its task has found out.
    pub(crate) fn after_task(self: Box<Self>, pending_move: Option<PendingMove>) -> Box<Self> {
        Box::new(Self { task: None, pending_move: pending_move.map(Box::new), ..*self })
    }

    /// Why it could not be judged.
    #[inline]
    pub(crate) fn fault(&self) -> Option<Reason> {
        if let Basis::Fault(reason) = self.basis { Some(reason) } else { None }
    }

    /// Whether its session may have ended without the verdict showing that.
    #[inline]
    pub(crate) fn may_be_outdated(&self) -> bool {
        self.basis == Basis::Cache
    }

    /// Whether all the request's IDs pass, if it has any, and the session needs no write beyond the time of its last
    /// use. The way out then has nothing to do, unless the handler or its response gives it something.
    #[inline]
    pub(crate) fn is_routine(&self) -> bool {
        !self.needs_write && self.ids.are_all_allowed()
    }

    pub(crate) fn subject(&self) -> Subject {
        Subject {
            address: self.client.address,
            session: self.verdict.key(),
            other_session: None,
            home: self.verdict.foreign().and_then(|foreign| foreign.home),
            second: self.arrived.passed,
        }
    }

    /// The key of the session that it may refresh from a new network.
    #[inline]
    pub(crate) fn refreshing_session(&self) -> Option<u64> {
        self.pending_move.as_ref()?.refreshing_session()
    }

    /// The move that the session `key` makes if the application accepts this refresh.
    pub(in crate::session) fn approved_move(&self, key: u64) -> Option<ApprovedMove> {
        match self.pending_move.as_deref()? {
            PendingMove::Refresh { session, approved } if *session == key => Some(*approved),
            _ => None,
        }
    }

    /// The `DPoP` nonce with which its client must sign again.
    pub(in crate::session) fn nonce(&self) -> Option<&str> {
        match self.pending_move.as_deref()? {
            PendingMove::NeedsNonce(nonce) => Some(nonce),
            _ => None,
        }
    }

    pub(super) fn lacks_refresh_token(&self) -> bool {
        self.pending_move.as_deref() == Some(&PendingMove::NeedsRefreshToken)
    }

    /// Whether no ID in the response may be bound to this client.
    ///
    /// A static route has no session, and in an outage the session is not known. A prefetch proxy's address is
    /// not the browser's. But such a proxy gets no cookies, so a request whose ID passes does not come from one.
    pub(in crate::session) fn binds_nothing(&self) -> bool {
        let is_from_proxy = self.method == Method::ProxiedPrefetch && self.verdict.pass().is_none();
        self.route.is_static || self.basis == Basis::Outage || is_from_proxy
    }

    /// Whether a handler's `token` option has given an ID.
    pub(in crate::session) fn has_field(&self) -> bool {
        self.ids
            .iter()
            .any(|judged| judged.carrier == Carrier::Field && judged.standing != Standing::Exempt)
    }

    /// OAuth has one route for logins and refreshes. There, a request is a refresh only if the handler's `token`
    /// option has given an ID.
    pub(crate) fn is_refresh(&self) -> bool {
        self.route.is_refresh && (!self.route.is_login || self.has_field())
    }

    /// Whether one of its IDs is unknown only because its time has run out.
    pub(crate) fn has_expired_id(&self) -> bool {
        self.expired.is_some()
    }

    /// Whether it has a token in a header or in its URL that was never issued, or has expired or ended.
    pub(super) fn has_unknown_token(&self) -> bool {
        self.ids
            .iter()
            .any(|judged| !judged.carrier.is_cookie() && judged.standing == Standing::Unknown)
    }

    /// Whether it has a token that a refresh would replace by one that passes. That is a foreign token, or one
    /// that has expired beside a refresh cookie which is foreign only for its network.
    pub(super) fn has_token_to_refresh(&self, settings: &Settings) -> bool {
        let is_token = |judged: &JudgedId| !judged.carrier.is_cookie();
        let can_refresh = !settings.refresh_routes.is_empty()
            && self.verdict.foreign().is_some_and(|foreign| foreign.is_move && foreign.can_move());
        self.ids.foreign().any(is_token) || (self.has_unknown_token() && can_refresh)
    }

    /// Of a foreign session's `scopes`, those whose cookie the browser must lose.
    ///
    /// That is all of them if nothing passes. Beside a cookie that passes, it is only those that came and failed:
    /// a cookie that was not sent may belong to the passing session.
    pub(in crate::session) fn failing_scopes<'a>(
        &self,
        scopes: &'a Scopes,
        settings: &Settings,
    ) -> Vec<&'a Scope> {
        let has_failed = |scope: &Scope| {
            let carrier = Carrier::of_scope(scope, settings);
            self.ids.iter().any(|judged| judged.carrier == carrier && judged.fails())
        };
        let of_cookies = scopes.iter().filter(|scope| !scope.is_of_tokens());
        of_cookies.filter(|scope| !self.ids.has_passing_carrier() || has_failed(scope)).collect()
    }

    /// Rule 5: takes the failing cookies from a refused browser, and the guard's own too unless some ID passes.
    pub(in crate::session) fn expire_cookies(
        &self,
        edits: &mut Edits,
        scopes: &Scopes,
        settings: &Settings,
    ) {
        for scope in self.failing_scopes(scopes, settings) {
            edits.expire(scope, &*scope.cookie);
        }
        if !self.ids.has_passing_carrier() {
            edits.expire_own(scopes.iter(), settings);
        }
    }
}
