//! Rocket. It fills its cookie jar before any fairing runs and lets no fairing answer, so the gate
//! reroutes a request that must not reach the application to a route of its own.

use super::drain::{MOST_BYTES, discard};
use crate::advice::{FromExchange, Options, PutTheGuardAttributeFirst, Sessions};
use crate::base::address::Peer;
use crate::base::error::StoreError;
use crate::gate::current::by_task::Assigned;
use crate::gate::{self, Cutoff, Entry, Exchange, Guard};
use crate::wire::head::{Headers, HeadersMut, RequestHead, RequestMut, path_with};
use crate::wire::percent;
use crate::wire::refusal::Refusal;
use http::header::{COOKIE, SET_COOKIE};
use http::{HeaderName, HeaderValue};
use parking_lot::Mutex;
use rocket::fairing::{self, AdHoc, Fairing, Info, Kind};
use rocket::http::uri::Origin;
use rocket::http::{Header, Method, Status};
use rocket::request::{self, FromRequest};
use rocket::response::{self, Responder};
use rocket::route::{self, Route};
use rocket::{Build, Data, Request, Response, Rocket};
use std::io::{self, Cursor};
use std::marker::PhantomData;
use std::ops::Deref;
use std::pin::Pin;
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll, ready};
use tokio::io::{AsyncRead, ReadBuf};

const ANSWER: &str = "/.session-guard/answer";

/// How deeply an application may nest ignite fairings that attach others. Rocket does not tell
/// when the last has run, and each round of waiting adds a line to its launch log.
const STAGES: u8 = 4;

impl Guard {
    /// The gate, for `Rocket::attach`.
    ///
    /// Needs the Cargo feature `rocket`. See [the manual](crate::manual::rocket).
    #[must_use]
    pub fn fairing(&self) -> GateFairing {
        GateFairing(self.clone())
    }
}

/// The fairing that [`Guard::fairing`] returns.
///
/// Needs the Cargo feature `rocket`.
#[derive(Clone, Debug)]
pub struct GateFairing(Guard);

/// What the gates have made of one request.
#[derive(Default)]
struct Passage {
    must_drain: bool,
    /// One for each guarded cookie, the outermost first.
    exchanges: Vec<Arc<Exchange>>,
    answer: Option<http::Response<String>>,
    task: Option<Assigned>,
}

fn passage<'r>(request: &'r Request<'_>) -> &'r Mutex<Passage> {
    request.local_cache(Mutex::<Passage>::default)
}

#[rocket::async_trait]
impl Fairing for GateFairing {
    fn info(&self) -> Info {
        Info { name: "session-guard", kind: Kind::Ignite | Kind::Request }
    }

    async fn on_ignite(&self, rocket: Rocket<Build>) -> fairing::Result {
        use Method::{Connect, Delete, Get, Head, Options, Patch, Post, Put, Trace};
        struct Installed;
        if rocket.state::<Installed>().is_some() {
            return Ok(rocket);
        }
        let methods = [Get, Put, Post, Delete, Options, Head, Trace, Connect, Patch];
        let routes = methods.map(|method| Route::ranked(isize::MIN, method, ANSWER, answer));
        Ok(rocket.manage(Installed).mount("/", routes.to_vec()).attach(last_after(STAGES)))
    }

    async fn on_request(&self, request: &mut Request<'_>, _: &mut Data<'_>) {
        let outer = match &*passage(request).lock() {
            Passage { answer: Some(_), .. } => return,
            Passage { exchanges, .. } => exchanges.last().cloned(),
        };
        // Not `client_ip`, which believes `X-Real-IP` from anyone.
        let peer = request.remote().map(Peer::from);
        let entry = gate::let_in(&self.0, &mut Head::with_jar(&mut *request), peer, outer).await;
        let mut passage = passage(request).lock();
        passage.must_drain = entry.must_drain(&head_of(request));
        let Entry { exchange, answer } = entry;
        passage.answer = answer.map(|boxed| *boxed);
        if let Some(exchange) = exchange {
            // The earlier one goes first, since dropping it frees this task's place.
            passage.task = None;
            passage.task = Some(Assigned::new(exchange.clone()));
            passage.exchanges.push(exchange);
        }
    }
}

/// Fairings run in the order of attachment, and each round of ignition can attach more. Waiting
/// for some `rounds` puts [`Last`] behind them.
fn last_after(rounds: u8) -> AdHoc {
    AdHoc::on_ignite("session-guard (order)", move |rocket| async move {
        if rounds > 1 { rocket.attach(last_after(rounds - 1)) } else { rocket.attach(Last) }
    })
}

/// The gate's half that runs after every other fairing.
struct Last;

