//! Detours for the browser key. A navigation goes through one of the guard's pages, and a script's request is given
//! a challenge.

#[cfg(test)]
mod tests;

use crate::base::secret::Secret;
use crate::session::inbound::{Keep, Scene, Sender, SigningKey, Treatment, refusal_of};
use crate::session::keys::enrolment::set_offer;
use crate::session::keys::protocol::browser::{new_challenge, offer_in, url_of};
use crate::session::keys::protocol::link::Link;
use crate::session::keys::{Challenge, Detour};
use crate::session::{Effect, Judged, KeyRef, Redirect, Scopes, Series};
use crate::settings::Config;
use crate::wire::cookie::{self, UNSIGNED};
use crate::wire::edits::Edits;
use crate::wire::head::RequestHead;
use crate::wire::own::{Content, OwnResponse};
use crate::wire::redirect;
use crate::wire::refusal::own_response;
use http::header::{ACCEPT, CONTENT_LENGTH};
use http::{HeaderName, StatusCode};

/// How often one URL is sent to sign from one address. Each time takes two of the twenty redirects that a browser
/// follows.
const MAX_TO_PROVE: u8 = 9;

/// htmx sends this when it loads a link.
static BOOSTED: HeaderName = HeaderName::from_static("hx-boosted");

pub(super) fn detour(
    scene: &Scene<impl RequestHead>,
    treatment: Treatment,
    effects: &mut Vec<Effect>,
) -> Detour {
    let Some(pass) = scene.request.verdict.pass() else {
        return to_sign(scene, treatment, effects);
    };
    if let Some(scopes) = &pass.enrols_in {
        if let Some(response) = to_enrol(scene, pass.handle.key, scopes, effects) {
            return Detour::Answer(Box::new(response));
        }
    } else if pass.browser_key.is_none() && scene.head.is_navigation() {
        // The navigation has passed, so its redirects to sign are forgotten for every address. A client behind a pool
        // of addresses often comes back from another address than the one that was sent to sign.
        effects.push(Effect::ForgetRedirects(Series::Prove { session: Some(pass.handle.key) }));
    }
    Detour::None(treatment)
}

/// Sends the first ordinary navigation after a login to enrol, if the login's own redirect could not.
fn to_enrol(
    scene: &Scene<impl RequestHead>,
    session: u64,
    scopes: &Scopes,
    effects: &mut Vec<Effect>,
) -> Option<OwnResponse> {
    let Scene { request, head, config, .. } = *scene;
    let offer = offer_in(head, config)?;
    let is_ordinary = head.method() == "GET" && head.is_navigation() && !head.is_framed();
    if !offer.is_waiting || !is_ordinary || request.has_token_in_url {
        return None;
    }
    let url = url_to_enrol(redirect::same_url(head, &config.base_path), &offer.secret, config)?;
    // The offer's cookie may live in a scope that this answer does not reach. That must not cause a loop.
    let series = Series::Enrol { session, address: request.client.address };
    if scene.count(Redirect { series, sender: Sender::Anybody }, effects) > 0 {
        return None;
    }
    let mut edits = Edits::default();
    set_offer(&mut edits, &offer.secret, false, scopes, config);
    Some(OwnResponse::new(Content::Plain(redirect::to(&url)), edits))
}

/// For a request that does not pass.
fn to_sign(
    scene: &Scene<impl RequestHead>,
    treatment: Treatment,
    effects: &mut Vec<Effect>,
) -> Detour {
    let Scene { request, head, config, .. } = *scene;
    let Some(key) = key_of(request) else { return Detour::None(treatment) };
    if has_given_up(key, head, config) {
        return Detour::None(Treatment { can_sign: false, ..treatment });
    }
    if let Some(url) = url_to_prove(scene, effects) {
        return Detour::Answer(Box::new(redirect::to(&url).into()));
    }
    // A browser can sign at its next navigation, so it keeps its session until then.
    let is_browser = head.has_fetch_metadata() || head.is_background() || head.may_be_navigation();
    let treatment = if is_browser { treatment.keeping_at_least(Keep::Session) } else { treatment };

    if head.method() == "GET"
        && let Some(challenge) = challenge(request, head, config)
        && let Some(content) = to_come_back(scene, treatment)
    {
        let mut edits = Edits::default();
        challenge.add_to(&mut edits, true);
        return Detour::Answer(Box::new(OwnResponse::new(content, edits)));
    }
    Detour::None(treatment)
}

