//! What has gone wrong, and whether to try again.

use crate::base::error::StoreError;
use std::error::Error;
use tokio_postgres::error::SqlState;

/// What to tell an operator whose error has these words.
const HINTS: [(&str, &str); 4] = [
    ("does not support TLS", "If the way to it is private, add `sslmode=disable` to the URL"),
    ("not valid for name", "`sslmode=verify-ca` with `sslrootcert` checks only who has signed it"),
    ("invalid peer certificate", "Name the host's PEM file in the URL's `sslrootcert`"),
    (
        "unsupported startup parameter",
        "Behind PgBouncer, set the role's `search_path` in place of the URL's `schema` or `options`",
    ),
];

pub(super) enum Failure {
    /// Another connection may do better, as after a restart or a failover.
    Passing(String),
    Lasting(String),
    /// The server or the role takes no more connections.
    Crowded(String),
}

impl From<tokio_postgres::Error> for Failure {
    fn from(error: tokio_postgres::Error) -> Self {
        // The driver's own text leaves out the cause.
        let mut problem = match (error.as_db_error(), error.source()) {
            (Some(reported), _) => reported.message().into(),
            (None, Some(cause)) => format!("{error}: {cause}"),
            (None, None) => error.to_string(),
        };
        if let Some((_, hint)) = HINTS.iter().find(|it| problem.contains(it.0)) {
            problem = format!("{problem}. {hint}");
        }
        let is_passing = |code: &SqlState| {
            ["08", "40", "57"].iter().any(|class| code.code().starts_with(class))
                || *code == SqlState::READ_ONLY_SQL_TRANSACTION
        };
        match error.code() {
            Some(&SqlState::TOO_MANY_CONNECTIONS) => Self::Crowded(problem),
            Some(code) if !is_passing(code) => Self::Lasting(problem),
            _ => Self::Passing(problem),
        }
    }
}

impl From<Failure> for StoreError {
    fn from(failure: Failure) -> Self {
        let (Failure::Passing(problem) | Failure::Lasting(problem) | Failure::Crowded(problem)) =
            failure;
        Self::new(format_args!("PostgreSQL: {problem}"))
    }
}
