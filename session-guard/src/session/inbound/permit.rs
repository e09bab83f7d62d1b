//! Rules 3 and 9: whether a request gives what an attribute or a route pattern demands.

#[cfg(test)]
mod tests;

use super::admitted::Treatment;
use super::judged::{Basis, Judged};
use super::refusal::refusal_of;
use super::scene::{Effect, Scene};
use super::verdict::{Foreign, OtherKey, Pass, Verdict};
use crate::base::reason::Reason;
use crate::session::keys::protocol;
use crate::session::{Browser, Note, Notes, Reach};
use crate::wire::head::RequestHead;
use crate::wire::ids::{Carrier, Standing};
use crate::wire::oauth::OAuth;
use crate::wire::pages::{Reader, sessions};
use crate::wire::refusal::Refusal;
use crate::wire::route::Demand;
use crate::wire::{cookie, origin, token};

pub(crate) struct Permission {
    /// `None` if the handler may run.
    pub(crate) refusal: Option<Box<Refusal>>,
    pub(crate) effects: Vec<Effect>,
}

#[inline]
pub(in crate::session) fn permit(
    scene: &Scene<impl RequestHead>,
    treatment: Treatment,
    demand: Demand,
    notes: &Notes,
) -> Permission {
    let demand = demand.on_route(scene.request.route);
    let mut effects = Vec::new();
    if demand.is_login {
        effects.push(Effect::Note(Note::Browser(Browser::of(scene.head, scene.config))));
    }
    if let Some(refusal) = refusal_for_any_id(scene, demand, notes) {
        return Permission { refusal: Some(refusal), effects };
    }
    // The application does not see an expired token, so its own middleware may answer 401 before the body of the
    // logout handler begins. The logout counts from here.
    if demand.is_logout && scene.request.expired.is_some() {
        effects.push(Effect::Note(Note::LogoutBegan));
    }
    let refusal = objection(scene, treatment, demand).map(|reason| {
        let refusal = refuse(scene, treatment, reason, &mut effects);
        // The handler's `token` may be anywhere in the URL.
        Box::new(if demand.may_name_token { refusal.leading_back_to(None) } else { refusal })
    });
    if refusal.is_none() && scene.request.verdict.foreign().is_some() {
        effects.push(Effect::Note(Note::RunsWithoutId));
    }
    if refusal.is_none() && scene.config.speaks_oauth() && scene.request.has_unknown_token() {
        effects.push(Effect::Note(Note::IfTokenIsMissed(for_unknown_token(scene, demand))));
    }
    Permission { refusal, effects }
}

/// The application does not see a token that has expired, so it answers as to a request without one: with 400, or with
/// a 401 that names no error. Many clients refresh only on `invalid_token`. This is that answer, for a handler that
/// needs a token.
#[cold]
fn for_unknown_token(scene: &Scene<impl RequestHead>, demand: Demand) -> Option<Box<Refusal>> {
    let Scene { request, head, config, .. } = *scene;
    let has_own_errors = |demand: Demand| demand.is_login || demand.is_logout || demand.is_refresh;
    if demand.is_lenient
        || has_own_errors(demand)
        || has_own_errors(request.route)
        || !config.enforces()
    {
        return None;
    }
    let oauth = OAuth { is_of_grant: false, nonce: None };
    let refusal = Refusal::new(Reason::Unknown, Reader::of(head));
    Some(Box::new(refusal.for_oauth(oauth, head.is_navigation())))
}

/// The refusals that do not depend on the verdict. None of them expires a cookie. They come first, so that
/// another site cannot make a browser lose its cookies.
#[inline]
fn refusal_for_any_id(
    scene: &Scene<impl RequestHead>,
    demand: Demand,
    notes: &Notes,
) -> Option<Box<Refusal>> {
    let Scene { request, head, config, .. } = *scene;
    if !demand.allows_cross_site
        && (notes.has(&Note::ForgedForInnerGate) || is_forged(scene, demand))
    {
        // A login at a provider may lead back to the sessions page. A click in the refusal then goes on from this site.
        let way_on =
            demand.is_sessions_page.then(|| format!("{}{}", config.base_path, sessions::PATH));
        let refusal = Refusal::new(Reason::CrossSite, Reader::of(head));
        return Some(Box::new(refusal.leading_back_to(way_on)));
    }
    // The store is down, and a public route pattern has let the request in without its IDs. But this handler's
    // attribute is stricter than the pattern.
    if request.basis == Basis::Outage && (!demand.is_lenient || demand.needs_the_store()) {
        return Some(Box::new(Refusal::new(Reason::StoreUnavailable, Reader::of(head))));
    }
    // On a route that is a refresh too, only the handler's `token` shows whether this is a login.
    let is_surely_login = demand.is_login && !demand.may_name_token && !request.is_refresh();
    if is_surely_login && request.unusable_dpop().is_some() {
        return Some(Box::new(Refusal::new(Reason::BadDpopProof, None)));
    }
    None
}

