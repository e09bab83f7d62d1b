//! The task for a request from a new network, and for the first use of a refresh's answer. Both change the
//! session before the handler runs, since a thief could hang up ahead of the response.

#[cfg(test)]
mod tests;

use super::check::Check;
use super::judged::{Judged, PendingMove};
use super::task::{Sequel, Signs, TaskContext, Update};
use super::verdict::OtherKey;
use crate::base::event::Cause;
use crate::base::moves::Evidence;
use crate::session::moves::{self, MAX_NETWORKS, Ruling};
use crate::session::{Change, Handle, Session, infer};
use crate::settings::Config;
use crate::wire::ids::Standing;

/// Whether [`examine`] may have anything to do.
pub(super) fn is_due(request: &Judged, signs: &Signs, config: &Config) -> bool {
    let is_move = request.verdict.foreign().is_some_and(|foreign| foreign.is_move);
    let can_be_approved =
        config.on_move.is_some() || request.is_refresh() || request.dpop.is_some();
    // A prefetch proxy's address is not the browser's, so it moves nothing.
    let may_move = is_move && can_be_approved && !request.binds_nothing();
    let uses_answer =
        signs.has_first_use && (request.verdict.pass().is_some() || request.route.is_refresh);
    may_move || uses_answer || repeats_nonce(request)
}

/// A network that passes only by a lenient setting is refused on a `strict` route, and sent a `DPoP` nonce. This
/// is whether the request comes back with that nonce, to prove its network.
fn repeats_nonce(request: &Judged) -> bool {
    let key = request.verdict.pass().and_then(|pass| pass.other_key.as_deref());
    let (Some(OtherKey::Dpop(key, _)), Some(proof)) = (key, &request.dpop) else { return false };
    proof.has_nonce(key, request.client.address, request.arrived)
}

/// What speaks for moving the session to the request's network.
#[derive(Debug, PartialEq)]
enum Claim {
    /// The request is no move, or nothing can move the session, whatever `on_move` would say.
    Nothing,
    /// The client has to bring more first.
    Incomplete(PendingMove),
    Backed(Evidence),
}

/// `session` is the one that the verdict is about.
pub(super) fn examine(session: &Session, context: &TaskContext) -> (Update, Sequel) {
    let (update, pending_move) = decide(session, context);
    // A pass holds a touch, which counts only for the revision of the session that it was worked out from. So after a
    // write, even a request that has passed is judged again.
    let is_unchanged = context.request.verdict.pass().is_some() && update.change == Change::None;
    let sequel =
        if is_unchanged { Sequel::GoOn(pending_move) } else { Sequel::JudgeAgain(pending_move) };
    (update, sequel)
}

fn decide(session: &Session, context: &TaskContext) -> (Update, Option<PendingMove>) {
    let TaskContext { request, config, .. } = *context;
    let mut changed = session.clone();
    let mut events = Vec::new();
    let mut pending_move = None;
    // Noting that an answer was used can wait for its next use. A move cannot: the request would not pass.
    let mut is_optional = true;

    match claim_of(Check::of(session, request, config), request) {
        Claim::Nothing if request.verdict.pass().is_some() => {}
        Claim::Nothing => return (Update::default(), None),
        Claim::Incomplete(lack) => return (Update::default(), Some(lack)),
        Claim::Backed(evidence) => match moves::decide(session, evidence, context) {
            Ruling::Refused => return (Update::default(), None),
            Ruling::EndsSession => return (Update::ending(Cause::Move, config), None),
            Ruling::Approved(approved) if evidence == Evidence::Refresh => {
                pending_move = Some(PendingMove::Refresh { session: session.key, approved });
            }
            Ruling::Approved(approved) => {
                events.extend(moves::join(&mut changed, approved, MAX_NETWORKS, 0, config));
                is_optional = false;
            }
        },
    }

    let shows_copy = note_use_of_answers(&mut changed, request, config);
    changed.compact();
    let change = if changed == *session { Change::None } else { Change::saving(changed) };
    if !shows_copy {
        (Update { change, events, is_optional }, pending_move)
    } else if config.enforces() {
        (Update::ending(Cause::TokenReused, config), None)
    } else {
        (Update { change, ..Update::ending(Cause::TokenReused, config) }, None)
    }
}

