//! What was settled about a value when it was issued, where the application has refresh tokens.

use super::{Session, ValueOrId};
use crate::base::secret::Digest;
use crate::base::time::Seconds;
use std::net::IpAddr;

/// What the application has declared a value to be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Refresh = 1,
    /// It was issued in one answer with a declared refresh token, and so is known not to be one itself.
    Other = 2,
}

/// A session keeps these only for a value that has something to record.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Facts {
    pub(crate) id: Digest,
    /// `None` if the response that issued the value had no declared refresh token, or if the guard did not see the
    /// value issued.
    pub(crate) kind: Option<Kind>,
    /// The client's address when the value was first issued. `None` stands for the session's home.
    pub(crate) issued_to: Option<IpAddr>,
    /// If R0 is traded for R1, and R1 for R2, all three have the same number here. It is 0 until a
    /// declared refresh token is first traded.
    pub(crate) family: u64,
    /// For a refresh token that moved the session and was not replaced: it passes on the new network as
    /// if it had been issued at this time. For any other value, 0.
    pub(crate) renewed: Seconds,
}

impl Session {
    pub(in crate::session) fn facts_of(&self, id: Digest) -> Option<&Facts> {
        self.details.facts.iter().rfind(|facts| facts.id == id)
    }

    pub(in crate::session) fn facts_mut(&mut self, id: Digest) -> &mut Facts {
        let kind = self.kind_of(id);
        let family = self.family_of(id);
        let all = &mut self.details.facts;
        let position = all.iter().rposition(|facts| facts.id == id).unwrap_or_else(|| {
            all.push(Facts { id, kind, issued_to: None, family, renewed: 0 });
            all.len() - 1
        });
        &mut all[position]
    }

    /// Drops the facts about values that the session no longer has.
    pub(in crate::session) fn forget_facts_of_ended_values(&mut self) {
        if !self.details.facts.is_empty() {
            self.details.facts.retain(|facts| self.values.contains(facts.id));
        }
    }

    pub(in crate::session) fn kind_of(&self, token: impl ValueOrId) -> Option<Kind> {
        self.own_or_inherited_facts(token)?.kind
    }

    /// 0 for a value that belongs to no family.
    pub(in crate::session) fn family_of(&self, token: impl ValueOrId) -> u64 {
        self.own_or_inherited_facts(token).map_or(0, |facts| facts.family)
    }

    /// An old spent token has [shed](super::trimming) its facts. It is of the same kind and family as the latest
    /// token of its source.
    fn own_or_inherited_facts(&self, token: impl ValueOrId) -> Option<&Facts> {
        let id = token.id();
        if self.has_shed_facts(token) { self.facts_of_latest_beside(id) } else { self.facts_of(id) }
    }

    pub(super) fn has_shed_facts(&self, token: impl ValueOrId) -> bool {
        let id = token.id();
        let mut spent = self.details.refreshes.spent.iter();
        let shows_copy = token.is_long_spent_in(&self.values)
            || spent.any(|spent| spent.id == id && spent.shows_copy);
        shows_copy && self.facts_of(id).is_none()
    }

    /// The facts of the latest value that has a kind, among those from the same source as `id`.
    pub(super) fn facts_of_latest_beside(&self, id: Digest) -> Option<&Facts> {
        let source = self.values.find(id)?.source;
        let beside = self.values.iter().rev().filter(|value| value.source == source);
        beside.filter_map(|value| self.facts_of(value.id)).find(|facts| facts.kind.is_some())
    }

    pub(in crate::session) fn is_declared_refresh_token(&self, token: impl ValueOrId) -> bool {
        self.kind_of(token) == Some(Kind::Refresh)
    }

    /// The address to which the value `id` was first issued.
    pub(in crate::session) fn first_issued_to(&self, id: Digest) -> Option<IpAddr> {
        self.facts_of(id).and_then(|facts| facts.issued_to).or(self.networks.home)
    }
}

#[cfg(test)]
mod tests;
