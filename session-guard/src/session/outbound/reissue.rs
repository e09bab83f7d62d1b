//! Rule 6: the response to a passing request that is neither a login nor a logout. A value that it
//! issues continues the session.

#[cfg(test)]
mod tests;

use super::outcome::{Context, Outcome};
use super::proof;
use crate::base::secret::Digest;
use crate::base::time::IN_FLIGHT;
use crate::session::inbound::Pass;
use crate::session::{Network, Reach, Session, Value, infer, keys};
use crate::wire::cookie::Scope;
use crate::wire::edits::Edits;
use crate::wire::ids::Carrier;
use crate::wire::sent::Source;
use std::num::NonZero;

/// `before` is the session that the request has passed for, as it is before this response counts.
pub(super) fn carry_on(before: &Session, pass: &Pass, context: &Context) -> Outcome {
    let Context { request, report, config, now, .. } = *context;
    if before.login != pass.login {
        // A login has come between. What this response issues is from before it, and must not replace the new ID.
        return Outcome::stripping();
    }
    let mut session = before.clone();
    let has_new_scope = update_values(&mut session, before, context);
    if !report.sent.issues_refresh_token() && session.has_lost_refresh_token(before) {
        // A thief who has moved the session could throw her refresh token away, and stay on her network with the
        // session cookie. The owner's next refresh would then find no rival token by which to drop that network.
        session.networks.drop_joined(Network::has_joined_by_refresh);
    }
    proof::note_shown(&mut session, context);
    // Asking for the password again makes the session `fresh`. A refresh that names the user does not.
    if report.user.is_some() && !request.is_refresh() {
        session.named = now.stamp;
    }
    if pass.reach == Reach::Learnable && session.networks.others.other_family.is_none() {
        session.networks.others.other_family = request.client.address;
    }
    let mut edits = Edits::default();
    proof::carry_on(&mut session, pass, has_new_scope, &mut edits, context);
    keys::carry_on(&mut session, context);
    if request.route.is_passive {
        session.update_due(config);
    } else {
        session.note_use(config, now);
    }
    Outcome::saving(session, edits)
}

/// Adds what the response issues, and ends what it deletes. Returns whether a cookie has a new scope, or other
/// attributes than before.
fn update_values(session: &mut Session, before: &Session, context: &Context) -> bool {
    let Context { request, report, now, .. } = *context;
    // On a refresh route, the application deletes a cookie because the refresh has failed. In a response that also
    // sets a cookie, it deletes one to make way for the new one. Any other deletion may be its way to log out.
    let may_be_logout = !request.route.is_refresh && !report.sent.issues_cookie();
    if !may_be_logout {
        end_deleted(session, context);
    }
    let has_new_scope = report.sent.issues() && add_issued(session, context);
    let replaced = infer::sources_replaced(request, &report.sent, before);
    session.trim_replaced_tokens(&replaced, &request.ids.digests());
    for judged in request.ids.allowed().filter(|judged| judged.carrier.is_header()) {
        if let Some(value) = before.values.find(judged.id) {
            let mut going = infer::left_behind(value, before, request.arrived);
            going.retain(|id| request.ids.iter().all(|presented| presented.id != *id));
            session.values.retire(&going, request.arrived);
        }
    }
    session.keep_replaced_tokens(&before.values, now);
    if may_be_logout {
        end_deleted_for_good(session, before, context);
    }
    has_new_scope
}

/// Returns whether a cookie has a new scope, or other attributes than before.
fn add_issued(session: &mut Session, context: &Context) -> bool {
    let Context { request, report, now, .. } = *context;
    let scopes = context.scopes_mut(&mut session.scopes);
    for judged in request.ids.allowed().filter(|judged| judged.carrier.is_cookie()) {
        if let Some(source) = session.values.only_source_of(judged.id) {
            scopes.confirm_proof_in(source);
        }
        session.values.retire_others(judged.id, request.arrived);
    }
    session.values.add_later(&report.sent.issued, &request.ids.digests(), now);
    scopes.learn(&report.sent, session.proofs.login.is_some())
}

/// Ends a deleted cookie's values, including those that were replaced and are kept to show a copy. If the session
/// has moved with one of those, it loses its limited networks: nothing would show any more that a thief is there.
fn end_deleted_for_good(session: &mut Session, before: &Session, context: &Context) {
    end_deleted(session, context);
    let left = session.values.clone();
    let is_deleted = |value: &Value| !left.contains(value.id);
    if session.end_replaced_tokens(&before.values, is_deleted, context.now) {
        session.networks.drop_joined(|network| network.is_limited);
    }
}

/// Deleting a cookie ends its values, unless the response sets the same cookie in another scope.
fn end_deleted(session: &mut Session, context: &Context) {
    let sent = &context.report.sent;
    let is_gone = |deleted: &&Scope| sent.scopes().all(|set| set.cookie != deleted.cookie);
    for scope in sent.deleted.iter().filter(is_gone).chain(&sent.replaced) {
        end_values_in(scope, session, context);
    }
}

fn end_values_in(scope: &Scope, session: &mut Session, context: &Context) {
    let Context { request, report, config, now, .. } = *context;
    // If the cookie is set anew, or chunks such as `id.0` take its place, requests with the earlier values may
    // still be on their way. Otherwise they end at once.
    let end = if report.sent.issues_cookie() { NonZero::new(now.plus(IN_FLIGHT)) } else { None };
    let carrier = Carrier::of_scope(scope, config);
    let in_carrier = request.ids.iter().filter(|judged| judged.carrier == carrier);
    let presented: Vec<Digest> = in_carrier.map(|judged| judged.id).collect();
    let is_linked = carrier != Carrier::Cookie || config.is_refresh_cookie(&scope.cookie);

    // The guard does not know which cookie set a value that report mode has adopted. Of a linked cookie, such a value
    // ends if this request had it in that cookie. Of the session cookie, it ends if the response also sets a cookie.
    let source = Source::of_cookie(scope);
    let is_of_cookie = |value: &Value| match value.source {
        Source::UNSEEN if is_linked => presented.contains(&value.id),
        Source::UNSEEN => end.is_some(),
        other => other == source,
    };
    // When two tabs trade one refresh cookie, the application deletes it for the slower. That must spare the value
    // which the faster was given, so only those up to the presented one end.
    let up_to = (is_linked && !presented.is_empty()).then_some(&*presented);
    session.values.delete(is_of_cookie, up_to, end);
}
