//! Listing and ending sessions outside the rules for a request: a user's, a tag's, or those of one ID.

use super::SessionInfo;
use crate::base::error::StoreError;
use crate::base::event::{Cause, EventKind};
use crate::base::secret::{Digest, Purpose};
use crate::gate::Gate;
use crate::session::{Handle, Session, Stored};
use std::collections::HashSet;
use std::fmt::Display;
use std::net::IpAddr;

/// Stores hold this in place of a user's name.
pub(crate) fn digest(gate: &Gate, user: impl Display) -> Digest {
    Digest::of(gate.config().hashing(), Purpose::User, user.to_string().as_bytes())
}

/// Stores hold this in place of a tag's text.
pub(crate) fn tag(gate: &Gate, text: impl Display) -> Digest {
    Digest::of(gate.config().hashing(), Purpose::Tag, text.to_string().as_bytes())
}

/// The user's live sessions, oldest first. `current` is the key of the session that asks.
pub(crate) async fn list(
    gate: &Gate,
    user: Digest,
    current: Option<u64>,
) -> Result<Vec<SessionInfo>, StoreError> {
    let found = gate.reported(gate.store.of_user(user).await)?;
    let now = gate.now();
    let live = Stored::live_sessions(&found, gate.config(), now);
    Ok(live.iter().map(|(_, session)| SessionInfo::new(session, current, now)).collect())
}

/// Ends those of the user's sessions whose key `goes`, and counts them. `by` is the client that asks for it.
pub(crate) async fn end_of_user(
    gate: &Gate,
    user: Digest,
    goes: impl Fn(u64) -> bool,
    by: Option<IpAddr>,
) -> Result<usize, StoreError> {
    let mut found = gate.reported(gate.store.of_user(user).await)?;
    found.retain(|stored| goes(stored.handle.key));
    end(gate, &found, Cause::Revoked, by).await
}

pub(super) async fn end_tagged(gate: &Gate, tag: Digest) -> Result<usize, StoreError> {
    let mut found = gate.reported(gate.store.tagged(tag).await)?;
    let has_tag = |session: &Session| session.details.tags.contains(&tag);
    found.retain(|stored| stored.record.session().is_some_and(has_tag));
    end(gate, &found, Cause::Revoked, None).await
}

/// Ends every session that has the value `id`.
pub(crate) async fn end_by_id(gate: &Gate, id: Digest) -> Result<usize, StoreError> {
    let found = gate.reported(gate.store.find(&[id]).await)?;
    end(gate, &found, Cause::Logout, None).await
}

/// Ends this guard's sessions among those `found`, and counts the ones that were live.
///
/// A session that seems to have timed out goes too, since another server may still let it pass. That server
/// may know of a use that the store has not got, or have a longer `idle_timeout`.
async fn end(
    gate: &Gate,
    found: &[Stored],
    cause: Cause,
    by: Option<IpAddr>,
) -> Result<usize, StoreError> {
    let config = gate.config();
    let now = gate.now();
    let live: Vec<Handle> =
        Stored::live_sessions(found, config, now).iter().map(|(handle, _)| *handle).collect();
    let timed_out = Stored::sessions(found).filter(|(_, session)| {
        session.belongs_to(config.name_in_store()) && !session.is_live(config, now)
    });
    let all: Vec<Handle> =
        live.iter().copied().chain(timed_out.map(|(handle, _)| handle)).collect();

    let removed: HashSet<u64> = gate.reported(gate.store.end(&all).await)?.into_iter().collect();
    let ended: Vec<&Handle> = live.iter().filter(|handle| removed.contains(&handle.key)).collect();
    for handle in &ended {
        gate.events.emit(EventKind::Ended(cause), Some(handle.key), by);
    }
    Ok(ended.len())
}
