//! The binary, as a client that keeps no cookies uses it.

use std::time::Duration;

use session_guard_tests::{AWAY, Browser, Endpoint, HOME, Reply, bank};

fn post(client: &Browser, path: &str, form: &str) -> Reply {
    client
        .copy()
        .post(path)
        .header("content-type", "application/x-www-form-urlencoded")
        .with_body(form)
}

#[test]
fn a_stolen_token_is_worthless_and_logout_ends_the_pair_and_the_stream() {
    let (_bank, address) = bank::start(env!("CARGO_BIN_EXE_bank-api"), "SESSION_GUARD_PROOF");
    let client = Browser::new(Endpoint::Tcp(address), HOME);
    assert_eq!(post(&client, "/login", "user=demo&password=wrong").status, 401);
    let first = post(&client, "/login", "user=demo&password=secret").json();
    let refresh = format!("refresh={}", first["refresh"].as_str().unwrap());
    assert_eq!(post(&client.at(AWAY), "/refresh", &refresh).status, 403);
    let access = post(&client, "/refresh", &refresh).json()["access"].as_str().unwrap().to_owned();

    let owner = client.sending("authorization", &[format!("Bearer {access}")]);
    assert_eq!(owner.get("/account").send().body, "user: demo\nbalance: 100\n");
    assert_eq!(owner.at(AWAY).get("/account").send().status, 403);
    assert_eq!(client.at(AWAY).get("/account?token=key_demo").send().status, 200);

    let mut events = client.get(&format!("/events?token={access}")).stream(false);
    assert_eq!(owner.post("/logout").send().status, 204);
    assert!(events.closes_within(Duration::from_secs(5)));
    assert_eq!(
        [owner.get("/account").send().status, post(&client, "/refresh", &refresh).status],
        [401, 403]
    );
}
