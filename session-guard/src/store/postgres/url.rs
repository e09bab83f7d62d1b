//! A PostgreSQL URL, as libpq reads it. An error names the part at fault, and repeats no value that
//! may be a password. For the same reason, an error of the driver's parser is not kept as a cause.

use super::tls::{self, Files};
use super::variables::Variable;
use crate::base::error::Problem;
use crate::store::remote::{
    DEFAULT_PREFIX, checked_prefix, decoded, instead_of, unknown_parameter,
};
use crate::store::turns::Limits;
use std::net::IpAddr;
use std::time::Duration;
use tokio_postgres::Config;
use tokio_postgres::config::{SslMode, SslNegotiation};
use tokio_postgres_rustls::MakeRustlsConnect;

const CUT: &str = "the URL has an `@` after its host. Percent-encode the password";

/// The driver reads these as libpq does.
const FOR_THE_DRIVER: &str = "user password dbname options application_name sslnegotiation connect_timeout \
    tcp_user_timeout keepalives keepalives_idle keepalives_interval keepalives_retries channel_binding";

/// These tune libpq or another library's pool, or tell a host's proxy about the client.
const IGNORED: &str = "client_encoding fallback_application_name load_balance_hosts sslcompression sslsni \
    krbsrvname gsslib gssdelegation pgbouncer supa connection_limit pool_timeout socket_timeout \
    statement_cache_size statement-cache-capacity uselibpqcompat";

/// libpq has these too. They are no piece of a password, so an error can always name them.
const UNSUPPORTED: &str = "passfile replication require_auth requirepeer service ssl_max_protocol_version \
    ssl_min_protocol_version sslcertmode sslcrl sslcrldir sslpassword";

/// Where libpq looks for a server's socket, on Debian and elsewhere.
const SOCKETS: &str = "/var/run/postgresql,/tmp";

const USUAL_LIMITS: Limits = Limits { pool_size: 8, timeout: Duration::from_secs(2) };

pub(super) struct Url {
    /// One for each, in the URL's order.
    pub(super) hosts: Vec<Config>,
    pub(super) tls: Option<MakeRustlsConnect>,
    pub(super) prefix: String,
    pub(super) limits: Limits,
}

/// What a URL says, before its hosts are told apart.
#[derive(Default)]
struct Parts {
    /// The names of the parameters that have been set.
    given: Vec<String>,
    /// This and the next two are lists with commas, such as `one,two`.
    hosts: String,
    ports: String,
    addresses: String,
    /// In the driver's `name='value'` form.
    shared: String,
    schema: Option<String>,
    mode: Option<String>,
    files: Files,
    prefix: Option<String>,
    limits: Option<Limits>,
}

