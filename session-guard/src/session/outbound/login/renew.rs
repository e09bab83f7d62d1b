//! What a login gives its session: a new proof, and perhaps a new home, user and key.

#[cfg(test)]
mod tests;

use super::{changes_password, may_be_distant_thiefs};
use crate::base::event::{Cause, EventKind};
use crate::session::outbound::{Context, FollowUp, Outcome, Search, proof};
use crate::session::{Reach, Session, keys};
use crate::wire::edits::Edits;

/// For a login that joins no other.
pub(super) fn alone(mut session: Session, context: &Context) -> Outcome {
    let report = context.report;
    // A thief's wrong password must not shed the tags by which a provider can end the session. Nor may a second
    // factor that names the user only after the provider's callback has set its tag.
    let changes_user = session.user.zip(report.user).is_some_and(|(old, new)| old != new);
    if changes_user || report.notes.tags().next().is_some() {
        session.details.tags.clear();
    }
    let edits = in_place(&mut session, context);
    outcome(session, edits, context)
}

pub(super) fn in_place(session: &mut Session, context: &Context) -> Edits {
    let Context { request, report, circumstances, config, now } = *context;
    // A later login that names nobody may be a neighbour's wrong password. It must not extend the session's
    // lifetime, or make a network the session's home that only a lenient setting has let in.
    let is_trusted = !session.has_logged_in() || report.user.is_some();
    let is_own_network = session.reach(request.client.address, config) == Some(Reach::Own);
    let sets_home = is_trusted || (is_own_network && session.user.is_none());
    let changes_password = changes_password(session, report);
    let remembers_old_proof = may_be_distant_thiefs(session, context)
        || (report.user.is_none() && config.rotate_proof.is_some());

    if is_trusted {
        session.created = now.stamp;
        if let Some(browser) = report.notes.browser() {
            session.agent = browser.agent;
        }
    }
    if sets_home {
        session.networks.start_over_at(request.client.address);
    }
    if report.user.is_some() {
        session.user = report.user;
        session.named = now.stamp;
        session.is_established = true;
    }
    // Serial numbers are even, so the last bit can say that the login has named its user.
    session.login = circumstances.random.serial + u64::from(report.user.is_some());
    session.note_use(config, now);

    let mut edits = Edits::default();
    update_scopes(session, &mut edits, context);
    renew_proof(session, changes_password, remembers_old_proof, &mut edits, context);
    // With a key a client can prove any network, so only a login that may set the home may register one.
    if sets_home {
        keys::offer(session, changes_password, &mut edits, context);
    }
    edits
}

fn update_scopes(session: &mut Session, edits: &mut Edits, context: &Context) {
    let sent = &context.report.sent;
    if session.scopes.is_none() && !sent.issues() {
        return;
    }
    let scopes = context.scopes_mut(&mut session.scopes);
    scopes.learn(sent, false);
    let abandoned = scopes.keep_those_of(&session.values);
    // The guard's cookies expire in the scopes that the session has left. An old proof that stayed there would be
    // sent again, and would look like a copy.
    if session.proofs.login.is_some() {
        edits.expire_own(abandoned.iter(), context.config);
    }
}

fn renew_proof(
    session: &mut Session,
    changes_password: bool,
    remembers_old: bool,
    edits: &mut Edits,
    context: &Context,
) {
    // A front end may send and accept cookies only on its refresh calls. It would then not store a new proof from the
    // answer to a password change. So if the password change came without the proof, the old proof stays good.
    let came_without_proof =
        context.request.verdict.pass().is_some_and(|pass| pass.proof.is_none());
    if changes_password && came_without_proof && session.proofs.login.is_some() {
        return;
    }
    let still_demands_proof = changes_password && session.proofs.has_returned;
    proof::renew(session, remembers_old, edits, context);
    session.proofs.has_returned |= still_demands_proof;
}

/// Saves the renewed `session`, and ends the others that the login cuts off.
pub(super) fn outcome(session: Session, edits: Edits, context: &Context) -> Outcome {
    let Context { request, report, circumstances, config, .. } = *context;
    let mut follow_ups = Vec::new();

    let has_other_proof =
        !request.client.cookies.proofs.is_empty() && context.passing_proof().is_none();
    let may_have_moved = has_other_proof || request.verdict.foreign().is_some();
    if let Some(user) = report.user
        && may_have_moved
    {
        let search = Search::LeftBehind { user, own: session.key, has_tabs: context.is_by_token() };
        follow_ups.push(FollowUp::End(search, Cause::Login));
    }
    let ids = report.sent.ids().chain(request.ids.allowed().map(|judged| judged.id)).collect();
    follow_ups.push(FollowUp::End(Search::Duplicates { ids, own: session.key }, Cause::Login));
    follow_ups.push(FollowUp::Emit(EventKind::Renewed));

    if let Some(user) = report.user
        && config.max_sessions_per_user.is_some()
    {
        let earlier = circumstances.users_sessions.clone();
        let search = Search::TooMany { user, own: session.key, earlier };
        follow_ups.push(FollowUp::End(search, Cause::TooManySessions));
    }
    let has_good_dpop = request.dpop.is_some() && request.unusable_dpop().is_none();
    if has_good_dpop && session.keys.dpop_key(config).is_none() {
        follow_ups.push(FollowUp::IgnoredDpopKey);
    }
    Outcome { follow_ups, ..Outcome::saving(session, edits) }
}
