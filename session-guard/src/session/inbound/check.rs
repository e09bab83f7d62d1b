//! The verdict on one ID, from one session, one client and the time.

#[cfg(test)]
mod tests;

use super::Judged;
use super::verdict::{Foreign, OtherKey, Pass, Remedy, SigningKey, Verdict};
use crate::base::reason::Reason;
use crate::base::secret::Digest;
use crate::base::time::{Now, Seconds};
use crate::session::{Handle, Reach, Schedule, Session, Value, infer, tolerance};
use crate::settings::Config;
use crate::wire::client::Client;
use crate::wire::ids::Carrier;
use crate::wire::sent::Source;

/// One session, to be compared with one client.
#[derive(Clone, Copy)]
pub(in crate::session) struct Check<'a> {
    pub(in crate::session) session: &'a Session,
    pub(in crate::session) client: &'a Client,
    pub(in crate::session) config: &'a Config,
    pub(in crate::session) now: Now,
    /// The key of the session that the request has been allowed to refresh from a new network.
    pub(super) refreshing: Option<u64>,
    /// The request is for one of `passive_routes`.
    pub(super) is_passive: bool,
}

impl<'a> Check<'a> {
    /// As of the time when `request` arrived.
    pub(in crate::session) fn of(
        session: &'a Session,
        request: &'a Judged,
        config: &'a Config,
    ) -> Self {
        let refreshing = request.refreshing_session();
        let is_passive = request.route.is_passive;
        Self {
            session,
            client: &request.client,
            config,
            now: request.arrived,
            refreshing,
            is_passive,
        }
    }

    /// The verdict on `id`, which has come in `carrier`. `handle` is the session's.
    #[inline]
    pub(in crate::session) fn verdict(
        self,
        handle: Handle,
        id: Digest,
        carrier: Carrier,
    ) -> Verdict {
        match self.session.values.live(id, self.now) {
            Some(value) if self.session.is_live(self.config, self.now) => {
                self.verdict_on(handle, value, carrier)
            }
            _ => Verdict::Unknown(id),
        }
    }

    /// The pass that `id` would have if only time had not run out: its session has timed out, or it is a token that
    /// has just expired. A logout with such an ID still ends the session. An expired cookie value of a live session
    /// gets `None`, since the application has replaced that value.
    pub(super) fn pass_if_not_expired(
        self,
        handle: Handle,
        id: Digest,
        carrier: Carrier,
    ) -> Option<Pass> {
        let Self { session, config, now, .. } = self;
        let value = session.values.find(id)?;
        let has_expired = if session.is_live(config, now) {
            !carrier.is_cookie() && value.is_worth_keeping(now)
        } else {
            session.belongs_to(config.name_in_store())
        };
        if !has_expired {
            return None;
        }
        self.verdict_on(handle, value, carrier).pass().cloned()
    }

    #[inline]
    fn verdict_on(self, handle: Handle, value: &Value, carrier: Carrier) -> Verdict {
        let credentials = self.credentials(value, carrier);
        let foreign = |reason, is_move| self.foreign(handle, value, carrier, reason, is_move);
        let Some(reach) = self.reach_of(value, carrier) else {
            if self.may_be_adopted_again(value, carrier) {
                return Verdict::Unknown(value.id);
            }
            let is_move = credentials.is_ok() && self.client.address.is_some();
            return foreign(Reason::OtherNetwork, is_move);
        };
        match credentials {
            // A replaced proof ends the session. A client must not be able to bring that about from a network that
            // the session has not accepted yet.
            Err(Reason::ProofReused) if reach == Reach::Learnable => {
                foreign(Reason::OtherNetwork, false)
            }
            Err(reason) => foreign(reason, false),
            Ok(_) if self.lacks_device_cookie() => foreign(Reason::NoDeviceCookie, false),
            Ok(proof) => Verdict::Pass(Box::new(self.pass(handle, value, carrier, reach, proof))),
        }
    }

    /// How the client's network relates to the session, for this `value`. `None` if it is foreign.
    #[inline]
    fn reach_of(self, value: &Value, carrier: Carrier) -> Option<Reach> {
        if let Some((reach, since)) = self.session.reach_since(self.client.address, self.config)
            && (value.issued >= since || self.came_along(value, carrier, since))
        {
            return Some(reach);
        }
        (self.refreshing == Some(self.session.key)).then_some(Reach::PendingRefresh)
    }

    /// A network that joined by a refresh at `since` accepts no older token, since that may be stolen. This is
    /// whether the older `value` passes there all the same.
    ///
    /// Only two kinds pass. One was issued as a cookie and comes as one, and so comes with the proof. The other is
    /// the refresh token that was traded, if the answer did not replace it.
    #[cold]
    fn came_along(self, value: &Value, carrier: Carrier, since: Seconds) -> bool {
        let is_set_as_cookie = |other: &Value| other.id == value.id && !other.source.is_token();
        let is_cookie = carrier.is_cookie() && self.session.values.iter().any(is_set_as_cookie);
        is_cookie || self.session.facts_of(value.id).is_some_and(|facts| facts.renewed >= since)
    }

