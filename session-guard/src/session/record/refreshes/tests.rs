use super::{Answer, Refreshes, Spent, Trade};
use crate::base::time::Seconds;
use crate::session::record::fixtures::{
    OTHER_TOKEN, TOKEN, at, dated, id, ids, names, session, token, values,
};
use crate::session::record::{Kind, Session, Value};

const WEEK: Seconds = 604_800;

/// The answer with the values `new`, which was given at 1000 for the tokens `old`.
fn traded(old: &str, new: &str) -> Answer {
    Answer {
        ids: ids(new),
        sources: vec![TOKEN],
        replaces: ids(old),
        given: 1000,
        is_move: false,
        is_given_up: false,
    }
}

/// As [`traded`], but from another network.
fn moved(old: &str, new: &str) -> Answer {
    Answer { is_move: true, ..traded(old, new) }
}

fn given_up(answer: Answer) -> Answer {
    Answer { is_given_up: true, ..answer }
}

fn spent(name: &str, from: Seconds, shows_copy: bool) -> Spent {
    Spent { id: id(name), from, shows_copy }
}

fn answered(answers: impl IntoIterator<Item = Answer>) -> Refreshes {
    Refreshes { answers: answers.into_iter().collect(), ..Refreshes::default() }
}

fn having_spent(spent: Spent) -> Refreshes {
    Refreshes { spent: vec![spent], ..Refreshes::default() }
}

fn watching(name: &str) -> Refreshes {
    Refreshes { watched: vec![dated(name, WEEK)], ..Refreshes::default() }
}

fn watched(refreshes: &Refreshes) -> String {
    names(refreshes.watched.iter().map(|watched| watched.digest))
}

/// A session in which the application has `declared` these IDs refresh tokens.
fn refreshed(
    list: impl IntoIterator<Item = Value>,
    declared: &str,
    refreshes: Refreshes,
) -> Session {
    let mut session = session(list);
    session.details.refreshes = refreshes;
    for id in ids(declared) {
        session.facts_mut(id).kind = Some(Kind::Refresh);
    }
    session
}

#[test]
fn a_spent_token_shows_a_copy_if_it_was_declared_or_moved_and_so_does_a_given_up_answer() {
    // Each row presents `r` at 2000.
    for (case, refreshes, declared, expected) in [
        ("never traded", Refreshes::default(), "r", false),
        ("its answer is unused", answered([moved("r", "s")]), "r", false),
        ("spent and declared", having_spent(spent("r", 2000, false)), "r", true),
        ("spent by a move", having_spent(spent("r", 2000, true)), "", true),
        ("spent, but only guessed", having_spent(spent("r", 2000, false)), "", false),
        ("within its grace", having_spent(spent("r", 2001, true)), "r", false),
        ("another is spent", having_spent(spent("q", 2000, true)), "r", false),
        ("from an answer that is awaited", answered([traded("q", "r")]), "r", false),
        ("from an answer that was given up", answered([given_up(traded("q", "r"))]), "", true),
        ("that answer replaces nothing", answered([given_up(traded("", "r"))]), "", false),
    ] {
        let session = refreshed([token("r")], declared, refreshes);
        assert_eq!(session.is_shown_copied_by(id("r"), at(2000)), expected, "{case}");
    }
}

#[test]
fn a_response_cannot_end_a_token_whose_return_would_show_a_copy() {
    let replaced = || answered([traded("r", "s")]);
    for (case, value, declared, refreshes, is_kept) in [
        ("watched", token("r"), "", watching("r"), true),
        ("another is watched", token("r"), "", watching("q"), false),
        ("declared and replaced", token("r"), "r", replaced(), true),
        ("declared and spent", token("r"), "r", having_spent(spent("r", 9000, false)), true),
        (
            "declared, and another is spent",
            token("r"),
            "r",
            having_spent(spent("q", 0, true)),
            false,
        ),
        ("declared and in use", token("r"), "r", answered([traded("q", "r")]), false),
        ("replaced, but not declared", token("r"), "", replaced(), false),
        ("watched, and just expired", token("r").ending_at(1701), "", watching("r"), true),
        ("watched, but long expired", token("r").ending_at(1700), "", watching("r"), false),
        ("watched and remembered", token("r").only_remembered(), "", watching("r"), true),
    ] {
        let mut session = refreshed([], declared, refreshes);
        session.keep_replaced_tokens(&values([value.clone()]), at(2000));
        assert_eq!(session.values, values(is_kept.then_some(value)), "{case}");
    }
}

