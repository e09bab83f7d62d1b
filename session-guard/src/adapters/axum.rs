//! axum: the extractors, and the two places where `#[on_init]` weaves the gate in.
#![allow(missing_docs)]

use super::drain::discard;
use super::tower::{Cut, Drain, Draining, EitherBody, GateBody, GateFuture};
use crate::advice::{FromExchange, Options, PutTheGuardAttributeFirst, Sessions};
use crate::base::address::Peer;
use crate::base::error::StoreError;
use crate::gate::{Guard, current, exchange_in};
use crate::wire::refusal::Refusal;
use axum::Router;
use axum::body::{Body, Bytes};
use axum::extract::{FromRequestParts, Request};
use axum::response::{IntoResponse, Response};
use axum::serve::{IncomingStream, Listener};
use http::request::Parts;
use http_body::{Body as _, Frame};
use parking_lot::Mutex;
use pin_project_lite::pin_project;
use std::any::Any;
use std::future::ready;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use tower_service::Service;

impl<P: Options, S> FromRequestParts<S> for PutTheGuardAttributeFirst<P> {
    type Rejection = Refusal;

    #[allow(clippy::manual_async_fn, reason = "that would demand `S: Sync`")]
    #[inline]
    fn from_request_parts(parts: &mut Parts, _: &S) -> impl Future<Output = Result<Self, Refusal>> {
        async move {
            let exchange = exchange_in(&parts.extensions);
            if P::DEMAND.needs_the_store()
                && let Some(confirmation) = Self::confirmation(exchange, parts)
            {
                confirmation.await?;
            }
            Self::extract(exchange, parts)
        }
    }
}

impl<S> FromRequestParts<S> for Sessions {
    type Rejection = Refusal;

    fn from_request_parts(parts: &mut Parts, _: &S) -> impl Future<Output = Result<Self, Refusal>> {
        ready(Self::extract(exchange_in(&parts.extensions), parts))
    }
}

impl IntoResponse for StoreError {
    fn into_response(self) -> Response {
        current::refusal_for(self).into_response()
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        self.render().map(Body::from)
    }
}

/// The gate on axum's own body type, which spares it a box.
#[derive(Clone)]
pub struct Gate<S> {
    guard: Guard,
    peer: Option<Peer>,
    inner: S,
}

impl EitherBody<Self> for Body {
    #[inline]
    fn theirs(body: Self, cutoff: Cut) -> Self {
        if cutoff.0.is_some() && body.size_hint().exact().is_none() {
            Self::new(GateBody::theirs(body, cutoff))
        } else {
            body
        }
    }

    fn ours(text: String) -> Self {
        text.into()
    }
}

impl<S, B> Service<Request<B>> for Gate<S>
where
    S: Service<Request<B>, Response = Response> + Clone,
    B: http_body::Body<Data = Bytes> + Send + 'static,
{
    type Response = Response;
    type Error = S::Error;
    type Future = GateFuture<S, B, Body>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(cx)
    }

    #[inline]
    fn call(&mut self, request: Request<B>) -> Self::Future {
        let drain = Drain { whole: drain, rest: drain_rest };
        GateFuture::start(&self.guard, &mut self.inner, request, self.peer, Some(drain))
    }
}

fn drain(body: impl http_body::Body<Data = Bytes> + Send + 'static) -> Draining {
    Box::pin(async move {
        let mut body = std::pin::pin!(body);
        let length = |frame: Frame<Bytes>| frame.data_ref().map_or(0, Bytes::len);
        discard(|cx| body.as_mut().poll_frame(cx).map(|frame| frame?.ok().map(length))).await;
    })
}

/// `None` for another type of body than axum's own, which cannot be shared.
fn drain_rest(body: &mut impl Any) -> Option<Draining> {
    let body: &mut Body = (body as &mut dyn Any).downcast_mut()?;
    let shared = Arc::new(Mutex::new(std::mem::take(body)));
    *body = Body::new(Lent(shared.clone()));
    Some(Box::pin(async move {
        if let Some(rest) = Arc::into_inner(shared) {
            drain(rest.into_inner()).await;
        }
    }))
}

