use crate::session::Scopes;
use crate::settings::Settings;
use crate::wire::cookie::Scope;
use crate::wire::sent::Sent;
use parking_lot::RwLock;
use std::sync::Arc;

/// Where the application sets its cookie, as far as this server has seen.
pub(crate) struct UsualScopes {
    latest: RwLock<Arc<Scopes>>,
    /// Copies that sessions hold already.
    shared: RwLock<Vec<Arc<Scopes>>>,
}

impl UsualScopes {
    /// How many different sets of scopes the sessions of one application are likely to have.
    const SHARED: usize = 8;

    pub(crate) fn new(settings: &Settings) -> Self {
        let assumed =
            Arc::new(Scopes::guessed(settings.name_in_store(), [Scope::assumed(&settings.cookie)]));
        Self { latest: assumed.into(), shared: RwLock::default() }
    }

    /// `known`, or else the best guess.
    pub(crate) fn or(&self, known: Option<&Arc<Scopes>>) -> Arc<Scopes> {
        known.cloned().unwrap_or_else(|| self.latest.read().clone())
    }

    pub(crate) fn learn(&self, sent: &Sent, settings: &Settings) {
        let own = sent.scopes().filter(|scope| *scope.cookie == *settings.cookie);
        let mut seen = Arc::new(Scopes::guessed(settings.name_in_store(), own.cloned()));
        if !seen.known.is_empty() && *self.latest.read() != seen {
            self.share(&mut seen);
            *self.latest.write() = seen;
        }
    }

    /// Replaces `scopes` by an equal copy that other sessions hold, to save memory.
    pub(crate) fn share(&self, scopes: &mut Arc<Scopes>) {
        if let Some(equal) = self.shared.read().iter().find(|shared| *shared == scopes) {
            return scopes.clone_from(equal);
        }
        let mut shared = self.shared.write();
        shared.truncate(Self::SHARED - 1);
        shared.insert(0, scopes.clone());
    }
}