#[rocket::async_trait]
impl Fairing for Last {
    fn info(&self) -> Info {
        Info { name: "session-guard (last)", kind: Kind::Request | Kind::Response }
    }

    async fn on_request(&self, request: &mut Request<'_>, _: &mut Data<'_>) {
        if passage(request).lock().answer.is_some() {
            request.set_uri(Origin::parse(ANSWER).expect("it is a plain path"));
        }
    }

    async fn on_response<'r>(&self, request: &'r Request<'_>, response: &mut Response<'r>) {
        let Passage { exchanges, answer, .. } = std::mem::take(&mut *passage(request).lock());
        // A request guard can only fail with a status, for which a catcher has answered by now.
        if let Some(ours) = answer.or_else(|| Some(exchanges.last()?.refusal()?.render())) {
            overwrite(response, ours);
        }
        for exchange in exchanges.iter().rev() {
            if let Some(amendment) = gate::let_out(exchange, response.status().code, response)
                && let Some(instead) = amendment.await.apply(response)
            {
                overwrite(response, instead);
            }
            if let Some(cutoff) = exchange.cutoff(response)
                && response.body().is_some()
                && response.body_mut().size().await.is_none()
            {
                let chunk = response.body().max_chunk_size();
                let body = response.body_mut().take();
                response.set_streamed_body(Watched(body, cutoff));
                response.set_max_chunk_size(chunk);
            }
        }
    }
}

/// A stream that ends with its session.
struct Watched<'r>(response::Body<'r>, Cutoff);

impl AsyncRead for Watched<'_> {
    fn poll_read(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let Self(body, cutoff) = self.get_mut();
        let end = |error: Option<io::Error>| Poll::Ready(error.map_or(Ok(()), Err));
        cutoff.poll(cx, end, |cx| Pin::new(body).poll_read(cx, buffer))
    }
}

fn answer<'r>(request: &'r Request<'_>, data: Data<'r>) -> route::BoxFuture<'r> {
    Box::pin(async move {
        let Some(answer) = passage(request).lock().answer.clone() else {
            return route::Outcome::forward(data, Status::NotFound);
        };
        if passage(request).lock().must_drain {
            drain(data).await;
        }
        route::Outcome::Success(translate(answer))
    })
}

async fn drain(data: Data<'_>) {
    let mut body = data.open(MOST_BYTES.into());
    let mut bytes = vec![0; 16 * 1024];
    discard(|cx| {
        let mut buffer = ReadBuf::new(&mut bytes);
        let read = ready!(Pin::new(&mut body).poll_read(cx, &mut buffer));
        // Reading nothing means the end.
        Poll::Ready(read.ok().map(|()| buffer.filled().len()).filter(|length| *length > 0))
    })
    .await;
}

fn translate<'r>(ours: http::Response<String>) -> Response<'r> {
    let mut response = Response::new();
    overwrite(&mut response, ours);
    response
}

/// Keeps the headers that other fairings add, such as those for CORS.
fn overwrite(response: &mut Response<'_>, ours: http::Response<String>) {
    let (head, body) = ours.into_parts();
    for name in ["location", "content-type", "content-encoding", "content-length"]
        .into_iter()
        .chain(head.headers.keys().map(HeaderName::as_str))
    {
        response.remove_header(name);
    }
    response.remove(&SET_COOKIE);
    for (name, value) in &head.headers {
        response.append(name, value.clone());
    }
    response.set_status(Status::new(head.status.as_u16()));
    response.set_sized_body(body.len(), Cursor::new(body));
}

fn extract<T: FromExchange>(request: &Request<'_>) -> request::Outcome<T, Refusal> {
    let exchange = passage(request).lock().exchanges.last().cloned();
    T::extract(exchange.as_ref(), &head_of(request)).map_or_else(refused, request::Outcome::Success)
}

fn head_of<'a, 'r>(request: &'a Request<'r>) -> Head<'r, &'a Request<'r>> {
    Head { request, jar: None, host: OnceLock::new(), lives: PhantomData }
}

fn refused<T>(refusal: Refusal) -> request::Outcome<T, Refusal> {
    request::Outcome::Error((Status::new(refusal.status().as_u16()), refusal))
}

#[rocket::async_trait]
impl<'r, P: Options> FromRequest<'r> for PutTheGuardAttributeFirst<P> {
    type Error = Refusal;

    async fn from_request(request: &'r Request<'_>) -> request::Outcome<Self, Refusal> {
        let confirmation =
            Self::confirmation(passage(request).lock().exchanges.last(), &head_of(request));
        if let Some(confirmation) = confirmation
            && let Err(refusal) = confirmation.await
        {
            return refused(refusal);
        }
        extract(request)
    }
}