impl Parts {
    fn read(text: &str) -> Result<Self, Problem> {
        let rest = text.split_once("://").map_or(text, |(_scheme, rest)| rest);
        let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (login, rest) = rest.split_once('@').unwrap_or(("", rest));
        if rest.contains('@') {
            return Err(CUT.into());
        }
        // In `postgres://host/password=x`, the server would take `password=x` for a database's
        // name, and repeat it in its error.
        if rest.contains('=') {
            return Err("the URL's parameters must come after a `?`".into());
        }
        let (hosts, database) = rest.split_once('/').unwrap_or((rest, ""));
        let (user, password) = login.split_once(':').unwrap_or((login, ""));
        let (hosts, ports): (Vec<_>, Vec<_>) = hosts.split(',').map(host_and_port).unzip();
        let hosts = decoded(&hosts.join(","));
        let ports = ports.join(",");
        let mut read = Self { hosts, ports, ..Self::default() };
        for (name, value) in [("user", user), ("password", password), ("dbname", database)] {
            if !value.is_empty() {
                read.set(name, decoded(value))?;
            }
        }
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
            if !read.set(name, decoded(value))? {
                return Err(unknown_parameter(name, query).into());
            }
        }
        Ok(read)
    }

    /// Takes each of `variables` whose parameter the URL lacks.
    fn fill_in(&mut self, variables: Vec<Variable>) -> Result<(), Problem> {
        for Variable { name, parameter, value } in variables {
            let is_given = match parameter {
                "host" => !self.hosts.is_empty(),
                "port" => self.ports.contains(|c| c != ','),
                // A variable may be meant for another program, so only the URL itself switches TLS off.
                "sslmode" => self.mode.is_some() || value == "disable",
                _ => self.given.iter().any(|given| given == parameter),
            };
            if !is_given {
                let with_name =
                    |text: &str| format!("{name} counts as part of the URL, and {text}");
                self.set(parameter, value).map_err(|problem| problem.reworded(with_name))?;
            }
        }
        Ok(())
    }

    /// Takes one of the URL's parameters. Returns `false` if its name is unknown.
    fn set(&mut self, name: &str, value: String) -> Result<bool, Problem> {
        let is_among = |names: &str| names.split_whitespace().any(|known| known == name);
        let must = |rule: &str| {
            Err(format!("the URL's `{name}` must {rule}{}", instead_of(&value)).into())
        };
        self.given.push(name.into());
        match (name, &*value) {
            ("prefix", _) => self.prefix = Some(checked_prefix(&value)?),
            ("pool_size" | "timeout", _) => {
                return self.limits.get_or_insert(USUAL_LIMITS).set(name, &value);
            }
            ("host", _) => self.hosts = value,
            ("port", ports) if !ports.chars().all(|c| c.is_ascii_digit() || c == ',') => {
                return must("be a number");
            }
            ("port", _) => self.ports = value,
            ("hostaddr", _) => self.addresses = value,
            ("schema" | "currentSchema", _) => {
                self.schema = Some(value).filter(|schema| schema != "public");
            }
            (
                "sslmode",
                "disable" | "allow" | "prefer" | "require" | "verify-ca" | "verify-full",
            ) => {
                self.mode = Some(value);
            }
            ("sslmode", _) => return must("be disable, require, verify-ca or verify-full"),
            ("ssl", "true") | ("requiressl", "1") => self.mode = Some("require".into()),
            ("sslrootcert", _) => self.files.rootcert = Some(value),
            ("sslcert", _) => self.files.cert = Some(value),
            ("sslkey", _) => self.files.key = Some(value),
            ("keepalives_count", _) => return self.set("keepalives_retries", value),
            ("gssencmode", "disable" | "prefer")
            | ("target_session_attrs", "any" | "primary" | "read-write") => {}
            ("gssencmode", _) => return must("be disable or prefer"),
            ("target_session_attrs", _) => return must("be any, primary or read-write"),
            _ if is_among(FOR_THE_DRIVER) => {
                let pair =
                    format!(" {name}='{}'", value.replace('\\', "\\\\").replace('\'', "\\'"));
                if pair.parse::<Config>().is_err() {
                    let shown = instead_of(&value);
                    return Err(format!(
                        "the URL's `{name}` must have a value that libpq takes{shown}"
                    )
                    .into());
                }
                self.shared.push_str(&pair);
            }
            _ if is_among(UNSUPPORTED) => return Err(unknown_parameter(name, "").into()),
            _ => return Ok(is_among(IGNORED)),
        }
        Ok(true)
    }

    /// What all the hosts have in common.
    fn common(&self) -> Result<Config, Problem> {
        let mut config: Config =
            self.shared.parse().or(Err("the URL's parameters do not fit together"))?;
        if let Some(schema) = &self.schema {
            let schema = schema.replace('"', "\"\"").replace('\\', "\\\\").replace(' ', "\\ ");
            config.options(format!(
                "{} -c search_path=\"{schema}\"",
                config.get_options().unwrap_or_default()
            ));
        }
        if config.get_application_name().is_none() {
            config.application_name(DEFAULT_PREFIX);
        }
        if config.get_connect_timeout().is_none() {
            // A host name may have several addresses. If the first is gone, this leaves time to try
            // the next.
            config.connect_timeout(Duration::from_millis(700));
        }
        Ok(config)
    }
}

fn host_and_port(text: &str) -> (&str, &str) {
    let (host, port) =
        text.rsplit_once(':').filter(|(_, port)| !port.contains(']')).unwrap_or((text, ""));
    (host.trim_matches(['[', ']']), port)
}

/// The item for the host at position `at`. A list of one, as in `port=5433`, stands for every host.
fn nth(list: &str, at: usize) -> Option<&str> {
    let position = if list.contains(',') { at } else { 0 };
    list.split(',').nth(position).filter(|item| !item.is_empty())
}

