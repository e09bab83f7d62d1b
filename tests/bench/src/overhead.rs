//! The time that each kind of protection adds to an axum request.

use crate::contenders;
use crate::driver::{Contender, Crowd, block_on};
use crate::measure::{heading, interleave};
use crate::population::Weight;

const ROUNDS: usize = 21;

/// The first four are the ones that the others are compared with.
fn compare(title: &str, all: &[Contender]) {
    let times = interleave(ROUNDS, all.len(), |number| all[number].time());
    let added: Vec<_> = times.iter().map(|time| time.minus(&times[0])).collect();
    let columns =
        ["Protection", "ns", "Allocations", "Against naive", "Against 0.3.2", "Against ours"];
    heading(&format!("{title}: added to {:.0} ns", times[0].median()), &columns);
    for (contender, time) in all.iter().zip(&added).skip(1) {
        let allocations = contender.allocations() - all[0].allocations();
        let [naive, namesake, ours] = [1, 2, 3].map(|rival| time.over(&added[rival]).median());
        println!(
            "| {} | {:.0} | {allocations:.0} | {naive:.2} | {namesake:.3} | {ours:.2} |",
            contender.name,
            time.median()
        );
    }
}

pub fn run() {
    for (title, weight) in
        [("The light request", Weight::Light), ("The heavy request", Weight::Heavy)]
    {
        let crowd = Crowd { weight, ..Crowd::LIGHT };
        let on = |name, router| Contender::new(name, crowd, router);
        let (served, slow) = (contenders::ours_on_serve(), contenders::axum_session());
        let all = [
            on("no protection", contenders::bare()),
            on("naive middleware", contenders::naive().with_state(())),
            on("the unrelated `session-guard` 0.3.2", contenders::namesake()),
            on("**ours, on a returned `Router`**", contenders::ours_on_a_router()),
            Contender::new("**ours, on `axum::serve`**", crowd, block_on(served)),
            on("ours, with a bearer token", contenders::bearer()),
            on("ours, with 20 route patterns", contenders::patterns()),
            on("empty middleware", contenders::empty_middleware()),
            Contender::new("axum_session with address binding", crowd.slow(), block_on(slow)),
        ];
        compare(title, &all);
    }
}
