//! `store_cache`: telling every server of a shared store which sessions have changed.
//!
//! A push is one line of text: the keys of sessions, `all`, or `test` and a number. Each server sends
//! itself a test every second, the way that it sends the others, and trusts its passes only while
//! those come back.

mod store;

pub(super) use store::Pushing;

use super::remote::Background;
use super::{Changes, Listener};
use crate::base::error::StoreError;
use crate::base::log::{self, Notice};
use crate::base::secret;
use futures_channel::oneshot;
use futures_util::future::{Either, select};
use parking_lot::Mutex;
use std::convert::Infallible;
use std::mem::take;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::{Notify, mpsc};
use tokio::time::{Instant, sleep, timeout, timeout_at};

/// How often a test is sent, and how long it has to come back.
const BEAT: Duration = Duration::from_secs(1);
const CONNECTING: Duration = Duration::from_secs(3);

/// The longest pause between subscriptions that hear nothing. Behind PgBouncer each leaves a `LISTEN`
/// on a connection that others share.
const LONGEST_PAUSE: Duration = Duration::from_mins(30);

/// PostgreSQL takes under 8,000 bytes in a push. More keys than this are sent as `all`.
const MAX_KEYS: usize = 350;
const ALL: &str = "all";

/// Where a connection puts the pushes that it gets. It drops this when it is lost.
pub(super) type Inbox = mpsc::UnboundedSender<String>;

/// A store's way of reaching all its servers.
pub(super) trait Channel: Clone + Send + Sync + 'static {
    fn publish(&self, text: String) -> impl Future<Output = Result<(), StoreError>> + Send;

    /// Subscribes on a new connection, which lasts as long as what is returned.
    fn subscribe(&self, inbox: Inbox)
    -> impl Future<Output = Result<impl Send, StoreError>> + Send;
}

pub(crate) struct Pushes {
    changes: Arc<Changes>,
    unsent: Mutex<Unsent>,
    has_unsent: Notify,
    unheard: Notice,
}

#[derive(Default)]
struct Unsent {
    /// The sessions that the other servers have not been told of yet.
    keys: Vec<u64>,
    /// Each is dropped once those have gone out. `None` while pushes fail, so that nobody waits in vain.
    waiting: Option<Vec<oneshot::Sender<Infallible>>>,
}

impl Pushes {
    fn new(changes: Arc<Changes>) -> Self {
        Self {
            changes,
            unsent: Mutex::default(),
            has_unsent: Notify::new(),
            unheard: Notice::new(),
        }
    }

    pub(super) fn run(self: Arc<Self>, channel: impl Channel, background: &Background) {
        self.unsent.lock().waiting = Some(Vec::new());
        background.spawn(self.clone().send(channel.clone()));
        background.spawn(self.listen(channel));
    }

    /// `None` is every session. This server knows at once, and the others soon.
    fn announce(&self, keys: Option<&[u64]>) {
        match keys {
            Some(keys) => keys.iter().for_each(|key| self.changes.changed(*key)),
            None => self.changes.all_changed(),
        }
        self.queue(keys.unwrap_or(&[0; MAX_KEYS + 1]));
    }

    fn queue(&self, keys: &[u64]) {
        let mut unsent = self.unsent.lock();
        unsent.keys.extend(keys);
        unsent.keys.truncate(MAX_KEYS + 1);
        self.has_unsent.notify_one();
    }

    /// Completes when what has been announced so far has gone out, or has failed to.
    async fn sent(&self) {
        let (done, sent) = oneshot::channel();
        self.unsent.lock().waiting.as_mut().unwrap_or(&mut Vec::new()).push(done);
        self.has_unsent.notify_one();
        let Err(oneshot::Canceled) = sent.await;
    }

    async fn send(self: Arc<Self>, channel: impl Channel) {
        loop {
            self.has_unsent.notified().await;
            let (keys, waiting) = {
                let mut unsent = self.unsent.lock();
                (take(&mut unsent.keys), unsent.waiting.as_mut().map(take))
            };
            if keys.is_empty() || channel.publish(text_of(&keys)).await.is_ok() {
                self.unsent.lock().waiting.get_or_insert_default();
            } else {
                drop((waiting, self.unsent.lock().waiting.take()));
                self.queue(&keys);
                sleep(BEAT).await;
            }
        }
    }

