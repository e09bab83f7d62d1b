//! The touches that this server has lately sent to a shared store.
//!
//! No request waits for a touch, so a look-up can overtake one. Each of a page's requests would then send it
//! again, and a session in its last moments would seem to have ended.

use crate::base::wait;
use crate::session::{Handle, Stored, Touch};
use crate::store::{Networked, touch};
use futures_channel::oneshot;
use parking_lot::Mutex;
use std::collections::VecDeque;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

/// How many of its latest touches a server keeps in mind.
const REMEMBERED: usize = 64;

/// Oldest first.
#[derive(Default)]
pub(super) struct Touches(Mutex<VecDeque<Sent>>);

struct Sent {
    key: u64,
    touch: Touch,
    /// Completes once the store has it. The session's next touch waits for that, to keep the order.
    written: Option<oneshot::Receiver<()>>,
    /// When the store took it, or failed to.
    ended: Arc<OnceLock<Instant>>,
}

impl Touches {
    pub(super) fn send(&self, backend: Arc<dyn Networked>, handle: Handle, touch: Touch) {
        let (done, written) = oneshot::channel();
        let ended = Arc::new(OnceLock::new());

        let mut sent = self.0.lock();
        let previous = sent.iter_mut().rfind(|sent| sent.key == handle.key);
        let previous = previous.and_then(|sent| sent.written.take());
        if sent.len() == REMEMBERED {
            sent.pop_front();
        }
        sent.push_back(Sent {
            key: handle.key,
            touch,
            written: Some(written),
            ended: ended.clone(),
        });
        drop(sent);

        wait::detach(async move {
            if let Some(previous) = previous {
                let _ = previous.await;
            }
            if let Some(write) = backend.touch(handle, touch) {
                write.await;
            }
            ended.get_or_init(Instant::now);
            drop(done);
        });
    }

    /// Applies to the records that a look-up has `found` each touch that was still on its way when
    /// the look-up `began`.
    ///
    /// For any earlier touch the store's answer stands. If one that the store had refused still counted, this
    /// server alone would keep alive a session that has timed out.
    pub(super) fn add_overtaken(&self, found: &[Stored], began: Instant) {
        for sent in self.0.lock().iter() {
            let was_on_its_way = sent.ended.get().is_none_or(|ended| *ended >= began);
            if was_on_its_way
                && let Some(own) = found.iter().find(|stored| stored.handle.key == sent.key)
            {
                touch::apply(sent.touch, &own.record);
            }
        }
    }
}
