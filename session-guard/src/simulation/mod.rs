//! Seeded histories of an owner, a thief and a planter, played against the rules.
//!
//! Two gates drive the rules, as two servers would. Nothing runs by itself: the history's seed
//! picks which request, store call or answer moves next, and when time passes. ARCHITECTURE.md
//! lists what is checked, and what is excused.

#![allow(clippy::struct_excessive_bools, clippy::similar_names)]

mod app;
mod history;
mod jar;
mod schedule;
mod store;
mod world;

use history::play;
use std::collections::BTreeMap;

/// How often each kind of thing came up.
type Counts = BTreeMap<&'static str, u64>;

/// CI runs this many. `HISTORIES` asks for another number, and `FIRST_SEED` for other ones.
const QUICK: u64 = 600;

fn variable(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| text.parse().expect("a number"))
}

#[test]
fn no_owner_is_logged_out_no_session_revives_and_no_copy_passes() {
    let (first, count) =
        (variable("FIRST_SEED").unwrap_or(0), variable("HISTORIES").unwrap_or(QUICK));
    let mut counts = Counts::new();
    let play = |seed| Some(format!("seed {seed}: {}", play(seed, &mut counts).err()?));
    let faults: Vec<String> = (first..first + count).filter_map(play).take(3).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
    println!("{counts:#?}");
    let expected = [
        "owner passed",
        "copy from afar kept out",
        "copy without the proof kept out",
        "copy of an ended login kept out",
        "answer lost",
        "over 400 in flight",
    ];
    for kind in expected.into_iter().filter(|_| count >= QUICK) {
        assert!(counts.contains_key(kind), "never came up: {kind}");
    }
    let excused = counts.get("owner excused").unwrap_or(&0);
    assert!(count < QUICK || excused * 10 < counts["owner passed"], "too much is excused");
}

#[test]
fn a_request_crosses_a_login_by_any_of_its_ids() {
    for seed in [349_935, 371_687, 405_415] {
        assert_eq!(play(seed, &mut Counts::new()), Ok(()));
    }
}

#[test]
fn a_stray_costs_no_cookie_while_the_owners_return_is_not_noted() {
    for seed in [7936, 9152, 13_152] {
        assert_eq!(play(seed, &mut Counts::new()), Ok(()));
    }
}

#[test]
fn a_proof_that_was_lost_in_one_scope_may_lapse_there() {
    assert_eq!(play(238_837, &mut Counts::new()), Ok(()));
}
