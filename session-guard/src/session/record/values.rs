//! The ID values of one session, and how long each is kept (rule 6).

use crate::base::secret::Digest;
use crate::base::time::{IN_FLIGHT, Moving, Now, Seconds};
use crate::wire::sent::{Issued, Source};
use crate::wire::shown::Shown;
use smallvec::SmallVec;
use std::collections::BTreeMap;
use std::num::NonZero;

/// Several times the number of requests that a browser lets one page have under way.
const MAX_VALUES: usize = 4096;

/// This many of a cookie's latest values are kept, however old they are.
pub(crate) const ALWAYS_KEPT: usize = 32;

/// How long a request may wait in a browser's queue, or in a proxy that buffers its body.
const QUEUED: Seconds = 5 * 60;

/// The end of a value that [is only remembered](Value::is_only_remembered). No real end is that early.
const LONG_AGO: NonZero<Seconds> = NonZero::<Seconds>::MIN;

/// A value's end, if it has one. A cookie that is sent again moves it without a write lock.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct End(Moving);

impl End {
    #[inline]
    pub(crate) fn get(&self) -> Option<NonZero<Seconds>> {
        NonZero::new(self.0.get())
    }

    pub(crate) fn raise_to(&self, end: NonZero<Seconds>) {
        self.0.raise_to(end.get());
    }

    fn lower_to(&mut self, end: Option<NonZero<Seconds>>) {
        *self = self.get().min(end).or(end).into();
    }
}

