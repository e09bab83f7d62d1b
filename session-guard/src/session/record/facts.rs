//! What was settled about a value when it was issued, beyond what every [`Value`](super::Value) has.

use crate::base::secret::Digest;
use crate::base::time::Seconds;
use crate::session::Session;
use std::net::IpAddr;

/// What the application has declared a value to be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Refresh = 1,
    /// It was issued beside a declared refresh token, and so is known to be none.
    Other = 2,
}

/// A session has these only for the values of which one field differs from its default.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Facts {
    pub(crate) id: Digest,
    /// `None` for a value that is older than the declaration, was adopted, or was issued by itself.
    pub(crate) kind: Option<Kind>,
    /// The client's address when it was first issued. `None` stands for the session's own.
    pub(crate) issued_to: Option<IpAddr>,
    /// The same for a declared refresh token and all that it has been traded for, step by step. 0 until
    /// the first trade.
    pub(crate) family: u64,
    /// For a refresh token that moved the session and was not replaced: it passes on that network as if
    /// it had been issued at this time. Otherwise 0.
    pub(crate) renewed: Seconds,
}

impl Session {
    pub(crate) fn facts_of(&self, id: Digest) -> Option<&Facts> {
        self.later()?.facts.iter().rfind(|facts| facts.id == id)
    }

    pub(crate) fn facts_mut(&mut self, id: Digest) -> &mut Facts {
        let all = &mut self.later_mut().facts;
        let place = all.iter().rposition(|facts| facts.id == id).unwrap_or_else(|| {
            all.push(Facts { id, kind: None, issued_to: None, family: 0, renewed: 0 });
            all.len() - 1
        });
        &mut all[place]
    }

    pub(crate) fn kind_of(&self, id: Digest) -> Option<Kind> {
        self.facts_of(id)?.kind
    }

    pub(crate) fn is_declared_refresh_token(&self, id: Digest) -> bool {
        self.kind_of(id) == Some(Kind::Refresh)
    }

    /// The address to which the value `id` was first issued.
    pub(crate) fn first_issued_to(&self, id: Digest) -> Option<IpAddr> {
        self.facts_of(id).and_then(|facts| facts.issued_to).or(self.address)
    }
}
