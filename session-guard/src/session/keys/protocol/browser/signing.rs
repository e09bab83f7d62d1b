//! The endpoints that the guard's script calls: to register its key, to sign a challenge, and to ask for one.

#[cfg(test)]
mod tests;

use super::{NEXT, Query, context_of, name_in, new_challenge};
use crate::base::event::Cause;
use crate::base::secret::Digest;
use crate::session::inbound::{Check, TaskContext, Update};
use crate::session::keys::CHALLENGE;
use crate::session::keys::protocol::jwt::Jwt;
use crate::session::keys::protocol::{
    Found, Joining, Served, bad_signature, challenge, join_network, only, text,
};
use crate::session::moves::MAX_NETWORKS;
use crate::session::outbound::proof;
use crate::session::{Key, KeyRef, Session};
use crate::settings::Config;
use crate::wire::client::MAX_OTHER_TABS;
use crate::wire::cookie::{self, ENROL, KEY};
use crate::wire::edits::Edits;
use crate::wire::own::{Content, OwnResponse};
use http::header::CONNECTION;
use http::{HeaderValue, StatusCode};

const NO_JWT: &str = "expected an ES256 JWT in Session-Guard-Signature";

#[derive(Clone)]
pub(crate) struct SigningCall {
    pub(super) jwt: Option<Jwt>,
    /// Where the script goes on to, if it succeeds.
    next: Option<String>,
    /// The names of the keys of the browser's sessions so far, latest first.
    known_keys: Vec<Digest>,
}

impl SigningCall {
    pub(super) fn new(jwt: Option<Jwt>, query: Query, known_keys: Vec<Digest>) -> Self {
        // WebKit drops the body of a form that is redirected to a service worker, and the form must not arrive
        // empty. So a request with a body is repeated only if the worker says that it has all of that.
        let is_whole = query.get("whole").is_some();
        let next = query.link.filter(|link| !link.has_body || is_whole).map(|link| link.url);
        Self { jwt, next, known_keys }
    }

    pub(super) fn register(
        &self,
        has_offer: bool,
        found: Option<Found>,
        context: &TaskContext,
    ) -> Served {
        let Some(jwt) = &self.jwt else { return only(text(StatusCode::BAD_REQUEST, NO_JWT)) };
        // The script `guard.js` tries to register after any redirect, in case that was a login. So a call without an
        // offer is ordinary, and no event is emitted for it.
        if !has_offer {
            return only(text(StatusCode::FORBIDDEN, "there is no offer"));
        }
        let served = found.and_then(|found| self.try_to_register(found, jwt, context));
        served.unwrap_or_else(|| bad_signature("the registration is not valid"))
    }

    pub(super) fn sign(&self, found: Option<Found>, context: &TaskContext) -> Served {
        let Some(jwt) = &self.jwt else { return only(text(StatusCode::BAD_REQUEST, NO_JWT)) };
        if name_in(&jwt.challenge).is_none() {
            return only(text(StatusCode::BAD_REQUEST, "expected a challenge"));
        }
        let served = found.and_then(|found| self.try_to_sign(found, jwt, context));
        served.unwrap_or_else(|| bad_signature("the signature is not valid"))
    }

    /// `None` if the registration is not valid.
    fn try_to_register(
        &self,
        (session, offered): Found,
        jwt: &Jwt,
        context: &TaskContext,
    ) -> Option<Served> {
        let TaskContext { request, config, .. } = *context;
        let public = jwt.key.clone()?;
        let is_open = offered.public.is_none() && !request.arrived.reached(offered.offer_until);
        if !is_open || !jwt.is_signed_by(&public) {
            return None;
        }
        if !session.fully_accepts(request.client.address, config) {
            // A client behind a pool of addresses may have another address on each connection. Closing this
            // connection lets the next try come from another address, which may be the login's.
            let mut response = text(StatusCode::CONFLICT, "register from the login's network");
            response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
            return Some(only(response));
        }
        let mut edits = Edits::default();
        for scope in cookie::own_scopes(session.scopes.as_ref()?.iter(), config) {
            edits.expire(&scope, cookie::own(config, ENROL));
        }
        self.name_key(&mut edits, session, offered, config);
        let mut enrolled = session.clone();
        enrolled.keys.browser =
            Some(Key { public: Some(public), is_confirmed: true, ..offered.clone() });
        Some((Update::saving(enrolled), self.success(edits)))
    }

