//! What a client must show beside its ID: the same browser, the proof, and perhaps a device cookie.

#[cfg(test)]
mod tests;

use super::Check;
use crate::base::reason::Reason;
use crate::session::{KeyRef, Value};
use crate::wire::agent::Agent;
use crate::wire::client::Proof;
use crate::wire::ids::Carrier;

/// What a signature with the browser key would give a client.
pub(in crate::session) struct Gains<'a> {
    /// Its network would become one of the session's own.
    pub(in crate::session) network: bool,
    /// It would get a good proof in place of this one, which was replaced.
    pub(in crate::session) for_stale_proof: Option<&'a Proof>,
}

impl Gains<'_> {
    pub(in crate::session) fn is_nothing(&self) -> bool {
        !self.network && self.for_stale_proof.is_none()
    }
}

impl<'a> Check<'a> {
    /// Whether the client has the browser and the proof that `value` needs. `Ok` has the position of the proof
    /// that matched, if one did.
    #[inline]
    pub(super) fn credentials(
        self,
        value: &Value,
        carrier: Carrier,
    ) -> Result<Option<usize>, Reason> {
        if !self.is_own_browser() {
            return Err(Reason::OtherBrowser);
        }
        let may_lack_proof =
            || !carrier.is_cookie() && !self.session.demands_proof(value, self.config);
        match self.proof() {
            // An app keeps no cookies, so its token passes without the proof.
            Err(Reason::NoProof) if may_lack_proof() => Ok(None),
            proof => proof,
        }
    }

    /// Whether the client's browser is the session's. It always is if `user_agent` is off, or none is recorded.
    #[inline]
    fn is_own_browser(self) -> bool {
        let own = self.session.agent;
        self.client.agent.is_none_or(|agent| own == Agent::default() || own.is_like(agent))
    }

    /// The position of the client's proof that is good. `Ok(None)` if the session has no proof.
    ///
    /// Answers that cross can leave a browser with a different good proof for each path. The last one is for the
    /// widest path, so most requests have it, and it is the one that counts.
    #[inline]
    fn proof(self) -> Result<Option<usize>, Reason> {
        let Self { session, client, config, now, .. } = self;
        if !config.proof || session.proofs.login.is_none() {
            return Ok(None);
        }
        let is_good = |proof: &Proof| session.proofs.accepts(proof.secret.digest(), now);
        match client.cookies.proofs.iter().rposition(is_good) {
            Some(position) if session.proofs.has_all_extra(&client.cookies.extra_proofs) => {
                Ok(Some(position))
            }
            None if self.has_stale_proof() => Err(Reason::ProofReused),
            Some(_) | None => Err(Reason::NoProof),
        }
    }

    /// For a client none of whose proofs is good: whether one of them was this session's once.
    #[cold]
    fn has_stale_proof(self) -> bool {
        let Self { session, client, config, now, .. } = self;
        let Some(rotation) = session.proofs.rotation() else { return false };
        let was_replaced =
            |origin| config.rotate_proof.is_some() && Some(origin) == session.proofs.login;
        let was_cut_off = |origin| {
            rotation.cut_off.iter().any(|old| old.digest == origin && now.reached(old.until))
        };
        let mut origins = client.cookies.proofs.iter().map(|proof| proof.secret.origin());
        config.finds_stale_proofs()
            && origins.any(|origin| was_replaced(origin) || was_cut_off(origin))
    }

    /// Whether the client's proof shows that two browsers hold the session, whatever ID it came with.
    pub(super) fn shows_copy(self) -> bool {
        self.session.has_network(self.client.address, self.config)
            && self.is_own_browser()
            && self.proof() == Err(Reason::ProofReused)
    }

    #[inline]
    pub(in crate::session) fn demands_device(self) -> bool {
        self.session.keys.demands_device(self.client, self.config)
    }

    #[inline]
    pub(super) fn lacks_device_cookie(self) -> bool {
        let is_shown = |cookie| self.client.cookies.device.contains(&cookie);
        self.demands_device() && !self.session.keys.live_cookies(self.now).any(is_shown)
    }

    /// The session's browser key, if a signature with it would give the client anything.
    #[cold]
    pub(in crate::session) fn helpful_key(self) -> Option<KeyRef> {
        let key = self.session.keys.browser_key(self.config)?;
        (!self.gains_by_signing()?.is_nothing()).then_some(key)
    }

    /// What the client would gain by signing with the browser key. `None` if no signature counts for this client. The
    /// client must have the proof of the session's last login, or a successor of that proof. Otherwise a planter who
    /// enrolled a key before that login could sign.
    pub(in crate::session) fn gains_by_signing(self) -> Option<Gains<'a>> {
        use crate::session::Reach::{Limited, Own};

        let Self { session, client, config, .. } = self;
        if client.address.is_none() || !self.is_own_browser() {
            return None;
        }
        let is_of_login = |proof: &&Proof| Some(proof.secret.origin()) == session.proofs.login;
        let for_stale_proof = match self.proof() {
            Ok(Some(_)) => None,
            Err(Reason::ProofReused) => Some(client.cookies.proofs.iter().find(is_of_login)?),
            Ok(None) | Err(_) => return None,
        };
        // Where there is a device key, only that one proves a network. And a network that `on_move` has limited
        // stays so.
        let has_joined = matches!(session.reach(client.address, config), Some(Own | Limited));
        Some(Gains { network: !self.demands_device() && !has_joined, for_stale_proof })
    }
}
