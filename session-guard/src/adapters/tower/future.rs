use super::EitherBody;
use crate::base::address::Peer;
use crate::base::wait::BoxFuture;
use crate::gate::{self, Check, Entry, Exchange, Guard, Mark, Responding, exchange_in};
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
    Judging {
        check: BoxFuture<'static, Check>,
        guard: Guard,
        inner: S,
        request: Request<B>,
        discard: Discard<B>,
    },
    Responding {
        amendment: Responding,
        response: Response<Out>,
    },
    Answering {
        discarding: Option<BoxFuture<'static, ()>>,
        answer: Response<String>,
    },
}

/// Reads up to so many bytes of a request's body, if its type is known to be one.
pub(crate) type Discard<B> = Option<fn(B, usize) -> BoxFuture<'static, ()>>;

impl<S, B, Out> Step<S, B, Out> {
    fn answering(answer: Response<String>, body: B, discard: Discard<B>) -> Self {
        Self::Answering {
            discarding: discard.map(|discard| discard(body, bytes_to_discard(&answer))),
            answer,
        }
    }
}

/// The exchange to run the application with, or the gate's own answer.
fn admit<B>(
    check: &mut Check,
    guard: &Guard,
    request: &mut Request<B>,
    outer: Option<Arc<Exchange>>,
) -> Result<Arc<Exchange>, Box<Response<String>>> {
    match gate::admit(check, guard, request, outer) {
        Entry::Proceed(exchange) => {
            exchange.mark(Mark::Watched);
            request.extensions_mut().insert(exchange.clone());
            Ok(exchange)
        }
        Entry::Answer(answer) => Err(answer),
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
        let at = |step| Self { running: None, exchange: None, step: Some(Box::new(step)) };
        let outer = exchange_in(request.extensions()).cloned();
        let exchange = if outer.as_ref().is_some_and(|outer| outer.covers(guard)) {
            None
        } else {
            let mut check = Check::new(&guard.0);
            if !check.start(&guard.0, &request, peer.or_else(|| peer_in(request.extensions()))) {
                // The service that was polled ready is the one that must be called.
                let (inner, own) = (std::mem::replace(inner, inner.clone()), guard.clone());
                let check = Box::pin(async move {
                    check.finish(&own.0).await;
                    check
                });
                return at(Step::Judging { check, guard: guard.clone(), inner, request, discard });
            }
            match admit(&mut check, guard, &mut request, outer) {
                Ok(exchange) => Some(exchange),
                Err(answer) => return at(Step::answering(*answer, request.into_body(), discard)),
            }
        };
        Self { running: Some(inner.call(request)), exchange, step: None }
    }
}

impl<S, B, R, Out> Future for GateFuture<S, B, Out>
where
    S: Service<Request<B>, Response = Response<R>>,
    Out: EitherBody<R>,
{
    type Output = Result<Response<Out>, S::Error>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let mut this = self.project();
        loop {
            if let Some(running) = this.running.as_mut().as_pin_mut() {
                let response = match running.poll(cx) {
                    Poll::Ready(response) => response?.map(Out::theirs),
                    Poll::Pending => {
                        match this
                            .exchange
                            .as_ref()
                            .and_then(|exchange| exchange.abandoned(cx.waker()))
                        {
                            Some(refusal) => refusal.render().map(Out::ours),
                            None => return Poll::Pending,
                        }
                    }
                };
                let respond = |exchange| {
                    gate::respond(exchange, response.status().as_u16(), response.headers())
                };
                let Some(amendment) = this.exchange.as_ref().and_then(respond) else {
                    return Poll::Ready(Ok(response));
                };
                *this.step = Some(Box::new(Step::Responding { amendment, response }));
                this.running.set(None);
            }
            match *this.step.take().expect("a future is not polled after it is ready") {
                Step::Judging { mut check, guard, mut inner, mut request, discard } => {
                    let Poll::Ready(mut check) = check.as_mut().poll(cx) else {
                        *this.step =
                            Some(Box::new(Step::Judging { check, guard, inner, request, discard }));
                        return Poll::Pending;
                    };
                    let outer = exchange_in(request.extensions()).cloned();
                    match admit(&mut check, &guard, &mut request, outer) {
                        Ok(exchange) => *this.exchange = Some(exchange),
                        Err(answer) => {
                            *this.step = Some(Box::new(Step::answering(
                                *answer,
                                request.into_body(),
                                discard,
                            )));
                            continue;
                        }
                    }
                    this.running.set(Some(inner.call(request)));
                }
                Step::Responding { mut amendment, mut response } => {
                    let Poll::Ready(amendment) = amendment.as_mut().poll(cx) else {
                        *this.step = Some(Box::new(Step::Responding { amendment, response }));
                        return Poll::Pending;
                    };
                    let instead = amendment.apply(response.headers_mut());
                    return Poll::Ready(Ok(
                        instead.map_or(response, |instead| instead.map(Out::ours))
                    ));
                }
                Step::Answering { mut discarding, answer } => {
                    if discarding.as_mut().is_none_or(|it| it.as_mut().poll(cx).is_ready()) {
                        return Poll::Ready(Ok(answer.map(Out::ours)));
                    }
                    *this.step = Some(Box::new(Step::Answering { discarding, answer }));
                    return Poll::Pending;
                }
            }
        }
    }
}

impl<S: Service<Request<B>>, B, Out> fmt::Debug for GateFuture<S, B, Out> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GateFuture").finish_non_exhaustive()
    }
}
