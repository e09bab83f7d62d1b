//! The ID values of one session, and how long each is kept (rule 6).

use crate::base::secret::Digest;
use crate::base::time::{AtomicTime, IN_FLIGHT, Now, Seconds};
use crate::wire::sent::{Issued, Source};
use smallvec::SmallVec;
use std::collections::BTreeMap;
use std::num::NonZero;

/// The most values that a session keeps. A cookie may get a new value with every response, and this is
/// several times the number of requests that a browser lets one page have under way.
const MAX_VALUES: usize = 4096;

/// This many of a cookie's latest values are kept, however old they are.
pub(crate) const ALWAYS_KEPT: usize = 32;

/// How long a request may wait in a browser's queue, or in a proxy that buffers its body.
const QUEUED: Seconds = 5 * 60;

/// The end of a value that [is only remembered](Value::is_only_remembered). No real end is that early.
const LONG_AGO: NonZero<Seconds> = NonZero::<Seconds>::MIN;

/// A value's end, if it has one. It is atomic, so that a store can put it off without a write lock when the
/// application sends the same cookie again.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct End(pub(crate) AtomicTime);

impl End {
    #[inline]
    pub(crate) fn get(&self) -> Option<NonZero<Seconds>> {
        NonZero::new(self.0.get())
    }

    /// Brings the value's end forward to `end`. An end that is earlier already stays.
    fn lower_to(&mut self, end: NonZero<Seconds>) {
        *self = Some(self.get().map_or(end, |own| own.min(end))).into();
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
    /// The end that it was issued with, or an earlier one that it got once the browser had a newer value.
    pub(crate) until: End,
    /// When it was last issued. This also orders the values, so it can be ahead of the clock: the tokens of
    /// a move are dated a second after all others.
    pub(crate) issued: Seconds,
    pub(crate) source: Source,
    /// It needs the proof even outside a cookie. Either it is from before the login, so a planter may know
    /// it, or a value of its source has come with the proof.
    pub(crate) needs_proof: bool,
    /// It is a token from a function that had no part in the login's answer, such as a link for a media
    /// player. Its client may lack the proof although the browser has it.
    pub(crate) is_outside_login: bool,
    /// It is a refresh token whose grace is over and whose return shows a copy. An app's session has dozens of
    /// those, and this says the same as a [`Spent`](super::Spent) in less memory.
    pub(crate) is_long_spent: bool,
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
            is_outside_login: false,
            is_long_spent: false,
        }
    }

    #[inline]
    fn is_live(&self, now: Now) -> bool {
        self.until.get().is_none_or(|until| !now.reached(until.get()))
    }

    /// Whether it is a token from one of the functions that made the login's answer. One client holds all
    /// of those, so once one has come with the proof, they all need it.
    #[inline]
    pub(in crate::session) fn is_token_of_login(&self) -> bool {
        self.source.is_token() && !self.is_outside_login
    }

    /// Whether it passes nowhere, and is kept only because its return would show that it was copied.
    pub(in crate::session) fn is_only_remembered(&self) -> bool {
        self.until.get() == Some(LONG_AGO)
    }

    /// Whether it ends within `grace` or five minutes, as a value does that was deleted or replaced.
    pub(in crate::session) fn is_about_to_end(&self, grace: Seconds, now: Now) -> bool {
        self.until.get().is_some_and(|until| until.get() <= now.plus(grace.max(QUEUED)))
    }

    /// Whether it had reached its client, if it ever will, before a request left that has `arrived` at that time.
    pub(in crate::session) fn has_reached_client(&self, arrived: Now) -> bool {
        arrived.reached(self.issued.saturating_add(QUEUED + IN_FLIGHT))
    }

    /// Whether it is live, or is a token that has just expired. Such a token can still log its session out.
    pub(in crate::session) fn is_worth_keeping(&self, now: Now) -> bool {
        let grace = if self.source.is_token() { QUEUED } else { 0 };
        self.until.get().is_none_or(|until| !now.reached(until.get().saturating_add(grace)))
    }
}

/// A question about a token takes its value or its ID. By an ID the value has to be searched for, and a session may have
/// thousands. So a loop over the values must pass each value itself.
pub(in crate::session) trait ValueOrId: Copy {
    fn id(self) -> Digest;
    fn is_long_spent_in(self, values: &Values) -> bool;
}

impl ValueOrId for &Value {
    fn id(self) -> Digest {
        self.id
    }

    fn is_long_spent_in(self, _: &Values) -> bool {
        self.is_long_spent
    }
}

impl ValueOrId for Digest {
    fn id(self) -> Digest {
        self
    }

    fn is_long_spent_in(self, values: &Values) -> bool {
        values.is_long_spent(self)
    }
}

