//! actix-web, which is on version 0.2 of the `http` types.

use super::drain::discard;
use crate::advice::{FromExchange, Options, PutTheGuardAttributeFirst, Sessions};
use crate::base::address::Peer;
use crate::base::error::StoreError;
use crate::gate::{self, Cutoff, Entry, Exchange, Guard, current};
use crate::wire::head::{Headers, HeadersMut, RequestHead, RequestMut, path_with};
use crate::wire::refusal::Refusal;
use actix_web::body::{BodySize, BoxBody, EitherBody, MessageBody};
use actix_web::dev::{self, Payload, Service, ServiceRequest, ServiceResponse, Transform};
use actix_web::error::InternalError;
use actix_web::http::{StatusCode, header};
use actix_web::web::Bytes;
use actix_web::{Error, FromRequest, HttpMessage, HttpRequest, HttpResponse, ResponseError};
use futures_core::Stream;
use http::{HeaderName, HeaderValue};
use std::cell::RefCell;
use std::future::{Ready, poll_fn, ready};
use std::io;
use std::pin::{Pin, pin};
use std::rc::Rc;
use std::sync::Arc;
use std::task::{Context, Poll};

impl Guard {
    /// The gate, for `App::wrap`. Make that the last `wrap`, so that the gate is outermost:
    /// actix-web keeps the cookies that any middleware has parsed.
    ///
    /// Needs the Cargo feature `actix-web`. See [the manual](crate::manual::actix_web).
    #[must_use]
    pub fn middleware(&self) -> GateMiddleware {
        GateMiddleware(self.clone())
    }
}

/// The middleware that [`Guard::middleware`] returns.
///
/// Needs the Cargo feature `actix-web`.
#[derive(Clone, Debug)]
pub struct GateMiddleware(Guard);

/// The gate around the service `S`.
#[derive(Debug)]
pub struct Gate<S> {
    guard: Guard,
    inner: Rc<S>,
}

impl<S, B> Transform<S, ServiceRequest> for GateMiddleware
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = Error> + 'static,
    B: MessageBody + 'static,
{
    type Response = ServiceResponse<EitherBody<B>>;
    type Error = Error;
    type Transform = Gate<S>;
    type InitError = ();
    type Future = Ready<Result<Gate<S>, ()>>;

    fn new_transform(&self, inner: S) -> Self::Future {
        ready(Ok(Gate { guard: self.0.clone(), inner: Rc::new(inner) }))
    }
}

impl<S, B> Service<ServiceRequest> for Gate<S>
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = Error> + 'static,
    B: MessageBody + 'static,
{
    type Response = ServiceResponse<EitherBody<B>>;
    type Error = Error;
    type Future = Pin<Box<dyn Future<Output = Result<Self::Response, Error>>>>;

    dev::forward_ready!(inner);

    fn call(&self, mut request: ServiceRequest) -> Self::Future {
        let guard = self.guard.clone();
        let inner = self.inner.clone();
        Box::pin(async move {
            let outer = request.extensions().get::<Arc<Exchange>>().cloned();
            // actix-web reports a Unix socket as having no peer.
            let connected = request.peer_addr().map_or(Peer::unix(), Peer::from);
            let peer = request.extensions().get().copied().unwrap_or(connected);
            let entry = gate::let_in(&guard, request.head_mut(), Some(peer), outer).await;
            let body = entry.must_drain(request.head()).then(|| lend_body(&mut request));
            let Entry { exchange, answer } = entry;
            if let Some(answer) = answer {
                drop(request.take_payload());
                drain(body).await;
                let mut response = translate(*answer);
                if let Some(exchange) = &exchange {
                    response = settle(exchange, response.status(), response.headers_mut())
                        .await
                        .unwrap_or(response);
                }
                return Ok(request.into_response(response).map_into_right_body());
            }
            if guard.0.config().has_tokens()
                && request.match_info().get_ref().uri() != request.uri()
            {
                // The router has a copy, from which a token must be withheld too.
                let uri = request.uri().clone();
                request.match_info_mut().get_mut().update(&uri);
            }
            let Some(exchange) = exchange else {
                return inner.call(request).await.map(ServiceResponse::map_into_left_body);
            };
            exchange.watch();
            request.extensions_mut().insert(exchange.clone());
            let outcome = watch(&exchange, async { inner.call(request).await }).await;
            drain(body).await;
            leave(&exchange, outcome).await
        })
    }
}

