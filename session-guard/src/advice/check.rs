//! The guard's own advice: refuse, or proceed.

use super::JoinPoint;
use crate::base::log::Notice;
use crate::base::reason::Reason;
use crate::base::wait::{BoxFuture, block_on};
use crate::gate::Exchange;
use crate::session::Note;
use crate::wire::head::RequestHead;
use crate::wire::http::copy_of;
use crate::wire::pages::Reader;
use crate::wire::refusal::Refusal;
use crate::wire::route::Demand;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

const NO_GATE: &str = "a guarded handler ran with no gate around it. Put `#[on_init]` on the function that \
    serves the application or returns its whole router, or add the gate by hand as the outermost layer. \
    For plain `http` handlers, run a function with `#[on_init(gate = false)]` first. In tests, set SESSION_GUARD_MODE=off";

/// A parameter that every framework extracts in the same way.
pub(crate) trait FromExchange: Sized {
    fn from_exchange(exchange: &Arc<Exchange>, head: &impl RequestHead) -> Result<Self, Refusal>;

    #[inline]
    fn extract(exchange: Option<&Arc<Exchange>>, head: &impl RequestHead) -> Result<Self, Refusal> {
        static SAID: Notice = Notice::new();
        let Some(exchange) = exchange else {
            if let Some(exchange) = Exchange::switched_off(head) {
                return Self::from_exchange(&exchange, head);
            }
            SAID.error(Reason::NoGate, NO_GATE);
            return Err(Refusal::new(Reason::NoGate, Reader::of(head)));
        };
        Self::from_exchange(exchange, head)
    }
}

/// A handler's options as a type, which is all that an extractor can be given.
pub struct With<
    const PUBLIC: bool,
    const LOGIN: bool,
    const LOGOUT: bool,
    const SAME_SITE: bool,
    const STRICT: bool,
    const FRESH: u32,
    const ENTERS: bool,
    const ADVISED: bool,
    const HAS_TOKEN: bool,
>;

pub trait Options: Send + Sync + 'static {
    const DEMAND: Demand;
    /// Whether the handler calls `enter`, `advise` and `judge`.
    const ENTERS: bool;
    const ADVISED: bool;
    const HAS_TOKEN: bool;
}

impl<
    const PUBLIC: bool,
    const LOGIN: bool,
    const LOGOUT: bool,
    const SAME_SITE: bool,
    const STRICT: bool,
    const FRESH: u32,
    const ENTERS: bool,
    const ADVISED: bool,
    const HAS_TOKEN: bool,
> Options for With<PUBLIC, LOGIN, LOGOUT, SAME_SITE, STRICT, FRESH, ENTERS, ADVISED, HAS_TOKEN>
{
    const DEMAND: Demand = Demand {
        is_guarded: true,
        is_lenient: PUBLIC || LOGIN,
        allows_cross_site: !SAME_SITE,
        is_strict: STRICT,
        is_login: LOGIN,
        is_logout: LOGOUT,
        is_static: false,
        is_passive: false,
        is_refresh: false,
        may_name_token: HAS_TOKEN,
        takes_other_tokens: false,
        is_sessions_page: false,
        fresh: FRESH,
    };
    const ENTERS: bool = ENTERS;
    const ADVISED: bool = ADVISED;
    const HAS_TOKEN: bool = HAS_TOKEN;
}

/// A handler's hidden first parameter. Only a passed check makes one.
///
/// The name is what the compiler shows when an attribute above the guard's calls the handler
/// without it.
pub struct PutTheGuardAttributeFirst<P> {
    /// `None` if nothing is left to do.
    exchange: Option<Arc<Exchange>>,
    reader: Option<Arc<Reader>>,
    at: Option<Box<JoinPoint>>,
    /// What `judge` needs of the request, which is gone by then.
    head: Option<Box<http::Request<()>>>,
    options: PhantomData<P>,
}

impl<P: Options> FromExchange for PutTheGuardAttributeFirst<P> {
    #[inline]
    fn from_exchange(exchange: &Arc<Exchange>, head: &impl RequestHead) -> Result<Self, Refusal> {
        exchange.permit(P::DEMAND, head)?;
        Ok(Self {
            exchange: P::ENTERS.then(|| exchange.clone()),
            reader: P::ENTERS.then(|| Reader::of(head)).flatten(),
            at: P::ADVISED.then(|| Box::new(JoinPoint::new(exchange, head))),
            head: P::HAS_TOKEN.then(|| Box::new(copy_of(head))),
            options: PhantomData,
        })
    }
}

impl<P: Options> PutTheGuardAttributeFirst<P> {
    /// What an adapter must wait for before it extracts, if anything.
    #[inline]
    pub(crate) fn confirmation(
        exchange: Option<&Arc<Exchange>>,
        head: &impl RequestHead,
    ) -> Option<BoxFuture<'static, Result<(), Refusal>>> {
        let exchange = exchange?;
        if !P::DEMAND.needs_the_store() || !exchange.request().may_be_outdated() {
            return None;
        }
        let exchange = exchange.clone();
        let reader = Reader::of(head);
        Some(Box::pin(async move { exchange.confirm(reader).await }))
    }

    /// Splits off what the application's advice sees.
    pub fn advise(mut self, handler: &'static str) -> (Self, Box<JoinPoint>) {
        let mut at = self.at.take().expect("the macro sets `ADVISED` wherever it calls this");
        at.handler = handler;
        (self, at)
    }

    /// Judges what the handler's `token` option gave.
    pub async fn judge(&self, tokens: Option<Vec<Vec<u8>>>) -> Result<(), Refusal> {
        let (Some(exchange), Some(head)) = (&self.exchange, &self.head) else { return Ok(()) };
        let demand = Demand { allows_cross_site: true, may_name_token: false, ..P::DEMAND };
        exchange.judge_fields(&tokens.unwrap_or_default(), demand, &**head).await
    }

    /// The handler's body begins, after all its extractors have succeeded.
    ///
    /// A client can hold its request's body back until somebody else has logged in to the session,
    /// which libraries load only on first use. So the verdict is confirmed here.
    pub async fn enter(&self) {
        let Some(exchange) = &self.exchange else { return };
        let can_stop = !Self::demand(exchange).is_login && exchange.can_be_abandoned();
        if can_stop && exchange.confirm(self.reader.clone()).await.is_err() {
            exchange.abandon();
            std::future::pending::<()>().await;
        }
        Self::begin(exchange).await;
    }

    /// `enter` for a handler that is not `async`, and so cannot be stopped.
    pub fn enter_now(&self) {
        if let Some(exchange) = &self.exchange {
            block_on(Self::begin(exchange));
        }
    }

    fn demand(exchange: &Exchange) -> Demand {
        P::DEMAND.on_route(exchange.request().route)
    }

    async fn begin(exchange: &Exchange) {
        if Self::demand(exchange).is_login && exchange.still_holds().await != Ok(true) {
            exchange.notes.add(Note::LoginBeganLate);
        }
        exchange.note_beginning(P::DEMAND);
    }
}

impl<P> fmt::Debug for PutTheGuardAttributeFirst<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("checked")
    }
}
