//! When the proof cookie is set: at a login, in a new scope, before it lapses, and to rotate it.

use crate::base::secret::{Purpose, Secret};
use crate::base::time::{IN_FLIGHT, Now, Seconds};
use crate::session::Schedule;
use crate::session::check::Check;
use crate::session::{Dated, Happened, Outcome, Pass, Random, Rotation, Scopes, Session};
use crate::settings::Settings;
use crate::wire::client::MAX_ASIDE;
use crate::wire::cookie::{self, FORMER, PROOF, Scope};
use crate::wire::edits::Edits;
use crate::wire::sent::Sent;

/// A session remembers this many proofs that logins have cut off, and ends at the next.
const MAX_CUT_OFF: usize = 32;

/// How many proofs that signatures have earned are good at once.
const MAX_EARNED: usize = 32;

/// Safari may cut a cookie's life to seven days, so a proof must be extended as the ID is. Not on
/// every response, though: one that is overtaken by a login's would bring the old proof back.
const RESEND_AFTER: Seconds = 60 * 60;

/// At a login. With `remembers_old`, the return of the proof that it cuts off will show a copy.
pub(crate) fn renew(
    session: &mut Session,
    remembers_old: bool,
    edits: &mut Edits,
    happened: &Happened,
) {
    let Happened { config, random, now, .. } = *happened;
    let (old, old_rotation) = (session.proofs.login.take(), session.proofs.more.rotation.take());
    session.proofs.more.extra.clear();
    session.proofs.more.branches.clear();
    session.proofs.sent = now.stamp;
    session.proofs.was_resent = false;
    session.proofs.has_returned = config.proof && !session.has_tokens(config);
    if !config.proof {
        return;
    }
    let proof = Secret::from_bits(config.hashing(), Purpose::Proof, random.proof);
    session.proofs.login = Some(proof.digest());
    send(session, &proof, |_| true, edits, happened);
    move_aside(session, edits, happened);
    if let Some(digest) = old.filter(|_| remembers_old) {
        let mut rotation = Rotation::new(proof.digest(), now.stamp);
        // From then on a refusal expires the owner's cookies, so no later request would tell.
        let until = now.plus(IN_FLIGHT);
        if let Some(old) = old_rotation {
            // The first proof of a double click is listed already, although it is good until now.
            let is_good =
                |it: &Dated| it.digest == digest || old.accepted(now).any(|own| own == it.digest);
            let dated = |it: &Dated| if is_good(it) { Dated { until, ..*it } } else { *it };
            rotation.cut_off = old.cut_off.iter().map(dated).collect();
        }
        rotation.cut_off.push(Dated { digest, until });
        // Any of them may be the owner's, so none can be forgotten while the session lives.
        if rotation.cut_off.len() > MAX_CUT_OFF {
            session.due = 0.into();
        }
        session.proofs.more.rotation = Some(rotation);
    }
}

/// Two tabs may each log in by token, and share their cookies. So the proof of the other tab's session
/// moves to a cookie of its own. The login never takes it for its own proof, since it may be planted.
fn move_aside(session: &Session, edits: &mut Edits, happened: &Happened) {
    let Happened { request, config, .. } = *happened;
    let (client, own) = (&request.client, request.verdict.pass().and_then(|pass| pass.proof));
    let others = (0..client.proofs.len()).filter(|at| Some(*at) != own);
    let (usual, mut aside): (Vec<_>, Vec<_>) = others.partition(|at| client.number_of(*at) == 0);
    let is_plain = |proof: &&Secret| proof.text.iter().all(u8::is_ascii_hexdigit);
    let moving = usual.last().map(|at| &client.proofs[*at]).filter(is_plain);
    let moving = moving.filter(|_| happened.is_by_token());
    aside.sort_by_key(|at| client.number_of(*at));
    aside.truncate((aside.len() + usize::from(moving.is_some())).saturating_sub(MAX_ASIDE));
    let ending: Vec<_> = aside.into_iter().chain(own).map(|at| client.number_of(at)).collect();
    let next = client.aside.iter().map(|it| it.1 % FORMER).max().unwrap_or(0).saturating_add(1);
    let scopes = happened.scopes_or_usual(session.scopes.as_ref());
    for scope in &cookie::own_scopes(scopes.iter(), config) {
        for number in ending.iter().filter(|number| **number > 0) {
            edits.expire(scope, cookie::proof_name(config, *number));
        }
        if let Some(proof) = moving {
            edits.set_cookie(
                scope,
                cookie::proof_name(config, next),
                &proof.text,
                scopes.proof_life(),
            );
        }
    }
}

