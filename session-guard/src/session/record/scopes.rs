//! Where a session's cookie lives in its browser. A cookie is its name and its scope.

use crate::base::time::Seconds;
use crate::session::Values;
use crate::settings::Settings;
use crate::wire::cookie::{MAX_LIFE, Scope};
use crate::wire::sent::{MAX_SCOPES, Sent, Source};
use parking_lot::RwLock;
use std::sync::Arc;

/// Most sessions have the same, and share one copy.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Scopes {
    /// The `namespace` of the guard that owns the session.
    pub(crate) guard: Box<str>,
    pub(crate) known: Vec<KnownScope>,
    /// If so, the cookie may live anywhere, and `known` is only the best guess.
    pub(crate) is_guess: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct KnownScope {
    pub(crate) scope: Scope,
    /// The application has deleted the cookie here. The browser may not have got that answer.
    pub(crate) is_cleared: bool,
    /// It came after the login, no wider scope has a proof, and the browser has not shown one.
    pub(crate) may_lack_proof: bool,
}

impl Scopes {
    pub(crate) fn guessed(guard: &str, scopes: impl IntoIterator<Item = Scope>) -> Self {
        let known = |scope| KnownScope { scope, is_cleared: false, may_lack_proof: false };
        Self { guard: guard.into(), known: scopes.into_iter().map(known).collect(), is_guess: true }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Scope> + Clone {
        self.known.iter().map(|known| &known.scope)
    }

    /// Adds the scopes of `other` that `own` lacks.
    pub(crate) fn include(own: &mut Arc<Self>, other: &Self) {
        for known in &other.known {
            if own.known.len() < MAX_SCOPES && !own.iter().any(|it| it.is_same_cookie(&known.scope))
            {
                Arc::make_mut(own).known.push(known.clone());
            }
        }
    }

    /// A persistent cookie's life is often extended, and the proof must not fall behind it.
    pub(crate) fn proof_life(&self) -> Option<Seconds> {
        self.iter().any(|scope| scope.persistent).then_some(MAX_LIFE)
    }

    /// Whether deleting the cookie in `scope` takes it from the browser.
    pub(crate) fn lives_in(&self, scope: &Scope) -> bool {
        self.is_guess
            || self.known.iter().any(|known| !known.is_cleared && known.scope.is_same_cookie(scope))
    }

    /// Whether setting the cookie in `scope` teaches nothing, and needs no proof beside it.
    pub(crate) fn is_settled_in(&self, scope: &Scope) -> bool {
        !self.is_guess
            && self.known.iter().all(|known| !known.may_lack_proof)
            && self.known.iter().any(|known| !known.is_cleared && known.scope == *scope)
    }

    /// Takes note of what a response does. `true` if a scope is new, or has other attributes.
    pub(crate) fn learn(&mut self, sent: &Sent, has_proof: bool) -> bool {
        let mut changed = false;
        if self.is_guess && sent.scopes().next().is_some() {
            self.known.retain(|known| sent.scopes().any(|scope| known.scope.is_same_cookie(scope)));
            self.is_guess = false;
        }
        for known in &mut self.known {
            known.is_cleared |= sent.deleted.iter().any(|scope| known.scope.is_same_cookie(scope));
        }
        for scope in sent.scopes() {
            if let Some(known) =
                self.known.iter_mut().find(|known| known.scope.is_same_cookie(scope))
            {
                if scope.is_of_tokens() {
                    continue;
                }
                // The same path, spelled out or left out, is no change to the browser.
                changed |= Scope { has_path: scope.has_path, ..known.scope.clone() } != *scope;
                (known.scope, known.is_cleared) = (scope.clone(), false);
                continue;
            }
            if self.known.len() >= MAX_SCOPES {
                // The first is usually the login's, and the widest.
                self.known.remove(1);
            }
            let is_served = |known: &KnownScope| {
                !known.may_lack_proof
                    && (known.scope.covers(scope)
                        || (scope.is_of_tokens() && *known.scope.path == *b"/"))
            };
            let may_lack_proof = has_proof && !self.known.iter().any(is_served);
            self.known.push(KnownScope { scope: scope.clone(), is_cleared: false, may_lack_proof });
            changed = true;
        }
        changed
    }

    /// Where `sent` sets the cookie, and no proof may go with it.
    pub(crate) fn lacking_proof(&self, sent: &Sent) -> Vec<Scope> {
        let lacks = |scope: &&Scope| {
            self.known.iter().any(|known| known.may_lack_proof && known.scope.is_same_cookie(scope))
        };
        sent.scopes().filter(lacks).cloned().collect()
    }

    /// At a login: forgets where no value is left, and returns that. The rest get the new proof.
    pub(crate) fn keep_those_of(&mut self, values: &Values) -> Vec<Scope> {
        let has_value = |known: &KnownScope| {
            let source = Source::of_cookie(&known.scope);
            values.iter().any(|value| {
                [source, Source::UNSEEN].contains(&value.source)
                    || (value.source.is_token() && known.scope.is_of_tokens())
            })
        };
        self.known.iter_mut().for_each(|known| known.may_lack_proof = false);
        self.known.extract_if(.., |known| !has_value(known)).map(|known| known.scope).collect()
    }

    /// The browser has presented a value that only `source` gave it, and a proof came with that.
    pub(crate) fn confirm(&mut self, source: Source) {
        for known in self.known.iter_mut().filter(|known| known.may_lack_proof) {
            known.may_lack_proof = Source::of_cookie(&known.scope) != source;
        }
    }
}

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
