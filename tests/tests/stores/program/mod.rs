//! The program `session-guard`.

mod copy;
#[cfg(unix)]
mod socket;

use std::process::Command;
use std::time::Duration;

use session_guard::testing::Clock;
use session_guard_tests::Verdict::{Anonymous, Passes};
use session_guard_tests::{Browser, Cluster, Postgres, Redis, free_port};
use tempfile::TempDir;

use crate::node::{Node, builder, child, file, launch};

fn program(store: &str, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_guard-program"));
    command.args(arguments).env("SESSION_GUARD_COOKIE", "id").env("SESSION_GUARD_STORE", store);
    command
}

fn run(store: &str, arguments: &[&str]) -> Result<String, String> {
    printed(&mut program(store, arguments))
}

/// All that it printed: `Ok` if it exited with 0.
fn printed(command: &mut Command) -> Result<String, String> {
    let output = command.output().unwrap();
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
fn it_fails_for_a_name_under_which_the_store_has_nothing() {
    let folder = TempDir::new().unwrap();
    let [store, other] = ["one", "other"].map(|name| file(&folder.path().join(name)));
    on(&store, |server| server.copy().logged_in_as("ann", "a"));
    for arguments in [["list", "ann"], ["end", "ann"], ["copy", &other]] {
        let output = program(&store, &arguments).env("SESSION_GUARD_COOKIE", "sid").output();
        let output = output.unwrap();
        let error = String::from_utf8(output.stderr).unwrap();
        assert!(error.contains("no session at all under the name `sid`"), "{error}");
        assert_eq!(output.status.code(), Some(1));
    }
    assert!(!folder.path().join("other").exists());
    assert_eq!(run(&store, &["end", "bob"]).unwrap(), "ended 0 sessions\n");
}

#[test]
fn it_counts_and_ends_a_tag_or_everybody_and_takes_only_one_of_those() {
    let folder = TempDir::new().unwrap();
    let store = file(&folder.path().join("sessions"));
    on(&store, |server| {
        server.copy().logged_in_as("ann", "a").call("tag org");
        (server.copy().logged_in("b"), server.copy().issued("v"))
    });
    let counts = || {
        run(&store, &["stats"]).unwrap().split("bytes").next().unwrap().replace(['\t', '\n'], " ")
    };
    assert_eq!(counts(), "sessions 3 visitors 1 unnamed 1 named 1 ");
    for unclear in
        [&["end"][..], &["end", "ann", "--everybody"], &["end", "--tag", "org", "--everybody"]]
    {
        assert!(run(&store, unclear).unwrap_err().contains("Usage"), "{unclear:?}");
    }
    assert_eq!(run(&store, &["end", "--tag", "org"]).unwrap(), "ended 1 session\n");
    assert_eq!(counts(), "sessions 2 visitors 1 unnamed 1 named 0 ");
    assert_eq!(run(&store, &["end", "--everybody"]).unwrap(), "ended every session\n");
    assert_eq!(counts(), "sessions 0 visitors 0 unnamed 0 named 0 ");
}

#[test]
fn check_prints_the_settings_as_it_has_read_them() {
    let port = free_port();
    let mut check = program(
        &format!("redis://me:swordfish@127.0.0.1:{port}/3?prefix=shop&timeout=2s"),
        &["check"],
    );
    check.env("SESSION_GUARD_IDLE_TIMEOUT", "'1h 30m'").env("SESSION_GUARD_TOKEN_HEADERS", "X-Key");
    let output = check.env("SESSION_GUARD_OTHER_TOKENS", "key_*, swordfish").output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    let place = format!("the store is Redis at 127.0.0.1:{port}, database 3, prefix `shop`");
    for line in [
        "cookie = id",
        "idle_timeout = 90m",
        "token_headers = x-key",
        "other_tokens = key_*, (a key)",
        &place,
        "its limits are pool_size=64&timeout=2000ms",
    ] {
        assert!(text.lines().any(|it| it == line), "{text}");
    }
    assert!(!text.contains("swordfish"), "{text}");
}

#[test]
fn no_output_has_a_password() {
    let at = format!("me:swordfish@127.0.0.1:{}", free_port());
    let folder = TempDir::new().unwrap();
    let source = file(&folder.path().join("sessions"));
    on(&source, |server| server.copy().logged_in("a"));
    for url in [
        format!("postgres://{at}/db"),
        format!("redis://{at}"),
        format!("redis://{at}?a=b"),
        format!("mysql://{at}"),
        format!("postgres://{at}/db?password:swordfish"),
        format!("redis://{at}?password:swordfish"),
        format!("redis://{at}?prefix=a;password=swordfish"),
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
    Node::on(&cluster.url()).log_in("ann", "a");
    let as_for_redis_cli = redis.url().replace("://", "://swordfish@");
    let text = run(&cluster.url(), &["copy", &as_for_redis_cli]).unwrap_err();
    assert!(text.contains("STORE: ") && text.contains("after a colon"), "{text}");
}
