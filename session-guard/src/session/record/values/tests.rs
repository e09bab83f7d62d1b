use super::{Value, Values};
use crate::base::time::Seconds;
use crate::session::record::fixtures::{
    COOKIE, OTHER_COOKIE, OTHER_TOKEN, TOKEN, at, cookie, id, ids, issued, just_after, names,
    token, values,
};
use crate::wire::sent::{Issued, Source};
use std::num::NonZero;

fn other_cookie(name: &str) -> Value {
    cookie(name).with_source(OTHER_COOKIE)
}

fn other_token(name: &str) -> Value {
    token(name).with_source(OTHER_TOKEN)
}

fn unseen(name: &str) -> Value {
    cookie(name).with_source(Source::UNSEEN)
}

/// `count` values of `source`, which are named `1`, `2` and so on.
fn numbered(source: Source, count: usize) -> impl Iterator<Item = Value> {
    (1..=count).map(move |number| cookie(&number.to_string()).with_source(source))
}

#[test]
fn a_value_that_was_not_seen_issued_has_no_source_and_no_end() {
    assert_eq!(Value::unseen(id("a"), just_after(999)), unseen("a"));
}

#[test]
fn an_expired_value_is_still_found_but_is_not_live() {
    let list = [cookie("a"), cookie("b").ending_at(2000), token("a").ending_at(2000)];
    let values = values(list.clone());
    for (case, name, now, live, found) in [
        ("before its end", "b", just_after(1999), Some(1), Some(1)),
        ("at its end", "b", at(2000), None, Some(1)),
        ("the newer of two", "a", at(1999), Some(2), Some(2)),
        ("the older of two outlasts the newer", "a", at(Seconds::MAX), Some(0), Some(2)),
        ("another ID", "c", at(1000), None, None),
    ] {
        assert_eq!(values.live(id(name), now), live.map(|at: usize| &list[at]), "{case}");
        assert_eq!(values.find(id(name)), found.map(|at: usize| &list[at]), "{case}");
        assert_eq!(values.contains(id(name)), found.is_some(), "{case}");
    }
    assert_eq!(names(values.ids()), "a b a");
    assert_eq!(values.len(), 3);
    assert!(!values.is_empty());
    assert!(Values::default().is_empty());
}

#[test]
fn an_id_has_an_only_source_unless_two_have_issued_it() {
    let values = values([cookie("a"), token("b"), token("a")]);
    for (name, expected) in [("a", None), ("b", Some(TOKEN)), ("c", None)] {
        assert_eq!(values.only_source_of(id(name)), expected, "{name}");
    }
}

#[test]
fn only_a_token_can_be_one_of_the_login() {
    let list = [token("a"), token("a").outside_login(), cookie("a"), unseen("a")];
    assert_eq!(list.map(|value| value.is_token_of_login()), [true, false, false, false]);
}

#[test]
fn only_the_earliest_possible_end_marks_a_value_as_remembered() {
    let list = [token("a").ending_at(1), token("a").ending_at(2), token("a")];
    assert_eq!(list.map(|value| value.is_only_remembered()), [true, false, false]);
}

#[test]
fn a_value_is_about_to_end_within_five_minutes_or_a_longer_grace() {
    for (end, grace, expected) in
        [(1300, 30, true), (1301, 30, false), (1600, 600, true), (1601, 600, false), (5, 0, true)]
    {
        let is_about_to_end = cookie("a").ending_at(end).is_about_to_end(grace, at(1000));
        assert_eq!(is_about_to_end, expected, "end {end}, grace {grace}");
    }
    assert!(!cookie("a").is_about_to_end(Seconds::MAX, at(1000)));
}

