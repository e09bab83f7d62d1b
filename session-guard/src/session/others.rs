//! Which other sessions a change to one of them ends.

use super::verdict::reach;
use super::{Request, Session};
use crate::base::address;
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::settings::{Config, Settings};
use std::cmp::Reverse;
use std::net::IpAddr;

/// How many records may share one value. It bounds the work of a check.
pub(crate) const MAX_SHARERS: usize = 64;

/// Whether one of `ids` would pass for `other` from `address` without a proof. Such a duplicate
/// arises when the application issues one value to a client twice.
pub(crate) fn is_duplicate(
    other: &Session,
    ids: &[Digest],
    address: Option<IpAddr>,
    config: &Config,
    now: Now,
) -> bool {
    other.belongs_to(&config.cookie)
        && ids.iter().any(|id| other.goes_by(*id, now))
        && !(config.proof && other.proof.is_some())
        && reach(other, address, config).is_some()
}

/// Whether `other`, a session of the user who has just logged in, was this browser's before it
/// moved. Its ID may have been replaced by a visitor's since, but the proof is still there.
pub(crate) fn is_left_behind(other: &Session, request: &Request, settings: &Settings) -> bool {
    match other.proof.filter(|_| settings.proof) {
        Some(login) => request.client.proofs.iter().any(|proof| proof.origin() == login),
        None => request.verdict.key() == Some(other.key),
    }
}

/// Keeps the live ones of a user's sessions, oldest first, in an order that every server agrees on.
pub(crate) fn oldest_first<T: AsRef<Session>>(
    sessions: &mut Vec<T>,
    settings: &Settings,
    now: Now,
) {
    sessions.retain(|it| it.as_ref().is_live(settings, now));
    sessions.sort_by_key(|it| (it.as_ref().created, it.as_ref().login));
}

/// Of a user's sessions, `oldest_first`, those past `max_sessions_per_user`.
pub(crate) fn over_the_limit<'a, T>(sessions: &'a [T], settings: &Settings) -> &'a [T] {
    &sessions[..sessions.len().saturating_sub(settings.max_sessions_per_user.unwrap_or(usize::MAX))]
}

/// Of the records that share one value, those that must go. `written` has just been saved.
pub(crate) fn surplus<T: AsRef<Session>>(mut sharers: Vec<T>, written: u64, now: Now) -> Vec<T> {
    let sites: Vec<_> = sharers.iter().map(|it| address::site(it.as_ref().address)).collect();
    // A marker never displaces a session, and a crowd from one site displaces its own.
    sharers.sort_by_cached_key(|it| {
        let record = it.as_ref();
        let crowd = sites.iter().filter(|site| **site == address::site(record.address)).count();
        (
            record.is_session(now),
            record.key == written,
            Reverse(crowd),
            record.seen.get(),
            record.key,
        )
    });
    sharers.truncate(sharers.len().saturating_sub(MAX_SHARERS));
    sharers
}
