//! Where a session's cookies live in its browser.
//!
//! A browser keeps `id` for `Path=/shop` and `id` for `Path=/admin` as two cookies. Each such **scope** needs
//! the guard's own cookies beside it, and must be named exactly to expire it.

use super::Values;
use crate::base::time::Seconds;
use crate::wire::cookie::{MAX_LIFE, Scope};
use crate::wire::sent::{MAX_SCOPES, Sent, Source};

/// Most sessions of one application have equal scopes, and share one copy of this.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Scopes {
    /// The `namespace` of the guard that owns the session.
    pub(crate) guard: Box<str>,
    pub(crate) known: Vec<KnownScope>,
    /// The guard has not seen this session's cookie set. It may live anywhere, and `known` is only likely.
    pub(crate) is_guess: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct KnownScope {
    pub(crate) scope: Scope,
    /// The application has deleted the cookie here. The browser may not have got that answer.
    pub(crate) is_cleared: bool,
    /// The scope is newer than the login, no wider scope has the proof, and the browser has not yet shown
    /// that the proof reached it here.
    pub(crate) may_lack_proof: bool,
}

impl Scopes {
    pub(crate) fn guessed(guard: &str, scopes: impl IntoIterator<Item = Scope>) -> Self {
        let known = |scope| KnownScope { scope, is_cleared: false, may_lack_proof: false };
        Self { guard: guard.into(), known: scopes.into_iter().map(known).collect(), is_guess: true }
    }

    pub(in crate::session) fn iter(&self) -> impl Iterator<Item = &Scope> + Clone {
        self.known.iter().map(|known| &known.scope)
    }

    /// Adds the scopes of `other` that this lacks, as far as there is room.
    pub(in crate::session) fn include(&mut self, other: &Self) {
        for known in &other.known {
            let is_new = !self.iter().any(|scope| scope.is_same_cookie(&known.scope));
            if is_new && self.known.len() < MAX_SCOPES {
                self.known.push(known.clone());
            }
        }
    }

    /// The `Max-Age` of the proof's cookie. An application often extends a persistent cookie, and the proof
    /// must not expire before it, so it gets the longest life that browsers grant.
    pub(in crate::session) fn proof_life(&self) -> Option<Seconds> {
        self.iter().any(|scope| scope.persistent).then_some(MAX_LIFE)
    }

    /// Whether deleting the cookie in `scope` may take one of the session's values from the browser.
    pub(in crate::session) fn lives_in(&self, scope: &Scope) -> bool {
        self.is_guess
            || self.known.iter().any(|known| !known.is_cleared && known.scope.is_same_cookie(scope))
    }

    /// Whether setting the cookie in `scope` would change nothing here, and needs no proof beside it.
    pub(in crate::session) fn is_settled_in(&self, scope: &Scope) -> bool {
        !self.is_guess
            && self.known.iter().all(|known| !known.may_lack_proof)
            && self.known.iter().any(|known| !known.is_cleared && known.scope == *scope)
    }

    /// Records where a response sets and deletes cookies. `has_proof` says that the browser got its proof
    /// in an earlier response. Returns whether a scope is new, or has other attributes than before.
    pub(in crate::session) fn learn(&mut self, sent: &Sent, has_proof: bool) -> bool {
        if self.is_guess && sent.scopes().next().is_some() {
            self.known.retain(|known| sent.scopes().any(|scope| known.scope.is_same_cookie(scope)));
            self.is_guess = false;
        }
        for known in &mut self.known {
            known.is_cleared |= sent.deleted.iter().any(|scope| known.scope.is_same_cookie(scope));
        }
        let mut has_changed = false;
        for scope in sent.scopes() {
            match self.known.iter_mut().find(|known| known.scope.is_same_cookie(scope)) {
                // Tokens have no cookie of the application's whose attributes could change.
                Some(_) if scope.is_of_tokens() => {}
                Some(known) => {
                    // To a browser it is all the same whether `Path=/shop` is spelled out or is the default.
                    has_changed |=
                        Scope { has_path: scope.has_path, ..known.scope.clone() } != *scope;
                    known.scope = scope.clone();
                    known.is_cleared = false;
                }
                None => {
                    self.add(scope, has_proof);
                    has_changed = true;
                }
            }
        }
        has_changed
    }

    fn add(&mut self, scope: &Scope, has_proof: bool) {
        if self.known.len() >= MAX_SCOPES {
            // The first stays, since it is usually the login's, and the widest.
            self.known.remove(1);
        }
        let brings_proof_along = |known: &KnownScope| {
            let is_everywhere = scope.is_of_tokens() && *known.scope.path == *b"/";
            !known.may_lack_proof && (known.scope.covers(scope) || is_everywhere)
        };
        let may_lack_proof = has_proof && !self.known.iter().any(brings_proof_along);
        self.known.push(KnownScope { scope: scope.clone(), is_cleared: false, may_lack_proof });
    }

    /// The scopes in which `sent` sets a cookie, and in which the browser may have no proof.
    pub(in crate::session) fn lacking_proof(&self, sent: &Sent) -> Vec<Scope> {
        let lacks = |scope: &&Scope| {
            self.known.iter().any(|known| known.may_lack_proof && known.scope.is_same_cookie(scope))
        };
        sent.scopes().filter(lacks).cloned().collect()
    }

    /// At a login, which sets its proof in every scope that stays. Forgets the scopes in which none of
    /// `values` lives, and returns them.
    pub(in crate::session) fn keep_those_of(&mut self, values: &Values) -> Vec<Scope> {
        for known in &mut self.known {
            known.may_lack_proof = false;
        }
        let has_value = |known: &KnownScope| {
            let source = Source::of_cookie(&known.scope);
            values.iter().any(|value| {
                [source, Source::UNSEEN].contains(&value.source)
                    || (value.source.is_token() && known.scope.is_of_tokens())
            })
        };
        self.known.extract_if(.., |known| !has_value(known)).map(|known| known.scope).collect()
    }

    /// Notes that the browser has the proof in the scope of the cookie `source`. The caller knows that because the
    /// proof has come with a value that no other source has issued.
    pub(in crate::session) fn confirm_proof_in(&mut self, source: Source) {
        for known in self.known.iter_mut().filter(|known| known.may_lack_proof) {
            known.may_lack_proof = Source::of_cookie(&known.scope) != source;
        }
    }
}

#[cfg(test)]
mod tests;