/// Leaves the body to the application, and gives a second handle on it.
fn lend_body(request: &mut ServiceRequest) -> Lent {
    let body = Rc::new(RefCell::new(request.take_payload()));
    request.set_payload(Payload::Stream { payload: Box::pin(Lent(body.clone())) });
    Lent(body)
}

struct Lent(Rc<RefCell<Payload>>);

impl Stream for Lent {
    type Item = <Payload as Stream>::Item;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        Pin::new(&mut *self.0.borrow_mut()).poll_next(cx)
    }
}

/// Unless the application still has the body.
async fn drain(body: Option<Lent>) {
    let Some(body) = body.and_then(|lent| Rc::into_inner(lent.0)) else { return };
    let mut body = body.into_inner();
    discard(|cx| Stream::poll_next(Pin::new(&mut body), cx).map(|chunk| Some(chunk?.ok()?.len())))
        .await;
}

async fn watch<T>(
    exchange: &Arc<Exchange>,
    application: impl Future<Output = Result<T, Error>>,
) -> Result<T, Error> {
    let mut application = pin!(application);
    let mut lent = Some(exchange.clone());
    poll_fn(|cx| match current::within(&mut lent, || application.as_mut().poll(cx)) {
        Poll::Pending => exchange
            .abandoned(cx.waker())
            .map_or(Poll::Pending, |refusal| Poll::Ready(Err(refusal.into()))),
        done @ Poll::Ready(_) => done,
    })
    .await
}

async fn leave<B: MessageBody + 'static>(
    exchange: &Arc<Exchange>,
    outcome: Result<ServiceResponse<B>, Error>,
) -> Result<ServiceResponse<EitherBody<B>>, Error> {
    let mut response = match outcome {
        Ok(response) => response,
        // The server would make this response beyond the gate's reach, and it may set the cookie.
        Err(error) => {
            let mut response = error.error_response();
            let instead = settle(exchange, response.status(), response.headers_mut()).await;
            return Err(InternalError::from_response(error, instead.unwrap_or(response)).into());
        }
    };
    if let Some(instead) = settle(exchange, response.status(), response.headers_mut()).await {
        return Ok(response.into_response(instead).map_into_right_body());
    }
    Ok(match exchange.cutoff(response.headers()) {
        Some(cutoff) if response.response().body().size() == BodySize::Stream => {
            response.map_body(|_, body| Watched(body.boxed(), cutoff).boxed()).map_into_right_body()
        }
        _ => response.map_into_left_body(),
    })
}

/// A stream that ends with its session. A WebSocket is one too.
struct Watched(BoxBody, Cutoff);

impl MessageBody for Watched {
    type Error = <BoxBody as MessageBody>::Error;

    fn size(&self) -> BodySize {
        BodySize::Stream
    }

