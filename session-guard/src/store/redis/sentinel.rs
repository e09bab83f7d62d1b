//! Asking sentinels which server is the primary.
//!
//! The `redis` crate's own Sentinel client would also send that server `ROLE`, which the manual's ACL
//! forbids, over a connection that cannot take the URL's name for its certificate.

use super::node;
use futures_util::future::join_all;
use redis::aio::MultiplexedConnection;
use redis::{ConnectionInfo, ErrorKind, RedisConnectionInfo, RedisError, RedisResult};
use std::collections::HashMap;
use std::time::Duration;
use tokio::sync::Mutex;

/// A sentinel that is down must not use up a call's time.
const TIMEOUT: Duration = Duration::from_millis(400);

pub(super) struct Sentinels {
    name: String,
    all: Vec<(ConnectionInfo, Mutex<Option<MultiplexedConnection>>)>,
}

impl Sentinels {
    pub(super) fn new(name: &str, hosts: &[ConnectionInfo], login: &RedisConnectionInfo) -> Self {
        let all = hosts
            .iter()
            .map(|host| (host.clone().set_redis_settings(login.clone()), Mutex::default()));
        Self { name: name.into(), all: all.collect() }
    }

    /// The host and port that the latest failover chose.
    pub(super) async fn primary(&self) -> RedisResult<(String, u16)> {
        let late = || RedisError::from((ErrorKind::Io, "no sentinel answered in time"));
        let asking = self.all.iter().map(async |(info, kept)| {
            let asked = async {
                let mut kept = kept.lock().await;
                let mut connection = match kept.take() {
                    Some(connection) => connection,
                    None => node::connect(info.clone(), node::patient()).await?,
                };
                let answer = self.ask(&mut connection).await?;
                *kept = Some(connection);
                Ok(answer)
            };
            tokio::time::timeout(TIMEOUT, asked).await.unwrap_or_else(|_| Err(late()))
        });
        let answers = join_all(asking).await.into_iter();
        let latest = answers.max_by_key(|answer| answer.as_ref().ok().map(|(epoch, _)| *epoch));
        let (_epoch, address) = latest.ok_or_else(late)??;
        Ok(address)
    }

    async fn ask(
        &self,
        connection: &mut MultiplexedConnection,
    ) -> RedisResult<(u64, (String, u16))> {
        let mut both = redis::pipe();
        both.cmd("SENTINEL").arg("MASTER").arg(&self.name);
        both.cmd("SENTINEL").arg("GET-MASTER-ADDR-BY-NAME").arg(&self.name);
        let (facts, address): (HashMap<String, String>, _) = both.query_async(connection).await?;
        Ok((facts.get("config-epoch").and_then(|epoch| epoch.parse().ok()).unwrap_or(0), address))
    }
}
