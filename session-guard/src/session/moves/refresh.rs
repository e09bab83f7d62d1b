//! `refresh_routes`: what the application's answer to a refresh does to its session.

use super::{MAX_NETWORKS, Network};
use crate::base::secret::Digest;
use crate::session::check::Check;
use crate::session::{Answer, Change, Happened, Outcome, Pass, Request, Session, login, reissue};
use crate::wire::sent::{Issued, Source};
use crate::wire::shown::{Carrier, Shown};

/// For a request that has passed on such a route, perhaps only because it may move.
pub(crate) fn on_answer(session: &Session, pass: &Pass, happened: &Happened) -> Outcome {
    let Happened { request, response, config, now, .. } = *happened;
    // The session cookie comes and goes by rules of its own, so it has no part in this.
    let is_token = |it: &&Issued| {
        it.scope.as_ref().is_some_and(|it| *it.cookie != *config.cookie || it.is_of_tokens())
    };
    let tokens: Vec<&Issued> = response.sent.issued.iter().filter(is_token).collect();
    let (repeated, ids): (Vec<_>, Vec<_>) =
        tokens.iter().map(|it| it.id).partition(|id| session.values.iter().any(|it| it.id == *id));
    let is_accepted = matches!(response.status, 200..300) && !ids.is_empty();
    let leave = request.moving.as_deref().filter(|it| it.0 == session.key).map(|it| it.1);
    if leave.is_some() && (!is_accepted || session.has_key(config)) {
        return if response.sent.issues() { Outcome::stripping() } else { Outcome::default() };
    }
    let mut outcome = reissue::carry_on(session, pass, happened);
    let (true, Change::Save(saved)) = (is_accepted, &mut outcome.change) else { return outcome };

    if let Some(leave) = leave.filter(|_| !Check::of(session, request, config).knows_network()) {
        let since = saved.values.set_apart(&response.sent.issued);
        outcome.effects.extend(super::join(saved, leave, (MAX_NETWORKS, since), config));
    }
    let sources: Vec<Source> = tokens.iter().map(|it| it.source).collect();
    // If it gives only an access token, the refresh token lives on, whichever source each has.
    let is_replaced = |id: &Digest| {
        !repeated.contains(id)
            && sources_beside(*id, session, happened).all(|it| sources.contains(&it))
    };
    let replaces = traded(request, session).into_iter().filter(is_replaced).collect();
    let (given, is_move) = (now.stamp, leave.is_some());
    let answer = Answer { ids, sources, replaces, given, is_move, is_given_up: false };
    let mut refreshes = std::mem::take(&mut saved.later_mut().refreshes);
    if let Some(since) = refreshes.add(answer, &repeated, config.rotate_grace) {
        // That move may have been a thief's, whose cookies pass there without the answer.
        let is_here = |it: &Network| {
            request.client.address.is_some_and(|own| config.accepts(it.address, own))
        };
        saved.later_mut().networks.retain(|it| it.since < since || is_here(it));
    }
    refreshes.keep_witnesses(&mut saved.values, &session.values, now);
    refreshes.trim(&mut saved.values, &request.ids);
    saved.later_mut().refreshes = refreshes;
    outcome
}

/// A request that could move turns out to be a login, as its handler's attribute says. The handler has
/// seen a foreign ID, so only what cannot be that ID's session in another form is bound.
pub(crate) fn on_login(session: &Session, happened: &Happened) -> Outcome {
    let Happened { response, now, .. } = *happened;
    let is_clean = response.succeeded()
        && response.sent.issues()
        && !response.sent.ids().any(|id| session.goes_by(id, now))
        && (response.user.is_some() || !response.sent.issues_cookie());
    if is_clean { login::log_in_anew(happened) } else { Outcome::stripping() }
}

/// The request's refresh tokens. Clients send their access token along, even an old one. A thief can
/// choose the carriers, so a token's life tells the two apart wherever both are known. A linked cookie
/// always counts, since no browser sends one that has been replaced.
fn traded(request: &Request, session: &Session) -> Vec<Digest> {
    let all = || request.ids.allowed().filter(|it| it.carrier != Carrier::Cookie);
    let life = |shown: &Shown| {
        let value = session.values.iter().rfind(|it| it.id == shown.id)?;
        Some(value.until.get()?.get().saturating_sub(value.issued))
    };
    let longest = all().filter_map(life).max().unwrap_or(0);
    let may_be_it = |it: &&Shown| {
        it.carrier == Carrier::Field || life(it).is_none_or(|life| life >= longest / 2)
    };
    let rank = |carrier: Carrier, id| match carrier {
        Carrier::Field => 3,
        _ if !carrier.is_header() => 2,
        _ => u8::from(request.bearer != Some(id)),
    };
    let best = all().filter(may_be_it).map(|it| rank(it.carrier, it.id)).max();
    let is_best = |it: &&Shown| may_be_it(it) && Some(rank(it.carrier, it.id)) == best;
    all().filter(|it| it.carrier.is_cookie() || is_best(it)).map(|it| it.id).collect()
}

/// The sources of the answer that issued `id`. Unless that was a refresh, it is known only by its time.
fn sources_beside(
    id: Digest,
    session: &Session,
    happened: &Happened,
) -> impl Iterator<Item = Source> {
    let answer_with = |id| session.later()?.refreshes.answer_with(id);
    let sources = answer_with(id).map(|answer| answer.sources.clone());
    let by_time = || {
        let scopes = session.scopes.iter().flat_map(|scopes| scopes.iter());
        let own = scopes.filter(|it| *it.cookie == *happened.config.cookie);
        let of_cookie: Vec<_> = own.map(Source::of_cookie).collect();
        let own = session.values.iter().rfind(|it| it.id == id);
        let beside = session.values.iter().filter(|it| {
            own.is_some_and(|own| own.issued == it.issued && (own.is_apart || !it.is_apart))
                && answer_with(it.id).is_none()
                && !of_cookie.contains(&it.source)
        });
        beside.map(|it| it.source).chain(own.map(|it| it.source)).collect()
    };
    sources.unwrap_or_else(by_time).into_iter()
}
