//! Rule 6: the response to a passing request that is neither a login nor a logout. A value that it
//! issues continues the session.

use crate::base::time::IN_FLIGHT;
use crate::session::{Happened, Outcome, Pass, Reach, Session, Value, keys, proof};
use crate::wire::edits::Edits;
use crate::wire::sent::Source;
use crate::wire::shown::Carrier;
use std::num::NonZero;
use std::sync::Arc;

pub(crate) fn carry_on(earlier: &Session, pass: &Pass, happened: &Happened) -> Outcome {
    let Happened { request, response, config, now, .. } = *happened;
    if earlier.login != pass.login {
        // What it issues belongs to the time before the login, and must not replace the new ID.
        return Outcome::stripping();
    }
    let (mut session, mut edits) = (earlier.clone(), Edits::default());
    // Anywhere else, a cookie is deleted to make way for another, or because a refresh has failed.
    let gives_up = !request.demand.is_refresh && !response.sent.issues_cookie();
    if !gives_up {
        end_deleted(&mut session, happened);
    }
    let moved = response.sent.issues() && reissue(&mut session, happened);
    session.keep_replaced_tokens(&earlier.values, now);
    if gives_up {
        give_up_deleted(&mut session, earlier, happened);
    }
    if !response.sent.issues_refresh_token() && session.has_lost_refresh_token(earlier) {
        // A thief could otherwise throw away her refresh token, which the owner's next refresh would have
        // found to be a rival, and stay on her network with the session cookie.
        session.networks.others.joined.retain(|network| !network.has_joined_by_refresh());
    }
    proof::note_shown(&mut session, happened);
    if response.user.is_some() && !request.is_refresh() {
        session.named = now.stamp;
    }
    if pass.reach == Reach::Learnable {
        let learned = &mut session.networks.others.other_family;
        *learned = learned.or(request.client.address);
    }
    proof::carry_on(&mut session, pass, moved, &mut edits, happened);
    keys::carry_on(&mut session, happened);
    session.note_use(config, now);
    Outcome::saving(session, edits)
}

/// The application deletes a cookie and sets none. That may be its logout, so the cookie's replaced values
/// end too. A session that has moved with one of them loses its limited networks.
fn give_up_deleted(session: &mut Session, earlier: &Session, happened: &Happened) {
    end_deleted(session, happened);
    let left = session.values.clone();
    let is_deleted = |value: &Value| left.find(value.id).is_none();
    if session.end_replaced_tokens(&earlier.values, is_deleted, happened.now) {
        session.networks.others.joined.retain(|network| !network.is_limited);
    }
}

/// `true` if the cookie has a new scope, or other attributes.
fn reissue(session: &mut Session, happened: &Happened) -> bool {
    let Happened { request, response, now, .. } = *happened;
    let scopes = Arc::make_mut(session.scopes.get_or_insert_with(|| happened.usual_scopes.clone()));
    for shown in request.ids.allowed().filter(|it| it.carrier.is_cookie()) {
        if let Some(source) = session.values.only_source_of(shown.id) {
            scopes.confirm_proof_in(source);
        }
        session.values.retire_others(shown.id, request.arrived);
    }
    session.values.add_later(&response.sent.issued, &request.ids.digests(), now);
    scopes.learn(&response.sent, session.proofs.login.is_some())
}

/// Deleting a cookie ends its values, unless it only moves to another scope. If it is set anew, or
/// others take its place as chunks do, requests with the earlier ones may still be on their way.
///
/// When two tabs trade in one refresh cookie, the application deletes it for the slower. So deleting a linked
/// cookie or a refresh cookie spares what was issued after the value that the request presented.
fn end_deleted(session: &mut Session, happened: &Happened) {
    let Happened { request, response, config, now, .. } = *happened;
    let sent = &response.sent;
    let end = NonZero::new(now.plus(IN_FLIGHT)).filter(|_| sent.issues_cookie());
    let gone =
        sent.deleted.iter().filter(|it| sent.scopes().all(|scope| scope.cookie != it.cookie));
    for scope in gone.chain(&sent.replaced) {
        let (carrier, source) =
            (Carrier::of_cookie(scope.cookie.as_bytes(), config), Source::of_cookie(scope));
        let presented: Vec<_> =
            request.ids.iter().filter(|it| it.carrier == carrier).map(|it| it.id).collect();
        let is_linked = carrier != Carrier::Cookie || config.is_refresh_cookie(&scope.cookie);
        let is_of = |value: &Value| {
            value.source == source
                || (value.source == Source::UNSEEN
                    && if is_linked { presented.contains(&value.id) } else { end.is_some() })
        };
        let up_to = (is_linked && !presented.is_empty()).then_some(&*presented);
        session.values.delete(is_of, up_to, end);
    }
}
