//! The connection to Redis: one, shared by all requests, and made again whenever it fails.
//!
//! It has a runtime of its own. So it works under any framework's runtime or none, and a write
//! runs to its end even if the request that made it is dropped.

use crate::base::error::StoreError;
use futures_channel::oneshot;
use redis::aio::MultiplexedConnection;
use redis::{AsyncConnectionConfig, Client, ConnectionAddr, RedisResult, Script, Value};
use std::sync::Arc;
use std::time::Duration;
use tokio::runtime::{Builder, Runtime};
use tokio::sync::Mutex;

/// The longest that one call takes, connecting and retrying included.
const TIMEOUT: Duration = Duration::from_secs(1);

pub(super) struct Link {
    /// `None` only while it is dropped.
    runtime: Option<Runtime>,
    shared: Arc<Shared>,
}

struct Shared {
    client: Client,
    script: Script,
    /// The key that routes a call in a cluster, and from which the script derives the others.
    generation_key: String,
    connection: Mutex<Option<Arc<MultiplexedConnection>>>,
}

impl Link {
    pub(super) fn open(url: &str, base: String) -> Result<Self, String> {
        // The library's errors do not repeat the URL, which may hold a password.
        let client =
            Client::open(url).map_err(|error| format!("the Redis URL is not usable: {error}"))?;
        if matches!(client.get_connection_info().addr(), ConnectionAddr::TcpTls { .. }) {
            // rustls panics if it has to choose. This fails if the application has chosen already.
            let _ = rustls::crypto::aws_lc_rs::default_provider().install_default();
        }
        let runtime = Builder::new_multi_thread()
            .worker_threads(1)
            .thread_name("session-guard-redis")
            .enable_all()
            .build();
        let shared = Shared {
            client,
            script: Script::new(include_str!("store.lua")),
            generation_key: base + "generation",
            connection: Mutex::default(),
        };
        Ok(Self {
            runtime: Some(runtime.map_err(|error| error.to_string())?),
            shared: Arc::new(shared),
        })
    }

    /// Starts a run of the script at once.
    pub(super) fn send(
        &self,
        arguments: Vec<Vec<u8>>,
    ) -> impl Future<Output = Result<Value, StoreError>> + Send + use<> {
        // Not the task's own handle: that obeys the budget of the caller's runtime, and would never
        // wake a handler that is not `async`.
        let (answer, answered) = oneshot::channel();
        let shared = self.shared.clone();
        if let Some(runtime) = &self.runtime {
            runtime.spawn(async move { answer.send(shared.call(&arguments).await) });
        }
        async move {
            answered
                .await
                .unwrap_or_else(|_| Err(StoreError::new("the Redis connection has shut down")))
        }
    }
}

/// A runtime must not wait for its threads inside another.
impl Drop for Link {
    fn drop(&mut self) {
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}

impl Shared {
    async fn call(&self, arguments: &[Vec<u8>]) -> Result<Value, StoreError> {
        let mut used = None;
        let problem = match tokio::time::timeout(TIMEOUT, self.try_call(arguments, &mut used)).await
        {
            Ok(Ok(value)) => return Ok(value),
            Ok(Err(error)) => format!("Redis: {}", without_arguments(&error.to_string())),
            Err(_) => format!("Redis did not answer within {TIMEOUT:?}"),
        };
        // It may be hung, or lead to a server that has since become a replica. Whoever holds the
        // lock is replacing it already.
        if let (Some(used), Ok(mut current)) = (used, self.connection.try_lock()) {
            current.take_if(|current| Arc::ptr_eq(current, &used));
        }
        Err(StoreError::new(problem))
    }

    async fn try_call(
        &self,
        arguments: &[Vec<u8>],
        used: &mut Option<Arc<MultiplexedConnection>>,
    ) -> RedisResult<Value> {
        let (mut moved_to, mut tries_left) = (None, 3);
        loop {
            let connection = self.connection(used.as_ref(), moved_to.take()).await?;
            let mut connection = MultiplexedConnection::clone(used.insert(connection));
            let error = match self
                .script
                .key(&self.generation_key)
                .arg(arguments)
                .invoke_async(&mut connection)
                .await
            {
                Ok(value) => return Ok(value),
                Err(error) => error,
            };
            // Servers close idle connections, and a cluster names the node that has our slot.
            let redirect = error.redirect_node().filter(|_| error.code() == Some("MOVED"));
            moved_to = redirect.and_then(|(node, _slot)| self.client_for(node));
            tries_left -= 1;
            if tries_left == 0 || (moved_to.is_none() && !error.is_connection_dropped()) {
                return Err(error);
            }
        }
    }

    /// The current connection, or a new one if there is none or it is the one that `failed`.
    async fn connection(
        &self,
        failed: Option<&Arc<MultiplexedConnection>>,
        to: Option<Client>,
    ) -> RedisResult<Arc<MultiplexedConnection>> {
        let mut current = self.connection.lock().await;
        current.take_if(|current| failed.is_some_and(|failed| Arc::ptr_eq(current, failed)));
        if let Some(connection) = &*current {
            return Ok(connection.clone());
        }
        let config =
            AsyncConnectionConfig::new().set_connection_timeout(None).set_response_timeout(None);
        let connection = to
            .as_ref()
            .unwrap_or(&self.client)
            .get_multiplexed_async_connection_with_config(&config)
            .await?;
        Ok(current.insert(Arc::new(connection)).clone())
    }

    /// The same credentials and TLS, for the cluster's `node`. An empty host is the same host.
    fn client_for(&self, node: &str) -> Option<Client> {
        let (new_host, new_port) = node.rsplit_once(':')?;
        let info = self.client.get_connection_info().clone();
        let mut address = info.addr().clone();
        let (ConnectionAddr::Tcp(host, port) | ConnectionAddr::TcpTls { host, port, .. }) =
            &mut address
        else {
            return None;
        };
        *port = new_port.parse().ok()?;
        if !new_host.is_empty() {
            *host = new_host.trim_matches(['[', ']']).into();
        }
        Client::open(info.set_addr(address)).ok()
    }
}

/// A server repeats the arguments of a command that it does not know, and `AUTH`'s are secret.
fn without_arguments(error: &str) -> &str {
    error.split_once(", with args").map_or(error, |(problem, _)| problem)
}