/// Why the request's IDs are not good enough for `demand`, if they are not.
#[inline]
fn objection(
    scene: &Scene<impl RequestHead>,
    treatment: Treatment,
    demand: Demand,
) -> Option<Reason> {
    let request = scene.request;
    // `other_token_routes` has let an unknown token through, not knowing that this handler logs in or out.
    if (demand.is_login || demand.is_logout) && has_exempt_token(request) {
        return Some(Reason::Unknown);
    }
    if demand.is_sessions_page && shows_no_login(request) {
        return Some(Reason::NotFresh);
    }
    match &request.verdict {
        Verdict::Absent => None,
        Verdict::Pass(pass) => objection_to_pass(pass, request, demand),
        // The handler has the token in its field already, so it cannot run without it.
        Verdict::Unknown(_) if request.has_field() => Some(Reason::Unknown),
        Verdict::Unknown(_) => demand.is_sessions_page.then_some(Reason::Unknown),
        Verdict::Foreign(foreign) => {
            let may_run =
                !request.has_field() && may_run_without_id(scene, treatment, foreign, demand);
            (!may_run).then_some(foreign.reason)
        }
    }
}

/// Whether the request has no ID, a visitor's, or only a token such as that of a player's link. The application limits what
/// such a token may do, but is not asked about the gate's own page.
fn shows_no_login(request: &Judged) -> bool {
    let is_only_link =
        |pass: &Pass| request.has_token_in_url || (pass.is_outside_login && pass.proof.is_none());
    match &request.verdict {
        Verdict::Absent => true,
        Verdict::Pass(pass) => !pass.has_logged_in() || is_only_link(pass),
        Verdict::Foreign(foreign) => foreign.is_visitor,
        Verdict::Unknown(_) => false,
    }
}

#[inline]
fn objection_to_pass(pass: &Pass, request: &Judged, demand: Demand) -> Option<Reason> {
    // A pattern in `strict_routes` also holds for a token that only the handler's attribute finds.
    let is_strict = demand.is_strict || request.route.is_strict;
    let needs_recent_login = demand.fresh > 0;
    let is_good_network = match pass.reach {
        Reach::Own => true,
        Reach::Near | Reach::Learnable => !is_strict,
        Reach::Limited => !is_strict && !needs_recent_login,
        // A refresh pattern may cover a logout handler too, but no logout moves a session.
        Reach::PendingRefresh => !is_strict && !needs_recent_login && !demand.is_logout,
    };
    if !is_good_network {
        Some(Reason::NotOwnNetwork)
    } else if needs_recent_login && request.arrived.reached(pass.named.saturating_add(demand.fresh))
    {
        Some(Reason::NotFresh)
    } else {
        None
    }
}

/// Whether a token has reached the application only because of `other_token_routes`.
fn has_exempt_token(request: &Judged) -> bool {
    request
        .ids
        .iter()
        .any(|judged| judged.standing == Standing::Exempt && judged.carrier != Carrier::OtherToken)
}

/// Whether the handler runs as for a visitor, in place of refusing the `foreign` ID.
#[cold]
fn may_run_without_id(
    scene: &Scene<impl RequestHead>,
    treatment: Treatment,
    foreign: &Foreign,
    demand: Demand,
) -> bool {
    demand.is_lenient
        || foreign.is_visitor
        || (demand.may_name_token && awaits_handlers_token(scene.request, treatment, foreign))
        || is_loaded_before_refresh(scene, treatment, demand)
}

/// Whether a refresh goes on without its foreign IDs, so that the token in its body is judged too.
fn awaits_handlers_token(request: &Judged, treatment: Treatment, foreign: &Foreign) -> bool {
    // Say a thief has traded the owner's refresh token, and the owner now comes with an access token that is
    // foreign. The owner will be refused, but first the spent token in the body must end the session for the
    // thief. That can wait if the client is asked to sign, since it will then come again.
    let will_come_again = request.nonce().is_some() || treatment.can_sign;
    let may_show_copy =
        request.route.is_refresh && foreign.may_precede_spent_token && !will_come_again;
    request.lacks_refresh_token() || may_show_copy
}

