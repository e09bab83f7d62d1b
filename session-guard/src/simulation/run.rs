//! Playing many histories, on every core.

use super::apps;
use super::history::History;
use super::oracle::{Check, Tally};
use parking_lot::Mutex;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::ops::Range;
use std::thread;

/// How many of the steps before a fault are shown.
const TOLD: usize = 200;

#[derive(Default)]
pub(super) struct Run {
    pub(super) tally: Tally,
    /// The seeds of the histories that failed, by the check that failed first in each.
    pub(super) faults: BTreeMap<Check, BTreeSet<u64>>,
}

impl Run {
    pub(super) fn of(seeds: Range<u64>) -> Self {
        let (seeds, run) = (Mutex::new(seeds), Mutex::new(Self::default()));
        let next_seed = || seeds.lock().next();
        thread::scope(|scope| {
            for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
                scope.spawn(|| {
                    while let Some(seed) = next_seed() {
                        for tally in [History::play(seed, false).tally, apps::play(seed).0] {
                            run.lock().add(seed, &tally);
                        }
                    }
                });
            }
        });
        run.into_inner()
    }

    fn add(&mut self, seed: u64, tally: &Tally) {
        self.tally.add(tally);
        if let Some(check) = tally.fault {
            self.faults.entry(check).or_default().insert(seed);
        }
    }

    /// Each kind of fault, with the story of its first seed.
    pub(super) fn report(&self) -> String {
        let mut report = String::new();
        for (check, seeds) in &self.faults {
            let first: Vec<_> = seeds.iter().take(10).collect();
            let (ending, count) = (History::play(*first[0], true), seeds.len());
            let (setup, story) = if ending.tally.fault == Some(*check) {
                (format!("{:?}", ending.setup), ending.story)
            } else {
                let story = apps::play(*first[0]).1;
                (story[0].clone(), story)
            };
            let story = story[story.len().saturating_sub(TOLD)..].join("\n");
            write!(report, "\nfault: {check:?} fails in {count} histories, first {first:?}\n")
                .and_then(|()| writeln!(report, "{setup}\n{story}"))
                .expect("a string takes any text");
        }
        report
    }
}
