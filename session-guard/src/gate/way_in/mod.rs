//! The way in: read the request, judge its IDs, withhold what does not pass, and apply the patterns.

mod address;
mod look_up;
mod second;

pub(super) use address::Addresses;
pub(super) use look_up::{Found, look_up};

use super::{Exchange, Guard};
use crate::base::address::Peer;
use crate::base::log;
use crate::base::wait::BoxFuture;
use crate::store::Table;
use crate::wire::head::RequestMut;
use http::Response;
use std::sync::Arc;

#[derive(Default)]
pub(crate) struct Entry {
    /// With one, the adapter must call [`let_out`](super::let_out), even for the gate's own answer.
    pub(crate) exchange: Option<Arc<Exchange>>,
    /// With one, the application is not called.
    pub(crate) answer: Option<Box<Response<String>>>,
}

/// A request that waits for the store, and must then be [`admit`]ted.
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
        Err(looking_up) => admit(looking_up.await, head),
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
    let (gate, mut exchange) = (&*guard.0, Exchange::new(guard, head, outer));
    let request = &mut Exchange::unshared(&mut exchange).judged.request;
    // A push can be lost, so a shared store decides whatever may change something.
    let records =
        gate.table.as_deref().filter(|_| gate.is_local || head.is_safe()).map(Table::read);
    let locate = |client: &mut _| gate.addresses.locate(client, head, peer, gate.config());
    gate.rules.read(request, head, locate, |id| _ = records.as_ref().map(|it| it.prefetch(id)));
    request.arrived = gate.now();
    let mut is_judged = request.ids.is_empty() || request.fault.is_some();
    if let Some(records) = records.filter(|_| !is_judged) {
        gate.rules.judge(request, &*records);
        request.is_cached = !gate.is_local && request.is_plain_pass();
        is_judged = gate.is_local || request.is_cached;
    }
    if is_judged && gate.rules.errand(request).is_none() {
        return Ok(admit(exchange, head));
    }
    Err(Box::pin(async move {
        let Exchange { guard, judged, found, .. } = Exchange::unshared(&mut exchange);
        *found = Some(look_up(guard, &mut judged.request).await);
        exchange
    }))
}

#[inline]
pub(crate) fn admit(mut exchange: Arc<Exchange>, head: &mut impl RequestMut) -> Entry {
    let Exchange { guard, judged, notes, found, outer, .. } = Exchange::unshared(&mut exchange);
    if let Some(first) = Exchange::first_for(outer.as_ref(), guard) {
        return second::admit(guard, first, std::mem::take(&mut judged.request), head);
    }
    let (gate, request) = (&*guard.0, &mut judged.request);
    let served = found.as_mut().and_then(|found| found.answer.take().map(Box::new));
    let address = request.client.address;
    let emit = |kind, session| gate.emit(kind, session, address);
    if let Some(mut answer) =
        served.or_else(|| gate.rules.admit(request, notes.get_mut(), head, emit))
    {
        request.let_origin_read(answer.headers_mut());
        return Entry { exchange: None, answer: Some(answer) };
    }
    if let Some(pass) = request.verdict.pass() {
        log::passed(pass.handle.key);
        gate.store.touch(pass.handle, pass.touch);
        // The copy that was read must show this use too, or it might seem to time out meanwhile.
        found.as_ref().and_then(|it| it.stored.as_ref()).map(|it| pass.touch.apply_to(&it.session));
    }
    gate.setup.saw_request(guard, &request.verdict, head);
    let demand = request.demand;
    let refusal = exchange.permit_and_begin(demand, head).err();
    Entry { exchange: Some(exchange), answer: refusal.map(|refusal| Box::new(refusal.render())) }
}