    /// An application may give one token to all of a user's machines. If report mode has adopted it for one of
    /// them, it counts as unknown at the next, so that it is adopted for that one too.
    fn may_be_adopted_again(self, value: &Value, carrier: Carrier) -> bool {
        let was_adopted = value.source == Source::UNSEEN && self.session.scopes.is_some();
        !self.config.enforces()
            && was_adopted
            && !carrier.is_cookie()
            && !self.session.has_logged_in()
    }

    #[inline]
    fn pass(
        self,
        handle: Handle,
        value: &Value,
        carrier: Carrier,
        reach: Reach,
        proof: Option<usize>,
    ) -> Pass {
        let Self { session, config, now, .. } = self;
        let touch = session.touch(config, now);
        // A refresh from a new network may be a thief's, so it does not count as a use of the session until the
        // application accepts it.
        let is_use = !self.is_passive && reach != Reach::PendingRefresh;
        let awaits_key = session.keys.awaits_browser_key(config);
        Pass {
            id: value.id,
            handle,
            login: session.login,
            user: session.user,
            named: session.named,
            reach,
            proof,
            is_outside_login: value.is_outside_login,
            touch: if is_use { touch } else { touch.without_effect() },
            has_news: self.has_news(value, carrier, reach, proof),
            browser_key: if reach == Reach::Own { None } else { self.helpful_key().map(Box::new) },
            other_key: if reach == Reach::Near { self.other_key().map(Box::new) } else { None },
            enrols_in: if awaits_key { session.scopes.clone() } else { None },
        }
    }

    /// Whether a pass changes more than the time of last use, so that the session has to be written.
    #[inline]
    fn has_news(self, value: &Value, carrier: Carrier, reach: Reach, proof: Option<usize>) -> bool {
        let Self { session, config, now, .. } = self;
        let is_about_proof = proof.is_some_and(|position| {
            self.moves_rotation_on(position) || session.is_yet_to_see_proof(value, config)
        });
        let is_new_network = matches!(reach, Reach::Learnable | Reach::PendingRefresh);
        let settles_extra_proofs = !session.proofs.more.extra.is_empty();
        let confirms_device = self.demands_device() && !session.keys.is_device_confirmed();
        let retires_tokens =
            carrier.is_header() && !infer::left_behind(value, session, now).is_empty();
        is_about_proof
            || is_new_network
            || settles_extra_proofs
            || confirms_device
            || retires_tokens
    }

    /// Whether the client's proof at `position` is due a successor, or shows which successor the browser kept.
    #[inline]
    fn moves_rotation_on(self, position: usize) -> bool {
        let schedule = Schedule::of(self.config);
        let proof = self.client.cookies.proofs[position].secret.digest();
        match self.session.proofs.rotation() {
            Some(rotation) => {
                rotation.learns_from(proof, schedule, self.now)
                    || rotation.is_due(proof, schedule, self.now)
            }
            None => schedule.is_up(self.session.created, self.now),
        }
    }

    /// The session's device key if the client must show a device cookie, and otherwise the session's `DPoP` key.
    #[cold]
    fn other_key(self) -> Option<OtherKey> {
        let keys = &self.session.keys;
        if self.demands_device() {
            return Some(OtherKey::Device(self.session.scopes.clone()));
        }
        let key = keys.dpop_key(self.config)?.clone();
        Some(OtherKey::Dpop(key, keys.dpop_login_host().map(Into::into)))
    }

    #[cold]
    fn foreign(
        self,
        handle: Handle,
        value: &Value,
        carrier: Carrier,
        reason: Reason,
        is_move: bool,
    ) -> Verdict {
        let Self { session, config, .. } = self;
        let seen = session.seen.get();
        let is_being_traded = || is_move && infer::may_be_refresh_token(value, session, config);
        Verdict::Foreign(Box::new(Foreign {
            id: value.id,
            carrier,
            reason,
            handle,
            scopes: session.scopes.clone(),
            home: session.networks.home,
            seen,
            next_note: seen.saturating_add(tolerance(seen, session.due.get())),
            remedy: self.remedy(carrier, reason, is_move),
            is_move,
            may_precede_spent_token: session.has_spent_token() && !is_being_traded(),
            login: session.login,
            is_visitor: !session.has_logged_in() && !config.login_routes.is_empty(),
        }))
    }

    fn remedy(self, carrier: Carrier, reason: Reason, is_move: bool) -> Remedy {
        let Self { session, config, now, .. } = self;
        if self.demands_device() && (is_move || reason == Reason::NoDeviceCookie) {
            let has_lapsed = session.keys.live_cookies(now).next().is_none();
            return Remedy::Sign(SigningKey::Device { has_lapsed });
        }
        if let Some(key) = self.helpful_key() {
            return Remedy::Sign(SigningKey::Browser(key));
        }
        // A client that has sent only an ordinary session cookie has no refresh token with which to move.
        let may_be_app = carrier != Carrier::Cookie || config.is_refresh_cookie(&config.cookie);
        if !(is_move && may_be_app && session.has_logged_in() && session.can_move(config)) {
            Remedy::LogIn
        } else if session.keys.dpop_key(config).is_some() {
            Remedy::Dpop
        } else {
            Remedy::Refresh
        }
    }
}
