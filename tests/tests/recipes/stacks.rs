//! The recipes for loco, Leptos, poem and axum 0.7, whose programs are in `tests/stacks`.

use std::net::TcpStream;
use std::process::Command;

use session_guard_tests::{AWAY, Browser, Endpoint, HOME, Process, eventually, free_port};

const FORM: &str = "application/x-www-form-urlencoded";

/// The program, and a browser at home that talks to it.
fn start(name: &str) -> (Process, Browser) {
    let (port, root) = (free_port(), env!("CARGO_MANIFEST_DIR"));
    let program = format!("{root}/stacks/target/debug/{name}");
    let mut process = Process::spawn(Command::new(program).arg(port.to_string()));
    eventually(|| !process.is_running() || TcpStream::connect((HOME, port)).is_ok());
    assert!(process.is_running(), "{}", process.stderr());
    (process, Browser::new(Endpoint::Tcp((HOME, port).into()), HOME))
}

#[test]
#[ignore = "needs `cargo build` in tests/stacks"]
fn on_loco_a_copied_token_is_refused_and_a_logout_ends_it() {
    let (_process, client) = start("loco");
    let log_in = |client: &Browser| {
        let request = client.post("/api/auth/login").header("content-type", "application/json");
        let answer = request.with_body(r#"{"password":"secret"}"#).json();
        client.sending("authorization", &[format!("Bearer {}", answer["token"].as_str().unwrap())])
    };
    let status = |client: &Browser| client.get("/api/auth/current").send().status;
    let owner = log_in(&client);
    assert_eq!([status(&owner), status(&owner.at(AWAY))], [200, 403]);
    let copy = owner.copy();
    owner.post("/api/auth/logout").send();
    assert_eq!([status(&copy), status(&log_in(&copy.at(AWAY)))], [401, 200]);
}

#[test]
#[ignore = "needs `cargo build` in tests/stacks"]
fn on_leptos_a_copied_cookie_reaches_no_server_function_and_no_page() {
    let (_process, owner) = start("leptos");
    let call = |browser: &Browser, name: &str, form: &str| {
        browser.post(&format!("/api/{name}")).header("content-type", FORM).with_body(form)
    };
    assert_eq!(call(&owner, "login", "name=demo&password=secret").status, 200);
    assert_eq!(call(&owner, "account", "").body, r#""demo has 1""#);
    assert!(owner.get("/").send().body.contains("demo has 1"));
    assert_eq!(call(&owner.at(AWAY), "account", "").status, 403);
    assert!(owner.at(AWAY).get("/").send().body.contains("nobody has 0"));

    call(&owner.copy(), "login", "name=demo&password=wrong");
    assert_eq!(call(&owner, "account", "").status, 200, "a failed login changes nothing");
    let copy = owner.copy();
    call(&owner, "logout", "");
    assert_eq!(call(&copy, "account", "").body, r#""nobody has 0""#);
}

#[test]
#[ignore = "needs `cargo build` in tests/stacks"]
fn on_axum_0_7_a_copied_cookie_is_refused_and_a_logout_ends_it() {
    let (_process, owner) = start("axum07");
    owner.post("/login").send();
    assert_eq!(owner.get("/account").send().body, "demo");
    assert_eq!(owner.at(AWAY).get("/account").send().status, 403);
    let copy = owner.copy();
    owner.post("/logout").send();
    assert_eq!(copy.get("/account").send().body, "nobody");
}

#[test]
#[ignore = "needs `cargo build` in tests/stacks"]
fn on_poem_a_copied_cookie_is_refused_a_wrong_password_cuts_nobody_off_and_a_logout_ends_it() {
    let (_process, owner) = start("poem");
    owner.post("/login").with_body("secret");
    assert_eq!(owner.at(AWAY).get("/account").send().status, 403);
    owner.copy().post("/login").with_body("wrong");
    // The body comes in chunks, and its text is the second line.
    let user =
        |browser: &Browser| browser.get("/account").send().body.lines().nth(1).unwrap().to_owned();
    assert_eq!(user(&owner), "demo");
    let copy = owner.copy();
    owner.post("/logout").send();
    assert_eq!(user(&copy), "nobody");
}
