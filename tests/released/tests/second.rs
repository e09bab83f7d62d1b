//! Runs the second release's program, each part in a process of its own because they use what is
//! process-wide.

use std::process::Command;

fn assert_runs(part: &str, variables: &[(&str, &str)]) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_released-second"));
    let output = command.arg(part).envs(variables.iter().copied()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn users_are_named_and_tokens_issued_and_judged() {
    assert_runs("attributes", &[]);
}

#[test]
fn the_browser_keys_routes_are_served() {
    assert_runs("browser-key", &[]);
}

#[test]
fn every_builder_method_works() {
    assert_runs("builder", &[]);
}

#[test]
fn every_option_works() {
    assert_runs("options", &[]);
}

#[test]
fn every_variable_works() {
    let variables = [
        ("SESSION_GUARD_COOKIE", "sid"),
        ("SESSION_GUARD_IPV4_PREFIX", "24"),
        ("SESSION_GUARD_LINKED_COOKIES", "remember, chunk.*"),
        ("SESSION_GUARD_TOKEN_HEADERS", "Authorization X-Token"),
        ("SESSION_GUARD_TOKEN_PARAMS", "token"),
        ("SESSION_GUARD_OTHER_TOKENS", "key_*,basic"),
        ("SESSION_GUARD_CLOSE_STREAMS", "on"),
        ("SESSION_GUARD_PROXY_HOPS", "2"),
        ("SESSION_GUARD_BASE_PATH", "/shop/"),
        ("SESSION_GUARD_STORE_CACHE", "5s"),
        ("SESSION_GUARD_BROWSER_KEY", "true"),
        ("SESSION_GUARD_LOGIN_URL", "/shop/sign-in"),
        ("SESSION_GUARD_GUARD_ROUTES", "/*"),
        ("SESSION_GUARD_PUBLIC_ROUTES", "/ || GET /about"),
        ("SESSION_GUARD_LOGIN_ROUTES", "POST /login"),
        ("SESSION_GUARD_LOGOUT_ROUTES", "POST /logout"),
        ("SESSION_GUARD_STRICT_ROUTES", "/payee"),
        ("SESSION_GUARD_CROSS_SITE_ROUTES", "POST /webhook"),
        ("SESSION_GUARD_STATIC_ROUTES", "/assets/*"),
        ("SESSION_GUARD_SAME_ORIGIN", "yes"),
        ("SESSION_GUARD_TRUSTED_ORIGINS", "https://app.example.org"),
    ];
    assert_runs("environment", &variables);
}

#[test]
fn every_kind_of_store_url_is_accepted() {
    assert_runs("stores", &[]);
}

#[test]
fn a_handler_learns_that_its_session_has_ended() {
    assert_runs("streams", &[]);
}

#[test]
fn a_guard_that_is_off_refuses_nothing() {
    assert_runs("off", &[]);
}

#[test]
fn the_gate_is_woven_in_every_place() {
    assert_runs("weaving", &[]);
}
