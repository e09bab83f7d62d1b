//! What has gone wrong, and whether to try again.

use crate::base::error::{Problem, StoreError};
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
    Passing(Problem),
    Lasting(Problem),
    /// The server or the role takes no more connections.
    Crowded(Problem),
    /// A table is missing, as after the database was made anew.
    NoTable(Problem),
}

impl From<tokio_postgres::Error> for Failure {
    fn from(error: tokio_postgres::Error) -> Self {
        // The driver's own text leaves out the cause.
        let mut text = match (error.as_db_error(), error.source()) {
            (Some(reported), _) => reported.message().into(),
            (None, Some(cause)) => format!("{error}: {cause}"),
            (None, None) => error.to_string(),
        };
        if let Some((_, hint)) = HINTS.iter().find(|(words, _)| text.contains(words)) {
            text = format!("{text}. {hint}");
        }
        let code = error.code().cloned();
        let problem = Problem::with_cause(text, error);
        match code {
            Some(SqlState::TOO_MANY_CONNECTIONS) => Self::Crowded(problem),
            Some(SqlState::UNDEFINED_TABLE) => Self::NoTable(problem),
            Some(code) if !is_passing(&code) => Self::Lasting(problem),
            _ => Self::Passing(problem),
        }
    }
}

/// Class 08 is a failed connection, 40 a transaction that was rolled back, and 57 an operator's
/// intervention, such as a shutdown.
fn is_passing(code: &SqlState) -> bool {
    ["08", "40", "57"].iter().any(|class| code.code().starts_with(class))
        || *code == SqlState::READ_ONLY_SQL_TRANSACTION
}

impl From<Failure> for StoreError {
    fn from(failure: Failure) -> Self {
        let (Failure::Passing(problem)
        | Failure::Lasting(problem)
        | Failure::Crowded(problem)
        | Failure::NoTable(problem)) = failure;
        Self::of(problem.reworded(|text| format!("PostgreSQL: {text}")))
    }
}
