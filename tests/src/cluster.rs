//! Several real `redis-server`s: a cluster, or a primary with a replica and sentinels.

use std::sync::LazyLock;

use crate::{HOME, Redis, eventually, free_port};

pub struct Cluster(pub Vec<Redis>);

fn url(scheme: &str, members: &[Redis]) -> String {
    let hosts: Vec<_> = members.iter().map(|redis| format!("{HOME}:{}", redis.port)).collect();
    format!("{scheme}://{}", hosts.join(","))
}

impl Cluster {
    /// Three primaries, with these options.
    pub fn start(options: &str) -> Self {
        let mut cluster = Self(Vec::new());
        for slots in ["0 5000", "5001 10000", "10001 16383"] {
            cluster.add(options).ask::<()>(&format!("CLUSTER ADDSLOTSRANGE {slots}"));
        }
        cluster.await_agreement();
        cluster
    }

    /// A URL for a cluster that the tests of this process share, with a prefix of its own.
    pub fn shared() -> String {
        static SHARED: LazyLock<Cluster> = LazyLock::new(|| {
            let cluster = Cluster::start("");
            cluster.0.iter().for_each(Redis::end_at_exit);
            cluster
        });
        format!("{}?prefix={}", SHARED.url(), fastrand::u64(..))
    }

    /// A member without slots.
    pub fn add(&mut self, options: &str) -> &Redis {
        let new = Redis::with(|_| {
            format!(
                "--cluster-enabled yes --cluster-port {} --cluster-announce-ip {HOME} {}",
                free_port(),
                options.replace("TLS_PORT", &free_port().to_string())
            )
        });
        let (_, bus): (String, u16) = new.ask("CONFIG GET cluster-port");
        for member in &self.0 {
            member.ask::<()>(&format!("CLUSTER MEET {HOME} {} {bus}", new.port));
        }
        self.0.push_mut(new)
    }

    pub fn await_agreement(&self) {
        let is_up = |redis: &Redis| {
            let nodes: String = redis.ask("CLUSTER NODES");
            redis.ask::<String>("CLUSTER INFO").contains("cluster_state:ok")
                && nodes.lines().count() == self.0.len()
                && !nodes.contains("handshake")
        };
        eventually(|| self.0.iter().all(is_up));
    }

    pub fn url(&self) -> String {
        url("redis+cluster", &self.0)
    }
}

pub struct Sentinels {
    pub primary: Redis,
    pub replica: Redis,
    pub sentinels: Vec<Redis>,
}

impl Sentinels {
    pub fn start(options: &str) -> Self {
        let primary = Redis::with(|_| options.into());
        let replica = Redis::with(|_| format!("{options} --replicaof {HOME} {}", primary.port));
        primary.await_replica(&replica);
        let sentinel = Redis::with(|_| "--sentinel".into());
        eventually(|| std::net::TcpStream::connect((HOME, sentinel.port)).is_ok());
        sentinel.ask::<()>(&format!("SENTINEL MONITOR main {HOME} {} 1", primary.port));
        sentinel.ask::<()>("SENTINEL SET main down-after-milliseconds 2000 failover-timeout 3000");
        let replicas = || {
            sentinel.ask::<Vec<std::collections::HashMap<String, String>>>("SENTINEL REPLICAS main")
        };
        eventually(|| replicas().first().is_some_and(|it| it["master-link-status"] == "ok"));
        Self { primary, replica, sentinels: vec![sentinel] }
    }

    /// Its first sentinel is down.
    pub fn url(&self) -> String {
        url("redis+sentinel", &self.sentinels)
            .replace("://", &format!("://{HOME}:{},", free_port()))
            + "/main"
    }
}
