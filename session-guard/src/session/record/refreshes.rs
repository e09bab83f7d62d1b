//! What a session remembers of its refreshes, to tell which of its tokens are spent.
//!
//! Say a client trades the token R0 for R1. The answer may be lost, so R0 stays good. Once R1, or any
//! other value of that answer, has been used, the client has it. After a grace for the refreshes that
//! were under way, R0 is then **spent**. If R0 turns up again, two clients have had it. That is certain for
//! a declared refresh token. One that was only guessed to be one counts if its trade was a move.
//!
//! A session keeps only [the latest values](super::trimming) of its refreshes. But if R0 was traded from another network, that
//! may have been a thief, and the owner may come with R0 days later. So R0 is **watched**: it is kept longer.

mod long_spent;

use super::{Dated, Session, Value, Values};
use crate::base::secret::Digest;
use crate::base::time::{IN_FLIGHT, Now, Seconds};
use crate::wire::sent::Source;

/// How many tokens a session watches at once.
const MAX_WATCHED: usize = 16;

/// A token is watched for at least this long. Otherwise a thief could push the owner's out, by moving often.
const WATCHED_FOR: Seconds = 7 * 24 * 60 * 60;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Refreshes {
    /// Oldest first.
    pub(crate) answers: Vec<Answer>,
    /// Without those that are [long spent](Value::is_long_spent). So ask the [`Session`] whether a token is spent.
    pub(crate) spent: Vec<Spent>,
    /// The tokens whose return would show a theft from another network, oldest first. Each has the time
    /// until which no later one may take its place.
    pub(crate) watched: Vec<Dated>,
}

/// The application's answer to a refresh.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Answer {
    /// The values that a client can have only from this answer.
    pub(crate) ids: Vec<Digest>,
    /// The sources of all its tokens, including any that it only repeated.
    pub(crate) sources: Vec<Source>,
    /// The tokens that were traded for it. When it is first used they become spent, and this is emptied.
    pub(crate) replaces: Vec<Digest>,
    pub(crate) given: Seconds,
    /// The trade came from another network than the one to which its token was issued.
    pub(crate) is_move: bool,
    /// It was never used, and its token was traded again much later. So it was lost, or went to a thief.
    /// Whoever uses it now has a copy.
    pub(crate) is_given_up: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Spent {
    pub(crate) id: Digest,
    /// The end of its grace.
    pub(crate) from: Seconds,
    /// Its return shows a copy, whatever else is known of it. Either it was traded from another network than the one
    /// to which it was issued, or it is a declared refresh token whose facts have been [dropped](super::trimming).
    pub(crate) shows_copy: bool,
}

/// What [`Refreshes::add`] needs to know of a trade, besides its answer.
#[derive(Clone, Copy)]
pub(crate) struct Trade<'a> {
    /// The answer's values that the session had already. The application has issued them again, so it still accepts
    /// them.
    pub(crate) repeated: &'a [Digest],
    /// An answer that was given before this time has reached its client by now, or never will.
    pub(crate) lost_before: Seconds,
    /// The application has declared the traded token a refresh token.
    pub(crate) is_declared: bool,
}

impl Session {
    /// Whether `id`, on a refresh route, shows that two clients have had one of the session's tokens.
    pub(in crate::session) fn is_shown_copied_by(&self, id: Digest, now: Now) -> bool {
        let refreshes = &self.details.refreshes;
        let spent = refreshes.spent(id, now);
        spent.is_some_and(|spent| spent.shows_copy || self.is_declared_refresh_token(id))
            || self.values.is_long_spent(id)
            || refreshes.is_of_given_up_answer(id)
    }

    /// Whether the return of `value` would show a copy, now or once the answer that replaced it is used.
    fn may_show_copy(&self, value: &Value, now: Now) -> bool {
        let refreshes = &self.details.refreshes;
        let is_replaced_refresh_token =
            || self.is_replaced(value) && self.is_declared_refresh_token(value);
        (value.is_worth_keeping(now) || value.is_only_remembered())
            && (refreshes.is_watched(value.id)
                || is_replaced_refresh_token()
                || self.has_shed_facts(value))
    }

