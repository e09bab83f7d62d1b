//! Rule 7: a login cuts off whoever knew the session before.
//!
//! The guard cannot see a password being checked. So unless the application shows that a login
//! [failed](has_failed), it is treated alike whether or not the password was right.

use crate::base::event::{Cause, EventKind};
use crate::base::secret::{Digest, Purpose, Secret};
use crate::session::{
    Change, Effect, Happened, Others, Outcome, Pass, Reach, Request, Response, Session, Value,
};
use crate::session::{guess, keys, marker, proof, visitor};
use crate::wire::client::MAX_EXTRA_PROOFS;
use crate::wire::cookie;
use crate::wire::edits::Edits;
use crate::wire::sent::Source;
use crate::wire::shown::Carrier;
use std::sync::Arc;

/// How many overlapping logins with IDs of their own stay one session.
const MAX_JOINED: usize = 32;

/// It named nobody, and something else shows that it failed. A new value alone may mean the first of
/// two steps.
pub(crate) fn has_failed(session: &Session, happened: &Happened) -> bool {
    let Happened { response, now, .. } = happened;
    let issues_nothing_new = response.sent.ids().all(|id| session.goes_by(id, *now));
    // Inertia redirects with a 409.
    let was_rejected = session.login != 0 && matches!(response.status, 400..=408 | 410..=499);
    let names_users = session.user.is_some();
    response.user.is_none()
        && ((names_users && response.authenticated)
            || (issues_nothing_new && (was_rejected || (names_users && response.took_sessions))))
}

/// A login without a passing ID, whose response issues one.
pub(crate) fn log_in_anew(happened: &Happened) -> Outcome {
    let mut outcome = renew(visitor::new_session(happened), happened);
    outcome.marker = marker::of_login(None, happened);
    outcome.effects.insert(0, Effect::Emit(EventKind::Bound));
    outcome
}

/// Whether this may be the second login of a double click. Its ID did not pass, because the first
/// had been through by then.
pub(crate) fn may_be_second(request: &Request, response: &Response) -> bool {
    request.crossed_login
        && request.verdict.pass().is_none()
        && response.refusal.is_none()
        && response.user.is_some()
        && response.sent.issues()
}

/// Whether such a login joins `first`, the session of the login that it crossed. Both must have
/// named the same user. Otherwise the first may be a planter's, or a thief's wrong password.
pub(crate) fn is_second_of(first: &Session, response: &Response) -> bool {
    first.was_logged_in_by(response.user)
}

/// A login with a passing ID. Another login may have renewed `session` since it passed.
pub(crate) fn log_in_again(session: &Session, pass: &Pass, happened: &Happened) -> Outcome {
    let Happened { response, now, .. } = *happened;
    let has_own_id = has_own_id(pass, happened);
    // Where the application names its users, it has said which login knew a password.
    let outranks = response.user.is_some() && !session.was_logged_in_by(response.user);
    let is_outranked = response.user.is_none() && session.user.is_some();
    // Eve and Ann have both logged in on one ID at once. The application's session belongs to whichever
    // handler wrote it last, and that need not be the one whose answer comes last.
    if session.login != pass.login
        && outranks
        && !has_own_id
        && session.was_logged_in_by(session.user)
    {
        return Outcome { change: Change::End(Cause::Login), ..Outcome::stripping() };
    }
    let keeps_excuse = keeps_excuse(session, pass, happened);
    let stands_alone = session.login == pass.login
        || keeps_excuse
        || (outranks && (has_own_id || session.goes_by(pass.id, now)));

    let outcome = if stands_alone {
        start_over(session.clone(), keeps_excuse, happened)
    } else if is_outranked {
        Outcome::stripping()
    } else if has_own_id || session.was_logged_in_by(response.user) {
        join(session.clone(), happened).unwrap_or_else(Outcome::stripping)
    } else {
        demand_both(session.clone(), pass, happened)
    };
    Outcome { marker: marker::of_login(stands_alone.then_some(session), happened), ..outcome }
}

