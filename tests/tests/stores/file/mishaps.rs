//! A disk that is full, and an operator who meddles with the file.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use session_guard_tests::Verdict::{Anonymous, Passes};
use session_guard_tests::{Browser, Process, Reply, eventually};

use super::Place;
use crate::node::{Node, builder, child, launch, wait};

/// A server that can write nothing past so many blocks of a file.
fn limited(place: &Place, blocks: u32) -> Command {
    let (server, mut limited) = (child(&place.store), Command::new("sh"));
    limited.args(["-c", &format!(r#"trap '' XFSZ; ulimit -S -f {blocks}; exec "$0" "$@""#)]);
    limited
        .arg(server.get_program())
        .args(server.get_args())
        .env("SESSION_GUARD_STORE", &place.store);
    limited
}

#[cfg(target_os = "linux")]
fn allow(server: &Process, size: &str) {
    let arguments = [format!("--pid={}", server.id()), format!("--fsize={size}:")];
    assert!(Command::new("prlimit").args(arguments).status().unwrap().success());
}

#[test]
fn a_creation_that_was_cut_short_is_done_again() {
    for blocks in [1, 2, 9] {
        let place = Place::new();
        assert!(Process::spawn(&mut limited(&place, blocks)).announced().is_none());
        let node = Node::on(&place.store);
        assert_eq!(node.log_in("demo", "a").verdict(), Passes, "{blocks}");
    }
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs prlimit"]
fn while_writes_fail_the_file_stays_locked_and_pages_are_served() {
    let place = Place::new();
    let (process, browser) = launch(&mut limited(&place, 1_000_000));
    let (owner, gone) = (browser.copy().logged_in("a"), browser.logged_in("b"));
    allow(&process, "4096");
    assert_eq!(gone.copy().post("/logout").send().status, 503);
    assert!(builder(&place.store).build().unwrap_err().to_string().contains("locked"));
    let owner = owner.issued("c");
    assert_eq!((&*owner.cookie("id").value, owner.verdict()), ("c", Passes));

    allow(&process, "unlimited");
    owner.without("id").logged_in("d");
    drop(process);
    let node = Node::on(&place.store);
    assert_eq!([&owner, &gone].map(|it| node.receives(it).verdict()), [Passes, Anonymous]);
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs prlimit"]
fn no_ending_succeeds_before_it_is_on_disk_however_often_it_is_repeated() {
    let endings: [fn(&Browser) -> Reply; 7] = [
        |owner| owner.post("/logout").send(),
        |owner| owner.get("/account").set_cookie("id=; Max-Age=0; Path=/").send(),
        |owner| owner.get("/account").set_cookie("remember=; Max-Age=0; Path=/").send(),
        |owner| owner.post("/login").naming("bob").issue("b").send(),
        |owner| owner.without("id").without("remember").call("end_sessions_of ann"),
        |owner| owner.without("id").without("remember").call("end_tagged org"),
        |owner| owner.without("id").without("remember").call("end_everybody"),
    ];
    for (number, ending) in endings.into_iter().enumerate() {
        let place = Place::new();
        let start =
            || launch(limited(&place, 1_000_000).env("SESSION_GUARD_LINKED_COOKIES", "remember"));
        let (process, browser) = start();
        let other = browser.copy().logged_in("other");
        let login = browser.post("/login").naming("ann").issue("a").call("tag org");
        login.set_cookie("remember=m; Path=/").send();
        allow(&process, "4096");
        let statuses = [(); 3].map(|()| ending(&browser.copy()).status);
        assert_eq!(statuses, [503; 3], "{number}");
        if number < 6 {
            assert_eq!([other.verdict(), other.with_id("made-up").verdict()], [Passes, Anonymous]);
        }

        allow(&process, "unlimited");
        assert_eq!(ending(&browser.copy()).status, 200, "{number}");
        drop(process);
        let (_process, server) = start();
        let seen = browser.visiting(server.endpoint()).get("/account").send();
        assert!(!seen.pairs_seen().contains(&&b"remember=m"[..]), "{number}");
    }
}

#[test]
fn of_two_logouts_at_once_neither_succeeds_while_the_file_cannot_be_written() {
    let place = Place::new();
    let node = Node::on(&place.store);
    let owner = node.log_in("ann", "a");
    let both = [(); 2].map(|()| owner.get("/account").set_cookie("id=; Max-Age=0; Path=/").hold());
    fs::remove_file(&place.path).unwrap();
    assert_eq!(both.map(|logout| logout.finish().status), [503; 2]);
}

#[test]
fn a_file_that_is_replaced_fails_logouts_and_says_so() {
    for is_in_place in [false, true] {
        let place = Place::new();
        let (process, browser) = launch(&mut child(&place.store));
        let (backup, owner) = (fs::read(&place.path).unwrap(), browser.logged_in("a"));
        if !is_in_place {
            fs::remove_file(&place.path).unwrap();
        }
        fs::write(&place.path, &backup).unwrap();
        eventually(|| process.stderr().contains("replaced"));
        assert_eq!(owner.post("/logout").send().status, 503);
        assert!(fs::read(&place.path).unwrap() == backup);
    }
}

#[test]
#[ignore = "needs root"]
fn another_owners_file_will_do_unless_everybody_may_write_to_it() {
    use std::os::unix::process::CommandExt;
    let place = Place::new();
    let (directory, server) = (place.path.parent().unwrap(), child(&place.store));
    let program = directory.join("server");
    assert!(Command::new("cp").arg(server.get_program()).arg(&program).status().unwrap().success());
    fs::set_permissions(directory, PermissionsExt::from_mode(0o755)).unwrap();
    fs::write(&place.path, "").unwrap();
    std::os::unix::fs::chown(&place.path, None, Some(65534)).unwrap();
    let start = |mode| {
        fs::set_permissions(&place.path, PermissionsExt::from_mode(mode)).unwrap();
        let mut process = Process::spawn(
            Command::new(&program)
                .arg("axum")
                .env("SESSION_GUARD_STORE", &place.store)
                .uid(65534)
                .gid(65534),
        );
        process.announced().map(drop).ok_or_else(|| process.stderr())
    };
    assert_eq!(start(0o660), Ok(()));
    assert!(start(0o666).unwrap_err().contains("everybody may write"));
}

#[test]
fn ending_many_sessions_is_one_write() {
    let place = Place::new();
    let node = Node::on(&place.store);
    let owners: Vec<_> = (0..40).map(|id| node.log_in("demo", &id.to_string())).collect();
    let commits = || {
        // The larger of the transaction numbers in redb's two commit slots.
        let header = fs::read(&place.path).unwrap();
        [64, 192]
            .map(|slot| u64::from_le_bytes(header[slot + 104..][..8].try_into().unwrap()))
            .into_iter()
            .max()
            .unwrap()
    };
    let before = commits();
    assert_eq!(wait(node.guard.end_sessions_of("demo")), Ok(40));
    assert!(
        (1..10).contains(&(commits() - before))
            && owners.iter().all(|it| it.verdict() == Anonymous)
    );
}
