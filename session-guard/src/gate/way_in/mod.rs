//! The way in: read the request, judge its IDs, withhold what does not pass, and apply the route patterns.

mod address;
mod inner;
mod look_up;
mod question;

pub(super) use address::Addresses;
pub(super) use look_up::{judge_at_hand, look_up};
pub(super) use question::Question;

use super::exchange::{KeptOfHead, Notebook, Waited};
use super::{Exchange, Gate, Guard, sessions_page};
use crate::base::address::Peer;
use crate::base::log;
use crate::base::time::Now;
use crate::base::wait::BoxFuture;
use crate::session::keys::CHALLENGE;
use crate::session::{Admission, Arrival, Effect, Judged, Step, Withholding};
use crate::settings::Config;
use crate::wire::head::{RequestHead, RequestMut};
use crate::wire::ids::JudgedIds;
use crate::wire::isolation::Isolation;
use crate::wire::own::OwnResponse;
use crate::wire::refusal::Refusal;
use crate::wire::{cookie, token};
use http::{Response, StatusCode};
use look_up::LookedUp;
use std::sync::Arc;

/// What an adapter has to do with a request.
#[derive(Default)]
pub(crate) struct Entry {
    /// If there is an exchange, the adapter must call [`let_out`](super::let_out), even for the gate's own answer.
    pub(crate) exchange: Option<Arc<Exchange>>,
    /// If there is an answer, the adapter sends it, and does not call the application.
    pub(crate) answer: Option<Box<Response<String>>>,
}

/// A request that waits for the store, and must then be [`resume`]d.
pub(crate) type LookingUp = BoxFuture<'static, Box<Resumption>>;

pub(crate) struct Resumption {
    guard: Guard,
    outer: Option<Arc<Exchange>>,
    looked_up: LookedUp,
    question: Option<Arc<Question>>,
}

/// The whole way in. `outer` is the exchange of a gate further out.
pub(crate) async fn let_in(
    guard: &Guard,
    head: &mut impl RequestMut,
    peer: Option<Peer>,
    outer: Option<Arc<Exchange>>,
) -> Entry {
    match begin(guard, head, peer, outer) {
        Ok(entry) => entry,
        Err(looking_up) => resume(*looking_up.await, head),
    }
}

/// `let_in` as far as it goes without waiting, which is usually to the end. An adapter that cannot keep `head`
/// borrowed while it waits calls this and [`resume`].
#[inline]
pub(crate) fn begin(
    guard: &Guard,
    head: &mut impl RequestMut,
    peer: Option<Peer>,
    outer: Option<Arc<Exchange>>,
) -> Result<Entry, LookingUp> {
    if let Some(first) = Exchange::first_for(outer.as_ref(), guard) {
        return inner::begin(guard, first, head);
    }
    // The two calls of `prefetch` are hints to the processor, which then works on while it waits for memory. With
    // many sessions that saves a tenth of the time. They change nothing, and no other order here depends on them.
    cookie::prefetch(head);
    let gate = &*guard.0;
    let location = gate.addresses.locate(head, peer, gate.config());
    let now = gate.now();
    let records = gate.store.at_hand(head.is_safe());
    let prefetch = |id| records.prefetch(id);
    let presented = gate.rules.read(head, Arrival::AtGate { location, prefetch: &prefetch }, now);
    if presented.was_read() {
        gate.addresses.check_set_up(location, head, peer);
    }
    let kept = KeptOfHead::of(head, gate);
    let judged = judge_at_hand(gate, presented, records);
    if judged.must_wait() {
        let question = Question::about(head, gate.config());
        return Err(wait_for_store(guard.clone(), guard.clone(), outer, judged, question));
    }
    Ok(admit(guard, kept, judged, Waited::default(), outer, head))
}

/// `keeper` is the guard that keeps the sessions. It differs from `guard` for a gate inside another.
#[inline(never)]
fn wait_for_store(
    guard: Guard,
    keeper: Guard,
    outer: Option<Arc<Exchange>>,
    judged: Box<Judged>,
    question: Option<Arc<Question>>,
) -> LookingUp {
    Box::pin(async move {
        let looked_up = look_up(&keeper.0, judged, question.as_ref()).await;
        Box::new(Resumption { guard, outer, looked_up, question })
    })
}

/// The rest of `let_in`, for a request that has waited.
pub(crate) fn resume(resumption: Resumption, head: &mut impl RequestMut) -> Entry {
    let Resumption { guard, outer, looked_up, question } = resumption;
    let LookedUp { request, snapshot, answer } = looked_up;
    if let Some(first) = Exchange::first_for(outer.as_ref(), &guard) {
        return inner::admit(&guard, first, request, question, head);
    }
    if let Some(answer) = answer {
        let mut answer = answer.render(&guard.0.style, None, head.path(), guard.0.config());
        Isolation::in_query(head.query()).apply(answer.headers_mut());
        return Entry::answering(answer, &request);
    }
    admit(
        &guard,
        KeptOfHead::of(head, &guard.0),
        request,
        Waited { snapshot, question },
        outer,
        head,
    )
}

