//! Connecting to one Redis server.

use super::url::Url;
use crate::base::error::{Problem, StoreError};
use crate::store::pushes::Inbox;
use crate::store::remote::Background;
use redis::aio::{ConnectionLike, MultiplexedConnection};
use redis::cluster_async::Connect;
use redis::io::AsyncDNSResolver;
use redis::{
    Arg, AsyncConnectionConfig, Client, Cmd, ConnectionAddr, ConnectionInfo, IntoConnectionInfo,
    Pipeline, ProtocolVersion, PushInfo, PushKind, RedisError, RedisFuture, RedisResult, Value,
};
use std::cell::RefCell;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

thread_local! {
    /// [`Url::tls_name`]. The cluster client hands a connection no state, but each store has its own thread.
    static TLS_NAME: RefCell<Option<String>> = const { RefCell::new(None) };
}

pub(super) fn background(url: &Url) -> Result<Background, Problem> {
    let name = url.tls_name();
    Background::start("session-guard-redis", move || TLS_NAME.set(name.clone()))
}

/// A configuration without the driver's timeouts, since each caller has its own deadline.
pub(super) fn patient() -> AsyncConnectionConfig {
    AsyncConnectionConfig::new().set_connection_timeout(None).set_response_timeout(None)
}

/// Connects to one server. A cluster or a sentinel may name a node as `10.0.0.5`, while its
/// certificate is for the URL's host. So for an address, the certificate is first checked against
/// the URL's host, and then against the address.
pub(super) async fn connect(
    info: ConnectionInfo,
    config: AsyncConnectionConfig,
) -> RedisResult<MultiplexedConnection> {
    let open = async |info, config| {
        Client::open(info)?.get_multiplexed_async_connection_with_config(&config).await
    };
    if let ConnectionAddr::TcpTls { host, port, .. } = info.addr()
        && let Some(name) = TLS_NAME.with_borrow(Clone::clone)
        && let Ok(address) = host.parse()
        && let Ok(connection) =
            open(at(&info, &name, *port), config.clone().set_dns_resolver(Fixed(address))).await
    {
        return Ok(connection);
    }
    open(info, config).await
}

/// A connection that puts what is published on `channel` into `inbox`.
pub(super) async fn subscribe(
    info: ConnectionInfo,
    channel: &str,
    inbox: Inbox,
) -> RedisResult<MultiplexedConnection> {
    let inbox = parking_lot::Mutex::new(Some(inbox));
    let receive = move |push: PushInfo| {
        let mut inbox = inbox.lock();
        if push.kind == PushKind::Message
            && let [_, Value::BulkString(text)] = &*push.data
            && let Some(inbox) = &*inbox
        {
            let _ = inbox.send(String::from_utf8_lossy(text).into());
        }
        if push.kind == PushKind::Disconnection {
            *inbox = None;
        }
        Ok::<(), ()>(())
    };
    let login = info.redis_settings().clone().set_protocol(ProtocolVersion::RESP3);
    let mut connection =
        connect(info.set_redis_settings(login), patient().set_push_sender(receive)).await?;
    connection.subscribe(channel).await?;
    Ok(connection)
}

/// The same credentials and TLS, for another server. An empty host is the same host.
pub(super) fn at(info: &ConnectionInfo, new_host: &str, new_port: u16) -> ConnectionInfo {
    let mut address = info.addr().clone();
    if let ConnectionAddr::Tcp(host, port) | ConnectionAddr::TcpTls { host, port, .. } =
        &mut address
    {
        *port = new_port;
        if !new_host.is_empty() {
            *host = new_host.trim_matches(['[', ']']).into();
        }
    }
    info.clone().set_addr(address)
}

/// A server that does not know `AUTH` answers "unknown command 'AUTH', with args beginning with: 'PASSWORD'".
/// So the message is cut before any arguments, and an error that has some is not kept as the cause.
pub(super) fn fault(error: &RedisError) -> StoreError {
    let text = error.to_string();
    let problem = match text.split_once(", with args") {
        Some((before_arguments, _)) => Problem::new(before_arguments),
        None => Problem::from_cause(error.clone()),
    };
    // Unlike redis-cli, the URL takes a lone word before the `@` for a user's name.
    let hint = if problem.text().contains("NOAUTH") {
        ". Give the password after a colon: redis://:PASSWORD@HOST"
    } else if problem.text().contains("'maxmemory'") {
        ". Redis is full: raise its `maxmemory`"
    } else {
        ""
    };
    StoreError::of(problem.reworded(|text| format!("Redis: {text}{hint}")))
}

pub(super) fn silence(timeout: Duration) -> StoreError {
    StoreError::new(format_args!(
        "Redis did not answer within {timeout:?}. If it is up, check the URL's port, and whether that takes TLS"
    ))
}

struct Fixed(IpAddr);

impl AsyncDNSResolver for Fixed {
    fn resolve<'a, 'b: 'a>(
        &'a self,
        _: &'b str,
        port: u16,
    ) -> RedisFuture<'a, Box<dyn Iterator<Item = SocketAddr> + Send + 'a>> {
        Box::pin(async move { Ok(Box::new([SocketAddr::new(self.0, port)].into_iter()) as _) })
    }
}

/// For the cluster client, a connection that is made by [`connect`]. Each command gets a clone.
///
/// A node that is being given a slot serves it only to the command that directly follows `ASKING`.
/// The cluster client waits for the answer to `ASKING` first, so another request's command may get
/// between the two. Here `ASKING` is held back, and sent in one piece with its command.
#[derive(Clone)]
pub(super) struct Member {
    connection: MultiplexedConnection,
    holds_asking: bool,
}

impl Connect for Member {
    fn connect_with_config<'a, T: IntoConnectionInfo + Send + 'a>(
        info: T,
        config: AsyncConnectionConfig,
    ) -> RedisFuture<'a, Self> {
        Box::pin(async move {
            let connection = connect(info.into_connection_info()?, config).await?;
            Ok(Self { connection, holds_asking: false })
        })
    }
}

impl ConnectionLike for Member {
    fn req_packed_command<'a>(&'a mut self, command: &'a Cmd) -> RedisFuture<'a, Value> {
        Box::pin(async move {
            if matches!(command.args_iter().next(), Some(Arg::Simple(b"ASKING"))) {
                self.holds_asking = true;
                return Ok(Value::Okay);
            }
            if !std::mem::take(&mut self.holds_asking) {
                return self.connection.req_packed_command(command).await;
            }
            let mut both = redis::pipe();
            both.cmd("ASKING").add_command(command.clone());
            let mut answers = self.connection.req_packed_commands(&both, 0, 2).await?;
            Ok(answers.pop().unwrap_or(Value::Nil))
        })
    }

    fn req_packed_commands<'a>(
        &'a mut self,
        commands: &'a Pipeline,
        offset: usize,
        count: usize,
    ) -> RedisFuture<'a, Vec<Value>> {
        self.connection.req_packed_commands(commands, offset, count)
    }

    fn get_db(&self) -> i64 {
        0
    }
}
