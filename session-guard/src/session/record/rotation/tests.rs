use super::{Rotation, Schedule};
use crate::base::time::Seconds;
use crate::session::record::Dated;
use crate::session::record::fixtures::{at, dated, id, ids, just_after, names, settings};

const SCHEDULE: Schedule = Schedule { period: Some(600), grace: 30 };

/// The `current` proofs were sent at 1000, and the last of the `offers` at 1600.
fn rotation(current: &str, offers: &str) -> Rotation {
    Rotation {
        current: ids(current),
        since: 1000,
        offers: ids(offers),
        offered: 1600,
        replaced: Vec::new(),
        cut_off: Vec::new(),
    }
}

#[test]
fn a_rotation_begins_with_one_proof() {
    assert_eq!(Rotation::new(id("a"), 1000), Rotation { offered: 0, ..rotation("a", "") });
}

#[test]
fn current_and_offered_proofs_are_good_and_replaced_ones_within_their_grace() {
    let replaced = vec![dated("x", 1100), dated("y", 1200)];
    let rotation = Rotation { replaced, ..rotation("a b", "c") };
    for (now, expected) in [(1099, "a b c x y"), (1100, "a b c y"), (1200, "a b c")] {
        assert_eq!(names(rotation.accepted(at(now))), expected, "at {now}");
    }
}

#[test]
fn a_rotation_is_settled_on_its_only_proof() {
    for (current, offers, expected) in
        [("a", "", true), ("b", "", false), ("a b", "", false), ("a", "b", false)]
    {
        let is_settled = rotation(current, offers).is_settled_on(id("a"));
        assert_eq!(is_settled, expected, "current {current:?}, offers {offers:?}");
    }
}

#[test]
fn a_request_shows_what_the_browser_kept_by_an_offer_or_once_all_proofs_have_arrived() {
    for (case, current, offers, proof, now, expected) in [
        ("an offer", "a", "b c", "b", 1000, true),
        ("the only current proof", "a", "b c", "a", 2000, false),
        ("one of two, while the other may be on its way", "a b", "", "a", 1029, false),
        ("one of two, after the grace", "a b", "", "a", 1030, true),
        ("one of three", "a b c", "", "c", 1030, true),
        ("another proof", "a b", "", "x", 1030, false),
    ] {
        let learns = rotation(current, offers).learns_from(id(proof), SCHEDULE, at(now));
        assert_eq!(learns, expected, "{case}");
    }
}

#[test]
fn the_proofs_that_the_browser_did_not_keep_get_a_grace_from_now() {
    // Each request is handled at 1700, so a grace ends at 1730.
    let after = |current, since, replaced: &str| Rotation {
        since,
        replaced: ids(replaced).into_iter().map(|digest| Dated { digest, until: 1730 }).collect(),
        ..rotation(current, "")
    };
    for (case, mut rotation, proof, arrived, expected) in [
        ("the only offer", rotation("a", "b"), "b", 1601, after("b", 1600, "a")),
        ("one of two offers, early", rotation("a", "b c"), "b", 1629, after("b c", 1600, "a")),
        ("one of two offers, late", rotation("a", "b c"), "b", 1630, after("b", 1600, "a c")),
        ("the old proof", rotation("a", "b c"), "a", 1700, rotation("a", "b c")),
        ("a current proof, early", rotation("a b", ""), "b", 1029, rotation("a b", "")),
        ("a current proof, late", rotation("a b c", ""), "b", 1030, after("b", 1000, "a c")),
        ("another proof", rotation("a b", "c"), "x", 1700, rotation("a b", "c")),
    ] {
        rotation.see(id(proof), SCHEDULE, at(arrived), at(1700));
        assert_eq!(rotation, expected, "{case}");
    }
}

#[test]
fn a_replacement_forgets_the_proofs_whose_grace_is_over() {
    let replaced = vec![dated("over", 1700), dated("running", 1701)];
    let mut rotation = Rotation { replaced, ..rotation("a", "b") };
    rotation.see(id("b"), SCHEDULE, at(1700), just_after(1700));
    assert_eq!(rotation.replaced, [dated("running", 1701), dated("a", 1731)]);
}

#[test]
fn offers_pause_after_a_burst_of_eight_and_while_32_proofs_are_in_their_grace() {
    let with_offers = |count| Rotation { offers: vec![id("x"); count], ..rotation("a", "") };
    let in_grace =
        |count| Rotation { replaced: vec![dated("x", 1630); count], ..rotation("a", "") };
    for (case, rotation, now, expected) in [
        ("no offer yet", with_offers(0), 1600, true),
        ("seven offers", with_offers(7), 1600, true),
        ("eight offers on their way", with_offers(8), 1629, false),
        ("eight offers that have arrived", with_offers(8), 1630, true),
        ("there is no second pause", with_offers(9), 1600, true),
        ("nor after a second burst", with_offers(16), 1600, true),
        ("31 in their grace", in_grace(31), 1629, true),
        ("32 in their grace", in_grace(32), 1629, false),
        ("33 in their grace", in_grace(33), 1629, false),
        ("32 after their grace", in_grace(32), 1630, true),
        ("several are current", rotation("a b", ""), 1600, false),
        ("another is current", rotation("b", "a"), 1600, false),
    ] {
        assert_eq!(rotation.can_offer(id("a"), SCHEDULE, at(now)), expected, "{case}");
    }
}

#[test]
fn the_current_proof_is_due_a_successor_after_its_period() {
    for (case, list, proof, now, expected) in [
        ("within the period", "rotate_proof 600s", "a", 1599, false),
        ("after the period", "rotate_proof 600s", "a", 1600, true),
        ("another proof", "rotate_proof 600s", "b", 1600, false),
        ("the setting is off", "", "a", Seconds::MAX, false),
    ] {
        let schedule = Schedule::of(&settings(list));
        assert_eq!(rotation("a", "").is_due(id(proof), schedule, at(now)), expected, "{case}");
    }
    assert_eq!(Schedule::of(&settings("rotate_grace 45s")).grace, 45);
}

#[test]
fn the_last_64_offers_are_kept() {
    let mut rotation = rotation("a", "");
    for number in 1..=65 {
        rotation.offer(id(&number.to_string()), just_after(2000 + number));
    }
    assert_eq!(rotation.offers.len(), 64);
    assert_eq!(names([rotation.offers[0], rotation.offers[63]]), "2 65");
    assert_eq!(rotation.offered, 2066);
}

#[test]
fn ending_all_proofs_leaves_no_grace_but_remembers_those_that_were_cut_off() {
    let mut rotation = rotation("a", "b");
    rotation.replaced = vec![dated("c", 2000)];
    rotation.cut_off = vec![dated("d", 2000)];
    rotation.end_all();
    assert_eq!(names(rotation.accepted(at(1000))), "");
    assert_eq!(rotation.cut_off, [dated("d", 2000)]);
}
