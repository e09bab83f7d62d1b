//! Detours for the device key. A browser that finds its device cookie missing signs for a new one before it sends
//! a request. So the gate expires that cookie, and redirects to the same URL.

#[cfg(test)]
mod tests;

use crate::base::reason::Reason;
use crate::session::inbound::{Foreign, Keep, Scene, Sender, SigningKey, Treatment};
use crate::session::keys::Detour;
use crate::session::{Effect, Redirect, Series};
use crate::wire::head::RequestHead;
use crate::wire::own::OwnResponse;
use crate::wire::redirect;
use http::HeaderName;
use http::header::ORIGIN;

/// Parallel requests for one URL look like a loop, so this is more than the six connections that a browser opens.
/// It is less than the ten redirects at which many other clients give up.
const MAX_TO_RENEW: u8 = 8;

/// How often a request for one URL is redirected to sign for a `strict` handler. It is few, because Chromium signs
/// only six times in nine minutes. And more tries may not help: behind a pool of addresses, the browser often signs
/// from one address and repeats the request from another.
const MAX_TO_SIGN_AGAIN: u8 = 2;

/// A browser sends this if it wanted to sign and could not: over its quota, say, or after a server's fault.
static SKIPPED: HeaderName = HeaderName::from_static("secure-session-skipped");

pub(super) fn detour(
    scene: &Scene<impl RequestHead>,
    treatment: Treatment,
    effects: &mut Vec<Effect>,
) -> Detour {
    let Scene { request, config, .. } = *scene;
    let Some(session) = request.verdict.key() else { return Detour::None(treatment) };
    if !config.device || !config.enforces() || request.has_token_in_url {
        return Detour::None(treatment);
    }
    let series = Series::RenewDeviceCookie { session, address: request.client.address };
    if let Some(foreign) = request.verdict.foreign()
        && let Some(SigningKey::Device { has_lapsed }) = foreign.signing_key()
    {
        let earlier = scene.count(Redirect { series, sender: Sender::Anybody }, effects);
        let Some(keep) = giving_up(scene, foreign, has_lapsed, earlier) else {
            return Detour::Answer(Box::new(to_sign(scene, foreign)));
        };
        // The chain of redirects ends here, so the next request gets its own chance.
        effects.push(Effect::ForgetRedirects(series));
        return Detour::None(treatment.keeping_at_least(keep));
    }
    if !request.client.cookies.device.is_empty() {
        effects.push(Effect::ForgetRedirects(series));
    }
    Detour::None(treatment)
}

fn to_sign(scene: &Scene<impl RequestHead>, foreign: &Foreign) -> OwnResponse {
    let Scene { request, head, config, .. } = *scene;
    let mut response =
        OwnResponse::from(redirect::to(&redirect::same_url(head, &config.base_path)));
    // If the request has no device cookie, the browser may have been given a good one since. That must stay.
    if !request.client.cookies.device.is_empty() {
        let scopes = scene.scopes_or_usual(foreign.scopes.as_ref());
        response.edits.expire_device_cookie(scopes.iter(), config);
    }
    // A `fetch` from another origin follows a redirect only if CORS allows it. It learns nothing from this one, and
    // the application still decides who may read the answer.
    response.allowed_origin = head.lines(&ORIGIN).next().map(Box::from);
    response
}

/// What the browser keeps, if another redirect would not help. `earlier` is how many came just before.
/// `has_lapsed` says that all the session's device cookies have expired.
fn giving_up<H: RequestHead>(
    scene: &Scene<H>,
    foreign: &Foreign,
    has_lapsed: bool,
    earlier: u8,
) -> Option<Keep> {
    if scene.head.lines(&SKIPPED).next().is_some() {
        return Some(Keep::Session);
    }
    let has_cookie = !scene.request.client.cookies.device.is_empty();
    let is_home = foreign.reason == Reason::NoDeviceCookie;
    let most = if has_cookie || (is_home && !has_lapsed) {
        // This may be one of several parallel requests, which left while a new cookie was on its way.
        MAX_TO_RENEW
    } else {
        // A browser signs by itself when its device cookie is missing, so one that comes without that cookie has had
        // its chance. On one of the session's own networks it gets one redirect all the same, since it may just have
        // been restarted.
        u8::from(is_home)
    };
    if earlier < most {
        None
    } else if has_cookie && !has_lapsed {
        // The request still has a device cookie after all those redirects. It is either one of a burst of the owner's
        // requests, or from a client that ignores `Set-Cookie`, whose cookies cannot be expired anyway.
        Some(Keep::Session)
    } else if is_home && (H::CAN_WITHHOLD || !has_lapsed) {
        // Where no cookie can be withheld, a browser that has lost its key and kept its ID could never log in again.
        Some(Keep::Cookies)
    } else {
        Some(Keep::Nothing)
    }
}

/// For a `strict` handler: the request's own URL, if the browser should sign and then repeat the request.
pub(in crate::session) fn url_to_sign_again(
    scene: &Scene<impl RequestHead>,
    effects: &mut Vec<Effect>,
) -> Option<String> {
    let Scene { request, head, config, .. } = *scene;
    if request.has_token_in_url || head.lines(&SKIPPED).next().is_some() {
        return None;
    }
    let series = Series::SignForStrict { session: request.verdict.key() };
    let earlier = scene.count(Redirect { series, sender: Sender::Anybody }, effects);
    (earlier < MAX_TO_SIGN_AGAIN).then(|| redirect::same_url(head, &config.base_path))
}
