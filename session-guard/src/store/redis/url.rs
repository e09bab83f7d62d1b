//! The kinds of Redis URL. No error repeats a part of one that may be a password. For the same
//! reason, an error of the driver's parser is not kept as a cause.

use crate::base::error::Problem;
use crate::store::remote::{
    DEFAULT_PREFIX, checked_prefix, decoded, instead_of, require_tls_provider, unknown_parameter,
};
use crate::store::turns::Limits;
use redis::{ConnectionAddr, ConnectionInfo, IntoConnectionInfo, RedisConnectionInfo};
use std::net::IpAddr;
use std::time::Duration;

const FORM: &str = "not a Redis URL, such as redis://:PASSWORD@HOST:6379/0, redis+cluster://HOST:6379,OTHER:6379 \
    or redis+sentinel://HOST:26379,OTHER:26379/NAME. Percent-encode the password";

/// All calls share one connection to each node, so the pool's size is how many are under way at once.
const USUAL_LIMITS: Limits = Limits { pool_size: 64, timeout: Duration::from_secs(1) };

pub(super) enum Kind {
    Single,
    Cluster,
    /// The primary's name, and how to log in to the sentinels.
    Sentinel(String, RedisConnectionInfo),
}

pub(super) struct Url {
    pub(super) kind: Kind,
    /// At least one, each with the credentials and the database of the data nodes.
    pub(super) hosts: Vec<ConnectionInfo>,
    pub(super) prefix: String,
    pub(super) limits: Limits,
}

impl Url {
    pub(super) fn parse(text: &str) -> Result<Self, Problem> {
        let (scheme, rest) = text.split_once("://").ok_or(FORM)?;
        let (scheme, kind) = scheme.split_once('+').unwrap_or((scheme, ""));
        if scheme == "unix" || kind == "unix" {
            return Self::of_socket(rest);
        }
        let (authority, rest) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
        let (login, hosts) = authority.split_at(authority.rfind('@').map_or(0, |at| at + 1));
        let (mut path, query) = rest.split_at(rest.find('?').unwrap_or(rest.len()));
        let mut name = "";
        if kind == "sentinel" {
            let named = path.strip_prefix('/').unwrap_or_default();
            let end_of_name = named.find('/').unwrap_or(named.len());
            name = &named[..end_of_name];
            path = &named[end_of_name..];
        }
        // A `#` would cut the URL short, or switch off the check of the server's certificate.
        if rest.contains('#') {
            return Err(FORM.into());
        }
        if path.contains('=') {
            return Err("the URL's parameters must come after a `?`".into());
        }
        let parse = |host: &str| {
            let port = if kind == "sentinel" && !host.rsplit(']').next()?.contains(':') {
                ":26379"
            } else {
                ""
            };
            redis::parse_redis_url(&format!("{scheme}://{login}{}{port}{path}{query}", host.trim()))
        };
        let urls: Vec<_> = hosts.split(',').map(parse).collect::<Option<_>>().ok_or(FORM)?;
        let mut prefix = DEFAULT_PREFIX.into();
        let mut limits = USUAL_LIMITS;
        let mut sentinels = RedisConnectionInfo::default();
        for (parameter, value) in urls[0].query_pairs() {
            match (&*parameter, kind) {
                ("prefix", _) => prefix = checked_prefix(&value)?,
                ("sentinel_username", "sentinel") => sentinels = sentinels.set_username(value),
                ("sentinel_password", "sentinel") => sentinels = sentinels.set_password(value),
                // The certificate is always checked, and the protocol is the guard's own choice.
                ("ssl_cert_reqs", _) if value.to_lowercase().ends_with("required") => {}
                ("protocol" | "family" | "abortConnect", _) => {}
                (name, _) if limits.set(name, &value)? => {}
                (name, _) => return Err(unknown_parameter(name, query).into()),
            }
        }
        let hosts: Vec<_> = urls
            .into_iter()
            .map(IntoConnectionInfo::into_connection_info)
            .collect::<Result<_, _>>()
            .or(Err(FORM))?;
        let kind = match kind {
            "cluster" if hosts[0].redis_settings().db() != 0 => {
                return Err("a Redis cluster has only database 0".into());
            }
            "cluster" => Kind::Cluster,
            "sentinel" if name.is_empty() || name.contains('@') => {
                return Err(
                    "name the primary after the sentinels: redis+sentinel://HOST:26379/NAME".into(),
                );
            }
            "sentinel" => Kind::Sentinel(name.into(), sentinels),
            _ if hosts.len() > 1 => {
                return Err(
                    "for several hosts, begin the URL with redis+cluster:// or redis+sentinel://"
                        .into(),
                );
            }
            _ => Kind::Single,
        };
        if scheme.ends_with("ss") || scheme == "valkeys" {
            require_tls_provider()?;
        }
        Ok(Self { kind, hosts, prefix, limits })
    }

