//! All the proofs of a session, and which of its values need one.
//!
//! A proof is the guard's own cookie, which a login sets. Whoever knew the ID before the login lacks it.

use super::{Rotation, Session, Value};
use crate::base::rare::{Empty, Rare};
use crate::base::secret::Digest;
use crate::base::time::{Now, Seconds};
use crate::settings::Settings;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Proofs {
    /// The proof that the last login set. Under `rotate_proof`, the text of each later one begins with it.
    pub(crate) login: Option<Digest>,
    /// When a proof was last sent to the browser.
    pub(crate) sent: Seconds,
    /// At the time `sent`, the browser got no new proof but the same one again, to extend its cookie's life.
    pub(crate) was_resent: bool,
    /// The values that the login issued need the proof even when they come outside a cookie. An app may keep no
    /// cookies, so this is set only once one of the login's tokens has come with the proof. It is set from the start
    /// if the application had no tokens at the login.
    pub(crate) has_returned: bool,
    pub(crate) more: Rare<MoreProofs>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct MoreProofs {
    /// The proofs of other logins that kept the ID and overlapped the last one. A client must show them all.
    pub(crate) extra: Vec<Digest>,
    pub(crate) rotation: Option<Rotation>,
    /// When a replaced proof shows that the cookies were copied, every proof ends, and the owner signs with the
    /// browser key for a new one. That new proof and its successors share a prefix, and are called a **branch**.
    /// These are the digests of the branches that were begun since a copy was last found.
    pub(crate) branches: Vec<Digest>,
}

impl Empty for MoreProofs {
    const EMPTY: &'static Self = &Self { extra: Vec::new(), rotation: None, branches: Vec::new() };
}

impl Proofs {
    /// Those of a session that has not logged in.
    pub(super) fn none() -> Self {
        Self { login: None, sent: 0, was_resent: false, has_returned: false, more: Rare::empty() }
    }

    #[inline]
    pub(in crate::session) fn rotation(&self) -> Option<&Rotation> {
        self.more.rotation.as_ref()
    }

    /// The rotation, which is begun if there is none yet. Its first period then counts from `since`.
    /// `None` if the session has no proof.
    pub(in crate::session) fn rotation_or_begin(
        &mut self,
        since: Seconds,
    ) -> Option<&mut Rotation> {
        let login = self.login?;
        Some(self.more.rotation.get_or_insert_with(|| Rotation::new(login, since)))
    }

    /// Whether `proof` is good `now`.
    #[inline]
    pub(in crate::session) fn accepts(&self, proof: Digest, now: Now) -> bool {
        match self.rotation() {
            Some(rotation) => rotation.accepted(now).any(|accepted| accepted == proof),
            None => self.login == Some(proof),
        }
    }

    /// Whether `presented` has every extra proof, if the session demands any.
    #[inline]
    pub(in crate::session) fn has_all_extra(&self, presented: &[Digest]) -> bool {
        self.more.extra.iter().all(|proof| presented.contains(proof))
    }

    /// The logins' proofs by which a store must find the session. A replaced proof shows a copy even if it
    /// comes with an ID that the session no longer has.
    pub(super) fn origins(&self) -> impl Iterator<Item = Digest> {
        self.rotation().into_iter().flat_map(|rotation| {
            self.login.into_iter().chain(rotation.cut_off.iter().map(|old| old.digest))
        })
    }
}

impl Session {
    /// Whether `value` needs the proof when it comes outside a cookie. A client may keep no cookies, or send them to
    /// some routes only. So a token needs the proof only after some token of the same source has come with the proof.
    pub(in crate::session) fn demands_proof(&self, value: &Value, settings: &Settings) -> bool {
        value.needs_proof
            || (self.proofs.has_returned && !value.is_outside_login)
            || !self.proofs.more.extra.is_empty()
            || !self.has_tokens(settings)
    }

    /// For a request that has brought `value` together with the proof: whether that is the first time, so that the
    /// session has to be written to demand the proof from then on.
    #[inline]
    pub(in crate::session) fn is_yet_to_see_proof(
        &self,
        value: &Value,
        settings: &Settings,
    ) -> bool {
        if value.is_token_of_login() || !self.has_tokens(settings) {
            !self.proofs.has_returned
        } else {
            !self.demands_proof(value, settings)
        }
    }
}

#[cfg(test)]
mod tests;
