//! `session-guard copy`.

use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::{Cluster, FAR, Postgres, Process, Redis, eventually};
use tempfile::TempDir;

use super::{on, program, run};
use crate::node::{Node, file};

fn assert_copies(source: &str, target: &str) {
    let [kept, left_source, left_target] = on(source, |server| {
        let all = ["a", "b", "c"].map(|id| server.copy().logged_in_as("ann", id));
        all[0].call("tag sid");
        all
    });
    assert!(run(source, &["copy", target]).unwrap().contains("copied 3 of 3"));
    let late = on(source, |server| {
        left_source.visiting(server.endpoint()).post("/logout").send();
        server.copy().logged_in("late")
    });
    let own = on(target, |server| {
        left_target.visiting(server.endpoint()).post("/logout").send();
        server.copy().logged_in("own")
    });
    for _ in 0..2 {
        run(source, &["copy", target]).unwrap();
    }
    on(target, |server| {
        let all = [&kept, &kept.at(FAR), &left_source, &left_target, &late, &own];
        let verdicts = all.map(|it| it.visiting(server.endpoint()).verdict());
        assert_eq!(verdicts, [Passes, Foreign, Anonymous, Anonymous, Passes, Passes]);
        assert_eq!(server.call("end_tagged sid").returned(), "1");
    });
    assert!(run(target, &["copy", source]).unwrap_err().contains("has sessions already"));

    on(target, |server| server.call("end_everybody"));
    assert!(run(source, &["copy", target]).unwrap().contains("copied 0 of 3"));
    assert_eq!(on(target, |server| late.visiting(server.endpoint()).verdict()), Anonymous);
}

#[test]
fn a_repeated_copy_between_files_revives_nothing() {
    let folder = TempDir::new().unwrap();
    assert_copies(&file(&folder.path().join("one")), &file(&folder.path().join("other")));
}

/// As when a walk over Redis misses a login and finds a later one, or a server's clock is slow.
#[test]
fn a_repeated_copy_brings_a_session_that_is_older_than_those_before_it() {
    let folder = TempDir::new().unwrap();
    let [side, source, target] = ["a", "b", "c"].map(|name| file(&folder.path().join(name)));
    on(&side, |server| server.copy().logged_in("first"));
    run(&side, &["copy", &source]).unwrap();
    let older = on(&side, |server| server.copy().logged_in("older"));
    on(&source, |server| server.copy().logged_in("newer"));
    assert!(run(&source, &["copy", &target]).unwrap().contains("copied 2 of 2"));
    run(&side, &["copy", &source]).unwrap();
    assert_eq!(run(&source, &["copy", &target]).unwrap(), "copied 1 of 3 sessions\n");
    assert_eq!(on(&target, |server| older.visiting(server.endpoint()).verdict()), Passes);
}

#[test]
fn a_repeated_copy_revives_no_logout_of_a_server_whose_clock_is_fast() {
    let folder = TempDir::new().unwrap();
    let [source, target] = ["one", "other"].map(|name| file(&folder.path().join(name)));
    let node = Node::on(&source);
    node.pass_seconds(600);
    let owner = node.log_in("ann", "a");
    node.log_in("bob", "b");
    node.stop();
    run(&source, &["copy", &target]).unwrap();
    on(&source, |server| owner.visiting(server.endpoint()).post("/logout").send());
    assert!(run(&source, &["copy", &target]).unwrap().contains("1 had ended in the source"));
    assert_eq!(on(&target, |server| owner.visiting(server.endpoint()).verdict()), Anonymous);
}

#[test]
#[ignore = "needs postgresql and redis-server"]
fn a_repeated_copy_from_and_to_each_shared_store_revives_nothing() {
    let (redis, postgres) = (Redis::start(), Postgres::start("-c fsync=off"));
    assert_copies(&redis.url(), &postgres.url());
    assert_copies(&Postgres::shared(), &Cluster::shared());
    // These are two prefixes of one database.
    assert_copies(&Postgres::shared(), &Postgres::shared());
    assert_copies(&Cluster::shared(), &format!("{}/1", redis.url()));
}

