use super::{Head, Timeouts, Touch, tolerance};
use crate::base::time::Seconds;
use crate::session::record::fixtures::{at, cookie, just_after, session, settings};
use crate::session::record::{Scopes, Session};
use std::sync::Arc;

const TWO_WEEKS: Seconds = 1_209_600;

/// A session that began at 1000, with one value that has no end.
fn stored(seen: Seconds, due: Seconds) -> Session {
    Session { seen: seen.into(), due: due.into(), ..session([cookie("a")]) }
}

/// A use at `seen`, which leaves the session `left` seconds. The one before it left a second.
fn touch(seen_before: Seconds, seen: Seconds, left: Seconds) -> Touch {
    let due_before = seen_before + 1;
    Touch { revision: 3, seen, due: seen + left, seen_before, due_before, establishes: false }
}

fn times(touch: Touch) -> [Seconds; 4] {
    [touch.seen_before, touch.due_before, touch.seen, touch.due]
}

#[test]
fn a_use_puts_the_end_off_to_that_of_the_last_value_unless_a_timeout_comes_first() {
    let undated = || vec![cookie("a")];
    let dated = || vec![cookie("a").ending_at(5000), cookie("b").ending_at(3000)];
    let both = || vec![cookie("a").ending_at(5000), cookie("b")];
    for (case, values, list, due) in [
        ("no end and no timeout", undated(), "", 2000 + TWO_WEEKS),
        ("a short idle timeout", undated(), "idle_timeout 60s", 2060),
        ("an idle timeout above the default", undated(), "idle_timeout 2000000s", 2_002_000),
        ("the lifetime counts from the start", undated(), "max_lifetime 1500s", 2500),
        ("idle before old", undated(), "idle_timeout 60s; max_lifetime 1500s", 2060),
        ("old before idle", undated(), "idle_timeout 600s; max_lifetime 1500s", 2500),
        ("the latest end counts", dated(), "", 5000),
        ("an end after the idle timeout", dated(), "idle_timeout 60s", 2060),
        ("an end before both timeouts", dated(), "idle_timeout 9000s; max_lifetime 9000s", 5000),
        ("an end beyond two weeks", vec![cookie("a").ending_at(9_000_000)], "", 9_000_000),
        ("one value has no end", both(), "", 2000 + TWO_WEEKS),
        ("no value", vec![], "", 0),
    ] {
        assert_eq!(session(values).touch(&settings(list), at(2000)).due, due, "{case}");
    }
}

#[test]
fn a_session_is_live_until_its_stored_end_or_a_timeout_that_was_shortened_since() {
    for (case, list, end) in [
        ("the stored end", "", 3000),
        ("a timeout that has been lengthened", "idle_timeout 9000s", 3000),
        ("a shorter idle timeout", "idle_timeout 60s", 2060),
        ("a shorter lifetime", "max_lifetime 1500s", 2500),
    ] {
        let session = stored(2000, 3000);
        assert!(session.is_live(&settings(list), just_after(end - 1)), "{case}");
        assert!(!session.is_live(&settings(list), at(end)), "{case}");
        assert_eq!(session.head().end(Timeouts::of(&settings(list))), end, "{case}");
    }
}

#[test]
fn a_session_is_live_only_for_the_guard_that_bound_it() {
    let scopes = Some(Arc::new(Scopes::guessed("id", [])));
    let session = Session { scopes, ..stored(2000, 3000) };
    for (list, expected) in [
        ("cookie id", true),
        ("cookie other", false),
        ("cookie other; namespace id", true),
        ("cookie id; namespace other", false),
    ] {
        assert_eq!(session.is_live(&settings(list), at(2000)), expected, "{list}");
    }
}

