//! Plain `http` handlers, which get the gate's work woven in when no gate is around them.

use super::{FromExchange, Options, PutTheGuardAttributeFirst};
use crate::gate::{self, Entry, Exchange, Guard, current, exchange_in};
use crate::wire::http::peer_in;
use crate::wire::refusal::Refusal;
use http::{Request, Response};
use http_body_util::combinators::{BoxBody, UnsyncBoxBody};
use http_body_util::{BodyExt, Full};
use std::future::poll_fn;
use std::marker::PhantomData;
use std::pin::pin;
use std::sync::Arc;

pub struct Plain {
    /// The exchange, if it is this handler's to settle.
    own: Option<Arc<Exchange>>,
    answer: Option<Response<String>>,
}

impl Plain {
    /// The check is `None` if the body must not run.
    pub async fn arrive<P: Options, B>(
        mut request: Request<B>,
    ) -> (Self, Option<PutTheGuardAttributeFirst<P>>, Request<B>) {
        let mut plain = Self { own: None, answer: None };
        let extensions = request.extensions();
        if exchange_in(extensions).is_none()
            && let Some(guard) = extensions.get::<Guard>().cloned().or_else(Guard::global)
        {
            let peer = peer_in(request.extensions());
            let Entry { exchange, answer } = gate::let_in(&guard, &mut request, peer, None).await;
            plain = Self { own: exchange, answer: answer.map(|answer| *answer) };
            if plain.answer.is_some() {
                return (plain, None, request);
            }
            if let Some(exchange) = &plain.own {
                request.extensions_mut().insert(exchange.clone());
            }
        }
        let exchange = exchange_in(request.extensions());
        let confirmed = match PutTheGuardAttributeFirst::<P>::confirmation(exchange, &request) {
            Some(confirmation) => confirmation.await,
            None => Ok(()),
        };
        let check = confirmed.and_then(|()| FromExchange::extract(exchange, &request));
        let check = plain.advised(check);
        (plain, check, request)
    }

    pub fn scope(&self) -> Scope {
        Scope(self.own.clone())
    }

    /// `None` if `outcome` is a refusal, which then becomes the answer.
    pub fn advised<R>(&mut self, outcome: Result<R, Refusal>) -> Option<R> {
        match outcome {
            Ok(value) => Some(value),
            Err(refusal) => {
                self.answer = Some(refusal.render());
                None
            }
        }
    }

    /// `reply` is `None` if the request was refused.
    pub async fn leave<R: Reply>(self, reply: Option<R>, make_body: fn(String) -> R::Body) -> R {
        let own_reply = |response: Response<String>| R::from_response(response.map(make_body));
        let mut reply = reply.unwrap_or_else(|| {
            own_reply(self.answer.expect("a body that did not run was refused"))
        });
        let Some(exchange) = self.own else { return reply };
        // An `Err` is the server's to answer, and carries no cookie.
        let mut none = http::HeaderMap::new();
        let (status, headers) = reply.head().unwrap_or((500, &mut none));
        let Some(edits) = gate::let_out(&exchange, status, headers) else { return reply };
        edits.await.apply(headers).map_or(reply, own_reply)
    }
}

/// Runs a handler's body as part of its request, as a gate around it would.
pub struct Scope(Option<Arc<Exchange>>);

impl Scope {
    pub fn call<R>(mut self, body: impl FnOnce() -> R) -> R {
        current::within(&mut self.0, body)
    }

    pub async fn run<F: Future>(mut self, body: F) -> F::Output {
        let mut body = pin!(body);
        poll_fn(|cx| current::within(&mut self.0, || body.as_mut().poll(cx))).await
    }
}

#[diagnostic::on_unimplemented(
    message = "a handler with `request = ..` must return an `http::Response`, or a `Result` of one",
    label = "this handler returns `{Self}`",
    note = "for a framework's handler, remove `request`"
)]
pub trait Reply {
    type Body;

    fn from_response(response: Response<Self::Body>) -> Self;
    fn head(&mut self) -> Option<(u16, &mut http::HeaderMap)>;
}

impl<B> Reply for Response<B> {
    type Body = B;

    fn from_response(response: Self) -> Self {
        response
    }

    fn head(&mut self) -> Option<(u16, &mut http::HeaderMap)> {
        Some((self.status().as_u16(), self.headers_mut()))
    }
}

impl<B, E> Reply for Result<Response<B>, E> {
    type Body = B;

    fn from_response(response: Response<B>) -> Self {
        Ok(response)
    }

    fn head(&mut self) -> Option<(u16, &mut http::HeaderMap)> {
        self.as_mut().ok()?.head()
    }
}

/// Finds the best way to put a refusal's text into the handler's body type. Method resolution
/// tries [`TextBody`], then [`BoxedBody`], then [`EmptyBody`].
pub struct BodyOf<B>(PhantomData<B>);

impl<B> BodyOf<B> {
    pub fn new<R: Reply<Body = B>>(_: &Option<R>) -> Self {
        Self(PhantomData)
    }
}

pub trait TextBody<B> {
    fn maker(&self) -> fn(String) -> B;
}

impl<B: From<String>> TextBody<B> for &&BodyOf<B> {
    fn maker(&self) -> fn(String) -> B {
        B::from
    }
}

pub trait BoxedBody<B> {
    fn maker(&self) -> fn(String) -> B;
}

impl<D, E> BoxedBody<BoxBody<D, E>> for &BodyOf<BoxBody<D, E>>
where
    D: bytes::Buf + From<String> + Send + Sync + 'static,
{
    fn maker(&self) -> fn(String) -> BoxBody<D, E> {
        |text| Full::new(D::from(text)).map_err(|never| match never {}).boxed()
    }
}

impl<D, E> BoxedBody<UnsyncBoxBody<D, E>> for &BodyOf<UnsyncBoxBody<D, E>>
where
    D: bytes::Buf + From<String> + Send + 'static,
{
    fn maker(&self) -> fn(String) -> UnsyncBoxBody<D, E> {
        |text| Full::new(D::from(text)).map_err(|never| match never {}).boxed_unsync()
    }
}

pub trait EmptyBody<B> {
    fn maker(&self) -> fn(String) -> B
    where
        B: Blank,
    {
        |_| B::blank()
    }
}

impl<B> EmptyBody<B> for BodyOf<B> {}

#[diagnostic::on_unimplemented(
    message = "the guard cannot make a refusal's body of type `{Self}`",
    note = "implement `From<String>` or `Default` for it, or return a `BoxBody`"
)]
pub trait Blank {
    fn blank() -> Self;
}

#[diagnostic::do_not_recommend]
impl<B: Default> Blank for B {
    fn blank() -> Self {
        Self::default()
    }
}