    /// `rest` is `[USER][:PASSWORD@]/PATH`, and perhaps parameters.
    fn of_socket(rest: &str) -> Result<Self, Problem> {
        let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (login, path) = match rest.find("@/") {
            Some(at) => (&rest[..at], &rest[at + 1..]),
            None => ("", rest),
        };
        let (user, password) = login.split_once(':').unwrap_or((login, ""));
        let mut prefix = DEFAULT_PREFIX.into();
        let mut limits = USUAL_LIMITS;
        let mut settings = RedisConnectionInfo::default();
        let pairs = query.split('&').map(|pair| pair.split_once('=').unwrap_or((pair, "")));
        for (name, value) in [("user", user), ("pass", password)].into_iter().chain(pairs) {
            match (name, decoded(value)) {
                (_, value) if value.is_empty() => {}
                ("prefix", value) => prefix = checked_prefix(&value)?,
                ("user" | "username", value) => settings = settings.set_username(value),
                ("pass" | "password", value) => settings = settings.set_password(value),
                ("db", value) => {
                    let db = value.parse::<i64>().map_err(|error| {
                        Problem::with_cause(
                            format!("the URL's `db` must be a number{}", instead_of(&value)),
                            error,
                        )
                    })?;
                    settings = settings.set_db(db);
                }
                (name, value) if limits.set(name, &value)? => {}
                _ => return Err(unknown_parameter(name, query).into()),
            }
        }
        let host = match ConnectionAddr::Unix(decoded(path).into()).into_connection_info() {
            Ok(host) if path.starts_with('/') => host,
            _ => return Err("give the socket's whole path: unix:///run/redis.sock".into()),
        };
        Ok(Self {
            kind: Kind::Single,
            hosts: vec![host.set_redis_settings(settings)],
            prefix,
            limits,
        })
    }

    /// For [`Networked::place`](crate::store::Networked::place).
    #[cfg(feature = "cli")]
    pub(super) fn place(&self) -> String {
        let mut hosts: Vec<String> =
            self.hosts.iter().map(|host| host.addr().to_string()).collect();
        hosts.sort();
        let hosts = hosts.join(", ");
        let database = self.hosts[0].redis_settings().db();
        let server = match &self.kind {
            Kind::Single => format!("Redis at {hosts}, database {database}"),
            Kind::Cluster => format!("the Redis cluster at {hosts}"),
            Kind::Sentinel(name, _) => {
                format!("Redis `{name}` of the sentinels at {hosts}, database {database}")
            }
        };
        format!("{server}, prefix `{}`", self.prefix)
    }

    /// The name that a node's certificate may have, where the node announces only its address.
    pub(super) fn tls_name(&self) -> Option<String> {
        match self.hosts[0].addr() {
            ConnectionAddr::TcpTls { host, .. } if host.parse::<IpAddr>().is_err() => {
                Some(host.clone())
            }
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Kind, Url};

    #[test]
    fn every_host_gets_the_login_and_the_database() {
        let url = Url::parse(
            "redis+sentinel://me:p%40,w@a,[::1]:7/main/2?prefix=shop&sentinel_password=s",
        )
        .unwrap();
        assert_eq!(url.hosts[0].addr().to_string(), "a:26379");
        assert_eq!(url.hosts[1].redis_settings().password(), Some("p@,w"));
        assert_eq!(url.hosts[1].redis_settings().db(), 2);
        assert_eq!(url.prefix, "shop");
        assert!(
            matches!(url.kind, Kind::Sentinel(name, login) if name == "main" && login.password() == Some("s"))
        );
    }

    #[test]
    fn no_error_repeats_the_password() {
        let mut rng = fastrand::Rng::with_seed(13);
        let pieces = [":", "@", "/", "?", "#", ",", "=", "fish", "fish", "h", "1", "%"];
        for _ in 0..5000 {
            let rest: String =
                (0..rng.usize(..9)).map(|_| pieces[rng.usize(..pieces.len())]).collect();
            let url = format!(
                "redis{}://:{rest}@h",
                ["", "+cluster", "+sentinel", "+unix"][rng.usize(..4)]
            );
            assert!(
                Url::parse(&url).err().is_none_or(|error| !format!("{error:?}").contains("fish")),
                "{url}"
            );
        }
    }
}
