//! The guard's own advice: refuse, or proceed.

use super::JoinPoint;
use crate::base::event::EventKind;
use crate::base::log::Notice;
use crate::base::reason::Reason;
use crate::base::wait::{BoxFuture, block_on};
use crate::gate::{Demand, Exchange, Mark};
use crate::wire::head::RequestHead;
use crate::wire::http::copy_of;
use crate::wire::refusal::Refusal;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

const NO_GATE: &str = "a guarded handler ran with no gate around it. Put `#[on_init]` on the function that \
    serves the application or returns its whole router, or add the gate by hand as the outermost layer. \
    For plain `http` handlers, run a function with `#[on_init(gate = false)]` first. In tests, set SESSION_GUARD_MODE=off";

/// A parameter that every framework extracts in the same way.
pub(crate) trait FromExchange: Sized {
    fn from_exchange(exchange: &Arc<Exchange>, head: &impl RequestHead) -> Result<Self, Refusal>;

    fn extract(exchange: Option<&Arc<Exchange>>, head: &impl RequestHead) -> Result<Self, Refusal> {
        static SAID: Notice = Notice::new();
        let Some(exchange) = exchange else {
            if let Some(exchange) = Exchange::switched_off(head) {
                return Self::from_exchange(&exchange, head);
            }
            SAID.error(Reason::NoGate, NO_GATE);
            return Err(Refusal::new(Reason::NoGate, head.wants_html(), None));
        };
        Self::from_exchange(exchange, head)
    }
}

/// Declares the options once: as fields, and as the parameters of a type that stands for them.
macro_rules! policy {
    ($($(#[$doc:meta])* $field:ident $parameter:ident: $ty:ty,)*) => {
        /// A handler's options.
        #[derive(Clone, Copy)]
        pub struct Policy {
            $($(#[$doc])* $field: $ty,)*
        }

        /// A `Policy` as a type, which is all that an extractor can be given.
        pub struct With<$(const $parameter: $ty),*>;

        impl<$(const $parameter: $ty),*> HasPolicy for With<$($parameter),*> {
            const POLICY: Policy = Policy { $($field: $parameter),* };
        }
    };
}

policy! {
    public PUBLIC: bool,
    login LOGIN: bool,
    logout LOGOUT: bool,
    same_site SAME_SITE: bool,
    strict STRICT: bool,
    /// In seconds, or 0.
    fresh FRESH: u32,
    /// Whether the handler calls `enter`.
    enters ENTERS: bool,
    /// Whether the handler has advice of the application's.
    advised ADVISED: bool,
/// Whether the handler calls `judge`.
    has_token HAS_TOKEN: bool,
}

pub trait HasPolicy: Send + Sync + 'static {
    const POLICY: Policy;
}

impl Policy {
    const fn demand(self) -> Demand {
        Demand {
            is_lenient: self.public || self.login,
            same_site: self.same_site,
            strict: self.strict,
            fresh: self.fresh,
        }
    }
}

/// A handler's hidden first parameter. Only a passed check makes one.
///
/// The name is what the compiler shows when an attribute above the guard's calls the handler
/// without it.
pub struct PutTheGuardAttributeFirst<P> {
    /// `None` if nothing is left to do.
    exchange: Option<Arc<Exchange>>,
    html: bool,
    at: Option<Box<JoinPoint>>,
    /// What `judge` needs of the request, which is gone by then.
    head: Option<Box<http::Request<()>>>,
    policy: PhantomData<P>,
}

impl<P: HasPolicy> FromExchange for PutTheGuardAttributeFirst<P> {
    fn from_exchange(exchange: &Arc<Exchange>, head: &impl RequestHead) -> Result<Self, Refusal> {
        exchange.enforce(P::POLICY.demand(), head)?;
        if P::POLICY.login {
            exchange.note_browser(head);
        }
        let enters = P::POLICY.enters;
        Ok(Self {
            exchange: enters.then(|| exchange.clone()),
            html: enters && head.wants_html(),
            at: P::POLICY.advised.then(|| Box::new(JoinPoint::new(exchange, head))),
            head: P::POLICY.has_token.then(|| Box::new(copy_of(head))),
            policy: PhantomData,
        })
    }
}

impl<P: HasPolicy> PutTheGuardAttributeFirst<P> {
    /// What an adapter must wait for before it extracts, if anything.
    #[inline]
    pub(crate) fn confirmation(
        exchange: Option<&Arc<Exchange>>,
        head: &impl RequestHead,
    ) -> Option<BoxFuture<'static, Result<(), Refusal>>> {
        let is_weighty = P::POLICY.demand().is_exacting() || P::POLICY.login || P::POLICY.logout;
        let exchange = exchange.filter(|it| is_weighty && it.is_unconfirmed())?.clone();
        let html = head.wants_html();
        Some(Box::pin(async move {
            exchange.confirm().await.or_else(|reason| exchange.refuse(reason, html))
        }))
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
        let demand = Demand { same_site: false, ..P::POLICY.demand() };
        exchange.judge_fields(tokens.unwrap_or_default(), demand, &**head).await
    }

    /// The handler's body begins, after all its extractors have succeeded.
    ///
    /// A client can hold its request's body back until somebody else has logged in to the session,
    /// which libraries load only on first use. So the verdict is confirmed here.
    pub async fn enter(&self) {
        let Some(exchange) = &self.exchange else { return };
        if !P::POLICY.login
            && exchange.has(Mark::Watched)
            && let Some(reason) = staleness(exchange).await
            && exchange.refuse(reason, self.html).is_err()
        {
            exchange.abandon();
            std::future::pending::<()>().await;
        }
        Self::mark(exchange).await;
    }

    /// `enter` for a handler that is not `async`, and so cannot be stopped.
    pub fn enter_now(&self) {
        if let Some(exchange) = &self.exchange {
            block_on(Self::mark(exchange));
        }
    }

    async fn mark(exchange: &Exchange) {
        if P::POLICY.logout {
            exchange.mark(Mark::Logout);
        }
        if P::POLICY.login {
            exchange.mark(Mark::Login);
            if staleness(exchange).await.is_some() {
                exchange.mark(Mark::Stale);
            }
        }
    }
}

async fn staleness(exchange: &Exchange) -> Option<Reason> {
    match exchange.is_stale().await {
        Ok(stale) => stale.then_some(Reason::Superseded),
        Err(error) => {
            exchange.emit(EventKind::StoreFault(error));
            Some(Reason::StoreUnavailable)
        }
    }
}

impl<P> fmt::Debug for PutTheGuardAttributeFirst<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("checked")
    }
}
