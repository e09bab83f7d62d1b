//! The connection to the one primary: shared by all requests, and made again whenever it fails.

use super::node;
use super::sentinel::Sentinels;
use super::url::{Kind, Url};
use crate::base::error::StoreError;
use crate::store::pushes::{Channel, Inbox};
use crate::store::remote::PAUSE;
use crate::store::turns::{Patience, Turns};
use redis::aio::MultiplexedConnection;
use redis::{ConnectionInfo, RedisError, RedisResult, Script, Value};
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::Mutex;

/// How often the sentinels are asked. A primary that they have replaced may not know it yet.
const FOLLOW: Duration = Duration::from_millis(300);

type Connection = Arc<(MultiplexedConnection, ConnectionInfo)>;

pub(super) struct Link {
    pub(super) turns: Arc<Turns>,
    host: ConnectionInfo,
    sentinels: Option<Sentinels>,
    script: Script,
    /// The key from which the script derives the others.
    generation_key: String,
    channel: String,
    connection: Mutex<Option<Connection>>,
}

impl Link {
    pub(super) fn new(url: &Url, base: &str) -> Self {
        Self {
            turns: Turns::new(url.limits),
            host: url.hosts[0].clone(),
            sentinels: if let Kind::Sentinel(name, login) = &url.kind {
                Some(Sentinels::new(name, &url.hosts, login))
            } else {
                None
            },
            script: Script::new(include_str!("single.lua")),
            generation_key: format!("{base}generation"),
            channel: format!("{base}changes"),
            connection: Mutex::default(),
        }
    }

    /// Runs the script with these `arguments`, once it is this call's turn.
    pub(super) fn call(
        self: Arc<Self>,
        arguments: Vec<Vec<u8>>,
        patience: Patience,
    ) -> impl Future<Output = Result<Value, StoreError>> {
        let turn = self.turns.take();
        async move {
            let _turn = turn.await?;
            self.call_within(&arguments, self.turns.limits.time_for(patience)).await
        }
    }

    async fn call_within(
        &self,
        arguments: &[Vec<u8>],
        timeout: Duration,
    ) -> Result<Value, StoreError> {
        let mut used = None;
        let mut last = None;
        let calling = self.try_call(arguments, &mut used, &mut last);
        let problem = match tokio::time::timeout(timeout, calling).await {
            Ok(Ok(value)) => return Ok(value),
            Ok(Err(error)) => node::fault(&error),
            Err(_) => last.as_ref().map_or_else(|| node::silence(timeout), node::fault),
        };
        // The connection that failed may be hung, so it is dropped, and the next call opens
        // another. If the lock is taken, another call is replacing it already.
        if let Some(used) = used
            && let Ok(mut current) = self.connection.try_lock()
        {
            current.take_if(|current| Arc::ptr_eq(current, &used));
        }
        Err(problem)
    }

    async fn try_call(
        &self,
        arguments: &[Vec<u8>],
        used: &mut Option<Connection>,
        last: &mut Option<RedisError>,
    ) -> RedisResult<Value> {
        let mut moved_to = None;
        loop {
            let connection = self.connection(used.as_ref(), moved_to.take()).await?;
            let mut connection = used.insert(connection).0.clone();
            let mut script = self.script.key(&self.generation_key);
            let error = match script.arg(arguments).invoke_async(&mut connection).await {
                Ok(value) => return Ok(value),
                Err(error) => error,
            };
            // Three errors are worth another try on a new connection: `MOVED`, by which a cluster
            // names the node that has our keys; a connection that the server closed while it was
            // idle; and `READONLY`, since after a failover the same host name leads to the new
            // primary.
            let redirect = if error.code() == Some("MOVED") { error.redirect_node() } else { None };
            moved_to = redirect.and_then(|(address, _slot)| {
                let (host, port) = address.rsplit_once(':')?;
                Some(node::at(&self.host, host, port.parse().ok()?))
            });
            let is_replica =
                error.code() == Some("READONLY") || error.to_string().contains("read only");
            if moved_to.is_none() && !is_replica && !error.is_connection_dropped() {
                return Err(error);
            }
            let has_failed_before = last.is_some();
            *last = Some(error);
            if has_failed_before {
                tokio::time::sleep(PAUSE).await;
            }
        }
    }

    /// The current connection, or a new one if there is none or it is the one that `failed`.
    async fn connection(
        &self,
        failed: Option<&Connection>,
        to: Option<ConnectionInfo>,
    ) -> RedisResult<Connection> {
        let mut current = self.connection.lock().await;
        current.take_if(|current| failed.is_some_and(|failed| Arc::ptr_eq(current, failed)));
        if let Some(connection) = &*current {
            return Ok(connection.clone());
        }
        let info = match to {
            Some(info) => info,
            None => self.primary().await?,
        };
        let opened = node::connect(info.clone(), node::patient()).await?;
        let connection = Arc::new((opened, info));
        *current = Some(connection.clone());
        Ok(connection)
    }

    pub(super) async fn primary(&self) -> RedisResult<ConnectionInfo> {
        let Some(sentinels) = &self.sentinels else { return Ok(self.host.clone()) };
        let (host, port) = sentinels.primary().await?;
        Ok(node::at(&self.host, &host, port))
    }

    /// Drops the connection as soon as the sentinels name another primary.
    pub(super) async fn follow_sentinels(self: Arc<Self>) {
        while self.sentinels.is_some() {
            tokio::time::sleep(FOLLOW).await;
            if let Ok(primary) = self.primary().await
                && let Ok(mut current) =
                    tokio::time::timeout(self.turns.limits.timeout, self.connection.lock()).await
            {
                current.take_if(|current| current.1.addr() != primary.addr());
            }
        }
    }
}

impl Channel for Arc<Link> {
    async fn publish(&self, text: String) -> Result<(), StoreError> {
        self.clone().call(vec!["publish".into(), text.into()], Patience::Usual).await.map(drop)
    }

    async fn subscribe(&self, inbox: Inbox) -> Result<impl Send, StoreError> {
        let subscribing =
            async { node::subscribe(self.primary().await?, &self.channel, inbox).await };
        subscribing.await.map_err(|error| node::fault(&error))
    }
}