#[rocket::async_trait]
impl<'r> FromRequest<'r> for Sessions {
    type Error = Refusal;

    async fn from_request(request: &'r Request<'_>) -> request::Outcome<Self, Refusal> {
        extract(request)
    }
}

impl<'r> Responder<'r, 'static> for StoreError {
    fn respond_to(self, request: &'r Request<'_>) -> response::Result<'static> {
        gate::current::refusal_for(self).respond_to(request)
    }
}

impl<'r> Responder<'r, 'static> for Refusal {
    fn respond_to(self, _: &'r Request<'_>) -> response::Result<'static> {
        Ok(translate(self.render()))
    }
}

/// `R` is a reference to the request.
struct Head<'r, R> {
    request: R,
    lives: PhantomData<&'r ()>,
    jar: Option<String>,
    /// Rocket keeps the host of an HTTP/2 request in parts.
    host: OnceLock<Option<String>>,
}

impl<'a, 'r> Head<'r, &'a mut Request<'r>> {
    /// Rocket's local client puts its cookies straight into the jar, and sends no header.
    fn with_jar(request: &'a mut Request<'r>) -> Self {
        let jar = (!request.headers().contains(COOKIE.as_str())).then(|| {
            let pairs =
                request.cookies().iter().map(|cookie| cookie.encoded().stripped().to_string());
            pairs.collect::<Vec<_>>().join(";")
        });
        Self { request, jar, host: OnceLock::new(), lives: PhantomData }
    }
}

impl<'r, R: Deref<Target = Request<'r>>> Headers for Head<'r, R> {
    fn lines(&self, name: &HeaderName) -> impl Iterator<Item = &[u8]> {
        let jar = self.jar.as_deref().filter(|_| name == COOKIE);
        self.request.headers().get(name.as_str()).chain(jar).map(str::as_bytes)
    }
}

/// For tokens only. Rocket cannot remove a header, so it is left empty.
impl<'r> HeadersMut for Head<'r, &mut Request<'r>> {
    fn remove(&mut self, name: &HeaderName) {
        self.request.replace_header(Header::new(name.to_string(), ""));
    }

    fn append(&mut self, name: &HeaderName, value: HeaderValue) {
        if self.request.headers().get_one(name.as_str()) == Some("") {
            self.request.replace_header(header(name, &value));
        } else {
            self.request.add_header(header(name, &value));
        }
    }
}

impl<'r> RequestMut for Head<'r, &mut Request<'r>> {
    fn headers_to_edit(&mut self) -> &mut impl HeadersMut {
        self
    }

    fn set_query(&mut self, query: &str) {
        // Rocket accepts characters in a request that it does not parse. It routes their escapes alike.
        let is_plain =
            |byte: u8| byte.is_ascii_alphanumeric() || b"-._~!$&'()*+,;=:@/?%".contains(&byte);
        let mut bare = self.request.uri().clone();
        bare.clear_query();
        let uri = Origin::parse_owned(percent::encoded(&path_with(self.path(), query), is_plain));
        self.request.set_uri(uri.unwrap_or(bare));
    }
}

impl<'r, R: Deref<Target = Request<'r>>> RequestHead for Head<'r, R> {
    const CAN_WITHHOLD: bool = false;

    fn all_lines(&self) -> impl Iterator<Item = (impl AsRef<str>, impl AsRef<[u8]>)> {
        self.request
            .headers()
            .iter()
            .map(|header| (header.name.to_string(), header.value.into_owned()))
    }

    fn no_peer_fix(&self) -> &'static str {
        "In a test, call `remote` on the request of Rocket's local client"
    }

    fn method(&self) -> &str {
        self.request.method().as_str()
    }

    fn path(&self) -> &str {
        self.request.uri().path().as_str()
    }

    fn query(&self) -> Option<&str> {
        self.request.uri().query().map(|query| query.as_str())
    }

    fn host(&self) -> Option<&str> {
        let written =
            || self.host.get_or_init(|| self.request.host().map(ToString::to_string)).as_deref();
        self.request.headers().get_one("host").or_else(written)
    }
}

impl Headers for Response<'_> {
    fn lines(&self, name: &HeaderName) -> impl Iterator<Item = &[u8]> {
        self.headers().get(name.as_str()).map(str::as_bytes)
    }
}

impl HeadersMut for Response<'_> {
    fn remove(&mut self, name: &HeaderName) {
        self.remove_header(name.as_str());
    }

    fn append(&mut self, name: &HeaderName, value: HeaderValue) {
        self.adjoin_header(header(name, &value));
    }
}

fn header(name: &HeaderName, value: &HeaderValue) -> Header<'static> {
    Header::new(name.to_string(), String::from_utf8_lossy(value.as_bytes()).into_owned())
}
