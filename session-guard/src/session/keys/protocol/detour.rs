//! Sending a browser to enrol or to sign, and deciding what it keeps if it cannot.

use super::browser::{new_challenge, offer_in, url_of};
use super::link::Link;
use crate::base::reason::Reason;
use crate::base::secret::Secret;
use crate::session::keys::{self, Challenge, KeyRef};
use crate::session::{Foreign, Keep, MendedBy, Request, Rules, Scopes};
use crate::settings::Config;
use crate::wire::cookie::{self, FOLDER, UNSIGNED};
use crate::wire::edits::Edits;
use crate::wire::head::RequestHead;
use crate::wire::pages::scripts;
use crate::wire::refusal::own_response;
use crate::wire::{origin, redirect};
use http::header::{ACCEPT, CONTENT_LENGTH, ORIGIN};
use http::{HeaderName, Response, StatusCode};

/// For one URL and address, in a row or at once. Each is two of the twenty redirects that a browser follows.
const MAX_TO_PROVE: u8 = 9;

/// Parallel requests for one URL look like a loop, so this is more than the six connections that a
/// browser opens. It is less than the ten redirects at which many other clients give up.
const MAX_TO_REFRESH: u8 = 8;

/// For one URL. Chromium signs only six times in nine minutes, and in a pool of addresses the one that
/// signs is often not the one that repeats the request.
const MAX_TO_SIGN_AGAIN: u8 = 2;

static BOOSTED: HeaderName = HeaderName::from_static("hx-boosted");
static SKIPPED: HeaderName = HeaderName::from_static("secure-session-skipped");

/// The gate's own answer, if the request should first go and sign or enrol.
pub(crate) fn detour(
    request: &mut Request,
    head: &impl RequestHead,
    rules: &Rules,
) -> Option<Response<String>> {
    let config = &rules.config;
    let by_device = config.device && config.enforces() && !request.has_secret_url;
    let answer = by_device.then(|| to_refresh(request, head, rules)).flatten();
    answer.or_else(|| config.browser_key.then(|| to_enrol_or_prove(request, head, rules))?)
}

/// A challenge for the script tag, if its signature would mend the request.
pub(crate) fn challenge(
    request: &Request,
    head: &impl RequestHead,
    rules: &Rules,
) -> Option<Box<Challenge>> {
    let text = challenge_text(request, head, &rules.config).filter(|_| head.is_background())?;
    Some(Box::new(Challenge { text, method: head.method().into() }))
}

/// Where a navigation can sign, and come back from.
pub(crate) fn url_to_prove(
    request: &Request,
    head: &impl RequestHead,
    rules: &Rules,
) -> Option<String> {
    let (config, who) = (&rules.config, (request.verdict.key(), FOLDER));
    let challenge = challenge_text(request, head, config)
        .filter(|_| head.may_be_navigation() && !request.has_secret_url)?;
    if rules.repeats.count(who, request.client.address, head, request.arrived) >= MAX_TO_PROVE {
        return None;
    }
    let link =
        Link { url: redirect::same_url(head, &config.base_path), has_body: head.method() != "GET" };
    // A stray proof of another login may come first, but the browser sends that one back as well.
    let url = url_of("prove", &link, request.client.proofs.last()?, config)?;
    // An empty body cannot be lost.
    let is_empty = link.has_body && head.lines(&CONTENT_LENGTH).eq([b"0"]);
    Some(format!("{url}&challenge={challenge}{}", if is_empty { "&whole=1" } else { "" }))
}

/// The request's own URL, if the browser should sign with its device key and then repeat the request.
pub(crate) fn url_to_sign_again(
    request: &Request,
    head: &impl RequestHead,
    rules: &Rules,
) -> Option<String> {
    let who = (request.verdict.key(), Reason::NotOwnNetwork);
    let may_help = !request.has_secret_url
        && head.lines(&SKIPPED).next().is_none()
        && rules.repeats.count(who, (), head, request.arrived) < MAX_TO_SIGN_AGAIN;
    may_help.then(|| redirect::same_url(head, &rules.config.base_path))
}

pub(crate) fn url_to_enrol(url: String, offer: &Secret, config: &Config) -> Option<String> {
    url_of("enrol", &Link { url, has_body: false }, offer, config)
}

/// The browser key whose signature would make `request` pass, or count for `strict`.
fn key_of(request: &Request) -> Option<KeyRef> {
    match request.verdict.foreign().and_then(|foreign| foreign.mended_by) {
        Some(MendedBy::BrowserKey(key)) => Some(key),
        _ => request.verdict.pass()?.browser_key.as_deref().copied(),
    }
}

fn has_given_up(key: KeyRef, head: &impl RequestHead, config: &Config) -> bool {
    cookie::own_value(head, config, UNSIGNED) == Some(format!("{:?}", key.name).as_bytes())
}

fn challenge_text(request: &Request, head: &impl RequestHead, config: &Config) -> Option<String> {
    let key =
        key_of(request).filter(|key| config.enforces() && !has_given_up(*key, head, config))?;
    Some(new_challenge(key, request.client.address, request.arrived))
}