#[test]
fn a_refresh_token_is_lost_if_it_ends_while_it_is_in_use() {
    for (case, declared, refreshes, left, expected) in [
        ("it is unchanged", "r", Refreshes::default(), vec![token("r")], false),
        ("it is gone", "r", Refreshes::default(), vec![token("a")], true),
        ("it was given an end", "r", Refreshes::default(), vec![token("r").ending_at(2000)], true),
        ("it was not declared", "", Refreshes::default(), vec![], false),
        ("it had been replaced", "r", answered([traded("r", "s")]), vec![], false),
    ] {
        let earlier = refreshed([token("a"), token("r")], declared, refreshes);
        assert_eq!(session(left).has_lost_refresh_token(&earlier), expected, "{case}");
    }
}

#[test]
fn each_source_keeps_its_last_32_refreshed_values_and_those_that_are_needed() {
    // The login has issued `login`. Refreshes have issued `other` from one source, and then `1`, `2` and
    // so on from another.
    for (case, count, declared, presented, mut refreshes, oldest) in [
        ("32 values", 32, "", "", Refreshes::default(), "login other 1 2"),
        ("33 values", 33, "", "", Refreshes::default(), "login other 2 3"),
        ("the 33rd is declared", 33, "1", "", Refreshes::default(), "login other 1 2"),
        ("the 34th is declared too", 34, "1 2", "", Refreshes::default(), "login other 2 3"),
        ("an old one is presented", 35, "", "2", Refreshes::default(), "login other 2 4"),
        ("an old one is watched", 35, "", "", watching("2"), "login other 2 4"),
    ] {
        let mut list = vec![token("login"), token("other").with_source(OTHER_TOKEN)];
        refreshes.answers.push(traded("", "other"));
        for number in 1..=count {
            list.push(token(&number.to_string()));
            refreshes.answers.push(traded("", &number.to_string()));
        }
        let mut session = refreshed(list, declared, refreshes);

        session.trim_refreshed_values(&ids(presented), &[].into(), at(0));

        assert_eq!(names(session.values.ids().take(4)), oldest, "{case}");
        let answers = &session.details.refreshes.answers;
        let in_answers = answers.iter().flat_map(|answer| answer.ids.clone());
        assert_eq!(names(in_answers), names(session.values.ids().skip(1)), "{case}");
    }
}

#[test]
fn a_replaced_token_that_is_ended_is_remembered_and_spent_ten_seconds_later() {
    let remembered = || token("r").only_remembered();
    let replaced = || answered([traded("r", "s")]);
    // `shows_copy` is `None` where the token is left alone.
    for (case, value, refreshes, is_picked, shows_copy, has_ended_watched) in [
        ("watched", token("r"), watching("r"), true, Some(true), true),
        ("watched, but ended before", remembered(), watching("r"), true, Some(true), false),
        ("watched, but not picked", token("r"), watching("r"), false, None, false),
        ("replaced at home", token("r"), replaced(), true, Some(false), false),
        ("still in use", token("r"), Refreshes::default(), true, None, false),
    ] {
        let earlier = values([value.clone()]);
        let mut session = refreshed([value.clone()], "r", refreshes);

        let returned = session.end_replaced_tokens(&earlier, |_| is_picked, at(2000));

        assert_eq!(returned, has_ended_watched, "{case}");
        let expected = if shows_copy.is_some() { remembered() } else { value };
        assert_eq!(session.values, values([expected]), "{case}");
        let expected = Vec::from_iter(shows_copy.map(|shows_copy| spent("r", 2010, shows_copy)));
        assert_eq!(session.details.refreshes.spent, expected, "{case}");
    }
}