#[test]
fn a_token_is_worth_keeping_five_minutes_longer_than_a_cookie() {
    for (case, value, now, expected) in [
        ("no end", cookie("a"), Seconds::MAX, true),
        ("a live cookie", cookie("a").ending_at(2000), 1999, true),
        ("an expired cookie", cookie("a").ending_at(2000), 2000, false),
        ("a token that has just expired", token("a").ending_at(2000), 2299, true),
        ("a token five minutes later", token("a").ending_at(2000), 2300, false),
    ] {
        assert_eq!(value.is_worth_keeping(at(now)), expected, "{case}");
    }
}

#[test]
fn compacting_moves_a_single_value_off_the_heap() {
    let mut values = values([cookie("a"), cookie("b"), cookie("c")]);
    values.remove(&ids("a c x"));
    assert!(values.0.spilled());
    values.compact();
    assert!(!values.0.spilled());
    assert_eq!(names(values.ids()), "b");
}

#[test]
fn a_new_value_keeps_its_end_and_is_never_dated_before_another() {
    let new = [Issued { until: NonZero::new(9000), ..issued("new", COOKIE) }];
    for (case, earlier, date) in [
        ("the first", vec![], 2001),
        ("after an older one", vec![cookie("a")], 2001),
        ("after one that is ahead", vec![cookie("a").issued_at(2005), cookie("b")], 2005),
    ] {
        for add in [Values::add_first, Values::add_later] {
            let mut values = values(earlier.clone());
            add(&mut values, &new, &[], just_after(2000));
            let expected = cookie("new").issued_at(date).ending_at(9000);
            assert_eq!(values.iter().last(), Some(&expected), "{case}");
        }
    }
}

#[test]
fn an_id_that_is_issued_again_moves_to_the_end_and_still_needs_the_proof() {
    let needing = |name| cookie(name).needing_proof();
    for (case, earlier, expected) in [
        ("a new ID", vec![needing("b")], vec![needing("b"), cookie("a")]),
        ("the same source", vec![cookie("a"), cookie("b")], vec![cookie("b"), cookie("a")]),
        ("it was adopted", vec![unseen("a"), unseen("b")], vec![unseen("b"), cookie("a")]),
        ("another source", vec![token("a")], vec![token("a"), cookie("a")]),
        ("it needed the proof", vec![needing("a")], vec![needing("a")]),
        (
            "it needed the proof in another source",
            vec![token("a").needing_proof()],
            vec![token("a").needing_proof(), needing("a")],
        ),
    ] {
        let mut actual = values(earlier);
        actual.add_first(&[issued("a", COOKIE)], &[], at(1000));
        assert_eq!(actual, values(expected), "{case}");
    }
}

#[test]
fn a_later_value_takes_after_the_last_of_its_source() {
    let link = |name| token(name).outside_login();
    let planted = |name| token(name).needing_proof();
    for (case, earlier, expected) in [
        ("a new cookie", vec![other_cookie("a").needing_proof()], cookie("new")),
        ("a cookie", vec![cookie("a").needing_proof()], cookie("new").needing_proof()),
        ("the last counts", vec![cookie("a").needing_proof(), cookie("b")], cookie("new")),
        ("a login's token", vec![token("a")], token("new")),
        ("a token from a new source", vec![other_token("a")], link("new")),
        ("a link", vec![link("a")], link("new")),
        ("a link with the proof", vec![link("a").needing_proof()], link("new").needing_proof()),
        ("a token from before the login is no model", vec![planted("a")], link("new")),
        ("nor does it hide the login's", vec![token("a"), planted("b")], token("new")),
        ("the same ID again", vec![cookie("new").needing_proof()], cookie("new").needing_proof()),
    ] {
        let mut values = values(earlier);
        values.add_later(&[issued("new", expected.source)], &[], at(1000));
        assert_eq!(values.iter().last(), Some(&expected), "{case}");
    }
}

