//! A policy by country.

use axum::Router;
use session_guard::{Decision, Evidence, Move, on_init};
use session_guard_tests::Verdict::{Foreign, Passes};
use session_guard_tests::app::App;
use session_guard_tests::{HOME, Server, targets};

fn decide(moved: &Move) -> Decision {
    match (moved.evidence(), moved.header("cf-ipcountry")) {
        (Evidence::None, Some(b"DE" | b"AT" | b"CH")) => Decision::Limit,
        _ => Decision::Usual,
    }
}

#[on_init(cookie = "id", trusted_proxies = "loopback", on_move = decide)]
fn guarded(app: Router) -> Router {
    app
}

#[test]
fn a_session_moves_within_the_listed_countries_as_limited() {
    let server = Server::axum(guarded(targets::axum::router(App::default())));
    let owner =
        server.browser(HOME).sending("x-forwarded-for", &["192.0.2.1"]).logged_in("by-country");
    let from = |address, country| {
        owner.sending_all(&[("x-forwarded-for", address), ("cf-ipcountry", country)])
    };
    let (near, far) = (from("198.51.100.9", "AT"), from("203.0.113.7", "NZ"));
    assert_eq!([near.verdict(), far.verdict()], [Passes, Foreign]);
    assert_eq!([near, owner.copy()].map(|it| it.post("/payee").send().status), [403, 200]);
}
