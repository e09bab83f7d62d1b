//! Acting on the verdict: withhold the IDs that do not pass, and let the request in.

use super::exchange::Challenge;
use super::{Check, Exchange, Gate, Guard, Mark, lane, setup};
use crate::base::address::Peer;
use crate::base::event::EventKind;
use crate::base::log;
use crate::base::reason::Reason;
use crate::session::turn_away::{Turned, turn_away};
use crate::session::{Request, Verdict};
use crate::wire::client::Client;
use crate::wire::cookie::{self, RETRY};
use crate::wire::head::{RequestHead, RequestMut};
use crate::wire::route::Ruling;
use crate::wire::shown::Carrier;
use crate::wire::{redirect, token};
use http::Response;
use std::sync::Arc;

pub(crate) enum Entry {
    Proceed(Arc<Exchange>),
    /// A route pattern refuses. This stands for the application's response.
    Refuse(Arc<Exchange>, Box<Response<String>>),
    /// The gate answers by itself.
    Answer(Box<Response<String>>),
}

impl Entry {
    /// What the route patterns make of a request that the gate has let in.
    #[inline]
    pub(super) fn under(ruling: Ruling, exchange: Arc<Exchange>, head: &impl RequestHead) -> Self {
        match exchange.follow(ruling, head) {
            Ok(()) => Self::Proceed(exchange),
            Err(refusal) => Self::Refuse(exchange, Box::new(refusal.render())),
        }
    }
}

/// The whole way in, for an adapter that is `async` anyway and can withhold an ID.
pub(crate) async fn let_in(
    guard: &Guard,
    head: &mut impl RequestMut,
    peer: Option<Peer>,
    mut outer: Option<Arc<Exchange>>,
) -> Entry {
    match lane::enter(guard, head, peer, &mut outer) {
        Ok(entry) => entry,
        Err(arrival) => {
            let check = Check::run(&guard.0, arrival, head, peer);
            admit(&mut check.await, guard, head, outer)
        }
    }
}

/// `outer` is the exchange of a gate for another cookie, further out. The check is spent after.
#[inline]
pub(crate) fn admit(
    check: &mut Check,
    guard: &Guard,
    head: &mut impl RequestMut,
    outer: Option<Arc<Exchange>>,
) -> Entry {
    let gate = &*guard.0;
    if let Some(answer) = own_answer(check, gate, head) {
        return Entry::Answer(answer);
    }
    let (ids, config) = (&check.request.ids, &gate.config);
    if config.enforces()
        && (ids.withhold_any(Carrier::is_cookie) || check.has_misspelled || check.ruling.is_static)
    {
        cookie::withhold(head, config, |id, carrier| ids.allow(id, carrier));
    }
    proceed(check, guard, head, outer)
}

/// `admit`, for a request whose cookies cannot be changed. `host` is the site that the client asked for.
pub(crate) fn admit_whole(
    check: &mut Check,
    guard: &Guard,
    head: &mut impl RequestMut,
    host: &str,
    outer: Option<Arc<Exchange>>,
) -> Entry {
    let (gate, config) = (&*guard.0, &guard.0.config);

    if let Some(answer) = own_answer(check, gate, head) {
        return Entry::Answer(answer);
    }
    let request @ Request { verdict, ids, client, arrived, .. } = &check.request;
    let failure = verdict.failure().filter(|_| ids.withhold_any(Carrier::is_cookie));
    let failure = failure.or(check.has_misspelled.then_some(Reason::Unknown));
    let Some(reason) = failure.filter(|_| check.fault.is_none() && config.enforces()) else {
        gate.repeats.forget(client.address, head);
        return proceed(check, guard, head, outer);
    };
    let scopes = verdict.foreign().and_then(|foreign| foreign.scopes.clone());
    let count = || gate.repeats.count(client.address, verdict.id(), head, *arrived);
    let turned = Turned {
        request,
        scopes: &scopes.unwrap_or_else(|| gate.usual_scopes()),
        host,
        path: &format!("{}{}", config.base_path, head.path()),
        unwanted: cookie::unwanted(head, config, |id, carrier| {
            !ids.iter().any(|it| (it.id, it.carrier) == (id, carrier) && it.fails())
        }),
        earlier: if reason.is_foreign() { 0 } else { count() },
        is_retry: cookie::value(head, &cookie::own(config, RETRY)).is_some(),
    };
    let (mut edits, is_refusal) = turn_away(&turned, config);
    if let Some(challenge) = Challenge::of(gate, request, head) {
        challenge.add_to(&mut edits, true);
    }
    let (event, answer) = if is_refusal {
        (EventKind::Refused(reason), gate.refusal(reason, head.wants_html()).render())
    } else {
        (EventKind::Withheld(reason), redirect::to(&redirect::same_url(head, &config.base_path)))
    };
    gate.emit(event, verdict.key(), client.address);
    Entry::Answer(Box::new(edits.onto(answer, head.path(), config)))
}

