//! How a session's proof is replaced, under `rotate_proof` or after logins that overlapped.
//!
//! A store holds only digests, so a successor that was lost on its way cannot be sent again. Instead, each
//! request that is due a successor is offered its own, and the browser's next requests show which one it
//! kept. Two browsers with one session keep different ones, and that gives the copy away.
//!
//! The text of every successor begins with the login's own proof. So a proof that is too old to be listed
//! here is still recognised as this session's.

use super::{Dated, push_within};
use crate::base::secret::Digest;
use crate::base::time::{Now, Seconds};
use crate::settings::Settings;

/// How many of a page's parallel requests are each offered a successor.
const BURST: usize = 8;

/// How many successors are kept while the browser takes none up.
const MAX_OFFERS: usize = 64;

/// While this many replaced proofs are still within their grace, the rotation waits.
const MAX_IN_GRACE: usize = 32;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Rotation {
    /// The proofs that the browser may hold. There are several until all have had time to arrive.
    pub(crate) current: Vec<Digest>,
    /// When the last of the current proofs was sent.
    pub(crate) since: Seconds,
    /// The successors that have been sent, and that no request has come with yet.
    pub(crate) offers: Vec<Digest>,
    /// When the last successor was sent.
    pub(crate) offered: Seconds,
    /// Earlier proofs, each with the end of its grace.
    pub(crate) replaced: Vec<Dated>,
    /// The proofs of earlier logins, which a login that named no user has cut off. That login may have been a thief's
    /// wrong password. So if such a proof comes back after its `until`, it shows that the session was copied.
    pub(crate) cut_off: Vec<Dated>,
}

/// The settings `rotate_proof` and `rotate_grace`.
#[derive(Clone, Copy)]
pub(crate) struct Schedule {
    /// `None` if the setting is off. Successors that were sent while it was on still have to be honoured.
    pub(crate) period: Option<Seconds>,
    pub(crate) grace: Seconds,
}

impl Rotation {
    pub(in crate::session) fn new(proof: Digest, since: Seconds) -> Self {
        Self {
            current: vec![proof],
            since,
            offers: Vec::new(),
            offered: 0,
            replaced: Vec::new(),
            cut_off: Vec::new(),
        }
    }

    /// The proofs that are good `now`.
    pub(in crate::session) fn accepted(&self, now: Now) -> impl Iterator<Item = Digest> {
        self.current.iter().chain(&self.offers).copied().chain(self.in_grace(now))
    }

    fn in_grace(&self, now: Now) -> impl Iterator<Item = Digest> {
        self.replaced.iter().filter(move |old| !now.reached(old.until)).map(|old| old.digest)
    }

    /// Whether `proof` is the only one that the browser can hold.
    pub(in crate::session) fn is_settled_on(&self, proof: Digest) -> bool {
        self.current == [proof] && self.offers.is_empty()
    }

    /// Whether a request with `proof` shows which of several proofs the browser kept.
    pub(in crate::session) fn learns_from(
        &self,
        proof: Digest,
        schedule: Schedule,
        now: Now,
    ) -> bool {
        self.offers.contains(&proof) || self.settles_on(proof, schedule, now)
    }

    /// Once all the current proofs have had time to arrive, the one that comes is the one that was kept.
    fn settles_on(&self, proof: Digest, schedule: Schedule, now: Now) -> bool {
        self.current.len() > 1
            && self.current.contains(&proof)
            && now.reached(self.since.saturating_add(schedule.grace))
    }

    /// Takes note of a request with `proof`. It shows what the browser held when the request `arrived`,
    /// which for a slow one is long before `now`.
    pub(in crate::session) fn see(
        &mut self,
        proof: Digest,
        schedule: Schedule,
        arrived: Now,
        now: Now,
    ) {
        if self.offers.contains(&proof) {
            let before = std::mem::replace(&mut self.current, std::mem::take(&mut self.offers));
            self.since = self.offered;
            self.replace(before, schedule, now);
        }
        if self.settles_on(proof, schedule, arrived) {
            let mut others = std::mem::replace(&mut self.current, vec![proof]);
            others.retain(|other| *other != proof);
            self.replace(others, schedule, now);
        }
    }

    fn replace(&mut self, proofs: Vec<Digest>, schedule: Schedule, now: Now) {
        let until = now.plus(schedule.grace);
        self.replaced.retain(|old| !now.reached(old.until));
        self.replaced.extend(proofs.into_iter().map(|digest| Dated { digest, until }));
    }

    /// Whether the period is over, and a request with `proof` can be offered a successor.
    pub(in crate::session) fn is_due(&self, proof: Digest, schedule: Schedule, now: Now) -> bool {
        schedule.is_up(self.since, now) && self.can_offer(proof, schedule, now)
    }

    pub(in crate::session) fn can_offer(
        &self,
        proof: Digest,
        schedule: Schedule,
        now: Now,
    ) -> bool {
        // After one burst, offers pause until those answers have arrived. They pause only once: if they stayed
        // scarce, a thief could take and discard them all, and the owner would never get a successor.
        let is_paused =
            self.offers.len() == BURST && !now.reached(self.offered.saturating_add(schedule.grace));
        // While several proofs are current, one may still be on its way, and would overwrite a successor.
        self.current == [proof] && !is_paused && self.in_grace(now).count() < MAX_IN_GRACE
    }

    pub(in crate::session) fn offer(&mut self, successor: Digest, now: Now) {
        push_within(&mut self.offers, successor, MAX_OFFERS);
        self.offered = now.stamp;
    }

    /// Ends every proof at once, without a grace.
    pub(in crate::session) fn end_all(&mut self) {
        self.current.clear();
        self.offers.clear();
        self.replaced.clear();
    }
}

impl Schedule {
    #[inline]
    pub(in crate::session) fn of(settings: &Settings) -> Self {
        Self { period: settings.rotate_proof, grace: settings.rotate_grace }
    }

    /// Whether a proof that was sent at `since` is due a successor.
    pub(in crate::session) fn is_up(self, since: Seconds, now: Now) -> bool {
        self.period.is_some_and(|period| now.reached(since.saturating_add(period)))
    }
}

#[cfg(test)]
mod tests;
