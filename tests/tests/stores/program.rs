//! The program `session-guard`.

use std::process::Command;
use std::time::Duration;

use session_guard::testing::Clock;
use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::{Browser, Cluster, FAR, Postgres, Process, Redis, eventually, free_port};
use tempfile::TempDir;

use crate::node::{Node, builder, child, file, launch};

fn program(store: &str, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_guard-program"));
    command.args(arguments).env("SESSION_GUARD_COOKIE", "id").env("SESSION_GUARD_STORE", store);
    command
}

/// All that it printed: `Ok` if it exited with 0.
fn run(store: &str, arguments: &[&str]) -> Result<String, String> {
    let output = program(store, arguments).output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    if output.status.success() { Ok(text) } else { Err(text) }
}

/// Runs `work` against a server that is gone afterwards, as a file demands.
fn on<T>(store: &str, work: impl FnOnce(&Browser) -> T) -> T {
    let (_process, server) = launch(&mut child(store));
    work(&server)
}

#[test]
fn it_checks_lists_and_ends() {
    let folder = TempDir::new().unwrap();
    let store = file(&folder.path().join("sessions"));
    assert!(run(&store, &["check"]).unwrap().contains("not there"));
    assert!(run(&store, &["list", "ann"]).unwrap_err().contains("not there"));
    assert!(run(&format!("{store}/deeper"), &["check"]).unwrap_err().contains("folder"));
    assert!(run("memory", &["end", "ann"]).unwrap_err().contains("memory"));
    assert!(run("fiel:x", &["check"]).unwrap_err().contains("SESSION_GUARD_STORE"));
    let [ann, bob] = on(&store, |server| {
        assert!(run(&store, &["check"]).unwrap_err().contains("locked"));
        ["ann", "bob"].map(|user| server.copy().logged_in_as(user, user))
    });
    assert!(run(&store, &["check"]).unwrap().contains("can be read and written"));
    assert_eq!(run(&store, &["list", "ann"]).unwrap().matches("\t127.0.0.1\t").count(), 1);
    assert_eq!(run(&store, &["end", "ann"]).unwrap(), "ended 1 session\n");
    on(&store, |it| {
        assert_eq!(
            [ann, bob].map(|own| own.visiting(it.endpoint()).verdict()),
            [Anonymous, Passes]
        );
    });
    assert!(run(&store, &["--help"]).unwrap().contains("copy"));
}

#[test]
fn it_warns_of_a_name_under_which_the_store_has_nothing() {
    let folder = TempDir::new().unwrap();
    let [store, other] = ["one", "other"].map(|name| file(&folder.path().join(name)));
    on(&store, |server| server.copy().logged_in_as("ann", "a"));
    for arguments in [["list", "ann"], ["end", "ann"], ["copy", &other]] {
        let output = program(&store, &arguments).env("SESSION_GUARD_COOKIE", "sid").output();
        let warning = String::from_utf8(output.unwrap().stderr).unwrap();
        assert!(warning.contains("no session at all under the name `sid`"), "{warning}");
    }
    assert_eq!(run(&store, &["end", "bob"]).unwrap(), "ended 0 sessions\n");
}

#[test]
fn no_output_has_a_password() {
    let at = format!("me:swordfish@127.0.0.1:{}", free_port());
    let folder = TempDir::new().unwrap();
    let source = file(&folder.path().join("sessions"));
    on(&source, |_| ());
    for url in [
        format!("postgres://{at}/db"),
        format!("redis://{at}"),
        format!("redis://{at}?a=b"),
        format!("mysql://{at}"),
        format!("postgres://{at}/db?password:swordfish"),
        format!("redis://{at}?password:swordfish"),
    ] {
        let option = format!("--store={url}");
        for (store, arguments) in [
            (&*url, &["check"][..]),
            (&url, &["list", "ann"]),
            (&source, &["copy", &url]),
            (&source, &[&url]),
            (&source, &["check", &option]),
        ] {
            let text = run(store, arguments).unwrap_err();
            assert!(text.contains("error") && !text.contains("swordfish"), "{text}");
        }
    }
    let split = run(&source, &["copy", "host=localhost", "password=swordfish"]).unwrap_err();
    assert!(!split.contains("swordfish"), "{split}");
    let joined = run("postgres://localhost/db&password=swordfish", &["check"]).unwrap_err();
    assert!(joined.contains("after a `?`") && !joined.contains("swordfish"), "{joined}");
    let mut misplaced = program(&source, &["check"]);
    let output = misplaced.env("SESSION_GUARD_STORE_CACHE", format!("redis://{at}")).output();
    let text = String::from_utf8(output.unwrap().stderr).unwrap();
    assert!(text.contains("belongs in") && !text.contains("swordfish"), "{text}");
}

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
    node.stop();
    run(&source, &["copy", &target]).unwrap();
    on(&source, |server| owner.visiting(server.endpoint()).post("/logout").send());
    assert!(run(&source, &["copy", &target]).unwrap().contains("1 had ended here"));
    assert_eq!(on(&target, |server| owner.visiting(server.endpoint()).verdict()), Anonymous);
}

#[test]
#[ignore = "needs postgresql and redis-server"]
fn a_repeated_copy_from_and_to_each_shared_store_revives_nothing() {
    let (redis, postgres) = (Redis::start(), Postgres::start("-c fsync=off"));
    assert_copies(&redis.url(), &postgres.url());
    assert_copies(&Postgres::shared(), &Cluster::shared());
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
#[ignore = "needs postgresql"]
fn it_finds_a_session_that_has_been_idle_for_longer_than_the_usual_time() {
    let (postgres, folder) = (Postgres::start("-c fsync=off"), TempDir::new().unwrap());
    let (store, other) = (postgres.url(), file(&folder.path().join("other")));
    let patient = builder(&store).idle_timeout(Duration::from_hours(90 * 24));
    Node::start(patient, &Clock::new()).log_in("ann", "a");
    postgres.ask("UPDATE session_guard_sessions SET seen = seen - 1300000, due = due - 1300000");
    assert!(run(&store, &["list", "ann"]).unwrap().contains("15 days ago"));
    assert_eq!(run(&store, &["copy", &other]).unwrap(), "copied 1 of 1 session\n");
    assert_eq!(run(&store, &["end", "ann"]).unwrap(), "ended 1 session\n");
}

#[test]
#[ignore = "needs redis-server"]
fn it_says_what_to_mend_on_redis() {
    let options = "--maxmemory 100mb --maxmemory-policy allkeys-lru";
    let (redis, cluster) = (Redis::with(|_| options.into()), Cluster::start(options));
    for url in [redis.url(), cluster.url()] {
        assert_eq!(run(&url, &["check"]).unwrap().matches("allkeys-lru").count(), 1);
    }
    redis.ask::<()>("CONFIG SET maxmemory-policy noeviction");
    assert!(!run(&redis.url(), &["check"]).unwrap().contains("noeviction"));

    redis.ask::<()>("CONFIG SET requirepass swordfish");
    let as_for_redis_cli = redis.url().replace("://", "://swordfish@");
    let text = run(&cluster.url(), &["copy", &as_for_redis_cli]).unwrap_err();
    assert!(text.contains("STORE: ") && text.contains("after a colon"), "{text}");
}
