//! What a session takes in a shared store, by the store's own account. Nothing else may be using it.

use crate::measure::{heading, on_threads};
use crate::population::{builder, log_in, site};
use crate::shared::{Shared, THREADS, kind};
use std::process::Command;

const SESSIONS: usize = 100_000;

const TABLES: &str = "SELECT coalesce(sum(pg_total_relation_size(oid)), 0) FROM pg_class \
    WHERE relkind = 'r' AND relname LIKE 'session_guard%'";

pub fn output(program: &str, arguments: &[&str]) -> String {
    let output = Command::new(program).args(arguments).output();
    let output = output.unwrap_or_else(|error| panic!("`{program}` did not start: {error}"));
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).into()
}

/// A cluster's URL must name all its primaries.
pub fn bytes(url: &str) -> f64 {
    let number = |text: &str| text.trim().parse::<f64>().expect("the store answers with a number");
    if kind(url).starts_with("postgres") {
        return number(&output("psql", &["-Atc", TABLES, url]));
    }
    let of_node = |host| {
        let info = output("redis-cli", &["-u", &format!("redis://{host}"), "INFO", "memory"]);
        number(info.lines().find_map(|line| line.strip_prefix("used_memory:")).unwrap_or_default())
    };
    url.split_once("://").expect("it is a URL").1.split(',').map(of_node).sum()
}

pub fn run() {
    let shared = Shared::start();
    heading(&format!("{SESSIONS} sessions in a shared store"), &["Store", "Bytes for each"]);
    for url in &shared.urls {
        let (before, guard) = (bytes(url), builder().store(url).build().expect("the store opens"));
        on_threads(THREADS, SESSIONS, |number| log_in(&guard, site(number), ""));
        println!("| {} | {:.0} |", kind(url), (bytes(url) - before) / SESSIONS as f64);
    }
}
