//! The way out: tell the rules what has happened, store what they decide, and amend the response.

use super::exchange::AfterResponse;
use super::{Exchange, Gate, draw_random, sessions_page, setup};
use crate::base::error::StoreError;
use crate::base::event::{Cause, EventKind};
use crate::base::reason::Reason;
use crate::base::secret::Digest;
use crate::base::time::{IN_FLIGHT, Now};
use crate::base::wait::{self, BoxFuture};
use crate::session::{
    Admitted, Circumstances, Crossing, FollowUp, Handle, Outcome, Plan, Recent, Record, Repetition,
    Report, Search, Session, Stored, Within,
};
use crate::store::{Applied, Proposal, Snapshot};
use crate::wire::edits::Edits;
use crate::wire::head::{Headers, HeadersMut};
use crate::wire::isolation::Isolation;
use crate::wire::oauth;
use crate::wire::refusal::Refusal;
use crate::wire::sent::{self, ResponseHead};
use std::sync::Arc;

pub(crate) type Amending = BoxFuture<'static, Amendment>;

/// What the gate does to the response.
pub(crate) enum Amendment {
    ByRules(ByRules),
    /// The response was only a stand-in for this one.
    OwnPage(http::Response<String>),
}

impl Amendment {
    /// Edits `headers`, or returns the response to send instead.
    pub(crate) fn apply(self, headers: &mut impl HeadersMut) -> Option<http::Response<String>> {
        match self {
            Self::ByRules(amendment) => amendment.apply(headers),
            Self::OwnPage(page) => Some(page),
        }
    }
}

pub(crate) struct ByRules {
    exchange: Arc<Exchange>,
    /// `Err` is the refusal to send instead, as when what the response says could not be stored.
    edits: Result<Edits, Reason>,
    /// See [`Report::missed_token`].
    missed_token: Option<Refusal>,
}

impl ByRules {
    fn apply(self, headers: &mut impl HeadersMut) -> Option<http::Response<String>> {
        let exchange = &self.exchange;
        let config = exchange.gate().config();
        match self.edits {
            Ok(edits) => {
                edits.apply(headers, &exchange.kept.directory, config);
                if config.browser_key {
                    // A login's redirect may now lead to the page that enrols the key.
                    Isolation::of(headers).pass_on(headers);
                }
                if exchange.refusal().is_some() {
                    exchange.request().let_origin_read(headers);
                }
                let mut response = for_client(exchange, self.missed_token?);
                oauth::carry_over(headers, response.headers_mut());
                exchange.request().let_origin_read(response.headers_mut());
                Some(response)
            }
            Err(reason) => {
                // Rocket keeps the headers of a response that is replaced.
                Edits::stripping().apply(headers, &exchange.kept.directory, config);
                Some(refusal_instead(exchange, reason))
            }
        }
    }
}

fn refusal_instead(exchange: &Exchange, reason: Reason) -> http::Response<String> {
    // Only an OAuth client sends a `DPoP` proof, and it reads the error from JSON.
    let reader = if reason == Reason::BadDpopProof { None } else { exchange.kept.reader.clone() };
    let mut response = for_client(exchange, Refusal::new(reason, reader));
    exchange.request().let_origin_read(response.headers_mut());
    response
}

fn for_client(exchange: &Exchange, refusal: Refusal) -> http::Response<String> {
    let gate = exchange.gate();
    let request = exchange.request();
    gate.styled(refusal).on_route(request.route).referring(Some(gate.reference(request))).render()
}

/// `None` if the response can go as it is, which is the usual case.
#[inline]
pub(crate) fn let_out(
    exchange: &Arc<Exchange>,
    status: u16,
    headers: &impl Headers,
) -> Option<Amending> {
    if let Some(token) = exchange.kept.unread_token {
        setup::check_unread_token(exchange, token);
    }
    if let Some(page) = exchange.kept.page
        && let Some(isolations) = &exchange.gate().isolations
    {
        isolations.learn(page, status, headers);
    }
    // The rules would find nothing to do. Not asking them saves reading the clock.
    let is_routine = exchange.request().is_routine()
        && exchange.notes.is_empty()
        && !sent::may_mention_ids(headers, exchange.gate().config());
    if is_routine {
        None
    } else {
        own_page(exchange).or_else(|| ask_rules(exchange, status, headers))
    }
}

