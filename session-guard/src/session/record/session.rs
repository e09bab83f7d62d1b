//! A session: the ID values that it goes by, and the client that it belongs to.

use super::lifetime::DEFAULT_IDLE;
use super::{Facts, Keys, Networks, Proofs, Refreshes, Scopes, Values};
use crate::base::rare::{Empty, Rare};
use crate::base::secret::Digest;
use crate::base::time::{AtomicTime, Now, Seconds};
use crate::settings::Settings;
use crate::wire::agent::Agent;
use std::net::IpAddr;
use std::sync::Arc;

/// A server may hold a million sessions in memory, so the parts that most sessions lack are wrapped in [`Rare`].
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Session {
    pub(crate) key: u64,
    /// How often it has been changed. A store refuses a change that was made on an earlier revision.
    pub(crate) revision: u32,
    /// A number for its last login, or 0 for a visitor. A later login has a higher one. It is odd if
    /// that login named its user.
    pub(crate) login: u64,
    /// Its user was named, or its client came back after a login. A flood of requests rarely does
    /// either, so a full store drops other sessions first.
    pub(crate) is_established: bool,
    pub(crate) values: Values,
    /// `None` if the application bound the ID itself, with `SessionMap::put`.
    pub(crate) scopes: Option<Arc<Scopes>>,
    pub(crate) networks: Networks,
    pub(crate) proofs: Proofs,
    pub(crate) agent: Agent,
    pub(crate) user: Option<Digest>,
    /// When the application last named the user, which is what `fresh` counts from.
    pub(crate) named: Seconds,
    pub(crate) created: Seconds,
    /// When it was last used.
    pub(crate) seen: AtomicTime,
    /// When it ends, unless it is used again before then.
    pub(crate) due: AtomicTime,
    pub(crate) keys: Rare<Keys>,
    pub(crate) details: Rare<Details>,
}

/// What a session has only if the application uses tags or refresh tokens.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Details {
    pub(crate) tags: Vec<Digest>,
    pub(crate) refreshes: Refreshes,
    pub(crate) facts: Vec<Facts>,
    /// The fields that a newer release has stored, each with its number. They are written back unchanged.
    pub(crate) unknown: Vec<(u16, Vec<u8>)>,
}

impl Details {
    fn shrink_to_fit(&mut self) {
        let Refreshes { answers, spent, watched } = &mut self.refreshes;
        for answer in answers.iter_mut() {
            answer.ids.shrink_to_fit();
            answer.sources.shrink_to_fit();
            answer.replaces.shrink_to_fit();
        }
        answers.shrink_to_fit();
        spent.shrink_to_fit();
        watched.shrink_to_fit();
        self.facts.shrink_to_fit();
        self.tags.shrink_to_fit();
    }
}

impl Empty for Details {
    const EMPTY: &'static Self = &Self {
        tags: Vec::new(),
        refreshes: Refreshes { answers: Vec::new(), spent: Vec::new(), watched: Vec::new() },
        facts: Vec::new(),
        unknown: Vec::new(),
    };
}

impl Session {
    /// A visitor's session, for the client at `address`.
    pub(crate) fn new(key: u64, values: Values, address: Option<IpAddr>, now: Now) -> Self {
        Self {
            key,
            revision: 0,
            login: 0,
            is_established: false,
            values,
            scopes: None,
            networks: Networks::only(address),
            proofs: Proofs::none(),
            agent: Agent::default(),
            user: None,
            named: 0,
            created: now.stamp,
            seen: now.stamp.into(),
            due: now.plus(DEFAULT_IDLE).into(),
            keys: Rare::empty(),
            details: Rare::empty(),
        }
    }

    /// Gives back the memory that holds nothing.
    pub(crate) fn compact(&mut self) {
        self.values.compact();
        self.networks.others.compact();
        self.proofs.more.compact();
        self.keys.compact();
        self.details.compact();
        if let Some(details) = self.details.get_mut() {
            details.shrink_to_fit();
        }
    }

    /// The digests of its keys and proofs by which a store must find it.
    pub(super) fn other_digests(&self) -> impl Iterator<Item = Digest> {
        self.keys.names().chain(self.proofs.origins())
    }

    /// Whether `id` is one of its values, and neither that value nor the session has expired.
    #[inline]
    pub(crate) fn goes_by(&self, id: Digest, now: Now) -> bool {
        !now.reached(self.due.get()) && self.values.live(id, now).is_some()
    }

    /// Whether the guard with this `namespace` bound it. Guards for different cookies can share a store,
    /// and neither honours the other's sessions.
    #[inline]
    pub(crate) fn belongs_to(&self, namespace: &str) -> bool {
        self.scopes.as_ref().is_none_or(|scopes| *scopes.guard == *namespace)
    }

    #[inline]
    pub(crate) fn has_logged_in(&self) -> bool {
        self.login != 0
    }

    /// Whether its last login named `user`, and so knew that user's password.
    pub(in crate::session) fn was_logged_in_by(&self, user: Option<Digest>) -> bool {
        user.is_some() && self.user == user && self.login % 2 == 1
    }

    /// Whether its IDs may travel outside cookies, where they can come without the proof.
    #[inline]
    pub(in crate::session) fn has_tokens(&self, settings: &Settings) -> bool {
        settings.has_tokens() || self.values.iter().any(|value| value.source.is_token())
    }

    /// Whether its client can take it to another network without logging in: by signing, or by refreshing.
    pub(in crate::session) fn can_move(&self, settings: &Settings) -> bool {
        self.keys.has_any(settings) || !settings.refresh_routes.is_empty()
    }
}

#[cfg(test)]
mod tests;