impl Url {
    pub(super) fn parse(text: &str, variables: Vec<Variable>) -> Result<Self, Problem> {
        let mut parts = Parts::read(text)?;
        let names_certificate = parts.files.rootcert.is_some() || parts.files.cert.is_some();
        parts.fill_in(variables)?;
        let names =
            [&*parts.hosts, &parts.addresses, SOCKETS].into_iter().find(|list| !list.is_empty());
        let common = parts.common()?;
        let mut hosts = Vec::new();
        let mut is_local = true;
        for (at, name) in names.unwrap_or_default().split(',').enumerate() {
            let port = nth(&parts.ports, at).map_or(Ok(5432), str::parse);
            let port = port.map_err(|error| {
                Problem::with_cause(
                    "the URL's port must be a number. Percent-encode the password",
                    error,
                )
            })?;
            let address = nth(&parts.addresses, at).map(str::parse::<IpAddr>).transpose();
            let address = address.map_err(|error| {
                Problem::with_cause("the URL's `hostaddr` must be an IP address", error)
            })?;
            if name.is_empty() {
                return Err("one of the URL's hosts is empty".into());
            }
            let mut config = common.clone();
            config.host(name).port(port);
            if let Some(address) = address {
                config.hostaddr(address);
            }
            hosts.push(config);
            let by_name = name.eq_ignore_ascii_case("localhost") || name.starts_with('/');
            is_local &=
                address.or(name.parse().ok()).map_or(by_name, |address| address.is_loopback());
        }
        let is_direct = common.get_ssl_negotiation() == SslNegotiation::Direct;
        let needs_tls = match parts.mode.as_deref() {
            Some("disable") => false,
            // libpq falls back to plain text under `prefer`, which lets anybody on the path switch
            // TLS off. Here TLS is required, unless all hosts are local and the URL asks for none.
            None | Some("allow" | "prefer") => names_certificate || is_direct || !is_local,
            Some(_) => true,
        };
        for host in &mut hosts {
            host.ssl_mode(if needs_tls { SslMode::Require } else { SslMode::Disable });
        }
        let checks_name = parts.mode.as_deref() != Some("verify-ca");
        let tls = if needs_tls { Some(tls::connector(&parts.files, checks_name)?) } else { None };
        Ok(Self {
            hosts,
            tls,
            prefix: parts.prefix.unwrap_or_else(|| DEFAULT_PREFIX.into()),
            limits: parts.limits.unwrap_or(USUAL_LIMITS),
        })
    }

    /// For [`Networked::place`](crate::store::Networked::place).
    #[cfg(feature = "cli")]
    pub(super) fn place(&self) -> String {
        let address_of = |config: &Config| {
            let port = config.get_ports()[0];
            match &config.get_hosts()[0] {
                tokio_postgres::config::Host::Tcp(name) => format!("{name}:{port}"),
                #[cfg(unix)]
                tokio_postgres::config::Host::Unix(folder) => {
                    format!("{}:{port}", folder.display())
                }
            }
        };
        let mut hosts: Vec<String> = self.hosts.iter().map(address_of).collect();
        hosts.sort();
        let first = &self.hosts[0];
        // Without a name, the server opens the database that is named after the user.
        let database = first.get_dbname().or(first.get_user()).unwrap_or_default();
        let schema = first.get_options().and_then(|options| options.rsplit_once("search_path="));
        let schema = schema.map(|(_, schema)| format!(", schema {schema}")).unwrap_or_default();
        format!(
            "PostgreSQL at {}, database `{database}`{schema}, prefix `{}`",
            hosts.join(", "),
            self.prefix
        )
    }
}

#[cfg(test)]
mod tests {
    use super::{Problem, Url, Variable};

    fn parse(text: &str) -> Result<Url, Problem> {
        Url::parse(text, Vec::new())
    }