#[test]
fn ending_several_tokens_reports_a_watched_one_wherever_it_is() {
    for order in ["r s q", "q r s"] {
        let earlier = values(order.split(' ').map(token));
        let mut refreshes = answered([traded("q", "t")]);
        refreshes.watched = vec![dated("r", WEEK), dated("s", WEEK)];
        let mut session = refreshed([], "q", refreshes);
        assert!(session.end_replaced_tokens(&earlier, |_| true, at(2000)), "{order}");
    }
}

#[test]
fn a_token_that_is_spent_twice_keeps_the_earlier_time_and_any_move() {
    for (case, first, second, expected) in [
        ("later", (2000, false), (3000, false), (2000, false)),
        ("earlier, by a move", (2000, false), (1500, true), (1500, true)),
        ("after a move", (2000, true), (2000, false), (2000, true)),
        ("two moves", (2000, true), (2000, true), (2000, true)),
    ] {
        let mut refreshes = having_spent(spent("q", 9000, false));
        for (from, shows_copy) in [first, second] {
            refreshes.spend(id("r"), from, shows_copy);
        }
        let (from, shows_copy) = expected;
        assert_eq!(
            refreshes.spent,
            [spent("q", 9000, false), spent("r", from, shows_copy)],
            "{case}"
        );
    }
}

#[test]
fn the_first_use_of_an_answer_spends_the_tokens_that_it_replaces() {
    let before = answered([traded("p q", "a b"), moved("r", "c"), traded("", "used")]);
    for (name, expected) in [
        ("b", vec![spent("p", 2000, false), spent("q", 2000, false)]),
        ("c", vec![spent("r", 2000, true)]),
        ("used", vec![]),
        ("unknown", vec![]),
    ] {
        let mut refreshes = before.clone();
        assert_eq!(refreshes.is_first_use(id(name)), !expected.is_empty(), "{name}");
        refreshes.note_use(id(name), 2000);
        assert_eq!(refreshes.spent, expected, "{name}");
        assert!(!refreshes.is_first_use(id(name)), "{name}");
    }
}

#[test]
fn a_token_that_is_issued_again_is_neither_spent_nor_replaced() {
    let mut refreshes = answered([traded("p r", "a")]);
    refreshes.spent = vec![spent("q", 2000, true), spent("s", 2000, true)];
    refreshes.note_issued_again(&ids("r s"));
    assert_eq!(refreshes.answers, [traded("p", "a")]);
    assert_eq!(refreshes.spent, [spent("q", 2000, true)]);
}

#[test]
fn an_unused_answer_is_given_up_when_its_token_is_traded_again_much_later() {
    let home = || traded("r", "a");
    let away = || moved("r", "a");
    // The earlier answer was given at 1000. The last three columns: whether it is given up, what is
    // watched afterwards, and the time of a move that was given up.
    for (case, earlier, new, is_declared, lost_before, is_given_up, watches, lost_move) in [
        ("a guessed token at home", home(), traded("r", "b"), false, 1001, false, "", None),
        ("a declared token at home", home(), traded("r", "b"), true, 1001, true, "", None),
        ("it may still be on its way", home(), traded("r", "b"), true, 1000, false, "", None),
        ("it is newer still", home(), traded("r", "b"), true, 999, false, "", None),
        ("the second trade moves", home(), moved("r", "b"), false, 1001, true, "r a", None),
        ("the first trade moved", away(), traded("r", "b"), false, 1001, true, "r a", Some(1000)),
        ("both move", away(), moved("r", "b"), false, 1001, true, "r a", Some(1000)),
        ("a move on its way", away(), traded("r", "b"), false, 1000, false, "r", None),
        ("another token", away(), traded("q", "b"), true, 1001, false, "", None),
        ("another token moves", home(), moved("q", "b"), true, 1001, false, "q", None),
    ] {
        let mut refreshes = answered([earlier.clone()]);
        let trade = Trade { repeated: &[], lost_before, is_declared };
        let new = Answer { given: 2000, ..new };

        assert_eq!(refreshes.add(new.clone(), trade), lost_move, "{case}");

        let new = Answer { is_move: !watches.is_empty(), ..new };
        assert_eq!(refreshes.answers, [Answer { is_given_up, ..earlier }, new], "{case}");
        assert_eq!(watched(&refreshes), watches, "{case}");
        assert!(refreshes.watched.iter().all(|watched| watched.until == 2000 + WEEK), "{case}");
    }
}