/// Makes the sessions page, if the request is for that. It then goes out as an application's page does.
#[inline(never)]
fn own_page(exchange: &Arc<Exchange>) -> Option<Amending> {
    let call = exchange.notes.read(|notes| notes.sessions_page().cloned())?;
    let exchange = exchange.clone();
    Some(Box::pin(wait::carried_through(async move {
        let mut page = sessions_page::serve(&exchange, &call).await;
        let Some(amending) = ask_rules(&exchange, page.status().as_u16(), page.headers()) else {
            return Amendment::OwnPage(page);
        };
        let instead = amending.await.apply(page.headers_mut());
        Amendment::OwnPage(instead.unwrap_or(page))
    })))
}

#[inline(never)]
fn ask_rules(exchange: &Arc<Exchange>, status: u16, headers: &impl Headers) -> Option<Amending> {
    let gate = exchange.gate();
    let request = exchange.request();
    let response = ResponseHead { status, headers, directory: &exchange.kept.directory };
    let now = gate.now();
    let (report, plan) =
        exchange.notes.read(|notes| gate.rules.report(request, notes, &response, now))?;
    if plan.may_only_repeat
        && let Some(pass) = request.verdict.pass()
    {
        let repetition = Repetition { report: &report, login: pass.login, settings: gate.config() };
        if gate.store.prolong(pass.handle, &repetition) {
            return None;
        }
    }
    // The handler has answered, so a client that hangs up now must not cancel its logout.
    Some(Box::pin(wait::carried_through(amend(exchange.clone(), report, plan))))
}

async fn amend(exchange: Arc<Exchange>, report: Report, plan: Plan) -> Amendment {
    let gate = exchange.gate();
    let request = exchange.request();
    gate.setup.saw_response(request, &report, gate.config());
    gate.unguarded.saw_response(&report, gate.setup.works());
    if let Some(summary) = &gate.events.summary {
        summary.saw_response(request, &report);
    }
    if report.is_refused() {
        exchange.take_back_use();
    }
    if let Some(reason) = plan.unreported_refusal {
        gate.emit_about(EventKind::Refused(reason), request);
    }
    let missed_token = report.missed_token.clone();
    let edits = match store(&exchange, report, &plan).await {
        Ok(Outcome { refusal: Some(reason), edits, .. }) => {
            gate.emit_about(EventKind::Refused(reason), request);
            if gate.config().enforces() { Err(reason) } else { Ok(edits) }
        }
        Ok(outcome) => Ok(outcome.edits),
        Err(error) => {
            gate.emit_about(EventKind::StoreFault(error), request);
            plan.if_unstored.ok_or(Reason::StoreUnavailable)
        }
    };
    Amendment::ByRules(ByRules { exchange, edits, missed_token })
}

/// Applies the rules to the session as it is in the store, and writes the change. If another write comes first, the
/// rules are applied again.
async fn store(
    exchange: &Arc<Exchange>,
    report: Report,
    plan: &Plan,
) -> Result<Outcome, StoreError> {
    let gate = exchange.gate();
    let request = exchange.request();
    let (handle, circumstances) = look_around(gate, request, &report, plan).await?;
    let snapshot = usable_snapshot(exchange, report.now);
    let rule = {
        let exchange = exchange.clone();
        move |session: Option<&Session>| {
            propose(exchange.gate().rules.apply(
                session,
                exchange.request(),
                &report,
                &circumstances,
            ))
        }
    };
    let (applied, outcome) = gate.store.update(handle, snapshot, rule).await?;
    gate.announce(&applied, request.client.address);
    if let Some(after) = after_response(&applied, &outcome) {
        exchange.after_response.get_or_init(|| after);
    }
    for follow_up in &outcome.follow_ups {
        follow_up_on(gate, request, &applied, follow_up).await?;
    }
    Ok(outcome)
}

