//! A session: the ID values that it goes by, and the client that it belongs to.

pub(super) mod facts;
pub(super) mod refreshes;
pub(super) mod rotation;
pub(super) mod scopes;
pub(super) mod values;

use crate::base::secret::Digest;
use crate::base::time::{Moving, Now, Seconds};
use crate::session::keys::{DpopHost, DpopKey, Keys};
use crate::session::{Facts, Network, Refreshes, Rotation, Scopes, Value, Values};
use crate::settings::Settings;
use crate::wire::agent::Agent;
use crate::wire::sent::Source;
use std::net::IpAddr;
use std::num::NonZero;
use std::sync::Arc;

/// How long an ID lives unused when its cookie names no end.
const DEFAULT_IDLE: Seconds = 14 * 24 * 60 * 60;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Stage {
    Open = 0,
    /// Its user was named, or it came back after a login. A flood rarely does either.
    Established = 1,
    /// Not a session, but a [login marker](super::marker).
    Marker = 2,
}

/// A million of these are held in memory, so what most sessions lack is in `extra`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Session {
    pub(crate) key: u64,
    /// Counts the changes, so that a store can refuse one made on a stale copy.
    pub(crate) revision: u32,
    /// The serial number of the last login, or 0. A request judged under another is stale.
    /// Serial numbers are even, and one is added if that login named its user.
    pub(crate) login: u64,
    pub(crate) stage: Stage,
    pub(crate) values: Values,
    /// `None` if the ID was bound by hand.
    pub(crate) scopes: Option<Arc<Scopes>>,
    pub(crate) address: Option<IpAddr>,
    pub(crate) agent: Agent,
    pub(crate) user: Option<Digest>,
    /// When the application last named the user.
    pub(crate) named: Seconds,
    /// The login's proof. Under rotation, every later one begins with it.
    pub(crate) proof: Option<Digest>,
    /// When a proof was last sent, and whether that repeated an earlier one.
    pub(crate) proof_sent: Seconds,
    pub(crate) proof_resent: bool,
    /// The login's values need the proof in every carrier. That is so once one of the
    /// [login's tokens](Value::is_of_login) has come with it, and from the start if the application had no
    /// tokens then. Naming a token carrier later does not change it.
    pub(crate) proof_returned: bool,
    pub(crate) created: Seconds,
    pub(crate) seen: Moving,
    /// When the session ends unless it is used again. Stores need no other time.
    pub(crate) due: Moving,
    pub(crate) extra: Option<Box<Extra>>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Extra {
    /// The proofs of logins that overlapped the one that set `proof`. A client needs them all.
    pub(crate) proofs: Vec<Digest>,
    /// The network that `dual_stack` has learned.
    pub(crate) other_family: Option<IpAddr>,
    pub(crate) rotation: Option<Box<Rotation>>,
    pub(crate) keys: Option<Box<Keys>>,
    /// In a login marker: a value of the session that its login led to.
    pub(crate) leads_to: Option<Digest>,
    pub(crate) later: Option<Box<Later>>,
}

/// What format 2 has no place for. Only a session that uses tags or the settings for apps has any of it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Later {
    pub(crate) tags: Vec<Digest>,
    /// Oldest first.
    pub(crate) networks: Vec<Network>,
    /// `None` if that is the last network that a key has proven, or the session has never moved.
    pub(crate) moved_to: Option<IpAddr>,
    pub(crate) refreshes: Refreshes,
    pub(crate) dpop: Option<DpopKey>,
    /// Only in the records that `session-guard copy` leaves in its target.
    pub(crate) receipt: Option<Receipt>,
    pub(crate) facts: Vec<Facts>,
    pub(crate) dpop_host: Option<DpopHost>,
    /// The fields that a later release has written, by number. They are written back as they are.
    pub(crate) unknown: Vec<(u16, Vec<u8>)>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Receipt {
    pub(crate) sessions: Vec<Copied>,
    /// `false` while they are being written.
    pub(crate) have_arrived: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Copied {
    pub(crate) key: u64,
    /// When the session had last been used in the source.
    pub(crate) seen: Seconds,
}

/// Names a session that a store has handed out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Handle {
    pub(crate) key: u64,
    /// Where the memory store holds it, which spares an index of keys.
    pub(crate) slot: u32,
}

