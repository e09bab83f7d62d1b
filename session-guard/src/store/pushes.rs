//! `store_cache`: telling every server of a shared store which sessions have changed.
//!
//! A push is one line of text: the keys of sessions, `all`, or `test` and a number. Each server sends
//! itself a test every second, the way that it sends the others, and trusts its copies only while
//! those come back.

use super::remote::Background;
use super::{Cache, Changed, Peers};
use crate::base::error::StoreError;
use crate::base::log::{self, Notice};
use crate::base::secret;
use crate::base::wait::BoxFuture;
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

/// The longest pause before subscribing again, when no test push came back. The pause grows because
/// behind PgBouncer each try leaves a `LISTEN` on a connection that others share.
const LONGEST_PAUSE: Duration = Duration::from_mins(30);

/// PostgreSQL takes under 8,000 bytes in a push. More keys than this are sent as `all`.
const MAX_KEYS: usize = 350;
const ALL: &str = "all";

/// Where a connection puts the pushes that it gets. A connection that is lost drops its inbox,
/// which is how the listener finds out.
pub(super) type Inbox = mpsc::UnboundedSender<String>;

/// A store's way of reaching all its servers.
pub(super) trait Channel: Clone + Send + Sync + 'static {
    fn publish(&self, text: String) -> impl Future<Output = Result<(), StoreError>> + Send;

    /// Subscribes on a new connection, which lasts as long as what is returned.
    fn subscribe(&self, inbox: Inbox)
    -> impl Future<Output = Result<impl Send, StoreError>> + Send;
}

pub(crate) struct Pushes {
    cache: Arc<Cache>,
    unsent: Mutex<Unsent>,
    has_unsent: Notify,
    unheard: Notice,
}

struct Unsent {
    /// What the other servers have not been told of yet.
    changed: Option<Changed>,
    /// One for each logout that waits for `changed` to go out, and dropping it ends the wait.
    /// `None` while pushes fail, so that nobody waits in vain.
    waiting: Option<Vec<oneshot::Sender<Infallible>>>,
}

impl Peers for Pushes {
    fn tell(&self, changed: &Changed) {
        let mut unsent = self.unsent.lock();
        match (unsent.changed.get_or_insert(Changed::Sessions(Vec::new())), changed) {
            (Changed::Sessions(keys), Changed::Sessions(more))
                if keys.len() + more.len() <= MAX_KEYS =>
            {
                keys.extend(more);
            }
            (both, _) => *both = Changed::All,
        }
        self.has_unsent.notify_one();
    }

    fn told(&self) -> BoxFuture<'_, ()> {
        let (done, sent) = oneshot::channel();
        match &mut self.unsent.lock().waiting {
            Some(waiting) => waiting.push(done),
            None => drop(done),
        }
        self.has_unsent.notify_one();
        Box::pin(async move {
            let Err(oneshot::Canceled) = sent.await;
        })
    }
}

impl Pushes {
    pub(super) fn start(
        cache: Arc<Cache>,
        channel: impl Channel,
        background: &Background,
    ) -> Arc<Self> {
        let unsent = Unsent { changed: None, waiting: Some(Vec::new()) }.into();
        let pushes =
            Arc::new(Self { cache, unsent, has_unsent: Notify::new(), unheard: Notice::new() });
        background.spawn(pushes.clone().send(channel.clone()));
        background.spawn(pushes.clone().listen(channel));
        pushes
    }

    async fn send(self: Arc<Self>, channel: impl Channel) {
        loop {
            self.has_unsent.notified().await;
            let (changed, waiting) = {
                let mut unsent = self.unsent.lock();
                (unsent.changed.take(), unsent.waiting.as_mut().map(take))
            };
            if let Some(changed) = changed
                && channel.publish(text_of(&changed)).await.is_err()
            {
                self.unsent.lock().waiting = None;
                drop(waiting);
                self.tell(&changed);
                sleep(BEAT).await;
            } else {
                self.unsent.lock().waiting.get_or_insert_default();
            }
        }
    }

