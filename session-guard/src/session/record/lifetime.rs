//! When a session ends, and how a request puts that off.

use super::Session;
use crate::base::time::{Now, Seconds};
use crate::settings::Settings;
use std::num::NonZero;

/// How long an ID lives unused, if neither its cookie nor `idle_timeout` says.
pub(super) const DEFAULT_IDLE: Seconds = 14 * 24 * 60 * 60;

impl Session {
    /// Whether it is a session of the guard with these `settings`, and has not timed out.
    #[inline]
    pub(crate) fn is_live(&self, settings: &Settings, now: Now) -> bool {
        // `due` alone is not enough: the timeouts may have been shortened since it was stored.
        let end = self.due.get().min(self.due_after(self.seen.get(), settings));
        self.belongs_to(settings.name_in_store()) && !now.reached(end)
    }

    /// When it would end, if it was last used at `seen`: with its last value, or by a timeout.
    #[inline]
    fn due_after(&self, seen: Seconds, settings: &Settings) -> Seconds {
        let undated_end = seen.saturating_add(settings.idle_timeout.unwrap_or(DEFAULT_IDLE));
        let ends =
            self.values.iter().map(|value| value.until.get().map_or(undated_end, NonZero::get));
        Timeouts::of(settings).limit(ends.max().unwrap_or(0), self.created, seen)
    }

    /// When it would end, if one of its values lasted until `end`.
    pub(in crate::session) fn due_with(&self, end: Seconds, settings: &Settings) -> Seconds {
        let seen = self.seen.get();
        Timeouts::of(settings).limit(end, self.created, seen).max(self.due_after(seen, settings))
    }

    /// The use that a request makes of it `now`, for the store to record.
    #[inline]
    pub(crate) fn touch(&self, settings: &Settings, now: Now) -> Touch {
        let seen_before = self.seen.get();
        let seen = now.stamp.max(seen_before);
        Touch {
            revision: self.revision,
            seen,
            due: self.due_after(seen, settings),
            seen_before,
            due_before: self.due.get(),
            establishes: self.has_logged_in() && !self.is_established,
        }
    }

    /// Records a use, in a session that is about to be written anyway.
    pub(in crate::session) fn note_use(&mut self, settings: &Settings, now: Now) {
        let Touch { seen, due, .. } = self.touch(settings, now);
        self.seen = seen.into();
        self.due = due.into();
    }

    /// For a session that is about to be written although it has not been used. Its values may have new ends.
    pub(in crate::session) fn update_due(&mut self, settings: &Settings) {
        self.due = self.due_after(self.seen.get(), settings).into();
    }

    pub(crate) fn head(&self) -> Head {
        let Self { key, login, created, .. } = *self;
        Head { key, login, created, seen: self.seen.get(), due: self.due.get() }
    }
}

/// The settings `idle_timeout` and `max_lifetime`.
#[derive(Clone, Copy)]
pub(crate) struct Timeouts {
    idle: Option<Seconds>,
    lifetime: Option<Seconds>,
}

impl Timeouts {
    #[inline]
    pub(crate) fn of(settings: &Settings) -> Self {
        Self { idle: settings.idle_timeout, lifetime: settings.max_lifetime }
    }

    /// `end`, or the time at which a timeout ends the session if that is earlier.
    #[inline]
    fn limit(self, end: Seconds, created: Seconds, seen: Seconds) -> Seconds {
        let when_idle = self.idle.map_or(Seconds::MAX, |idle| seen.saturating_add(idle));
        let when_old = self.lifetime.map_or(Seconds::MAX, |life| created.saturating_add(life));
        end.min(when_idle).min(when_old)
    }
}

/// The few fields that say whether a session goes on. An open stream reads them again and again, and the
/// whole session can be a thousand times as large.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Head {
    pub(crate) key: u64,
    pub(crate) login: u64,
    pub(crate) created: Seconds,
    pub(crate) seen: Seconds,
    pub(crate) due: Seconds,
}

impl Head {
    /// When the session ends, unless it is used again before then.
    pub(crate) fn end(self, timeouts: Timeouts) -> Seconds {
        timeouts.limit(self.due, self.created, self.seen)
    }
}

/// One use of a session. It moves the session's `seen` and `due`, and changes nothing else that the rules read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Touch {
    /// The session's revision from which the times were worked out. A store ignores the touch if the session has
    /// another revision by then.
    pub(crate) revision: u32,
    pub(crate) seen: Seconds,
    pub(crate) due: Seconds,
    pub(crate) seen_before: Seconds,
    due_before: Seconds,
    /// The client has come back after its login, so the store is to set the session's `is_established`.
    pub(crate) establishes: bool,
}

impl Touch {
    /// A touch that leaves the session as it is.
    pub(in crate::session) fn without_effect(self) -> Self {
        Self { seen: self.seen_before, due: self.due_before, establishes: false, ..self }
    }

    /// The touch that takes this one back, for a request that was let in and then refused.
    pub(crate) fn reversed(self) -> Self {
        Self {
            seen: self.seen_before,
            due: self.due_before,
            seen_before: self.seen,
            due_before: self.due,
            ..self
        }
    }

    #[inline]
    pub(crate) fn is_reversed(self) -> bool {
        self.seen < self.seen_before
    }

    /// A touch and its reverse have the same tolerance, so a store writes both or neither.
    #[inline]
    fn tolerance(self) -> Seconds {
        if self.is_reversed() {
            tolerance(self.seen_before, self.due_before)
        } else {
            tolerance(self.seen, self.due)
        }
    }

    /// Whether the file store need not write this touch. With a [`tolerance`] of a minute, the file gets only the
    /// first use in each minute of the clock.
    #[inline]
    pub(crate) fn is_minor(self) -> bool {
        let is_same_period = || self.seen_before / self.tolerance() == self.seen / self.tolerance();
        !self.establishes && (self.seen == self.seen_before || is_same_period())
    }

    /// Whether a shared store must write this touch. With a [`tolerance`] of a minute, a use is written once the last
    /// use that the store knows of is a minute old.
    #[inline]
    pub(crate) fn is_worth_a_write(self) -> bool {
        self.seen.abs_diff(self.seen_before) >= self.tolerance()
    }
}

/// How far a session's stored last use may lag behind the real one, where writing it costs something. It is
/// a 64th of the time that the session has left, but at least a second and at most a minute.
#[inline]
pub(crate) fn tolerance(seen: Seconds, due: Seconds) -> Seconds {
    (due.saturating_sub(seen) / 64).clamp(1, 60)
}

#[cfg(test)]
mod tests;