    /// The network joins the session, and a proof that was replaced is made good by a new one. `None` if the
    /// signature is not valid.
    fn try_to_sign(
        &self,
        (session, key): Found,
        jwt: &Jwt,
        context: &TaskContext,
    ) -> Option<Served> {
        let TaskContext { request, inputs, config } = *context;
        let address = request.client.address;
        let now = request.arrived;
        let gains = Check::of(session, request, config).gains_by_signing()?;
        if !jwt.is_signed_by(key.public.as_ref()?) {
            return None;
        }
        if gains.is_nothing() {
            // Another tab was quicker.
            return Some(only(self.success(Edits::default())));
        }
        // A challenge holds for one address, and a client behind a pool of addresses may come from another each time.
        // So the script signs all the challenges that it has got so far, joined by commas, and one of them must be
        // for this address.
        let is_open = |signed: &str| {
            let (_, challenge) = signed.split_once('.').unwrap_or_default();
            challenge::is_open(challenge, &key.salt, &context_of(address), now)
        };
        if !jwt.challenge.split(',').any(is_open) {
            let mut response = OwnResponse::from(text(StatusCode::CONFLICT, "sign this one too"));
            response.edits.add_header(CHALLENGE, new_challenge(KeyRef::of(key), address, now));
            return Some(only(response));
        }

        let mut signed = session.clone();
        signed.keys.browser = Some(Key { salt: inputs.random.salt, ..key.clone() });
        let mut events = Vec::new();
        if gains.network {
            let refusal = text(StatusCode::FORBIDDEN, "this network may not join");
            match join_network(&mut signed, MAX_NETWORKS, context) {
                Joining::Joined(event) => events.extend(event),
                Joining::Refused => return Some(only(refusal)),
                Joining::EndsSession => {
                    return Some((Update::ending(Cause::Move, config), refusal.into()));
                }
            }
        }
        let mut edits = Edits::default();
        if let Some(stale) = gains.for_stale_proof {
            proof::earn(&mut signed, stale, &mut edits, inputs.random, config, now);
        }
        self.name_key(&mut edits, session, key, config);
        Some((Update { events, ..Update::saving(signed) }, self.success(edits)))
    }

    /// Sets the cookie `id.key` to the key's name, which is no secret. The endpoint `check` finds the session by that
    /// name, because a request to the gate's endpoints has no token and may lack the session cookie. Where the
    /// application has tokens, each tab may have a session of its own, so the names of their keys stay in the cookie.
    fn name_key(&self, edits: &mut Edits, session: &Session, key: &Key, config: &Config) {
        let mut names = vec![key.name];
        if session.has_tokens(config) {
            let others = self.known_keys.iter().filter(|name| **name != key.name);
            names.extend(others.take(MAX_OTHER_TABS));
        }
        let names: Vec<String> = names.iter().map(|name| format!("{name:?}")).collect();
        if let Some(scopes) = &session.scopes
            && let Some(scope) = cookie::endpoint_scope(scopes.iter(), config)
        {
            let name = cookie::own(config, KEY);
            edits.set_cookie(&scope, name, names.join(".").as_bytes(), scopes.proof_life());
        }
    }

    fn success(&self, mut edits: Edits) -> OwnResponse {
        if let Some(next) = &self.next {
            edits.add_header(NEXT, next.clone());
        }
        OwnResponse::new(Content::Plain(text(StatusCode::NO_CONTENT, "")), edits)
    }
}

/// Answers with a challenge, if a signature would give this client anything. It does not count as a use of the session.
pub(super) fn check(found: Option<Found>, context: &TaskContext) -> OwnResponse {
    let TaskContext { request, config, .. } = *context;
    let mut response = OwnResponse::from(text(StatusCode::NO_CONTENT, ""));
    if config.enforces()
        && let Some((session, _)) = found
        && let Some(key) = Check::of(session, request, config).helpful_key()
    {
        let challenge = new_challenge(key, request.client.address, request.arrived);
        response.edits.add_header(CHALLENGE, challenge);
    }
    response
}
