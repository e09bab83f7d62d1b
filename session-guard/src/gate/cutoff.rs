//! `close_streams`: ending a response's body when its session ends.

use super::Exchange;
use super::exchange::AfterResponse;
use crate::store::Ended;
use crate::wire::head::Headers;
use http::header::CONTENT_TYPE;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::{fmt, io};

/// The session is watched only once its response's body has had to wait, or has given more chunks than this. A
/// shorter body is over too soon for that to be worth the cost.
const SHORT: u8 = 16;

/// Cuts one response's body off when its session ends.
pub(crate) struct Cutoff {
    exchange: Arc<Exchange>,
    /// An event stream can simply end. Any other body must end in an error, or the client would take it for whole.
    is_event_stream: bool,
    /// `None` until the body has turned out to be slow or long.
    ended: Option<Ended>,
    chunks: u8,
}

impl Exchange {
    /// Completes when the session that the request passed for ends. Without such a session, it never does.
    pub(crate) fn ended(&self) -> Ended {
        match self.request().verdict.pass() {
            Some(pass) => self.gate().store.ended(pass.handle, pass.login),
            None => Ended::never(),
        }
    }

    /// Completes when the session ends that the response's body belongs to. If the response has logged in, that is
    /// the session under the new login. If it has logged out, this never completes.
    fn ended_after_response(&self) -> Ended {
        match self.after_response.get().copied() {
            Some(AfterResponse::LoggedIn { handle, login }) => {
                self.gate().store.ended(handle, login)
            }
            Some(AfterResponse::LoggedOut) => Ended::never(),
            None => self.ended(),
        }
    }

    #[inline]
    pub(crate) fn closes_streams(&self) -> bool {
        self.gate().config().close_streams && self.gate().config().enforces()
    }

    /// For the body of the response with these `headers`. `None` unless `close_streams` is on.
    #[inline]
    pub(crate) fn cutoff(self: &Arc<Self>, headers: &impl Headers) -> Option<Cutoff> {
        const EVENTS: &[u8] = b"text/event-stream";
        let is_events = |kind: &[u8]| {
            kind.get(..EVENTS.len()).is_some_and(|start| start.eq_ignore_ascii_case(EVENTS))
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
    /// Polls the body with `next`. Once the session has ended, it calls `end` instead, with the error that
    /// the body must end in, if any.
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
        if self.ended.is_none() && (chunk.is_pending() || self.chunks > SHORT) {
            self.ended = Some(self.exchange.ended_after_response());
            // The next poll registers the task with `ended`.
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
