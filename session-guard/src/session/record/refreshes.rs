//! What a session remembers of its refreshes, to tell which of its tokens are spent.
//!
//! Say a client trades the token R0 for R1. The answer may be lost, so R0 stays good. Once R1, or any
//! other value of that answer, has been used, the client has it. After a grace for the refreshes that
//! were under way, R0 is then **spent**. If R0 turns up again, two clients have had it. That is certain for
//! a declared refresh token. One that was only guessed to be one counts if its trade was a move.
//!
//! Only the latest values of a session's refreshes are kept. A **witness** is a token that is kept longer,
//! because a thief on another network may be the one who has traded it.

use crate::base::secret::Digest;
use crate::base::time::{IN_FLIGHT, Now, Seconds};
use crate::session::{Dated, Session, Value, Values};
use crate::wire::sent::Source;
use crate::wire::shown::Shown;
use std::collections::BTreeMap;

/// Of the values that one source has issued in refreshes, this many of the latest are kept.
const MAX_VALUES: usize = 32;

/// Apart from them, this many are kept whose return would show a copy.
const MAX_WITNESSES: usize = 16;

/// No later move pushes such a token out for this long. Otherwise a thief could, by moving on.
const WITNESS_STAYS: Seconds = 7 * 24 * 60 * 60;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Refreshes {
    /// Oldest first.
    pub(crate) answers: Vec<Answer>,
    pub(crate) spent: Vec<Spent>,
    /// The tokens that moves have replaced, and those of answers that were given up. They come oldest
    /// first, each with the time until which it must stay.
    pub(crate) witnesses: Vec<Dated>,
}

/// The application's answer to a refresh.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Answer {
    /// The values that a client can have only from this answer.
    pub(crate) ids: Vec<Digest>,
    /// Where all its values came from.
    pub(crate) sources: Vec<Source>,
    /// The tokens that it replaces, until it is first used.
    pub(crate) replaces: Vec<Digest>,
    pub(crate) given: Seconds,
    /// The trade came from another network than the one to which its token was issued.
    pub(crate) is_move: bool,
    /// Its token was traded again much later. So it was lost, or went to a copy.
    pub(crate) is_given_up: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Spent {
    pub(crate) id: Digest,
    pub(crate) from: Seconds,
    pub(crate) by_move: bool,
}

/// What [`Refreshes::add`] needs to know of a trade, besides its answer.
#[derive(Clone, Copy)]
pub(crate) struct Trade<'a> {
    /// The answer's values that the session had already. The application still stands by those.
    pub(crate) repeated: &'a [Digest],
    /// The client would have had any answer that was given before this time.
    pub(crate) lost_before: Seconds,
    /// The application has declared the traded token a refresh token.
    pub(crate) is_declared: bool,
}

impl Session {
    /// Whether `id`, on a refresh route, shows that two clients have had one of the session's tokens.
    pub(crate) fn is_shown_copied_by(&self, id: Digest, now: Now) -> bool {
        let Some(later) = self.later() else { return false };
        let spent = later.refreshes.spent(id, now);
        spent.is_some_and(|spent| spent.by_move || self.is_declared_refresh_token(id))
            || later.refreshes.unused_with(id).is_some_and(|answer| answer.is_given_up)
    }

    /// Whether the return of `value` shows a copy, or will once its answer has been used.
    fn may_show_copy(&self, value: &Value, now: Now) -> bool {
        let Some(later) = self.later() else { return false };
        (value.is_worth_keeping(now) || value.is_only_remembered())
            && (later.refreshes.is_witness(value.id)
                || (later.refreshes.is_replaced(value.id)
                    && self.is_declared_refresh_token(value.id)))
    }

    /// A thief can have a cookie replaced any number of times, or deleted by a refresh that fails. So a
    /// token that may show a copy gets back what a response has taken from it among the `earlier` values.
    pub(crate) fn keep_replaced_tokens(&mut self, earlier: &Values, now: Now) {
        for value in earlier.iter() {
            if self.may_show_copy(value, now) {
                self.values.reinstate(value);
            }
        }
    }

