//! Judging a request: each of its IDs is checked against every session that has it.

#[cfg(test)]
mod tests;

use super::check::Check;
use super::judged::{Basis, Judged, PendingMove};
use super::outage;
use super::presented::{Presented, Reading};
use super::task::{Signs, Task};
use super::verdict::{Pass, Verdict};
use super::weigh::{Scales, Weighed};
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::session::{Handle, Record, Stored};
use crate::settings::Config;
use crate::wire::ids::{JudgedIds, Standing};

/// A request that needs a verdict.
pub(crate) enum Case {
    New(Presented),
    /// The request has been judged before. Since then the store has answered, or the request's task has changed the
    /// session.
    Again(Box<Judged>),
    /// The request's look-up or task has failed in the store, at this time. It is judged by whatever copies
    /// `store_cache` has.
    Outage(Box<Judged>, Now),
}

/// Where the sessions of a request's IDs are found.
pub(crate) trait Records {
    /// Shows `look` every record that has `id`, and perhaps others.
    fn each_with(&self, id: Digest, now: Now, look: impl FnMut(Handle, &Record));

    fn origin(&self) -> Origin;
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Origin {
    /// They are the store's own.
    Store,
    /// They are the store's own, but an ID that they lack may have ended only in memory. If the disk fails, a
    /// crash would bring it back.
    UnsavedStore,
    /// They are the copies in `store_cache`, which may be out of date or incomplete.
    Cache,
    /// No record can be read without waiting for the store.
    Unread,
}

impl Records for [Stored] {
    fn each_with(&self, _: Digest, _: Now, mut look: impl FnMut(Handle, &Record)) {
        for stored in self {
            look(stored.handle, &stored.record);
        }
    }

