//! What the guard has to say reaches the operator, however the application logs.

use std::process::Command;
use std::sync::mpsc;

use axum::extract::Request;
use axum::middleware::{Next, from_fn};
use axum::response::{IntoResponse, Redirect};
use session_guard::{Builder, EventKind, Mode, Reason};
use session_guard_tests::targets::axum::router;
use session_guard_tests::{AWAY, Browser, HOME, Process, Server, Site};

fn start(logger: &str, filter: &str) -> (Process, Browser) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_scripted-server"));
    let mut process =
        Process::spawn(command.arg("axum").env("LOGGER", logger).env("RUST_LOG", filter));
    let browser = Browser::new(process.announced().unwrap(), HOME);
    (process, browser)
}

#[test]
fn an_application_that_uses_log_gets_every_event() {
    let (process, owner) = start("log", "trace");
    let owner = owner.logged_in("a");
    owner.at(AWAY).verdict();
    owner.post("/logout").send();
    let log = process.stderr();
    for line in [
        "bound reason=issued",
        "renewed",
        "withheld",
        "refused reason=other_network session=",
        "client=127.0.0.2",
        "passed",
        "ended reason=logout",
    ] {
        assert!(log.contains(line), "{line}: {log}");
    }
}

#[test]
fn a_set_up_fault_reaches_standard_error_once_whatever_is_filtered() {
    for (logger, filter) in
        [("log", "error"), ("log", "warn"), ("own-crate-only", ""), ("tracing", "")]
    {
        let (process, browser) = start(logger, filter);
        browser.post("/login").set_cookie("sid=a").send();
        assert_eq!(
            process.stderr().matches("`sid`, but none named `id`").count(),
            1,
            "{logger} {filter}"
        );
    }
}

#[test]
fn a_wrong_name_shows_even_where_no_login_is_marked() {
    let site = Site::new(session_guard_tests::targets::axum::layered);
    let browser = site.browser(HOME).with_cookie("sid", "a");
    for _ in 0..=200 {
        browser.verdict();
    }
    assert_eq!(site.server.logs.take().matches("never seen `id` issued").count(), 1);
}

#[test]
fn both_modes_report_a_theft_alike_when_middleware_answers_first() {
    async fn login_required(request: Request, next: Next) -> axum::response::Response {
        let has_id =
            request.headers().get("cookie").is_some_and(|line| line.as_bytes().starts_with(b"id="));
        if has_id || request.uri() == "/login" {
            next.run(request).await
        } else {
            Redirect::to("/login").into_response()
        }
    }
    for mode in [Mode::Enforce, Mode::Report] {
        let (sender, events) = mpsc::channel();
        let site = Site::with(
            |builder: Builder, app| {
                Server::axum(
                    router(app)
                        .layer(from_fn(login_required))
                        .layer(builder.build().unwrap().layer()),
                )
            },
            |builder| {
                builder.mode(mode).on_event(move |event| drop(sender.send(event.kind.clone())))
            },
        );
        site.browser(HOME).logged_in("a").at(AWAY).get("/account").send();
        let reason = Reason::OtherNetwork;
        assert_eq!(
            events.try_iter().skip(2).collect::<Vec<_>>(),
            [EventKind::Withheld(reason), EventKind::Refused(reason)],
            "{mode}"
        );
    }
}