#[test]
fn a_later_end_of_one_value_prolongs_the_session_within_the_timeouts() {
    let session = Session { seen: 2000.into(), ..session([cookie("a").ending_at(5000)]) };
    for (case, end, list, due) in [
        ("a later end", 6000, "", 6000),
        ("an earlier end", 4000, "", 5000),
        ("the idle timeout", 6000, "idle_timeout 3500s", 5500),
        ("the lifetime", 6000, "max_lifetime 4200s", 5200),
    ] {
        assert_eq!(session.due_with(end, &settings(list)), due, "{case}");
    }
}

#[test]
fn a_use_is_rounded_up_and_never_moves_the_last_use_back() {
    for (case, now, seen, due) in [
        ("on the second", at(2010), 2010, 2070),
        ("within a second", just_after(2010), 2011, 2071),
        ("a clock that is behind", at(1990), 2000, 2060),
    ] {
        let settings = settings("idle_timeout 60s");
        let mut session = Session { revision: 3, ..stored(2000, 2050) };
        let touch = session.touch(&settings, now);
        assert_eq!(times(touch), [2000, 2050, seen, due], "{case}");
        assert_eq!(touch.revision, 3, "{case}");

        session.note_use(&settings, now);
        assert_eq!(session, Session { revision: 3, ..stored(seen, due) }, "{case}");
    }
}

#[test]
fn only_the_first_use_after_a_login_establishes_the_session() {
    for (case, login, is_established, expected) in [
        ("a visitor", 0, false, false),
        ("just logged in", 2, false, true),
        ("established already", 2, true, false),
    ] {
        let session = Session { login, is_established, ..stored(2000, 3000) };
        assert_eq!(session.touch(&settings(""), at(2000)).establishes, expected, "{case}");
    }
}

#[test]
fn the_head_has_the_key_the_login_and_the_times() {
    let head = Session { login: 9, ..stored(2000, 3000) }.head();
    assert_eq!(head, Head { key: 7, login: 9, created: 1000, seen: 2000, due: 3000 });
}

#[test]
fn a_touch_can_be_made_void_or_taken_back() {
    let touch = Touch { establishes: true, ..touch(2000, 2100, 900) };

    let void = touch.without_effect();
    assert_eq!(times(void), [2000, 2001, 2000, 2001]);
    assert!(!void.establishes);

    let reversed = touch.reversed();
    assert_eq!(times(reversed), [2100, 3000, 2000, 2001]);
    assert_eq!([void.revision, reversed.revision], [3, 3]);
    assert_eq!([touch, void, reversed].map(Touch::is_reversed), [false, false, true]);
}

#[test]
fn the_tolerance_is_a_64th_of_the_time_left_between_a_second_and_a_minute() {
    for (due, expected) in [
        (500, 1),
        (1000, 1),
        (1127, 1),
        (1128, 2),
        (4839, 59),
        (4840, 60),
        (4904, 60),
        (Seconds::MAX, 60),
    ] {
        assert_eq!(tolerance(1000, due), expected, "due at {due}");
    }
}

#[test]
fn the_file_gets_the_first_use_in_each_period_and_a_shared_store_one_that_is_a_period_later() {
    for (case, touch, is_minor, is_worth_a_write) in [
        ("the same second", touch(6000, 6000, TWO_WEEKS), true, false),
        ("the end of the same minute", touch(6000, 6059, TWO_WEEKS), true, false),
        ("a second later, in the next minute", touch(6059, 6060, TWO_WEEKS), false, false),
        ("a minute later", touch(6000, 6060, TWO_WEEKS), false, true),
        ("an hour later", touch(6000, 9600, TWO_WEEKS), false, true),
        ("within a period of ten seconds", touch(6000, 6009, 640), true, false),
        ("after a period of ten seconds", touch(6000, 6010, 640), false, true),
        ("it establishes", Touch { establishes: true, ..touch(6000, 6000, 640) }, false, false),
    ] {
        for (direction, touch) in [("forward", touch), ("reversed", touch.reversed())] {
            assert_eq!(touch.is_minor(), is_minor, "{case}, {direction}");
            assert_eq!(touch.is_worth_a_write(), is_worth_a_write, "{case}, {direction}");
        }
    }
}
