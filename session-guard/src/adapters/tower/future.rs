use super::{Cut, EitherBody};
use crate::base::address::Peer;
use crate::base::wait::BoxFuture;
use crate::gate::{self, Amending, Entry, Exchange, Guard, LookingUp, current, exchange_in};
use crate::wire::http::peer_in;
use http::{Request, Response};
use std::fmt;
use std::mem::replace;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use tower_service::Service;

/// The response future of a [`GateService`](super::GateService).
///
/// Needs the Cargo feature `tower`.
// Every layer around this one copies it, so all that is large is boxed.
pub struct GateFuture<S: Service<Request<B>>, B, Out> {
    /// `None` if a gate further out does the work.
    exchange: Option<Arc<Exchange>>,
    step: Step<S, B, Out>,
}

enum Step<S: Service<Request<B>>, B, Out> {
    LookingUp(LookingUp, Box<(S, Request<B>, Option<Drain<B>>)>),
    Running(Pin<Box<S::Future>>, Option<Draining>),
    /// The response waits until the request's body has been read.
    Draining(Option<Draining>, Box<Response<Out>>),
    Amending(Amending, Box<Response<Out>>),
    Done,
}

pub(crate) type Draining = BoxFuture<'static, ()>;

/// How to [drain](Entry::must_drain) a request's body, where its type is known to be one.
pub(crate) struct Drain<B> {
    pub(crate) whole: fn(B) -> Draining,
    /// Leaves the body to the application, and gives what drains the rest once that has dropped it.
    pub(crate) rest: fn(&mut B) -> Option<Draining>,
}

/// Calls the application if the gate lets the request in. Otherwise gives the step to take instead.
#[allow(clippy::inline_always, reason = "a call would copy the request")]
#[inline(always)]
fn enter<S: Service<Request<B>, Response = Response<R>>, B, R, Out: EitherBody<R>>(
    entry: Entry,
    inner: &mut S,
    mut request: Request<B>,
    drain: Option<Drain<B>>,
) -> GateFuture<S, B, Out> {
    let drain = drain.filter(|_| entry.must_drain(&request));
    let Entry { mut exchange, answer } = entry;
    let Some(answer) = answer else {
        if let Some(exchange) = &exchange {
            exchange.watch();
            #[cfg(feature = "axum")]
            if exchange.closes_streams() && exchange.request().verdict.pass().is_some() {
                super::upgrade::close_with(exchange, request.extensions_mut());
            }
            request.extensions_mut().insert(exchange.clone());
        }
        let draining = drain.and_then(|drain| (drain.rest)(request.body_mut()));
        let running = current::within(&mut exchange, || Box::pin(inner.call(request)));
        return GateFuture { exchange, step: Step::Running(running, draining) };
    };
    let draining = drain.map(|drain| (drain.whole)(request.into_body()));
    GateFuture { exchange, step: Step::Draining(draining, Box::new(answer.map(Out::ours))) }
}

impl<S, B, R, Out> GateFuture<S, B, Out>
where
    S: Service<Request<B>, Response = Response<R>> + Clone,
    Out: EitherBody<R>,
{
    /// `peer` is that of the connection, where the caller knows it.
    #[inline]
    pub(crate) fn start(
        guard: &Guard,
        inner: &mut S,
        mut request: Request<B>,
        peer: Option<Peer>,
        drain: Option<Drain<B>>,
    ) -> Self {
        let outer = exchange_in(request.extensions()).cloned();
        let peer = peer.or_else(|| peer_in(request.extensions()));
        match gate::begin(guard, &mut request, peer, outer) {
            Ok(entry) => enter(entry, inner, request, drain),
            Err(looking_up) => {
                // The service that was polled ready is the one that must be called.
                let inner = replace(inner, inner.clone());
                Self {
                    exchange: None,
                    step: Step::LookingUp(looking_up, Box::new((inner, request, drain))),
                }
            }
        }
    }
}

impl<S, B, R, Out> Future for GateFuture<S, B, Out>
where
    S: Service<Request<B>, Response = Response<R>>,
    Out: EitherBody<R>,
{
    type Output = Result<Response<Out>, S::Error>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { exchange, step } = self.get_mut();
        loop {
            let response = match step {
                Step::LookingUp(looking_up, _) => {
                    let looked_up = ready!(looking_up.as_mut().poll(cx));
                    let Step::LookingUp(_, waiting) = replace(step, Step::Done) else {
                        unreachable!()
                    };
                    let (mut inner, mut request, drain) = *waiting;
                    let entry = gate::resume(*looked_up, &mut request);
                    let entered = enter(entry, &mut inner, request, drain);
                    *exchange = entered.exchange;
                    *step = entered.step;
                    continue;
                }
                Step::Running(running, draining) => match current::within(exchange, || {
                    running.as_mut().poll(cx)
                }) {
                    Poll::Ready(response) => {
                        let response = response?;
                        let cutoff = exchange
                            .as_ref()
                            .and_then(|exchange| exchange.cutoff(response.headers()));
                        let response =
                            response.map(|body| Out::theirs(body, Cut(cutoff.map(Box::new))));
                        if draining.is_some() {
                            *step = Step::Draining(draining.take(), Box::new(response));
                            continue;
                        }
                        response
                    }
                    Poll::Pending => {
                        match exchange.as_ref().and_then(|exchange| exchange.abandoned(cx.waker()))
                        {
                            Some(refusal) => refusal.render().map(Out::ours),
                            None => return Poll::Pending,
                        }
                    }
                },
                Step::Draining(draining, _) => {
                    if let Some(draining) = draining {
                        ready!(draining.as_mut().poll(cx));
                    }
                    let Step::Draining(_, response) = replace(step, Step::Done) else {
                        unreachable!()
                    };
                    *response
                }
                Step::Amending(amending, _) => {
                    let amendment = ready!(amending.as_mut().poll(cx));
                    let Step::Amending(_, mut response) = replace(step, Step::Done) else {
                        unreachable!()
                    };
                    let instead = amendment.apply(response.headers_mut());
                    return Poll::Ready(Ok(instead.map_or(*response, |ours| ours.map(Out::ours))));
                }
                Step::Done => panic!("a future is not polled after it is ready"),
            };
            let let_out =
                |exchange| gate::let_out(exchange, response.status().as_u16(), response.headers());
            let Some(amending) = exchange.as_ref().and_then(let_out) else {
                return Poll::Ready(Ok(response));
            };
            *step = Step::Amending(amending, Box::new(response));
        }
    }
}

impl<S: Service<Request<B>>, B, Out> fmt::Debug for GateFuture<S, B, Out> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GateFuture").finish_non_exhaustive()
    }
}
