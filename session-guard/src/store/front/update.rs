//! Changing one session atomically. A rule is given the session as it is, and proposes a change. If another
//! write comes first, the rule is run again on the result of that.

use super::{Snapshot, Store, sharers};
use crate::base::error::StoreError;
use crate::base::event::Cause;
use crate::base::secret::Digest;
use crate::base::time;
use crate::session::{Change, Handle, Marker, Record, Session, Stored};
use crate::store::{Batch, Committed, Write};
use parking_lot::Mutex;
use std::mem::take;
use std::sync::Arc;

/// A change is tried again only after another has succeeded, so this many tries mean a broken store.
const MAX_TRIES: usize = 256;

/// It is given the session as it is now, or `None` if that has gone. It may be run several times.
pub(super) type Rule = Box<dyn Fn(Option<&Session>) -> Proposal + Send + Sync>;

/// What a rule wants written.
#[derive(Default)]
pub(crate) struct Proposal {
    /// It is stored before the change.
    pub(crate) marker: Option<Marker>,
    pub(crate) change: Change,
    /// The digests to look up after the change, in the same round trip.
    pub(crate) then_find: Vec<Digest>,
}

/// What has become of a proposal.
#[derive(Default)]
pub(crate) struct Applied {
    /// The key of the session that it was about, or that it has started.
    pub(crate) key: Option<u64>,
    /// That session's login, if it has been saved.
    pub(crate) login: u64,
    /// Why the session has ended, if this proposal has ended it.
    pub(crate) ended: Option<Cause>,
    /// The records that have the digests of `then_find`.
    pub(crate) found: Vec<Stored>,
    /// The keys of the sessions that were dropped to make room.
    pub(crate) evicted: Vec<u64>,
}

/// One rule's part in a write.
#[derive(Default)]
pub(super) struct Part {
    /// What has not been written yet. A new session stays here, since one write is about one session.
    proposal: Proposal,
    applied: Applied,
}

