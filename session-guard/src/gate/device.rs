//! The gate's part in device-bound sessions: serving the endpoints, and redirecting to them.

use super::{Gate, commit};
use crate::base::error::StoreError;
use crate::base::event::EventKind;
use crate::base::reason::Reason;
use crate::base::secret::{Digest, Purpose};
use crate::keys::device::{self, Call, Caller};
use crate::keys::jwt::Jwt;
use crate::session::{Foreign, Outcome, Request, Session, Verdict};
use crate::settings::Config;
use crate::store::Stored;
use crate::wire::cookie::{self, DEVICE};
use crate::wire::edits::Edits;
use crate::wire::head::RequestHead;
use crate::wire::redirect;
use crate::wire::refusal::{Refusal, own_response};
use http::header::ALLOW;
use http::{HeaderValue, Response, StatusCode};
use std::sync::Arc;

type Served = Result<Response<String>, StoreError>;

pub(super) async fn serve(gate: &Arc<Gate>, call: Call, request: &Request) -> Response<String> {
    let (address, now) = (request.client.address, request.arrived);
    let caller = |purpose, name: &str| Caller {
        name: Digest::of(purpose, name.as_bytes()),
        address,
        fresh: commit::fresh(),
        now,
    };
    let served = match call {
        Call::NotPost => {
            let mut response = plain(StatusCode::METHOD_NOT_ALLOWED, "use POST");
            response.headers_mut().insert(ALLOW, HeaderValue::from_static("POST"));
            Ok(response)
        }
        Call::Malformed(problem) => Ok(plain(StatusCode::BAD_REQUEST, problem)),
        Call::Register(jwt) => {
            register(gate, caller(Purpose::Registration, &jwt.challenge), jwt).await
        }
        Call::Refresh { identifier, jwt, is_signed } => {
            refresh(gate, caller(Purpose::DeviceSession, &identifier), &identifier, jwt, is_signed)
                .await
        }
    };
    // Any 4xx would make the browser drop its key.
    served.unwrap_or_else(|error| {
        gate.emit(EventKind::StoreFault(error.clone()), None, address);
        Refusal::from(error).render()
    })
}

async fn register(gate: &Arc<Gate>, caller: Caller, jwt: Jwt) -> Served {
    let stored = session_of(gate, &caller).await?;
    if let Some(stored) = &stored
        && let Some(edits) = try_rule(gate, stored, device::register, jwt, caller).await?
    {
        let response =
            device::instructions(&stored.session, caller.identifier().as_str(), &gate.config);
        return Ok(edits.onto(response, "", &gate.config));
    }
    gate.emit(
        EventKind::Refused(Reason::BadDeviceProof),
        stored.map(|it| it.handle.key),
        caller.address,
    );
    Ok(plain(StatusCode::FORBIDDEN, "the registration is not valid"))
}

async fn refresh(
    gate: &Arc<Gate>,
    caller: Caller,
    identifier: &str,
    jwt: Option<Jwt>,
    is_signed: bool,
) -> Served {
    let mut stored = session_of(gate, &caller).await?;
    if let (Some(found), Some(jwt)) = (&stored, jwt) {
        if let Some(edits) = try_rule(gate, found, device::refresh, jwt, caller).await? {
            let response = device::instructions(&found.session, identifier, &gate.config);
            return Ok(edits.onto(response, "", &gate.config));
        }
        // The same JWT may have been sent twice, and the other copy accepted meanwhile.
        stored = session_of(gate, &caller).await?;
    }
    let Some((handle, key)) =
        stored.as_ref().and_then(|it| Some((it.handle, caller.key_in(&it.session)?)))
    else {
        return Ok(device::termination(identifier));
    };
    if is_signed {
        gate.emit(EventKind::Refused(Reason::BadDeviceProof), Some(handle.key), caller.address);
    }
    let response = plain(StatusCode::FORBIDDEN, "sign the challenge");
    Ok(device::new_challenge(key, identifier, &caller).onto(response, "", &gate.config))
}

/// The response's edits, if `rule` accepts the JWT.
async fn try_rule(
    gate: &Arc<Gate>,
    stored: &Stored,
    rule: fn(&Session, &Jwt, &Caller, &Config) -> Option<Outcome>,
    jwt: Jwt,
    caller: Caller,
) -> Result<Option<Edits>, StoreError> {
    // What a stranger sends must not take a place in the session's queue.
    if rule(&stored.session, &jwt, &caller, &gate.config).is_none() {
        return Ok(None);
    }
    let own = gate.clone();
    let rule = move |session: Option<&Session>| {
        session.and_then(|session| rule(session, &jwt, &caller, &own.config)).unwrap_or_default()
    };
    let applied = commit::update(gate, stored.handle, rule).await?;
    Ok(applied.changed.then_some(applied.edits))
}

async fn session_of(gate: &Gate, caller: &Caller) -> Result<Option<Stored>, StoreError> {
    let is_it = |it: &Stored| {
        caller.key_in(&it.session).is_some() && it.session.is_live(&gate.config, caller.now)
    };
    Ok(gate.store.find(&[caller.name]).await?.into_iter().find(is_it))
}

/// A redirect that makes the browser sign, if that may help.
pub(super) fn send_to_refresh(
    gate: &Gate,
    request: &mut Request,
    head: &impl RequestHead,
) -> Option<Response<String>> {
    let (config, address, has_cookie) =
        (&gate.config, request.client.address, !request.client.device_cookies.is_empty());
    let who = (request.verdict.key()?, address);
    let Verdict::Foreign(foreign @ Foreign { mended_by: Some(_), .. }) = &mut request.verdict
    else {
        if has_cookie {
            gate.repeats.forget(who, head);
        }
        return None;
    };
    if !device::sends_to_refresh(
        foreign,
        head,
        has_cookie,
        gate.repeats.count(who, (), head, request.arrived),
    ) {
        // The chain of redirects ends here, so the next request gets its own chance.
        gate.repeats.forget(who, head);
        return None;
    }
    gate.emit(EventKind::Withheld(foreign.reason), Some(who.0), address);
    let mut edits = Edits::default();
    // Without one in the request, the browser may have been given a good one since.
    for scope in
        foreign.scopes.clone().unwrap_or_else(|| gate.usual_scopes()).iter().filter(|_| has_cookie)
    {
        edits.expire(&scope.for_device(), cookie::own(config, DEVICE));
    }
    Some(edits.onto(
        redirect::to(&redirect::same_url(head, &config.base_path)),
        head.path(),
        config,
    ))
}

fn plain(status: StatusCode, text: &str) -> Response<String> {
    own_response(status, "text/plain", text.into())
}
