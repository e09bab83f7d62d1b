//! The pool of connections. Each statement stands alone and has no name, so PgBouncer may send it anywhere.

use super::connect::Connector;
use super::url::Url;
use crate::base::error::StoreError;
use crate::store::remote::PAUSE;
use deadpool_postgres::{Manager, ManagerConfig, Pool, PoolError};
use std::error::Error;
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::OnceCell;
use tokio_postgres::error::SqlState;
use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{Client, Config, Row};

/// The longest that one call takes, connecting and retrying included.
pub(super) const TIMEOUT: Duration = Duration::from_secs(2);

const CONNECTIONS: usize = 8;

/// The version of the tables.
const FORMAT: i32 = 1;

/// Servers that start together take turns on this advisory lock.
const CREATION_LOCK: i64 = 0x5e55_6a4d;

pub(super) type Parameter = (Box<dyn ToSql + Send + Sync>, Type);

pub(super) struct Link {
    pool: Pool,
    tables: OnceCell<()>,
}

enum Failure {
    /// Another connection may do better, as after a restart or a failover.
    Passing(String),
    Lasting(String),
}

/// The driver's own text leaves out the cause.
pub(super) fn problem(error: &tokio_postgres::Error) -> String {
    match (error.as_db_error(), error.source()) {
        (Some(reported), _) => reported.message().into(),
        (None, Some(cause)) => format!("{error}: {cause}"),
        (None, None) => error.to_string(),
    }
}

impl From<tokio_postgres::Error> for Failure {
    fn from(error: tokio_postgres::Error) -> Self {
        let is_passing = error.code().is_none_or(|code| {
            ["08", "40", "57P"].iter().any(|class| code.code().starts_with(class))
                || *code == SqlState::READ_ONLY_SQL_TRANSACTION
        });
        if is_passing { Self::Passing(problem(&error)) } else { Self::Lasting(problem(&error)) }
    }
}

impl Link {
    pub(super) fn new(url: &Arc<Url>) -> Result<Self, String> {
        let manager =
            Manager::from_connect(Config::new(), Connector(url.clone()), ManagerConfig::default());
        let pool = Pool::builder(manager)
            .max_size(CONNECTIONS)
            .build()
            .map_err(|error| error.to_string())?;
        Ok(Self { pool, tables: OnceCell::new() })
    }

    /// `statement` must be safe to repeat, since its first answer may have been lost.
    pub(super) async fn query(
        &self,
        statement: &str,
        parameters: &[Parameter],
        timeout: Duration,
    ) -> Result<Vec<Row>, StoreError> {
        let mut last = None;
        let tries = async {
            for pause in [Duration::ZERO, PAUSE, 4 * PAUSE] {
                match self.try_query(statement, parameters).await {
                    Ok(rows) => return Some(rows),
                    Err(Failure::Lasting(problem)) => {
                        last = Some(problem);
                        break;
                    }
                    Err(Failure::Passing(problem)) => last = Some(problem),
                }
                self.drop_idle();
                tokio::time::sleep(pause).await;
            }
            None
        };
        match tokio::time::timeout(timeout, tries).await {
            Ok(Some(rows)) => return Ok(rows),
            Ok(None) => {}
            // The connection has gone back to the pool, and may be hung.
            Err(_) => self.drop_idle(),
        }
        Err(StoreError::new(last.map_or_else(
            || format!("PostgreSQL did not answer within {timeout:?}"),
            |problem| format!("PostgreSQL: {problem}"),
        )))
    }

    fn drop_idle(&self) {
        drop(self.pool.retain(|_, _| false));
    }

    async fn try_query(
        &self,
        statement: &str,
        parameters: &[Parameter],
    ) -> Result<Vec<Row>, Failure> {
        let client = self.pool.get().await.map_err(|error| match error {
            PoolError::Backend(error) => error.into(),
            other => Failure::Lasting(other.to_string()),
        })?;
        self.tables.get_or_try_init(|| prepare_tables(&client)).await?;
        let parameters: Vec<_> = parameters
            .iter()
            .map(|(value, ty)| (&**value as &(dyn ToSql + Sync), ty.clone()))
            .collect();
        let rows = client.query_typed(statement, &parameters).await?;
        if rows.first().is_some_and(|row| row.try_get("is_standby").unwrap_or(false)) {
            return Err(Failure::Passing(
                "the server is a standby, and may not have the latest logouts".into(),
            ));
        }
        Ok(rows)
    }
}

/// Asks first, so that a role which may create nothing can use an administrator's tables.
async fn prepare_tables(client: &Client) -> Result<(), Failure> {
    let version = async || {
        let rows = client.query_typed("SELECT max(version) FROM session_guard_format", &[]).await?;
        rows.first().map_or(Ok(None), |row| row.try_get::<_, Option<i32>>(0))
    };
    let mut found = match version().await {
        Err(error) if error.code() == Some(&SqlState::UNDEFINED_TABLE) => None,
        found => found?,
    };
    if found.is_none() {
        // Several statements in one message are one transaction.
        let creation = format!(
            "SELECT pg_advisory_xact_lock({CREATION_LOCK}); {}",
            include_str!("schema.sql")
        );
        client.batch_execute(&creation).await.map_err(|error| match error.into() {
            Failure::Lasting(problem) => Failure::Lasting(format!("the tables cannot be created ({problem}). Have an administrator run the SQL in docs/stores.md")),
            passing @ Failure::Passing(_) => passing,
        })?;
        found = version().await?;
    }
    match found {
        Some(newer) if newer > FORMAT => Err(Failure::Lasting(format!(
            "the tables have format {newer}, from a newer session-guard than this one, which reads format {FORMAT}"
        ))),
        _ => Ok(()),
    }
}