impl Store {
    /// Applies `rule` to the session that `handle` names, or to none. Returns what the last run of `rule` gave
    /// beside its proposal. With a `snapshot`, the session need not be read first unless it has changed.
    pub(crate) async fn update<T: Send + 'static>(
        self: &Arc<Self>,
        handle: Option<Handle>,
        snapshot: Option<&Snapshot>,
        rule: impl Fn(Option<&Session>) -> (Proposal, T) + Send + Sync + 'static,
    ) -> Result<(Applied, T), StoreError> {
        let Some(handle) = handle else {
            let (proposal, rest) = rule(None);
            return Ok((self.insert(proposal).await?, rest));
        };
        // Rules of several types can wait in one queue, so each leaves the rest of its result here.
        let last_rest = Arc::new(Mutex::new(None));
        let slot = last_rest.clone();
        let rule: Rule = Box::new(move |session| {
            let (proposal, rest) = rule(session);
            *slot.lock() = Some(rest);
            proposal
        });
        let part = if self.shared().is_some() {
            self.in_turn(handle, snapshot.map(|snapshot| snapshot.stored.clone()), rule).await?
        } else {
            self.apply_all(handle, None, &[rule]).await?.pop().unwrap_or_default()
        };
        let applied = match part.proposal.change {
            // The session had ended, and the rule starts another in its place.
            Change::Save(_) => self.insert(part.proposal).await?,
            Change::None | Change::End(_) => part.applied,
        };
        let rest = last_rest.lock().take().expect("a rule has run before its change is stored");
        Ok((applied, rest))
    }

    /// Stores a proposal that is about no existing session.
    async fn insert(&self, mut proposal: Proposal) -> Result<Applied, StoreError> {
        let mut applied = Applied::default();
        let mut write = Write::Nothing;
        if let Change::Save(session) = take(&mut proposal.change) {
            // A request without an ID has made no look-up, so overload has not turned it away yet. A login that names its
            // user is let through, since a stranger without a password cannot send a flood of those.
            if session.user.is_none() {
                self.admit_request()?;
            }
            applied.key = Some(session.key);
            applied.login = session.login;
            write = Write::Insert(self.slimmed(*session).into());
        }
        let mut parts = [Part { proposal, applied }];
        match self.send(write, &mut parts).await? {
            Committed::Done { .. } => Ok(take(&mut parts[0].applied)),
            Committed::Stale(_) => Err(StoreError::same_key()),
        }
    }

    /// Runs each rule on what the one before has left, and writes the result once. A `guess` is what the
    /// session probably is. It is used without reading the session, and the write then checks it.
    pub(super) async fn apply_all(
        &self,
        handle: Handle,
        guess: Option<Arc<Stored>>,
        rules: &[Rule],
    ) -> Result<Vec<Part>, StoreError> {
        let mut is_guess = guess.is_some();
        let mut old =
            if is_guess { guess } else { self.backend().load(handle).await?.map(Arc::new) };
        for _ in 0..MAX_TRIES {
            let old_session = old.as_ref().and_then(|old| old.record.session());
            let Run { saved, ended, mut parts } = Run::of(rules, handle.key, old_session);
            let changed = saved.filter(|saved| ended.is_none() && Some(saved) != old_session);
            let changed = changed.map(|session| self.slimmed(session));
            let written = changed.as_ref().filter(|_| self.shared().is_some()).cloned();
            let write = match (old.as_deref(), changed) {
                (Some(old), _) if ended.is_some() => Write::Remove { old, if_unchanged: is_guess },
                (Some(old), Some(new)) => Write::Replace(old, new.into()),
                (Some(old), None) if is_guess => Write::Confirm(old),
                _ => Write::Nothing,
            };
            match self.send(write, &mut parts).await? {
                Committed::Stale(current) => {
                    old = current.map(Arc::from);
                    is_guess = false;
                }
                Committed::Done { was_there, .. } => {
                    if let Some((position, cause)) = ended.filter(|_| was_there) {
                        parts[position].applied.ended = Some(cause);
                    }
                    if let Some(session) = written {
                        let session =
                            Session { revision: session.revision.wrapping_add(1), ..session };
                        self.queues.remember(Stored { handle, record: Record::Session(session) });
                    }
                    return Ok(parts);
                }
            }
        }
        Err(StoreError::new("a session kept changing while it was being written"))
    }

    /// The same session, in as little memory as it can take.
    fn slimmed(&self, mut session: Session) -> Session {
        session.compact();
        if let Some(scopes) = &mut session.scopes {
            self.scopes.share(scopes);
        }
        session
    }

    /// Makes one call to the backend: the markers of `parts`, then `write`, then their look-ups.
    async fn send(&self, write: Write<'_>, parts: &mut [Part]) -> Result<Committed, StoreError> {
        let then_find: Vec<Digest> =
            parts.iter().flat_map(|part| &part.proposal.then_find).copied().collect();
        let markers = parts.iter_mut().filter_map(|part| part.proposal.marker.take());
        let markers: Vec<Record> = markers
            .map(|marker| Record::Marker(Marker { key: time::serial(), ..marker }))
            .collect();
        let new = match &write {
            Write::Nothing if markers.is_empty() && then_find.is_empty() => {
                return Ok(Committed::nothing());
            }
            Write::Insert(new) | Write::Replace(_, new) => Some(&**new),
            _ => None,
        };
        let added = sharers::latest_values(markers.iter().chain(new));

        let batch = Batch { markers, then_find: &then_find, ..Batch::of(write) };
        let mut committed = self.backend().commit(batch, self.now()).await?;
        if let Committed::Done { saved, found, .. } = &mut committed {
            for part in parts.iter_mut().filter(|part| !part.proposal.then_find.is_empty()) {
                part.applied.found.clone_from(found);
            }
            parts[0].applied.evicted = take(&mut saved.evicted);
            if saved.sharers > sharers::MAX_SHARERS {
                parts[0].applied.evicted.extend(self.drop_surplus(&added).await?);
            }
        }
        Ok(committed)
    }
}

/// The result of running several rules on one session, one after the other.
struct Run {
    /// The session as the last rule that saved it has left it.
    saved: Option<Session>,
    /// The position of the rule that has ended the session, and its cause.
    ended: Option<(usize, Cause)>,
    parts: Vec<Part>,
}

impl Run {
    fn of(rules: &[Rule], key: u64, old: Option<&Session>) -> Self {
        let mut run = Self { saved: None, ended: None, parts: Vec::new() };
        for (position, rule) in rules.iter().enumerate() {
            let current = if run.ended.is_some() { None } else { run.saved.as_ref().or(old) };
            let exists = current.is_some();
            let mut proposal = rule(current);
            match take(&mut proposal.change) {
                Change::Save(session) if exists && session.key == key => run.saved = Some(*session),
                Change::End(cause) if exists => run.ended = Some((position, cause)),
                other => proposal.change = other,
            }
            let login = run.saved.as_ref().map_or(0, |saved| saved.login);
            let applied = Applied { key: Some(key), login, ..Applied::default() };
            run.parts.push(Part { proposal, applied });
        }
        run
    }
}
