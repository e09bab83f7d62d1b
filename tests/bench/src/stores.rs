//! The stores, one request at a time.

use crate::contenders::{guarded_routes, ours_with};
use crate::measure::{heading, interleave, time_each};
use crate::overhead::{Contender, Crowd, runtime};
use crate::population::{SESSIONS, Weight, builder, log_in, site};
use crate::shared::{Shared, kind};
use std::time::Duration;

pub fn run() {
    // Beside the executable, since the temporary directory may not be on a disk.
    let here = std::env::current_exe().expect("the executable has a path").with_file_name("");
    let directory = tempfile::tempdir_in(here).expect("the target directory is writable");
    let file = |name| format!("file:{}/{name}", directory.path().display());
    let started = Shared::start();
    let shared: Vec<&str> = started.urls.iter().map(String::as_str).collect();

    let (runtime, crowd) = (&runtime(), Crowd::of(Weight::Heavy));
    let contender = |name: &str, settings| {
        Contender::new(name, crowd, runtime, ours_with(settings, guarded_routes()))
    };
    let mut all =
        vec![contender("memory", builder()), contender("file", builder().store(&file("pages")))];
    for place in &shared {
        all.push(contender(kind(place), builder().store(place)).slow());
    }
    for place in &shared {
        let settings = builder().store(place).store_cache(Duration::from_mins(1));
        all.push(contender(&format!("{} with `store_cache`", kind(place)), settings));
    }
    // A session's first request always goes to the store.
    for _ in 0..2 {
        for contender in &all {
            contender.time();
        }
    }
    let times = interleave(20, all.len(), |number| all[number].time());
    heading(
        &format!("A passing GET, with {SESSIONS} sessions"),
        &["Store", "ns", "Against memory"],
    );
    for (contender, time) in all.iter().zip(&times) {
        println!(
            "| {} | {:.0} | {:.2} |",
            contender.name,
            time.median(),
            time.over(&times[0]).median()
        );
    }

    let local = ["memory".into(), file("logins")];
    let places: Vec<&str> = local.iter().map(|place| &**place).chain(shared).collect();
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