    fn origin(&self) -> Origin {
        Origin::Store
    }
}

#[inline]
pub(in crate::session) fn judge(
    case: Case,
    records: &(impl Records + ?Sized),
    config: &Config,
) -> Box<Judged> {
    match case {
        Case::New(request) => judge_first(request, records, config),
        Case::Again(earlier) => judge_again(earlier, records, config),
        Case::Outage(earlier, now) => outage::ride_out(earlier, now, records, config),
    }
}

#[inline]
fn judge_first(
    request: Presented,
    records: &(impl Records + ?Sized),
    config: &Config,
) -> Box<Judged> {
    if let Reading::Failed(reason) = request.reading {
        return Judged::without_look_up(request, Basis::Fault(reason));
    }
    if request.found_ids.is_empty() {
        return Judged::without_look_up(request, Basis::Store);
    }
    match records.origin() {
        Origin::Unread => Judged::without_look_up(request, Basis::Pending),
        // A late ID can no longer be withheld, so only the store itself decides on it.
        Origin::Cache if request.is_late() => Judged::without_look_up(request, Basis::Pending),
        Origin::Store | Origin::UnsavedStore | Origin::Cache => {
            by_records(request, None, records, config)
        }
    }
}

#[inline(never)]
pub(super) fn judge_again(
    earlier: Box<Judged>,
    records: &(impl Records + ?Sized),
    config: &Config,
) -> Box<Judged> {
    let judged = by_records(earlier.presented, earlier.pending_move, records, config);
    // The request's task may have removed or changed the records from which `crossed_login` and `outweighed` were
    // found, so the earlier findings are kept.
    Box::new(Judged {
        crossed_login: judged.crossed_login || earlier.crossed_login,
        outweighed: judged.outweighed.or(earlier.outweighed),
        ..*judged
    })
}

#[inline]
fn by_records(
    request: Presented,
    pending_move: Option<Box<PendingMove>>,
    records: &(impl Records + ?Sized),
    config: &Config,
) -> Box<Judged> {
    let client = &request.client;
    let now = request.arrived;
    let refreshing = pending_move.as_deref().and_then(PendingMove::refreshing_session);
    let is_passive = request.route.is_passive;
    let mut scales = Scales::default();
    let mut signs = Signs::default();
    let mut crossed_login = false;

    for presented in request.found_ids.iter() {
        // An application may give one value to many clients, so several sessions may have it.
        let mut best = Verdict::Unknown(presented.id);
        records.each_with(presented.id, now, |handle, record| match record {
            Record::Session(session) => {
                signs.look_at(session, presented.id, &request, config);
                let check = Check { session, client, config, now, refreshing, is_passive };
                let verdict = check.verdict(handle, presented.id, presented.carrier);
                if is_better(&verdict, &best) {
                    best = verdict;
                }
            }
            Record::Marker(marker) => {
                crossed_login |= marker.is_crossed_by(presented.id, client.address, config, now);
            }
            Record::Receipt(_) => {}
        });
        scales.add(*presented, best, request.route);
    }

    let Weighed { verdict, ids, outweighed, needs_write } =
        scales.weigh(request.cookies.can_withhold);
    let expired = match verdict {
        Verdict::Unknown(_) => best_expired(&request, &ids, refreshing, records, config),
        _ => None,
    };
    let mut judged = Box::new(Judged {
        presented: request,
        verdict,
        ids,
        basis: Basis::Store,
        task: None,
        pending_move,
        expired,
        outweighed,
        crossed_login,
        needs_write,
    });
    // `basis` and `task` are worked out from the other fields, so they are filled in last.
    judged.basis = match records.origin() {
        Origin::Store => Basis::Store,
        Origin::UnsavedStore if judged.ids.are_all_allowed() => Basis::Store,
        Origin::Cache if can_do_without_store(&judged, &signs) => Basis::Cache,
        Origin::UnsavedStore | Origin::Cache | Origin::Unread => Basis::Pending,
    };
    judged.task = Task::of(&judged, &signs, config).map(Box::new);
    judged
}

/// For two verdicts on one ID. If it passes for any session it passes, and otherwise it is foreign if any has it.
#[inline]
fn is_better(verdict: &Verdict, so_far: &Verdict) -> bool {
    match (verdict, so_far) {
        (Verdict::Pass(pass), Verdict::Pass(other)) => pass.rank() > other.rank(),
        (Verdict::Foreign(foreign), Verdict::Foreign(other)) => foreign.rank() > other.rank(),
        (Verdict::Absent | Verdict::Unknown(_), _) | (Verdict::Foreign(_), Verdict::Pass(_)) => {
            false
        }
        (Verdict::Pass(_) | Verdict::Foreign(_), _) => true,
    }
}

/// The best pass that one of the unknown `ids` would have, had it not expired.
#[cold]
fn best_expired(
    request: &Presented,
    ids: &JudgedIds,
    refreshing: Option<u64>,
    records: &(impl Records + ?Sized),
    config: &Config,
) -> Option<Box<Pass>> {
    let now = request.arrived;
    let is_passive = request.route.is_passive;
    let mut best: Option<Pass> = None;
    for judged in ids.iter() {
        if !matches!(judged.standing, Standing::Unknown | Standing::Ignored) {
            continue;
        }
        records.each_with(judged.id, now, |handle, record| {
            let Some(session) = record.session() else { return };
            let check =
                Check { session, client: &request.client, config, now, refreshing, is_passive };
            if let Some(pass) = check.pass_if_not_expired(handle, judged.id, judged.carrier)
                && best.as_ref().is_none_or(|best| pass.rank() > best.rank())
            {
                best = Some(pass);
            }
        });
    }
    best.map(Box::new)
}

/// Whether a verdict that was given on copies may stand. The copies may be out of date or incomplete, so it must
/// be a pass of every ID, on an ordinary route, that leaves the store nothing to do.
#[inline]
fn can_do_without_store(request: &Judged, signs: &Signs) -> bool {
    let Some(pass) = request.verdict.pass() else { return false };
    let changes_session = pass.touch.is_worth_a_write() || signs.has_first_use;
    let involves_key = pass.browser_key.is_some() || pass.enrols_in.is_some();
    request.is_routine() && !request.route.needs_the_store() && !changes_session && !involves_key
}