    async fn listen(self: Arc<Self>, channel: impl Channel) {
        let mut pause = BEAT;
        loop {
            let mut is_deaf = false;
            let Err(problem) = self.listen_until_lost(&channel, &mut is_deaf).await;
            self.changes.set_complete(false);
            self.unheard.warn(format_args!(
                "`store_cache` is not in use, and every request asks the store, until a test push comes back: {problem}"
            ));
            pause = if is_deaf { LONGEST_PAUSE.min(4 * pause) } else { BEAT };
            sleep(pause).await;
        }
    }

    /// `is_deaf` is set while it has subscribed but no test has come back.
    async fn listen_until_lost(
        &self,
        channel: &impl Channel,
        is_deaf: &mut bool,
    ) -> Result<Infallible, StoreError> {
        let (inbox, mut pushes) = mpsc::unbounded_channel();
        let subscribed = timeout(CONNECTING, channel.subscribe(inbox)).await;
        let _connection =
            subscribed.map_err(|_| StoreError::new("the store did not answer in time"))??;
        let silence = |_| {
            StoreError::new("the last did not, and none can through PgBouncer in transaction mode")
        };
        *is_deaf = true;
        loop {
            let test = format!("test {}", u64::from_le_bytes(secret::random()));
            let (mut is_back, end) = (false, Instant::now() + BEAT);
            let sending = async {
                channel.publish(test.clone()).await?;
                std::future::pending::<Result<(), StoreError>>().await
            };
            let receiving = async {
                while let Some(text) = pushes.recv().await {
                    is_back |= text == test;
                    if is_back && take(is_deaf) {
                        self.changes.set_complete(true);
                        log::cache_in_use();
                    }
                    hear(&text, &self.changes);
                }
                Err(StoreError::new("the connection for pushes was lost"))
            };
            let both = async {
                let (Either::Left((outcome, _)) | Either::Right((outcome, _))) =
                    select(pin!(sending), pin!(receiving)).await;
                outcome
            };
            timeout_at(end, both)
                .await
                .or_else(|late| if is_back { Ok(Ok(())) } else { Err(silence(late)) })??;
        }
    }
}

fn text_of(keys: &[u64]) -> String {
    if keys.len() > MAX_KEYS {
        return ALL.into();
    }
    keys.iter().map(u64::to_string).collect::<Vec<_>>().join(" ")
}

/// What this release cannot read counts as `all`.
fn hear(text: &str, changes: &Changes) {
    if text.starts_with("test ") {
        return;
    }
    match text.split(' ').map(str::parse).collect::<Result<Vec<u64>, _>>() {
        Ok(keys) => keys.into_iter().for_each(|key| changes.changed(key)),
        Err(_) => changes.all_changed(),
    }
}

#[cfg(test)]
mod tests {
    use super::{Changes, MAX_KEYS, hear, text_of};

    #[test]
    fn a_push_fits_and_reaches_every_session_that_it_was_for_even_when_garbled() {
        let mut rng = fastrand::Rng::with_seed(14);
        for _ in 0..500 {
            let count = *rng.choice(&[1, 2, MAX_KEYS, MAX_KEYS + 1]).unwrap();
            let keys: Vec<u64> = (0..count).map(|_| rng.u64(1 << 63..)).collect();
            let (changes, mut text) = (Changes::new(), text_of(&keys));
            assert!(text.len() < 8000);
            if rng.bool() {
                text.insert(rng.usize(..text.len()), rng.alphabetic());
            }
            hear("test 1", &changes);
            assert!(keys.iter().all(|key| changes.mark_of(*key) == 0));
            hear(&text, &changes);
            assert!(keys.iter().all(|key| changes.mark_of(*key) > 0), "{text}");
        }
    }
}