#[test]
fn of_several_moves_that_are_given_up_the_earliest_is_reported() {
    let later = |given, answer| Answer { given, ..answer };
    let mut refreshes =
        answered([traded("r", "a"), later(1100, moved("r", "b")), later(1200, moved("r", "c"))]);
    let trade = Trade { repeated: &[], lost_before: 1500, is_declared: true };
    assert_eq!(refreshes.add(later(2000, traded("r", "d")), trade), Some(1100));
    assert_eq!(watched(&refreshes), "r a b c");
}

#[test]
fn repeated_values_pass_to_the_new_answer_if_it_is_for_the_same_token_or_a_full_replay() {
    // An answer is written as the tokens that it replaces and the values that it has.
    for (case, earlier, new, repeated, expected) in [
        ("the same token", ("r", "a b"), ("r", "c"), "a", [("r", "b"), ("r", "c a")]),
        ("another token", ("q", "a b"), ("r", "c"), "a b", [("q", "a b"), ("r", "c")]),
        ("a full replay", ("", "a b"), ("r", ""), "a b", [("", ""), ("r", "a b")]),
        ("a partial replay", ("", "a b"), ("r", ""), "a", [("", "a b"), ("r", "")]),
        ("something is new", ("", "a b"), ("r", "c"), "a b", [("", "a b"), ("r", "c")]),
        ("nothing was traded", ("", "a b"), ("", ""), "a b", [("", "a b"), ("", "")]),
        ("the earlier one is unused", ("q", "a b"), ("r", ""), "a b", [("q", "a b"), ("r", "")]),
        ("the old token is repeated", ("q", "a"), ("r", "c"), "q", [("", "a"), ("r", "c")]),
    ] {
        let answer = |(old, new)| traded(old, new);
        let mut refreshes = answered([answer(earlier)]);
        let trade = Trade { repeated: &ids(repeated), lost_before: 0, is_declared: true };
        refreshes.add(answer(new), trade);
        assert_eq!(refreshes.answers, expected.map(answer), "{case}");
    }
}

#[test]
fn sixteen_tokens_are_watched_and_the_oldest_gives_way_only_after_its_week() {
    let fifteen = "a b c d e f g h i j k l m n o";
    let sixteen = "a b c d e f g h i j k l m n o p";
    for (case, earlier, new, now, expected) in [
        ("there is room", fifteen, "p", 1000, sixteen),
        ("it is watched already", sixteen, "c", 1000 + WEEK, sixteen),
        ("within the week", sixteen, "x", 999 + WEEK, "a b c d e f g h i j k l m n o x"),
        ("after the week", sixteen, "x", 1000 + WEEK, "b c d e f g h i j k l m n o p x"),
    ] {
        let mut refreshes = Refreshes::default();
        for (time, id) in (1000..).zip(ids(earlier)) {
            refreshes.watch(id, time);
        }
        refreshes.watch(id(new), now);
        assert_eq!(watched(&refreshes), expected, "{case}");
    }
}

