//! What the gate does about a move, or a refresh's tokens, before the request goes on. It then judges the
//! request again. That comes before the handler, since a thief could hang up ahead of the answer.

use super::MAX_NETWORKS;
use crate::base::event::Cause;
use crate::base::moves::Evidence;
use crate::base::secret::Digest;
use crate::session::check::Check;
use crate::session::{Change, OtherKey, Outcome, Request, Session, guess};
use crate::settings::Config;
use crate::wire::edits::Edits;
use crate::wire::shown::Standing;

/// Whether `id` is the first sign that a client has got the answer to a refresh.
#[inline]
pub(crate) fn is_first_use(session: &Session, id: Digest) -> bool {
    Some(&*session.details).is_some_and(|later| later.refreshes.is_first_use(id))
}

/// Whether [`run`] may have anything to do.
pub(crate) fn is_due(request: &Request, config: &Config) -> bool {
    let is_move = request.verdict.foreign().is_some_and(|foreign| foreign.is_move);
    let counts = request.verdict.pass().is_some() || request.demand.is_refresh;
    // A prefetch proxy's address is not the browser's.
    let may_move = !request.binds_nothing()
        && (config.on_move.is_some() || request.is_refresh() || request.dpop.is_some());
    (is_move && may_move) || (request.has_refresh_news && counts) || may_prove_network(request)
}

/// Whether a request that passes only by a lenient setting repeats the nonce that a `strict` route has sent it.
fn may_prove_network(request: &Request) -> bool {
    let key = request.verdict.pass().and_then(|pass| pass.other_key.as_deref());
    let (Some(OtherKey::Dpop(key, _)), Some(proof)) = (key, &request.dpop) else { return false };
    proof.has_nonce(key, request.client.address, request.arrived)
}

/// `session` is the one that the verdict is about.
pub(crate) fn run(session: &Session, request: &Request, config: &Config) -> Outcome {
    let mut changed = session.clone();
    let mut outcome = examine(&mut changed, request, config).unwrap_or_else(|instead| *instead);
    changed.compact();
    if matches!(outcome.change, Change::None) && changed != *session {
        outcome.change = Outcome::saving(changed, Edits::default()).change;
    }
    // A write makes the verdict's note of the session's use stale, so that needs judging again too.
    outcome.judges_again =
        request.verdict.pass().is_none() || !matches!(outcome.change, Change::None);
    outcome
}

fn examine(
    session: &mut Session,
    request: &Request,
    config: &Config,
) -> Result<Outcome, Box<Outcome>> {
    let (now, refreshes) = (request.arrived, &session.details.refreshes);
    let is_spent = request.ids.iter().any(|shown| refreshes.spent(shown.id, now).is_some());
    let (check, mut outcome) = (Check::of(session, request, config), Outcome::default());
    let is_move = check.is_move(&request.ids) && !request.binds_nothing();
    let evidence = if is_move {
        evidence(check, request, is_spent)?
    } else if may_prove_network(request) && dpop_proof(check, request) == Some(Ok(())) {
        Some(Evidence::Key)
    } else {
        None
    };
    match evidence {
        Some(Evidence::Refresh) => {
            let leave = super::decide(session, request, Evidence::Refresh, config)?;
            outcome.moving = Some(Box::new((session.key, leave)));
            outcome.is_optional = true;
        }
        Some(evidence) => {
            let leave = super::decide(session, request, evidence, config)?;
            outcome.effects.extend(super::join(session, leave, (MAX_NETWORKS, 0), config));
        }
        None if request.verdict.pass().is_none() => return Ok(outcome),
        None => outcome.is_optional = true,
    }
    let refreshes = &mut session.details.refreshes;
    for shown in request.ids.iter() {
        if refreshes.is_of_given_up_answer(shown.id) {
            return Ok(Outcome::ending(Cause::TokenReused, config));
        }
        refreshes.note_use(shown.id, now.plus(config.rotate_grace));
    }
    Ok(outcome)
}

/// `None` if nothing can move the session, whatever `on_move` would say. `Err` says what the request
/// lacks: a nonce in its `DPoP` proof, or a refresh token.
fn evidence(
    check: Check,
    request: &Request,
    is_spent: bool,
) -> Result<Option<Evidence>, Box<Outcome>> {
    let Check { session, config, .. } = check;
    Ok(if let Some(proven) = dpop_proof(check, request) {
        proven.map_err(|nonce| Outcome { nonce: Some(nonce.into()), ..Outcome::default() })?;
        Some(Evidence::Key)
    } else if session.keys.has_any(config) || is_spent {
        None
    } else if request.demand.is_refresh && session.login != 0 {
        if !brings_refresh_token(check, request) {
            return Err(Box::new(Outcome { lacks_refresh_token: true, ..Outcome::default() }));
        }
        // With a token of their own beside a stolen one, a thief would get an answer that counts.
        let is_others = |standing| matches!(standing, Standing::Passes(key) if key != session.key);
        let is_alone = !request.ids.iter().any(|it| is_others(it.standing));
        (request.is_refresh() && is_alone).then_some(Evidence::Refresh)
    } else {
        (!check.knows_network()).then_some(Evidence::None)
    })
}

/// `None` unless the session's `DPoP` key has signed the request. `Err` is the nonce that the proof lacks.
fn dpop_proof(check: Check, request: &Request) -> Option<Result<(), String>> {
    let Check { session, client, config, now, .. } = check;
    let has_device = Some(&*session.keys).is_some_and(|keys| keys.demands_device(client, config));
    let key = session.keys.dpop_key(config).filter(|_| !has_device)?;
    request.dpop.as_ref()?.proves(key, session.keys.dpop_login_host(), client.address, config, now)
}

/// Whether the handler would get a refresh token of the session, if the request were let through. Of two
/// values of one cookie it gets only the first, so in `refresh=ACCESS; refresh=REFRESH` it would get none.
fn brings_refresh_token(check: Check, request: &Request) -> bool {
    let Check { session, config, now, .. } = check;
    let mut cookies_seen = Vec::new();
    for shown in request.ids.iter() {
        let Some(value) = session.values.live(shown.id, now) else { continue };
        if cookies_seen.contains(&shown.carrier) {
            continue;
        }
        if guess::may_be_refresh_token(value, session, config) {
            return true;
        }
        cookies_seen.extend(shown.carrier.is_cookie().then_some(shown.carrier));
    }
    false
}
