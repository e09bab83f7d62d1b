//! Opening a connection to whichever of a URL's hosts is the primary.

use super::failure::Failure;
use super::url::Url;
use crate::store::pushes::Inbox;
use futures_util::stream::{FuturesUnordered, StreamExt};
use parking_lot::Mutex;
use std::collections::HashMap;
use std::future::poll_fn;
use std::time::Duration;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::task::JoinHandle;
use tokio_postgres::{AsyncMessage, Client, Config, NoTls};

/// If a host has not answered in this time, the next is tried beside it. The driver would wait for
/// ever for one that accepts a connection and then hangs.
const HEAD_START: Duration = Duration::from_millis(500);

const STATE: &str = "SELECT pg_is_in_recovery(), current_setting('transaction_read_only') = 'off'";

/// Each promotion starts a later timeline, whose number begins the names of the log's files.
const TIMELINE: &str = "SELECT system_identifier, left(pg_walfile_name(pg_current_wal_lsn()), 8) FROM pg_control_system()";

pub(super) const STANDBY: &str = "the server is a standby, and may not have the latest logouts";

const REPLACED: &str = "the server is a primary that another has replaced, and may not have the latest logouts. \
    If it was restored on purpose, restart the application";

pub(super) struct Connection {
    pub(super) client: Client,
    task: JoinHandle<()>,
    is_writable: bool,
    /// The cluster's identifier and its timeline. Some hosts do not tell.
    timeline: Option<(i64, String)>,
}

/// Stops the connection's task, which would otherwise wait for ever for a server that hangs.
impl Drop for Connection {
    fn drop(&mut self) {
        self.task.abort();
    }
}

pub(super) struct Connector {
    pub(super) url: Url,
    /// The latest timeline that has been seen of each cluster, by its identifier. `None` until
    /// every host has been asked once.
    timelines: Mutex<Option<HashMap<i64, String>>>,
}

impl Connector {
    pub(super) fn new(url: Url) -> Self {
        Self { url, timelines: Mutex::default() }
    }

    pub(super) fn is_replaced(&self, connection: &Connection) -> bool {
        let timelines = self.timelines.lock();
        let known = timelines.as_ref().zip(connection.timeline.as_ref());
        known.is_some_and(|(all, (cluster, own))| {
            all.get(cluster).is_some_and(|latest| latest > own)
        })
    }

    /// Connects to the primary. One that is read-only is accepted if no host takes writes. `inbox`
    /// gets the connection's notifications.
    pub(super) async fn connect(&self, inbox: Option<Inbox>) -> Result<Connection, Failure> {
        let mut hosts = self.url.hosts.iter();
        let mut tries = FuturesUnordered::new();
        let mut best: Option<Connection> = None;
        let mut failure = Failure::Passing("it has no host".into());
        let knows_all = self.timelines.lock().is_some();
        let rank = |connection: &Connection| {
            let timeline =
                connection.timeline.as_ref().map(|(_cluster, timeline)| timeline.clone());
            (timeline, connection.is_writable)
        };
        while !(knows_all && best.as_ref().is_some_and(|best| best.is_writable)) {
            if let Some(host) = hosts.next() {
                tries.push(self.open(host, inbox.clone()));
            }
            match tokio::time::timeout(HEAD_START, tries.next()).await {
                Ok(Some(Ok(new))) => {
                    if best.as_ref().is_none_or(|best| rank(best) < rank(&new)) {
                        best = Some(new);
                    }
                }
                // If one host says "wrong password" and another is down, the first helps the
                // operator more. So only a passing failure gives way to a later one.
                Ok(Some(Err(new))) if matches!(failure, Failure::Passing(_)) => failure = new,
                Ok(None) => break,
                Err(_) if hosts.len() == 0 && best.is_some() => break,
                Ok(Some(Err(_))) | Err(_) => {}
            }
        }
        let best = best.ok_or(failure)?;
        let mut timelines = self.timelines.lock();
        let timelines = timelines.get_or_insert_default();
        if let Some((cluster, own)) = best.timeline.clone() {
            let latest = timelines.entry(cluster).or_default();
            *latest = own.max(latest.clone());
        }
        Ok(best)
    }

    async fn open(&self, host: &Config, inbox: Option<Inbox>) -> Result<Connection, Failure> {
        let mut connection = match &self.url.tls {
            Some(tls) => drive(host.connect(tls.clone()).await?, inbox),
            None => drive(host.connect(NoTls).await?, inbox),
        };
        let state = connection.client.query_typed_one(STATE, &[]).await?;
        if state.try_get(0)? {
            return Err(Failure::Passing(STANDBY.into()));
        }
        connection.is_writable = state.try_get(1)?;
        let row = connection.client.query_typed_one(TIMELINE, &[]).await.ok();
        connection.timeline = row.and_then(|row| row.try_get(0).ok().zip(row.try_get(1).ok()));
        if self.is_replaced(&connection) {
            Err(Failure::Lasting(REPLACED.into()))
        } else {
            Ok(connection)
        }
    }

    /// Asks the server to stop the statement that `connection` is running.
    pub(super) async fn cancel(
        &self,
        connection: &Connection,
    ) -> Result<(), tokio_postgres::Error> {
        let token = connection.client.cancel_token();
        match &self.url.tls {
            Some(tls) => token.cancel_query(tls.clone()).await,
            None => token.cancel_query(NoTls).await,
        }
    }
}

fn drive<S, T>(
    (client, mut link): (Client, tokio_postgres::Connection<S, T>),
    inbox: Option<Inbox>,
) -> Connection
where
    S: AsyncRead + AsyncWrite + Unpin + Send + 'static,
    T: AsyncRead + AsyncWrite + Unpin + Send + 'static,
{
    let task = tokio::spawn(async move {
        while let Some(Ok(message)) = poll_fn(|cx| link.poll_message(cx)).await {
            if let AsyncMessage::Notification(push) = message
                && let Some(inbox) = &inbox
                && inbox.send(push.payload().into()).is_err()
            {
                break;
            }
        }
    });
    Connection { client, task, is_writable: false, timeline: None }
}
