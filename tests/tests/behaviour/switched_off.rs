//! `mode = off`.

use session_guard::Mode;
use session_guard_tests::Verdict::Passes;
use session_guard_tests::{AWAY, HOME, Site, suite};

use crate::environment::start;

suite!(
    memory:
    fn nothing_is_withheld_refused_bound_or_opened(target: Target) {
        let site = Site::with(target, |builder| builder.mode(Mode::Off).guard_routes("/*").store("file:/no/such/folder"));
        let owner = site.browser(HOME).logged_in_as("ann", "a");
        let forged = owner.at(AWAY).post("/password").header("sec-fetch-site", "cross-site").send();
        assert_eq!((forged.verdict(), owner.cookies().len()), (Passes, 1));
        assert_eq!((owner.call("list").listed().len(), site.map.len()), (0, 0));
        assert!(!site.server.logs.take().contains("refused"));
    }
);

#[test]
fn the_variable_works_with_or_without_a_gate_and_says_so() {
    for wiring in ["axum", "axum-without-gate", "plain", "plain-without-init"] {
        let (process, browser) = start(wiring, &[("MODE", "off")]);
        assert_eq!(browser.logged_in_as("ann", "a").at(AWAY).verdict(), Passes, "{wiring}");
        assert_eq!(process.stderr().matches("`mode` is off").count(), 1, "{}", process.stderr());
    }
}

#[cfg(feature = "matrix")]
#[tokio::test]
async fn a_test_client_needs_no_peer() {
    use session_guard::Guard;
    use session_guard_tests::{app::App, targets::axum::router};

    let guard = Guard::builder().mode(Mode::Off).build().unwrap();
    let server = axum_test::TestServer::new(router(App::default()).layer(guard.layer())).unwrap();
    server.get("/account").await.assert_status_ok();
}
