//! Rule 7: a login cuts off whoever knew the session before.
//!
//! The guard cannot see a password being checked. So unless the application shows that a login has failed, it is
//! treated alike whether or not the password was right.
//!
//! This file decides which session a login leads to. `values.rs` says what it keeps, `renew.rs` what it gives the
//! session, and `overlap.rs` what happens when two logins run at once.

mod overlap;
mod renew;
#[cfg(test)]
mod tests;
mod values;

use super::outcome::{Context, FollowUp, Outcome};
use super::report::Report;
use super::{proof, visit};
use crate::base::event::{Cause, EventKind};
use crate::base::secret::Digest;
use crate::session::inbound::Pass;
use crate::session::{Change, Marker, Note, Reach, Session};
use overlap::Overlap;

/// A login without a passing ID, whose response issues one. `crossed` is the session of another login, which the
/// same browser has made just before.
pub(super) fn log_in_first(crossed: Option<&Session>, context: &Context) -> Outcome {
    if let Some(first) = crossed
        && first.was_logged_in_by(context.report.user)
        && let Some(outcome) = overlap::join(first.clone(), context)
    {
        return outcome;
    }
    let mut outcome = renew::alone(visit::new_session(context), context);
    outcome.follow_ups.insert(0, FollowUp::Emit(EventKind::Bound));
    Outcome { marker: marker(None, context), ..outcome }
}

/// A request was let in as a refresh from a new network, and its handler turns out to be a login. That handler has
/// seen a foreign ID of `session`. So its answer is bound only if it cannot be that session in another form.
pub(super) fn log_in_during_move(session: &Session, context: &Context) -> Outcome {
    let Context { report, now, .. } = *context;
    let repeats_value = report.sent.ids().any(|id| session.goes_by(id, now));
    // A library may give the stolen session a new cookie, even after a wrong password.
    let may_be_renamed = report.user.is_none() && report.sent.issues_cookie();
    if report.succeeded() && report.sent.issues() && !repeats_value && !may_be_renamed {
        log_in_first(None, context)
    } else {
        Outcome::stripping()
    }
}

/// A login with an ID that has passed for `session`. Another login may have renewed the session since.
pub(super) fn log_in_again(session: &Session, pass: &Pass, context: &Context) -> Outcome {
    let stays_without_proof = stays_without_proof(session, pass, context);
    let outcome = match Overlap::of(session, pass, stays_without_proof, context) {
        Overlap::None => {
            let outcome = start_over(session.clone(), stays_without_proof, context);
            return Outcome { marker: marker(Some(session), context), ..outcome };
        }
        Overlap::OfTwoUsers => {
            return Outcome { change: Change::End(Cause::Login), ..Outcome::stripping() };
        }
        Overlap::Outranked => Outcome::stripping(),
        Overlap::Joins => {
            overlap::join(session.clone(), context).unwrap_or_else(Outcome::stripping)
        }
        Overlap::OnOneId => overlap::demand_both(session.clone(), pass, context),
    };
    Outcome { marker: marker(None, context), ..outcome }
}

/// An app keeps no cookies and sends its token to every URL, the login's too. It can never show a proof. So if it
/// has logged in before and stays the same user, its tokens go on working without one.
fn stays_without_proof(session: &Session, pass: &Pass, context: &Context) -> bool {
    let Context { request, report, now, .. } = *context;
    let has_never_shown_proof = pass.proof.is_none()
        && !session.proofs.has_returned
        && session.values.live(pass.id, now).is_some_and(|value| !value.needs_proof);
    pass.has_logged_in()
        && has_never_shown_proof
        && request.ids.allowed().all(|judged| judged.carrier.is_header())
        && report.user.is_none_or(|user| session.user == Some(user))
}

/// The usual case: the login replaces whatever login the session had.
fn start_over(mut session: Session, stays_without_proof: bool, context: &Context) -> Outcome {
    let Context { report, now, .. } = *context;
    if changes_password(&session, report) {
        // A password change keeps only the owner's values, so each needs the new proof only if it needed the old.
        proof::note_shown(&mut session, context);
    } else if !stays_without_proof {
        session.values.demand_proof_for_all();
    }
    let earlier = session.values.clone();
    let staying = values::staying(&session, context);
    session.values.restart(&report.sent.issued, &staying, now);
    if session.values.is_empty() {
        return Outcome { change: Change::End(Cause::Login), ..Outcome::default() };
    }
    let issued: Vec<Digest> = report.sent.ids().collect();
    if may_be_distant_thiefs(&session, context) {
        // The thief must not shake off the refresh token by which the owner's return will show the theft.
        session.end_replaced_tokens(&earlier, |value| !issued.contains(&value.id), now);
    }
    session.note_issued_again(&issued);
    session.details.refreshes.forget_all_but(&session.values);
    renew::alone(session, context)
}

/// Whether the request is a password change: its handler is no login handler, but names the session's own user and
/// ends their other sessions. That counts as a login. But a login's answer gives the client every value that it needs
/// from then on, and a password change's answer may give only some.
pub(super) fn changes_password(session: &Session, report: &Report) -> bool {
    let names_own_user = report.user.is_some() && report.user == session.user;
    names_own_user && report.notes.has(&Note::EndedOthers) && !report.notes.has(&Note::LoginBegan)
}

/// Whether this may be a wrong password, from a thief who has moved the session to a limited network.
///
/// Such a login cuts the other clients off like any other, because it may equally be the owner's login on a session
/// that a planter knows. But its network stays limited, and the session remembers the proof and the tokens that were
/// cut off, so that their return shows the theft.
fn may_be_distant_thiefs(session: &Session, context: &Context) -> bool {
    context.report.user.is_none()
        && session.has_logged_in()
        && is_on_limited_network(session, context)
}

/// Whether the login comes from a network that may be a thief's. One that the session has dropped while the
/// request was under way counts too.
fn is_on_limited_network(session: &Session, context: &Context) -> bool {
    let Context { request, config, .. } = *context;
    let Some(pass) = request.verdict.pass() else { return false };
    pass.reach == Reach::Limited
        || matches!(session.reach(request.client.address, config), None | Some(Reach::Limited))
}

/// The [`Marker`] by which the gate will know the requests that cross this login. `replaced` is the session as it
/// was, if the login starts it over. A login without any ID needs no marker.
fn marker(replaced: Option<&Session>, context: &Context) -> Option<Marker> {
    let Context { request, report, now, .. } = *context;
    let deciding_id = request.verdict.id()?;
    let presented: Vec<Digest> = request.ids.counting().map(|judged| judged.id).collect();
    let earlier = replaced.into_iter().flat_map(|session| session.values.ids());
    let ids = earlier.filter(|id| !presented.contains(id)).chain(presented.iter().copied());

    // If the login was a distant thief's, the owner is on another network. The owner's browser must keep its proof
    // for these seconds too, since that proof's later return is what ends the session.
    let is_for_anywhere = replaced.is_some_and(|session| may_be_distant_thiefs(session, context));
    let address = if is_for_anywhere { None } else { request.client.address };
    let leads_to = report.sent.ids().last().unwrap_or(deciding_id);
    Some(Marker::new(ids.collect(), address, Some(leads_to), now))
}