impl From<Option<NonZero<Seconds>>> for End {
    fn from(end: Option<NonZero<Seconds>>) -> Self {
        Self(end.map_or(0, NonZero::get).into())
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Value {
    pub(crate) id: Digest,
    /// The end that it was issued with, or that it got when the browser moved past it.
    pub(crate) until: End,
    /// When it was last issued. No value has an earlier time than one that was issued before it.
    pub(crate) issued: Seconds,
    pub(crate) source: Source,
    /// It needs the proof outside cookies too: it is from before the login, so a planter may know it, or a
    /// value of its source has come with the proof. See [`Session::demands_proof`](super::Session::demands_proof).
    pub(crate) needs_proof: bool,
    /// It is a token from a source that had no part in the login's answer, such as a link for a player.
    pub(crate) is_apart: bool,
}

impl Value {
    /// A value that the guard did not see issued.
    pub(crate) fn unseen(id: Digest, now: Now) -> Self {
        Self {
            id,
            until: None.into(),
            issued: now.stamp,
            source: Source::UNSEEN,
            needs_proof: false,
            is_apart: false,
        }
    }

    #[inline]
    fn is_live(&self, now: Now) -> bool {
        self.until.get().is_none_or(|until| !now.reached(until.get()))
    }

    /// Whether it is a token from one of the sources of the login's answer, which count as one.
    #[inline]
    pub(crate) fn is_of_login(&self) -> bool {
        self.source.is_token() && !self.is_apart
    }

    /// It passes nowhere, and is kept only because its return would show that it was copied.
    pub(crate) fn is_only_remembered(&self) -> bool {
        self.until.get() == Some(LONG_AGO)
    }

    /// Whether it has no more time left than a value that was deleted with this `grace`, or was moved past.
    pub(crate) fn is_about_to_end(&self, grace: Seconds, now: Now) -> bool {
        self.until.get().is_some_and(|until| until.get() <= now.plus(grace.max(QUEUED)))
    }

    /// A token that has just expired can still log its session out.
    pub(crate) fn is_worth_keeping(&self, now: Now) -> bool {
        let grace = if self.source.is_token() { QUEUED } else { 0 };
        self.until.get().is_none_or(|until| !now.reached(until.get().saturating_add(grace)))
    }
}

/// Oldest first. An ID that two sources issued is in it twice.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Values(SmallVec<[Value; 1]>);

impl FromIterator<Value> for Values {
    fn from_iter<I: IntoIterator<Item = Value>>(values: I) -> Self {
        Self(values.into_iter().collect())
    }
}

impl Values {
    #[inline]
    pub(crate) fn iter(&self) -> std::slice::Iter<'_, Value> {
        self.0.iter()
    }

    /// The live value `id`.
    #[inline]
    pub(crate) fn get(&self, id: Digest, now: Now) -> Option<&Value> {
        self.iter().rfind(|value| value.id == id && value.is_live(now))
    }

    /// The value `id`, even if it has expired.
    pub(crate) fn find(&self, id: Digest) -> Option<&Value> {
        self.iter().rfind(|value| value.id == id)
    }

    pub(crate) fn compact(&mut self) {
        self.0.shrink_to_fit();
    }

    /// Ends every value but those that are `issued` again or that stay, and adds the rest of `issued`.
    pub(crate) fn restart(&mut self, issued: &[Issued], stays: impl Fn(Digest) -> bool, now: Now) {
        // Adding comes first, so that no new value is dated before one that ends. A limited network would
        // take it for a token from before the move.
        self.add(issued, &[], true, now);
        self.0.retain(|value| issued.iter().any(|new| new.id == value.id) || stays(value.id));
    }

    /// A login is about to happen.
    pub(crate) fn predate_login(&mut self) {
        self.0.iter_mut().for_each(|value| (value.needs_proof, value.is_apart) = (true, false));
    }

    /// `id` has come with the proof, so every value of its source needs that from now on. `true` if it is
    /// [of the login](Value::is_of_login), for which the session itself keeps that in mind.
    pub(crate) fn show_proof(&mut self, id: Digest) -> bool {
        let own: Vec<Value> = self.iter().filter(|it| it.id == id).cloned().collect();
        for value in self.0.iter_mut().filter(|it| !it.is_of_login()) {
            value.needs_proof |= own.iter().any(|it| it.source == value.source);
        }
        own.iter().any(Value::is_of_login)
    }

    /// Adds what was `issued` in answer to a request with the values `presented`.
    pub(crate) fn add(&mut self, issued: &[Issued], presented: &[Shown], is_login: bool, now: Now) {
        let stamp = now.stamp.max(self.latest());
        for &Issued { id, until, source, .. } in issued {
            let predates_login = |it: &Value| it.is_of_login() && it.needs_proof;
            let earlier = self.iter().rfind(|it| it.source == source && !predates_login(it));
            let (inherited, is_apart) = match earlier {
                _ if is_login => (false, false),
                Some(earlier) => (earlier.needs_proof, earlier.is_apart),
                None => (false, source.is_token()),
            };
            let needs_proof = inherited || self.iter().any(|it| it.id == id && it.needs_proof);
            self.0.retain(|it| it.id != id || ![source, Source::UNSEEN].contains(&it.source));
            let (until, issued) = (until.into(), stamp);
            self.0.push(Value { id, until, issued, source, needs_proof, is_apart });
            self.drop_expired(now);
            while self.0.len() > MAX_VALUES {
                self.drop_one(presented);
            }
        }
    }

    fn latest(&self) -> Seconds {
        self.iter().map(|value| value.issued).max().unwrap_or(0)
    }

    /// Dates what has just been `issued` after every other value, and returns that time.
    pub(crate) fn set_apart(&mut self, issued: &[Issued]) -> Seconds {
        let after = self.latest().saturating_add(1);
        let own = self.0.iter_mut().filter(|value| issued.iter().any(|it| it.id == value.id));
        own.for_each(|value| value.issued = after);
        after
    }

    /// Takes back the end that a change has given to the value that was `earlier`.
    pub(crate) fn reinstate(&mut self, earlier: &Value) {
        match self.0.iter_mut().find(|it| (it.id, it.source) == (earlier.id, earlier.source)) {
            Some(own) if own.issued == earlier.issued => own.until = earlier.until.clone(),
            Some(_) => {}
            None => {
                let place = self.0.partition_point(|it| it.issued < earlier.issued);
                self.0.insert(place, earlier.clone());
            }
        }
    }

    /// Ends the value that was `earlier`, but keeps it so that the session is still found by it.
    pub(crate) fn remember(&mut self, earlier: &Value) {
        self.reinstate(&Value { until: Some(LONG_AGO).into(), ..earlier.clone() });
    }

    pub(crate) fn remove(&mut self, ids: &[Digest]) {
        self.0.retain(|value| !ids.contains(&value.id));
    }

    /// The latest token of each source stays, since the next one takes after it.
    fn drop_expired(&mut self, now: Now) {
        if self.iter().all(|value| value.is_worth_keeping(now)) {
            return;
        }
        let tokens = self.iter().filter(|value| value.source.is_token());
        let latest: BTreeMap<_, _> = tokens.map(|value| (value.source, value.id)).collect();
        self.0.retain(|value| {
            value.is_worth_keeping(now)
                || value.is_only_remembered()
                || latest.get(&value.source) == Some(&value.id)
        });
    }

    /// The source with the most values loses its oldest, unless the browser is using that one.
    fn drop_one(&mut self, presented: &[Shown]) {
        let mut counts = BTreeMap::<Source, usize>::new();
        self.iter().for_each(|value| *counts.entry(value.source).or_default() += 1);
        let fullest = counts.into_iter().max_by_key(|(_, count)| *count).map(|(source, _)| source);
        let goes = |value: &Value| {
            Some(value.source) == fullest && presented.iter().all(|it| it.id != value.id)
        };
        self.0.remove(self.iter().position(goes).unwrap_or(0));
    }

    /// A browser holds one value of a cookie. So a request that `arrived` with `presented` shows
    /// that the browser no longer holds any other that had reached it by the time it was sent.
    /// Those end once every request that may carry them has arrived.
    pub(crate) fn retire_others(&mut self, presented: Digest, arrived: Now) {
        let Some(source) = self.only_source_of(presented).filter(|source| !source.is_token())
        else {
            return;
        };
        let end = NonZero::new(arrived.plus(QUEUED));
        let of_cookie = self.0.iter_mut().rev().filter(|value| value.source == source);
        for value in of_cookie.skip(ALWAYS_KEPT).filter(|value| value.id != presented) {
            if arrived.reached(value.issued.saturating_add(QUEUED + IN_FLIGHT)) {
                value.until.lower_to(end);
            }
        }
    }

    /// The application has deleted a cookie, whose values are those that `is_of` picks. They end at
    /// `end`, or with none at once. Any that came after the last of those `presented` is spared.
    pub(crate) fn delete(
        &mut self,
        is_of: impl Fn(&Value) -> bool,
        presented: Option<&[Digest]>,
        end: Option<NonZero<Seconds>>,
    ) {
        let through =
            |ids: &[Digest]| self.iter().rposition(|it| is_of(it) && ids.contains(&it.id));
        let mut left = presented.map_or(self.0.len(), |ids| through(ids).map_or(0, |at| at + 1));
        self.0.retain_mut(|value| {
            let ends = left > 0 && is_of(value);
            left = left.saturating_sub(1);
            if ends {
                value.until.lower_to(end);
            }
            !ends || end.is_some()
        });
    }

    /// Where `id` must have come from, if only one source has issued it.
    pub(crate) fn only_source_of(&self, id: Digest) -> Option<Source> {
        let mut sources = self.iter().filter(|value| value.id == id).map(|value| value.source);
        sources.next().filter(|_| sources.next().is_none())
    }
}