fn to_enrol_or_prove(
    request: &mut Request,
    head: &impl RequestHead,
    rules: &Rules,
) -> Option<Response<String>> {
    if let Some(pass) = request.verdict.pass() {
        if let Some(scopes) = &pass.enrols_in {
            return to_enrol(request, scopes, head, rules);
        }
        // In a pool, the address that was sent to prove is often not the one that signs.
        if pass.browser_key.is_none() && head.is_navigation() {
            rules.repeats.forget((Some(pass.handle.key), FOLDER), head);
        }
        return None;
    }
    let key = key_of(request)?;
    if let Some(url) = url_to_prove(request, head, rules) {
        return Some(redirect::to(&url));
    }
    let foreign = request.verdict.foreign_mut()?;
    if has_given_up(key, head, &rules.config) {
        foreign.mended_by = None;
    } else if head.has_fetch_metadata() || head.is_background() || head.may_be_navigation() {
        foreign.keep = foreign.keep.max(Keep::Session);
    }
    let challenge = challenge(request, head, rules).filter(|_| head.method() == "GET")?;
    let (answer, mut edits) = (to_come_back(request, head, rules)?, Edits::default());
    challenge.add_to(&mut edits, true);
    Some(edits.onto(answer, head.path(), &rules.config))
}

/// For a script's GET that would take a refusal, or the application's answer to a stranger, as final.
fn to_come_back(
    request: &Request,
    head: &impl RequestHead,
    rules: &Rules,
) -> Option<Response<String>> {
    if head.is_cross_site() {
        return None;
    }
    if head.lines(&ACCEPT).eq([b"text/event-stream"]) {
        // An `EventSource` gives up on any other status. After this it asks again, from its last event.
        return Some(own_response(StatusCode::OK, "text/event-stream", String::new()));
    }
    let is_link = head.wants_html() || head.lines(&BOOSTED).next().is_some();
    let reason = request.verdict.failure().filter(|_| is_link && !request.has_secret_url)?;
    let mut answer = rules.refusal_of(request, reason, head).response();
    let url = redirect::same_url(head, &rules.config.base_path);
    scripts::lead_to(&url, &mut answer, head.wants_html());
    Some(answer)
}

fn to_enrol(
    request: &Request,
    scopes: &Scopes,
    head: &impl RequestHead,
    rules: &Rules,
) -> Option<Response<String>> {
    let config = &rules.config;
    let (offer, is_waiting) = offer_in(head, config)?;
    let is_due = is_waiting
        && head.method() == "GET"
        && head.is_navigation()
        && !head.is_framed()
        && !request.has_secret_url;
    let url =
        url_to_enrol(is_due.then(|| redirect::same_url(head, &config.base_path))?, &offer, config)?;
    let mut edits = Edits::default();
    keys::set_offer(&mut edits, &offer, false, scopes, config);
    // The cookie may be out of reach in another scope, and must not cause a loop then.
    let who = (request.verdict.key(), request.client.address);
    let is_first = rules.repeats.count(who, (), head, request.arrived) == 0;
    is_first.then(|| edits.onto(redirect::to(&url), head.path(), config))
}

/// A redirect that makes the browser sign with its device key, if that may help.
fn to_refresh(
    request: &mut Request,
    head: &impl RequestHead,
    rules: &Rules,
) -> Option<Response<String>> {
    let (config, has_cookie) = (&rules.config, !request.client.device_cookies.is_empty());
    let who = (request.verdict.key()?, request.client.address);
    let by_device = |it: &&mut Foreign| matches!(it.mended_by, Some(MendedBy::DeviceKey { .. }));
    let Some(foreign) = request.verdict.foreign_mut().filter(by_device) else {
        if has_cookie {
            rules.repeats.forget(who, head);
        }
        return None;
    };
    let earlier = rules.repeats.count(who, (), head, request.arrived);
    if let Some(keep) = gives_up_refreshing(foreign, head, has_cookie, earlier) {
        foreign.keep = foreign.keep.max(keep);
        // The chain of redirects ends here, so the next request gets its own chance.
        rules.repeats.forget(who, head);
        return None;
    }
    let mut edits = Edits::default();
    // Without one in the request, the browser may have been given a good one since.
    if has_cookie {
        edits.expire_device_cookie(rules.scopes.or(foreign.scopes.as_ref()).iter(), config);
    }
    let mut answer =
        edits.onto(redirect::to(&redirect::same_url(head, &config.base_path)), head.path(), config);
    // A `fetch` from another origin follows a redirect only with leave. It learns nothing from this
    // one, and the application still decides on the answer.
    head.lines(&ORIGIN).next().inspect(|it| origin::allow(answer.headers_mut(), it));
    Some(answer)
}

/// What the browser keeps, if another redirect would not help. `earlier` is how many came just before.
fn gives_up_refreshing<H: RequestHead>(
    foreign: &Foreign,
    head: &H,
    has_cookie: bool,
    earlier: u8,
) -> Option<Keep> {
    // The browser says that it wanted to sign and could not: over its quota, or a server fault.
    if head.lines(&SKIPPED).next().is_some() {
        return Some(Keep::Session);
    }
    let is_home = foreign.reason == Reason::NoDeviceCookie;
    let has_lapsed = foreign.mended_by == Some(MendedBy::DeviceKey { has_lapsed: true });
    // While a device cookie is live, it may have been on its way when the request left.
    let may_be_parallel = has_cookie || (is_home && !has_lapsed);
    if earlier < if may_be_parallel { MAX_TO_REFRESH } else { u8::from(is_home) } {
        None
    } else if has_cookie && !has_lapsed {
        // Either a burst of the owner's, or a client that would ignore `Set-Cookie` anyway.
        Some(Keep::Session)
    } else if is_home && (H::CAN_WITHHOLD || !has_lapsed) {
        // Where no ID can be withheld, a browser that has lost its key could never log in again.
        Some(Keep::Cookies)
    } else {
        Some(Keep::Nothing)
    }
}
