//! The way in: read the request, judge its IDs, withhold what does not pass, and apply the patterns.

mod address;
mod look_up;
mod second;

pub(super) use address::Addresses;
pub(super) use look_up::{Found, look_up};

use super::{Exchange, Guard};
use crate::base::address::Peer;
use crate::base::log;
use crate::base::reason::Reason;
use crate::base::wait::BoxFuture;
use crate::session::keys::CHALLENGE;
use crate::session::{Origin, Records};
use crate::wire::cookie::Directory;
use crate::wire::head::RequestMut;
use http::header::COOKIE;
use http::{Response, StatusCode};
use prefetch_index::prefetch_index;
use std::sync::Arc;

/// The most bytes of one body that an adapter [drains](Entry::must_drain).
pub(crate) const MAX_DRAINED: usize = 1 << 30;

#[derive(Default)]
pub(crate) struct Entry {
    /// With one, the adapter must call [`let_out`](super::let_out), even for the gate's own answer.
    pub(crate) exchange: Option<Arc<Exchange>>,
    /// With one, the application is not called.
    pub(crate) answer: Option<Box<Response<String>>>,
}

/// A request that waits for the store, and must then be [`resume`]d.
pub(crate) type LookingUp = BoxFuture<'static, Arc<Exchange>>;

/// The whole way in. `outer` is the exchange of a gate further out.
pub(crate) async fn let_in(
    guard: &Guard,
    head: &mut impl RequestMut,
    peer: Option<Peer>,
    outer: Option<Arc<Exchange>>,
) -> Entry {
    match begin(guard, head, peer, outer) {
        Ok(entry) => entry,
        Err(looking_up) => resume(looking_up.await, head),
    }
}

/// `let_in` as far as it goes without waiting. With sessions in memory, that is nearly always the end.
#[inline]
pub(crate) fn begin(
    guard: &Guard,
    head: &mut impl RequestMut,
    peer: Option<Peer>,
    outer: Option<Arc<Exchange>>,
) -> Result<Entry, LookingUp> {
    if let Some(first) = Exchange::first_for(outer.as_ref(), guard) {
        return second::begin(guard, first.clone(), head);
    }
    // Most of a look-up is waiting for memory: for the cookies, the index and the session. So each
    // is asked for early, and all other work comes in those pauses.
    let mut cookies = head.lines(&COOKIE).peekable();
    cookies.peek().inspect(|line| (0..3).for_each(|at| prefetch_index(line, 64 * at)));
    let (gate, mut shared) = (&*guard.0, Exchange::new(guard, head, outer));
    let exchange = Exchange::unshared(&mut shared);
    let request = &mut exchange.judged.request;
    // A push can be lost, so a shared store decides whatever may change something.
    let records = gate.store.at_hand(head.is_safe());
    gate.rules.read(request, head, cookies, drop);
    (request.arrived, exchange.directory) = (gate.now(), Directory::of(head.path()));
    exchange.unjudged = gate.setup.unjudged(head, gate.config());
    if request.is_read
        && let Err(reason) = gate.addresses.locate(&mut request.client, head, peer, gate.config())
    {
        (request.fault, request.call) = (Some(reason), None);
    }
    let mut is_judged = request.ids.is_empty() || request.fault.is_some();
    if let Some(records) = records.as_ref().filter(|_| !is_judged) {
        gate.rules.judge(request, records);
        request.is_cached = records.origin() == Origin::Cache && request.is_plain_pass();
        is_judged = records.origin() == Origin::Store || request.is_cached;
    }
    if is_judged && gate.rules.errand(request).is_none() {
        if let (Some(pass), Some(records)) = (request.verdict.pass(), records) {
            records.touch(pass.handle, pass.touch);
        }
        let answer = let_through(exchange, head);
        return Ok(Entry::of(shared, answer, head));
    }
    request.prepare_to_wait(head, gate.config());
    Err(wait_for_store(shared))
}

fn wait_for_store(mut shared: Arc<Exchange>) -> LookingUp {
    Box::pin(async move {
        let Exchange { guard, judged, found, .. } = Exchange::unshared(&mut shared);
        let Found { stored, .. } = &**found.insert(look_up(guard, &mut judged.request).await);
        if let Some(pass) = judged.request.verdict.pass().filter(|_| judged.request.call.is_none())
        {
            guard.0.store.touch(pass.handle, pass.touch, stored.as_ref());
        }
        shared
    })
}

/// The rest of `let_in`, for a request that has waited.
pub(crate) fn resume(mut shared: Arc<Exchange>, head: &mut impl RequestMut) -> Entry {
    let exchange = Exchange::unshared(&mut shared);
    if let Some(first) = Exchange::first_for(exchange.outer.as_ref(), &exchange.guard) {
        let later = std::mem::take(&mut exchange.judged.request);
        return second::admit(&exchange.guard, first, later, head);
    }
    let (gate, request) = (&exchange.guard.0, &mut exchange.judged.request);
    if request.fault == Some(Reason::StoreUnavailable) {
        request.arrived = gate.now();
        gate.rules.ride_out(request, Some(&gate.store.in_outage()), head);
    }
    let answer = let_through(exchange, head);
    Entry::of(shared, answer, head)
}

/// Returns the gate's own answer, if it does not.
#[inline]
fn let_through(
    exchange: &mut Exchange,
    head: &mut impl RequestMut,
) -> Option<Box<Response<String>>> {
    let Exchange { guard, judged, notes, found, .. } = exchange;
    let (gate, request) = (&*guard.0, &mut judged.request);
    let served = found.as_mut().and_then(|found| found.answer.take().map(Box::new));
    let emit = |kind, request: &_| gate.emit_about(kind, request);
    if let Some(mut answer) = served.or_else(|| gate.rules.admit(request, notes, head, emit)) {
        request.let_origin_read(answer.headers_mut());
        return Some(answer);
    }
    request.verdict.pass().inspect(|pass| log::passed(pass.handle.key));
    gate.events
        .summary
        .as_ref()
        .filter(|_| request.is_read)
        .inspect(|report| report.saw_request(request));
    gate.setup.saw_request(&request.verdict, head, gate.config());
    None
}

impl Entry {
    /// Whether the adapter must read and discard what is left of the request's body before it answers.
    /// Over HTTP/1, a browser or a proxy that is cut off in an upload never sees the answer, and so
    /// neither follows its redirect nor signs its challenge.
    #[inline]
    pub(crate) fn must_drain(&self) -> bool {
        let leads_on = |answer: &Response<String>| {
            answer.status() == StatusCode::TEMPORARY_REDIRECT
                || answer.headers().contains_key(CHALLENGE)
        };
        self.answer.as_deref().is_some_and(leads_on)
            || self.exchange.as_ref().is_some_and(|it| it.request().verdict.can_be_mended())
    }

    /// Unless the gate has an `answer` of its own, the route patterns decide.
    #[inline]
    fn of(
        exchange: Arc<Exchange>,
        answer: Option<Box<Response<String>>>,
        head: &impl RequestMut,
    ) -> Self {
        if answer.is_some() {
            return Self { exchange: None, answer };
        }
        let refusal = exchange.permit_and_begin(exchange.judged.request.demand, head).err();
        Self { exchange: Some(exchange), answer: refusal.map(|it| Box::new(it.render())) }
    }
}
