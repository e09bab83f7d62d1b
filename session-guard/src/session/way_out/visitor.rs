//! Rules 1 and 5: the response to a request that did not pass, or was refused.

use crate::base::event::EventKind;
use crate::base::reason::Reason;
use crate::base::time::{IN_FLIGHT, Seconds};
use crate::session::{Effect, Happened, Keep, Outcome, Request, Response, Scopes, Session, Values};
use crate::settings::Config;
use crate::wire::cookie::Scope;
use crate::wire::edits::Edits;
use crate::wire::sent::Issued;
use crate::wire::shown::{Carrier, Shown, Standing};
use std::sync::Arc;

/// Corrects what the `response` issues to what shall be bound.
pub(crate) fn what_counts(request: &Request, response: &mut Response, config: &Config) {
    let (is_login, ran_logout) = (response.is_login(request), response.ran_logout);
    let sent = &mut response.sent;
    if request.binds_nothing() {
        sent.issued.clear();
    } else if !config.enforces() {
        // In report mode the application has seen the IDs that do not pass. An unknown one is adopted,
        // as if it was issued now. A foreign one stays foreign, even if it is sent back.
        let may_adopt = request.verdict.foreign().is_none() && request.client.address.is_some();
        // What a login replaces may be a planter's, and what is deleted has ended.
        let is_replaced = |it: &Shown| {
            let is_deleted =
                |scope: &Scope| Carrier::of_cookie(scope.cookie.as_bytes(), config) == it.carrier;
            sent.deleted.iter().any(is_deleted)
                || sent.ids().any(|id| id == it.id)
                || (is_login
                    && sent.issues()
                    && (!it.carrier.is_cookie() || sent.mentions(it.carrier, config)))
        };
        let is_logout =
            ran_logout || sent.clears_cookies || (!sent.deleted.is_empty() && !sent.issues());
        if may_adopt && !is_logout {
            let adopted: Vec<_> = adopts(request)
                .filter(|shown| !is_replaced(shown))
                .map(|shown| Issued::unseen(shown.id))
                .collect();
            sent.issued.splice(..0, adopted);
        }
        let is_foreign =
            |id| request.ids.iter().any(|it| it.id == id && it.standing == Standing::Foreign);
        sent.issued.retain(|issued| !is_foreign(issued.id));
    }
}

/// The unknown IDs that report mode adopts: the first in each carrier, unless another passes there.
pub(crate) fn adopts(request: &Request) -> impl Iterator<Item = &Shown> {
    let ids = &request.ids;
    let is_adopted = move |(at, shown): &(usize, &Shown)| {
        let mut rivals = ids.iter().enumerate().filter(|(_, other)| other.carrier == shown.carrier);
        rivals.all(|(place, other)| other.standing == Standing::Unknown && place >= *at)
    };
    ids.iter().enumerate().filter(is_adopted).map(|(_, shown)| shown)
}

/// Whether the response to an ID that did not pass may replace or expire the browser's cookies.
pub(crate) fn may_take_cookies(request: &Request, response: &Response) -> bool {
    let by_running =
        response.sent.touches_id() || request.verdict.foreign().is_some_and(|it| it.is_page_load);
    request.verdict.failure().is_some()
        && response.refused_for().map_or(by_running, Reason::is_foreign)
}

/// Rule 5: a browser that has moved loses its foreign cookies, or its scripts and its login would be
/// refused too. A page that runs leaves the proof, by which the next login ends the old session.
pub(crate) fn clear_foreign(edits: &mut Edits, happened: &Happened) {
    let Happened { request, response, config, .. } = *happened;
    let Some(foreign) = request.verdict.foreign() else { return };
    if foreign.keep != Keep::Nothing || response.crossed_login || !config.enforces() {
        return;
    }
    let scopes = happened.scopes_or_usual(foreign.scopes.as_ref());
    match response.refused_for() {
        Some(reason) if reason.is_foreign() => request.expire_cookies(edits, scopes, config),
        None if foreign.is_page_load => {
            let is_set = |scope: &&Scope| response.sent.scopes().any(|it| it.is_same_cookie(scope));
            // The page's script may yet move the session with its refresh cookie.
            let goes = |scope: &&Scope| {
                let may_be_traded = config.is_refresh_cookie(&scope.cookie)
                    || (!config.refresh_routes.is_empty() && *scope.cookie != *config.cookie);
                !may_be_traded
            };
            for scope in
                request.failing(scopes, config).into_iter().filter(goes).filter(|it| !is_set(it))
            {
                edits.expire(scope, &*scope.cookie);
            }
        }
        _ => {}
    }
}

pub(crate) fn visit(happened: &Happened) -> Outcome {
    let sent = &happened.response.sent;
    // If strays go on, the browser has moved, and must be able to get a visitor's session to log in with.
    let may_come_back = |since: Seconds| !happened.now.reached(since.saturating_add(IN_FLIGHT));
    let holds_better = happened.request.verdict.keep() >= Keep::Session
        || happened.response.strays_since.is_some_and(may_come_back)
        || happened.response.crossed_login;
    if sent.touches_id() && holds_better {
        let mut outcome = Outcome::stripping();
        outcome.edits.spare_cookies = sent.clears_cookies;
        return outcome;
    }
    if !sent.issues() {
        return Outcome::default();
    }
    let effects = vec![Effect::Emit(EventKind::Bound)];
    Outcome { effects, ..Outcome::saving(new_session(happened), Edits::default()) }
}

/// Binds what the response issues to the request's client.
pub(crate) fn new_session(happened: &Happened) -> Session {
    let Happened { request, response, config, random, now, .. } = *happened;
    let mut session = Session::new(random.serial, Values::default(), request.client.address, now);
    session.values.add_first(&response.sent.issued, &request.ids.digests(), now);
    let mut scopes = Scopes::clone(happened.usual_scopes);
    scopes.learn(&response.sent, false);
    session.scopes = Some(Arc::new(scopes));
    session.agent = response.browser.as_ref().map(|it| it.agent).unwrap_or_default();
    session.note_use(config, now);
    session
}
