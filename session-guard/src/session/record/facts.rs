//! What was settled about a value when it was issued, where the application has refresh tokens.

use super::Session;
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
        let all = &mut self.details.facts;
        let position = all.iter().rposition(|facts| facts.id == id).unwrap_or_else(|| {
            all.push(Facts { id, kind: None, issued_to: None, family: 0, renewed: 0 });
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

    pub(in crate::session) fn kind_of(&self, id: Digest) -> Option<Kind> {
        self.facts_of(id)?.kind
    }

    pub(in crate::session) fn is_declared_refresh_token(&self, id: Digest) -> bool {
        self.kind_of(id) == Some(Kind::Refresh)
    }

    /// The address to which the value `id` was first issued.
    pub(in crate::session) fn first_issued_to(&self, id: Digest) -> Option<IpAddr> {
        self.facts_of(id).and_then(|facts| facts.issued_to).or(self.networks.home)
    }
}

#[cfg(test)]
mod tests;