/// Whether the login replaces the ID that it came with. A new linked cookie or token is not enough
/// where the session cookie stays, because a planter may know that.
fn has_own_id(pass: &Pass, happened: &Happened) -> bool {
    let Happened { request, response, config, .. } = *happened;
    let is_repeated = |id| response.sent.ids().any(|issued| issued == id);
    let mut cookie = request.ids.allowed().filter(|it| it.carrier == Carrier::Cookie);
    // A thief may have sent the session cookie's value in a header.
    let keeps_cookie = response.sent.issued.iter().any(|issued| {
        let scope = issued.scope.as_ref();
        scope.is_some_and(|scope| *scope.cookie == *config.cookie && !scope.is_of_tokens())
            && request.ids.allowed().any(|shown| shown.id == issued.id)
    });
    response.sent.issues()
        && !keeps_cookie
        && !is_repeated(pass.id)
        && cookie.all(|it| !is_repeated(it.id) && response.sent.mentions(it.carrier, config))
}

/// A client that keeps no cookies sends its token to every URL, the login's too, and can never show
/// a proof. If it has logged in before and stays the same user, its tokens go on working without one.
fn keeps_excuse(session: &Session, pass: &Pass, happened: &Happened) -> bool {
    let Happened { request, response, now, .. } = *happened;
    pass.login != 0
        && pass.proof.is_none()
        && !session.proofs.has_returned
        && session.values.live(pass.id, now).is_some_and(|value| !value.needs_proof)
        && request.ids.allowed().all(|shown| shown.carrier.is_header())
        && response.user.is_none_or(|user| session.user == Some(user))
}

/// The usual case: no other login has come between the request's verdict and this one.
fn start_over(mut session: Session, keeps_excuse: bool, happened: &Happened) -> Outcome {
    let Happened { response, now, .. } = *happened;
    if changes_password(&session, response) {
        // What stays was never a planter's, so it needs the new proof just as far as it needed the old one.
        proof::note_shown(&mut session, happened);
    } else if !keeps_excuse {
        session.values.demand_proof_for_all();
    }
    let earlier = session.values.clone();
    let staying = staying_values(&session, happened);
    session.values.restart(&response.sent.issued, &staying, now);
    if session.values.iter().len() == 0 {
        return Outcome { change: Change::End(Cause::Login), ..Outcome::default() };
    }
    let issued: Vec<Digest> = response.sent.ids().collect();
    if may_be_distant_thiefs(&session, happened) {
        // The thief must not shake off the refresh token by which the owner's return will show the theft.
        session.end_replaced_tokens(&earlier, |value| !issued.contains(&value.id), now);
    }
    let mut refreshes = std::mem::take(&mut session.details.refreshes);
    refreshes.note_issued_again(&issued);
    refreshes.forget_all_but(&session.values);
    session.details.refreshes = refreshes;
    renew(session, happened)
}

/// The session's values that outlive the login, apart from those that its answer issues again.
fn staying_values(session: &Session, happened: &Happened) -> Vec<Digest> {
    let Happened { request, response, config, now, .. } = *happened;
    let sent = &response.sent;
    // The browser goes on sending a cookie that the login leaves alone. It now needs the proof.
    let untouched_cookies = request
        .ids
        .allowed()
        .filter(|shown| shown.carrier.is_cookie() && !sent.mentions(shown.carrier, config));

    let is_limited = is_on_limited_network(session, happened);
    let changes_owner = match (session.user, response.user) {
        (Some(old), Some(new)) => old != new,
        (None, Some(_)) => is_limited,
        (_, None) => false,
    };
    if changes_owner {
        // Eve logs in to her own account with Ann's stolen remember-me cookie. If that cookie stayed, it
        // would still open Ann's account, from a session that now counts as Eve's. The session cookie
        // is different: it names the application's session, which this login has made Eve's.
        let is_session_cookie = |id: &Digest| {
            let value = session.values.live(*id, now);
            value.is_some_and(|value| guess::is_session_cookie(value, session, config))
        };
        return untouched_cookies
            .filter(|shown| shown.carrier == Carrier::Cookie && !is_limited)
            .map(|shown| shown.id)
            .filter(is_session_cookie)
            .collect();
    }
    if changes_password(session, response) {
        let is_issued_anew = |value: &&Value| is_issued_anew(value, session, happened);
        let ending: Vec<Digest> =
            session.values.iter().filter(is_issued_anew).map(|value| value.id).collect();
        return session
            .values
            .iter()
            .map(|value| value.id)
            .filter(|id| !ending.contains(id))
            .collect();
    }
    if sent.issues() {
        untouched_cookies.map(|shown| shown.id).collect()
    } else {
        session.values.iter().map(|value| value.id).collect()
    }
}

