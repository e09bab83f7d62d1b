//! Closing an upgraded connection, such as a WebSocket, when its session ends.
//!
//! Only hyper can make an `OnUpgrade`. So a connection in memory goes through an upgrade of its own,
//! and the application is given that one, which then relays to the real one.

use crate::base::wait;
use crate::gate::{Ended, Exchange};
use futures_channel::oneshot;
use http::{Extensions, Response, StatusCode};
use hyper::rt::{Read, ReadBufCursor, Write};
use hyper::server::conn::http1;
use hyper::upgrade::{OnUpgrade, Upgraded};
use parking_lot::Mutex;
use std::convert::Infallible;
use std::future::{poll_fn, ready};
use std::io;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

const HANDSHAKE: &[u8] = b"GET / HTTP/1.1\r\nconnection: upgrade\r\nupgrade: relay\r\n\r\n";

enum Connection {
    /// What is left to read of the handshake in memory.
    Rehearsing(&'static [u8]),
    Upgrading(OnUpgrade),
    Open(Upgraded),
    Closed,
}

struct Shared {
    connection: Connection,
    /// Of the reader and of the writer, which may be different tasks.
    wakers: [Option<Waker>; 2],
}

impl Shared {
    fn set(&mut self, connection: Connection) {
        self.connection = connection;
        for waker in self.wakers.iter_mut().filter_map(Option::take) {
            waker.wake();
        }
    }
}

struct Relay {
    shared: Arc<Mutex<Shared>>,
    /// Dropping it ends the watch.
    _in_use: oneshot::Sender<()>,
}

pub(super) fn close_with(exchange: &Exchange, extensions: &mut Extensions) {
    let Some(real) = extensions.remove::<OnUpgrade>() else { return };
    let shared = Arc::new(Mutex::new(Shared {
        connection: Connection::Rehearsing(HANDSHAKE),
        wakers: [None, None],
    }));
    let (in_use, unused) = oneshot::channel();
    // Without a stand-in the request cannot be upgraded at all, which is the safe side.
    if let Some(stand_in) = rehearse(Relay { shared: shared.clone(), _in_use: in_use }) {
        shared.lock().set(Connection::Upgrading(real));
        extensions.insert(stand_in);
        wait::detach(close(shared, exchange.ended(), unused));
    }
}

/// Nothing in it waits, so one poll does it all.
fn rehearse(relay: Relay) -> Option<OnUpgrade> {
    let found = Mutex::new(None);
    let agree = hyper::service::service_fn(|request| {
        *found.lock() = Some(hyper::upgrade::on(request));
        let mut response = Response::new(String::new());
        *response.status_mut() = StatusCode::SWITCHING_PROTOCOLS;
        ready(Ok::<_, Infallible>(response))
    });
    let connection = pin!(http1::Builder::new().serve_connection(relay, agree).with_upgrades());
    let is_done =
        matches!(connection.poll(&mut Context::from_waker(Waker::noop())), Poll::Ready(Ok(())));
    found.lock().take().filter(|_| is_done)
}

async fn close(shared: Arc<Mutex<Shared>>, mut ended: Ended, mut unused: oneshot::Receiver<()>) {
    poll_fn(|cx| {
        if Pin::new(&mut unused).poll(cx).is_ready() {
            Poll::Ready(())
        } else {
            Pin::new(&mut ended).poll(cx)
        }
    })
    .await;
    shared.lock().set(Connection::Closed);
}

impl Relay {
    /// `side` is 0 to read and 1 to write.
    fn on_open<T>(
        &self,
        side: usize,
        cx: &mut Context<'_>,
        work: impl FnOnce(Pin<&mut Upgraded>, &mut Context<'_>) -> Poll<io::Result<T>>,
    ) -> Poll<io::Result<T>> {
        let mut shared = self.shared.lock();
        if let Connection::Upgrading(upgrading) = &mut shared.connection
            && let Poll::Ready(upgraded) = Pin::new(upgrading).poll(cx)
        {
            shared.set(upgraded.map_or(Connection::Closed, Connection::Open));
        }
        shared.wakers[side] = Some(cx.waker().clone());
        match &mut shared.connection {
            Connection::Open(open) => work(Pin::new(open), cx),
            Connection::Closed => Poll::Ready(Err(io::Error::new(
                io::ErrorKind::ConnectionAborted,
                "the session has ended",
            ))),
            _ => Poll::Pending,
        }
    }

    fn is_rehearsing(&self) -> bool {
        matches!(self.shared.lock().connection, Connection::Rehearsing(_))
    }
}

impl Read for Relay {
    fn poll_read(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        mut buffer: ReadBufCursor<'_>,
    ) -> Poll<io::Result<()>> {
        if let Connection::Rehearsing(left @ [_, ..]) = &mut self.shared.lock().connection {
            buffer.put_slice(std::mem::take(left));
            return Poll::Ready(Ok(()));
        }
        self.on_open(0, cx, |open, cx| open.poll_read(cx, buffer))
    }
}

impl Write for Relay {
    fn poll_write(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        if self.is_rehearsing() {
            Poll::Ready(Ok(bytes.len()))
        } else {
            self.on_open(1, cx, |open, cx| open.poll_write(cx, bytes))
        }
    }

    fn poll_flush(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        if self.is_rehearsing() {
            Poll::Ready(Ok(()))
        } else {
            self.on_open(1, cx, Write::poll_flush)
        }
    }

    fn poll_shutdown(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.on_open(1, cx, Write::poll_shutdown)
    }
}
