//! Which session goes when the map is full.
//!
//! Sessions are grouped by the site that they come from, and by how far they have got. The group
//! with the most weight loses its oldest. Size alone cannot tell a flood from an office, so a site
//! that is opening sessions fast weighs more by its pace, whoever asks for room.

use super::groups::Groups;
use crate::base::address;
use crate::base::time::Seconds;
use crate::session::Record;
use std::collections::BTreeSet;
use std::hash::{BuildHasher, RandomState};

// The kinds of session. A group's key has one in its low bits, and the site in the rest.
const OPEN: u32 = 0;
const ESTABLISHED: u32 = 1;
/// The session's user has been named. A flood of these needs a password, and one of the other kinds
/// does not.
const NAMED: u32 = 2;
const KIND: u32 = 3;

/// An open session weighs as much as this many established ones, and an established one as much as
/// this many named ones.
const STEP: u64 = 16;

/// A site's pace adds weight only from this many recent sessions on. A household may open fewer.
const RUSH: u64 = 8;

/// How many sites' paces are counted. A site is sure to be among them once it opens more than one
/// in this many of all new sessions.
const WATCHED: usize = 16;

/// A pace halves in this time.
const HALF_LIFE: Seconds = 60;

#[derive(Default)]
pub(super) struct Crowds {
    groups: Groups,
    /// The weight and the key of each group, heaviest last. A group of one is left out: it is no
    /// crowd, and may be somebody who is logging in.
    ranked: BTreeSet<(u64, u32)>,
    paces: Paces,
    /// Secret, so that nobody can pick an address that shares a victim's group.
    hasher: RandomState,
}

impl Crowds {
    /// The key of the group that `record` belongs in. `None` for a marker, which is in no group.
    pub(super) fn key(&self, record: &Record) -> Option<u32> {
        let [a, b, c, d, ..] = self.hasher.hash_one(address::site(record.address())).to_le_bytes();
        let kind = match record {
            Record::Marker(_) => return None,
            Record::Session(session) if session.user.is_some() => NAMED,
            Record::Session(session) if !session.is_established => OPEN,
            Record::Session(_) | Record::Receipt(_) => ESTABLISHED,
        };
        Some(u32::from_le_bytes([a, b, c, d]) & !KIND | kind)
    }

    pub(super) fn join(&mut self, key: u32, slot: u32) {
        let len = self.groups.join(key, slot);
        self.rerank(key, len - 1, len);
    }

    /// A client has opened a session in the group `key`.
    pub(super) fn count(&mut self, key: u32, now: Seconds) {
        self.paces.count(key & !KIND, now);
    }

    pub(super) fn leave(&mut self, key: u32, slot: u32) {
        let len = self.groups.leave(key, slot);
        self.rerank(key, len + 1, len);
    }

    /// The slot to free for a session of the group `asking`. `None` if there is no crowd.
    pub(super) fn victim(&self, asking: u32, now: Seconds) -> Option<u32> {
        let rushing = self.paces.aged(now).into_iter().filter(|(_, pace)| *pace >= RUSH);
        let suspects = rushing
            .flat_map(|(site, pace)| [OPEN, ESTABLISHED, NAMED].map(|kind| (site | kind, pace)))
            .chain([(asking & !KIND | OPEN, 1)])
            .filter_map(|(key, pace)| {
                Some((weight(key, self.groups.get(key)?.len).saturating_mul(pace), key))
            });
        let (_, key) = suspects.chain(self.ranked.last().copied()).max()?;
        Some(self.groups.get(key)?.oldest)
    }

    fn rerank(&mut self, key: u32, before: u32, after: u32) {
        self.ranked.remove(&(weight(key, before), key));
        if after > 1 {
            self.ranked.insert((weight(key, after), key));
        }
    }
}

fn weight(key: u32, len: u32) -> u64 {
    u64::from(len) * STEP.pow(NAMED - (key & KIND))
}

/// How often the busiest sites have lately opened a session. It is a Misra-Gries summary: its size
/// is fixed, and it never counts more than a site did.
#[derive(Default)]
struct Paces {
    sites: [(u32, u64); WATCHED],
    /// The number of the half-life that the counts are for.
    period: u32,
}

impl Paces {
    fn count(&mut self, site: u32, now: Seconds) {
        self.sites = self.aged(now);
        self.period = now / HALF_LIFE;
        let own = self.sites.iter().position(|(other, _)| *other == site);
        match own.or_else(|| self.sites.iter().position(|(_, pace)| *pace == 0)) {
            Some(at) => self.sites[at] = (site, self.sites[at].1 + 1),
            None => {
                for (_, pace) in &mut self.sites {
                    *pace -= 1;
                }
            }
        }
    }

    fn aged(&self, now: Seconds) -> [(u32, u64); WATCHED] {
        let halvings = (now / HALF_LIFE).saturating_sub(self.period);
        self.sites.map(|(site, pace)| (site, pace.checked_shr(halvings).unwrap_or(0)))
    }
}
