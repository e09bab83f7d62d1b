//! The uses that this server has lately sent to a shared store.
//!
//! Nobody waits for those writes, so a look-up can overtake one. Each of a page's requests would then
//! send it again, and a session in its last moments would seem to have ended.

use crate::session::Touch;
use crate::store::Stored;
use parking_lot::Mutex;
use std::collections::VecDeque;

const REMEMBERED: usize = 64;

#[derive(Default)]
pub(super) struct Noted(Mutex<VecDeque<(u64, Touch)>>);

impl Noted {
    pub(super) fn add(&self, key: u64, touch: Touch) {
        let mut noted = self.0.lock();
        noted.truncate(REMEMBERED - 1);
        noted.push_front((key, touch));
    }

    /// `None` if none of them is about these sessions.
    pub(super) fn applied_to(&self, found: &[Stored]) -> Option<Vec<Stored>> {
        let mut used = None;
        for (key, touch) in &*self.0.lock() {
            if let Some(at) = found.iter().position(|it| it.handle.key == *key) {
                touch.apply_to(&used.get_or_insert_with(|| found.to_vec())[at].session);
            }
        }
        used
    }
}