#[test]
fn adding_a_value_drops_the_expired_ones_but_the_latest_token_of_each_source() {
    for (case, earlier, expected) in [
        ("an expired cookie", vec![other_cookie("a").ending_at(2000)], "new"),
        ("a live cookie", vec![cookie("a").ending_at(2000), cookie("b").ending_at(2001)], "b new"),
        ("a token that has just expired", vec![token("a").ending_at(1701), token("b")], "a b new"),
        ("an older token", vec![token("a").ending_at(1700), token("b")], "b new"),
        ("a remembered token", vec![token("a").only_remembered(), token("b")], "a b new"),
        (
            "the latest tokens",
            [token("a"), other_token("b"), token("c")].map(|value| value.ending_at(1100)).into(),
            "b c new",
        ),
    ] {
        let mut values = values(earlier);
        values.add_first(&[issued("new", COOKIE)], &[], at(2000));
        assert_eq!(names(values.ids()), expected, "{case}");
    }
}

#[test]
fn beyond_4096_values_the_fullest_source_loses_its_oldest_that_was_not_presented() {
    // A token and an adopted value come first, and the cookie has all the others.
    for (case, cookies, presented, oldest) in [
        ("there is room", 4093, "", "t u 1 2"),
        ("one too many", 4094, "", "t u 2 3"),
        ("two too many", 4095, "", "t u 3 4"),
        ("the oldest was presented", 4094, "1", "t u 1 3"),
    ] {
        let mut values =
            values([token("t"), unseen("u")].into_iter().chain(numbered(COOKIE, cookies)));
        values.add_later(&[issued("new", TOKEN)], &ids(presented), at(1000));
        assert_eq!(values.len(), 4096, "{case}");
        assert_eq!(names(values.ids().take(4)), oldest, "{case}");
    }
}

#[test]
fn the_oldest_value_goes_if_all_of_the_fullest_source_were_presented() {
    let mut values = values([token("t"), cookie("a"), cookie("b")]);
    values.drop_one(&ids("a b"));
    assert_eq!(names(values.ids()), "a b");
}

#[test]
fn a_login_keeps_what_it_issues_and_what_stays_and_dates_it_after_what_ends() {
    let mut actual = values([cookie("ends").issued_at(2005), token("stays"), token("ends too")]);
    actual.restart(&[issued("new", COOKIE)], &ids("stays"), at(2000));
    assert_eq!(actual, values([token("stays"), cookie("new").issued_at(2005)]));
}

#[test]
fn before_a_login_every_value_comes_to_need_the_proof() {
    let mut actual = values([cookie("a"), token("b").outside_login()]);
    actual.demand_proof_for_all();
    assert_eq!(actual, values([cookie("a").needing_proof(), token("b").needing_proof()]));
}

#[test]
fn a_value_that_came_with_the_proof_makes_its_sources_need_it_except_the_logins_tokens() {
    let earlier = [
        cookie("a"),
        cookie("both"),
        other_cookie("before").needing_proof(),
        token("login"),
        other_token("link").outside_login(),
        other_token("both").outside_login(),
    ];
    for (presented, expected) in [
        ("a", "a both before"),
        ("link", "before link both"),
        ("both", "a both before link both"),
        ("before", "before"),
        ("login", "before"),
        ("unknown", "before"),
    ] {
        let mut values = values(earlier.clone());
        values.demand_proof_for_source_of(id(presented));
        let needing = values.iter().filter(|value| value.needs_proof);
        assert_eq!(names(needing.map(|value| value.id)), expected, "{presented}");
    }
}

#[test]
fn the_tokens_of_a_move_are_dated_a_second_after_all_others() {
    let mut actual = values([token("a").issued_at(2000), token("b"), other_token("c")]);
    let date = actual.date_after_all_others(&[issued("b", TOKEN), issued("c", OTHER_TOKEN)]);
    assert_eq!(date, 2001);
    assert_eq!(actual.iter().map(|value| value.issued).collect::<Vec<_>>(), [2000, 2001, 2001]);
}