    #[test]
    fn a_variable_counts_only_where_the_url_lacks_its_parameter() {
        let variables = || {
            let pairs = [
                ("host", "/run"),
                ("port", "7"),
                ("dbname", "shop"),
                ("password", "fish"),
                ("sslmode", "disable"),
            ];
            pairs
                .map(|(parameter, value)| Variable { name: "PG", parameter, value: value.into() })
                .into()
        };
        let read = |text| {
            let url = Url::parse(text, variables()).unwrap();
            let host = &url.hosts[0];
            let password = host.get_password().unwrap().escape_ascii();
            format!(
                "{:?} {:?} {} {password}",
                host.get_hosts(),
                host.get_ports(),
                host.get_dbname().unwrap()
            )
        };
        assert_eq!(read("postgres://me@"), r#"[Unix("/run")] [7] shop fish"#);
        assert_eq!(read("postgres://me@localhost"), r#"[Tcp("localhost")] [7] shop fish"#);
        assert_eq!(
            read("postgres://me:own@one:1/db?sslmode=disable"),
            r#"[Tcp("one")] [1] db own"#
        );
        assert_eq!(
            read("postgres://?host=one&port=1&dbname=db&password=own&sslmode=disable"),
            r#"[Tcp("one")] [1] db own"#
        );

        let remote = Url::parse("postgres://me@db.example", variables());
        assert!(remote.map_or(true, |url| url.tls.is_some()));

        let wrong =
            Variable { name: "PGSSLMODE", parameter: "sslmode", value: "verify_full".into() };
        let error = Url::parse("postgres://localhost", vec![wrong]).err().unwrap();
        assert!(
            error.text().starts_with("PGSSLMODE") && error.text().ends_with("not \"verify_full\""),
            "{error:?}"
        );
    }

    #[test]
    fn only_this_machine_is_reached_without_tls_unasked() {
        for rest in [
            "localhost/db",
            "LOCALHOST/db",
            "127.0.0.1,[::1]:1/db?prefix=a",
            "%2Frun/db",
            "db.example/db?sslmode=disable",
        ] {
            assert!(parse(&format!("postgres://me@{rest}")).unwrap().tls.is_none());
        }
        assert!(
            parse("postgres://me@db.example/db?sslmode=prefer")
                .map_or(true, |url| url.tls.is_some())
        );
    }

    #[test]
    fn each_host_gets_the_whole_login() {
        let url = parse("postgres://me:a,b@one:1,[::1]:2/d,b?sslmode=disable").unwrap();
        let parts = url.hosts.iter().map(|host| {
            (host.get_hosts().len(), host.get_ports(), host.get_password(), host.get_dbname())
        });
        let expected = [&[1][..], &[2]].map(|port| (1, port, Some(&b"a,b"[..]), Some("d,b")));
        assert_eq!(parts.collect::<Vec<_>>(), expected);
    }

    #[test]
    fn what_libpq_and_hosts_write_works_or_is_named() {
        let host =
            |rest: &str| parse(&format!("postgres://{rest}")).map(|url| url.hosts[0].clone());
        let given =
            host("me@localhost/db?port=6543&hostaddr=127.0.0.2&schema=shop&password=it's&supa=x")
                .unwrap();
        assert_eq!((given.get_ports(), given.get_password()), (&[6543][..], Some(&b"it's"[..])));
        assert_eq!(
            (given.get_hostaddrs().len(), given.get_options()),
            (1, Some(" -c search_path=\"shop\""))
        );
        for works in [
            "/db",
            "localhost?target_session_attrs=primary&gssencmode=disable&client_encoding=utf8",
        ] {
            assert!(host(works).is_ok(), "{works}");
        }
        for pair in [
            "sslcrl=a",
            "gssencmode=require",
            "connect_timeout=soon",
            "target_session_attrs=standby",
        ] {
            let error = host(&format!("localhost?password=a&{pair}")).unwrap_err();
            let (name, _) = pair.split_once('=').unwrap();
            assert!(error.text().contains(&format!("`{name}`")), "{error:?}");
        }
    }

    #[test]
    fn no_error_repeats_the_password() {
        let mut rng = fastrand::Rng::with_seed(14);
        let pieces = [":", "@", "/", "?", "&", ",", "=", "fish", "fish", "localhost", "1", "%"];
        for _ in 0..3000 {
            let rest: String =
                (0..rng.usize(..9)).map(|_| pieces[rng.usize(..pieces.len())]).collect();
            let url = format!("postgres://me:{rest}@localhost/db?sslmode=disable");
            assert!(
                parse(&url).err().is_none_or(|error| !format!("{error:?}").contains("fish")),
                "{url}"
            );
        }
    }
}
