//! A client that refreshes only by the clock, and so cannot move by refreshing.

use std::time::Duration;

use session_guard::testing::Clock;
use session_guard::{Builder, Guard};
use session_guard_tests::{AWAY, Browser, FAR, HOME, Server};

use crate::token_endpoint::{bearing, log_in, refresh, routes};

fn from_any_network(builder: Builder) -> Builder {
    builder.ipv4_prefix(0).ipv6_prefix(0).dual_stack(true)
}

/// The token endpoint's recipe, with that.
fn start(clock: &Clock) -> (Guard, Server) {
    let builder = Guard::builder().token_headers(["authorization"]).guard_routes("/*");
    let builder =
        builder.login_routes("POST /token").refresh_routes("POST /token").strict_routes("/keys");
    let guard = from_any_network(builder).clock(clock.clone()).build().unwrap();
    let app = routes().route("/keys", axum::routing::get("the keys"));
    (guard.clone(), Server::axum(app.layer(guard.layer())))
}

fn status(client: &Browser, pair: &serde_json::Value) -> u16 {
    bearing(client, pair).get("/account").send().status
}

#[test]
fn the_owner_moves_unnoticed_and_so_does_a_stolen_access_token_until_it_expires() {
    let clock = Clock::new();
    let (guard, server) = start(&clock);
    let [home, away, thief] = [HOME, AWAY, FAR].map(|it| server.browser(it));
    let first = log_in(&home);
    assert_eq!([status(&away, &first), status(&thief, &first)], [200, 200]);
    let strict = |client| bearing(client, &first).get("/keys").send().status;
    assert_eq!([strict(&home), strict(&away), strict(&thief)], [200, 403, 403]);

    clock.advance(Duration::from_mins(16));
    let second = refresh(&away, &first).json();
    assert_eq!([status(&away, &second), status(&thief, &first)], [200, 401]);
    session_guard::__private::block_on(guard.end_sessions_of("demo")).unwrap();
    assert_eq!([status(&away, &second), refresh(&away, &second).status], [401, 400]);
}

#[test]
fn a_stolen_refresh_token_ends_the_session_once_both_have_traded_it() {
    let clock = Clock::new();
    let (_, server) = start(&clock);
    let [owner, thief] = [HOME, FAR].map(|it| server.browser(it));
    let first = log_in(&owner);
    let stolen = refresh(&thief, &first).json();
    assert_eq!(status(&thief, &stolen), 200);
    clock.advance(Duration::from_mins(10));
    assert_eq!(refresh(&owner, &first).error(), "invalid_grant");
    assert_eq!([status(&thief, &stolen), refresh(&thief, &stolen).status], [401, 400]);
}
