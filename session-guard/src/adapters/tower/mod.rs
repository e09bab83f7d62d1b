//! The gate as a tower layer.

mod body;
mod future;
#[cfg(feature = "axum")]
mod upgrade;

pub use body::{Cut, EitherBody, GateBody};
pub use future::GateFuture;
#[cfg(feature = "axum")]
pub(crate) use future::{Drain, Draining};

use crate::gate::Guard;
use http::{Request, Response};
use std::task::{Context, Poll};
use tower_layer::Layer;
use tower_service::Service;

impl Guard {
    /// The gate, for any tower stack. It must be outside the session middleware: with axum's
    /// `Router::layer` add it last, with `ServiceBuilder` first.
    ///
    /// The peer comes from a [`Peer`](crate::Peer) extension, or from axum's `ConnectInfo`.
    ///
    /// Needs the Cargo feature `tower`, which `axum` includes. See [the manual](crate::manual::axum).
    #[must_use]
    pub fn layer(&self) -> GateLayer {
        GateLayer(self.clone())
    }
}

/// The layer that [`Guard::layer`] returns.
///
/// Needs the Cargo feature `tower`.
#[derive(Clone, Debug)]
pub struct GateLayer(Guard);

impl<S> Layer<S> for GateLayer {
    type Service = GateService<S>;

    fn layer(&self, inner: S) -> GateService<S> {
        GateService { guard: self.0.clone(), inner }
    }
}

/// The gate around the service `S`.
///
/// Needs the Cargo feature `tower`.
#[derive(Clone, Debug)]
pub struct GateService<S> {
    guard: Guard,
    inner: S,
}

impl<S, B, R> Service<Request<B>> for GateService<S>
where
    S: Service<Request<B>, Response = Response<R>> + Clone,
{
    type Response = Response<GateBody<R>>;
    type Error = S::Error;
    type Future = GateFuture<S, B, GateBody<R>>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(cx)
    }

    #[inline]
    fn call(&mut self, request: Request<B>) -> Self::Future {
        GateFuture::start(&self.guard, &mut self.inner, request, None, None)
    }
}