/// A session or a marker, as a store hands it out.
#[derive(Clone, Debug)]
pub(crate) struct Stored {
    pub(crate) handle: Handle,
    pub(crate) session: Session,
}

impl Stored {
    pub(crate) fn copy(slot: u32, session: &Session) -> Self {
        Self { handle: Handle { key: session.key, slot }, session: session.clone() }
    }
}

/// The few fields that say whether a session goes on. Its values can be a thousand times as large.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Head {
    pub(crate) key: u64,
    pub(crate) login: u64,
    pub(crate) created: Seconds,
    pub(crate) seen: Seconds,
    pub(crate) due: Seconds,
}

impl Head {
    /// When the session ends unless it is used again. The timeouts may have been shortened since `due` was set.
    pub(crate) fn end(self, settings: &Settings) -> Seconds {
        let timeouts = [(self.seen, settings.idle_timeout), (self.created, settings.max_lifetime)];
        timeouts
            .iter()
            .filter_map(|(from, life)| Some(from.saturating_add((*life)?)))
            .fold(self.due, Ord::min)
    }
}

/// A use of a session: it moves the two times that say when the session was seen and is due.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Touch {
    /// The revision that the times were worked out from. A later change has its own.
    pub(crate) revision: u32,
    pub(crate) seen: Seconds,
    pub(crate) due: Seconds,
    pub(crate) seen_before: Seconds,
    due_before: Seconds,
    /// This is the first request since a login.
    pub(crate) establishes: bool,
}

impl Touch {
    /// One that leaves the times as they are.
    pub(crate) fn void(self) -> Self {
        Self { seen: self.seen_before, due: self.due_before, establishes: false, ..self }
    }

    /// What takes this one back, provided that no later one has come.
    pub(crate) fn reversed(self) -> Self {
        Self {
            seen: self.seen_before,
            due: self.due_before,
            seen_before: self.seen,
            due_before: self.due,
            ..self
        }
    }

    #[inline]
    pub(crate) fn is_reversed(self) -> bool {
        self.seen < self.seen_before
    }

    /// `false` if it changes nothing. The shared stores have this in their own languages.
    #[inline]
    pub(crate) fn apply_to(self, session: &Session) -> bool {
        let seen = session.seen.get();
        let applies = session.revision == self.revision
            && if self.is_reversed() { seen == self.seen_before } else { seen < self.seen };
        if applies {
            session.due.set(self.due);
            session.seen.set(self.seen);
        }
        applies
    }

    /// How far the last-seen time may lag where writing it costs something. It is the same for a
    /// touch and its reverse.
    #[inline]
    pub(crate) fn tolerance(self) -> Seconds {
        if self.is_reversed() {
            tolerance(self.seen_before, self.due_before)
        } else {
            tolerance(self.seen, self.due)
        }
    }

    /// Whether it changes nothing but the times, and those too little for a file to follow.
    #[inline]
    pub(crate) fn is_minor(self) -> bool {
        let is_alike = || self.seen_before / self.tolerance() == self.seen / self.tolerance();
        !self.establishes && (self.seen == self.seen_before || is_alike())
    }

    #[inline]
    pub(crate) fn is_worth_a_write(self) -> bool {
        self.seen.abs_diff(self.seen_before) >= self.tolerance()
    }
}

/// A 64th of the time from `seen` to `due`, but from a second to a minute.
#[inline]
pub(crate) fn tolerance(seen: Seconds, due: Seconds) -> Seconds {
    (due.saturating_sub(seen) / 64).clamp(1, 60)
}

