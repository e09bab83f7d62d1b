//! A user's sessions, for applications that name their users.

use super::SessionInfo;
use crate::base::error::StoreError;
use crate::base::event::Cause;
use crate::base::secret::{Digest, Purpose};
use crate::gate::{Gate, commit};
use crate::session::others;
use crate::store::Wanted;
use std::fmt::Display;
use std::net::IpAddr;

/// Stores hold this in place of a user's name.
pub(crate) fn digest(gate: &Gate, user: impl Display) -> Digest {
    Digest::of(gate.config().hashing(), Purpose::User, user.to_string().as_bytes())
}

pub(crate) fn tag(gate: &Gate, text: impl Display) -> Digest {
    Digest::of(gate.config().hashing(), Purpose::Tag, text.to_string().as_bytes())
}

pub(super) async fn end_tagged(gate: &Gate, tag: Digest) -> Result<usize, StoreError> {
    let mut sessions = gate.reported(gate.store.find(&[tag]).await)?;
    sessions.retain(|stored| {
        stored.record.session().is_some_and(|session| session.details.tags.contains(&tag))
    });
    gate.reported(commit::revoke(gate, sessions, Cause::Revoked, None).await)
}

/// `current` is the key of the session that asks.
pub(crate) async fn list(
    gate: &Gate,
    user: Digest,
    current: Option<u64>,
) -> Result<Vec<SessionInfo>, StoreError> {
    let mut sessions = gate.reported(gate.store.read(Wanted::OfUser(user)).await)?;
    let now = gate.now();
    others::oldest_first(&mut sessions, gate.config(), now);
    Ok(crate::session::Stored::sessions(&sessions)
        .map(|(_, session)| SessionInfo::new(session, current, now))
        .collect())
}

/// Ends the sessions whose key `goes`, and counts them. `by` is the client that brought it about.
pub(crate) async fn revoke(
    gate: &Gate,
    user: Digest,
    goes: impl Fn(u64) -> bool,
    by: Option<IpAddr>,
) -> Result<usize, StoreError> {
    let mut sessions = gate.reported(gate.store.read(Wanted::OfUser(user)).await)?;
    sessions.retain(|stored| goes(stored.handle.key));
    gate.reported(commit::revoke(gate, sessions, Cause::Revoked, by).await)
}
