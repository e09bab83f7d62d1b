//! `close_streams`: ending a response's body when its session ends.

use super::Ended;
use crate::gate::Exchange;
use crate::wire::head::Headers;
use http::header::CONTENT_TYPE;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::{fmt, io};

/// A body that is short and ready is never watched.
pub(crate) struct Cutoff {
    exchange: Arc<Exchange>,
    /// A client takes any other body that ends cleanly for a whole one.
    is_event_stream: bool,
    ended: Option<Ended>,
    chunks: u8,
}

impl Exchange {
    /// For the session that the request passed for.
    pub(crate) fn ended(&self) -> Ended {
        Ended::of(&self.guard.0, self.request().verdict.pass().map(|it| (it.handle, it.login)))
    }

    #[inline]
    pub(crate) fn closes_streams(&self) -> bool {
        self.gate().config().close_streams && self.gate().config().enforces()
    }

    /// For the body of the response with these `headers`.
    #[inline]
    pub(crate) fn cutoff(self: &Arc<Self>, headers: &impl Headers) -> Option<Cutoff> {
        let is_events = |kind: &[u8]| {
            kind.get(..17).is_some_and(|it| it.eq_ignore_ascii_case(b"text/event-stream"))
        };
        self.closes_streams().then(|| Cutoff {
            exchange: self.clone(),
            is_event_stream: headers.items(&CONTENT_TYPE).any(is_events),
            ended: None,
            chunks: 0,
        })
    }
}

impl Cutoff {
    /// Polls the body with `next`. Once the session has ended, `end` gives what comes in its place,
    /// from the error that the body must end in, if any.
    pub(crate) fn poll<T>(
        &mut self,
        cx: &mut Context<'_>,
        end: impl FnOnce(Option<io::Error>) -> Poll<T>,
        next: impl FnOnce(&mut Context<'_>) -> Poll<T>,
    ) -> Poll<T> {
        if self.ended.as_mut().is_some_and(|ended| Pin::new(ended).poll(cx).is_ready()) {
            let error =
                || io::Error::new(io::ErrorKind::ConnectionAborted, "the session has ended");
            return end((!self.is_event_stream).then(error));
        }
        let chunk = next(cx);
        self.chunks = self.chunks.saturating_add(1);
        if self.ended.is_none() && (chunk.is_pending() || self.chunks > 16) {
            self.ended = Some(match self.exchange.left_with.get() {
                Some(session) => Ended::of(&self.exchange.guard.0, *session),
                None => self.exchange.ended(),
            });
            cx.waker().wake_by_ref();
        }
        chunk
    }
}

impl fmt::Debug for Cutoff {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cutoff").finish_non_exhaustive()
    }
}
