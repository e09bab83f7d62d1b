//! Scaffolding for comparing two versions of the rules. It makes a history of the search repeatable, and
//! records all that the guard says and stores in it.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fmt::Debug;
use std::hash::{DefaultHasher, Hash, Hasher};

#[derive(Default)]
pub(crate) struct Trace {
    /// Counts the calls into the gate, so that a draw more or less in one call changes no later one.
    call: u64,
    draws: u64,
    serials: u64,
    hasher: DefaultHasher,
    text: Option<String>,
    pub(crate) redirects: HashMap<u64, HashMap<u64, (u8, u32)>>,
    pub(crate) firsts: HashMap<u64, u32>,
}

thread_local! {
    static TRACE: RefCell<Option<Trace>> = const { RefCell::new(None) };
}

pub(crate) fn with<T>(work: impl FnOnce(&mut Trace) -> T) -> Option<T> {
    TRACE.with_borrow_mut(|trace| trace.as_mut().map(work))
}

pub(crate) fn is_on() -> bool {
    with(|_| ()).is_some()
}

pub(crate) fn of(keeps_text: bool, play: impl FnOnce()) -> (u64, String) {
    TRACE.set(Some(Trace { text: keeps_text.then(String::new), ..Trace::default() }));
    play();
    let trace = TRACE.take().unwrap();
    (trace.hasher.finish(), trace.text.unwrap_or_default())
}

pub(crate) fn next_call() {
    with(|trace| (trace.call, trace.draws, trace.serials) = (trace.call + 1, 0, 0));
}

pub(crate) fn note(what: &(impl Hash + Debug)) {
    with(|trace| {
        what.hash(&mut trace.hasher);
        if let Some(text) = &mut trace.text {
            text.push_str(&format!("{what:02x?}\n"));
        }
    });
}

pub(crate) fn random<const N: usize>() -> Option<[u8; N]> {
    with(|trace| {
        trace.draws += u64::from(N == 64);
        let mut bytes = [0; N];
        fastrand::Rng::with_seed(trace.call * 1000 + trace.draws).fill(&mut bytes);
        bytes
    })
}

pub(crate) fn serial() -> Option<u64> {
    with(|trace| {
        trace.serials += 2;
        trace.call * 1000 + trace.serials
    })
}

pub(crate) fn count(row: u64, id: u64, passed: u32, stamp: u32, adds: bool) -> Option<u8> {
    with(|trace| {
        let (count, time) = trace.redirects.entry(row).or_default().entry(id).or_default();
        let earlier = if *time + 10 > passed { *count } else { 0 };
        if adds {
            (*count, *time) = (earlier.saturating_add(1), stamp);
        }
        earlier
    })
}

pub(crate) fn first_seen(who: u64, passed: u32, stamp: u32) -> Option<u32> {
    with(|trace| {
        let first = trace.firsts.entry(who).or_insert(stamp);
        if *first + 300 <= passed {
            *first = stamp;
        }
        *first
    })
}

pub(crate) fn hash(what: &impl Hash) -> Option<u32> {
    let mut hasher = DefaultHasher::new();
    what.hash(&mut hasher);
    with(|_| hasher.finish() as u32)
}
