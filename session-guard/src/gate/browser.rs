//! The gate's part in browser keys: sending a browser to enrol or to prove, and serving both.

use super::Gate;
use super::keys::{Served, caller, only_allow, plain, report_bad_signature, session_of, try_rule};
use crate::base::event::EventKind;
use crate::base::reason::Reason;
use crate::base::secret::{self, Secret};
use crate::base::time::{IN_FLIGHT, Seconds};
use crate::session::keys::protocol::Kind;
use crate::session::keys::protocol::browser::{self, Call, Endpoint, Reply};
use crate::session::keys::protocol::jwt::Jwt;
use crate::session::keys::protocol::link::Link;
use crate::session::keys::{self, KeyRef};
use crate::session::verdict::MendedBy;
use crate::session::{Keep, Request, Verdict};
use crate::store::Stored;
use crate::wire::cookie::{self, FOLDER, UNSIGNED, VIA};
use crate::wire::edits::Edits;
use crate::wire::head::RequestHead;
use crate::wire::pages;
use crate::wire::redirect;
use http::header::CONNECTION;
use http::{HeaderValue, Response, StatusCode};
use std::sync::Arc;

/// For one URL, in a row or at once. Each is two of the twenty redirects that a browser follows.
const MAX_REDIRECTS: u8 = 9;

/// How long the gate remembers that a browser cannot sign for its session.
const UNSIGNED_LIFE: Seconds = 24 * 60 * 60;

/// The key whose signature would make `request` pass, or count for `strict`.
fn key_of(request: &Request) -> Option<KeyRef> {
    match &request.verdict {
        Verdict::Foreign(foreign) if let Some(MendedBy::BrowserKey(key)) = foreign.mended_by => {
            Some(key)
        }
        Verdict::Pass(pass) => pass.browser_key,
        _ => None,
    }
}

fn has_given_up(gate: &Gate, key: KeyRef, head: &impl RequestHead) -> bool {
    cookie::value(head, &cookie::own(&gate.config, UNSIGNED))
        == Some(format!("{:?}", key.name).as_bytes())
}

/// A challenge for the request, if its browser can answer one.
pub(super) fn challenge(gate: &Gate, request: &Request, head: &impl RequestHead) -> Option<String> {
    let key =
        key_of(request).filter(|key| gate.config.enforces() && !has_given_up(gate, *key, head))?;
    Some(browser::new_challenge(key, request.client.address, secret::random(), request.arrived))
}

/// Where a navigation can sign, and come back from.
pub(super) fn url_to_prove(
    gate: &Gate,
    request: &Request,
    head: &impl RequestHead,
) -> Option<String> {
    let challenge = challenge(gate, request, head)
        .filter(|_| head.is_page_load() && !request.has_secret_url)?;
    let config = &gate.config;
    if gate.repeats.count(
        (request.verdict.key(), FOLDER),
        request.client.address,
        head,
        request.arrived,
    ) >= MAX_REDIRECTS
    {
        return None;
    }
    let link =
        Link { url: redirect::same_url(head, &config.base_path), has_body: head.method() != "GET" };
    // A stray proof of another login may come first, but the browser sends that one back as well.
    let url = browser::url_of("prove", &link, request.client.proofs.last()?, config)?;
    Some(format!("{url}&challenge={challenge}"))
}

pub(super) fn url_to_enrol(gate: &Gate, url: String, offer: &Secret) -> Option<String> {
    browser::url_of("enrol", &Link { url, has_body: false }, offer, &gate.config)
}

pub(super) fn intercept(
    gate: &Gate,
    request: &mut Request,
    head: &impl RequestHead,
) -> Option<Response<String>> {
    let config = &gate.config;
    if let Some(scopes) = request.verdict.pass().and_then(|pass| pass.enrols_in.as_ref()) {
        let (offer, is_waiting) = browser::offer_in(head, config)?;
        let is_due = is_waiting
            && head.method() == "GET"
            && head.is_page_load()
            && !head.is_framed()
            && !request.has_secret_url;
        let url = url_to_enrol(
            gate,
            is_due.then(|| redirect::same_url(head, &config.base_path))?,
            &offer,
        )?;
        // The cookie may be out of reach in another scope, and must not cause a loop then.
        let who = (request.verdict.key(), request.client.address);
        let mut edits = Edits::default();
        keys::set_offer(&mut edits, &offer, false, scopes, config);
        let is_first = gate.repeats.count(who, (), head, request.arrived) == 0;
        return is_first.then(|| edits.onto(redirect::to(&url), head.path(), config));
    }
    if let Some(pass) = request.verdict.pass().filter(|pass| pass.browser_key.is_none()) {
        forget_trips(gate, pass.handle.key, head);
    }
    let key = key_of(request).filter(|_| request.verdict.foreign().is_some())?;
    if let Some(url) = url_to_prove(gate, request, head) {
        gate.emit(
            EventKind::Withheld(request.verdict.failure()?),
            request.verdict.key(),
            request.client.address,
        );
        return Some(redirect::to(&url));
    }
    let Verdict::Foreign(foreign) = &mut request.verdict else { return None };
    if has_given_up(gate, key, head) {
        foreign.mended_by = None;
    } else if head.has_fetch_metadata() || head.is_background() {
        foreign.keep = Keep::Session;
    }
    None
}

