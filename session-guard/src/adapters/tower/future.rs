use super::{Cut, EitherBody};
use crate::base::address::Peer;
use crate::base::wait::BoxFuture;
use crate::gate::{self, Amending, Entry, Exchange, Guard, LookingUp, current, exchange_in};
use crate::wire::http::peer_in;
use crate::wire::redirect::bytes_to_discard;
use http::{Request, Response};
use std::fmt;
use std::mem::{replace, take};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use tower_service::Service;

/// The response future of a [`GateService`](super::GateService).
// Every layer around this one copies it, so all that is large is boxed.
pub struct GateFuture<S: Service<Request<B>>, B, Out> {
    /// `None` if a gate further out does the work.
    exchange: Option<Arc<Exchange>>,
    step: Step<S, B, Out>,
}

enum Step<S: Service<Request<B>>, B, Out> {
    LookingUp(LookingUp, Box<(S, Request<B>, Discard<B>)>),
    Running(Pin<Box<S::Future>>),
    /// The gate's own answer waits until the request's body has been discarded.
    Answering(Option<BoxFuture<'static, ()>>, Box<Response<String>>),
    Amending(Amending, Box<Response<Out>>),
    Done,
}

/// Reads up to so many bytes of a request's body, if its type is known to be one.
pub(crate) type Discard<B> = Option<fn(B, usize) -> BoxFuture<'static, ()>>;

/// Calls the application if the gate lets the request in. Otherwise gives the step to take instead.
#[allow(clippy::inline_always, reason = "a call would copy the request")]
#[inline(always)]
fn enter<S: Service<Request<B>>, B, Out>(
    entry: Entry,
    inner: &mut S,
    mut request: Request<B>,
    discard: Discard<B>,
) -> GateFuture<S, B, Out> {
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
        let running = current::within(&mut exchange, || Box::pin(inner.call(request)));
        return GateFuture { exchange, step: Step::Running(running) };
    };
    let discarding = discard.map(|discard| discard(request.into_body(), bytes_to_discard(&answer)));
    GateFuture { exchange, step: Step::Answering(discarding, answer) }
}

impl<S: Service<Request<B>> + Clone, B, Out> GateFuture<S, B, Out> {
    /// `peer` is that of the connection, where the caller knows it.
    #[inline]
    pub(crate) fn start(
        guard: &Guard,
        inner: &mut S,
        mut request: Request<B>,
        peer: Option<Peer>,
        discard: Discard<B>,
    ) -> Self {
        let outer = exchange_in(request.extensions()).cloned();
        let peer = peer.or_else(|| peer_in(request.extensions()));
        match gate::begin(guard, &mut request, peer, outer) {
            Ok(entry) => enter(entry, inner, request, discard),
            Err(looking_up) => {
                // The service that was polled ready is the one that must be called.
                let inner = replace(inner, inner.clone());
                Self {
                    exchange: None,
                    step: Step::LookingUp(looking_up, Box::new((inner, request, discard))),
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
                    let (mut inner, mut request, discard) = *waiting;
                    let entry = gate::resume(looked_up, &mut request);
                    GateFuture { exchange: *exchange, step: *step } =
                        enter(entry, &mut inner, request, discard);
                    continue;
                }
                Step::Running(running) => match current::within(exchange, || {
                    running.as_mut().poll(cx)
                }) {
                    Poll::Ready(response) => {
                        let response = response?;
                        let cutoff = exchange.as_ref().and_then(|it| it.cutoff(response.headers()));
                        response.map(|body| Out::theirs(body, Cut(cutoff.map(Box::new))))
                    }
                    Poll::Pending => {
                        match exchange.as_ref().and_then(|it| it.abandoned(cx.waker())) {
                            Some(refusal) => refusal.render().map(Out::ours),
                            None => return Poll::Pending,
                        }
                    }
                },
                Step::Answering(discarding, answer) => {
                    ready!(discarding.as_mut().map_or(Poll::Ready(()), |it| it.as_mut().poll(cx)));
                    take(&mut **answer).map(Out::ours)
                }
                Step::Amending(amending, _) => {
                    let amendment = ready!(amending.as_mut().poll(cx));
                    let Step::Amending(_, mut response) = replace(step, Step::Done) else {
                        unreachable!()
                    };
                    let instead = amendment.apply(response.headers_mut());
                    return Poll::Ready(Ok(instead.map_or(*response, |it| it.map(Out::ours))));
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