    /// If a response has just ended any of the `earlier` values whose return would show a copy, this puts them back.
    /// Otherwise a thief who has traded the owner's refresh cookie could have the application delete that cookie, and
    /// the owner's return with it would go unnoticed.
    pub(in crate::session) fn keep_replaced_tokens(&mut self, earlier: &Values, now: Now) {
        for value in earlier.iter() {
            if self.may_show_copy(value, now) {
                self.values.reinstate(value);
            }
        }
    }

    /// Whether a declared refresh token that was still in use in the `earlier` session has been ended since.
    pub(in crate::session) fn has_lost_refresh_token(&self, earlier: &Self) -> bool {
        earlier.values.iter().any(|value| {
            earlier.is_declared_refresh_token(value)
                && !earlier.is_replaced(value)
                && self.values.find(value.id).is_none_or(|current| current.until != value.until)
        })
    }

    /// Among the `earlier` values whose return would show a copy, ends those that `ends` picks, but remembers
    /// them. They pass nowhere from now on, and are spent once no request with them can still be on its way.
    ///
    /// Returns whether it has ended a watched token that was good until now.
    pub(in crate::session) fn end_replaced_tokens(
        &mut self,
        earlier: &Values,
        ends: impl Fn(&Value) -> bool,
        now: Now,
    ) -> bool {
        let mut has_ended_watched = false;
        for value in earlier.iter() {
            if self.may_show_copy(value, now) && ends(value) {
                self.values.remember(value);
                let is_watched = self.details.refreshes.is_watched(value.id);
                self.details.refreshes.spend(value.id, now.plus(IN_FLIGHT), is_watched);
                has_ended_watched |= is_watched && !value.is_only_remembered();
            }
        }
        has_ended_watched
    }
}

impl Refreshes {
    /// `None` unless `id` is spent, and its grace is over.
    fn spent(&self, id: Digest, now: Now) -> Option<&Spent> {
        self.spent.iter().find(|spent| spent.id == id && now.reached(spent.from))
    }

    fn is_due_to_be_spent(&self, id: Digest) -> bool {
        self.spent.iter().any(|spent| spent.id == id)
    }

    fn is_replaced(&self, id: Digest) -> bool {
        self.is_due_to_be_spent(id)
            || self.answers.iter().any(|answer| answer.replaces.contains(&id))
    }

    /// Makes `id` spent `from` that time, or keeps an earlier time that it has.
    pub(in crate::session) fn spend(&mut self, id: Digest, from: Seconds, shows_copy: bool) {
        match self.spent.iter_mut().find(|spent| spent.id == id) {
            Some(spent) => {
                spent.from = spent.from.min(from);
                spent.shows_copy |= shows_copy;
            }
            None => self.spent.push(Spent { id, from, shows_copy }),
        }
    }

    /// The answer that first gave out `id`.
    #[inline]
    pub(in crate::session) fn answer_with(&self, id: Digest) -> Option<&Answer> {
        self.answers.iter().rfind(|answer| answer.ids.contains(&id))
    }

    /// Whether a request with `id` is the first sign that a client has got an answer which replaces a token.
    #[inline]
    pub(in crate::session) fn is_first_use(&self, id: Digest) -> bool {
        self.answer_with(id).is_some_and(|answer| !answer.replaces.is_empty())
    }

    /// Whether `id` is from an answer that was [given up](Answer::is_given_up).
    pub(in crate::session) fn is_of_given_up_answer(&self, id: Digest) -> bool {
        self.answer_with(id).is_some_and(|answer| answer.is_given_up && !answer.replaces.is_empty())
    }

    /// A client has shown that it has `id`. The tokens that its answer replaces are spent `from` that time.
    pub(in crate::session) fn note_use(&mut self, id: Digest, from: Seconds) {
        let Some(answer) = self.answers.iter_mut().rfind(|answer| answer.ids.contains(&id)) else {
            return;
        };
        let is_move = answer.is_move;
        for replaced in std::mem::take(&mut answer.replaces) {
            self.spend(replaced, from, is_move);
        }
    }

