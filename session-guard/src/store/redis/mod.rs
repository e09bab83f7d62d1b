//! The Redis stores: one server, perhaps found through Sentinel, or a cluster.

mod cluster;
mod link;
mod node;
mod room;
mod sentinel;
mod single;
mod url;

use super::Networked;
use crate::base::error::Problem;
use crate::base::secret::{self, Digest};
use std::sync::Arc;
use url::{Kind, Url};

/// Does not connect: a server that starts while Redis is down answers 503 until it is up.
pub(super) fn open(url: &str, namespace: &str) -> Result<Arc<dyn Networked>, Problem> {
    let url = Url::parse(url)?;
    Ok(if matches!(url.kind, Kind::Cluster) {
        Arc::new(cluster::ClusterStore::open(&url, namespace)?)
    } else {
        Arc::new(single::RedisStore::open(&url, namespace)?)
    })
}

/// The advice for a server whose answer to `INFO memory` shows that it evicts keys when it is full.
/// Under the manual's ACL that command is denied, and there is no advice.
#[cfg(feature = "cli")]
fn advice_on(memory: &str) -> Option<String> {
    let value = |name| memory.lines().find_map(|line| line.strip_prefix(name));
    let policy = value("maxmemory_policy:")?;
    if policy == "noeviction" || value("maxmemory:") == Some("0") {
        return None;
    }
    Some(format!(
        "when Redis is full, its policy {policy} ends sessions at random. Set `maxmemory-policy noeviction`"
    ))
}

fn keys_of(handles: &[crate::session::Handle]) -> Vec<u64> {
    handles.iter().map(|handle| handle.key).collect()
}

fn value_index(digest: Digest) -> String {
    format!("i:{digest:?}")
}

fn value_indexes(digests: &[Digest]) -> Vec<String> {
    digests.iter().copied().map(value_index).collect()
}

fn user_index(user: Digest) -> String {
    format!("u:{user:?}")
}

fn new_generation() -> String {
    format!("{:x}", u128::from_be_bytes(secret::random()))
}