/// If the request came with the proof, its values and those of their sources need the proof from now on.
pub(crate) fn note_shown(session: &mut Session, happened: &Happened) {
    let Happened { request, config, .. } = *happened;
    if request.verdict.pass().is_none_or(|pass| pass.proof.is_none()) {
        return;
    }
    // A record of release 0.1.1 does not say yet that its login had no tokens.
    session.proofs.has_returned |= !session.has_tokens(config);
    for shown in request.ids.allowed() {
        session.values.demand_proof_for_source_of(shown.id);
        session.proofs.has_returned |=
            session.values.iter().any(|value| value.id == shown.id && value.is_token_of_login());
    }
}

/// On an ordinary response. `moved` says that the cookie has a new scope, or other attributes.
pub(crate) fn carry_on(
    session: &mut Session,
    pass: &Pass,
    moved: bool,
    edits: &mut Edits,
    happened: &Happened,
) {
    let Happened { request, response, config, now, .. } = *happened;
    settle_extra_proofs(session, edits, happened);
    let Some(proof) = pass.proof.and_then(|position| request.client.proofs.get(position)) else {
        return;
    };
    edits.proof_number = pass.proof.map_or(0, |position| request.client.number_of(position));
    let (schedule, digest) = (Schedule::of(config), proof.digest());
    if (session.proofs.rotation().is_some() || schedule.is_up(session.created, now))
        && let Some(rotation) = rotation_of(session)
    {
        rotation.see(digest, schedule, request.arrived, now);
    }
    let is_owed = moved || is_due_again(&response.sent, session, now);
    // The ID must never reach a scope ahead of a proof, whichever answers are lost.
    let ahead = session.scopes.as_ref().map_or(Vec::new(), |it| it.lacking_proof(&response.sent));

    // A proof that is sent twice could arrive after its successor and overwrite it. So where
    // proofs rotate, a successor goes in its place.
    if schedule.period.is_some() {
        let can_offer = |it: &mut Rotation| it.can_offer(digest, schedule, now);
        if session.proofs.rotation().is_some_and(|rotation| rotation.is_due(digest, schedule, now))
            || ((is_owed || !ahead.is_empty()) && rotation_of(session).is_some_and(can_offer))
        {
            return offer_successor(session, proof, edits, happened);
        }
    } else if session.proofs.rotation().is_none_or(|rotation| rotation.is_settled_on(digest)) {
        if is_owed {
            (session.proofs.sent, session.proofs.was_resent) = (now.stamp, true);
        }
        let goes_everywhere = response.sent.issues() && was_just_resent(session, now);
        let is_ahead =
            |scope: &_| ahead.iter().any(|it| it.is_same_place(scope) || it.is_of_tokens());
        return send(session, proof, |it| goes_everywhere || is_ahead(it), edits, happened);
    }
    // No proof can go now, so the ID waits for a later response.
    edits.strip_in = ahead;
}

/// Whether the proof may have to be sent beside the values in `sent`.
pub(crate) fn goes_with(sent: &Sent, session: &Session, now: Now) -> bool {
    session.proofs.login.is_some()
        && (is_due_again(sent, session, now) || was_just_resent(session, now))
}

fn is_due_again(sent: &Sent, session: &Session, now: Now) -> bool {
    now.reached(session.proofs.sent.saturating_add(RESEND_AFTER))
        && sent.scopes().any(|scope| scope.persistent)
}

