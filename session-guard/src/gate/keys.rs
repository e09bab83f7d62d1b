//! What the gate does alike for both kinds of key: find the session, and try a rule on it.

use super::{Gate, browser, commit, device};
use crate::base::error::StoreError;
use crate::base::event::EventKind;
use crate::base::reason::Reason;
use crate::base::secret::Digest;
use crate::session::keys::protocol::jwt::Jwt;
use crate::session::keys::protocol::{self as keys, Caller, Kind};
use crate::session::{Outcome, Request, Session};
use crate::settings::Config;
use crate::store::Stored;
use crate::wire::edits::Edits;
use crate::wire::head::RequestHead;
use crate::wire::refusal::{Refusal, own_response};
use http::header::ALLOW;
use http::{HeaderValue, Response, StatusCode};
use std::sync::Arc;

pub(super) type Served = Result<Response<String>, StoreError>;

/// A request to one of the gate's own endpoints.
pub(super) enum Call {
    Device(keys::device::Call),
    Browser(keys::browser::Call),
}

impl Call {
    #[inline]
    pub(super) fn read(
        head: &impl RequestHead,
        request: &Request,
        config: &Config,
    ) -> Option<Box<Self>> {
        if config.device
            && let Some(call) = keys::device::Call::read(head)
        {
            return Some(Box::new(Self::Device(call)));
        }
        let call = config
            .browser_key
            .then(|| keys::browser::Call::read(head, &request.client.proofs, config))??;
        Some(Box::new(Self::Browser(call)))
    }

    /// `ids` are those that came with the request.
    pub(super) async fn serve(
        self,
        gate: &Arc<Gate>,
        request: &Request,
        ids: &[Digest],
    ) -> Response<String> {
        let served = match self {
            Self::Device(call) => device::serve(gate, call, request, ids).await,
            Self::Browser(call) => browser::serve(gate, call, request).await,
        };
        // Any 4xx would make the browser give its key up.
        served.unwrap_or_else(|error| {
            gate.emit(EventKind::StoreFault(error.clone()), None, request.client.address);
            Refusal::from(error).render()
        })
    }
}

/// The gate's own answer, if the request should first go and sign or enrol.
#[inline]
pub(super) fn intercept(
    gate: &Gate,
    request: &mut Request,
    head: &impl RequestHead,
) -> Option<Box<Response<String>>> {
    let by_device = gate.config.device && gate.config.enforces() && !request.has_secret_url;
    let answer = by_device.then(|| device::send_to_refresh(gate, request, head)).flatten();
    answer
        .or_else(|| gate.config.browser_key.then(|| browser::intercept(gate, request, head))?)
        .map(Box::new)
}

pub(super) fn caller(kind: Kind, name: Digest, request: &Request) -> Caller {
    Caller {
        kind,
        name,
        client: request.client.clone(),
        fresh: commit::fresh(),
        now: request.arrived,
    }
}

pub(super) async fn session_of(gate: &Gate, caller: &Caller) -> Result<Option<Stored>, StoreError> {
    let is_it = |it: &Stored| {
        caller.key_in(&it.session).is_some() && it.session.is_live(&gate.config, caller.now)
    };
    Ok(gate.store.find(&[caller.name]).await?.into_iter().find(is_it))
}

/// The response's edits, if `rule` accepts the JWT.
pub(super) async fn try_rule(
    gate: &Arc<Gate>,
    stored: &Stored,
    rule: fn(&Session, &Jwt, &Caller, &Config) -> Option<Outcome>,
    jwt: &Jwt,
    caller: &Caller,
) -> Result<Option<Edits>, StoreError> {
    // What a stranger sends must not take a place in the session's queue.
    if rule(&stored.session, jwt, caller, &gate.config).is_none() {
        return Ok(None);
    }
    let (own, jwt, caller) = (gate.clone(), jwt.clone(), caller.clone());
    let rule = move |session: Option<&Session>| {
        session.and_then(|session| rule(session, &jwt, &caller, &own.config)).unwrap_or_default()
    };
    let applied = commit::update(gate, stored.handle, None, rule).await?;
    Ok(applied.changed.then_some(applied.edits))
}

pub(super) fn report_bad_signature(gate: &Gate, stored: Option<&Stored>, caller: &Caller) {
    gate.emit(
        EventKind::Refused(Reason::BadDeviceProof),
        stored.map(|it| it.handle.key),
        caller.client.address,
    );
}

pub(super) fn plain(status: StatusCode, text: &str) -> Response<String> {
    own_response(status, "text/plain", text.into())
}

pub(super) fn only_allow(methods: &'static str) -> Response<String> {
    let mut response = plain(StatusCode::METHOD_NOT_ALLOWED, &format!("use {methods}"));
    response.headers_mut().insert(ALLOW, HeaderValue::from_static(methods));
    response
}