#[inline]
fn admit(
    guard: &Guard,
    kept: KeptOfHead,
    judged: Box<Judged>,
    waited: Waited,
    outer: Option<Arc<Exchange>>,
    head: &mut impl RequestMut,
) -> Entry {
    let gate = &*guard.0;
    let Admission { request, step, effects } = gate.rules.admit(judged, None, head, &gate.memory);
    let notes = Notebook::default();
    gate.carry_out(effects, &notes, head, request.arrived);
    if request.verdict.pass().is_none() && request.was_read() {
        gate.unguarded.check_cookies(head, gate.config());
    }
    match step {
        Step::Forward(Withholding { cookies: false, tokens: false }) => {}
        Step::Forward(withholding) => {
            if withholding.tokens {
                gate.unguarded.check_tokens(&request);
            }
            withhold(head, withholding, &request.ids, gate.config(), gate.config());
        }
        Step::Answer(answer) => return gate.answer(*answer, &request, head),
        Step::Refuse(refusal) => return gate.answer(OwnResponse::from(*refusal), &request, head),
    }
    gate.observe(&request, head);

    let route = request.route;
    let exchange = Exchange::new(guard.clone(), kept, request, notes, waited, outer);
    let answer = if route.is_sessions_page {
        Some(Box::new(sessions_page::admit(&exchange, head)))
    } else {
        exchange.permit_route(route, head).err().map(|refusal| Box::new(refusal.render()))
    };
    Entry { exchange: Some(exchange), answer }
}

/// Removes the IDs that are not allowed. `reader` is the configuration of the gate that reads their carriers, and
/// `keeper` that of the gate which keeps the sessions.
#[inline(never)]
fn withhold(
    head: &mut impl RequestMut,
    withholding: Withholding,
    ids: &JudgedIds,
    reader: &Config,
    keeper: &Config,
) {
    if withholding.cookies {
        cookie::withhold(head.headers_to_edit(), reader, |id, carrier| ids.allow(id, carrier));
    }
    if withholding.tokens {
        token::withhold(head, reader, keeper.hashing(), ids);
    }
}

impl Gate {
    /// Carries out a rule's `effects`. `arrived` is when the request came in.
    #[inline]
    pub(super) fn carry_out(
        &self,
        effects: Vec<Effect>,
        notes: &Notebook,
        head: &impl RequestHead,
        arrived: Now,
    ) {
        if !effects.is_empty() {
            self.carry_out_each(effects, notes, head, arrived);
        }
    }

    #[inline(never)]
    fn carry_out_each(
        &self,
        effects: Vec<Effect>,
        notes: &Notebook,
        head: &impl RequestHead,
        arrived: Now,
    ) {
        for effect in effects {
            match effect {
                Effect::Emit(kind, subject) => self.emit_about_subject(kind, &subject),
                Effect::Note(note) => notes.add(note),
                Effect::CountRedirect(redirect) => {
                    self.memory.count_redirect(redirect, head, arrived);
                }
                Effect::ForgetRedirects(series) => self.memory.forget_redirects(series, head),
            }
        }
    }

    #[cold]
    fn answer(&self, answer: OwnResponse, request: &Judged, head: &impl RequestHead) -> Entry {
        let reference = Some(self.reference(request));
        let mut answer = answer.render(&self.style, reference, head.path(), self.config());
        self.isolation(head).apply(answer.headers_mut());
        Entry::answering(answer, request)
    }

    /// For a request that goes on to the application: shows it to the log, to report mode's summary, and to the
    /// checks that warn of a useless set-up.
    #[inline]
    fn observe(&self, request: &Judged, head: &impl RequestHead) {
        if let Some(pass) = request.verdict.pass() {
            log::passed(pass.handle.key);
        }
        if let Some(summary) = &self.events.summary
            && request.was_read()
        {
            summary.saw_request(request);
        }
        self.setup.saw_request(&request.verdict, head, self.config());
    }
}

impl Entry {
    /// The gate answers by itself, and the adapter does not call `let_out`.
    fn answering(mut answer: Response<String>, request: &Judged) -> Self {
        request.let_origin_read(answer.headers_mut());
        Self { exchange: None, answer: Some(Box::new(answer)) }
    }

    /// The entry of a gate inside another. It has no exchange, since the outer gate's exchange covers the request.
    fn of_inner_gate(permitted: Result<(), Refusal>) -> Self {
        Self { exchange: None, answer: permitted.err().map(|refusal| Box::new(refusal.render())) }
    }

    /// Whether the adapter must read and discard what is left of the request's body before it answers.
    ///
    /// Over HTTP/1, a browser or a proxy that is cut off in an upload never sees the answer. It would then neither
    /// follow a redirect nor sign a challenge.
    ///
    /// The body of an upgrade is never read. On actix-web it is the whole connection, and has no end.
    #[inline]
    pub(crate) fn must_drain(&self, head: &impl RequestHead) -> bool {
        let leads_on = |answer: &Response<String>| {
            answer.status() == StatusCode::TEMPORARY_REDIRECT
                || answer.headers().contains_key(CHALLENGE)
        };
        let may_come_again = self.answer.as_deref().is_some_and(leads_on)
            || self
                .exchange
                .as_ref()
                .is_some_and(|exchange| exchange.request().may_be_sent_again());
        may_come_again && !head.is_upgrade()
    }
}
