//! The time added to the light request, as sessions grow in number and users keep logging in.

use crate::contenders;
use crate::driver::{Contender, Crowd};
use crate::measure::{heading, interleave};

/// Active sessions, and logins between every 1,000 requests.
const WORKLOADS: [(usize, usize); 4] = [(10_000, 0), (10_000, 20), (50_000, 20), (1_000_000, 20)];
const ROUNDS: usize = 21;

pub fn run() {
    heading(
        "Time added to the light request",
        &["Active sessions", "Logins in 1,000", "Naive, ns", "Ours, ns", "Against naive"],
    );
    for (sessions, logins) in WORKLOADS {
        let crowd = Crowd { sessions, logins, requests_in_a_round: 20_000, ..Crowd::LIGHT };
        let naive = Contender::new("naive", crowd, contenders::naive().with_state(()));
        let ours = Contender::new("ours", crowd, contenders::ours_on_a_router());
        let all = [ours.unprotected(contenders::bare()), naive, ours];
        let times = interleave(ROUNDS, all.len(), |number| all[number].time());
        let [naive, ours] = [1, 2].map(|number| times[number].minus(&times[0]));
        println!(
            "| {sessions} | {logins} | {:.0} | {:.0} | {:.2} |",
            naive.median(),
            ours.median(),
            ours.over(&naive).median()
        );
    }
}
