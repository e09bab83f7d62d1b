//! The records besides its own session that a response has to do with. The store finds them by an ID or a user,
//! and [`select`] picks the right ones among those.

#[cfg(test)]
mod tests;

use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::session::{Judged, Record, Session, Stored};
use crate::settings::Config;

/// `own` is always the key of the session that the response is about.
#[derive(Debug, PartialEq)]
pub(crate) enum Search {
    /// The markers of the logins that a request with these IDs has crossed.
    Markers(Vec<Digest>),
    /// The session with one of these `values`, if its login has named `user`. Any other login may be a planter's,
    /// or a thief's wrong password.
    FirstLogin { values: Vec<Digest>, user: Digest },
    /// The sessions for which one of these IDs would pass from this client without a proof. They arise when the
    /// application issues one value to a client twice, and would outlive a login or a logout.
    Duplicates { ids: Vec<Digest>, own: u64 },
    /// The session of `user` that the browser had before it moved. A visitor's ID may have replaced that session's ID
    /// in the browser since, but the browser still has that session's proof. `has_tabs` says that the login is by
    /// token, so that the proof may instead belong to another tab's session, which is still in use.
    LeftBehind { user: Digest, own: u64, has_tabs: bool },
    /// The oldest sessions of `user`, past `max_sessions_per_user`. They are picked after the login is stored, so
    /// two logins at once pick the same.
    ///
    /// `earlier` are those that were there before the login. They count as older than it, whatever another
    /// server's clock has said.
    TooMany { user: Digest, own: u64, earlier: Vec<u64> },
}

/// What the store has to find for a [`Search`].
pub(crate) enum Within<'a> {
    Ids(&'a [Digest]),
    User(Digest),
}

impl Search {
    pub(crate) fn within(&self) -> Within<'_> {
        match self {
            Self::Markers(ids)
            | Self::FirstLogin { values: ids, .. }
            | Self::Duplicates { ids, .. } => Within::Ids(ids),
            Self::LeftBehind { user, .. } | Self::TooMany { user, .. } => Within::User(*user),
        }
    }
}

pub(in crate::session) fn select(
    search: &Search,
    mut found: Vec<Stored>,
    request: &Judged,
    now: Now,
    config: &Config,
) -> Vec<Stored> {
    let mut keep_sessions = |is_wanted: &dyn Fn(&Session) -> bool| {
        found.retain(|stored| stored.record.session().is_some_and(is_wanted));
    };
    match search {
        Search::Markers(ids) => {
            found.retain(|stored| is_crossed(&stored.record, ids, request, config));
        }
        Search::FirstLogin { user, .. } => keep_sessions(&|session| {
            !now.reached(session.due.get()) && session.was_logged_in_by(Some(*user))
        }),
        Search::Duplicates { ids, own } => {
            keep_sessions(&|session| {
                session.key != *own && is_duplicate(session, ids, request, now, config)
            });
        }
        Search::LeftBehind { own, has_tabs, .. } => {
            keep_sessions(&|session| {
                session.key != *own && is_left_behind(session, *has_tabs, request, config)
            });
        }
        Search::TooMany { own, earlier, .. } => {
            keep_sessions(&|session| session.is_live(config, now));
            found.sort_by_key(|stored| {
                let key = stored.handle.key;
                let is_new = key == *own || !earlier.contains(&key);
                (is_new, stored.record.session().map(|session| (session.created, session.login)))
            });
            let most = config.max_sessions_per_user.unwrap_or(usize::MAX);
            found.truncate(found.len().saturating_sub(most));
        }
    }
    found
}

fn is_crossed(record: &Record, ids: &[Digest], request: &Judged, config: &Config) -> bool {
    let Record::Marker(marker) = record else { return false };
    ids.iter().any(|id| marker.is_crossed_by(*id, request.client.address, config, request.arrived))
}

fn is_duplicate(
    session: &Session,
    ids: &[Digest],
    request: &Judged,
    now: Now,
    config: &Config,
) -> bool {
    let demands_proof = config.proof && session.proofs.login.is_some();
    session.belongs_to(config.name_in_store())
        && ids.iter().any(|id| session.goes_by(*id, now))
        && !demands_proof
        && session.reach(request.client.address, config).is_some()
}

fn is_left_behind(session: &Session, has_tabs: bool, request: &Judged, config: &Config) -> bool {
    let was_presented = request.verdict.key() == Some(session.key);
    let can_be_used_here =
        session.reach(request.client.address, config).is_some() || session.can_move(config);
    if has_tabs && !was_presented && can_be_used_here {
        return false;
    }
    match session.proofs.login {
        Some(login) if config.proof => {
            request.client.cookies.proofs.iter().any(|proof| proof.secret.origin() == login)
        }
        _ => was_presented,
    }
}
