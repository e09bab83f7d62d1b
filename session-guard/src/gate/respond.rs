//! The way out: tell the rules what happened, store what they decide, and amend the response.

use super::{Exchange, Gate, Mark, commit, users};
use crate::base::error::StoreError;
use crate::base::event::{Cause, EventKind};
use crate::base::reason::Reason;
use crate::base::time::{IN_FLIGHT, Seconds};
use crate::base::wait::{self, BoxFuture};
use crate::session::keys::Enrolment;
use crate::session::{
    self, Change, Effect, Handle, Happened, Keep, Request, Response, Session, Verdict, marker,
    others,
};
use crate::store::Stored;
use crate::wire::edits::Edits;
use crate::wire::head::{Headers, HeadersMut};
use crate::wire::sent::{SESSION_HEADERS, Sent};
use crate::wire::{redirect, token};
use http::header::LOCATION;
use std::sync::Arc;

pub(crate) type Responding = BoxFuture<'static, Amendment>;

/// What the gate does to the application's response.
pub(crate) struct Amendment {
    exchange: Arc<Exchange>,
    /// `None` if the response must not go out, because what it says could not be stored.
    edits: Option<Edits>,
}

impl Amendment {
    /// Edits `headers`, or returns the response to send instead.
    pub(crate) fn apply(self, headers: &mut impl HeadersMut) -> Option<http::Response<String>> {
        let Self { exchange, edits } = self;
        let Some(edits) = edits else {
            return Some(
                exchange.gate().refusal(Reason::StoreUnavailable, exchange.wants_html).render(),
            );
        };
        edits.apply(headers, &exchange.directory, &exchange.gate().config);
        None
    }
}

/// `None` if the response can go as it is, which is the usual case.
#[inline]
pub(crate) fn respond(
    exchange: &Arc<Exchange>,
    status: u16,
    headers: &impl Headers,
) -> Option<Responding> {
    let gate = exchange.gate();
    let needs_write = exchange.plain_pass().is_none() && conclude_verdict(exchange, status);
    if !needs_write
        && exchange.is_unmarked()
        && headers.any_of(&SESSION_HEADERS).is_none()
        && (gate.config.token_header_names.is_empty()
            || headers.any_of(&gate.config.token_header_names).is_none())
    {
        // This waits for the way out, so that a refused request prolongs nothing.
        exchange.touch();
        return None;
    }
    respond_in_full(exchange, status, headers, needs_write)
}

/// Whether the request changes its session, whatever the response says.
fn conclude_verdict(exchange: &Exchange, status: u16) -> bool {
    let (request, enforces) = (exchange.request(), exchange.gate().config.enforces());
    match &request.verdict {
        Verdict::Pass(pass) => {
            pass.needs_write || (!enforces && session::adopts(request).next().is_some())
        }
        Verdict::Unknown(_) => !enforces,
        Verdict::Foreign(foreign) => {
            note_if_turned_away(exchange, foreign.reason, status);
            false
        }
        Verdict::Absent => false,
    }
}

#[inline(never)]
fn respond_in_full(
    exchange: &Arc<Exchange>,
    status: u16,
    headers: &impl Headers,
    needs_write: bool,
) -> Option<Responding> {
    if exchange.has(Mark::Unjudged) {
        return None;
    }
    let response = describe(exchange, status, headers);
    if !needs_write
        && exchange.is_unmarked()
        && !response.sent.touches_id()
        && !response.sent.clears_keys
    {
        exchange.touch();
        return None;
    }
    // The handler has answered, so a client that hangs up now must not cancel its logout.
    Some(Box::pin(wait::carried_through(amend(exchange.clone(), response))))
}

/// The application's own middleware may answer a request without its ID before any advice runs. In
/// report mode it has the ID, and advice reports the refusal. The events must not differ.
fn note_if_turned_away(exchange: &Exchange, reason: Reason, status: u16) {
    let is_decided =
        [Mark::Decided, Mark::Refused, Mark::Reported].into_iter().any(|mark| exchange.has(mark));
    if !is_decided && matches!(status, 302 | 303 | 307 | 401 | 403) {
        exchange.emit(EventKind::Refused(reason));
    }
}