    /// Whether a change has ended a declared refresh token that the `earlier` session had yet to replace.
    pub(crate) fn has_lost_refresh_token(&self, earlier: &Self) -> bool {
        let Some(later) = earlier.later() else { return false };
        earlier.values.iter().any(|value| {
            earlier.is_declared_refresh_token(value.id)
                && !later.refreshes.is_replaced(value.id)
                && self.values.find(value.id).is_none_or(|now| now.until != value.until)
        })
    }

    /// Drops the older values that refreshes have issued, unless the client has just `presented` them.
    pub(crate) fn trim_refreshed_values(&mut self, presented: &[Shown]) {
        let mut refreshes = std::mem::take(&mut self.later_mut().refreshes);
        let mut counts = BTreeMap::<Source, usize>::new();
        let mut going = Vec::new();
        for value in
            self.values.iter().rev().filter(|value| refreshes.answer_with(value.id).is_some())
        {
            let count = counts.entry(value.source).or_default();
            *count += 1;
            // One more refresh token is kept, so that the owner's outlasts that many of a neighbour's.
            let most = MAX_VALUES + usize::from(self.is_declared_refresh_token(value.id));
            let is_needed = presented.iter().any(|shown| shown.id == value.id)
                || refreshes.is_witness(value.id);
            if *count > most && !is_needed {
                going.push(value.id);
            }
        }
        self.values.remove(&going);
        refreshes.forget_all_but(&self.values);
        self.later_mut().refreshes = refreshes;
    }

    /// Ends those of the `earlier` values that may show a copy and that `ends` picks. They pass nowhere
    /// from now on, and are spent once no request with them can still be on its way. Returns whether
    /// there was a witness among them that had not been ended before.
    pub(crate) fn end_replaced_tokens(
        &mut self,
        earlier: &Values,
        ends: impl Fn(&Value) -> bool,
        now: Now,
    ) -> bool {
        let mut has_ended_witness = false;
        for value in earlier.iter() {
            if self.may_show_copy(value, now) && ends(value) {
                self.values.remember(value);
                let refreshes = &mut self.later_mut().refreshes;
                let is_witness = refreshes.is_witness(value.id);
                refreshes.spend(value.id, now.plus(IN_FLIGHT), is_witness);
                has_ended_witness |= is_witness && !value.is_only_remembered();
            }
        }
        has_ended_witness
    }
}

impl Refreshes {
    pub(crate) fn spent(&self, id: Digest, now: Now) -> Option<&Spent> {
        self.spent.iter().find(|it| it.id == id && now.reached(it.from))
    }

    /// Whether `id` is spent, or will be after its grace.
    pub(crate) fn is_due_to_be_spent(&self, id: Digest) -> bool {
        self.spent.iter().any(|spent| spent.id == id)
    }

    fn is_replaced(&self, id: Digest) -> bool {
        self.is_due_to_be_spent(id)
            || self.answers.iter().any(|answer| answer.replaces.contains(&id))
    }

    pub(crate) fn spend(&mut self, id: Digest, from: Seconds, by_move: bool) {
        match self.spent.iter_mut().find(|spent| spent.id == id) {
            Some(spent) => {
                spent.from = spent.from.min(from);
                spent.by_move |= by_move;
            }
            None => self.spent.push(Spent { id, from, by_move }),
        }
    }

    pub(crate) fn answer_with(&self, id: Digest) -> Option<&Answer> {
        self.answers.iter().rfind(|answer| answer.ids.contains(&id))
    }

    /// The answer that has `id`, if it replaces a token and has not been used yet.
    pub(crate) fn unused_with(&self, id: Digest) -> Option<&Answer> {
        self.answer_with(id).filter(|answer| !answer.replaces.is_empty())
    }

    /// A client has shown that it has `id`. What its answer replaces is spent `from` then.
    pub(crate) fn note_use(&mut self, id: Digest, from: Seconds) {
        let Some(answer) = self.answers.iter_mut().rfind(|it| it.ids.contains(&id)) else { return };
        let is_move = answer.is_move;
        for id in std::mem::take(&mut answer.replaces) {
            self.spend(id, from, is_move);
        }
    }

