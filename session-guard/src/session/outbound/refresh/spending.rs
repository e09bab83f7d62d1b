//! Recording an accepted refresh, so that the tokens which it makes needless become spent.

#[cfg(test)]
mod tests;

use super::Refresh;
use crate::base::address::is_same_line;
use crate::base::secret::Digest;
use crate::base::time::Seconds;
use crate::session::outbound::Context;
use crate::session::{Answer, Network, Session, Trade, Value};

impl Refresh<'_> {
    /// The `replaced` tokens become spent once the client has shown that it has this answer.
    pub(super) fn note_answer(&self, saved: &mut Session, replaced: &[Digest], has_moved: bool) {
        let Context { request, config, now, .. } = *self.context;
        let (ids, repeated): (Vec<_>, Vec<_>) =
            self.tokens.iter().map(|token| token.id).partition(|id| self.is_new(*id));
        let answer = Answer {
            ids,
            sources: self.tokens.iter().map(|token| token.source).collect(),
            replaces: replaced.to_vec(),
            given: now.stamp,
            is_move: has_moved || replaced.iter().any(|id| self.was_issued_elsewhere(*id)),
            is_given_up: false,
        };
        let trade = Trade {
            repeated: &repeated,
            lost_before: self.lost_before(),
            is_declared: self.is_declared(),
        };
        // The gate has noted this on the way in, unless the store refused that write.
        for judged in request.ids.allowed() {
            saved.details.refreshes.note_use(judged.id, now.plus(config.rotate_grace));
        }
        if let Some(given_up_move) = saved.add_answer(answer, trade) {
            // An earlier trade of the same token has moved the session, and its answer was never used. That may
            // have been a thief, whose cookies pass on her network even without the answer.
            self.drop_networks_joined(given_up_move, saved);
        }
    }

    /// Say R0 is traded twice at once, for R1 and for R2. An honest client keeps one of the two, and shows
    /// which at its next refresh. The other is that one's **rival**, and is spent: only a thief can still have it.
    pub(super) fn spend_rivals(&self, saved: &mut Session, replaced: &[Digest]) {
        let declared = replaced.iter().find(|id| self.session.is_declared_refresh_token(**id));
        let Some(traded) = declared.and_then(|id| self.session.values.find(*id)) else { return };
        let family = self.pass_family_on(traded, saved);
        for value in self.session.values.iter() {
            let is_rival = self.session.family_of(value) == family
                && !self.traded.contains(&value.id)
                && self.tokens.iter().all(|token| token.id != value.id);
            if is_rival && !saved.is_due_to_be_spent(value) {
                self.spend_rival(value, traded, saved);
            }
        }
    }

    /// Puts the token that replaces `traded` into the same family, and returns that family's number.
    fn pass_family_on(&self, traded: &Value, saved: &mut Session) -> u64 {
        let family = match self.session.family_of(traded.id) {
            0 => self.context.circumstances.random.serial,
            family => family,
        };
        // An answer may give two refresh tokens for different purposes. Only the one that takes the traded
        // token's place is of its family, and the other begins a family of its own.
        let declared = || self.tokens.iter().filter(|token| token.is_refresh);
        for token in declared() {
            if token.source == traded.source || declared().all(|other| other.id == token.id) {
                saved.facts_mut(token.id).family = family;
            }
        }
        saved.facts_mut(traded.id).family = family;
        family
    }

    fn spend_rival(&self, rival: &Value, traded: &Value, saved: &mut Session) {
        let Context { config, now, .. } = *self.context;
        let is_elsewhere = self.was_issued_elsewhere(rival.id);
        if is_elsewhere {
            saved.details.refreshes.watch(rival.id, now.stamp);
        }
        // A young rival may still be on its way to the client, and replace the token that the client holds.
        let given = self.time_given(rival);
        if given >= self.lost_before() {
            return;
        }
        let from = given.max(self.time_given(traded)).saturating_add(config.rotate_grace);
        saved.details.refreshes.spend(rival.id, from, is_elsewhere);
        if is_elsewhere {
            // Its holder may be a thief, who may have moved on from there. Every move by refreshing is taken back.
            self.drop_networks_joined(1, saved);
        }
    }

    /// A thief can have the application delete the refresh cookie, and then trade its value in the few seconds for
    /// which that value still passes. The owner's return with the value must show the copy. So a traded cookie value
    /// that was about to end is kept for as long as the value that replaces it.
    pub(super) fn keep_ending_cookies(&self, saved: &mut Session, replaced: &[Digest]) {
        let Context { config, now, .. } = *self.context;
        for value in replaced.iter().filter_map(|id| self.session.values.find(*id)) {
            if !value.source.is_token()
                && value.is_about_to_end(config.rotate_grace, now)
                && let Some(successor) =
                    self.tokens.iter().find(|token| token.source == value.source)
            {
                saved.values.reinstate(&Value { until: successor.until.into(), ..value.clone() });
            }
        }
    }

    /// Takes back the moves by refreshing that were made at `since` or later, except to the request's own network.
    fn drop_networks_joined(&self, since: Seconds, saved: &mut Session) {
        let Context { request, config, .. } = *self.context;
        let is_here = |network: &Network| {
            request.client.address.is_some_and(|client| config.accepts(network.address, client))
        };
        saved.networks.drop_joined(|network| network.since >= since && !is_here(network));
    }

    /// Whether `id` was first issued to another /32 or /64 than the request's.
    fn was_issued_elsewhere(&self, id: Digest) -> bool {
        match (self.session.first_issued_to(id), self.context.request.client.address) {
            (Some(first), Some(client)) => !is_same_line(first, client),
            _ => true,
        }
    }

    /// An answer that was given before this time had reached its client when this request left, or is lost.
    fn lost_before(&self) -> Seconds {
        self.context.request.arrived.stamp.saturating_sub(self.context.config.rotate_grace)
    }

    /// When the application gave `value` out. Its own `issued` may be later: each move dates its tokens a second
    /// after all others, so a thief who moves a hundred times in a second is a hundred seconds ahead.
    fn time_given(&self, value: &Value) -> Seconds {
        let answer = self.session.details.refreshes.answer_with(value.id);
        answer.map_or(value.issued.min(self.context.now.stamp), |answer| answer.given)
    }
}
