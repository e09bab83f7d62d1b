//! `Builder::ignore_environment`, tried in child processes that have a variable set.

use session_guard::Guard;
use std::process::Command;
use std::{env, thread};

/// Whether this process has `variable`. If not, it runs the calling test again in one that has.
fn runs_with(variable: &str, value: &str) -> bool {
    if env::var(variable).is_ok_and(|found| found == value) {
        return true;
    }
    // The test harness names each thread after its test.
    let test = thread::current().name().unwrap().to_owned();
    let mut child = Command::new(env::current_exe().unwrap());
    let output = child.args(["--exact", &test]).env(variable, value).output().unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && report.contains(" 1 passed"), "{report}");
    false
}

#[test]
fn a_variable_sets_nothing_in_a_guard_that_ignores_the_environment() {
    if runs_with("SESSION_GUARD_COOKIE", "id") {
        assert!(Guard::builder().build().is_ok());
        let error = Guard::builder().ignore_environment().build().unwrap_err();
        assert!(error.to_string().contains("`cookie`"), "{error}");
    }
}

#[test]
fn a_bad_variable_does_not_stop_a_guard_that_ignores_the_environment() {
    if runs_with("SESSION_GUARD_IPV4_PREFIX", "99") {
        let builder = Guard::builder().cookie("id");
        let error = builder.clone().build().unwrap_err();
        assert!(error.to_string().contains("SESSION_GUARD_IPV4_PREFIX"), "{error}");
        assert!(builder.ignore_environment().build().is_ok());
    }
}
