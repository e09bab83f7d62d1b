//! The gate's part in device-bound sessions: serving the endpoints, and redirecting to them.

use super::Gate;
use super::keys::{Served, caller, only_allow, plain, report_bad_signature, session_of, try_rule};
use crate::base::event::EventKind;
use crate::base::secret::{Digest, Purpose};
use crate::session::keys::protocol::device::{self, Call};
use crate::session::keys::protocol::jwt::Jwt;
use crate::session::keys::protocol::{Caller, Kind};
use crate::session::verdict::MendedBy;
use crate::session::{Foreign, Request, Verdict};
use crate::wire::cookie::{self, DEVICE};
use crate::wire::edits::Edits;
use crate::wire::head::RequestHead;
use crate::wire::redirect;
use http::header::ORIGIN;
use http::{Response, StatusCode};
use std::sync::Arc;

pub(super) async fn serve(
    gate: &Arc<Gate>,
    call: Call,
    request: &Request,
    ids: &[Digest],
) -> Served {
    let caller =
        |purpose, name: &str| caller(Kind::Device, Digest::of(purpose, name.as_bytes()), request);
    match call {
        Call::NotPost => Ok(only_allow("POST")),
        Call::Malformed(problem) => Ok(plain(StatusCode::BAD_REQUEST, problem)),
        Call::Register(jwt) => {
            register(gate, &caller(Purpose::Registration, &jwt.challenge), &jwt).await
        }
        Call::Refresh { identifier, jwt, is_signed } => {
            let caller = caller(Purpose::DeviceSession, &identifier);
            refresh(gate, &caller, &identifier, is_signed.then_some(jwt.as_ref()), ids).await
        }
    }
}

async fn register(gate: &Arc<Gate>, caller: &Caller, jwt: &Jwt) -> Served {
    let stored = session_of(gate, caller).await?;
    if let Some(stored) = &stored
        && let Some(edits) = try_rule(gate, stored, device::register, jwt, caller).await?
    {
        let response = device::instructions(
            &stored.session,
            device::identifier(caller).as_str(),
            &gate.config,
        );
        return Ok(edits.onto(response, "", &gate.config));
    }
    report_bad_signature(gate, stored.as_ref(), caller);
    Ok(plain(StatusCode::FORBIDDEN, "the registration is not valid"))
}

/// `signature` is `Some(None)` if there is one, and it is not well formed.
#[allow(clippy::option_option)]
async fn refresh(
    gate: &Arc<Gate>,
    caller: &Caller,
    identifier: &str,
    signature: Option<Option<&Jwt>>,
    ids: &[Digest],
) -> Served {
    let mut stored = session_of(gate, caller).await?;
    stored.take_if(|it| device::is_left_over(&it.session, ids, caller.now));
    if let (Some(found), Some(Some(jwt))) = (&stored, signature) {
        if let Some(edits) = try_rule(gate, found, device::refresh, jwt, caller).await? {
            let response = device::instructions(&found.session, identifier, &gate.config);
            return Ok(edits.onto(response, "", &gate.config));
        }
        // The same JWT may have been sent twice, and the other copy accepted meanwhile.
        stored = session_of(gate, caller).await?;
    }
    let Some(key) = stored.as_ref().and_then(|it| caller.key_in(&it.session)) else {
        return Ok(device::termination(identifier));
    };
    if signature.is_some() {
        report_bad_signature(gate, stored.as_ref(), caller);
    }
    let response = plain(StatusCode::FORBIDDEN, "sign the challenge");
    Ok(device::new_challenge(key, identifier, caller).onto(response, "", &gate.config))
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
    let Verdict::Foreign(foreign @ Foreign { mended_by: Some(MendedBy::DeviceKey { .. }), .. }) =
        &mut request.verdict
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
    // A `fetch` from another origin follows a redirect only with leave. It learns nothing from this
    // one, and the application still decides on the answer.
    if let Some(origin) = head.lines(&ORIGIN).next().and_then(|origin| str::from_utf8(origin).ok())
    {
        edits.add_header("access-control-allow-origin", origin.into());
        edits.add_header("access-control-allow-credentials", "true".into());
    }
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