pub(super) async fn serve(gate: &Arc<Gate>, mut call: Call, request: &Request) -> Served {
    let (config, mut edits) = (&gate.config, Edits::default());
    let start = format!("{}/", config.base_path);
    let next = call.link.as_ref().map_or(start.as_str(), |link| &link.url);
    let has_body = call.link.as_ref().is_some_and(|link| link.has_body);
    let mut set_cookie = |suffix, value: &str, life| {
        for scope in cookie::own_scopes(gate.usual_scopes().iter(), config) {
            edits.set_cookie(
                &scope.at_most_lax(),
                cookie::own(config, suffix),
                value.as_bytes(),
                Some(life),
            );
        }
    };
    // A page that goes on by itself would make another site's request look like this site's.
    if call.is_cross_site
        && call.link.is_some()
        && matches!(call.endpoint, Endpoint::EnrolPage | Endpoint::ProvePage)
    {
        set_cookie(VIA, "cross-site", IN_FLIGHT);
    }
    let response = match std::mem::replace(&mut call.endpoint, Endpoint::Skip) {
        Endpoint::Script(script) => return Ok(*script),
        Endpoint::WrongMethod(methods) => only_allow(methods),
        Endpoint::EnrolPage => pages::page(StatusCode::OK, "enrol", next, next),
        Endpoint::ProvePage if call.link.is_none() => redirect::see_other(&start),
        Endpoint::ProvePage => {
            let skip = format!("{}{FOLDER}skip?{}", config.base_path, call.query);
            let (step, next) =
                if has_body { ("prove-and-go-back", &*start) } else { ("prove", next) };
            pages::page(StatusCode::FORBIDDEN, step, next, &skip)
        }
        Endpoint::Skip => {
            if let Some(key) = call.key.filter(|_| call.link.is_some() || call.is_from_own_page) {
                set_cookie(UNSIGNED, &format!("{key:?}"), UNSIGNED_LIFE);
            }
            match (call.is_navigation, has_body) {
                (false, _) => plain(StatusCode::NO_CONTENT, ""),
                (true, true) => gate.refusal(Reason::OtherNetwork, true).render(),
                (true, false) => redirect::see_other(next),
            }
        }
        Endpoint::Register(None) | Endpoint::Sign(None) => {
            plain(StatusCode::BAD_REQUEST, "expected an ES256 JWT in Session-Guard-Signature")
        }
        Endpoint::Register(Some(jwt)) => return register(gate, &call, &jwt, request).await,
        Endpoint::Sign(Some(jwt)) => return sign(gate, &call, &jwt, request).await,
    };
    Ok(edits.onto(response, FOLDER, config))
}

async fn register(gate: &Arc<Gate>, call: &Call, jwt: &Jwt, request: &Request) -> Served {
    // The script tag asks after any redirect, so a call without an offer is worth no event.
    let Some(offer) = &call.offer else {
        return Ok(plain(StatusCode::FORBIDDEN, "there is no offer"));
    };
    let caller = caller(Kind::Browser, offer.digest(), request);
    let stored = session_of(gate, &caller).await?;
    if let Some(stored) = &stored {
        if let Some(edits) = try_rule(gate, stored, browser::register, jwt, &caller).await? {
            return Ok(done(gate, call, edits));
        }
        if browser::weigh_registration(&stored.session, jwt, &caller, &gate.config)
            == Reply::TryAgain
        {
            // Where each connection has another address, the next try needs a new one.
            let mut response = plain(StatusCode::CONFLICT, "register from the login's network");
            response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
            return Ok(response);
        }
    }
    report_bad_signature(gate, stored.as_ref(), &caller);
    Ok(plain(StatusCode::FORBIDDEN, "the registration is not valid"))
}

async fn sign(gate: &Arc<Gate>, call: &Call, jwt: &Jwt, request: &Request) -> Served {
    let Some(name) = browser::name_in(&jwt.challenge) else {
        return Ok(plain(StatusCode::BAD_REQUEST, "expected a challenge"));
    };
    let caller = caller(Kind::Browser, name, request);
    let weigh = |it: &Stored| browser::weigh_signature(&it.session, jwt, &caller, &gate.config);
    let mut stored = session_of(gate, &caller).await?;
    if let Some(found) = stored.as_ref().filter(|it| weigh(it) == Reply::Accepted) {
        if let Some(edits) = try_rule(gate, found, browser::sign, jwt, &caller).await? {
            return Ok(done(gate, call, edits));
        }
        // Another tab's signature was accepted meanwhile.
        stored = session_of(gate, &caller).await?;
    }
    let key = stored.as_ref().and_then(|it| caller.key_in(&it.session)).map(KeyRef::of);
    Ok(match (stored.as_ref().map(weigh), key) {
        (Some(Reply::Done), _) => done(gate, call, Edits::default()),
        (Some(Reply::TryAgain | Reply::Accepted), Some(key)) => {
            let mut edits = Edits::default();
            let challenge =
                browser::new_challenge(key, caller.client.address, caller.fresh.offer, caller.now);
            edits.add_header(keys::CHALLENGE, challenge);
            edits.onto(plain(StatusCode::CONFLICT, "sign this one too"), FOLDER, &gate.config)
        }
        _ => {
            report_bad_signature(gate, stored.as_ref(), &caller);
            plain(StatusCode::FORBIDDEN, "the signature is not valid")
        }
    })
}

fn done(gate: &Gate, call: &Call, mut edits: Edits) -> Response<String> {
    if let Some(link) = &call.link {
        edits.add_header("session-guard-next", link.url.clone());
    }
    edits.onto(plain(StatusCode::NO_CONTENT, ""), FOLDER, &gate.config)
}

/// For a request that passed from a network of its session's own. In a pool, the address that was
/// sent to prove is often not the one that signs.
pub(super) fn forget_trips(gate: &Gate, session: u64, head: &impl RequestHead) {
    if head.is_page_load() {
        gate.repeats.forget((Some(session), FOLDER), head);
    }
}
