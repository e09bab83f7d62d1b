//! A spent token is noted in one of two places: in [`Refreshes::spent`] at first, and by a flag in its value once it is
//! [long spent](crate::session::Value::is_long_spent). These functions look in both, and keep the two in step.

use super::{Answer, Refreshes, Trade};
use crate::base::secret::Digest;
use crate::base::time::{Now, Seconds};
use crate::session::record::{Session, ValueOrId};

/// The end of the grace that a long spent token has in a store.
const LONG_AGO: Seconds = 0;

impl Session {
    /// Whether `token` is spent, and its grace is over.
    pub(in crate::session) fn is_spent(&self, token: impl ValueOrId, now: Now) -> bool {
        token.is_long_spent_in(&self.values)
            || self.details.refreshes.spent(token.id(), now).is_some()
    }

    /// Whether `token` is spent, or will be after its grace.
    pub(in crate::session) fn is_due_to_be_spent(&self, token: impl ValueOrId) -> bool {
        token.is_long_spent_in(&self.values)
            || self.details.refreshes.is_due_to_be_spent(token.id())
    }

    /// Whether an answer has given another token in place of this one, even if that answer is still unused.
    pub(in crate::session) fn is_replaced(&self, token: impl ValueOrId) -> bool {
        token.is_long_spent_in(&self.values) || self.details.refreshes.is_replaced(token.id())
    }

    pub(in crate::session) fn has_spent_token(&self) -> bool {
        !self.details.refreshes.spent.is_empty()
            || self.values.iter().any(|value| value.is_long_spent)
    }

    /// The application has issued these values again, so none of them counts as replaced or spent any more.
    pub(in crate::session) fn note_issued_again(&mut self, ids: &[Digest]) {
        self.values.set_long_spent(ids, false);
        self.details.refreshes.note_issued_again(ids);
    }

    /// See [`Refreshes::add`].
    pub(in crate::session) fn add_answer(
        &mut self,
        answer: Answer,
        trade: Trade,
    ) -> Option<Seconds> {
        self.values.set_long_spent(trade.repeated, false);
        self.details.refreshes.add(answer, trade)
    }

    /// Marks the value `id` as long spent, if it is.
    pub(in crate::session::record) fn mark_if_long_spent(&mut self, id: Digest, now: Now) {
        let shows_copy =
            self.details.refreshes.spent(id, now).is_some_and(|spent| spent.shows_copy);
        if self.values.is_long_spent(id) || (shows_copy && self.values.contains(id)) {
            self.values.set_long_spent(&[id], true);
            self.details.refreshes.spent.retain(|spent| spent.id != id);
        }
    }

    /// Its refreshes as a store keeps them, with an entry for every spent token.
    pub(crate) fn refreshes_in_full(&self) -> Refreshes {
        let mut refreshes = self.details.refreshes.clone();
        for value in self.values.iter().filter(|value| value.is_long_spent) {
            refreshes.spend(value.id, LONG_AGO, true);
        }
        refreshes
    }

    /// The reverse of [`refreshes_in_full`](Self::refreshes_in_full), for a session that has just been read.
    pub(crate) fn mark_long_spent(&mut self) {
        let spent = self.details.refreshes.spent.iter().filter(|spent| spent.from == LONG_AGO);
        for id in spent.map(|spent| spent.id).collect::<Vec<_>>() {
            self.mark_if_long_spent(id, Now { passed: LONG_AGO, stamp: LONG_AGO });
        }
    }
}
