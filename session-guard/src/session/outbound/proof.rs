//! When the proof cookie is set: at a login, in a new scope, before it lapses, and to rotate it.

#[cfg(test)]
mod tests;

use super::outcome::Context;
use crate::base::secret::{Digest, Purpose, Secret};
use crate::base::time::{IN_FLIGHT, Now, Seconds};
use crate::session::inbound::Pass;
use crate::session::{Dated, Rotation, Schedule, Scopes, Session};
use crate::settings::Settings;
use crate::wire::client::{MAX_OTHER_TABS, Proof};
use crate::wire::cookie::{self, FORMER, PROOF, Scope};
use crate::wire::edits::Edits;
use crate::wire::sent::Sent;

/// A session remembers this many proofs that logins have cut off. At the next such login, it ends.
const MAX_CUT_OFF: usize = 32;

/// How many proofs that signatures have earned are good at once.
#[cfg(feature = "device")]
const MAX_EARNED: usize = 32;

/// Safari may cut a cookie's life to seven days, so the proof is extended when the application extends the ID. But
/// only this often: a response that is overtaken by a login's would bring the old proof back.
const RESEND_AFTER: Seconds = 60 * 60;

/// Gives the session a new proof at a login. With `remembers_old`, the return of the old one will show a copy.
pub(super) fn renew(
    session: &mut Session,
    remembers_old: bool,
    edits: &mut Edits,
    context: &Context,
) {
    let Context { circumstances, config, now, .. } = *context;
    let old = session.proofs.login.take();
    let old_rotation = session.proofs.more.rotation.take();
    session.proofs.more.extra.clear();
    session.proofs.more.branches.clear();
    session.proofs.sent = now.stamp;
    session.proofs.was_resent = false;
    session.proofs.has_returned = config.proof && !session.has_tokens(config);
    if !config.proof {
        return;
    }
    let proof = Secret::from_bits(config.hashing(), Purpose::Proof, circumstances.random.proof);
    session.proofs.login = Some(proof.digest());
    let scopes = context.scopes_or_usual(session.scopes.as_ref());
    send(&proof, scopes, |_| true, edits, config);
    keep_other_tabs_proof(scopes, edits, context);

    if let Some(old) = old
        && remembers_old
    {
        let cut_off = cut_off_with(old, old_rotation.as_ref(), now);
        // Any of them may be the owner's, so none can be forgotten while the session lives.
        if cut_off.len() > MAX_CUT_OFF {
            session.due = 0.into();
        }
        session.proofs.more.rotation =
            Some(Rotation { cut_off, ..Rotation::new(proof.digest(), now.stamp) });
    }
}

/// The proofs that the session's logins have cut off, once the proof `old` is among them.
///
/// A proof that was cut off shows a copy only after 10 seconds, when the requests that were under way with it have
/// arrived. The wait can be no longer than the login marker lives. After that, a refusal expires the owner's cookies,
/// and the proof would never come back to show the copy.
fn cut_off_with(old: Digest, rotation: Option<&Rotation>, now: Now) -> Vec<Dated> {
    let until = now.plus(IN_FLIGHT);
    let mut cut_off = Vec::new();
    if let Some(rotation) = rotation {
        for earlier in &rotation.cut_off {
            // The first proof of a double click is listed already, although it has been good until now.
            let was_good =
                earlier.digest == old || rotation.accepted(now).any(|good| good == earlier.digest);
            cut_off.push(if was_good { Dated { until, ..*earlier } } else { *earlier });
        }
    }
    cut_off.push(Dated { digest: old, until });
    cut_off
}

/// Two tabs may each log in by token, and they share their cookies. So at the second login, the first tab's proof
/// moves from `id.proof` to a numbered cookie such as `id.proof-1`. The login never takes that proof for its own,
/// since it may be planted.
fn keep_other_tabs_proof(scopes: &Scopes, edits: &mut Edits, context: &Context) {
    let Context { request, config, .. } = *context;
    let proofs = &request.client.cookies.proofs;
    let own = context.passing_proof();
    let others = || {
        let all = proofs.iter().enumerate();
        all.filter(|(position, _)| Some(*position) != own).map(|(_, proof)| proof)
    };
    // The text came from the client, and goes into a header.
    let is_well_formed = |proof: &&Proof| proof.secret.text.iter().all(u8::is_ascii_hexdigit);
    let in_usual_cookie = others().rfind(|proof| proof.number == 0).filter(is_well_formed);
    let moving = if context.is_by_token() { in_usual_cookie } else { None };

    // The oldest numbered cookies make room, and the one with this session's own old proof goes too.
    let mut ending: Vec<u32> =
        others().map(|proof| proof.number).filter(|number| *number > 0).collect();
    ending.sort_unstable();
    ending.truncate((ending.len() + usize::from(moving.is_some())).saturating_sub(MAX_OTHER_TABS));
    ending.extend(own.map(|position| proofs[position].number).filter(|number| *number > 0));

    let highest = proofs.iter().map(|proof| proof.number % FORMER).max().unwrap_or(0);
    for scope in &cookie::own_scopes(scopes.iter(), config) {
        for number in &ending {
            edits.expire(scope, cookie::proof_name(config, *number));
        }
        if let Some(proof) = moving {
            let name = cookie::proof_name(config, highest + 1);
            edits.set_cookie(scope, name, &proof.secret.text, scopes.proof_life());
        }
    }
}

