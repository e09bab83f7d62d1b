//! A search for a way to break the guard's [`promises`], by an attacker who follows no script.
//!
//! A seed gives a [`setup`] and a [`history`] of [`step`]s, which [`draw`] picks one at a time. [`world`]
//! plays each: [`ann`] or [`eve`] sends a request through the gate of the [`site`] to the [`app`], and the
//! [`oracle`] is told what arrives. `README.md` in the folder above says how to run it.

mod ann;
mod app;
mod draw;
mod eve;
mod history;
mod keys;
mod oracle;
mod promises;
mod setup;
mod site;
mod step;
mod wire;
mod world;

use super::variable;
use history::History;
use oracle::Tally;
use parking_lot::Mutex;
use promises::{Exception, Promise};
use std::io::Write;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;
use std::time::{Duration, Instant};

/// CI plays this many histories.
const QUICK: u64 = 600;

#[derive(Default)]
struct Findings {
    histories: u64,
    steps: usize,
    tally: Tally,
    /// Each with its seed.
    faults: Vec<(u64, Promise, History)>,
}

impl Findings {
    /// Plays the seeds from `first` on, on every core, as long as `goes_on` says for the number played.
    fn of(first: u64, most_faults: usize, goes_on: impl Fn(u64) -> bool + Sync) -> Self {
        let (played, findings) = (AtomicU64::new(0), Mutex::new(Self::default()));
        let work = || {
            loop {
                let number = played.fetch_add(1, Ordering::Relaxed);
                if !goes_on(number) || findings.lock().faults.len() >= most_faults {
                    return;
                }
                let (history, tally, broken) = History::draw(first + number);
                findings.lock().add(first + number, history, &tally, broken);
            }
        };
        thread::scope(|scope| {
            for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
                scope.spawn(work);
            }
        });
        findings.into_inner()
    }

    fn add(&mut self, seed: u64, history: History, tally: &Tally, broken: Option<Promise>) {
        self.histories += 1;
        self.steps += history.steps.len();
        for (promise, count) in &tally.held {
            *self.tally.held.entry(*promise).or_default() += count;
        }
        for (exception, count) in &tally.excepted {
            *self.tally.excepted.entry(*exception).or_default() += count;
        }
        self.faults.extend(broken.map(|promise| (seed, promise, history)));
    }

    fn summary(&self) -> String {
        let Self { histories, steps, tally: Tally { held, excepted }, .. } = self;
        format!("{histories} histories, {steps} steps\nheld: {held:#?}\nexcepted: {excepted:#?}")
    }

    /// Each fault, shrunk.
    fn report(&self) -> String {
        let tell = |(seed, promise, history): &(u64, Promise, History)| {
            let story = history.clone().shrunk(*promise).story();
            format!(
                "\nfault: {promise:?} fails for the seed {seed}. {}.\n{story}\n",
                promise.words()
            )
        };
        self.faults.iter().map(tell).collect()
    }
}

#[test]
fn no_history_of_a_free_attacker_breaks_a_promise() {
    let first = variable("FIRST_SEED").unwrap_or(0);
    let most_faults = variable("FAULTS").map_or(1, |count| usize::try_from(count).unwrap());
    let deadline =
        variable("SECONDS_TO_SEARCH").map(|seconds| Instant::now() + Duration::from_secs(seconds));
    let count = variable("HISTORIES");
    let findings = Findings::of(first, most_faults, |played| match deadline {
        Some(deadline) => Instant::now() < deadline,
        None => played < count.unwrap_or(QUICK),
    });
    if deadline.is_some() || count.is_some() {
        // Unlike `println!`, this shows without `--nocapture`, which would show every server's log too.
        writeln!(std::io::stdout(), "{}", findings.summary()).unwrap();
    }
    assert!(findings.faults.is_empty(), "{}", findings.report());

    // A promise that never comes up is not tested, and an exception that is never needed admits too much.
    for promise in Promise::ALL.iter().filter(|_| findings.histories >= QUICK) {
        assert!(findings.tally.held.contains_key(promise), "never put to the test: {promise:?}");
    }
    for exception in Exception::ALL.iter().filter(|_| findings.histories >= 1_000_000) {
        assert!(findings.tally.excepted.contains_key(exception), "never needed: {exception:?}");
    }
}