#[test]
fn a_value_is_put_back_in_its_place_unless_it_was_issued_again() {
    let earlier = || token("a").ending_at(9000);
    let older = || token("older").issued_at(999);
    let newer = || token("newer").issued_at(1001);
    let reissued = || token("a").issued_at(1500).ending_at(2000);
    for (case, current, expected) in [
        ("it was given an earlier end", vec![token("a").ending_at(2000)], vec![earlier()]),
        ("it was issued again", vec![reissued()], vec![reissued()]),
        ("it was dropped", vec![older(), newer()], vec![older(), earlier(), newer()]),
        ("another is of the same second", vec![token("b")], vec![earlier(), token("b")]),
        ("another source has the ID", vec![cookie("a")], vec![earlier(), cookie("a")]),
    ] {
        let mut actual = values(current);
        actual.reinstate(&earlier());
        assert_eq!(actual, values(expected), "{case}");
    }
}

#[test]
fn a_remembered_value_is_kept_but_has_ended() {
    for current in [vec![], vec![token("a")]] {
        let mut actual = values(current);
        actual.remember(&token("a"));
        assert_eq!(actual, values([token("a").only_remembered()]));
    }
}

#[test]
fn a_presented_cookie_retires_the_values_before_the_last_32_that_had_reached_the_browser() {
    // Every value was issued at 1000, and so has reached the browser by 1310.
    let many = |source, count| numbered(source, count).collect::<Vec<_>>();
    let after = |first: Value| [vec![first], many(COOKIE, 33)].concat();
    for (case, list, presented, arrived, ends) in [
        ("32 values", many(COOKIE, 32), "32", 1310, vec![]),
        ("34 values", many(COOKIE, 34), "34", 1310, vec![("1", 1610), ("2", 1610)]),
        ("they may be on their way", many(COOKIE, 34), "34", 1309, vec![]),
        ("an old one is presented", many(COOKIE, 34), "1", 1310, vec![("2", 1610)]),
        ("an unknown one is presented", many(COOKIE, 34), "x", 1310, vec![]),
        ("tokens", many(TOKEN, 34), "34", 1310, vec![]),
        ("another cookie", after(other_cookie("x")), "33", 1310, vec![("1", 1610)]),
        ("two cookies have the ID", after(other_cookie("33")), "33", 1310, vec![]),
        ("an earlier end", after(cookie("x").ending_at(1400)), "1", 1310, vec![("x", 1400)]),
        ("a later end", after(cookie("x").ending_at(9000)), "1", 1310, vec![("x", 1610)]),
    ] {
        let mut values = values(list);
        values.retire_others(id(presented), at(arrived));
        let actual: Vec<_> =
            values.iter().filter_map(|value| Some((value.id, value.until.get()?.get()))).collect();
        let expected: Vec<_> = ends.into_iter().map(|(name, end)| (id(name), end)).collect();
        assert_eq!(actual, expected, "{case}");
    }
}

#[test]
fn deleting_a_cookie_spares_the_values_that_are_newer_than_those_presented() {
    for (case, up_to, expected) in [
        ("all of them", None, "t"),
        ("up to the first", Some("a"), "b t c"),
        ("up to the later of two", Some("b a"), "t c"),
        ("up to the last", Some("c"), "t"),
        ("only another source's was presented", Some("t"), "a b t c"),
        ("none was presented", Some(""), "a b t c"),
    ] {
        let mut values = values([cookie("a"), cookie("b"), token("t"), cookie("c")]);
        values.delete(|value| value.source == COOKIE, up_to.map(ids).as_deref(), None);
        assert_eq!(names(values.ids()), expected, "{case}");
    }
}

#[test]
fn a_deletion_with_a_grace_only_brings_ends_forward() {
    let ending = |name, end| cookie(name).ending_at(end);
    let mut actual = values([cookie("a"), ending("b", 1500), ending("c", 9000), token("t")]);
    actual.delete(|value| value.source == COOKIE, None, NonZero::new(2000));
    assert_eq!(
        actual,
        values([ending("a", 2000), ending("b", 1500), ending("c", 2000), token("t")])
    );
}