/// Looks up what the `plan` asks for. Returns the session that the response is about, and the other findings.
async fn look_around(
    gate: &Gate,
    request: &Admitted,
    report: &Report,
    plan: &Plan,
) -> Result<(Option<Handle>, Circumstances), StoreError> {
    let first_stray = plan.stray.map(|stray| gate.memory.first_stray(stray, request.arrived));
    let mut markers = Vec::new();
    if plan.crossing != Crossing::Irrelevant {
        markers =
            search(gate, request, &Search::Markers(request.ids.digests()), report.now).await?;
    }
    let mut handle = plan.session;
    if let Crossing::SecondLogin { user } = plan.crossing {
        let values: Vec<_> = markers.iter().filter_map(|stored| leads_to(&stored.record)).collect();
        if !values.is_empty() {
            let first =
                search(gate, request, &Search::FirstLogin { values, user }, report.now).await?;
            handle = first.first().map(|stored| stored.handle);
        }
    }
    let mut users_sessions = Vec::new();
    if let Some(user) = plan.limited_user {
        let earlier = gate.store.of_user(user).await?;
        users_sessions.extend(earlier.iter().map(|stored| stored.handle.key));
    }
    gate.memory.learn_scopes(&report.sent, gate.config());
    let circumstances = Circumstances {
        crossed_login: request.crossed_login || !markers.is_empty(),
        first_stray,
        users_sessions,
        usual_scopes: gate.memory.usual_scopes(),
        random: draw_random(),
    };
    Ok((handle, circumstances))
}

/// A value of the session that a marker's login has led to.
fn leads_to(record: &Record) -> Option<Digest> {
    if let Record::Marker(marker) = record { marker.leads_to } else { None }
}

async fn search(
    gate: &Gate,
    request: &Admitted,
    search: &Search,
    now: Now,
) -> Result<Vec<Stored>, StoreError> {
    let found = match search.within() {
        Within::Ids(ids) => gate.store.find(ids).await?,
        Within::User(user) => gate.store.of_user(user).await?,
    };
    Ok(gate.rules.select(search, found, request, now))
}

/// The session as the request found it, which spares the store reading it again. It is no use if it is old or looks
/// timed out: other requests may have prolonged the session since, and its revision does not show that.
fn usable_snapshot(exchange: &Exchange, now: Now) -> Option<&Snapshot> {
    let snapshot = exchange.snapshot.as_ref()?;
    let is_recent = !now.reached(exchange.request().arrived.plus(IN_FLIGHT));
    (is_recent && snapshot.session()?.is_live(exchange.gate().config(), now)).then_some(snapshot)
}

/// Splits off what the store has to write. The duplicates are looked up in the same round trip.
fn propose(mut outcome: Outcome) -> (Proposal, Outcome) {
    let mut then_find = Vec::new();
    for follow_up in &outcome.follow_ups {
        if let FollowUp::End(Search::Duplicates { ids, .. }, _) = follow_up {
            then_find.extend(ids);
        }
    }
    let change = std::mem::take(&mut outcome.change);
    (Proposal { marker: outcome.marker.take(), change, then_find }, outcome)
}

/// `None` if the response has neither logged in nor out.
fn after_response(applied: &Applied, outcome: &Outcome) -> Option<AfterResponse> {
    if applied.ended.is_some() {
        return Some(AfterResponse::LoggedOut);
    }
    if !outcome.follow_ups.contains(&FollowUp::Emit(EventKind::Renewed)) {
        return None;
    }
    // A login finds its own session when it looks for the duplicates.
    let own = applied.found.iter().find(|stored| Some(stored.handle.key) == applied.key)?;
    Some(AfterResponse::LoggedIn { handle: own.handle, login: applied.login })
}

async fn follow_up_on(
    gate: &Gate,
    request: &Admitted,
    applied: &Applied,
    follow_up: &FollowUp,
) -> Result<(), StoreError> {
    match follow_up {
        FollowUp::Emit(kind) => gate.events.emit(kind.clone(), applied.key, request.client.address),
        FollowUp::End(search, cause) => end_others(gate, request, applied, search, *cause).await?,
        FollowUp::GuessedRefreshToken => gate.setup.saw_undeclared_refresh(),
        FollowUp::IgnoredDpopKey => gate.setup.saw_unusable_dpop(
            "the login names nobody, and may be a thief's wrong password. Name the user with `#[on_login]`",
            gate.reference(request),
        ),
    }
    Ok(())
}

async fn end_others(
    gate: &Gate,
    request: &Admitted,
    applied: &Applied,
    wanted: &Search,
    cause: Cause,
) -> Result<(), StoreError> {
    let found = match wanted {
        Search::Duplicates { .. } => {
            gate.rules.select(wanted, applied.found.clone(), request, gate.now())
        }
        _ => search(gate, request, wanted, gate.now()).await?,
    };
    let handles: Vec<Handle> = found.iter().map(|stored| stored.handle).collect();
    for key in gate.store.remove(&handles).await? {
        gate.events.emit(EventKind::Ended(cause), Some(key), request.client.address);
    }
    Ok(())
}