impl Session {
    pub(crate) fn new(key: u64, values: Values, address: Option<IpAddr>, now: Now) -> Self {
        Self {
            key,
            revision: 0,
            login: 0,
            stage: Stage::Open,
            values,
            scopes: None,
            address,
            agent: Agent::default(),
            user: None,
            named: 0,
            proof: None,
            proof_sent: 0,
            proof_resent: false,
            proof_returned: false,
            created: now.stamp,
            seen: now.stamp.into(),
            due: now.plus(DEFAULT_IDLE).into(),
            extra: None,
        }
    }

    /// Whether its last login named `user`, and so knew that user's password.
    pub(crate) fn was_logged_in_by(&self, user: Option<Digest>) -> bool {
        user.is_some() && self.user == user && self.login % 2 == 1
    }

    pub(crate) fn head(&self) -> Head {
        let Self { key, login, created, .. } = *self;
        Head { key, login, created, seen: self.seen.get(), due: self.due.get() }
    }

    pub(crate) fn extra_mut(&mut self) -> &mut Extra {
        self.extra.get_or_insert_default()
    }

    /// Gives back the memory that holds nothing.
    pub(crate) fn compact(&mut self) {
        if let Some(extra) = &mut self.extra {
            extra.keys.take_if(|keys| **keys == Keys::default());
            extra.later.take_if(|later| **later == Later::default());
        }
        self.extra.take_if(|extra| **extra == Extra::default());
        self.values.compact();
    }

    #[inline]
    pub(crate) fn extra_proofs(&self) -> &[Digest] {
        self.extra.as_ref().map_or(&[], |extra| &extra.proofs)
    }

    #[inline]
    pub(crate) fn rotation(&self) -> Option<&Rotation> {
        self.extra.as_ref()?.rotation.as_deref()
    }

    #[inline]
    pub(crate) fn keys(&self) -> Option<&Keys> {
        self.extra.as_ref()?.keys.as_deref()
    }

    pub(crate) fn keys_mut(&mut self) -> &mut Keys {
        self.extra_mut().keys.get_or_insert_default()
    }

    #[inline]
    pub(crate) fn later(&self) -> Option<&Later> {
        self.extra.as_ref()?.later.as_deref()
    }

    pub(crate) fn later_mut(&mut self) -> &mut Later {
        self.extra_mut().later.get_or_insert_default()
    }

    pub(crate) fn tags(&self) -> &[Digest] {
        self.later().map_or(&[], |later| &later.tags)
    }

    /// Every digest by which a store must find this session. One may come twice.
    pub(crate) fn digests(&self) -> impl Iterator<Item = Digest> {
        let origins = self.rotation().into_iter().flat_map(|rotation| {
            self.proof.into_iter().chain(rotation.cut_off.iter().map(|old| old.digest))
        });
        let names = self.keys().into_iter().flat_map(Keys::names);
        self.values
            .iter()
            .map(|value| value.id)
            .chain(names)
            .chain(origins)
            .chain(self.tags().iter().copied())
    }

    #[inline]
    pub(crate) fn is_session(&self, now: Now) -> bool {
        self.stage != Stage::Marker && !now.reached(self.due.get())
    }

    /// Whether `id` is a live value of this session.
    #[inline]
    pub(crate) fn goes_by(&self, id: Digest, now: Now) -> bool {
        self.is_session(now) && self.values.get(id, now).is_some()
    }

    /// Whether its IDs may travel outside cookies, where they can come without the proof.
    #[inline]
    pub(crate) fn has_tokens(&self, settings: &Settings) -> bool {
        settings.has_tokens() || self.values.iter().any(|value| value.source.is_token())
    }

    /// Whether `value` needs the proof when it comes outside a cookie. A client may keep no cookies, or
    /// send them to some routes only. So a token needs it once one of its source has come with it.
    pub(crate) fn demands_proof(&self, value: &Value, settings: &Settings) -> bool {
        value.needs_proof
            || (self.proof_returned && !value.is_apart)
            || !self.extra_proofs().is_empty()
            || !self.has_tokens(settings)
    }

