//! The time added to the light request, as sessions grow in number and users keep logging in.

use crate::contenders;
use crate::driver::{Contender, Crowd};
use crate::measure::{heading, interleave};
use crate::population::builder;
use crate::stores::directory_on_disk;

/// Active sessions, and logins between every 1,000 requests.
const WORKLOADS: [(usize, usize); 4] = [(10_000, 0), (10_000, 20), (50_000, 20), (1_000_000, 20)];
const ROUNDS: usize = 21;

/// Each login waits for the disk, and those that wait together share one write.
const THREADS_FOR_A_FILE: usize = 128;

pub fn run() {
    heading(
        "Time added to the light request",
        &[
            "Active sessions",
            "Logins in 1,000",
            "Naive, ns",
            "Ours, ns",
            "Against naive",
            "On the file store",
        ],
    );
    for (sessions, logins) in WORKLOADS {
        let directory = directory_on_disk();
        let crowd = Crowd { sessions, logins, requests_in_a_round: 20_000, ..Crowd::LIGHT };
        let naive = Contender::new("naive", crowd, contenders::naive().with_state(()));
        let ours = Contender::new("ours", crowd, contenders::ours_on_a_router());
        let file = format!("file:{}/sessions", directory.path().display());
        let app = contenders::ours_with(builder().store(&file), contenders::guarded_routes());
        let on_file = Contender::new("file", Crowd { threads: THREADS_FOR_A_FILE, ..crowd }, app);
        let all = [ours.unprotected(contenders::bare()), naive, ours, on_file];

        let times = interleave(ROUNDS, all.len(), |number| all[number].time());
        let [naive, ours, on_file] = [1, 2, 3].map(|number| times[number].minus(&times[0]));
        println!(
            "| {sessions} | {logins} | {:.0} | {:.0} | {:.2} | {:.2} |",
            naive.median(),
            ours.median(),
            ours.over(&naive).median(),
            on_file.over(&naive).median()
        );
    }
}