/// The response, if a key's protocol calls for one.
#[inline]
#[cfg_attr(not(feature = "device"), allow(unused_variables))]
fn own_answer(
    check: &mut Check,
    gate: &Gate,
    head: &impl RequestHead,
) -> Option<Box<Response<String>>> {
    if let Verdict::Foreign(foreign) = &mut check.request.verdict
        && !head.is_safe()
        && head.is_cross_site()
    {
        foreign.in_cross_site_post();
    }
    #[cfg(feature = "device")]
    if check.served.is_none() {
        return super::keys::intercept(gate, &mut check.request, head);
    }
    check.served.take()
}

#[inline]
fn proceed<H: RequestMut>(
    check: &mut Check,
    guard: &Guard,
    head: &mut H,
    outer: Option<Arc<Exchange>>,
) -> Entry {
    if let Verdict::Foreign(foreign) = &mut check.request.verdict
        && head.is_background()
    {
        foreign.in_background();
    }
    let (ids, config) = (&check.request.ids, &guard.0.config);
    if config.has_tokens()
        && config.enforces()
        && (ids.withhold_any(|carrier| !carrier.is_cookie()) || check.ruling.is_static)
    {
        token::withhold(head, config, ids);
    }
    let is_reported = !H::CAN_WITHHOLD
        && check.request.verdict.foreign().is_some()
        && ids.withhold_any(Carrier::is_cookie);
    let head = &*head;
    let (gate, verdict, address) =
        (&*guard.0, &check.request.verdict, check.request.client.address);
    if let Some(reason) = check.fault {
        gate.emit(EventKind::Refused(reason), None, address);
        if gate.config.enforces() {
            return Entry::Answer(Box::new(gate.refusal(reason, head.wants_html()).render()));
        }
    }
    match (verdict.failure(), verdict.key()) {
        // Only report mode gets here with an ID that the gate itself would have refused.
        (Some(_), _) if is_reported => {}
        (Some(reason), session) => gate.emit(EventKind::Withheld(reason), session, address),
        (None, Some(session)) => log::passed(session),
        (None, None) => {}
    }
    check.remember(gate);
    // Unlike `new`, this allocates first, so the exchange is built where it stays.
    let exchange = Arc::new_cyclic(|_| {
        let spent = Request::absent(Client::default(), check.request.arrived);
        Exchange::new(guard, head, outer)
            .judged(std::mem::replace(&mut check.request, spent), check.seen.take())
    });
    gate.setup.saw_request(&exchange.request().verdict, head, &gate.config);
    setup::look_for_way_round(guard, head);
    if check.fault.is_some() || gate.config.is_off() {
        exchange.mark(Mark::Unjudged);
    } else if exchange.request().verdict.pass().is_none() {
        exchange.note_browser(head);
        exchange.note_challenge(head);
    } else if gate.config.browser_key && (!head.is_safe() || head.is_page_load()) {
        // An `#[on_login]` function can make any of these a login.
        exchange.note_browser(head);
    }
    if let Some(reason) = exchange.request().verdict.failure().filter(|_| is_reported) {
        let _ = exchange.refuse(reason, false);
    }
    Entry::under(check.ruling, exchange, head)
}
