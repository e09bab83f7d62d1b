//! The way out: tell the rules what happened, store what they decide, and amend the response.

use super::{Exchange, Gate, setup};
use crate::base::error::StoreError;
use crate::base::event::EventKind;
use crate::base::reason::Reason;
use crate::base::time::IN_FLIGHT;
use crate::base::wait::{self, BoxFuture};
use crate::session::{Effect, Others, Outcome, Request, Response};
use crate::store::Applied;
use crate::wire::edits::Edits;
use crate::wire::head::{Headers, HeadersMut};
use std::sync::Arc;

pub(crate) type Amending = BoxFuture<'static, Amendment>;

/// What the gate does to the application's response.
pub(crate) struct Amendment {
    exchange: Arc<Exchange>,
    /// `Err` is the refusal to send instead, as when what the response says could not be stored.
    edits: Result<Edits, Reason>,
}

impl Amendment {
    /// Edits `headers`, or returns the response to send instead.
    pub(crate) fn apply(self, headers: &mut impl HeadersMut) -> Option<http::Response<String>> {
        let (exchange, rules) = (&self.exchange, &self.exchange.gate().rules);
        let edits = match self.edits {
            Ok(edits) => edits,
            Err(reason) => {
                // Rocket keeps the headers of a response that is replaced.
                Edits::stripping().apply(headers, &exchange.directory, &rules.config);
                // Only an OAuth client sends a `DPoP` proof, and it reads the error from JSON.
                let reader = exchange.reader.clone().filter(|_| reason != Reason::BadDpopProof);
                let refusal = rules.refusal(reason, reader);
                let mut instead = refusal.referring(rules.reference(exchange.request())).render();
                exchange.request().let_origin_read(instead.headers_mut());
                return Some(instead);
            }
        };
        edits.apply(headers, &exchange.directory, &rules.config);
        if exchange.refusal().is_some() {
            exchange.request().let_origin_read(headers);
        }
        None
    }
}

/// `None` if the response can go as it is, which is the usual case.
#[inline]
pub(crate) fn let_out(
    exchange: &Arc<Exchange>,
    status: u16,
    headers: &impl Headers,
) -> Option<Amending> {
    exchange.unjudged.inspect(|id| setup::look_for_way_round(exchange, *id));
    let is_ignored = exchange
        .notes
        .read(|notes| exchange.gate().rules.ignores(exchange.request(), notes, headers));
    if is_ignored { None } else { look_closer(exchange, status, headers) }
}

#[inline(never)]
fn look_closer(exchange: &Arc<Exchange>, status: u16, headers: &impl Headers) -> Option<Amending> {
    let (gate, request) = (exchange.gate(), exchange.request());
    let describe = |notes: &_| {
        gate.rules.describe(request, notes, (status, headers), &exchange.directory, gate.now())
    };
    let response = exchange.notes.read(describe)?;
    let prolong = |session: &_| gate.rules.prolong(session, request, &response);
    if response.session.is_some_and(|handle| gate.store.prolong(handle, prolong)) {
        return None;
    }
    // The handler has answered, so a client that hangs up now must not cancel its logout.
    Some(Box::pin(wait::carried_through(amend(exchange.clone(), response))))
}

async fn amend(exchange: Arc<Exchange>, response: Response) -> Amendment {
    let (gate, request) = (exchange.gate(), exchange.request());
    gate.setup.saw_response(request, &response, gate.config());
    gate.events.summary.as_ref().inspect(|report| report.saw_response(request, &response));
    if response.refusal.is_some() {
        exchange.take_back_use();
    }
    if let Some(event) = response.unreported_refusal(request) {
        gate.emit_about(event, request);
    }
    let if_unstored = gate.rules.if_unstored(request, &response);
    let edits = match store(&exchange, response).await {
        Ok(Outcome { refusal: Some(reason), edits, .. }) => {
            gate.emit_about(EventKind::Refused(reason), request);
            if gate.config().enforces() { Err(reason) } else { Ok(edits) }
        }
        Ok(outcome) => Ok(outcome.edits),
        Err(error) => {
            gate.emit_about(EventKind::StoreFault(error), request);
            if_unstored.ok_or(Reason::StoreUnavailable)
        }
    };
    Amendment { exchange, edits }
}

async fn store(exchange: &Arc<Exchange>, mut response: Response) -> Result<Outcome, StoreError> {
    let (gate, request) = (&exchange.guard.0, exchange.request());
    if response.may_cross_login(request) {
        let found = gate.store.find(&request.ids.digests()).await?;
        let logins = gate.rules.cross(request, &mut response, &found);
        if !logins.is_empty() {
            response.join_among(&gate.store.find(&logins).await?);
        }
    }
    if let Some(user) = response.limited_user(request, gate.config()) {
        let earlier = gate.store.of_user(user).await?;
        response.users_sessions = earlier.iter().map(|it| it.handle.key).collect();
    }
    let (session, now, own, random) =
        (response.session, response.now, exchange.clone(), crate::gate::random());
    let rule = move |session: Option<&_>| {
        super::split(own.gate().rules.apply(session, own.request(), &response, random))
    };
    // Other requests may have prolonged the session since, which no revision shows.
    let is_recent = |it: &&crate::store::Snapshot| {
        !now.reached(request.arrived.plus(IN_FLIGHT))
            && it.session().is_some_and(|it| it.is_live(gate.config(), now))
    };
    let seen = exchange.found.as_ref().and_then(|it| it.stored.as_ref()).filter(is_recent);
    let (applied, outcome) = gate.store.update(session, seen, rule).await?;
    gate.announce(&applied, request.client.address);
    match outcome.effects.iter().find_map(Effect::event) {
        _ if applied.ended.is_some() => _ = exchange.left_with.set(None),
        Some(EventKind::Bound | EventKind::Renewed) => {
            // A login looks its own session up with its duplicates. A visitor's stream is not watched.
            let own = applied.found.iter().find(|it| Some(it.handle.key) == applied.key);
            _ = own.map(|it| exchange.left_with.set(Some((it.handle, applied.login))));
        }
        _ => {}
    }
    carry_out(gate, request, &applied, &outcome).await?;
    Ok(outcome)
}

async fn carry_out(
    gate: &Gate,
    request: &Request,
    applied: &Applied,
    outcome: &Outcome,
) -> Result<(), StoreError> {
    let (key, address) = (applied.key, request.client.address);
    for effect in &outcome.effects {
        match effect {
            Effect::Emit(kind) => gate.events.emit(kind.clone(), key, address),
            Effect::GuessedRefreshToken => gate.setup.saw_undeclared_refresh(),
            Effect::IgnoredDpopKey => gate.setup.saw_unusable_dpop(
                "the login names nobody, and may be a thief's wrong password. Name the user with `#[on_login]`",
                gate.rules.reference(request),
            ),
            Effect::End(others) => {
                let found = match others {
                    Others::Duplicates(..) => applied.found.clone(),
                    Others::LeftBehind { user, .. } | Others::TooMany { user, .. } => {
                        gate.store.of_user(*user).await?
                    }
                };
                let (going, cause) = others.among(found, key, request, gate.config(), gate.now());
                let going: Vec<_> = going.iter().map(|it| it.handle).collect();
for key in gate.store.remove(&going).await? { gate.events.emit(EventKind::Ended(cause), Some(key), address); }
            }
        }
    }
    Ok(())
}
