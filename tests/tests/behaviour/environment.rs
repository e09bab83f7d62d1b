//! What is process-wide, tried in child processes: `SESSION_GUARD_*` and the global guard.

use std::process::Command;

use session_guard_tests::Verdict::{Foreign, Passes};
use session_guard_tests::{AWAY, Browser, FAR, HOME, PROOF, PROXY, Process};

fn spawn(mode: &str, settings: &[(&str, &str)]) -> Process {
    let mut command = Command::new(env!("CARGO_BIN_EXE_scripted-server"));
    for (name, value) in settings {
        command.env(format!("SESSION_GUARD_{name}"), value);
    }
    Process::spawn(command.arg(mode))
}

#[track_caller]
pub fn start(mode: &str, settings: &[(&str, &str)]) -> (Process, Browser) {
    let mut process = spawn(mode, settings);
    let Some(endpoint) = process.announced() else {
        panic!("{settings:?} stopped start-up: {}", process.stderr());
    };
    (process, Browser::new(endpoint, HOME))
}

#[track_caller]
fn assert_stops_start_up(name: &str, value: &str) {
    let mut process = spawn("axum", &[(name, value)]);
    assert!(process.announced().is_none(), "started with {name}={value:?}");
    assert!(!process.succeeded());
    let message = process.stderr();
    assert!(message.contains(&format!("SESSION_GUARD_{name}")), "{message}");
}

#[test]
fn the_environment_wins_over_an_option() {
    let (_process, owner) = start("axum", &[("COOKIE", "Sid"), ("IPV4_PREFIX", "24")]);
    owner.post("/login").set_cookie("Sid=a").send();
    owner.cookie("Sid.proof");
    assert_eq!(owner.at(AWAY).get("/account").send().status, 200);
    assert_eq!(owner.at(FAR).verdict(), Foreign);
}

#[test]
fn the_environment_wins_over_config() {
    let settings = [("TRUSTED_PROXIES", "127.0.0.9"), ("IPV6_PREFIX", "128")];
    let (_process, visitor) = start("axum", &settings);
    let owner = visitor.at(PROXY).sending("x-forwarded-for", &["2001:db8::a"]).logged_in("a");
    assert_eq!(owner.verdict(), Passes);
    assert_eq!(owner.sending("x-forwarded-for", &["2001:db8::b"]).verdict(), Foreign);
}

#[test]
fn values_are_read_as_people_type_them() {
    for proxies in ["10.0.0.0/8,127.0.0.9", " 10.0.0.0/8 , 127.0.0.9,\r", "UNIX 127.0.0.8/30"] {
        let settings = [
            ("TRUSTED_PROXIES", proxies),
            ("CLIENT_IP_HEADER", " X-Real-IP\r"),
            ("COOKIE", "id \r"),
            ("IPV4_PREFIX", " 24\r"),
            ("PROOF", "False\r"),
        ];
        let (_process, visitor) = start("axum", &settings);
        let owner =
            visitor.at(PROXY).sending("x-real-ip", &["192.0.2.10"]).logged_in("a").without(PROOF);
        assert_eq!(owner.sending("x-real-ip", &["192.0.2.99"]).verdict(), Passes);
        assert_eq!(owner.sending("x-real-ip", &["198.51.100.9"]).verdict(), Foreign);
    }
}

#[test]
fn a_bad_value_stops_start_up_and_is_named() {
    for (name, value) in [
        ("COOKIE", "my id"),
        ("COOKIE", "id=a;"),
        ("TRUSTED_PROXIES", "127.0.0.9, nginx"),
        ("TRUSTED_PROXIES", "10.0.0.0/33"),
        ("CLIENT_IP_HEADER", "x real ip"),
        ("IPV4_PREFIX", "33"),
        ("IPV4_PREFIX", "-1"),
        ("IPV6_PREFIX", "129"),
        ("IPV6_PREFIX", "wide"),
        ("PROOF", "maybe"),
    ] {
        assert_stops_start_up(name, value);
    }
}

#[test]
fn an_unknown_name_stops_start_up_and_is_named() {
    assert_stops_start_up("TRUSTED_PROXY", "127.0.0.9");
}

#[test]
fn plain_handlers_use_the_guard_that_on_init_built() {
    let (_process, visitor) = start("plain", &[("IPV4_PREFIX", "24")]);
    let owner = visitor.logged_in("a");
    assert_eq!(owner.at(AWAY).verdict(), Passes);
    assert_eq!(owner.at(FAR).verdict(), Foreign);
}

#[test]
fn plain_handlers_without_any_guard_answer_500_and_name_the_fix() {
    let (process, visitor) = start("plain-without-init", &[]);
    assert_eq!(visitor.get("/account").send().status, 500);
    assert!(process.stderr().contains("on_init"), "{}", process.stderr());
}

#[test]
fn settings_that_switch_the_protection_off_are_warned_about_at_start_up() {
    for (name, value, warning) in
        [("MODE", "report", "nothing is refused"), ("TRUSTED_PROXIES", "0.0.0.0/0", "any address")]
    {
        let (mut process, _) = start("axum", &[(name, value)]);
        process.kill();
        assert!(process.stderr().contains(warning), "{}", process.stderr());
    }
}