/// If the request came with the proof, its values and all others of their sources need the proof from now on.
pub(super) fn note_shown(session: &mut Session, context: &Context) {
    if context.passing_proof().is_none() {
        return;
    }
    // A record of release 0.1.1 does not say yet that its login had no tokens.
    session.proofs.has_returned |= !session.has_tokens(context.config);
    for judged in context.request.ids.allowed() {
        session.values.demand_proof_for_source_of(judged.id);
        session.proofs.has_returned |=
            session.values.iter().any(|value| value.id == judged.id && value.is_token_of_login());
    }
}

/// On an ordinary response. `has_new_scope` says that it sets a cookie in a new scope, or with other attributes.
pub(super) fn carry_on(
    session: &mut Session,
    pass: &Pass,
    has_new_scope: bool,
    edits: &mut Edits,
    context: &Context,
) {
    let Context { request, report, config, now, .. } = *context;
    settle_extra_proofs(session, edits, context);
    let Some(proof) = pass.proof.map(|position| &request.client.cookies.proofs[position]) else {
        return;
    };
    edits.proof_number = proof.number;

    let schedule = Schedule::of(config);
    let is_rotating = session.proofs.rotation().is_some() || schedule.is_up(session.created, now);
    if is_rotating && let Some(rotation) = rotation_of(session) {
        rotation.see(proof.secret.digest(), schedule, request.arrived, now);
    }
    let need = Need {
        is_everywhere: has_new_scope || is_due_again(&report.sent, session, now),
        lacking: session
            .scopes
            .iter()
            .flat_map(|scopes| scopes.lacking_proof(&report.sent))
            .collect(),
    };
    // A proof that is sent twice could arrive after its successor, and overwrite it. So where proofs rotate, a
    // successor goes in its place.
    let is_met = if schedule.period.is_some() {
        offer_successor(session, &proof.secret, &need, edits, context)
    } else {
        send_again(session, &proof.secret, &need, edits, context)
    };
    // A browser with the ID but no proof in some scope would be refused there. So if the proof could not be sent, the
    // application's cookie for such a scope is taken out of this response, and has to wait for a later one.
    if !is_met {
        edits.strip_in = need.lacking;
    }
}

/// Where a response has to set the proof, beside the values that it issues.
struct Need {
    is_everywhere: bool,
    /// The scopes in which it sets a cookie, and in which the browser may have no proof yet.
    lacking: Vec<Scope>,
}

/// Sends a successor if the proof's period is over, or if there is a `need`. Returns whether it has sent one.
fn offer_successor(
    session: &mut Session,
    proof: &Secret,
    need: &Need,
    edits: &mut Edits,
    context: &Context,
) -> bool {
    let Context { circumstances, config, now, .. } = *context;
    let schedule = Schedule::of(config);
    let is_due = session
        .proofs
        .rotation()
        .is_some_and(|rotation| rotation.is_due(proof.digest(), schedule, now));
    if !is_due && !need.is_everywhere && need.lacking.is_empty() {
        return false;
    }
    let Some(rotation) = rotation_of(session) else { return false };
    if !rotation.can_offer(proof.digest(), schedule, now) {
        return false;
    }
    let successor = proof.successor(circumstances.random.proof);
    rotation.offer(successor.digest(), now);
    // After logins that overlapped, the browser may have kept either login's proof. Every successor begins with the
    // one that it has kept, so the session records that one as its login's proof.
    session.proofs.login = Some(proof.origin());
    session.proofs.sent = now.stamp;
    send(&successor, context.scopes_or_usual(session.scopes.as_ref()), |_| true, edits, config);
    true
}