/// A session's values, oldest first. An ID that two sources have issued is in it twice.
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

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(in crate::session) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(in crate::session) fn ids(&self) -> impl DoubleEndedIterator<Item = Digest> {
        self.iter().map(|value| value.id)
    }

    #[cfg(feature = "file")]
    pub(crate) fn live_ids(&self, now: Now) -> impl Iterator<Item = Digest> {
        self.iter().filter(move |value| value.is_live(now)).map(|value| value.id)
    }

    /// The value `id`, unless it has expired.
    #[inline]
    pub(in crate::session) fn live(&self, id: Digest, now: Now) -> Option<&Value> {
        self.iter().rfind(|value| value.id == id && value.is_live(now))
    }

    /// The value `id`, even if it has expired.
    pub(in crate::session) fn find(&self, id: Digest) -> Option<&Value> {
        self.iter().rfind(|value| value.id == id)
    }

    pub(in crate::session) fn contains(&self, id: Digest) -> bool {
        self.find(id).is_some()
    }

    pub(super) fn is_long_spent(&self, id: Digest) -> bool {
        self.iter().any(|value| value.id == id && value.is_long_spent)
    }

    pub(super) fn set_long_spent(&mut self, ids: &[Digest], is_long_spent: bool) {
        for value in self.0.iter_mut().filter(|value| ids.contains(&value.id)) {
            value.is_long_spent = is_long_spent;
        }
    }

    /// The source of `id`. `None` if two have issued it, so that a client may have it from either.
    pub(in crate::session) fn only_source_of(&self, id: Digest) -> Option<Source> {
        let mut sources = self.iter().filter(|value| value.id == id).map(|value| value.source);
        let first = sources.next();
        if sources.next().is_none() { first } else { None }
    }

    pub(super) fn compact(&mut self) {
        self.0.shrink_to_fit();
    }

    /// Adds what a login or a new session is `issued`. `presented` are the IDs of its request.
    pub(in crate::session) fn add_first(
        &mut self,
        issued: &[Issued],
        presented: &[Digest],
        now: Now,
    ) {
        let date = now.stamp.max(self.latest_date());
        for new in issued {
            self.push(Value::of(new, date), presented, now);
        }
    }

    /// Adds what a later response has `issued`. A value takes after the last one of its source: if the last
    /// access token needed the proof, so does the next.
    pub(in crate::session) fn add_later(
        &mut self,
        issued: &[Issued],
        presented: &[Digest],
        now: Now,
    ) {
        let date = now.stamp.max(self.latest_date());
        for new in issued {
            let predates_login = |value: &Value| value.is_token_of_login() && value.needs_proof;
            let last =
                self.iter().rfind(|value| value.source == new.source && !predates_login(value));
            let value = Value {
                needs_proof: last.is_some_and(|last| last.needs_proof),
                is_outside_login: last.map_or(new.source.is_token(), |last| last.is_outside_login),
                ..Value::of(new, date)
            };
            self.push(value, presented, now);
        }
    }

    /// An ID that is issued again moves to the end. It still needs the proof if it did, and is still spent if it was.
    fn push(&mut self, mut new: Value, presented: &[Digest], now: Now) {
        new.needs_proof |= self.iter().any(|old| old.id == new.id && old.needs_proof);
        new.is_long_spent = self.is_long_spent(new.id);
        self.0
            .retain(|old| old.id != new.id || ![new.source, Source::UNSEEN].contains(&old.source));
        self.0.push(new);
        self.drop_expired(now);
        while self.0.len() > MAX_VALUES {
            self.drop_one(presented);
        }
    }

    /// At a login: adds what it has `issued`, and ends every other value that is not `staying`.
    pub(in crate::session) fn restart(&mut self, issued: &[Issued], staying: &[Digest], now: Now) {
        // Adding comes first, so that no new value is dated before one that ends here. A limited network
        // would take it for a token from before the move.
        self.add_first(issued, &[], now);
        let is_issued = |id| issued.iter().any(|new| new.id == id);
        self.0.retain(|value| is_issued(value.id) || staying.contains(&value.id));
    }

    /// Just before a login. A planter may know any value so far, so each needs the proof in every carrier.
    pub(in crate::session) fn demand_proof_for_all(&mut self) {
        for value in &mut self.0 {
            value.needs_proof = true;
            value.is_outside_login = false;
        }
    }

    /// `id` has come with the proof, so every value of its source needs the proof from now on. For the
    /// login's own tokens the session records that once, in `Proofs::has_returned`, and not here.
    pub(in crate::session) fn demand_proof_for_source_of(&mut self, id: Digest) {
        let own = self.iter().filter(|value| value.id == id);
        let sources: Vec<Source> = own.map(|value| value.source).collect();
        for value in self.0.iter_mut().filter(|value| !value.is_token_of_login()) {
            value.needs_proof |= sources.contains(&value.source);
        }
    }

    fn latest_date(&self) -> Seconds {
        self.iter().map(|value| value.issued).max().unwrap_or(0)
    }

    /// Dates what has just been `issued` after every other value, and returns that time. A network that
    /// joins with this time accepts these tokens, and none that came before them.
    pub(in crate::session) fn date_after_all_others(&mut self, issued: &[Issued]) -> Seconds {
        let date = self.latest_date().saturating_add(1);
        for value in &mut self.0 {
            if issued.iter().any(|new| new.id == value.id) {
                value.issued = date;
            }
        }
        date
    }

    /// Puts a value back as it was `earlier`, if it has been dropped or given an earlier end since. One that
    /// has been issued again since stays as it is.
    pub(in crate::session) fn reinstate(&mut self, earlier: &Value) {
        let is_same = |value: &&mut Value| value.id == earlier.id && value.source == earlier.source;
        match self.0.iter_mut().find(is_same) {
            Some(current) if current.issued == earlier.issued => {
                current.until = earlier.until.clone();
            }
            Some(_) => {}
            None => {
                let position = self.0.partition_point(|value| value.issued < earlier.issued);
                self.0.insert(position, earlier.clone());
            }
        }
    }

    /// Ends the value that was `earlier`, but keeps it so that the session is still found by it.
    pub(super) fn remember(&mut self, earlier: &Value) {
        self.reinstate(&Value { until: Some(LONG_AGO).into(), ..earlier.clone() });
    }

    pub(super) fn remove(&mut self, ids: &[Digest]) {
        self.0.retain(|value| !ids.contains(&value.id));
    }

    /// Drops the values that have expired. The latest token of each source stays all the same, since the next token
    /// of that source inherits from it whether it needs the proof.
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

    /// The source with the most values loses its oldest, unless the client has just `presented` that one.
    fn drop_one(&mut self, presented: &[Digest]) {
        let mut counts = BTreeMap::<Source, usize>::new();
        for value in self.iter() {
            *counts.entry(value.source).or_default() += 1;
        }
        let fullest = counts.into_iter().max_by_key(|(_, count)| *count).map(|(source, _)| source);
        let goes = |value: &Value| Some(value.source) == fullest && !presented.contains(&value.id);
        self.0.remove(self.iter().position(goes).unwrap_or(0));
    }

    /// A browser holds one value of a cookie. So a request that `arrived` with `presented` shows that the
    /// browser no longer holds any other value that had reached it by then. Those end five minutes later,
    /// when every request that may still carry them has arrived.
    pub(in crate::session) fn retire_others(&mut self, presented: Digest, arrived: Now) {
        let Some(source) = self.only_source_of(presented) else { return };
        let Some(end) = NonZero::new(arrived.plus(QUEUED)) else { return };
        if source.is_token() {
            return;
        }
        let newest_first = self.0.iter_mut().rev().filter(|value| value.source == source);
        for value in newest_first.skip(ALWAYS_KEPT) {
            if value.has_reached_client(arrived) && value.id != presented {
                value.until.lower_to(end);
            }
        }
    }

    /// Ends these values in five minutes, when every request that may still carry them has arrived.
    pub(in crate::session) fn retire(&mut self, ids: &[Digest], arrived: Now) {
        let Some(end) = NonZero::new(arrived.plus(QUEUED)) else { return };
        for value in self.0.iter_mut().filter(|value| ids.contains(&value.id)) {
            value.until.lower_to(end);
        }
    }

    /// The application has deleted a cookie, whose values are those that `is_of_cookie` picks. They end at
    /// `end`, or at once if that is `None`. With `up_to`, any that is newer than all of those IDs is spared.
    pub(in crate::session) fn delete(
        &mut self,
        is_of_cookie: impl Fn(&Value) -> bool,
        up_to: Option<&[Digest]>,
        end: Option<NonZero<Seconds>>,
    ) {
        let first_spared = match up_to {
            Some(ids) => {
                let last =
                    self.iter().rposition(|value| is_of_cookie(value) && ids.contains(&value.id));
                last.map_or(0, |position| position + 1)
            }
            None => self.0.len(),
        };
        for (position, mut value) in std::mem::take(&mut self.0).into_iter().enumerate() {
            if position < first_spared && is_of_cookie(&value) {
                let Some(end) = end else { continue };
                value.until.lower_to(end);
            }
            self.0.push(value);
        }
    }
}

impl Value {
    fn of(issued: &Issued, date: Seconds) -> Self {
        Self {
            id: issued.id,
            until: issued.until.into(),
            issued: date,
            source: issued.source,
            needs_proof: false,
            is_outside_login: false,
            is_long_spent: false,
        }
    }
}

#[cfg(test)]
mod tests;