/// Some scripts would take a refusal, or the application's answer to a stranger, as final. This is an answer after
/// which they ask again.
fn to_come_back(scene: &Scene<impl RequestHead>, treatment: Treatment) -> Option<Content> {
    let Scene { request, head, config, .. } = *scene;
    if head.is_cross_site() {
        return None;
    }
    if head.lines(&ACCEPT).eq([b"text/event-stream"]) {
        // An `EventSource` gives up on any other status. After an empty stream it asks again, from its last event.
        return Some(Content::Plain(own_response(
            StatusCode::OK,
            "text/event-stream",
            String::new(),
        )));
    }
    let is_link = head.wants_html() || head.lines(&BOOSTED).next().is_some();
    if !is_link || request.has_token_in_url {
        return None;
    }
    Some(Content::RefusalLeadingTo {
        refusal: refusal_of(request, treatment, request.verdict.failure()?, head, config),
        url: redirect::same_url(head, &config.base_path),
        is_html: head.wants_html(),
    })
}

/// A challenge for the script tag, if `request` is a script's and would pass after a signature.
pub(in crate::session) fn challenge(
    request: &Judged,
    head: &impl RequestHead,
    config: &Config,
) -> Option<Box<Challenge>> {
    if !head.is_background() {
        return None;
    }
    let text = challenge_text(request, head, config)?;
    Some(Box::new(Challenge { text, method: head.method().into() }))
}

/// The page at which a navigation can sign, and from which it comes back. `None` if that would not help.
pub(in crate::session) fn url_to_prove(
    scene: &Scene<impl RequestHead>,
    effects: &mut Vec<Effect>,
) -> Option<String> {
    let Scene { request, head, config, .. } = *scene;
    if !head.may_be_navigation() || request.has_token_in_url {
        return None;
    }
    let challenge = challenge_text(request, head, config)?;
    let series = Series::Prove { session: request.verdict.key() };
    let sender = Sender::At(request.client.address);
    if scene.count(Redirect { series, sender }, effects) >= MAX_TO_PROVE {
        return None;
    }
    let link =
        Link { url: redirect::same_url(head, &config.base_path), has_body: head.method() != "GET" };
    // Any proof will do to seal the link, but the last has the widest path and so comes to the guard's page too.
    let url = url_of("prove", &link, &request.client.cookies.proofs.last()?.secret, config)?;
    // An empty body cannot be lost on the way.
    let is_whole = link.has_body && head.lines(&CONTENT_LENGTH).eq([b"0"]);
    Some(format!("{url}&challenge={challenge}{}", if is_whole { "&whole=1" } else { "" }))
}

/// The page at which a browser enrols, and from which it goes on to `url`. `None` if that is too long.
pub(in crate::session) fn url_to_enrol(
    url: String,
    offer: &Secret,
    config: &Config,
) -> Option<String> {
    url_of("enrol", &Link { url, has_body: false }, offer, config)
}

fn challenge_text(request: &Judged, head: &impl RequestHead, config: &Config) -> Option<String> {
    let key = key_of(request)?;
    let may_help = config.enforces() && !has_given_up(key, head, config);
    may_help.then(|| new_challenge(key, request.client.address, request.arrived))
}

/// The browser key whose signature would make `request` pass, or pass for a `strict` handler.
fn key_of(request: &Judged) -> Option<KeyRef> {
    if let Some(pass) = request.verdict.pass() {
        return pass.browser_key.as_deref().copied();
    }
    match request.verdict.foreign()?.signing_key()? {
        SigningKey::Browser(key) => Some(key),
        SigningKey::Device { .. } => None,
    }
}

/// Whether the browser has said that it cannot sign with `key`, as when its storage was cleared.
fn has_given_up(key: KeyRef, head: &impl RequestHead, config: &Config) -> bool {
    cookie::own_value(head, config, UNSIGNED) == Some(format!("{:?}", key.name).as_bytes())
}