    /// The application has issued these values again, so none of them is replaced.
    pub(crate) fn stand_by(&mut self, ids: &[Digest]) {
        self.spent.retain(|spent| !ids.contains(&spent.id));
        for answer in &mut self.answers {
            answer.replaces.retain(|id| !ids.contains(id));
        }
    }

    /// Returns the time of the earliest move whose answer is given up by this one.
    pub(crate) fn add(&mut self, mut answer: Answer, trade: Trade) -> Option<Seconds> {
        self.stand_by(trade.repeated);
        let mut given_up = Vec::new();
        let mut undone = None;
        let is_replay = answer.ids.is_empty() && !answer.replaces.is_empty();
        for earlier in &mut self.answers {
            // An answer forgets what it replaced once the application has stood by that token. If it is then
            // replayed in full, it replaces the token once more.
            if is_replay
                && earlier.replaces.is_empty()
                && earlier.ids.iter().all(|id| trade.repeated.contains(id))
            {
                answer.ids.append(&mut earlier.ids);
            }
            if !earlier.replaces.iter().any(|id| answer.replaces.contains(id)) {
                continue;
            }
            // The application may replay its earlier answer to the same token, which this one then stands for.
            answer.ids.extend(earlier.ids.extract_if(.., |id| trade.repeated.contains(id)));
            answer.is_move |= earlier.is_move;
            if (answer.is_move || trade.is_declared) && earlier.given < trade.lost_before {
                earlier.is_given_up = true;
                given_up.extend(&earlier.ids);
                undone = undone.or(earlier.is_move.then_some(earlier.given));
            }
        }
        if answer.is_move {
            for id in answer.replaces.iter().chain(&given_up) {
                self.keep_as_witness(*id, answer.given);
            }
        }
        self.answers.push(answer);
        undone
    }

    pub(crate) fn keep_as_witness(&mut self, digest: Digest, now: Seconds) {
        if self.is_witness(digest) {
            return;
        }
        if self.witnesses.len() >= MAX_WITNESSES {
            let may_go = self.witnesses[0].until <= now;
            self.witnesses.remove(if may_go { 0 } else { self.witnesses.len() - 1 });
        }
        self.witnesses.push(Dated { digest, until: now.saturating_add(WITNESS_STAYS) });
    }

    fn is_witness(&self, id: Digest) -> bool {
        self.witnesses.iter().any(|it| it.digest == id)
    }

    /// Forgets what is about no value among `values`.
    pub(crate) fn forget_all_but(&mut self, values: &Values) {
        let is_kept = |id: &Digest| values.iter().any(|value| value.id == *id);
        self.answers.iter_mut().for_each(|answer| answer.ids.retain(is_kept));
        self.spent.retain(|it| is_kept(&it.id));
        self.witnesses.retain(|it| is_kept(&it.digest));
        // A thief trades R0 from afar and never uses the answer. When the owner trades R0, the thief's
        // network must go. So the first answer that moved with R0 stays until R0 is spent.
        let mut unspent: Vec<_> = self.witnesses.iter().map(|it| it.digest).collect();
        unspent.retain(|id| self.spent.iter().all(|it| it.id != *id));
        self.answers.retain(|answer| {
            let firsts =
                unspent.extract_if(.., |id| answer.is_move && answer.replaces.contains(id));
            firsts.count() > 0 || !answer.ids.is_empty()
        });
    }
}

#[cfg(test)]
mod tests {
    use super::{Digest, Now, Session, Value, Values};
    use crate::wire::sent::Issued;

    #[test]
    fn a_full_session_keeps_its_witness_and_stays_bounded() {
        let (id, now) = (|it: u128| Digest::from_bytes((it << 64).to_le_bytes()), Now::default());
        let values: Values = (0..4096).map(|it| Value::unseen(id(it), now)).collect();
        let mut session = Session::new(1, values, None, now);
        session.later_mut().refreshes.keep_as_witness(id(0), 0);
        for number in 4096..4116 {
            let earlier = session.values.clone();
            session.values.add(&[Issued::unseen(id(number))], &[], false, now);
            session.keep_replaced_tokens(&earlier, now);
        }
        assert!(session.values.get(id(0), now).is_some());
        assert_eq!(session.values.iter().len(), 4097);
    }
}