    /// Whether it is news that `value` comes with the proof.
    #[inline]
    pub(crate) fn is_yet_to_see_proof(&self, value: &Value, settings: &Settings) -> bool {
        if value.is_of_login() || !self.has_tokens(settings) {
            !self.proof_returned
        } else {
            !self.demands_proof(value, settings)
        }
    }

    /// Whether report mode has adopted `value`, and no login has said since whose it is.
    pub(crate) fn has_adopted(&self, value: &Value) -> bool {
        value.source == Source::UNSEEN && self.login == 0 && self.scopes.is_some()
    }

    /// Whether it has a key that the settings honour.
    pub(crate) fn has_key(&self, settings: &Settings) -> bool {
        self.keys().is_some_and(|it| it.has_device(settings) || it.browser_key(settings).is_some())
            || self.dpop_key(settings).is_some()
    }

    pub(crate) fn dpop_key(&self, settings: &Settings) -> Option<&DpopKey> {
        self.later()?.dpop.as_ref().filter(|_| settings.dpop)
    }

    /// The host for which the login's `DPoP` proof was made, if that was recorded with the key.
    pub(crate) fn dpop_host(&self) -> Option<&str> {
        let later = self.later()?;
        let (key, noted) = later.dpop.as_ref().zip(later.dpop_host.as_ref())?;
        (noted.salt == key.salt).then_some(&noted.host)
    }

    /// Whether its client has a means of its own to take it to another network.
    pub(crate) fn can_move(&self, settings: &Settings) -> bool {
        self.has_key(settings) || !settings.refresh_routes.is_empty()
    }

    /// Guards for different cookies can share a map. Neither honours what the other bound.
    #[inline]
    pub(crate) fn belongs_to(&self, guard: &str) -> bool {
        self.scopes.as_ref().is_none_or(|scopes| *scopes.guard == *guard)
    }

    /// Its own due time is not enough: the timeouts may have been shortened since.
    #[inline]
    pub(crate) fn is_live(&self, settings: &Settings, now: Now) -> bool {
        self.belongs_to(settings.name_in_store())
            && self.stage != Stage::Marker
            && !now.reached(self.end(settings))
    }

    /// When the session would end, if it was last used at `seen`.
    #[inline]
    pub(crate) fn due_after(&self, seen: Seconds, settings: &Settings) -> Seconds {
        let undated = seen.saturating_add(settings.idle_timeout.unwrap_or(DEFAULT_IDLE));
        let end = |value: &Value| value.until.get().map_or(undated, NonZero::get);
        let last_value = self.values.iter().map(end).max().unwrap_or(0);
        let idle = settings.idle_timeout.map_or(Seconds::MAX, |_| undated);
        let lifetime =
            settings.max_lifetime.map_or(Seconds::MAX, |life| self.created.saturating_add(life));
        last_value.min(idle).min(lifetime)
    }

    /// When it ends unless it is used again.
    #[inline]
    pub(crate) fn end(&self, settings: &Settings) -> Seconds {
        self.due.get().min(self.due_after(self.seen.get(), settings))
    }

    /// The use that a request makes of it `now`.
    #[inline]
    pub(crate) fn touch(&self, settings: &Settings, now: Now) -> Touch {
        let (seen_before, due_before) = (self.seen.get(), self.due.get());
        let seen = now.stamp.max(seen_before);
        Touch {
            revision: self.revision,
            seen,
            due: self.due_after(seen, settings),
            seen_before,
            due_before,
            establishes: self.login != 0 && self.stage == Stage::Open,
        }
    }

    pub(crate) fn note_use(&mut self, settings: &Settings, now: Now) {
        let seen = self.seen.get().max(now.stamp);
        (self.seen, self.due) = (seen.into(), self.due_after(seen, settings).into());
    }

    /// Whether this differs from `old` only in ending later, so that losing it revives nothing.
    pub(crate) fn only_prolongs(&self, old: &Self) -> bool {
        let same_times = Self {
            seen: old.seen.clone(),
            due: old.due.clone(),
            values: old.values.clone(),
            ..self.clone()
        };
        self.due.get() >= old.due.get() && self.digests().eq(old.digests()) && same_times == *old
    }
}