#[test]
#[ignore = "needs postgresql and redis-server"]
fn a_copy_that_is_killed_can_be_repeated() {
    let (redis, postgres) = (Redis::start(), Postgres::start(""));
    let node = Node::on(&redis.url());
    (0..3000).for_each(|it| drop(node.log_in("ann", &it.to_string())));
    assert!(run(&postgres.url(), &["check"]).is_ok());
    let copying = Process::spawn(&mut program(&redis.url(), &["copy", &postgres.url()]));
    let count = || postgres.ask("SELECT count(owner) FROM session_guard_sessions");
    eventually(|| count() != "0");
    drop(copying);
    run(&redis.url(), &["copy", &postgres.url()]).unwrap();
    assert_eq!(count(), "3000");
}

#[test]
fn a_copy_from_another_source_or_an_empty_one_fails_and_ends_nothing() {
    let folder = TempDir::new().unwrap();
    let [source, other, empty, target] =
        ["a", "b", "c", "d"].map(|name| file(&folder.path().join(name)));
    let owner = on(&source, |server| server.copy().logged_in("a"));
    let stranger = on(&other, |server| server.copy().logged_in("b"));
    on(&empty, |_| ());
    run(&source, &["copy", &target]).unwrap();
    assert!(run(&other, &["copy", &target]).unwrap_err().contains("not copied from this one"));
    assert!(run(&empty, &["copy", &target]).unwrap_err().contains("no session at all"));
    run(&file(&folder.path().join(".").join("a")), &["copy", &target]).unwrap();
    std::fs::remove_file(folder.path().join("a")).unwrap();
    on(&source, |_| ());
    assert!(run(&source, &["copy", &target]).unwrap_err().contains("Nothing was changed"));
    let verdicts =
        on(&target, |server| [owner, stranger].map(|it| it.visiting(server.endpoint()).verdict()));
    assert_eq!(verdicts, [Passes, Anonymous]);
}

#[test]
fn a_dry_run_says_what_a_copy_then_does_and_changes_nothing() {
    let folder = TempDir::new().unwrap();
    let [source, target] = ["one", "other"].map(|name| file(&folder.path().join(name)));
    let [leaver, _] = on(&source, |server| ["a", "b"].map(|id| server.copy().logged_in(id)));
    let dry_run = || run(&source, &["copy", "--dry-run", &target]).unwrap();
    assert_eq!(dry_run(), "would copy 2 of 2 sessions\n");
    assert!(!folder.path().join("other").exists());
    run(&source, &["copy", &target]).unwrap();

    let late = on(&source, |server| {
        leaver.visiting(server.endpoint()).copy().post("/logout").send();
        server.copy().logged_in("late")
    });
    let foreseen = dry_run();
    assert!(
        foreseen.contains("would copy 1 of 2") && foreseen.contains("1 had ended in the source"),
        "{foreseen}"
    );
    assert_eq!(on(&target, |server| late.visiting(server.endpoint()).verdict()), Anonymous);
    let done = run(&source, &["copy", &target]).unwrap();
    assert_eq!(done, foreseen.replace("would copy", "copied").replace("would stay", "stay"));
}

#[test]
#[ignore = "needs redis-server"]
fn a_copy_outlasts_a_fault_and_drops_no_session_of_a_full_target() {
    let (source, target) = (Redis::start(), Redis::start());
    let node = Node::on(&source.url());
    let visitor = node.browser(FAR).issued("v");
    run(&source.url(), &["copy", &target.url()]).unwrap();
    let owner = node.log_in("ann", "a");
    target.ask::<()>("CONFIG SET maxmemory 1");
    let mut copying = Process::spawn(&mut program(&source.url(), &["copy", &target.url()]));
    eventually(|| copying.stderr().contains("Trying again"));
    target.ask::<()>("CONFIG SET maxmemory 0");
    assert!(copying.succeeded(), "{}", copying.stderr());
    let node = Node::on(&target.url());
    assert_eq!([visitor, owner].map(|it| node.receives(&it).verdict()), [Passes; 2]);
}
