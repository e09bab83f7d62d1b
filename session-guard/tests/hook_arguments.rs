//! The `Page` and the `Move` that a test makes for its own hooks.

use session_guard::testing::{MoveBuilder, PageBuilder};
use session_guard::{Evidence, PageKind, Reason, SessionKey};
use std::net::{IpAddr, Ipv4Addr};
use std::time::Duration;

const HOME: IpAddr = IpAddr::V4(Ipv4Addr::new(192, 0, 2, 1));
const AWAY: IpAddr = IpAddr::V4(Ipv4Addr::new(198, 51, 100, 9));

#[test]
fn a_page_has_the_guards_words_and_nothing_that_was_not_set() {
    let page = PageBuilder::new(PageKind::Waiting).build();
    assert_eq!(page.kind(), PageKind::Waiting);
    assert_eq!(page.title(), "One moment");
    assert_eq!(page.button(), "Continue");
    assert_eq!(page.site(), None);
    assert_eq!(page.reference(), None);
    assert!(page.languages().is_empty());
    assert!(!page.is_unsent());
}

#[test]
fn a_page_returns_what_was_set() {
    let page = PageBuilder::new(PageKind::Refused(Reason::OtherNetwork))
        .site("bank.example")
        .languages(["fr", "de-CH"])
        .unsent(true)
        .reference(0x3fa9_c01e)
        .build();
    assert_eq!(page.site(), Some("bank.example"));
    assert_eq!(page.languages(), ["fr", "de-ch"]);
    assert!(page.is_unsent());
    assert!(page.message().ends_with("Nothing was submitted."));
    assert_eq!(page.reference().unwrap().to_string(), "3fa9c01e");
}

#[test]
fn a_page_has_nothing_that_the_guard_would_not_give_a_hook() {
    let page = PageBuilder::new(PageKind::Refused(Reason::Advice))
        .site("<script>")
        .languages(["<b>", "en"])
        .unsent(true)
        .build();
    assert_eq!(page.site(), None);
    assert_eq!(page.languages(), ["en"]);
    assert!(!page.is_unsent());
}

#[test]
fn a_move_has_nothing_that_was_not_set() {
    let moved = MoveBuilder::new(AWAY).build();
    assert_eq!(moved.address(), AWAY);
    assert_eq!(moved.previous(), None);
    assert_eq!(moved.evidence(), Evidence::None);
    assert_eq!(moved.header("cf-ipcountry"), None);
    assert_eq!(moved.idle(), Duration::ZERO);
    assert!(!moved.is_logged_in());
}

#[test]
fn a_move_returns_what_was_set_and_the_last_line_of_a_header() {
    let session: SessionKey = "7".parse().unwrap();
    let moved = MoveBuilder::new(AWAY)
        .previous(HOME)
        .evidence(Evidence::Refresh)
        .header("cf-ipcountry", "CH")
        .header("CF-IPCountry", "FR")
        .idle(Duration::from_hours(2))
        .logged_in(true)
        .session(session)
        .build();
    assert_eq!(moved.previous(), Some(HOME));
    assert_eq!(moved.evidence(), Evidence::Refresh);
    assert_eq!(moved.header("cf-ipcountry"), Some(&b"FR"[..]));
    assert_eq!(moved.idle(), Duration::from_hours(2));
    assert!(moved.is_logged_in());
    assert_eq!(moved.session(), session);
}