    fn note_issued_again(&mut self, ids: &[Digest]) {
        self.spent.retain(|spent| !ids.contains(&spent.id));
        for answer in &mut self.answers {
            answer.replaces.retain(|id| !ids.contains(id));
        }
    }

    /// Records the answer to a refresh. An earlier answer to the same token is given up, if it has stayed
    /// unused for too long. If a move is among those, this returns the time of the earliest such move.
    fn add(&mut self, mut answer: Answer, trade: Trade) -> Option<Seconds> {
        self.note_issued_again(trade.repeated);
        let is_replay = answer.ids.is_empty() && !answer.replaces.is_empty();
        let mut given_up = Vec::new();
        let mut earliest_move = None;
        for earlier in &mut self.answers {
            // R0 was traded for R1, and then issued again, so that answer replaces nothing any more. If the
            // application now replays R1 for R0, a use of R1 must spend R0 once more.
            let is_replayed_in_full = is_replay
                && earlier.replaces.is_empty()
                && earlier.ids.iter().all(|id| trade.repeated.contains(id));
            if is_replayed_in_full {
                answer.ids.append(&mut earlier.ids);
            }
            let is_for_same_token = earlier.replaces.iter().any(|id| answer.replaces.contains(id));
            if !is_for_same_token {
                continue;
            }
            // Whatever the application repeats from the earlier answer now counts as part of this one.
            answer.ids.extend(earlier.ids.extract_if(.., |id| trade.repeated.contains(id)));
            answer.is_move |= earlier.is_move;
            if (answer.is_move || trade.is_declared) && earlier.given < trade.lost_before {
                earlier.is_given_up = true;
                given_up.extend(&earlier.ids);
                if earlier.is_move {
                    earliest_move.get_or_insert(earlier.given);
                }
            }
        }
        if answer.is_move {
            for id in answer.replaces.iter().chain(&given_up) {
                self.watch(*id, answer.given);
            }
        }
        self.answers.push(answer);
        earliest_move
    }

    /// Adds `id` to the watched tokens. If that list is full, the oldest token makes room if it has been watched for
    /// a week, and otherwise the newest does.
    pub(in crate::session) fn watch(&mut self, id: Digest, now: Seconds) {
        if self.is_watched(id) {
            return;
        }
        if self.watched.len() >= MAX_WATCHED {
            let may_oldest_go = self.watched[0].until <= now;
            self.watched.remove(if may_oldest_go { 0 } else { self.watched.len() - 1 });
        }
        self.watched.push(Dated { digest: id, until: now.saturating_add(WATCHED_FOR) });
    }

    pub(super) fn is_watched(&self, id: Digest) -> bool {
        self.watched.iter().any(|watched| watched.digest == id)
    }

    /// Forgets all that it knows of tokens which are not among `values`.
    pub(in crate::session) fn forget_all_but(&mut self, values: &Values) {
        for answer in &mut self.answers {
            answer.ids.retain(|id| values.contains(*id));
        }
        self.spent.retain(|spent| values.contains(spent.id));
        self.watched.retain(|watched| values.contains(watched.digest));

        // A thief trades R0 from afar and never uses the answer. When the owner trades R0, the thief's
        // network must go. So the first answer that moved with R0 stays until R0 is spent.
        let watched = self.watched.iter().map(|watched| watched.digest);
        let mut unspent: Vec<Digest> = watched
            .filter(|id| !self.is_due_to_be_spent(*id) && !values.is_long_spent(*id))
            .collect();
        self.answers.retain(|answer| {
            let moved_with =
                unspent.extract_if(.., |id| answer.is_move && answer.replaces.contains(id));
            moved_with.count() > 0 || !answer.ids.is_empty()
        });
    }
}

#[cfg(test)]
mod tests;
