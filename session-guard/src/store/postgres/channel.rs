//! Pushes by `NOTIFY`. They are sent through the pool and heard on a connection of their own: on one
//! connection a test would come back even through PgBouncer, which loses all others.

use super::failure::Failure;
use super::link::Link;
use crate::base::error::StoreError;
use crate::store::pushes::{Channel, Inbox};
use crate::store::turns::Patience;
use std::sync::Arc;
use tokio_postgres::types::Type;

impl Channel for Arc<Link> {
    async fn publish(&self, text: String) -> Result<(), StoreError> {
        let statement = "SELECT pg_notify('session_guard', $1)";
        self.query(statement, &[(Box::new(text), Type::TEXT)], Patience::Usual).await.map(drop)
    }

    async fn subscribe(&self, inbox: Inbox) -> Result<impl Send, StoreError> {
        let connection = self.connector.connect(Some(inbox)).await?;
        connection.client.batch_execute("LISTEN session_guard").await.map_err(Failure::from)?;
        Ok(connection)
    }
}
