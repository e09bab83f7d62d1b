//! A user's sessions, for applications that name their users.

use super::{Gate, SessionInfo, commit};
use crate::base::error::StoreError;
use crate::base::event::Cause;
use crate::base::secret::{Digest, Purpose};
use crate::session::others;
use crate::store::Stored;
use std::fmt::Display;
use std::net::IpAddr;

/// Stores hold this in place of a user's name.
pub(crate) fn digest(user: impl Display) -> Digest {
    Digest::of(Purpose::User, user.to_string().as_bytes())
}

async fn oldest_first(gate: &Gate, user: Digest) -> Result<Vec<Stored>, StoreError> {
    let mut sessions = gate.store.of_user(user).await?;
    others::oldest_first(&mut sessions, &gate.config, gate.now());
    Ok(sessions)
}

/// `current` is the key of the session that asks.
pub(crate) async fn list(
    gate: &Gate,
    user: Digest,
    current: Option<u64>,
) -> Result<Vec<SessionInfo>, StoreError> {
    let (sessions, now) = (gate.reported(oldest_first(gate, user).await)?, gate.now());
    Ok(sessions.iter().map(|stored| SessionInfo::new(&stored.session, current, now)).collect())
}

/// Ends the sessions whose key `goes`, and counts them. `by` is the client that brought it about.
pub(crate) async fn revoke(
    gate: &Gate,
    user: Digest,
    goes: impl Fn(u64) -> bool,
    by: Option<IpAddr>,
) -> Result<usize, StoreError> {
    let sessions = gate.reported(oldest_first(gate, user).await)?;
    let handles = sessions.iter().map(|stored| stored.handle).filter(|handle| goes(handle.key));
    gate.reported(commit::end(gate, handles.collect(), Cause::Revoked, by).await)
}

/// Runs after a login is stored. Two at once then both end the same sessions.
pub(super) async fn limit(gate: &Gate, user: Digest, by: Option<IpAddr>) -> Result<(), StoreError> {
    let sessions = oldest_first(gate, user).await?;
    let surplus =
        others::over_the_limit(&sessions, &gate.config).iter().map(|stored| stored.handle);
    commit::end(gate, surplus.collect(), Cause::TooManySessions, by).await.map(drop)
}
