use super::{Cut, EitherBody};
use crate::base::address::Peer;
use crate::base::wait::BoxFuture;
use crate::gate::{self, Amending, Entry, Exchange, Guard, LookingUp, current, exchange_in};
use crate::wire::http::peer_in;
use crate::wire::redirect::bytes_to_discard;
use http::{Request, Response};
use pin_project_lite::pin_project;
use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use tower_service::Service;

pin_project! {
    /// The response future of a [`GateService`](super::GateService).
    // A passing request needs only `running` and `exchange`. All else is boxed, because every layer
    // around this one copies it.
    pub struct GateFuture<S: Service<Request<B>>, B, Out> {
        #[pin]
        running: Option<S::Future>,
        // `None` if a gate further out does the work.
        exchange: Option<Arc<Exchange>>,
        step: Option<Box<Step<S, B, Out>>>,
    }
}

/// What is under way while the application is not running.
enum Step<S, B, Out> {
    Judging { looking_up: LookingUp, inner: S, request: Request<B>, discard: Discard<B> },
    Responding { amendment: Amending, response: Response<Out> },
    Answering { discarding: Option<BoxFuture<'static, ()>>, answer: Response<String> },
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
        let running = Some(current::within(&mut exchange, || inner.call(request)));
        return GateFuture { running, exchange, step: None };
    };
    let discarding = discard.map(|discard| discard(request.into_body(), bytes_to_discard(&answer)));
    GateFuture {
        running: None,
        exchange,
        step: Some(Box::new(Step::Answering { discarding, answer: *answer })),
    }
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
                let inner = std::mem::replace(inner, inner.clone());
                let step = Step::Judging { looking_up, inner, request, discard };
                Self { running: None, exchange: None, step: Some(Box::new(step)) }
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

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        loop {
            let mut this = self.as_mut().project();
            let response = if let Some(running) = this.running.as_mut().as_pin_mut() {
                match current::within(this.exchange, || running.poll(cx)) {
                    Poll::Ready(response) => {
                        let response = response?;
                        let cutoff =
                            this.exchange.as_ref().and_then(|it| it.cutoff(response.headers()));
                        response.map(|body| Out::theirs(body, Cut(cutoff.map(Box::new))))
                    }
                    Poll::Pending => {
                        match this.exchange.as_ref().and_then(|it| it.abandoned(cx.waker())) {
                            Some(refusal) => refusal.render().map(Out::ours),
                            None => return Poll::Pending,
                        }
                    }
                }
            } else {
                let step = this.step.take();
                let mut wait = |step| {
                    *this.step = Some(Box::new(step));
                    Poll::Pending
                };
                match *step.expect("a future is not polled after it is ready") {
                    Step::Judging { mut looking_up, mut inner, mut request, discard } => {
                        let Poll::Ready(exchange) = looking_up.as_mut().poll(cx) else {
                            return wait(Step::Judging { looking_up, inner, request, discard });
                        };
                        let entry = gate::resume(exchange, &mut request);
                        self.set(enter(entry, &mut inner, request, discard));
                        continue;
                    }
                    Step::Responding { mut amendment, mut response } => {
                        let Poll::Ready(amendment) = amendment.as_mut().poll(cx) else {
                            return wait(Step::Responding { amendment, response });
                        };
                        let instead = amendment.apply(response.headers_mut());
                        return Poll::Ready(Ok(
                            instead.map_or(response, |instead| instead.map(Out::ours))
                        ));
                    }
                    Step::Answering { mut discarding, answer } => {
                        if discarding.as_mut().is_some_and(|it| it.as_mut().poll(cx).is_pending()) {
                            return wait(Step::Answering { discarding, answer });
                        }
                        answer.map(Out::ours)
                    }
                }
            };
            let respond =
                |exchange| gate::let_out(exchange, response.status().as_u16(), response.headers());
            let Some(amendment) = this.exchange.as_ref().and_then(respond) else {
                return Poll::Ready(Ok(response));
            };
            *this.step = Some(Box::new(Step::Responding { amendment, response }));
            this.running.set(None);
        }
    }
}

impl<S: Service<Request<B>>, B, Out> fmt::Debug for GateFuture<S, B, Out> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GateFuture").finish_non_exhaustive()
    }
}
