//! A file that cannot be trusted stops start-up, and is left as it was.

use std::fs;

use redb::{Database, TableDefinition};
use session_guard::testing::Clock;
use session_guard_tests::Verdict::{Anonymous, Passes};
use session_guard_tests::{Browser, Process};

use super::Place;
use crate::node::{Node, builder, child, launch};

#[track_caller]
fn assert_refused(place: &Place, expected: &str) {
    let before = fs::read(&place.path).unwrap();
    let message = builder(&place.store).build().unwrap_err().to_string();
    assert!(message.contains(expected), "{message}");
    assert!(message.contains(place.path.to_str().unwrap()), "{message}");
    assert!(fs::read(&place.path).unwrap() == before, "the file was changed");
}

/// A live session and an ended one, and the file as a kill leaves it and as a drop does.
fn specimens() -> ([Browser; 2], [Vec<u8>; 2]) {
    let place = Place::new();
    let (process, browser) = launch(&mut child(&place.store));
    let browsers = ["live", "ended"].map(|id| browser.copy().logged_in(id));
    browsers[1].copy().post("/logout").send();
    drop(process);
    let killed = fs::read(&place.path).unwrap();
    builder(&place.store).build().unwrap();
    (browsers, [killed, fs::read(&place.path).unwrap()])
}

fn holding(bytes: &[u8]) -> Place {
    let place = Place::new();
    fs::write(&place.path, bytes).unwrap();
    place
}

fn change(place: &Place, write: impl FnOnce(&redb::WriteTransaction)) {
    let database = Database::create(&place.path).unwrap();
    let writing = database.begin_write().unwrap();
    write(&writing);
    writing.commit().unwrap();
}

#[test]
fn a_truncated_file_is_refused() {
    for bytes in specimens().1 {
        for length in [1, 9, 100, 320, 4096, 5000, 8192, bytes.len() - 1] {
            assert_refused(&holding(&bytes[..length]), "corrupt");
        }
    }
}

#[test]
fn garbage_is_refused() {
    let mut noise = vec![0; 100_000];
    fastrand::Rng::with_seed(1).fill(&mut noise);
    for bytes in [b"user=demo\n".to_vec(), vec![0; 8192], noise] {
        assert_refused(&holding(&bytes), "corrupt");
    }
}

#[test]
fn a_flipped_bit_in_a_record_is_refused() {
    for mut bytes in specimens().1 {
        let address = [0xff, 0xff, 127, 0, 0, 1];
        for at in 0..bytes.len() - address.len() {
            if bytes[at..].starts_with(&address) {
                bytes[at + 5] ^= 2;
            }
        }
        assert_refused(&holding(&bytes), "corrupt");
    }
}

/// The header says which commit counts, and the one before the last has the ended session.
#[test]
fn no_flipped_bit_in_the_header_undoes_a_logout() {
    let (browsers, files) = specimens();
    let flags = (0..8).map(|bit| (9, bit));
    for (at, bit) in flags.chain((0..320).step_by(5).map(|at| (at, at % 8))) {
        for mut bytes in files.clone() {
            bytes[at] ^= 1 << bit;
            let place = holding(&bytes);
            let Ok(guard) = builder(&place.store).build() else {
                assert_refused(&place, "corrupt");
                continue;
            };
            let node = Node::serve(guard, &Clock::new());
            let verdicts = browsers.each_ref().map(|browser| node.receives(browser).verdict());
            assert_eq!(verdicts, [Passes, Anonymous], "byte {at}, bit {bit}");
        }
    }
}

#[test]
fn another_programs_database_is_refused() {
    let place = Place::new();
    change(&place, |writing| {
        let orders = TableDefinition::<u64, u64>::new("orders");
        writing.open_table(orders).unwrap().insert(1, 2).unwrap();
    });
    assert_refused(&place, "no session store");
}

#[test]
fn an_unreadable_record_is_refused() {
    let place = holding(&specimens().1[1]);
    change(&place, |writing| {
        let bindings = TableDefinition::<u64, &[u8]>::new("bindings");
        writing.open_table(bindings).unwrap().insert(1, &[1, 2, 3][..]).unwrap();
    });
    assert_refused(&place, "a record is unreadable");
}

#[test]
fn a_newer_format_is_refused() {
    let place = holding(&specimens().1[1]);
    change(&place, |writing| {
        let meta = TableDefinition::<&str, u32>::new("session-guard");
        writing.open_table(meta).unwrap().insert("format", 4).unwrap();
    });
    assert_refused(&place, "format 4, from a newer session-guard");
}

#[test]
#[cfg(unix)]
fn a_file_in_use_stops_a_second_server_and_the_first_goes_on() {
    let place = Place::new();
    let (_first, browser) = launch(&mut child(&place.store));
    let owner = browser.logged_in("a");
    assert_refused(&place, "locked");

    let mut second = Process::spawn(&mut child(&place.store));
    assert!(second.announced().is_none() && !second.succeeded());
    assert!(second.stderr().contains("locked"), "{}", second.stderr());
    assert_eq!(owner.logged_in("b").verdict(), Passes);
}

#[test]
fn a_path_that_cannot_be_a_file_is_refused() {
    let place = Place::new();
    let refusal = |store: &str| builder(store).build().unwrap_err().to_string();
    let without_directory = refusal(&format!("{}/sessions", place.store));
    assert!(without_directory.contains("directory must exist"), "{without_directory}");
    fs::create_dir(&place.path).unwrap();
    assert!(refusal(&place.store).contains("Is a directory"), "{}", refusal(&place.store));
}