fn describe(exchange: &Exchange, status: u16, headers: &impl Headers) -> Response {
    let gate = exchange.gate();
    let (config, now) = (&gate.config, gate.now());
    let mut sent = Sent::read(headers, &exchange.directory, config, now);
    sent.add_tokens(exchange.tokens(), headers, exchange.has(Mark::Https), config, now);
    gate.saw_issued(sent.scopes().filter(|scope| *scope.cookie == *config.cookie));
    if sent.issues() {
        gate.setup.saw_it_work();
    }
    let Request { verdict, client, arrived, .. } = exchange.request();
    let stray = verdict.foreign().filter(|it| it.keep == Keep::SessionForNow && sent.touches_id());
    Response {
        strays_since: stray.map(|it| {
            if gate.local.is_none() && !arrived.reached(it.next_note) {
                // The owner may be back without the store showing it, so the count has not begun.
                return Seconds::MAX;
            }
            // With the time of its last pass in the name, the count restarts when the owner is back.
            gate.repeats.first_seen((it.handle.key, it.seen, client.address), *arrived)
        }),
        enrolment: enrolment(exchange, status, headers, &sent),
        sent,
        succeeded: status < 400,
        refusal: exchange.refusal().map(|refusal| refusal.reason()),
        ran_login: exchange.has(Mark::Login),
        ran_logout: exchange.has(Mark::Logout),
        began_stale: exchange.has(Mark::Stale),
        took_sessions: exchange.has(Mark::TookSessions),
        authenticated: exchange.has(Mark::Authenticated),
        user: exchange.named(),
        agent: exchange.agent.get().copied(),
        crossed_login: false,
    }
}

fn enrolment(exchange: &Exchange, status: u16, headers: &impl Headers, sent: &Sent) -> Enrolment {
    let Some((host, is_page_load)) = exchange.enrols() else { return Enrolment::Never };
    // A 307 or a 308 would post the login's form to the guard's page.
    let location =
        headers.lines(&LOCATION).next().filter(|_| is_page_load && matches!(status, 301..=303));
    let target = || {
        let directory = exchange.directory.to_path(&exchange.gate().config.base_path);
        let directory = format!("{}/", str::from_utf8(&directory).ok()?.trim_end_matches('/'));
        redirect::local_target(str::from_utf8(location?).ok()?, &host, &directory)
    };
    let may_hold_token = |url: &String| {
        let is_issued = |piece: &str| {
            token::id(piece.as_bytes()).is_some_and(|id| sent.ids().any(|it| it == id))
        };
        (sent.issues_token() && url.split(['/', '?', '#', '&', '=', ';']).any(is_issued))
            || token::is_in_query(url.split_once('?').map(|it| it.1), &exchange.gate().config)
    };
    target().filter(|url| !may_hold_token(url)).map_or(Enrolment::Later, Enrolment::OnTheWayTo)
}

async fn amend(exchange: Arc<Exchange>, mut response: Response) -> Amendment {
    let (request, config) = (exchange.request(), &exchange.gate().config);
    let is_login = response.refusal.is_none() && session::is_login(request, &response);
    if is_login {
        exchange.gate().setup.saw_login(request, &response, config);
    }
    session::what_counts(request, &mut response, config);
    // A visitor keeps the page and gets no session. Whoever changed a session must learn that it failed.
    let changes_session = response.sent.touches_id() || !exchange.is_unmarked();
    let must_be_stored = is_login
        || response.sent.issues_token()
        || (response.refusal.is_none() && request.verdict.pass().is_some() && changes_session);
    let was_refused = response.refusal.is_some();
    let edits = match store(&exchange, response).await {
        Ok(mut edits) => {
            if let Some(challenge) = exchange.challenge().filter(|_| !is_login) {
                challenge.add_to(&mut edits, was_refused);
            }
            Some(edits)
        }
        Err(error) => {
            exchange.emit(EventKind::StoreFault(error));
            if config.enforces() {
                (!must_be_stored).then(Edits::stripping)
            } else {
                Some(Edits::default())
            }
        }
    };
    Amendment { exchange, edits }
}

