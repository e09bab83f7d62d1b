//! What a session remembers of its refreshes, to tell which of its tokens are spent.
//!
//! Say a client trades the token R0 for R1. The answer may be lost, so R0 stays good. Once R1, or any
//! other value of that answer, has been used, the client has it. After a grace for the refreshes that
//! were under way, R0 is then **spent**. If that answer went to a new network and R0 turns up again, two
//! clients have had R0.

use crate::base::secret::Digest;
use crate::base::time::{Now, Seconds};
use crate::session::{Dated, Values};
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
    /// The values that were new in it.
    pub(crate) ids: Vec<Digest>,
    /// Where all its values came from.
    pub(crate) sources: Vec<Source>,
    /// The tokens that it replaces, until it is first used.
    pub(crate) replaces: Vec<Digest>,
    pub(crate) given: Seconds,
    pub(crate) is_move: bool,
    /// Its token was traded again much later, by a move or after one. So it was lost, or went to a copy.
    pub(crate) is_given_up: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Spent {
    pub(crate) id: Digest,
    pub(crate) from: Seconds,
    pub(crate) by_move: bool,
}

impl Refreshes {
    pub(crate) fn spent(&self, id: Digest, now: Now) -> Option<&Spent> {
        self.spent.iter().find(|it| it.id == id && now.reached(it.from))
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
        for id in std::mem::take(&mut answer.replaces) {
            match self.spent.iter_mut().find(|it| it.id == id) {
                Some(spent) => spent.by_move |= answer.is_move,
                None => self.spent.push(Spent { id, from, by_move: answer.is_move }),
            }
        }
    }

    /// `repeated` are the answer's values that are not new. The application still stands by those.
    /// Returns the time of the earliest move whose answer is given up by this one.
    pub(crate) fn add(
        &mut self,
        mut answer: Answer,
        repeated: &[Digest],
        grace: Seconds,
    ) -> Option<Seconds> {
        self.spent.retain(|it| !repeated.contains(&it.id));
        let (mut telling, mut undone) = (Vec::new(), None);
        for earlier in &mut self.answers {
            earlier.replaces.retain(|id| !repeated.contains(id));
            if !earlier.replaces.iter().any(|id| answer.replaces.contains(id)) {
                continue;
            }
            // A cookie passes on a network that has joined, so its second trade there looks like no move.
            answer.is_move |= earlier.is_move;
            if answer.is_move && earlier.given.saturating_add(grace) < answer.given {
                earlier.is_given_up = true;
                telling.extend(&earlier.ids);
                undone = undone.or(earlier.is_move.then_some(earlier.given));
            }
        }
        for id in answer.replaces.iter().filter(|_| answer.is_move).chain(&telling) {
            self.keep_as_witness(*id, answer.given);
        }
        self.answers.push(answer);
        undone
    }

    fn keep_as_witness(&mut self, digest: Digest, now: Seconds) {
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

    /// Whether `values` lacks a witness that was live among the `earlier` ones.
    pub(crate) fn has_lost_witness(&self, values: &Values, earlier: &Values, now: Now) -> bool {
        let is_lost = |id| earlier.get(id, now).is_some() && values.get(id, now).is_none();
        self.witnesses.iter().any(|it| is_lost(it.digest))
    }

    /// A thief can have a cookie replaced any number of times, or deleted by a refresh that fails. So this
    /// gives back to the witnesses what a response has taken from the `earlier` values.
    pub(crate) fn keep_witnesses(&self, values: &mut Values, earlier: &Values, now: Now) {
        let stays = earlier.iter().filter(|it| self.is_witness(it.id) && it.is_worth_keeping(now));
        stays.for_each(|it| values.reinstate(it));
    }

    /// Drops the older `values` that refreshes have issued, unless the client has just `presented` them.
    pub(crate) fn trim(&mut self, values: &mut Values, presented: &[Shown]) {
        let (mut counts, mut going) = (BTreeMap::<Source, usize>::new(), Vec::new());
        for value in values.iter().rev().filter(|it| self.answer_with(it.id).is_some()) {
            let count = counts.entry(value.source).or_default();
            *count += 1;
            let is_needed =
                presented.iter().any(|it| it.id == value.id) || self.is_witness(value.id);
            going.extend((*count > MAX_VALUES && !is_needed).then_some(value.id));
        }
        values.remove(&going);
        let is_kept = |id: &Digest| values.iter().any(|value| value.id == *id);
        self.answers.iter_mut().for_each(|answer| answer.ids.retain(is_kept));
        self.spent.retain(|it| is_kept(&it.id));
        self.witnesses.retain(|it| is_kept(&it.digest));
        // Until a witness is spent, its next trade may undo the first move that it made.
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
    use super::{Digest, Now, Refreshes, Values};
    use crate::session::Value;
    use crate::wire::sent::Issued;

    #[test]
    fn a_full_session_keeps_its_witness_and_stays_bounded() {
        let (id, now) = (|it: u128| Digest::from_bytes((it << 64).to_le_bytes()), Now::default());
        let mut values: Values = (0..4096).map(|it| Value::unseen(id(it), now)).collect();
        let mut refreshes = Refreshes::default();
        refreshes.keep_as_witness(id(0), 0);
        for number in 4096..4116 {
            let new = Issued::unseen(id(number));
            let earlier = values.clone();
            values.add(&[new], &[], false, now);
            refreshes.keep_witnesses(&mut values, &earlier, now);
        }
        assert_eq!((values.get(id(0), now).is_some(), values.iter().len()), (true, 4097));
    }
}
