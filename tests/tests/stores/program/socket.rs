//! The program and a running server, through `admin_socket`.

use std::fs;
use std::io::{Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;
use std::path::Path;

use session_guard::testing::Clock;
use session_guard_tests::Verdict::{Anonymous, Passes};
use tempfile::TempDir;

use super::{printed, program};
use crate::node::{Node, builder, child, file, launch};

const VARIABLE: &str = "SESSION_GUARD_ADMIN_SOCKET";

fn through(socket: &Path, store: &str, arguments: &[&str]) -> Result<String, String> {
    printed(program(store, arguments).env(VARIABLE, socket))
}

#[test]
fn it_lists_counts_and_ends_on_a_running_server() {
    let folder = TempDir::new().unwrap();
    let socket = folder.path().join("admin");
    for store in ["memory".into(), file(&folder.path().join("sessions"))] {
        // The second server finds the socket that the first has left behind when it was killed.
        let (_process, server) = launch(child(&store).env(VARIABLE, &socket));
        assert_eq!(fs::metadata(&socket).unwrap().permissions().mode() & 0o777, 0o600);
        let run = |arguments: &[&str]| through(&socket, &store, arguments).unwrap();
        let all = ["eve", "ann", "bob"].map(|user| server.copy().logged_in_as(user, user));
        all[1].call("tag org");
        let verdicts = || all.each_ref().map(session_guard_tests::Browser::verdict);

        let other = file(&folder.path().join("other"));
        assert!(
            through(&socket, &other, &["end", "--everybody"])
                .unwrap_err()
                .contains("does not keep")
        );
        assert!(run(&["check"]).contains("a server answers"));
        assert!(run(&["stats"]).contains("\nnamed\t3\n"));
        assert_eq!(run(&["list", "eve"]).matches("\t127.0.0.1\t").count(), 1);
        assert_eq!(run(&["end", "eve"]), "ended 1 session\n");
        assert_eq!(verdicts(), [Anonymous, Passes, Passes]);
        assert_eq!(run(&["end", "--tag", "org"]), "ended 1 session\n");
        assert_eq!(verdicts(), [Anonymous, Anonymous, Passes]);
        run(&["end", "--everybody"]);
        assert_eq!(verdicts(), [Anonymous; 3]);
        assert!(
            through(&socket, &store, &["list", "eve"]).unwrap_err().contains("no session at all")
        );
    }
}

#[test]
fn without_a_server_it_opens_the_file_or_says_that_none_listens() {
    let folder = TempDir::new().unwrap();
    let (socket, store) = (folder.path().join("admin"), file(&folder.path().join("sessions")));
    let (process, server) = launch(&mut child(&store));
    server.logged_in_as("eve", "e");
    assert!(through(&socket, &store, &["end", "eve"]).unwrap_err().contains(VARIABLE));
    drop(process);
    assert_eq!(through(&socket, &store, &["end", "eve"]).unwrap(), "ended 1 session\n");
    assert!(through(&socket, "memory", &["stats"]).unwrap_err().contains("no server listens"));
}

#[test]
fn guards_of_one_process_share_a_socket_until_the_last_has_gone() {
    let folder = TempDir::new().unwrap();
    let socket = folder.path().join("admin");
    let node = Node::start(builder("memory").admin_socket(&socket), &Clock::new());
    node.log_in("ann", "a");
    let stats = |cookie: Option<&str>| {
        let mut command = program("memory", &["stats"]);
        command.env(VARIABLE, &socket).env_remove("SESSION_GUARD_COOKIE");
        printed(command.envs(cookie.map(|name| ("SESSION_GUARD_COOKIE", name))))
    };
    assert!(stats(None).unwrap().starts_with("sessions\t1"));

    let other = builder("memory")
        .cookie("admin")
        .admin_socket(&socket)
        .clock(Clock::new())
        .build()
        .unwrap();
    assert!(stats(Some("id")).unwrap().starts_with("sessions\t1"));
    assert!(stats(Some("admin")).unwrap().starts_with("sessions\t0"));
    for unclear in [None, Some("sid")] {
        assert!(stats(unclear).unwrap_err().contains("`admin` or `id`"));
    }
    drop(other);
    assert!(stats(None).is_ok());
    node.stop();
    session_guard_tests::eventually(|| fs::read_dir(folder.path()).unwrap().count() == 0);
}

#[test]
fn a_path_that_cannot_be_used_stops_start_up_and_is_left_alone() {
    let folder = TempDir::new().unwrap();
    let [taken, notes] = ["taken", "notes"].map(|name| folder.path().join(name));
    let _other_server = launch(child("memory").env(VARIABLE, &taken));
    fs::write(&notes, "keep").unwrap();
    for (path, cause) in [
        (taken.clone(), "another server"),
        (notes.clone(), "no socket"),
        (folder.path().join("missing/admin"), "No such file"),
        (folder.path().join("x".repeat(120)), "shorter"),
    ] {
        let error = builder("memory").admin_socket(&path).build().unwrap_err().to_string();
        assert!(error.contains("`admin_socket`") && error.contains(cause), "{error}");
    }
    assert_eq!(fs::read_to_string(notes).unwrap(), "keep");
    assert!(through(&taken, "memory", &["stats"]).is_ok());
}

#[test]
fn a_client_that_is_silent_or_sends_nonsense_holds_up_no_other() {
    let folder = TempDir::new().unwrap();
    let socket = folder.path().join("admin");
    let node = Node::start(builder("memory").admin_socket(&socket), &Clock::new());
    let owner = node.log_in("ann", "a");
    let _silent = UnixStream::connect(&socket).unwrap();
    let mut cut_short = UnixStream::connect(&socket).unwrap();
    cut_short.write_all(b"session-guard 1\nid\n\nend\nann").unwrap();
    cut_short.shutdown(std::net::Shutdown::Write).unwrap();
    let mut answer = String::new();
    cut_short.read_to_string(&mut answer).unwrap();
    assert!(answer.starts_with("error\n"), "{answer}");
    assert!(through(&socket, "memory", &["stats"]).is_ok());
    assert_eq!(owner.verdict(), Passes);
}
