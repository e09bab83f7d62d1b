//! Opening a connection to whichever of a URL's hosts takes writes.

use super::url::Url;
use crate::base::wait::BoxFuture;
use crate::store::pushes::Inbox;
use futures_util::stream::{FuturesUnordered, StreamExt};
use std::future::poll_fn;
use std::sync::Arc;
use std::time::Duration;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::task::JoinHandle;
use tokio_postgres::{AsyncMessage, Client, Config, Connection, Error, NoTls};

/// A host that is this slow is joined by the next. The driver would wait for ever for one that
/// accepts a connection and then hangs.
const HEAD_START: Duration = Duration::from_millis(500);

/// The connection ends with its client.
type Opened = (Client, JoinHandle<()>);

/// `inbox` gets the connection's notifications.
pub(super) async fn connect(url: &Url, inbox: Option<Inbox>) -> Result<Opened, Error> {
    let open = async |host: &Config| match &url.tls {
        Some(tls) => host.connect(tls.clone()).await.map(|it| drive(it, inbox.clone())),
        None => host.connect(NoTls).await.map(|it| drive(it, inbox.clone())),
    };
    let (mut hosts, mut tries, mut failure) = (url.hosts.iter(), FuturesUnordered::new(), None);
    loop {
        tries.extend(hosts.next().map(&open));
        match tokio::time::timeout(HEAD_START, tries.next()).await {
            Ok(Some(Ok(opened))) => return Ok(opened),
            // What a server said, as of a password, helps more than that another is down.
            Ok(Some(Err(error))) => {
                failure = failure.filter(|it: &Error| it.as_db_error().is_some()).or(Some(error));
            }
            Ok(None) => return Err(failure.expect("a URL has a host")),
            Err(_) => {}
        }
    }
}

fn drive<S, T>((client, mut connection): (Client, Connection<S, T>), inbox: Option<Inbox>) -> Opened
where
    S: AsyncRead + AsyncWrite + Unpin + Send + 'static,
    T: AsyncRead + AsyncWrite + Unpin + Send + 'static,
{
    let task = tokio::spawn(async move {
        while let Some(Ok(message)) = poll_fn(|cx| connection.poll_message(cx)).await {
            if let (AsyncMessage::Notification(push), Some(inbox)) = (message, &inbox)
                && inbox.send(push.payload().into()).is_err()
            {
                break;
            }
        }
    });
    (client, task)
}

/// [`connect`], for the pool.
pub(super) struct Connector(pub(super) Arc<Url>);

impl deadpool_postgres::Connect for Connector {
    fn connect(&self, _: &Config) -> BoxFuture<'_, Result<Opened, Error>> {
        Box::pin(connect(&self.0, None))
    }
}
