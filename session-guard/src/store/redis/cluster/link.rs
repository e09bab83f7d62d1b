//! The connection to a cluster, which the `redis` crate's client routes and redirects.

use crate::base::error::{Problem, StoreError};
use crate::store::pushes::{Channel, Inbox};
use crate::store::redis::node::{self, Member};
use crate::store::redis::url::Url;
use crate::store::turns::{Limits, Patience, Turns};
use redis::cluster::{ClusterClient, ClusterClientBuilder};
use redis::cluster_async::ClusterConnection;
use redis::cluster_routing::{RoutingInfo, SingleNodeRoutingInfo};
use redis::{Cmd, ConnectionAddr, ConnectionInfo, ErrorKind, FromRedisValue, RedisResult, Value};
use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};
use tokio::sync::Mutex;

/// The time for connecting to one node. It is shorter than a call's, so that a node that hangs does not hide the
/// others.
fn connecting(limits: Limits) -> Duration {
    limits.timeout * 2 / 5
}

pub(super) struct Link {
    pub(super) turns: Arc<Turns>,
    client: ClusterClient,
    hosts: Vec<ConnectionInfo>,
    channel: String,
    /// The connection, and when it was made or last tried anew.
    connection: Mutex<Option<(ClusterConnection<Member>, Instant)>>,
}

impl Link {
    pub(super) fn new(url: &Url, base: &str) -> Result<Self, Problem> {
        let builder =
            ClusterClientBuilder::new(url.hosts.clone()).connection_timeout(connecting(url.limits));
        let client = builder.retries(8).min_retry_wait(10).max_retry_wait(100).build();
        Ok(Self {
            turns: Turns::new(url.limits),
            client: client.map_err(|error| Problem::from_cause(node::fault(&error)))?,
            hosts: url.hosts.clone(),
            channel: format!("{base}changes"),
            connection: Mutex::default(),
        })
    }

    async fn connection(&self) -> RedisResult<ClusterConnection<Member>> {
        let mut current = self.connection.lock().await;
        if let Some((connection, _)) = &*current {
            return Ok(connection.clone());
        }
        let connection = self.client.get_async_generic_connection().await?;
        *current = Some((connection.clone(), Instant::now()));
        Ok(connection)
    }

    pub(super) async fn ask<T: FromRedisValue>(&self, command: &Cmd) -> RedisResult<T> {
        command.query_async(&mut self.connection().await?).await
    }

    pub(super) async fn ask_at<T: FromRedisValue>(
        &self,
        (host, port): (String, u16),
        command: Cmd,
    ) -> RedisResult<T> {
        let node = RoutingInfo::SingleNode(SingleNodeRoutingInfo::ByAddress { host, port });
        Ok(T::from_redis_value(self.connection().await?.route_command(command, node).await?)?)
    }

    /// The hosts and ports of the primaries that have slots. There is at least one.
    pub(super) async fn primaries(&self) -> RedisResult<BTreeSet<(String, u16)>> {
        let ranges: Vec<Vec<Value>> = self.ask(redis::cmd("CLUSTER").arg("SLOTS")).await?;
        let own_host = match self.hosts[0].addr() {
            ConnectionAddr::Tcp(host, _) | ConnectionAddr::TcpTls { host, .. } => host.as_str(),
            _ => "",
        };
        let primaries: Option<BTreeSet<_>> =
            ranges.iter().map(|range| primary_of(range, own_host)).collect();
        // Leaving a node out would make the cluster look emptier than it is.
        let unknown = (ErrorKind::Client, "`CLUSTER SLOTS` does not name a primary for its slots");
        primaries.filter(|all| !all.is_empty()).ok_or_else(|| unknown.into())
    }

    /// Runs `work` once it is its turn.
    pub(super) fn within<T>(
        self: Arc<Self>,
        patience: Patience,
        work: impl Future<Output = RedisResult<T>>,
    ) -> impl Future<Output = Result<T, StoreError>> {
        let turn = self.turns.take();
        async move {
            let _turn = turn.await?;
            let timeout = self.turns.limits.time_for(patience);
            self.with_deadline(timeout, work).await
        }
    }

    /// Gives `work` its deadline. After a failure the nodes are looked up anew, since a primary that
    /// hangs redirects nobody to its successor.
    async fn with_deadline<T>(
        self: Arc<Self>,
        timeout: Duration,
        work: impl Future<Output = RedisResult<T>>,
    ) -> Result<T, StoreError> {
        let problem = match tokio::time::timeout(timeout, work).await {
            Ok(Ok(value)) => return Ok(value),
            Ok(Err(error)) => node::fault(&error),
            Err(_) => node::silence(timeout),
        };
        if let Ok(mut current) = self.connection.try_lock()
            && let Some((_, made)) = current.as_mut()
            && made.elapsed() > self.turns.limits.timeout
        {
            *made = Instant::now();
            let own = self.clone();
            tokio::spawn(async move {
                if let Ok(connection) = own.client.get_async_generic_connection().await {
                    *own.connection.lock().await = Some((connection, Instant::now()));
                }
            });
        }
        Err(problem)
    }
}

/// The primary in one `range` of the answer to `CLUSTER SLOTS`. `None` if the cluster does not know its host, and
/// so gives `?`.
///
/// A node that cannot tell how clients reach it gives no host, an empty one or a wildcard. It is then reached by
/// the same host as the node that was asked, which is `own_host`.
fn primary_of(range: &[Value], own_host: &str) -> Option<(String, u16)> {
    let [host, port, ..] = range.get(2)?.as_sequence()? else { return None };
    let host = match Option::<String>::from_redis_value_ref(host).ok()?.as_deref() {
        None | Some("" | "0.0.0.0" | "::") => own_host.to_owned(),
        Some("?") => return None,
        Some(host) => host.to_owned(),
    };
    Some((host, u16::from_redis_value_ref(port).ok()?))
}

/// A cluster hands what is published to all its nodes, so the first that answers will do.
impl Channel for Arc<Link> {
    async fn publish(&self, text: String) -> Result<(), StoreError> {
        let mut command = redis::cmd("PUBLISH");
        self.clone().within(Patience::Usual, self.ask(command.arg(&self.channel).arg(text))).await
    }

    async fn subscribe(&self, inbox: Inbox) -> Result<impl Send, StoreError> {
        let limits = self.turns.limits;
        let mut problem = node::silence(connecting(limits));
        // The nodes that the URL names may all have died, so the cluster's present primaries are
        // tried after them.
        let others =
            tokio::time::timeout(limits.timeout, self.primaries()).await.ok().and_then(Result::ok);
        let others =
            others.into_iter().flatten().map(|(host, port)| node::at(&self.hosts[0], &host, port));
        for host in self.hosts.iter().cloned().chain(others).collect::<Vec<_>>() {
            let subscribing = node::subscribe(host, &self.channel, inbox.clone());
            match tokio::time::timeout(connecting(limits), subscribing).await {
                Ok(Ok(connection)) => return Ok(connection),
                Ok(Err(error)) => problem = node::fault(&error),
                Err(_) => {}
            }
        }
        Err(problem)
    }
}
