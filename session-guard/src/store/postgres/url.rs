//! A PostgreSQL URL. No error repeats any part of one, since that may be a password.

use crate::store::remote::{DEFAULT_PREFIX, checked_prefix, require_tls_provider};
use crate::wire::cookie::spelling::decode_first;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};
use std::net::IpAddr;
use tokio_postgres::Config;
use tokio_postgres::config::{Host, SslMode, TargetSessionAttrs};
use tokio_postgres_rustls::MakeRustlsConnect;

const FORM: &str = "not a PostgreSQL URL, such as postgres://USER:PASSWORD@HOST:5432/DATABASE, or it has an \
    unknown parameter. Percent-encode the password";

pub(super) struct Url {
    /// One for each, in the URL's order.
    pub(super) hosts: Vec<Config>,
    pub(super) tls: Option<MakeRustlsConnect>,
    pub(super) prefix: String,
}

impl Url {
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        let (start, query) = text.split_once('?').unwrap_or((text, ""));
        let (mut prefix, mut mode, mut roots, mut rest) =
            (DEFAULT_PREFIX.into(), None, None, Vec::new());
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            match pair.split_once('=') {
                Some(("prefix", value)) => prefix = checked_prefix(&decoded(value))?,
                Some(("sslmode", value)) => mode = Some(value),
                Some(("sslrootcert", value)) => roots = Some(decoded(value)),
                _ => rest.push(pair),
            }
        }
        let parse =
            |start: &str| format!("{start}?{}", rest.join("&")).parse::<Config>().or(Err(FORM));
        let config = parse(start)?;
        // An `@` there is the end of a password that had a `/` in it.
        let has_stray_at = |name: &str| name.contains('@');
        let is_cut = config.get_dbname().is_some_and(has_stray_at)
            || config.get_hosts().iter().any(
                |host| matches!(host, Host::Tcp(name) if has_stray_at(name) || name.is_empty()),
            );
        if is_cut || config.get_hosts().is_empty() {
            return Err(FORM.into());
        }
        let needs_tls = match mode {
            Some("disable") => false,
            Some("require" | "verify-ca" | "verify-full") => true,
            // Falling back would let whoever is on the path decide.
            None | Some("allow" | "prefer") => {
                roots.is_some() || !config.get_hosts().iter().all(is_local)
            }
            Some(_) => {
                return Err("the URL's `sslmode` must be disable, require or verify-full".into());
            }
        };
        // `hostaddr` pairs its addresses with the hosts, so those stay together.
        let starts = if config.get_hostaddrs().is_empty() {
            one_for_each_host(start)
        } else {
            vec![start.into()]
        };
        let mut hosts = starts.iter().map(|start| parse(start)).collect::<Result<Vec<_>, _>>()?;
        for host in &mut hosts {
            host.ssl_mode(if needs_tls { SslMode::Require } else { SslMode::Disable });
            host.target_session_attrs(TargetSessionAttrs::ReadWrite);
            if host.get_application_name().is_none() {
                host.application_name(DEFAULT_PREFIX);
            }
            if host.get_connect_timeout().is_none() {
                // So that an address that is gone leaves time for the name's next.
                host.connect_timeout(std::time::Duration::from_millis(700));
            }
        }
        Ok(Self { hosts, tls: needs_tls.then(|| tls(roots.as_deref())).transpose()?, prefix })
    }
}

/// It splits where the driver does: after the first `@`, and before the next `/`.
fn one_for_each_host(url: &str) -> Vec<String> {
    let after = |mark: &str| url.find(mark).map(|at| at + mark.len());
    let (login, rest) = url.split_at(after("@").or_else(|| after("://")).unwrap_or(0));
    let (hosts, database) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
    hosts.split(',').map(|host| format!("{login}{host}{database}")).collect()
}

fn is_local(host: &Host) -> bool {
    !matches!(host, Host::Tcp(name) if name != "localhost" && !name.parse().is_ok_and(|it: IpAddr| it.is_loopback()))
}

fn decoded(text: &str) -> String {
    let (mut rest, mut bytes) = (text.as_bytes(), Vec::new());
    while let Some((byte, tail)) = decode_first(rest) {
        bytes.push(byte);
        rest = tail;
    }
    String::from_utf8_lossy(&bytes).into()
}

/// The server's certificate and name are always checked.
fn tls(roots: Option<&str>) -> Result<MakeRustlsConnect, String> {
    let builder = ClientConfig::builder_with_provider(require_tls_provider()?)
        .with_safe_default_protocol_versions()
        .map_err(|error| error.to_string())?;
    let certificates = match roots {
        None | Some("system") => rustls_native_certs::load_native_certs().certs,
        Some(path) => CertificateDer::pem_file_iter(path)
            .and_then(Iterator::collect)
            .map_err(|error| format!("the certificate in `sslrootcert` cannot be read: {error}"))?,
    };
    let mut trusted = RootCertStore::empty();
    if trusted.add_parsable_certificates(certificates).0 == 0 {
        return Err(
            "there is no certificate to trust: name a PEM file in the URL's `sslrootcert`".into()
        );
    }
    Ok(MakeRustlsConnect::new(builder.with_root_certificates(trusted).with_no_client_auth()))
}

#[cfg(test)]
mod tests {
    use super::Url;

    #[test]
    fn only_this_machine_is_reached_without_tls_unasked() {
        for rest in [
            "localhost/db",
            "127.0.0.1,[::1]:1/db?prefix=a",
            "%2Frun/db",
            "db.example/db?sslmode=disable",
        ] {
            assert!(Url::parse(&format!("postgres://me@{rest}")).unwrap().tls.is_none());
        }
        assert!(
            Url::parse("postgres://me@db.example/db?sslmode=prefer")
                .map_or(true, |url| url.tls.is_some())
        );
    }

    #[test]
    fn each_host_gets_the_whole_login() {
        let url = Url::parse("postgres://me:a,b@one:1,[::1]:2/d,b?sslmode=disable").unwrap();
        let parts = url
            .hosts
            .iter()
            .map(|it| (it.get_hosts().len(), it.get_ports(), it.get_password(), it.get_dbname()));
        let expected = [&[1][..], &[2]].map(|port| (1, port, Some(&b"a,b"[..]), Some("d,b")));
        assert_eq!(parts.collect::<Vec<_>>(), expected);
    }

    #[test]
    fn no_error_repeats_the_password() {
        let (mut rng, pieces) = (
            fastrand::Rng::with_seed(14),
            [":", "@", "/", "?", "&", ",", "=", "fish", "fish", "localhost", "1", "%"],
        );
        for _ in 0..3000 {
            let rest: String =
                (0..rng.usize(..9)).map(|_| pieces[rng.usize(..pieces.len())]).collect();
            let url = format!(
                "postgres://{rest}{}sslmode=disable",
                if rest.contains('?') { '&' } else { '?' }
            );
            assert!(Url::parse(&url).err().is_none_or(|error| !error.contains("fish")), "{url}");
        }
    }
}