#[test]
fn all_that_is_known_of_a_token_goes_with_its_value() {
    let mut refreshes = Refreshes {
        answers: vec![traded("", "a gone"), traded("", "gone")],
        spent: vec![spent("gone", 2000, true), spent("b", 2000, true)],
        watched: vec![dated("gone", WEEK), dated("b", WEEK)],
    };
    refreshes.forget_all_but(&values([token("a"), token("b")]));
    let expected = Refreshes {
        answers: vec![traded("", "a")],
        spent: vec![spent("b", 2000, true)],
        watched: vec![dated("b", WEEK)],
    };
    assert_eq!(refreshes, expected);
}

#[test]
fn the_first_move_with_a_watched_token_is_kept_until_that_token_is_spent() {
    let second = || Answer { given: 2000, ..moved("r", "b") };
    let watched_and_spent = Refreshes { spent: vec![spent("r", 9000, true)], ..watching("r") };
    // Of all the values, only `r` is left.
    for (case, mut refreshes, answers, expected) in [
        ("a move", watching("r"), vec![moved("r", "a")], vec![moved("r", "")]),
        ("two moves", watching("r"), vec![moved("r", "a"), second()], vec![moved("r", "")]),
        ("no move", watching("r"), vec![traded("r", "a")], vec![]),
        ("a move with another token", watching("r"), vec![moved("q", "a")], vec![]),
        ("it is not watched", Refreshes::default(), vec![moved("r", "a")], vec![]),
        ("it is spent", watched_and_spent, vec![moved("r", "a")], vec![]),
    ] {
        refreshes.answers = answers;
        refreshes.forget_all_but(&values([token("r")]));
        assert_eq!(refreshes.answers, expected, "{case}");
    }
}

#[test]
fn a_token_that_has_shed_its_facts_is_remembered_when_a_login_ends_it() {
    for (shows_copy, is_remembered) in [(true, true), (false, false)] {
        let mut session = refreshed([token("r")], "", having_spent(spent("r", 500, shows_copy)));
        let earlier = session.values.clone();
        session.end_replaced_tokens(&earlier, |_| true, at(1000));
        assert_eq!(session.values.find(id("r")).unwrap().is_only_remembered(), is_remembered);
    }
}

#[test]
fn an_old_spent_token_keeps_its_answer_only_if_that_was_never_used() {
    for (replaces, keeps_answer) in [("r", true), ("", false)] {
        let answers = [traded(replaces, "1"), traded("", "2"), traded("", "3")];
        let refreshes = Refreshes { spent: vec![spent("1", 500, false)], ..answered(answers) };
        let mut session = refreshed(["r", "1", "2", "3"].map(token), "", refreshes);
        session.trim_refreshed_values(&[], &[].into(), at(0));
        assert_eq!(session.details.refreshes.answer_with(id("1")).is_some(), keeps_answer);
    }
}

#[test]
fn what_only_looks_like_a_refresh_drops_two_tokens_at_most_and_none_that_it_presents() {
    let mut session = session((1..=30).map(|number| token(&number.to_string())));
    session.trim_replaced_tokens(&[TOKEN], &ids("1"));
    assert_eq!(names(session.values.ids().take(3)), "1 4 5");
    assert_eq!(session.values.len(), 28);
}

#[test]
fn a_store_keeps_a_long_spent_token_as_an_entry_from_the_earliest_time() {
    let mut stored = session([token("r0"), token("r1"), token("r2")]);
    stored.details.refreshes.spend(id("r0"), 0, true);
    stored.details.refreshes.spend(id("r1"), 1030, true);

    let mut read = stored.clone();
    read.mark_long_spent();
    let spent_of = |refreshes: &Refreshes| names(refreshes.spent.iter().map(|spent| spent.id));
    assert_eq!(spent_of(&read.details.refreshes), "r1");
    assert!(read.is_spent(id("r0"), at(1000)));
    assert!(!read.is_spent(id("r1"), at(1000)));
    assert_eq!(spent_of(&read.refreshes_in_full()), "r1 r0");
}
