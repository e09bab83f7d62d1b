use super::Session;
use crate::session::record::fixtures::{
    HOME, address, at, cookie, dpop_key, id, ids, ip, just_after, session, settings, token, values,
};
use crate::session::record::{Scopes, Value};
use std::sync::Arc;

#[test]
fn a_new_session_is_a_visitors_and_lasts_two_weeks() {
    let session = Session::new(7, values([cookie("a")]), address(HOME), just_after(1000));
    assert_eq!([session.created, session.seen.get(), session.due.get()], [1001, 1001, 1_210_601]);
    assert_eq!([session.revision, session.named], [0, 0]);
    assert_eq!(session.networks.home, address(HOME));
    assert_eq!([session.user, session.proofs.login], [None, None]);
    assert!(!session.has_logged_in());
    assert!(!session.is_established);
}

#[test]
fn compacting_frees_the_parts_that_are_empty_again_and_keeps_the_others() {
    let mut used = session([cookie("a")]);
    used.networks.others.proven.push(ip(HOME));
    used.proofs.more.extra = ids("proof");
    used.keys.dpop = Some(dpop_key());
    used.details.tags = ids("tag");
    let before = used.clone();
    used.compact();
    assert_eq!(used, before);

    used.networks.others.proven.clear();
    used.proofs.more.extra.clear();
    used.keys.dpop = None;
    used.details.tags.clear();
    used.compact();
    // An empty part equals an absent one, so only `Debug` shows whether it is still allocated.
    assert_eq!(format!("{used:?}"), format!("{:?}", session([cookie("a")])));
}

#[test]
fn a_session_goes_by_a_value_until_either_of_them_expires() {
    let session =
        Session { due: 3000.into(), ..session([cookie("a"), cookie("b").ending_at(2000)]) };
    for (name, now, expected) in [
        ("a", 2999, true),
        ("a", 3000, false),
        ("b", 1999, true),
        ("b", 2000, false),
        ("c", 1000, false),
    ] {
        assert_eq!(session.goes_by(id(name), at(now)), expected, "{name} at {now}");
    }
}

#[test]
fn a_session_belongs_to_the_guard_that_bound_it_or_to_all_if_the_application_did() {
    for (guard, expected) in [(Some("id"), true), (Some("other"), false), (None, true)] {
        let scopes = guard.map(|guard| Arc::new(Scopes::guessed(guard, [])));
        assert_eq!(Session { scopes, ..session([]) }.belongs_to("id"), expected, "{guard:?}");
    }
}

#[test]
fn only_a_login_that_named_its_user_was_made_by_that_user() {
    for (case, login, user, asked, expected) in [
        ("the login named her", 7, Some("ann"), Some("ann"), true),
        ("she was named after the login", 6, Some("ann"), Some("ann"), false),
        ("the login named another", 7, Some("bob"), Some("ann"), false),
        ("the session has no user", 7, None, Some("ann"), false),
        ("nobody is no user", 7, None, None, false),
    ] {
        let session = Session { login, user: user.map(id), ..session([]) };
        assert!(session.has_logged_in(), "{case}");
        assert_eq!(session.was_logged_in_by(asked.map(id)), expected, "{case}");
    }
}

#[test]
fn a_session_has_tokens_if_the_guard_reads_any_or_one_was_issued() {
    for (case, second, list, expected) in [
        ("only cookies", cookie("b"), "", false),
        ("an adopted value", Value::unseen(id("b"), at(1000)), "", false),
        ("a token", token("b"), "", true),
        ("a setting", cookie("b"), "token_headers authorization", true),
    ] {
        assert_eq!(session([cookie("a"), second]).has_tokens(&settings(list)), expected, "{case}");
    }
}

#[test]
fn a_session_can_move_by_a_key_or_by_a_refresh() {
    for (case, key, list, expected) in [
        ("neither", None, "dpop on", false),
        ("a key", Some(dpop_key()), "dpop on", true),
        ("a key that is switched off", Some(dpop_key()), "", false),
        ("a refresh route", None, "refresh_routes /refresh", true),
    ] {
        let mut session = session([]);
        session.keys.dpop = key;
        assert_eq!(session.can_move(&settings(list)), expected, "{case}");
    }
}
