//! Seeded histories of an owner, a thief and a planter, played against two servers.
//!
//! Nothing runs by itself: the seed picks the [`setup`], the [`episodes`], and which request, store
//! call or answer moves next. [`world`] carries each request from its [`client`] through a [`server`]
//! to the [`app`] and back, and tells the [`oracle`], which knows what must hold and shares no code
//! with the guard. Each seed also plays a history of [`apps`]. The attacker without a script is in [`search`].

#![allow(clippy::struct_excessive_bools, reason = "they are independent facts")]

mod app;
mod apps;
mod client;
mod episodes;
mod history;
mod jar;
mod oracle;
mod request;
mod run;
mod schedule;
mod search;
mod server;
mod setup;
mod store;
mod world;

use oracle::{Check, Excuse};
use run::Run;
use std::io::Write;

/// CI runs this many. `HISTORIES` asks for another number, and `FIRST_SEED` for other ones.
const QUICK: u64 = 1000;

fn variable(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| text.parse().expect("a number"))
}

#[test]
fn no_owner_is_logged_out_no_session_revives_and_no_copy_passes() {
    let first = variable("FIRST_SEED").unwrap_or(0);
    let count = variable("HISTORIES").unwrap_or(QUICK);
    let run = Run::of(first..first + count);
    if count != QUICK {
        // Unlike `println!`, this shows without `--nocapture`, which would show every server's log too.
        writeln!(std::io::stdout(), "{}", run.tally).unwrap();
    }
    assert!(run.faults.is_empty(), "{}", run.report());
    if count < QUICK {
        return;
    }
    for check in Check::ALL {
        assert!(run.tally.checks.contains_key(check), "never checked: {check:?}");
    }
    for excuse in Excuse::ALL {
        assert!(run.tally.excuses.contains_key(excuse), "never needed: {excuse:?}");
    }
    let excused: u64 = run.tally.excuses.values().sum();
    assert!(excused * 10 < run.tally.checks[&Check::OwnerPasses], "too much is excused");
}

/// A change to the model gives each seed another history. `tests/mutants/run` then says so.
fn holds_for(seed: u64) {
    let run = Run::of(seed..seed + 1);
    assert!(run.faults.is_empty(), "{}", run.report());
}

#[test]
fn a_login_that_only_adds_a_linked_cookie_does_not_join_a_planters() {
    holds_for(2070);
}

#[test]
fn a_double_clicks_first_proof_may_cross_the_next_login() {
    holds_for(64_109);
}

#[test]
fn a_browser_may_hold_a_different_successor_for_each_path() {
    holds_for(870_536);
}
