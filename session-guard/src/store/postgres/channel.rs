//! Pushes by `NOTIFY`. They are sent through the pool and heard on a connection of their own: on one
//! connection a test would come back even through PgBouncer, which loses all others.

use super::connect::connect;
use super::link::{Link, TIMEOUT, problem};
use super::url::Url;
use crate::base::error::StoreError;
use crate::store::pushes::{Channel, Inbox};
use std::sync::Arc;
use tokio_postgres::types::Type;

#[derive(Clone)]
pub(super) struct Notifications {
    pub(super) link: Arc<Link>,
    pub(super) url: Arc<Url>,
}

impl Channel for Notifications {
    async fn publish(&self, text: String) -> Result<(), StoreError> {
        let statement = "SELECT pg_notify('session_guard', $1)";
        self.link.query(statement, &[(Box::new(text), Type::TEXT)], TIMEOUT).await.map(drop)
    }

    async fn subscribe(&self, inbox: Inbox) -> Result<impl Send, StoreError> {
        let listening = async {
            let (client, _) = connect(&self.url, Some(inbox)).await?;
            client.batch_execute("LISTEN session_guard").await.map(|()| client)
        };
        listening
            .await
            .map_err(|error| StoreError::new(format_args!("PostgreSQL: {}", problem(&error))))
    }
}
