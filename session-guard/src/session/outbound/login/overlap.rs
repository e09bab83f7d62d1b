//! Two logins on one session at once. They may be a user's double click, or a planter's attempt beside the
//! victim's login. The first has been stored by the time that these rules see the second.

#[cfg(test)]
mod tests;

use super::renew;
use crate::base::secret::{Purpose, Secret};
use crate::session::inbound::Pass;
use crate::session::outbound::{Context, Outcome};
use crate::session::{Note, Session};
use crate::wire::client::MAX_EXTRA_PROOFS;
use crate::wire::cookie;
use crate::wire::edits::Edits;
use crate::wire::ids::Carrier;

/// How many overlapping logins stay one session.
const MAX_JOINED: usize = 32;

/// How a login relates to another that was stored while it was under way.
#[derive(Debug, PartialEq)]
pub(super) enum Overlap {
    /// There was no other, or this one takes its place.
    None,
    /// Eve and Ann have both logged in on one ID. The application's session belongs to whichever handler wrote it
    /// last, and that need not be the one whose answer comes last. So the session ends.
    OfTwoUsers,
    /// The session has a named user, and this login names nobody. It may be a wrong password, and is dropped.
    Outranked,
    /// This login has issued an ID of its own, or both logins have named the same user. From then on the browser
    /// passes with the cookies of either login's answer.
    Joins,
    /// Both have kept the ID, and nothing says which knew a password. A browser needs both answers from now on.
    OnOneId,
}

impl Overlap {
    pub(super) fn of(
        session: &Session,
        pass: &Pass,
        stays_without_proof: bool,
        context: &Context,
    ) -> Self {
        if session.login == pass.login {
            return Self::None;
        }
        let user = context.report.user;
        let has_own_id = has_own_id(pass, context);
        // Where the application names its users, it has said which login knew a password.
        let is_by_same_user = session.was_logged_in_by(user);
        let outranks = user.is_some() && !is_by_same_user;
        let other_named_its_user = session.was_logged_in_by(session.user);
        let has_live_id = has_own_id || session.goes_by(pass.id, context.now);

        if outranks && other_named_its_user && !has_own_id {
            Self::OfTwoUsers
        } else if stays_without_proof || (outranks && has_live_id) {
            Self::None
        } else if user.is_none() && session.user.is_some() {
            Self::Outranked
        } else if has_own_id || is_by_same_user {
            Self::Joins
        } else {
            Self::OnOneId
        }
    }
}

/// Whether the login replaces the ID that it came with. Where the session cookie stays, a new linked cookie or
/// token is not enough, because a planter may know that cookie.
fn has_own_id(pass: &Pass, context: &Context) -> bool {
    let Context { request, report, config, .. } = *context;
    let sent = &report.sent;
    let is_repeated = |id| sent.ids().any(|issued| issued == id);
    let replaces_cookie = request
        .ids
        .allowed()
        .filter(|judged| judged.carrier == Carrier::Cookie)
        .all(|judged| !is_repeated(judged.id) && sent.mentions(judged.carrier, config));
    // A planter may send the session cookie's value in a header. The answer then sets that same value as the cookie.
    let sets_cookie_to_known_value = sent.issued.iter().any(|issued| {
        let scope = issued.scope.as_ref();
        scope.is_some_and(|scope| *scope.cookie == *config.cookie && !scope.is_of_tokens())
            && request.ids.allowed().any(|judged| judged.id == issued.id)
    });
    sent.issues() && !is_repeated(pass.id) && replaces_cookie && !sets_cookie_to_known_value
}

/// Adds this login to the `session` of the other. The browser may keep either login's answer: after a double click,
/// it keeps only the second. So both answers work. They stay one session, so that the next login or logout cuts both
/// off. Otherwise a planter could log in twice at once, plant one answer's cookies, and keep the other's.
///
/// `None` if this login cannot join.
pub(super) fn join(mut session: Session, context: &Context) -> Option<Outcome> {
    let Context { request, report, now, .. } = *context;
    // A handler that began after the first login may have loaded that user's session, and issued a new ID for it.
    let may_have_first_users_session =
        report.user.is_none() && report.notes.has(&Note::LoginBeganLate);
    let earlier_proofs: Vec<_> = match session.proofs.rotation() {
        Some(rotation) => rotation.accepted(now).collect(),
        None => Vec::from_iter(session.proofs.login),
    };
    if may_have_first_users_session
        || !session.proofs.more.extra.is_empty()
        || earlier_proofs.len() >= MAX_JOINED
    {
        return None;
    }
    session.values.add_first(&report.sent.issued, &request.ids.digests(), now);
    let edits = renew::in_place(&mut session, context);
    if let Some(rotation) = session.proofs.rotation_or_begin(now.stamp) {
        rotation.current.extend(earlier_proofs);
    }
    Some(renew::outcome(session, edits, context))
}

/// Either login may be a planter's, and the other may have succeeded. So this one sets an extra proof, and from now
/// on only a browser that has got both answers passes.
pub(super) fn demand_both(mut session: Session, pass: &Pass, context: &Context) -> Outcome {
    let Context { circumstances, config, now, .. } = *context;
    if session.proofs.login.is_none() || !session.goes_by(pass.id, now) {
        return Outcome::stripping();
    }
    let proof = Secret::from_bits(config.hashing(), Purpose::Proof, circumstances.random.proof);
    let position = session.proofs.more.extra.len();
    session.proofs.more.extra.truncate(MAX_EXTRA_PROOFS);
    session.proofs.more.extra.push(proof.digest());

    let mut edits = Edits::stripping();
    // Past the limit the proof is demanded but not sent, which shuts everybody out.
    if position < MAX_EXTRA_PROOFS {
        let scopes = context.scopes_or_usual(session.scopes.as_ref());
        for scope in &cookie::own_scopes(scopes.iter(), config) {
            let name = cookie::extra_proof(config, position);
            edits.set_cookie(scope, name, &proof.text, scopes.proof_life());
        }
    }
    Outcome::saving(session, edits)
}