/// Any one answer may be lost, so all that extend the ID at about that time carry the proof.
fn was_just_resent(session: &Session, now: Now) -> bool {
    session.proofs.was_resent && !now.reached(session.proofs.sent.saturating_add(IN_FLIGHT))
}

fn offer_successor(session: &mut Session, proof: &Secret, edits: &mut Edits, happened: &Happened) {
    let Some(rotation) = rotation_of(session) else { return };
    let successor = proof.successor(happened.random.proof);
    rotation.offer(successor.digest(), happened.now);
    // After overlapping logins, this says which one's proof the later ones begin with.
    (session.proofs.login, session.proofs.sent) = (Some(proof.origin()), happened.now.stamp);
    send(session, &successor, |_| true, edits, happened);
}

/// A replaced proof has shown that two browsers hold a session with a browser key. Every proof
/// ends, and the owner earns a new one. The copy's then stays stale for good, and ends no more.
pub(crate) fn end_all_of(check: Check) -> Outcome {
    let Some(stale) = check.lack().and_then(|lack| lack.proof) else { return Outcome::default() };
    let mut session = check.session.clone();
    end_all(&mut session, stale);
    Outcome::saving(session, Edits::default())
}

fn end_all(session: &mut Session, stale: &Secret) {
    let branches = &mut session.proofs.more.branches;
    if branches.is_empty() || branches.contains(&stale.branch()) {
        branches.clear();
        if let Some(rotation) = rotation_of(session) {
            (rotation.current, rotation.offers, rotation.replaced) = Default::default();
        }
    }
}

/// A browser with the `stale` proof has signed with the session's key.
pub(crate) fn earn(
    session: &mut Session,
    stale: &Secret,
    edits: &mut Edits,
    random: Random,
    settings: &Settings,
    now: Now,
) {
    end_all(session, stale);
    let proof = stale.branch_off(random.offer, random.proof);
    // Several tabs may sign at once, and the browser keeps any one of the answers.
    let branches = &mut session.proofs.more.branches;
    branches.drain(..branches.len().saturating_sub(MAX_EARNED - 1));
    branches.push(proof.branch());
    if let Some(rotation) = rotation_of(session) {
        rotation.current.drain(..rotation.current.len().saturating_sub(MAX_EARNED - 1));
        rotation.current.push(proof.digest());
        rotation.since = now.stamp;
    }
    session.proofs.sent = now.stamp;
    if let Some(scopes) = &session.scopes {
        send_in(scopes, &proof, |_| true, edits, settings);
    }
}

/// One browser got the answers to all the logins that overlapped, so none was a planter's.
fn settle_extra_proofs(session: &mut Session, edits: &mut Edits, happened: &Happened) {
    let presented = &happened.request.client.extra_proofs;
    if session.proofs.more.extra.iter().all(|proof| presented.contains(proof)) {
        for position in 0..std::mem::take(&mut session.proofs.more.extra).len() {
            let scopes = happened.scopes_or_usual(session.scopes.as_ref());
            for scope in &cookie::own_scopes(scopes.iter(), happened.config) {
                edits.expire(scope, cookie::extra_proof(happened.config, position));
            }
        }
    }
}

/// Sets `proof` in the session's scopes that are `wanted`.
fn send(
    session: &Session,
    proof: &Secret,
    wanted: impl Fn(&Scope) -> bool,
    edits: &mut Edits,
    happened: &Happened,
) {
    let scopes = happened.scopes_or_usual(session.scopes.as_ref());
    send_in(scopes, proof, wanted, edits, happened.config);
}

fn send_in(
    scopes: &Scopes,
    proof: &Secret,
    wanted: impl Fn(&Scope) -> bool,
    edits: &mut Edits,
    settings: &Settings,
) {
    for scope in cookie::own_scopes(scopes.iter(), settings).iter().filter(|scope| wanted(scope)) {
        edits.set_cookie(scope, cookie::own(settings, PROOF), &proof.text, scopes.proof_life());
    }
}

/// Begins the session's rotation if need be. `None` if it has no proof.
fn rotation_of(session: &mut Session) -> Option<&mut Rotation> {
    session.proofs.rotation_or_begin(session.created)
}