/// Sends the same proof wherever it is needed. Returns `false` if it cannot, because the browser may hold another
/// good proof that this one would overwrite.
fn send_again(
    session: &mut Session,
    proof: &Secret,
    need: &Need,
    edits: &mut Edits,
    context: &Context,
) -> bool {
    let Context { report, config, now, .. } = *context;
    if session.proofs.rotation().is_some_and(|rotation| !rotation.is_settled_on(proof.digest())) {
        return false;
    }
    if need.is_everywhere {
        session.proofs.sent = now.stamp;
        session.proofs.was_resent = true;
    }
    let goes_everywhere = report.sent.issues() && was_just_resent(session, now);
    let is_wanted = |scope: &Scope| {
        goes_everywhere
            || need
                .lacking
                .iter()
                .any(|lacking| lacking.is_same_place(scope) || lacking.is_of_tokens())
    };
    send(proof, context.scopes_or_usual(session.scopes.as_ref()), is_wanted, edits, config);
    true
}

/// Whether the proof may have to be sent beside the values in `sent`.
pub(super) fn goes_with(sent: &Sent, session: &Session, now: Now) -> bool {
    session.proofs.login.is_some()
        && (is_due_again(sent, session, now) || was_just_resent(session, now))
}

fn is_due_again(sent: &Sent, session: &Session, now: Now) -> bool {
    now.reached(session.proofs.sent.saturating_add(RESEND_AFTER))
        && sent.scopes().any(|scope| scope.persistent)
}

/// Any one answer may be lost. So all that extend the ID within ten seconds of a resending carry the proof too.
fn was_just_resent(session: &Session, now: Now) -> bool {
    session.proofs.was_resent && !now.reached(session.proofs.sent.saturating_add(IN_FLIGHT))
}

/// One browser has got the answers to all the logins that overlapped, so none was a planter's. Their extra proofs
/// are no longer demanded.
fn settle_extra_proofs(session: &mut Session, edits: &mut Edits, context: &Context) {
    let Context { request, config, .. } = *context;
    let count = session.proofs.more.extra.len();
    if count == 0 || !session.proofs.has_all_extra(&request.client.cookies.extra_proofs) {
        return;
    }
    session.proofs.more.extra.clear();
    let scopes =
        cookie::own_scopes(context.scopes_or_usual(session.scopes.as_ref()).iter(), config);
    for position in 0..count {
        for scope in &scopes {
            edits.expire(scope, cookie::extra_proof(config, position));
        }
    }
}

/// The `stale` proof has shown that two browsers hold a session with a browser key. Every proof ends, and the owner
/// signs for a new one, which begins a new branch.
///
/// The copy's proof is of an older branch from then on. It stays stale for good, and ends nothing a second time.
pub(in crate::session) fn end_all(session: &mut Session, stale: &Secret) {
    let branches = &mut session.proofs.more.branches;
    if branches.is_empty() || branches.contains(&stale.branch()) {
        branches.clear();
        if let Some(rotation) = rotation_of(session) {
            rotation.end_all();
        }
    }
}

/// A browser with the `stale` proof has signed with the session's key, and gets a good proof for it.
#[cfg(feature = "device")]
pub(in crate::session) fn earn(
    session: &mut Session,
    stale: &Proof,
    edits: &mut Edits,
    random: crate::session::Random,
    settings: &Settings,
    now: Now,
) {
    use crate::session::push_within;

    end_all(session, &stale.secret);
    let proof = stale.secret.branch_off(random.offer, random.proof);
    // Several tabs may sign at once, and the browser keeps any one of the answers.
    push_within(&mut session.proofs.more.branches, proof.branch(), MAX_EARNED);
    if let Some(rotation) = rotation_of(session) {
        push_within(&mut rotation.current, proof.digest(), MAX_EARNED);
        rotation.since = now.stamp;
    }
    session.proofs.sent = now.stamp;
    edits.proof_number = stale.number;
    if let Some(scopes) = &session.scopes {
        send(&proof, scopes, |_| true, edits, settings);
    }
}

/// Sets `proof` wherever the guard's own cookies go for these `scopes`, if it `is_wanted` there.
fn send(
    proof: &Secret,
    scopes: &Scopes,
    is_wanted: impl Fn(&Scope) -> bool,
    edits: &mut Edits,
    settings: &Settings,
) {
    for scope in cookie::own_scopes(scopes.iter(), settings) {
        if is_wanted(&scope) {
            edits.set_cookie(
                &scope,
                cookie::own(settings, PROOF),
                &proof.text,
                scopes.proof_life(),
            );
        }
    }
}

/// The session's rotation, which is begun if need be. `None` if it has no proof.
fn rotation_of(session: &mut Session) -> Option<&mut Rotation> {
    session.proofs.rotation_or_begin(session.created)
}
