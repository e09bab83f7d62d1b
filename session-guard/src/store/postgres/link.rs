//! The pool of connections. Each statement stands alone and has no name, so PgBouncer may send it anywhere.

use super::connect::{Connection, Connector, STANDBY};
use super::failure::Failure;
use super::tables::Tables;
use crate::base::error::StoreError;
use crate::store::remote::PAUSE;
use crate::store::turns::{Patience, Turn, Turns};
use parking_lot::Mutex;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;
use tokio::time::{Instant, sleep, timeout, timeout_at};
use tokio_postgres::Row;
use tokio_postgres::types::{ToSql, Type};

/// After the server has refused a connection, the pool does without that one for this long.
const CROWDED: Duration = Duration::from_secs(30);

pub(super) type Parameter = (Box<dyn ToSql + Send + Sync>, Type);

pub(super) struct Link {
    pub(super) connector: Connector,
    /// One for each connection that may be in use. A statement that is being cancelled keeps its turn.
    pub(super) turns: Arc<Turns>,
    /// How many turns are held back, since the server has no room for them.
    withheld: AtomicUsize,
    idle: Mutex<Vec<Connection>>,
    tables: Tables,
}

impl Link {
    pub(super) fn new(connector: Connector) -> Self {
        let turns = Turns::new(connector.url.limits);
        Self {
            connector,
            turns,
            withheld: 0.into(),
            idle: Mutex::default(),
            tables: Tables::default(),
        }
    }

    /// `statement` must be safe to repeat, since its first answer may have been lost.
    pub(super) async fn query(
        self: &Arc<Self>,
        statement: &str,
        parameters: &[Parameter],
        patience: Patience,
    ) -> Result<Vec<Row>, StoreError> {
        let mut next_turn = Some(self.turns.take().await?);
        let time = self.turns.limits.time_for(patience);
        let deadline = Instant::now() + time;
        let mut pauses = [Duration::ZERO, PAUSE, 4 * PAUSE].into_iter();
        let mut last = StoreError::new(format_args!("PostgreSQL did not answer within {time:?}"));
        while let Some(turn) = next_turn {
            let (failure, turn) = match self.try_query(statement, parameters, turn, deadline).await
            {
                Some((Ok(rows), _)) => return Ok(rows),
                Some((Err(failure), turn)) => (failure, turn),
                None => break,
            };
            // The turn is given up before the next one is asked for.
            let is_withheld = matches!(failure, Failure::Crowded(_))
                .then_some(turn)
                .is_some_and(|turn| self.withhold(turn));
            let pause = match failure {
                Failure::Crowded(_) if is_withheld => Some(Duration::ZERO),
                Failure::Crowded(_) => pauses.next(),
                Failure::Passing(_) => {
                    let pause = pauses.next();
                    // After a restart or a failover the idle connections are dead too, so the next try opens its own.
                    if pause.is_some() {
                        self.idle.lock().clear();
                    }
                    pause
                }
                Failure::NoTable(_) => {
                    self.tables.note_missing();
                    pauses.next()
                }
                Failure::Lasting(_) => None,
            };
            last = failure.into();
            let Some(pause) = pause else { break };
            sleep(pause).await;
            next_turn = timeout_at(deadline, self.turns.take()).await.ok().and_then(Result::ok);
        }
        Err(last)
    }

    /// After "too many connections", holds `turn` back for a while, so that calls wait for a
    /// connection that the pool has already. Returns `false` for the pool's last turn, which is
    /// never held back.
    fn withhold(self: &Arc<Self>, turn: Turn) -> bool {
        let more = |count| (count < self.turns.limits.pool_size - 1).then_some(count + 1);
        let is_withheld = self.withheld.fetch_update(Relaxed, Relaxed, more).is_ok();
        if is_withheld {
            let own = self.clone();
            tokio::spawn(async move {
                sleep(CROWDED).await;
                own.withheld.fetch_sub(1, Relaxed);
                drop(turn);
            });
        }
        is_withheld
    }

    /// `None` if it is not over by the `deadline`.
    async fn try_query(
        self: &Arc<Self>,
        statement: &str,
        parameters: &[Parameter],
        turn: Turn,
        deadline: Instant,
    ) -> Option<(Result<Vec<Row>, Failure>, Turn)> {
        let connection = match timeout_at(deadline, self.connection()).await.ok()? {
            Ok(connection) => connection,
            Err(failure) => return Some((Err(failure), turn)),
        };
        let Ok(rows) = timeout_at(deadline, self.run(&connection, statement, parameters)).await
        else {
            // The others may be hung too.
            self.idle.lock().clear();
            tokio::spawn(self.clone().cancel(connection, turn));
            return None;
        };
        if !matches!(rows, Err(Failure::Passing(_))) {
            self.idle.lock().push(connection);
        }
        Some((rows, turn))
    }

    async fn connection(&self) -> Result<Connection, Failure> {
        let is_good =
            |idle: &Connection| !idle.client.is_closed() && !self.connector.is_replaced(idle);
        let idle = std::iter::from_fn(|| self.idle.lock().pop()).find(is_good);
        if let Some(connection) = idle {
            Ok(connection)
        } else {
            self.connector.connect(None).await
        }
    }

    async fn run(
        &self,
        connection: &Connection,
        statement: &str,
        parameters: &[Parameter],
    ) -> Result<Vec<Row>, Failure> {
        self.tables.prepare(&connection.client).await?;
        let parameters: Vec<_> = parameters
            .iter()
            .map(|(value, ty)| (&**value as &(dyn ToSql + Sync), ty.clone()))
            .collect();
        let rows = connection.client.query_typed(statement, &parameters).await?;
        // PgBouncer may pass this connection on to a standby after it was opened to the primary. So
        // each read says whether a standby answered it.
        if rows.first().is_some_and(|row| row.try_get("is_standby").unwrap_or(false)) {
            return Err(Failure::Passing(STANDBY.into()));
        }
        Ok(rows)
    }

    /// Cancels a statement that has timed out. Closing the connection is not enough: a statement
    /// that waits for a lock would go on waiting, and keep its process on the server.
    async fn cancel(self: Arc<Self>, connection: Connection, _turn: Turn) {
        let ended = async {
            self.connector.cancel(&connection).await?;
            connection.client.batch_execute("").await
        };
        if let Ok(Ok(())) = timeout(self.turns.limits.timeout, ended).await {
            self.idle.lock().push(connection);
        }
    }
}
