//! `session-guard copy` of many sessions: from Redis to a file, and from there to each of `STORES`.

use crate::measure::{heading, on_threads};
use crate::population::{builder, log_in, site};
use crate::shared::{Shared, THREADS, kind};
use std::process::{Command, Stdio};
use std::time::Instant;

const SESSIONS: usize = 100_000;

/// With this variable set, the benchmark acts as the program.
pub const AS_PROGRAM: &str = "BENCH_AS_PROGRAM";

fn seconds_to_copy(from: &str, to: &str) -> f64 {
    let mut program = Command::new(std::env::current_exe().expect("the executable has a path"));
    program.env(AS_PROGRAM, "1").env("SESSION_GUARD_COOKIE", "id").env("SESSION_GUARD_STORE", from);
    let start = Instant::now();
    let output = program.args(["copy", to]).stderr(Stdio::inherit()).output().expect("it starts");
    assert!(String::from_utf8_lossy(&output.stdout).contains(&format!("of {SESSIONS} sessions")));
    start.elapsed().as_secs_f64()
}

/// A copy needs an empty store, and the other sections leave their sessions behind.
fn with_own_prefix(url: &str) -> String {
    let separator = if url.contains('?') { '&' } else { '?' };
    format!("{url}{separator}prefix=copy{}", std::process::id())
}

pub fn run() {
    let shared = Shared::start();
    let Some((source, others)) = shared.urls.split_first() else { return };
    let here = std::env::current_exe().expect("the executable has a path").with_file_name("");
    let directory = tempfile::tempdir_in(here).expect("the target directory is writable");
    let file = format!("file:{}/copy", directory.path().display());
    let (guard, start) = (builder().store(source).build().expect("it opens"), Instant::now());
    on_threads(THREADS, SESSIONS, |number| log_in(&guard, site(number), ""));
    let filling = start.elapsed().as_secs_f64();
    heading(
        &format!("Copying {SESSIONS} sessions"),
        &["From", "To", "Seconds", "Against logging them in", "Seconds for a repeat"],
    );
    let onward = others.iter().map(|to| (&file, with_own_prefix(to)));
    for (from, to) in [(source, file.clone())].into_iter().chain(onward) {
        let [first, again] = [(); 2].map(|()| seconds_to_copy(from, &to));
        let (from, to, ratio) = (kind(from), kind(&to), first / filling);
        println!("| {from} | {to} | {first:.0} | {ratio:.2} | {again:.0} |");
    }
}
