//! libpq's environment variables. Each stands in for a parameter that the URL lacks, as it does for psql.

use crate::base::log::Notice;

/// Each with its parameter.
const READ: [(&str, &str); 17] = [
    ("PGHOST", "host"),
    ("PGHOSTADDR", "hostaddr"),
    ("PGPORT", "port"),
    ("PGDATABASE", "dbname"),
    ("PGUSER", "user"),
    ("PGPASSWORD", "password"),
    ("PGOPTIONS", "options"),
    ("PGAPPNAME", "application_name"),
    ("PGSSLMODE", "sslmode"),
    ("PGSSLROOTCERT", "sslrootcert"),
    ("PGSSLCERT", "sslcert"),
    ("PGSSLKEY", "sslkey"),
    ("PGSSLNEGOTIATION", "sslnegotiation"),
    ("PGCHANNELBINDING", "channel_binding"),
    ("PGCONNECT_TIMEOUT", "connect_timeout"),
    ("PGGSSENCMODE", "gssencmode"),
    ("PGTARGETSESSIONATTRS", "target_session_attrs"),
];

/// These change where psql connects, or what it accepts. They may be meant for another program on the same
/// machine, so they only get a warning.
const UNSUPPORTED: [&str; 10] = [
    "PGSERVICE",
    "PGPASSFILE",
    "PGREQUIREAUTH",
    "PGREQUIREPEER",
    "PGREQUIRESSL",
    "PGSSLCERTMODE",
    "PGSSLCRL",
    "PGSSLCRLDIR",
    "PGSSLMAXPROTOCOLVERSION",
    "PGSSLMINPROTOCOLVERSION",
];

/// It has no `Debug`, since the value may be a password.
pub(super) struct Variable {
    pub(super) name: &'static str,
    pub(super) parameter: &'static str,
    pub(super) value: String,
}

/// Those that are set in this process.
pub(super) fn read() -> Vec<Variable> {
    let value_of = |name: &str| std::env::var(name).ok().filter(|value| !value.is_empty());
    for name in UNSUPPORTED.into_iter().filter(|name| value_of(name).is_some()) {
        Notice::new().warn(format_args!(
            "{name} is set, but the store does not read it. So it may connect otherwise than psql does"
        ));
    }
    let variable = |(name, parameter): (&'static str, _)| {
        Some(Variable { name, parameter, value: value_of(name)? })
    };
    READ.into_iter().filter_map(variable).collect()
}