async fn store(exchange: &Arc<Exchange>, mut response: Response) -> Result<Edits, StoreError> {
    let (gate, request) = (&exchange.guard.0, exchange.request());
    let address = request.client.address;
    if session::needs_markers(request, &response) {
        response.crossed_login = !crossed_markers(gate, request).await?.is_empty();
    }
    let passed =
        request.verdict.pass().filter(|_| response.refusal.is_none()).map(|pass| pass.handle);
    let crossed = first_of_double_click(gate, request, &response).await?;
    let (own, usual_scopes, fresh, now) =
        (exchange.clone(), gate.usual_scopes(), commit::fresh(), gate.now());
    let rule = move |session: Option<&Session>| {
        let (request, config) = (own.request(), &own.gate().config);
        let happened = Happened {
            request,
            response: &response,
            config,
            usual_scopes: &usual_scopes,
            fresh,
            now,
        };
        session::apply(session, &happened)
    };
    let rule = Arc::new(rule);
    let mut updated = None;
    if let Some(handle) = passed.or(crossed) {
        let (rule, is_recent) = (rule.clone(), !now.reached(request.arrived.plus(IN_FLIGHT)));
        let seen = exchange.seen.clone().filter(|_| is_recent);
        let applied = commit::update(gate, handle, seen, move |session| rule(session)).await?;
        updated = (passed.is_some() || applied.changed).then_some((Some(handle.key), applied));
    }
    let (key, applied) = if let Some(updated) = updated {
        updated
    } else {
        let outcome = rule(None);
        let key =
            if let Change::Save(session) = &outcome.change { Some(session.key) } else { None };
        (key, commit::open(gate, outcome, now).await?)
    };

    #[cfg_attr(not(feature = "device"), allow(unused_mut))]
    let mut edits = applied.edits;
    for effect in applied.effects {
        match effect {
            Effect::Emit(kind) => gate.emit(kind, key, address),
            Effect::EndLeftBehind(user) => {
                let mut found = gate.store.of_user(user).await?;
                found.retain(|it| {
                    Some(it.handle.key) != key
                        && others::is_left_behind(&it.session, request, &gate.config)
                });
                commit::end(
                    gate,
                    found.iter().map(|it| it.handle).collect(),
                    Cause::Login,
                    address,
                )
                .await?;
            }
            #[cfg(feature = "device")]
            Effect::SendToEnrol(offer, url) => {
                if let Some(url) = super::browser::url_to_enrol(gate, url, &offer) {
                    edits.add_header("location", url);
                }
            }
            #[cfg(not(feature = "device"))]
            Effect::SendToEnrol(..) => {}
            Effect::LimitSessions(user) => users::limit(gate, user, address).await?,
            Effect::EndDuplicates(ids, cause) => {
                let mut found = applied.namesakes.clone();
                found.retain(|it| {
                    Some(it.handle.key) != key
                        && others::is_duplicate(&it.session, &ids, address, &gate.config, now)
                });
                commit::end(gate, found.iter().map(|it| it.handle).collect(), cause, address)
                    .await?;
            }
        }
    }
    Ok(edits)
}

async fn crossed_markers(gate: &Gate, request: &Request) -> Result<Vec<Stored>, StoreError> {
    let (mut found, address) =
        (gate.store.find(&request.ids.digests()).await?, request.client.address);
    found.retain(|it| {
        request.ids.iter().any(|shown| {
            marker::is_crossed(&it.session, shown.id, address, &gate.config, request.arrived)
        })
    });
    Ok(found)
}

async fn first_of_double_click(
    gate: &Gate,
    request: &Request,
    response: &Response,
) -> Result<Option<Handle>, StoreError> {
    if !session::may_be_second(request, response) {
        return Ok(None);
    }
    let markers = crossed_markers(gate, request).await?;
    let ids: Vec<_> = markers.iter().filter_map(|it| marker::leads_to(&it.session)).collect();
    let is_first = |it: &&Stored| {
        it.session.is_live(&gate.config, request.arrived)
            && session::is_second_of(&it.session, response)
    };
    Ok(gate.store.find(&ids).await?.iter().find(is_first).map(|it| it.handle))
}
