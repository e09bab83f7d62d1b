//! The throughput of two threads against that of one, through one shared `Router`.

use crate::driver::{Contender, Crowd, block_on};
use crate::measure::{heading, interleave, on_threads, time_each};
use crate::repeated;
use sha2::{Digest, Sha256};
use std::hint::black_box;
use std::sync::Barrier;

const ROUNDS: usize = 21;

/// The threads divide these between them. A session's first request in a second costs more, so two
/// threads that each sent as many as one would have the easier work.
const REQUESTS: usize = 20_000;
const HASHES: usize = 400_000;

/// Nanoseconds until the last thread is done. Each prepares its work before any is timed.
fn time_together<W: FnOnce()>(threads: usize, prepare: impl Fn() -> W + Sync) -> f64 {
    let start = Barrier::new(threads);
    let times = on_threads(threads, threads, |_| {
        let work = prepare();
        start.wait();
        time_each(1, work)
    });
    times.into_iter().fold(0.0, f64::max)
}

fn time_requests(contender: &Contender, threads: usize) -> f64 {
    time_together(threads, || {
        // Starts this thread's runtime.
        block_on(async {});
        let requests = contender.requests(REQUESTS / threads);
        || contender.serve(requests)
    })
}

fn time_hashes(threads: usize) -> f64 {
    let hash = |number: usize| _ = black_box(Sha256::digest(black_box(number.to_le_bytes())));
    time_together(threads, || || (0..HASHES / threads).for_each(hash))
}

pub fn run() {
    let pairs = repeated::pairs(Crowd::LIGHT);
    let all = pairs.as_flattened();
    // Each contender, and then the hashing, takes one turn on one thread and one on two.
    let times = interleave(ROUNDS, (all.len() + 1) * 2, |turn| {
        let threads = turn % 2 + 1;
        all.get(turn / 2).map_or_else(|| time_hashes(threads), |it| time_requests(it, threads))
    });
    let gains: Vec<f64> = times.chunks(2).map(|turns| turns[0].over(&turns[1]).median()).collect();
    heading(
        "Two threads against one",
        &["The cookie is", "Guarded", "Unprotected", "Hashing that shares nothing"],
    );
    let ceiling = gains[all.len()];
    for ([_, ours], gain) in pairs.iter().zip(gains.chunks(2)) {
        println!("| {} | {:.2} | {:.2} | {ceiling:.2} |", ours.name, gain[1], gain[0]);
    }
}
