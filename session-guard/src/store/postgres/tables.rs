//! Making the tables, and keeping others out of them.

use super::failure::Failure;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use tokio::sync::Mutex;
use tokio_postgres::Client;
use tokio_postgres::error::SqlState;
use tokio_postgres::types::Type;

/// The version of the tables.
const FORMAT: i32 = 1;

/// Gives no version if this format's tables are not all there. A newer format may have other tables.
const VERSION: &str = "SELECT max(version) FROM session_guard_format WHERE version > $1
    OR (to_regclass('session_guard_sessions') IS NOT NULL AND to_regclass('session_guard_ids') IS NOT NULL)";

/// If only the sessions' table was dropped, that of the IDs has lost its foreign key, and nothing would ever delete
/// its rows.
const DROP_ORPHANED_IDS: &str = "DO $$ BEGIN IF to_regclass('session_guard_sessions') IS NULL
    THEN DROP TABLE IF EXISTS session_guard_ids; END IF; END $$;";

/// Servers that start together take turns on this advisory lock.
const CREATION_LOCK: i64 = 0x5e55_6a4d;

/// Who has been granted anything on the tables, apart from their owner and the guard's own role.
macro_rules! grants {
    () => {
        "SELECT DISTINCT relname, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END AS role
         FROM pg_class, aclexplode(relacl) WHERE relname ~ '^session_guard_(format|sessions|ids)$'
         AND pg_table_is_visible(oid) AND grantee <> relowner AND pg_get_userbyid(grantee) <> current_user"
    };
}

/// What `session-guard check` tells an operator to mend.
#[cfg(feature = "cli")]
pub(super) const ADVICE: &str = concat!(
    "SELECT format('the role %s can reach the tables. Unless it needs to, revoke that', role) FROM (",
    grants!(),
    ") AS grants GROUP BY role
     UNION ALL SELECT 'the index session_guard_by_due makes each use of a session dearer. Drop it once no \
     server of release 0.1.0 remains' WHERE to_regclass('session_guard_by_due') IS NOT NULL"
);

/// Takes back what default privileges have given to the roles that fit `condition`.
fn revoking(condition: &str) -> String {
    format!(
        "DO $$ DECLARE it record; BEGIN FOR it IN SELECT * FROM ({}) AS grants WHERE {condition}
         LOOP EXECUTE format('REVOKE ALL ON %I FROM %s', it.relname, it.role); END LOOP; END $$",
        grants!()
    )
}

/// Whether this server has seen the tables.
#[derive(Default)]
pub(super) struct Tables {
    are_ready: AtomicBool,
    /// Lets one call at a time prepare them.
    preparing: Mutex<()>,
}

impl Tables {
    pub(super) async fn prepare(&self, client: &Client) -> Result<(), Failure> {
        if self.are_ready.load(SeqCst) {
            return Ok(());
        }
        let _alone = self.preparing.lock().await;
        if !self.are_ready.load(SeqCst) {
            make_or_check(client).await?;
            self.are_ready.store(true, SeqCst);
        }
        Ok(())
    }

    /// A statement has missed a table, so the next call looks again.
    pub(super) fn note_missing(&self) {
        self.are_ready.store(false, SeqCst);
    }
}

/// Makes the tables if any is missing, and checks their format. It looks before it creates, so
/// that a role which may create nothing can use tables that an administrator has made.
async fn make_or_check(client: &Client) -> Result<(), Failure> {
    let version = async || {
        let rows = client.query_typed(VERSION, &[(&FORMAT, Type::INT4)]).await?;
        rows.first().map_or(Ok(None), |row| row.try_get::<_, Option<i32>>(0))
    };
    let mut found = match version().await {
        Err(error) if error.code() == Some(&SqlState::UNDEFINED_TABLE) => None,
        found => found?,
    };
    if found.is_none() {
        // Several statements in one message are one transaction.
        let schema = include_str!("schema.sql");
        let revoking = revoking("true");
        let creation = format!(
            "SELECT pg_advisory_xact_lock({CREATION_LOCK}); {DROP_ORPHANED_IDS} {schema} {revoking}"
        );
        client.batch_execute(&creation).await.map_err(|error| match error.into() {
            Failure::Lasting(problem) => Failure::Lasting(problem.reworded(|why| {
                format!("the tables cannot be created ({why}). Have an administrator make them, as docs/stores.md says")
            })),
            other => other,
        })?;
        found = version().await?;
    } else {
        // Supabase grants new tables to `anon` and `authenticated`, the roles of its public API, so
        // those grants are revoked. Any other may be meant, and stays. Only the tables' owner can
        // revoke, so a failure is no fault.
        let _ = client.batch_execute(&revoking("role IN ('anon', 'authenticated')")).await;
    }
    match found {
        Some(newer) if newer > FORMAT => {
            let text = format!(
                "the tables have format {newer}, from a newer session-guard than this one, which reads format {FORMAT}"
            );
            Err(Failure::Lasting(text.into()))
        }
        _ => Ok(()),
    }
}