    fn poll_next(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Bytes, Self::Error>>> {
        let Self(body, cutoff) = self.get_mut();
        let end = |error: Option<io::Error>| Poll::Ready(error.map(|error| Err(error.into())));
        cutoff.poll(cx, end, |cx| Pin::new(body).poll_next(cx))
    }
}

/// Edits `headers`, or returns a response to send instead.
async fn settle(
    exchange: &Arc<Exchange>,
    status: StatusCode,
    headers: &mut header::HeaderMap,
) -> Option<HttpResponse> {
    gate::let_out(exchange, status.as_u16(), headers)?.await.apply(headers).map(translate)
}

fn translate(ours: http::Response<String>) -> HttpResponse {
    let (head, body) = ours.into_parts();
    let status = StatusCode::from_u16(head.status.as_u16()).unwrap_or(StatusCode::FORBIDDEN);
    let mut response = HttpResponse::with_body(status, body).map_into_boxed_body();
    for (name, value) in &head.headers {
        HeadersMut::append(response.headers_mut(), name, value.clone());
    }
    response
}

impl<P: Options> FromRequest for PutTheGuardAttributeFirst<P> {
    type Error = Refusal;
    type Future = Pin<Box<dyn Future<Output = Result<Self, Refusal>>>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let extract = |request: &HttpRequest| {
            FromExchange::extract(request.extensions().get(), request.head())
        };
        let Some(confirmation) = Self::confirmation(request.extensions().get(), request.head())
        else {
            return Box::pin(ready(extract(request)));
        };
        let request = request.clone();
        Box::pin(async move { confirmation.await.and_then(|()| extract(&request)) })
    }
}

impl FromRequest for Sessions {
    type Error = Refusal;
    type Future = Ready<Result<Self, Refusal>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        ready(FromExchange::extract(request.extensions().get(), request.head()))
    }
}

impl ResponseError for StoreError {
    fn status_code(&self) -> StatusCode {
        StatusCode::SERVICE_UNAVAILABLE
    }

    fn error_response(&self) -> HttpResponse {
        current::refusal_for(self.clone()).error_response()
    }
}

impl ResponseError for Refusal {
    fn status_code(&self) -> StatusCode {
        StatusCode::from_u16(self.status().as_u16()).unwrap_or(StatusCode::FORBIDDEN)
    }

    fn error_response(&self) -> HttpResponse {
        translate(self.render())
    }
}

impl Headers for header::HeaderMap {
    fn lines(&self, name: &HeaderName) -> impl Iterator<Item = &[u8]> {
        self.get_all(name.as_str()).map(header::HeaderValue::as_bytes)
    }
}

impl HeadersMut for header::HeaderMap {
    fn remove(&mut self, name: &HeaderName) {
        Self::remove(self, name.as_str());
    }

    fn append(&mut self, name: &HeaderName, value: HeaderValue) {
        // Both versions of `http` accept the same bytes.
        if let (Ok(name), Ok(value)) =
            (name.as_str().parse(), header::HeaderValue::from_bytes(value.as_bytes()))
        {
            Self::append(self, name, value);
        }
    }
}

impl Headers for dev::RequestHead {
    fn lines(&self, name: &HeaderName) -> impl Iterator<Item = &[u8]> {
        self.headers.lines(name)
    }
}

impl RequestMut for dev::RequestHead {
    fn headers_to_edit(&mut self) -> &mut impl HeadersMut {
        &mut self.headers
    }

    fn set_query(&mut self, query: &str) {
        let target = path_with(self.uri.path(), query).parse().ok();
        let mut parts = std::mem::take(&mut self.uri).into_parts();
        parts.path_and_query = target;
        self.uri = actix_web::http::Uri::from_parts(parts).unwrap_or_default();
    }
}

impl RequestHead for dev::RequestHead {
    fn all_lines(&self) -> impl Iterator<Item = (impl AsRef<str>, impl AsRef<[u8]>)> {
        self.headers.iter()
    }

    fn scheme(&self) -> Option<&str> {
        self.uri.scheme_str()
    }

    fn no_peer_fix(&self) -> &'static str {
        "In a test, call `peer_addr` on actix-web's `TestRequest`"
    }

    fn method(&self) -> &str {
        self.method.as_str()
    }

    fn path(&self) -> &str {
        self.uri.path()
    }

    fn query(&self) -> Option<&str> {
        self.uri.query()
    }

    fn host(&self) -> Option<&str> {
        let named = self.headers.get(header::HOST).and_then(|host| host.to_str().ok());
        named.or_else(|| Some(self.uri.authority()?.as_str()))
    }
}
