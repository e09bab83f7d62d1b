//! A cookie that the application sends again on every response, to move its end.

use std::cell::RefCell;

use session_guard::Guard;
use session_guard::testing::Clock;
use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::app::App;
use session_guard_tests::targets::axum::router;
use session_guard_tests::{AWAY, Browser, HOME, Request, Server, Site, eventually, suite};

fn line(id: &str) -> String {
    format!("id={id}; Path=/; Max-Age=1000")
}

fn log_in(browser: Browser, id: &str) -> Browser {
    browser.post("/login").set_cookie(line(id)).send();
    browser
}

fn page<'a>(owner: &'a Browser, id: &str) -> Request<'a> {
    owner.get("/account").set_cookie(line(id))
}

/// Asks for a page after each pause, in seconds.
#[track_caller]
fn browse(clock: &Clock, owner: &Browser, id: &str, pauses: &[u64]) {
    for pause in pauses {
        clock.advance(std::time::Duration::from_secs(*pause));
        let reply = page(owner, id).send();
        assert_eq!(reply.verdict(), Passes, "after {pause} of {pauses:?}");
        assert!(reply.header("set-cookie").contains(&line(id)), "{reply:?}");
    }
}

suite!(
    fn it_is_prolonged_each_time_and_ends_after_the_last(target: CookieTarget) {
        let site = Site::new(target);
        let owner = log_in(site.browser(HOME), "a");
        browse(&site.clock, &owner, "a", &[0, 0, 1, 950, 950, 0, 30, 950]);
        browse(&site.clock, &owner, "a", &[10; 20]);
        site.pass_seconds(950);
        assert_eq!(owner.at(AWAY).verdict(), Foreign);
        site.pass_seconds(100);
        assert_eq!(owner.verdict(), Anonymous);
    }

    fn it_is_stripped_if_a_login_or_logout_came_meanwhile(target: CookieTarget) {
        let site = Site::new(target);
        for (id, path, next) in [("a", "/logout", "a"), ("b", "/login", "b"), ("c", "/login", "c2")]
        {
            let owner = log_in(site.browser(HOME), id);
            browse(&site.clock, &owner, id, &[0, 0, 0]);
            let copy = owner.copy();
            let slow = page(&copy, id).hold();
            owner.post(path).set_cookie(line(next)).send();
            assert_eq!(slow.finish().cookies, [], "{path} {next}");
            assert_ne!(copy.verdict(), Passes, "{path} {next}");
        }
    }
);

#[test]
fn its_latest_end_outlives_a_restart_on_the_file_store() {
    let (folder, clock) = (tempfile::TempDir::new().unwrap(), Clock::new());
    let store = format!("file:{}", folder.path().join("sessions").display());
    let start = || {
        // The file is locked until the last server's thread has dropped its guard.
        let guard = RefCell::new(None);
        eventually(|| {
            let built = Guard::builder().cookie("id").clock(clock.clone()).store(&store).build();
            guard.borrow_mut().insert(built).is_ok()
        });
        Server::axum(router(App::default()).layer(guard.take().unwrap().unwrap().layer()))
    };
    let mut server = start();
    let mut owner = log_in(server.browser(HOME), "a");
    for _ in 0..3 {
        browse(&clock, &owner, "a", &[950, 0, 300, 300, 5]);
        drop(server);
        server = start();
        owner = owner.visiting(server.endpoint());
    }
    clock.advance(std::time::Duration::from_secs(1050));
    assert_eq!(owner.verdict(), Anonymous);
}
