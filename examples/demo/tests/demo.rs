//! Runs the demo as a user does, and reads its table.

use std::net::TcpListener;
use std::process::{Command, Stdio};

const TABLE: [[&str; 4]; 11] = [
    [
        "Stolen cookies, used elsewhere",
        "-",
        "LOST 303 balance 100 -> 50",
        "ok   403 balance still 100",
    ],
    ["Fixation from elsewhere", "-", "LOST 200 reads the account", "ok   303 sent to log in"],
    ["Fixation from the same address", "-", "LOST 200 reads the account", "ok   403 refused"],
    ["Replay after logout", "-", "LOST 200 reads the account", "ok   303 sent to log in"],
    ["Cross-site POST", "-", "LOST 303 balance 100 -> 50", "ok   403 balance still 100"],
    ["The owner, after a theft", "-", "ok   303 balance 100 -> 93", "ok   303 balance 100 -> 93"],
    [
        "Stolen token, used elsewhere",
        "token_headers",
        "LOST 200 reads the account",
        "ok   403 refused",
    ],
    [
        "Token replayed after logout",
        "token_headers",
        "LOST 200 reads the account",
        "ok   401 sent to log in",
    ],
    [
        "App moves, and a thief follows",
        "refresh_routes",
        "LOST 200 both are in",
        "ok   401 only the app is in",
    ],
    [
        "Owner moves to another network",
        "browser_key",
        "ok   303 balance 100 -> 93",
        "ok   303 balance 100 -> 93",
    ],
    [
        "Thief on the owner's network",
        "browser_key",
        "LOST 303 took 10, then 50",
        "ok   403 took 10, then caught",
    ],
];

fn demo(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_demo"));
    command.args(arguments).stdin(Stdio::null());
    command
}

/// Returns all that the demo printed, once it has exited with `status`.
fn run(command: &mut Command, status: i32) -> String {
    let output = command.output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(status), "{text}");
    text
}

fn rows(text: &str) -> Vec<Vec<&str>> {
    let lines = text.lines().filter(|line| line.contains('|'));
    lines.skip(2).map(|line| line.split('|').map(str::trim).collect()).collect()
}

#[test]
fn every_attack_works_without_the_attributes_and_none_with_them() {
    let text = run(&mut demo(&[]), 0);
    assert_eq!(rows(&text), TABLE);
    assert!(text.contains("lost 9 without the attributes and 0 with them"), "{text}");
    let has_second_address = TcpListener::bind("127.0.0.2:0").is_ok();
    assert_eq!(text.contains("X-Forwarded-For"), !has_second_address, "{text}");
}

#[test]
fn forwarded_addresses_give_the_same_outcomes_and_are_announced() {
    let text = run(&mut demo(&["--forwarded"]), 0);
    assert_eq!(rows(&text), TABLE);
    assert!(text.contains("X-Forwarded-For"), "{text}");
}

#[test]
fn the_users_own_guard_settings_are_ignored() {
    let settings = [("SESSION_GUARD_PROOF", "false"), ("SESSION_GUARD_NONSENSE", "1")];
    assert_eq!(rows(&run(demo(&[]).envs(settings), 0)), TABLE);
}

#[test]
fn a_loss_of_the_guarded_bank_is_shown_and_fails_the_demo() {
    let text = run(&mut demo(&["--set", "proof=false"]), 1);
    let mut expected = TABLE;
    expected[2][3] = "LOST 200 reads the account";
    assert_eq!(rows(&text), expected);
}

#[test]
fn a_bad_argument_is_named() {
    for (arguments, named) in [
        (&["--fast"][..], "--fast"),
        (&["--set", "proof"], "NAME=VALUE"),
        (&["--set", "ipv4_prefix=33"], "SESSION_GUARD_IPV4_PREFIX"),
    ] {
        let text = run(&mut demo(arguments), 2);
        assert!(text.contains(named), "{text}");
    }
}

#[test]
fn a_bank_exits_when_its_input_closes() {
    run(&mut demo(&["--serve", "guarded"]), 0);
}
