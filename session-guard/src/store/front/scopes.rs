//! Most sessions of one application have equal scopes. They share one copy, to save memory.

use crate::session::Scopes;
use parking_lot::RwLock;
use std::sync::Arc;

/// How many different sets of scopes the sessions of one application are likely to have.
const KEPT: usize = 8;

/// The copies that sessions hold already, newest first.
#[derive(Default)]
pub(super) struct SharedScopes(RwLock<Vec<Arc<Scopes>>>);

impl SharedScopes {
    /// Replaces `scopes` by an equal copy that other sessions hold, or else offers it to later ones.
    pub(super) fn share(&self, scopes: &mut Arc<Scopes>) {
        if let Some(equal) = self.0.read().iter().find(|shared| *shared == scopes) {
            scopes.clone_from(equal);
            return;
        }
        let mut shared = self.0.write();
        shared.truncate(KEPT - 1);
        shared.insert(0, scopes.clone());
    }
}
