//! What a store keeps. Nearly every [`Record`] is a [`Session`], whose parts each have a file here.

mod facts;
#[cfg(test)]
pub(in crate::session) mod fixtures;
mod keys;
mod lifetime;
mod marker;
mod networks;
mod proofs;
mod receipt;
mod refreshes;
mod rotation;
mod scopes;
mod session;
#[cfg(test)]
mod tests;
mod trimming;
mod values;

pub(crate) use facts::{Facts, Kind};
pub(crate) use keys::{DpopHost, DpopKey, Key, KeyRef, Keys, PublicKey};
pub(crate) use lifetime::{Head, Timeouts, Touch, tolerance};
pub(crate) use marker::Marker;
pub(crate) use networks::{Network, Networks, OtherNetworks, Reach};
pub(crate) use proofs::{MoreProofs, Proofs};
pub(crate) use receipt::{Copied, Receipt};
pub(crate) use refreshes::{Answer, Refreshes, Spent, Trade};
pub(crate) use rotation::{Rotation, Schedule};
pub(crate) use scopes::{KnownScope, Scopes};
pub(crate) use session::{Details, Session};
pub(crate) use values::{ALWAYS_KEPT, End, Value, Values};

use values::ValueOrId;

use crate::base::secret::Digest;
use crate::base::time::{Now, Seconds};
use crate::settings::Settings;
use std::net::IpAddr;

#[derive(Clone, Debug, PartialEq)]
#[allow(clippy::large_enum_variant, reason = "a box would cost each request a read of memory")]
pub(crate) enum Record {
    Session(Session),
    Marker(Marker),
    Receipt(Receipt),
}

/// Names a record that a store has handed out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Handle {
    pub(crate) key: u64,
    /// The record's place in a table in memory, which then needs no index of keys.
    pub(crate) slot: u32,
}

/// A record, as a store hands it out.
#[derive(Clone, Debug)]
pub(crate) struct Stored {
    pub(crate) handle: Handle,
    pub(crate) record: Record,
}

/// A secret's digest, and when that secret stops being good.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Dated {
    pub(crate) digest: Digest,
    pub(crate) until: Seconds,
}

impl Record {
    #[inline]
    pub(crate) fn session(&self) -> Option<&Session> {
        match self {
            Self::Session(session) => Some(session),
            Self::Marker(_) | Self::Receipt(_) => None,
        }
    }

    #[inline]
    pub(crate) fn key(&self) -> u64 {
        match self {
            Self::Session(session) => session.key,
            Self::Marker(marker) => marker.key,
            Self::Receipt(receipt) => receipt.key,
        }
    }

    /// How often it has been changed. A store refuses a change that was made on an earlier revision.
    pub(crate) fn revision(&self) -> u32 {
        match self {
            Self::Session(session) => session.revision,
            Self::Marker(_) => 0,
            Self::Receipt(receipt) => receipt.revision,
        }
    }

    /// When it was last used. Only a session is used after it was made.
    pub(crate) fn seen(&self) -> Seconds {
        match self {
            Self::Session(session) => session.seen.get(),
            Self::Marker(marker) => marker.created,
            Self::Receipt(receipt) => receipt.created,
        }
    }

    /// From this time on, a store may drop it.
    pub(crate) fn due(&self) -> Seconds {
        match self {
            Self::Session(session) => session.due.get(),
            Self::Marker(marker) => marker.due,
            Self::Receipt(receipt) => receipt.due,
        }
    }

    pub(crate) fn user(&self) -> Option<Digest> {
        self.session()?.user
    }

    /// The address of the client that brought it about.
    pub(crate) fn address(&self) -> Option<IpAddr> {
        match self {
            Self::Session(session) => session.networks.home,
            Self::Marker(marker) => marker.address,
            Self::Receipt(_) => None,
        }
    }

    /// The IDs that it is about, oldest first.
    pub(crate) fn ids(&self) -> impl DoubleEndedIterator<Item = Digest> {
        let others = match self {
            Self::Session(_) => &[],
            Self::Marker(marker) => marker.ids.as_slice(),
            Self::Receipt(receipt) => std::slice::from_ref(&receipt.id),
        };
        let values = self.session().into_iter().flat_map(|session| session.values.ids());
        values.chain(others.iter().copied())
    }

    /// Every digest by which a store must find it. The same one may come twice.
    #[cfg(any(test, feature = "postgres", feature = "redis-no-provider"))]
    pub(crate) fn digests(&self) -> impl Iterator<Item = Digest> {
        self.own_digests().chain(self.tags().iter().copied())
    }

    /// Its digests without its tags. Few records share one of these, while thousands may share a tag.
    pub(crate) fn own_digests(&self) -> impl Iterator<Item = Digest> {
        self.ids().chain(self.session().into_iter().flat_map(Session::other_digests))
    }

    pub(crate) fn tags(&self) -> &[Digest] {
        self.session().map_or(&[], |session| &session.details.tags)
    }

    /// Whether dropping it would lose anything that lasts. That is not so for a record that is due, nor
    /// for a marker, which lives only for seconds.
    pub(crate) fn is_worth_keeping(&self, now: Now) -> bool {
        !matches!(self, Self::Marker(_)) && !now.reached(self.due())
    }

    /// Whether this is the session `old`, changed only to end later. If such a change is lost, nothing
    /// that has ended comes back.
    pub(crate) fn only_prolongs(&self, old: &Self) -> bool {
        let Some((new, old)) = self.session().zip(old.session()) else { return false };
        let with_old_times = Session {
            seen: old.seen.clone(),
            due: old.due.clone(),
            values: old.values.clone(),
            ..new.clone()
        };
        new.due.get() >= old.due.get()
            && new.values.ids().eq(old.values.ids())
            && with_old_times == *old
    }
}

impl From<Session> for Box<Record> {
    fn from(session: Session) -> Self {
        Self::new(Record::Session(session))
    }
}

impl Stored {
    pub(crate) fn copy(slot: u32, record: &Record) -> Self {
        Self { handle: Handle { key: record.key(), slot }, record: record.clone() }
    }

    /// The sessions among `found`, without its markers and receipts.
    pub(crate) fn sessions(found: &[Self]) -> impl Iterator<Item = (Handle, &Session)> {
        found.iter().filter_map(|stored| Some((stored.handle, stored.record.session()?)))
    }

    /// The live sessions among `found`, oldest first, in an order that every server agrees on.
    pub(crate) fn live_sessions<'a>(
        found: &'a [Self],
        settings: &Settings,
        now: Now,
    ) -> Vec<(Handle, &'a Session)> {
        let mut live: Vec<_> =
            Self::sessions(found).filter(|(_, session)| session.is_live(settings, now)).collect();
        live.sort_by_key(|(_, session)| (session.created, session.login));
        live
    }
}

/// Adds `item` to the end of `list`, which keeps only its last `most`.
pub(in crate::session) fn push_within<T>(list: &mut Vec<T>, item: T, most: usize) {
    list.push(item);
    list.drain(..list.len().saturating_sub(most));
}