/// Whether it is a login only because it names the session's own user and ends their other sessions.
/// Unlike a login's answer, a password change's need not give the client all that it goes on with.
pub(crate) fn changes_password(session: &Session, response: &Response) -> bool {
    response.ended_others
        && !response.ran_login
        && response.user.is_some()
        && response.user == session.user
}

/// Whether the response gives the client another value in place of `value`.
fn is_issued_anew(value: &Value, session: &Session, happened: &Happened) -> bool {
    let Happened { request, response: Response { sent, .. }, config, .. } = *happened;
    let is_mentioned = |carrier: Carrier| carrier.is_cookie() && sent.mentions(carrier, config);
    if value.source == Source::UNSEEN {
        return request
            .ids
            .allowed()
            .any(|shown| shown.id == value.id && is_mentioned(shown.carrier));
    }
    if !value.source.is_token() {
        let mut scopes = session.scopes.iter().flat_map(|scopes| scopes.iter());
        return scopes.any(|scope| {
            Source::of_cookie(scope) == value.source
                && is_mentioned(Carrier::of_cookie(scope.cookie.as_bytes(), config))
        });
    }
    if session.is_declared_refresh_token(value.id) {
        return sent.issues_refresh_token();
    }
    // A refresh token from before the declaration ends too, whichever function has made it.
    let may_be_older =
        !value.is_outside_login && guess::may_be_refresh_token(value, session, config);
    (may_be_older && sent.issues_refresh_token())
        || sent.issued.iter().any(|issued| issued.source == value.source)
}

/// Whether this may be a wrong password, from a thief who has moved the session to a limited network.
/// It cuts the other clients off like any login, since it may as well be the owner's, after a planter has
/// had the session. But it gains nothing for its network, and what it cuts off is remembered.
pub(crate) fn may_be_distant_thiefs(session: &Session, happened: &Happened) -> bool {
    happened.response.user.is_none()
        && session.login != 0
        && is_on_limited_network(session, happened)
}

/// Whether the login comes from a network that may be a thief's. One that the session has dropped
/// while the request was under way counts too.
fn is_on_limited_network(session: &Session, happened: &Happened) -> bool {
    let Happened { request, config, .. } = *happened;
    request.verdict.pass().is_some_and(|pass| {
        pass.reach == Reach::Limited
            || matches!(session.reach(request.client.address, config), None | Some(Reach::Limited))
    })
}

/// Two logins overlapped, each with an ID of its own or both by one user. The browser may keep either answer: after
/// a double click, only the second. They stay one session, so that the next login or logout
/// cuts both off. Otherwise a planter could fork a session and plant one half.
/// `None` if they cannot.
pub(crate) fn join(mut session: Session, happened: &Happened) -> Option<Outcome> {
    let Happened { request, response, now, .. } = *happened;
    // A handler that began after the first login may have seen that user's session.
    let is_tainted = response.user.is_none() && response.began_late;
    let accepted = session.proofs.rotation().map(|rotation| rotation.accepted(now).collect());
    let earlier = accepted.unwrap_or_else(|| Vec::from_iter(session.proofs.login));
    if is_tainted || !session.proofs.more.extra.is_empty() || earlier.len() >= MAX_JOINED {
        return None;
    }
    session.values.add_first(&response.sent.issued, &request.ids.digests(), now);
    let edits = renew_in_place(&mut session, happened);
    if let Some(rotation) = session.proofs.rotation_or_begin(now.stamp) {
        rotation.current.extend(earlier);
    }
    Some(renewed(session, edits, happened))
}

/// Two logins overlapped on one ID. Either may be a planter's, and the other may have succeeded,
/// so from now on only a browser that has both answers passes.
fn demand_both(mut session: Session, pass: &Pass, happened: &Happened) -> Outcome {
    if session.proofs.login.is_none() || !session.goes_by(pass.id, happened.now) {
        return Outcome::stripping();
    }
    let proof = Secret::from_bits(happened.config.hashing(), Purpose::Proof, happened.random.proof);
    let (position, mut edits) = (session.proofs.more.extra.len(), Edits::stripping());
    let demanded = &mut session.proofs.more.extra;
    // Past the limit, one proof that nobody is sent shuts everybody out.
    demanded.truncate(MAX_EXTRA_PROOFS);
    demanded.push(proof.digest());
    if position < MAX_EXTRA_PROOFS {
        let scopes = happened.scopes_or_usual(session.scopes.as_ref());
        for scope in &cookie::own_scopes(scopes.iter(), happened.config) {
            let name = cookie::extra_proof(happened.config, position);
            edits.set_cookie(scope, name, &proof.text, scopes.proof_life());
        }
    }
    Outcome::saving(session, edits)
}

