//! A refusal reads the body of a request that may come again, but does not wait for ever.

use std::thread;
use std::time::Duration;

use session_guard_tests::targets::{actix, axum, rocket};
use session_guard_tests::{FAR, HOME, KeyBrowser, Site, suite};

suite!(
    memory:
    fn a_websocket_after_a_move_is_answered_at_once(target: CookieTarget) {
        let site = Site::with(target, |it| it.browser_key(true));
        let moved = KeyBrowser::log_in(&site.browser(HOME), "a").browser.at(FAR).fetching();
        assert_eq!(moved.get("/account").websocket().status, 403);
    }
);

#[test]
#[ignore = "needs half a minute"]
fn a_body_that_has_stalled_is_given_up() {
    let stall = |target| {
        let site = Site::with(target, |it| it.browser_key(true));
        let moved = KeyBrowser::log_in(&site.browser(HOME), "a").browser.at(FAR);
        // Rocket itself waits for the first bytes of a body.
        let stalled = moved.post("/transfer").stall_after(&"a".repeat(1000));
        thread::sleep(Duration::from_secs(10));
        assert_eq!(stalled.receive().status, 307);
    };
    thread::scope(|scope| {
        for target in [axum::woven, actix::woven, rocket::woven] {
            scope.spawn(move || stall(target));
        }
    });
}
