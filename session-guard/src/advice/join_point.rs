//! What the application's own advice sees, and how it is called.

use crate::base::reason::Reason;
use crate::gate::Exchange;
use crate::session;
use crate::wire::head::RequestHead;
use crate::wire::pages::Reader;
use crate::wire::refusal::Refusal;
use std::borrow::Cow;
use std::fmt;
use std::future::{Ready, ready};
use std::net::IpAddr;
use std::sync::Arc;

/// What the gate made of a request's session ID.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// It is live, and came from its own client.
    Pass,
    /// The request had none.
    Absent,
    /// It was never issued, or has expired or ended.
    Unknown,
    /// It is live, but came from another client. Only a `public` or `login` handler runs then.
    Foreign,
}

/// One run of a handler, as `before`, `after` and `around` advice see it.
///
/// See the manual on [advice](crate::manual::advice).
pub struct JoinPoint {
    pub(super) handler: &'static str,
    method: String,
    path: String,
    reader: Option<Arc<Reader>>,
    exchange: Arc<Exchange>,
}

impl JoinPoint {
    pub(super) fn new(exchange: &Arc<Exchange>, head: &impl RequestHead) -> Self {
        Self {
            handler: "",
            method: head.method().into(),
            path: head.path().into(),
            reader: Reader::of(head),
            exchange: exchange.clone(),
        }
    }

    /// The name of the handler's function.
    #[must_use]
    pub fn handler(&self) -> &'static str {
        self.handler
    }

    /// The request's method, such as `POST`.
    #[must_use]
    pub fn method(&self) -> &str {
        &self.method
    }

    /// The request's path as it was sent, without the query.
    #[must_use]
    pub fn path(&self) -> &str {
        &self.path
    }

    /// The client's address. `None` if a trusted proxy named one that is unreadable.
    #[must_use]
    pub fn address(&self) -> Option<IpAddr> {
        self.exchange.request().client.address
    }

    /// The gate's verdict.
    #[must_use]
    pub fn verdict(&self) -> Verdict {
        match self.exchange.request().verdict {
            session::Verdict::Pass(_) => Verdict::Pass,
            session::Verdict::Absent => Verdict::Absent,
            session::Verdict::Unknown(_) => Verdict::Unknown,
            session::Verdict::Foreign(_) => Verdict::Foreign,
        }
    }

    /// A 403 for advice to return. The client is shown `message`, and no cookie expires.
    #[must_use]
    pub fn refuse(&self, message: impl Into<Cow<'static, str>>) -> Refusal {
        let refusal = Refusal::new(Reason::Advice, self.reader.clone()).saying(message.into());
        self.exchange.gate().styled(refusal)
    }
}

impl fmt::Debug for JoinPoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JoinPoint")
            .field("handler", &self.handler)
            .field("method", &self.method)
            .field("path", &self.path)
            .field("address", &self.address())
            .field("verdict", &self.verdict())
            .finish_non_exhaustive()
    }
}

/// Tells the gate if advice refused.
pub fn conclude<R>(at: &JoinPoint, outcome: Result<R, Refusal>) -> Result<R, Refusal> {
    outcome.map_err(|refusal| at.exchange.record(refusal))
}

/// What `before` and `around` advice may return.
#[diagnostic::on_unimplemented(
    message = "this advice must return `Result<{R}, Refusal>`",
    label = "this returns `{Self}`",
    note = "`around` returns the handler's result inside `Ok`, and `before` may also return nothing",
    note = "if the advice is `async`, make the handler `async` too"
)]
pub trait Decision<R> {
    fn decision(self) -> Result<R, Refusal>;
}

#[diagnostic::do_not_recommend]
impl Decision<()> for () {
    fn decision(self) -> Result<(), Refusal> {
        Ok(())
    }
}

#[diagnostic::do_not_recommend]
impl<R> Decision<R> for Result<R, Refusal> {
    fn decision(self) -> Self {
        self
    }
}

/// What `after` advice may return.
#[diagnostic::on_unimplemented(
    message = "`after` advice must return nothing",
    label = "this returns `{Self}`",
    note = "if the advice is `async`, make the handler `async` too"
)]
pub trait Nothing: Sized {
    fn nothing(self) {}
}

#[diagnostic::do_not_recommend]
impl Nothing for () {}

/// Lets an `async` handler await advice that may or may not be `async`, which a macro cannot see.
/// `IS_ASYNC` is inferred, from the only implementation that fits.
#[diagnostic::on_unimplemented(
    message = "this advice does not fit an `async` handler",
    label = "this returns `{Self}`",
    note = "`before` must return `()` or `Result<(), Refusal>`, and `after` nothing",
    note = "`around` must be `async fn(&JoinPoint, impl Future<Output = R>) -> Result<R, Refusal>`"
)]
pub trait Eventually<F, const IS_ASYNC: bool> {
    fn eventually(self) -> F;
}

#[diagnostic::do_not_recommend]
impl<T: Decision<()>> Eventually<Ready<T>, false> for T {
    fn eventually(self) -> Ready<T> {
        ready(self)
    }
}

#[diagnostic::do_not_recommend]
impl<F: IntoFuture> Eventually<F::IntoFuture, true> for F {
    fn eventually(self) -> F::IntoFuture {
        self.into_future()
    }
}
