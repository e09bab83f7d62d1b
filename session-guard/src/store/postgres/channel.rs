//! Pushes by `NOTIFY`. They are sent through the pool and heard on a connection of their own: on one
//! connection a test would come back even through PgBouncer, which loses all others.

use super::link::{Link, TIMEOUT};
use super::url::Url;
use crate::base::error::StoreError;
use crate::store::pushes::{Channel, Inbox};
use std::future::poll_fn;
use std::sync::Arc;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio_postgres::types::Type;
use tokio_postgres::{AsyncMessage, Client, Connection, NoTls};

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
            let client = match &self.url.tls {
                Some(tls) => drive(self.url.config.connect(tls.clone()).await?, inbox),
                None => drive(self.url.config.connect(NoTls).await?, inbox),
            };
            client.batch_execute("LISTEN session_guard").await.map(|()| client)
        };
        listening.await.map_err(|error| StoreError::new(format_args!("PostgreSQL: {error}")))
    }
}

/// The connection ends with its client.
fn drive<S, T>((client, mut connection): (Client, Connection<S, T>), inbox: Inbox) -> Client
where
    S: AsyncRead + AsyncWrite + Unpin + Send + 'static,
    T: AsyncRead + AsyncWrite + Unpin + Send + 'static,
{
    tokio::spawn(async move {
        while let Some(Ok(message)) = poll_fn(|cx| connection.poll_message(cx)).await {
            if let AsyncMessage::Notification(push) = message
                && inbox.send(push.payload().into()).is_err()
            {
                break;
            }
        }
    });
    client
}
