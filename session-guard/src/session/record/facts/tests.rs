use super::{Facts, Kind};
use crate::session::record::fixtures::{HOME, address, id, names, session, token};

#[test]
fn facts_begin_blank_and_are_kept_once_for_each_value() {
    let mut session = session([token("a"), token("b"), token("c")]);
    assert_eq!(session.facts_of(id("a")), None);

    session.facts_mut(id("a")).family = 1;
    session.facts_mut(id("b")).family = 2;
    session.facts_mut(id("c"));
    session.facts_mut(id("a")).renewed = 1500;

    let facts = |name, family, renewed| Facts {
        id: id(name),
        kind: None,
        issued_to: None,
        family,
        renewed,
    };
    assert_eq!(session.details.facts, [facts("a", 1, 1500), facts("b", 2, 0), facts("c", 0, 0)]);
    assert_eq!(session.facts_of(id("b")), Some(&facts("b", 2, 0)));
    assert_eq!(session.facts_of(id("d")), None);
}

#[test]
fn facts_go_with_their_value_but_outlast_its_expiry() {
    let mut session = session([token("live"), token("expired").ending_at(5)]);
    for name in ["live", "gone", "expired"] {
        session.facts_mut(id(name));
    }
    session.forget_facts_of_ended_values();
    assert_eq!(names(session.details.facts.iter().map(|facts| facts.id)), "live expired");
}

#[test]
fn only_a_value_of_the_kind_refresh_is_a_declared_refresh_token() {
    let mut session = session([]);
    session.facts_mut(id("refresh")).kind = Some(Kind::Refresh);
    session.facts_mut(id("access")).kind = Some(Kind::Other);
    session.facts_mut(id("undeclared"));
    for (name, kind, is_declared) in [
        ("refresh", Some(Kind::Refresh), true),
        ("access", Some(Kind::Other), false),
        ("undeclared", None, false),
        ("no facts", None, false),
    ] {
        assert_eq!(session.kind_of(id(name)), kind, "{name}");
        assert_eq!(session.is_declared_refresh_token(id(name)), is_declared, "{name}");
    }
}

#[test]
fn a_value_was_issued_at_home_unless_its_facts_name_another_address() {
    let mut session = session([]);
    session.facts_mut(id("away")).issued_to = address("198.51.100.1");
    session.facts_mut(id("no address"));
    for (name, expected) in [("away", "198.51.100.1"), ("no address", HOME), ("no facts", HOME)] {
        assert_eq!(session.first_issued_to(id(name)), address(expected), "{name}");
    }
}