/// Notes that the client has the request's IDs, so that the tokens which were traded for them become spent.
/// Returns `true` if one of them is from an answer that was given up for lost: only a copy can have that.
fn note_use_of_answers(session: &mut Session, request: &Judged, config: &Config) -> bool {
    let refreshes = &mut session.details.refreshes;
    for judged in request.ids.iter() {
        if refreshes.is_of_given_up_answer(judged.id) {
            return true;
        }
        refreshes.note_use(judged.id, request.arrived.plus(config.rotate_grace));
    }
    false
}

fn claim_of(check: Check, request: &Judged) -> Claim {
    let Check { session, client, config, now, .. } = check;
    if !is_move(check, request) || request.binds_nothing() {
        let proves_network = repeats_nonce(request) && dpop_proof(check, request) == Some(Ok(()));
        return if proves_network { Claim::Backed(Evidence::Key) } else { Claim::Nothing };
    }
    match dpop_proof(check, request) {
        Some(Ok(())) => return Claim::Backed(Evidence::Key),
        Some(Err(nonce)) => return Claim::Incomplete(PendingMove::NeedsNonce(nonce.into())),
        None => {}
    }
    // A session that has a key moves only by its signature, and a spent token moves nothing.
    let brings_spent_token = request.ids.iter().any(|judged| session.is_spent(judged.id, now));
    if session.keys.has_any(config) || brings_spent_token {
        return Claim::Nothing;
    }
    if request.route.is_refresh && session.has_logged_in() {
        return claim_of_refresh(check, request);
    }
    // If the session has this network already, the ID has failed because it is a token from before the network
    // joined. Such a token stays foreign.
    if session.has_network(client.address, config) {
        Claim::Nothing
    } else {
        Claim::Backed(Evidence::None)
    }
}

fn claim_of_refresh(check: Check, request: &Judged) -> Claim {
    if !brings_refresh_token(check, request) {
        return Claim::Incomplete(PendingMove::NeedsRefreshToken);
    }
    // A thief could send her own refresh token beside the stolen one. The application's answer to hers would
    // then look like its acceptance of the stolen one.
    let is_of_other_session =
        |standing| matches!(standing, Standing::Passes(key) if key != check.session.key);
    let is_alone = !request.ids.iter().any(|judged| is_of_other_session(judged.standing));
    if request.is_refresh() && is_alone { Claim::Backed(Evidence::Refresh) } else { Claim::Nothing }
}

/// Whether some of the request's IDs fail, and all that do are this session's and fail only for their network.
/// One that was foreign at the verdict may pass by now, after another request's refresh.
fn is_move(check: Check, request: &Judged) -> bool {
    let handle = Handle { key: check.session.key, slot: 0 };
    let verdicts =
        request.ids.foreign().map(|judged| check.verdict(handle, judged.id, judged.carrier));
    let mut failing = verdicts.filter(|verdict| verdict.pass().is_none()).peekable();
    failing.peek().is_some()
        && failing.all(|verdict| verdict.foreign().is_some_and(|foreign| foreign.is_move))
}

/// `None` unless the session's `DPoP` key has signed the request. `Err` is the nonce that the client must sign
/// again with. Where the session has a device key too, only that one counts.
fn dpop_proof(check: Check, request: &Judged) -> Option<Result<(), String>> {
    let Check { session, client, config, now, .. } = check;
    if check.demands_device() {
        return None;
    }
    let key = session.keys.dpop_key(config)?;
    request.dpop.as_ref()?.proves(key, session.keys.dpop_login_host(), client.address, config, now)
}

/// Whether the handler would get a refresh token of the session, if the request were let through. Of two
/// values of one cookie it gets only the first, so in `refresh=ACCESS; refresh=REFRESH` it would get none.
fn brings_refresh_token(check: Check, request: &Judged) -> bool {
    let Check { session, config, now, .. } = check;
    let mut cookies_seen = Vec::new();
    for judged in request.ids.iter() {
        let Some(value) = session.values.live(judged.id, now) else { continue };
        if cookies_seen.contains(&judged.carrier) {
            continue;
        }
        if infer::may_be_refresh_token(value, session, config) {
            return true;
        }
        if judged.carrier.is_cookie() {
            cookies_seen.push(judged.carrier);
        }
    }
    false
}
