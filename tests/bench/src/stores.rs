//! The stores, one request at a time.

use crate::contenders::{guarded_routes, ours_with};
use crate::driver::{Contender, Crowd};
use crate::measure::{heading, interleave, time_each};
use crate::population::{SESSIONS, Weight, builder, log_in, site};
use crate::shared::{Shared, THREADS, kind};
use session_guard::Builder;
use session_guard::testing::Clock;
use std::time::Duration;

const ROUNDS: usize = 21;

const QUIET: Crowd =
    Crowd { weight: Weight::Heavy, requests_in_a_round: 20_000, threads: THREADS, ..Crowd::LIGHT };
const BUSY: Crowd = Crowd { sessions: 100_000, logins: 20, ..QUIET };

fn contender(place: &str, crowd: Crowd, settings: Builder) -> Contender {
    Contender::new(kind(place), crowd, ours_with(settings.store(place), guarded_routes()))
}

fn gets(file: &str, shared: &[&str]) {
    let local = ["memory", file].map(|place| contender(place, QUIET, builder()));
    let remote = shared.iter().map(|place| contender(place, QUIET.slow(), builder()));
    let all: Vec<Contender> = local.into_iter().chain(remote).collect();
    let times = interleave(ROUNDS, all.len(), |number| all[number].time());
    heading(
        &format!("A passing GET, with {SESSIONS} sessions"),
        &["Store", "ns", "Against memory"],
    );
    for (contender, time) in all.iter().zip(&times) {
        let ratio = time.over(&times[0]).median();
        println!("| {} | {:.0} | {ratio:.2} |", contender.name, time.median());
    }
}

/// The clock stands still, or the copies would expire while a slow store is being filled.
fn cached_gets(shared: &[&str]) {
    let Crowd { sessions, logins, .. } = BUSY;
    heading(
        &format!(
            "A GET under `store_cache`, with {sessions} sessions and {logins} logins in 1,000"
        ),
        &["Store", "ns", "Memory, ns", "Against memory"],
    );
    let builder = || builder().clock(Clock::new());
    let memory = contender("memory", BUSY, builder());
    for place in shared {
        let cached = contender(place, BUSY, builder().store_cache(Duration::from_mins(1)));
        let times = interleave(ROUNDS, 2, |number| [&cached, &memory][number].time());
        println!(
            "| {} | {:.0} | {:.0} | {:.2} |",
            cached.name,
            times[0].median(),
            times[1].median(),
            times[0].over(&times[1]).median()
        );
    }
}

fn logins(file: &str, shared: &[&str]) {
    let places = [&["memory", file], shared].concat();
    let guards: Vec<_> = places
        .iter()
        .map(|place| builder().store(place).build().expect("the store opens"))
        .collect();
    let logins = interleave(100, guards.len(), |number| {
        let one = |_| drop(log_in(&guards[number], site(fastrand::usize(..SESSIONS)), ""));
        time_each(5, || (0..5).for_each(one))
    });
    heading("A login", &["Store", "µs", "Against memory"]);
    for (place, time) in places.iter().zip(&logins) {
        println!(
            "| {} | {:.1} | {:.0} |",
            kind(place),
            time.median() / 1e3,
            time.over(&logins[0]).median()
        );
    }
}

/// For store files. It is beside the executable, since the temporary directory may not be on a disk.
pub fn directory_on_disk() -> tempfile::TempDir {
    let here = std::env::current_exe().expect("the executable has a path").with_file_name("");
    tempfile::tempdir_in(here).expect("the target directory is writable")
}

pub fn run() {
    let directory = directory_on_disk();
    let file = |name| format!("file:{}/{name}", directory.path().display());
    let started = Shared::start();
    let shared: Vec<&str> = started.urls.iter().map(String::as_str).collect();
    gets(&file("pages"), &shared);
    logins(&file("logins"), &shared);
    cached_gets(&shared);
}
