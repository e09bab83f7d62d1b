//! The proofs of a session under `rotate_proof`, or after logins that overlapped.
//!
//! A store holds only digests, so a lost successor cannot be sent again. Each request that is due
//! one is offered its own instead, and the browser's next requests show which it kept. Two browsers
//! keep different ones, and that gives a copy away.
//!
//! Every proof of one login begins with the login's own. So one that is too old to be listed here
//! is still recognised.

use crate::base::secret::Digest;
use crate::base::time::{Now, Seconds};
use crate::settings::Settings;

/// How many requests of one burst are offered a successor.
const MOST: usize = 8;

/// How many successors are kept while none is taken up.
const MOST_IGNORED: usize = 64;

/// A secret's digest, and when it stops being good.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Dated {
    pub(crate) digest: Digest,
    pub(crate) until: Seconds,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Rotation {
    /// The proofs that the browser may hold. There are several until all have had time to arrive.
    pub(crate) current: Vec<Digest>,
    /// When the last of them was sent.
    pub(crate) since: Seconds,
    /// Successors that have been sent, and not seen yet.
    pub(crate) offers: Vec<Digest>,
    pub(crate) offered: Seconds,
    pub(crate) replaced: Vec<Dated>,
    /// The logins' proofs that were cut off by a login that named nobody, and so may have failed.
    /// A thief could otherwise shake the owner off.
    pub(crate) cut_off: Vec<Dated>,
}

#[derive(Clone, Copy)]
pub(crate) struct Schedule {
    /// `None` once the setting is switched off. What has been sent still has to be honoured.
    pub(crate) period: Option<Seconds>,
    pub(crate) grace: Seconds,
}

impl Rotation {
    pub(crate) fn new(proof: Digest, since: Seconds) -> Self {
        Self {
            current: vec![proof],
            since,
            offers: Vec::new(),
            offered: 0,
            replaced: Vec::new(),
            cut_off: Vec::new(),
        }
    }

    pub(crate) fn accepts(&self, proof: Digest, now: Now) -> bool {
        self.accepted(now).any(|accepted| accepted == proof)
    }

    pub(crate) fn accepted(&self, now: Now) -> impl Iterator<Item = Digest> {
        let in_grace = self.replaced.iter().filter(move |old| !now.reached(old.until));
        self.current.iter().chain(&self.offers).copied().chain(in_grace.map(|old| old.digest))
    }

    /// Whether `proof` is the only one that the browser can hold.
    pub(crate) fn is_settled_on(&self, proof: Digest) -> bool {
        self.current == [proof] && self.offers.is_empty()
    }

    /// Whether a request with `proof` shows which of several the browser kept.
    pub(crate) fn learns_from(&self, proof: Digest, schedule: Schedule, now: Now) -> bool {
        self.offers.contains(&proof) || self.settles_on(proof, schedule, now)
    }

    fn settles_on(&self, proof: Digest, schedule: Schedule, now: Now) -> bool {
        self.current.len() > 1
            && self.current.contains(&proof)
            && now.reached(self.since.saturating_add(schedule.grace))
    }

    /// A slow request shows what the browser held when it `arrived`, not what it holds `now`.
    pub(crate) fn see(&mut self, proof: Digest, schedule: Schedule, arrived: Now, now: Now) {
        let until = now.plus(schedule.grace);
        if self.offers.contains(&proof) {
            let before = std::mem::replace(&mut self.current, std::mem::take(&mut self.offers));
            self.since = self.offered;
            self.replace(before, until, now);
        }
        if self.settles_on(proof, schedule, arrived) {
            let mut others = std::mem::replace(&mut self.current, vec![proof]);
            others.retain(|other| *other != proof);
            self.replace(others, until, now);
        }
    }

    fn replace(&mut self, proofs: Vec<Digest>, until: Seconds, now: Now) {
        self.replaced.retain(|old| !now.reached(old.until));
        self.replaced.extend(proofs.into_iter().map(|digest| Dated { digest, until }));
    }

    /// Whether a request with `proof` is to be offered a successor.
    pub(crate) fn is_due(&self, proof: Digest, schedule: Schedule, now: Now) -> bool {
        schedule.is_up(self.since, now) && self.can_offer(proof, schedule, now)
    }

    pub(crate) fn can_offer(&self, proof: Digest, schedule: Schedule, now: Now) -> bool {
        // Offers pause once, for a burst to be answered. If they stayed scarce, a thief could take
        // and discard them all, and the owner would never move on.
        let has_room =
            self.offers.len() != MOST || now.reached(self.offered.saturating_add(schedule.grace));
        // No proof is dropped within its grace. If they pile up, rotation waits instead.
        let in_grace = self.replaced.iter().filter(|old| !now.reached(old.until)).count();
        // A successor that is still on its way would overwrite a later one, so all must settle first.
        self.current == [proof] && has_room && in_grace < 4 * MOST
    }

    pub(crate) fn offer(&mut self, successor: Digest, now: Now) {
        if self.offers.len() >= MOST_IGNORED {
            self.offers.remove(0);
        }
        self.offers.push(successor);
        self.offered = now.stamp;
    }
}

impl Schedule {
    #[inline]
    pub(crate) fn of(settings: &Settings) -> Self {
        Self { period: settings.rotate_proof, grace: settings.rotate_grace }
    }

    pub(crate) fn is_up(self, since: Seconds, now: Now) -> bool {
        self.period.is_some_and(|period| now.reached(since.saturating_add(period)))
    }
}