/// After a move, a public page leaves the browser its foreign refresh cookie. The page's script will trade it, so
/// the request for that script must not be refused for the cookie.
fn is_loaded_before_refresh(
    scene: &Scene<impl RequestHead>,
    treatment: Treatment,
    demand: Demand,
) -> bool {
    let Scene { request, head, config, .. } = *scene;
    let may_be_refresh_cookie = |carrier| match carrier {
        Carrier::Cookie => config.is_refresh_cookie(&config.cookie),
        Carrier::Linked(_) => {
            !config.refresh_routes.is_empty() || !config.refresh_cookies.is_empty()
        }
        _ => false,
    };
    head.is_safe()
        && head.is_background()
        && !demand.needs_the_store()
        && !treatment.awaits_signature(request)
        && request.ids.foreign().all(|judged| may_be_refresh_cookie(judged.carrier))
}

/// The refusal for an [`objection`], with whatever helps the owner to get past it.
#[cold]
fn refuse(
    scene: &Scene<impl RequestHead>,
    treatment: Treatment,
    reason: Reason,
    effects: &mut Vec<Effect>,
) -> Refusal {
    let Scene { request, head, config, .. } = *scene;
    if reason == Reason::NotFresh {
        return refusal_of(request, Treatment::default(), reason, head, config);
    }
    effects.push(Effect::Note(Note::Challenge(protocol::challenge(request, head, config))));
    let refusal = refusal_of(request, treatment, reason, head, config);
    if reason == Reason::NotOwnNetwork {
        asking_for_signature(refusal, scene, effects)
    } else {
        refusal
    }
}

/// For a network that passes, but not for a `strict` handler: tells the client to prove it with the session's key.
fn asking_for_signature(
    refusal: Refusal,
    scene: &Scene<impl RequestHead>,
    effects: &mut Vec<Effect>,
) -> Refusal {
    let Scene { request, head, config, .. } = *scene;
    match request.verdict.pass().and_then(|pass| pass.other_key.as_deref()) {
        Some(OtherKey::Device(scopes)) => {
            let url = protocol::url_to_sign_again(scene, effects);
            let scopes = url.is_some().then(|| scene.scopes_or_usual(scopes.as_ref()));
            effects.push(Effect::Note(Note::ExpireDeviceCookie(scopes)));
            return refusal.mended_at(url);
        }
        Some(OtherKey::Dpop(key, host)) => {
            let address = request.client.address;
            if let Some(proof) = &request.dpop
                && let Some(Err(nonce)) =
                    proof.proves(key, host.as_deref(), address, config, request.arrived)
            {
                let oauth = OAuth { is_of_grant: request.route.is_refresh, nonce: Some(nonce) };
                return refusal.for_oauth(oauth, head.is_navigation());
            }
        }
        None => {}
    }
    refusal.mended_at(protocol::url_to_prove(scene, effects))
}

/// Whether another site has made the browser send the request with the user's credentials.
#[inline(never)]
fn is_forged(scene: &Scene<impl RequestHead>, demand: Demand) -> bool {
    let Scene { request, head, config, .. } = *scene;
    if demand.is_sessions_page {
        return origin::is_from_other_origin(head, request.client.is_proxied, config);
    }
    origin::is_forged(head, request.client.is_proxied, config) && !has_only_token(scene, demand)
}

/// Another site's page can put a token into a header only if it knows the token. So a request that has no other
/// credential is no forgery, wherever it comes from.
fn has_only_token(scene: &Scene<impl RequestHead>, demand: Demand) -> bool {
    let Scene { request, head, config, .. } = *scene;
    // Anybody can make a token up. So it must pass, or be one that gets the same answer from any site: a foreign
    // one that is refused anyway, or an expired one that logs out.
    let is_real = request.ids.are_all_allowed()
        || (request.verdict.is_refused() && !demand.is_lenient)
        || (request.expired.is_some() && demand.is_logout);
    let has_browsers_credentials = request.cookies.has_misspelled
        || token::is_sent_by_browser(head, config)
        || !cookie::are_all_own(head, config);
    !config.same_origin && request.ids.are_headers() && is_real && !has_browsers_credentials
}