    async fn listen(self: Arc<Self>, channel: impl Channel) {
        let mut pause = BEAT;
        loop {
            let mut is_deaf = false;
            let Err(problem) = self.listen_until_lost(&channel, &mut is_deaf).await;
            self.cache.set_connected(false);
            self.unheard.warn(format_args!(
                "`store_cache` is not in use, and every request asks the store, until a test push comes back: {problem}"
            ));
            pause = if is_deaf { LONGEST_PAUSE.min(4 * pause) } else { BEAT };
            sleep(pause).await;
        }
    }

    /// Subscribes, and applies pushes to the cache until the connection fails or a test does not
    /// come back. `is_deaf` is left `true` if it subscribed but not even the first test came back.
    async fn listen_until_lost(
        &self,
        channel: &impl Channel,
        is_deaf: &mut bool,
    ) -> Result<Infallible, StoreError> {
        let (inbox, mut pushes) = mpsc::unbounded_channel();
        let subscribed = timeout(CONNECTING, channel.subscribe(inbox)).await;
        let _connection =
            subscribed.map_err(|_| StoreError::new("the store did not answer in time"))??;
        *is_deaf = true;
        loop {
            let test = format!("test {}", u64::from_le_bytes(secret::random()));
            let end = Instant::now() + BEAT;
            let mut is_back = false;
            let sending = async {
                channel.publish(test.clone()).await?;
                std::future::pending::<Result<(), StoreError>>().await
            };
            let receiving = async {
                while let Some(text) = pushes.recv().await {
                    is_back |= text == test;
                    if is_back && *is_deaf {
                        *is_deaf = false;
                        self.cache.set_connected(true);
                        log::cache_in_use();
                    }
                    if let Some(changed) = heard(&text) {
                        self.cache.forget(&changed);
                    }
                }
                Err(StoreError::new("the connection for pushes was lost"))
            };
            let both = async {
                let (Either::Left((outcome, _)) | Either::Right((outcome, _))) =
                    select(pin!(sending), pin!(receiving)).await;
                outcome
            };
            match timeout_at(end, both).await {
                Ok(outcome) => outcome?,
                Err(_) if is_back => {}
                Err(_) => {
                    return Err(StoreError::new(
                        "the last did not, and none can through PgBouncer in transaction mode",
                    ));
                }
            }
        }
    }
}

fn text_of(changed: &Changed) -> String {
    let Changed::Sessions(keys) = changed else { return ALL.into() };
    keys.iter().map(u64::to_string).collect::<Vec<_>>().join(" ")
}

/// What the push `text` says has changed, or `None` for a test. A push that this release cannot
/// read, such as a newer release's, counts as `all`.
fn heard(text: &str) -> Option<Changed> {
    if text.starts_with("test ") {
        return None;
    }
    let keys = text.split(' ').map(str::parse).collect::<Result<_, _>>();
    Some(keys.map_or(Changed::All, Changed::Sessions))
}

#[cfg(test)]
mod tests {
    use super::{Changed, MAX_KEYS, heard, text_of};

    #[test]
    fn a_push_fits_and_reaches_every_session_that_it_was_for_even_when_garbled() {
        let mut rng = fastrand::Rng::with_seed(14);
        assert_eq!(heard("test 1"), None);
        assert_eq!(heard(&text_of(&Changed::All)), Some(Changed::All));
        for _ in 0..500 {
            let count = *rng.choice(&[1, 2, MAX_KEYS]).unwrap();
            let changed = Changed::Sessions((0..count).map(|_| rng.u64(1 << 63..)).collect());
            let mut text = text_of(&changed);
            assert!(text.len() < 8000);
            assert_eq!(heard(&text), Some(changed));
            text.insert(rng.usize(..text.len()), rng.alphabetic());
            assert_eq!(heard(&text), Some(Changed::All), "{text}");
        }
    }
}