fn renew(mut session: Session, happened: &Happened) -> Outcome {
    super::tags::renew(&mut session, happened);
    let edits = renew_in_place(&mut session, happened);
    renewed(session, edits, happened)
}

/// Gives the session a new proof, and perhaps a new home, user and key.
fn renew_in_place(session: &mut Session, happened: &Happened) -> Edits {
    let Happened { request, response, config, random, now, .. } = *happened;
    // A later login that names nobody may be a neighbour's failed attempt. It must neither
    // extend the session's lifetime, nor move it to a network that only leniency let in.
    let is_trusted = session.login == 0 || response.user.is_some();
    let may_have_failed = session.user.is_some() && response.user.is_none();
    let is_proven = session.reach(request.client.address, config) == Some(Reach::Own);
    // Only then may it register a key, with which it could prove any network.
    let is_at_home = is_trusted || (is_proven && !may_have_failed);
    let changes_password = changes_password(session, response);
    let remembers_proof = may_be_distant_thiefs(session, happened)
        || (response.user.is_none() && config.rotate_proof.is_some());
    if is_trusted {
        session.agent = response.browser.as_ref().map_or(session.agent, |it| it.agent);
        session.created = now.stamp;
    }
    if is_at_home {
        session.networks.home = request.client.address;
        let others = &mut *session.networks.others;
        others.other_family = None;
        others.joined.clear();
        others.last_joined = None;
    }
    if response.user.is_some() {
        (session.user, session.named, session.is_established) = (response.user, now.stamp, true);
    }
    session.login = random.serial + u64::from(response.user.is_some());
    session.note_use(config, now);
    let mut edits = Edits::default();
    if session.scopes.is_some() || response.sent.issues() {
        let scopes =
            Arc::make_mut(session.scopes.get_or_insert_with(|| happened.usual_scopes.clone()));
        scopes.learn(&response.sent, false);
        let left = scopes.keep_those_of(&session.values);
        // An old proof that stayed there would look like a copy.
        edits.expire_own(left.iter().filter(|_| session.proofs.login.is_some()), config);
    }
    // A front end that sends its cookies only to refresh would not store a new proof from any other answer.
    let takes_no_cookies = changes_password
        && session.proofs.login.is_some()
        && request.verdict.pass().is_some_and(|pass| pass.proof.is_none());
    if !takes_no_cookies {
        let keeps_demand = changes_password && session.proofs.has_returned;
        proof::renew(session, remembers_proof, &mut edits, happened);
        session.proofs.has_returned |= keeps_demand;
    }
    if is_at_home {
        keys::offer(session, changes_password, &mut edits, happened);
    }
    edits
}

fn renewed(session: Session, edits: Edits, happened: &Happened) -> Outcome {
    let Happened { request, response, config, .. } = happened;
    let has_other_proof = !request.client.proofs.is_empty()
        && request.verdict.pass().is_none_or(|pass| pass.proof.is_none());
    let may_have_moved = has_other_proof || request.verdict.foreign().is_some();
    let left_behind = response
        .user
        .filter(|_| may_have_moved)
        .map(|user| Others::LeftBehind { user, has_tabs: happened.is_by_token() });
    let too_many = response.limited_user(request, config);
    let too_many =
        too_many.map(|user| Others::TooMany { user, earlier: response.users_sessions.clone() });
    let ids = response.sent.ids().chain(request.ids.allowed().map(|it| it.id)).collect();
    let mut effects = Vec::from_iter(left_behind.map(Effect::End));
    effects.push(Effect::End(Others::Duplicates(ids, Cause::Login)));
    effects.push(Effect::Emit(EventKind::Renewed));
    effects.extend(too_many.map(Effect::End));
    if request.dpop.is_some()
        && session.keys.dpop_key(config).is_none()
        && request.unusable_dpop().is_none()
    {
        effects.push(Effect::IgnoredDpopKey);
    }
    Outcome { effects, ..Outcome::saving(session, edits) }
}