struct Lent(Arc<Mutex<Body>>);

impl http_body::Body for Lent {
    type Data = Bytes;
    type Error = axum::Error;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, axum::Error>>> {
        Pin::new(&mut *self.0.lock()).poll_frame(cx)
    }

    fn size_hint(&self) -> http_body::SizeHint {
        self.0.lock().size_hint()
    }
}

/// What a function under `#[on_init]` can return.
#[diagnostic::on_unimplemented(
    message = "`#[on_init]` cannot put a gate around `{Self}`",
    note = "move it to a function that returns the finished `axum::Router`, or to the one that calls `serve(..)`, `HttpServer::new(..)`, `App::new()` or `rocket::build()`",
    note = "the attribute needs axum 0.8. On axum 0.7 or another tower stack, add `Guard::layer` by hand, as docs/recipes.md shows"
)]
pub trait Gated {
    #[must_use]
    fn gated(self, guard: Guard) -> Self;
}

#[diagnostic::do_not_recommend]
impl<S: Clone + Send + Sync + 'static> Gated for Router<S> {
    fn gated(self, guard: Guard) -> Self {
        let gate = move |inner| Gate { guard: guard.clone(), peer: None, inner };
        self.layer(tower_layer::layer_fn(gate))
    }
}

#[diagnostic::do_not_recommend]
impl<T: Gated, E> Gated for Result<T, E> {
    fn gated(self, guard: Guard) -> Self {
        self.map(|router| router.gated(guard))
    }
}

/// Wraps the argument of `serve`, where each connection's peer is known.
#[derive(Debug)]
pub struct Serve<M> {
    make: M,
    guard: Guard,
}

impl<M> Serve<M> {
    pub fn new(make: M, guard: Guard) -> Self {
        Self { make, guard }
    }
}

/// What a server hands over for each connection. `axum_server` gives the peer's address, of either kind.
pub trait Connection {
    fn address(&self) -> &dyn Any;
}

impl<L: Listener<Addr: 'static>> Connection for IncomingStream<'_, L> {
    fn address(&self) -> &dyn Any {
        self.remote_addr()
    }
}

impl Connection for SocketAddr {
    fn address(&self) -> &dyn Any {
        self
    }
}

#[cfg(unix)]
impl Connection for std::os::unix::net::SocketAddr {
    fn address(&self) -> &dyn Any {
        self
    }
}

impl<C: Connection, M: Service<C>> Service<C> for Serve<M> {
    type Response = Gate<M::Response>;
    type Error = M::Error;
    type Future = Connecting<M::Future>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), M::Error>> {
        self.make.poll_ready(cx)
    }

    fn call(&mut self, connection: C) -> Self::Future {
        let peer = peer_of(connection.address());
        Connecting { future: self.make.call(connection), guard: self.guard.clone(), peer }
    }
}

fn peer_of(address: &dyn Any) -> Option<Peer> {
    #[cfg(unix)]
    if address.is::<tokio::net::unix::SocketAddr>()
        || address.is::<std::os::unix::net::SocketAddr>()
    {
        return Some(Peer::unix());
    }
    match address.downcast_ref::<SocketAddr>() {
        Some(socket) => Some(Peer::from(*socket)),
        None => address.downcast_ref::<Peer>().copied(),
    }
}

pin_project! {
    pub struct Connecting<F> {
        #[pin]
        future: F,
        guard: Guard,
        peer: Option<Peer>,
    }
}

impl<F: Future<Output = Result<S, E>>, S, E> Future for Connecting<F> {
    type Output = Result<Gate<S>, E>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.project();
        this.future.poll(cx).map_ok(|inner| Gate {
            guard: this.guard.clone(),
            peer: *this.peer,
            inner,
        })
    }
}
