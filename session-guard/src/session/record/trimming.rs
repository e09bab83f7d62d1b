//! Keeping a session small, however often it refreshes.
//!
//! | Of what one function or cookie has issued | A session keeps |
//! |---|---|
//! | Refresh tokens, and cookies | The latest 32, and the watched ones. If they are undeclared, 32 with the watched ones |
//! | Access tokens | The latest 32, or only 8 once as many later refresh tokens have been replaced |
//! | Tokens of any kind, where no `refresh_routes` says that the request is a refresh | The latest 16 |
//! | Tokens from what cannot be told from any other request | See `infer::left_behind` |
//!
//! Most of those refresh tokens are spent, and are kept only so that their return is noticed. That needs neither
//! their answer nor their facts, which are shed.

use super::{Answer, Session, Value};
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::wire::sent::Source;
use std::collections::{BTreeMap, BTreeSet};

const MAX_VALUES: usize = 32;

/// Each tab or process of one client may hold an access token of its own.
const MAX_ACCESS_TOKENS: usize = 8;

const MAX_UNDECLARED: usize = 16;

/// So many of a source's latest values keep their answer even if they are spent, since an application may
/// replay that answer.
const WHOLE: usize = 2;

impl Session {
    /// After a refresh: drops the older values that refreshes have issued, unless the client has just `presented` them.
    pub(in crate::session) fn trim_refreshed_values(
        &mut self,
        presented: &[Digest],
        access_tokens: &BTreeSet<Digest>,
        now: Now,
    ) {
        let mut counts = BTreeMap::<Source, usize>::new();
        let mut going = Vec::new();
        let mut older = Vec::new();
        let mut replaced_since = 0;
        for value in self.values.iter().rev().filter(|value| self.is_from_refresh(value)) {
            let count = counts.entry(value.source).or_default();
            *count += 1;
            replaced_since += usize::from(self.is_replaced(value));
            // Twenty requests may each get 401 and trade the same token at once. Each is then about to use its own
            // access token, so those go early only once the client has moved on.
            let most = if access_tokens.contains(&value.id) && replaced_since >= MAX_ACCESS_TOKENS {
                MAX_ACCESS_TOKENS
            } else if self.is_spent(value, now) && !self.is_shown_copied_by(value.id, now) {
                // This is an undeclared token whose return shows nothing. The watched ones take the places of such.
                MAX_VALUES.saturating_sub(self.details.refreshes.watched.len())
            } else {
                // A neighbour with a copy may refresh 32 times. The owner's refresh token is then the 33rd latest, and
                // must still be known when the owner comes back with it. So one more is kept of declared ones.
                MAX_VALUES + usize::from(self.is_declared_refresh_token(value))
            };
            let is_needed =
                presented.contains(&value.id) || self.details.refreshes.is_watched(value.id);
            if *count > most && !is_needed {
                going.push(value.id);
            } else if *count > WHOLE {
                older.push(value.id);
            }
        }
        self.values.remove(&going);
        for id in older {
            self.shed_details_if_spent(id);
            self.mark_if_long_spent(id, now);
        }
        self.details.refreshes.forget_all_but(&self.values);
        merge_settled(&mut self.details.refreshes.answers, access_tokens);
    }

    /// A spent token that has no answer has shed it, unless it is the first of its source and so the login's.
    pub(in crate::session) fn is_from_refresh(&self, value: &Value) -> bool {
        let refreshes = &self.details.refreshes;
        let first = || self.values.iter().find(|other| other.source == value.source);
        refreshes.answer_with(value.id).is_some()
            || (self.is_due_to_be_spent(value) && first().is_some_and(|first| first.id != value.id))
    }

    fn shed_details_if_spent(&mut self, id: Digest) {
        let refreshes = &self.details.refreshes;
        // A rival is spent although its answer was never used. That answer still decides what its use means.
        if !self.is_due_to_be_spent(id) || refreshes.is_first_use(id) {
            return;
        }
        let is_declared = self.is_declared_refresh_token(id);
        let latest = self.facts_of_latest_beside(id).filter(|latest| latest.id != id);
        let is_like_latest = latest.is_some_and(|latest| {
            latest.kind == self.kind_of(id) && latest.family == self.family_of(id)
        });
        if self.kind_of(id).is_none() || (is_declared && is_like_latest) {
            self.details.facts.retain(|facts| facts.id != id);
            self.details.refreshes.spend(id, u32::MAX, is_declared);
        }
        for answer in &mut self.details.refreshes.answers {
            answer.ids.retain(|other| *other != id);
        }
    }

    /// After what only looks like a refresh: drops the oldest tokens of each of these `sources` that has too many,
    /// unless the client has just `presented` them.
    ///
    /// At most two go at a time. After a burst of requests that were each given a token, the client may hold any of
    /// those. They then last for many more requests, and the session still shrinks.
    pub(in crate::session) fn trim_replaced_tokens(
        &mut self,
        sources: &[Source],
        presented: &[Digest],
    ) {
        for source in sources {
            let own = self.values.iter().filter(|value| value.source == *source);
            let surplus = own.clone().count().saturating_sub(MAX_UNDECLARED);
            let may_go = |value: &&Value| {
                !presented.contains(&value.id)
                    && !self.is_from_refresh(value)
                    && !self.is_replaced(*value)
            };
            let going: Vec<Digest> =
                own.take(surplus).filter(may_go).take(2).map(|value| value.id).collect();
            self.values.remove(&going);
        }
    }
}

/// An older answer that has been used, and of which only access tokens are left, says no more than that these came
/// from a refresh. So one answer can stand for several of those in a row.
fn merge_settled(answers: &mut Vec<Answer>, access_tokens: &BTreeSet<Digest>) {
    let latest = answers.split_off(answers.len().saturating_sub(WHOLE));
    let is_settled = |answer: &Answer| {
        answer.replaces.is_empty() && answer.ids.iter().all(|id| access_tokens.contains(id))
    };
    answers.dedup_by(|later, earlier| {
        let merges = is_settled(earlier) && is_settled(later) && earlier.sources == later.sources;
        if merges {
            earlier.ids.append(&mut later.ids);
        }
        merges
    });
    answers.extend(latest);
}

#[cfg(test)]
mod tests;
