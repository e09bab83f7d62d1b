//! Which other sessions a change to one of them ends.

use crate::base::event::Cause;
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::session::{Request, Session, Stored};
use crate::settings::{Config, Settings};

pub(crate) enum Others {
    /// Those for which one of these IDs would pass from this client without a proof. They arise
    /// when the application issues one value to a client twice.
    Duplicates(Vec<Digest>, Cause),
    /// The session of this user that the browser had before it moved. Its ID may have been replaced
    /// by a visitor's since, but the proof is still there.
    /// With `has_tabs`, the proof may instead be that of another tab, whose session can still be used here.
    LeftBehind { user: Digest, has_tabs: bool },
    /// The oldest of this user's sessions, past `max_sessions_per_user`. They are picked after a
    /// login is stored, so two logins at once pick the same. Those that were there before it count as older,
    /// whatever another server's clock has said.
    TooMany { user: Digest, earlier: Vec<u64> },
}

impl Others {
    /// Picks them from `found`, the sessions with those IDs or of that user. `own` is the key of the
    /// session that has changed.
    pub(crate) fn among(
        &self,
        mut found: Vec<Stored>,
        own: Option<u64>,
        request: &Request,
        config: &Config,
        now: Now,
    ) -> (Vec<Stored>, Cause) {
        let Request { verdict, client, .. } = request;
        let mut pick = |goes: &dyn Fn(&Session) -> bool| {
            found.retain(|it| Some(it.handle.key) != own && it.record.session().is_some_and(goes));
        };
        let cause = match self {
            Self::Duplicates(ids, cause) => {
                pick(&|other| {
                    other.belongs_to(config.name_in_store())
                        && ids.iter().any(|id| other.goes_by(*id, now))
                        && !(config.proof && other.proofs.login.is_some())
                        && other.reach(client.address, config).is_some()
                });
                *cause
            }
            Self::LeftBehind { has_tabs, .. } => {
                let may_be_in_use = |other: &Session| {
                    verdict.key() != Some(other.key)
                        && (other.reach(client.address, config).is_some() || other.can_move(config))
                };
                pick(&|other| match other.proofs.login.filter(|_| config.proof) {
                    _ if *has_tabs && may_be_in_use(other) => false,
                    Some(login) => client.proofs.iter().any(|proof| proof.origin() == login),
                    None => verdict.key() == Some(other.key),
                });
                Cause::Login
            }
            Self::TooMany { earlier, .. } => {
                oldest_first(&mut found, config, now);
                found.sort_by_key(|it| {
                    Some(it.handle.key) == own || !earlier.contains(&it.handle.key)
                });
                found.truncate(
                    found.len().saturating_sub(config.max_sessions_per_user.unwrap_or(usize::MAX)),
                );
                Cause::TooManySessions
            }
        };
        (found, cause)
    }
}

/// Keeps the live ones of a user's sessions, oldest first, in an order that every server agrees on.
pub(crate) fn oldest_first(sessions: &mut Vec<Stored>, settings: &Settings, now: Now) {
    sessions.retain(|it| it.record.session().is_some_and(|it| it.is_live(settings, now)));
    sessions.sort_by_key(|it| it.record.session().map(|it| (it.created, it.login)));
}
