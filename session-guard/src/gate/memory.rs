//! The little that the gate remembers apart from sessions. It is this server's own, and a restart loses it. That can
//! cost a redirect, delay a moved browser's new cookie, or expire a cookie in the wrong scope. The tables have a
//! fixed size, and a collision only restarts a count.

use crate::base::event::Reference;
use crate::base::time::{IN_FLIGHT, Now, Seconds};
use crate::session::{Recent, Redirect, Scopes, Series, Stray, Subject};
use crate::settings::Settings;
use crate::wire::cookie::Scope;
use crate::wire::head::RequestHead;
use crate::wire::sent::Sent;
use parking_lot::{Mutex, RwLock};
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

const ROWS: usize = 256;
const COUNTS_IN_ROW: usize = 8;
const STRAYS: usize = 4096;

/// A stray that comes this long after the first one counts as the first again.
const STRAY_MEMORY: Seconds = 5 * 60;

pub(super) struct Memory {
    /// A redirect's series and URL pick a row, and its sender a count in that row.
    redirects: Box<[Mutex<[Count; COUNTS_IN_ROW]>]>,
    strays: Box<[Mutex<FirstStray>]>,
    /// Where the application has last set its cookie.
    usual_scopes: RwLock<Arc<Scopes>>,
    /// Its key is random, so nobody can aim at another client's entry, or work out a reference.
    hasher: RandomState,
}

#[derive(Clone, Copy, Default)]
struct Count {
    /// The hashes of the series with its URL, and of the sender.
    series: u64,
    sender: u64,
    redirects: u8,
    last: Seconds,
}

#[derive(Default)]
struct FirstStray {
    hash: u64,
    came: Seconds,
}

impl Memory {
    pub(super) fn new(settings: &Settings) -> Self {
        let assumed = Scopes::guessed(settings.name_in_store(), [Scope::assumed(&settings.cookie)]);
        Self {
            redirects: (0..ROWS).map(|_| Mutex::default()).collect(),
            strays: (0..STRAYS).map(|_| Mutex::default()).collect(),
            usual_scopes: RwLock::new(Arc::new(assumed)),
            hasher: RandomState::new(),
        }
    }

    pub(super) fn count_redirect(&self, redirect: Redirect, head: &impl RequestHead, now: Now) {
        let (series, sender) = self.hashes(redirect, head.path(), head.query());
        let mut row = self.redirects[place(series, ROWS)].lock();
        let count = &mut row[place(sender, COUNTS_IN_ROW)];
        let redirects = count.recent(series, sender, now).saturating_add(1);
        *count = Count { series, sender, redirects, last: now.stamp };
    }

    /// Forgets the redirects of `series` for this URL, whoever their sender was. A sender may have been told apart by
    /// its bad ID, and the client comes back without that ID.
    pub(super) fn forget_redirects(&self, series: Series, head: &impl RequestHead) {
        let series = self.hasher.hash_one((series, head.path(), head.query()));
        for count in self.redirects[place(series, ROWS)].lock().iter_mut() {
            if count.series == series {
                *count = Count::default();
            }
        }
    }

    fn hashes(&self, redirect: Redirect, path: &str, query: Option<&str>) -> (u64, u64) {
        (
            self.hasher.hash_one((redirect.series, path, query)),
            self.hasher.hash_one(redirect.sender),
        )
    }

    /// When the first stray like this one came, which may be `now`. It is `Seconds::MAX` for one that is too early.
    pub(super) fn first_stray(&self, stray: Stray, now: Now) -> Seconds {
        if stray == Stray::TooEarly {
            return Seconds::MAX;
        }
        let hash = self.hasher.hash_one(stray);
        let mut first = self.strays[place(hash, STRAYS)].lock();
        if first.hash != hash || now.reached(first.came.saturating_add(STRAY_MEMORY)) {
            *first = FirstStray { hash, came: now.stamp };
        }
        first.came
    }

    /// If `sent` sets the session cookie, the scopes in which it does so become the usual scopes.
    pub(super) fn learn_scopes(&self, sent: &Sent, settings: &Settings) {
        let own = sent.scopes().filter(|scope| *scope.cookie == *settings.cookie);
        let seen = Scopes::guessed(settings.name_in_store(), own.cloned());
        if !seen.known.is_empty() && **self.usual_scopes.read() != seen {
            *self.usual_scopes.write() = Arc::new(seen);
        }
    }

    /// One client's requests of one second share a reference. So if the log's rate limit drops the line of one of
    /// them, another line still has it.
    pub(super) fn reference(&self, subject: &Subject) -> Reference {
        let shared = (subject.address, subject.session, subject.second);
        let [a, b, c, d, ..] = self.hasher.hash_one(shared).to_le_bytes();
        Reference(u32::from_le_bytes([a, b, c, d]))
    }
}

impl Recent for Memory {
    fn redirects(&self, redirect: Redirect, path: &str, query: Option<&str>, now: Now) -> u8 {
        let (series, sender) = self.hashes(redirect, path, query);
        let row = self.redirects[place(series, ROWS)].lock();
        row[place(sender, COUNTS_IN_ROW)].recent(series, sender, now)
    }

    fn usual_scopes(&self) -> Arc<Scopes> {
        self.usual_scopes.read().clone()
    }
}

impl Count {
    /// 0 if this is another client's count, or if its last redirect is too old to be part of a loop.
    fn recent(&self, series: u64, sender: u64, now: Now) -> u8 {
        let is_same = self.series == series && self.sender == sender;
        if is_same && !now.reached(self.last.saturating_add(IN_FLIGHT)) {
            self.redirects
        } else {
            0
        }
    }
}

/// The position that `hash` picks in a table with this many `places`.
fn place(hash: u64, places: usize) -> usize {
    let [low, high, ..] = hash.to_le_bytes();
    usize::from(u16::from_le_bytes([low, high])) % places
}
