use super::fixtures::{
    HOME, address, at, cookie, dated, id, ids, names, offered_key, registered_key, session,
    settings, values,
};
use super::{Handle, Marker, Receipt, Record, Session, Stored, push_within};

fn used_session() -> Session {
    Session {
        revision: 3,
        user: Some(id("ann")),
        seen: 1500.into(),
        due: 2000.into(),
        ..session([cookie("a"), cookie("b")])
    }
}

fn marker() -> Record {
    let marker = Marker::new(ids("c d"), address("198.51.100.1"), Some(id("new")), at(1100));
    Record::Marker(Marker { key: 8, ..marker })
}

fn receipt() -> Record {
    Record::Receipt(Receipt {
        key: 9,
        revision: 4,
        id: id("e"),
        sessions: Vec::new(),
        have_arrived: true,
        created: 1200,
        due: 3000,
    })
}

#[test]
fn every_kind_of_record_tells_a_store_its_key_revision_and_times() {
    for (case, record, key, revision, seen, due) in [
        ("session", Record::Session(used_session()), 7, 3, 1500, 2000),
        ("marker", marker(), 8, 0, 1100, 1110),
        ("receipt", receipt(), 9, 4, 1200, 3000),
    ] {
        assert_eq!(record.key(), key, "{case}");
        assert_eq!(record.revision(), revision, "{case}");
        assert_eq!([record.seen(), record.due()], [seen, due], "{case}");
    }
}

#[test]
fn every_kind_of_record_has_ids_but_only_a_session_has_a_user() {
    for (case, record, known_by, user, from) in [
        ("session", Record::Session(used_session()), "a b", Some("ann"), HOME),
        ("marker", marker(), "c d", None, "198.51.100.1"),
        ("receipt", receipt(), "e", None, "unknown"),
    ] {
        assert_eq!(names(record.ids()), known_by, "{case}");
        assert_eq!(names(record.digests()), known_by, "{case}");
        assert_eq!(record.user(), user.map(id), "{case}");
        assert_eq!(record.address(), address(from), "{case}");
    }
}

#[test]
fn a_session_is_also_found_by_its_keys_its_logins_proofs_and_its_tags() {
    let mut session = used_session();
    session.keys.device = Some(registered_key("device"));
    session.keys.browser = Some(offered_key("browser"));
    session.proofs.login = Some(id("proof"));
    session.proofs.rotation_or_begin(1000).unwrap().cut_off.push(dated("cut", 1100));
    session.details.tags = ids("tag");

    let record: Box<Record> = session.into();
    assert_eq!(names(record.ids()), "a b");
    assert_eq!(names(record.digests()), "a b device browser proof cut tag");
}

#[test]
fn a_record_is_worth_keeping_until_it_is_due_unless_it_is_a_marker() {
    for (case, record, now, expected) in [
        ("a live session", Record::Session(used_session()), 1999, true),
        ("a session that is due", Record::Session(used_session()), 2000, false),
        ("a live receipt", receipt(), 2999, true),
        ("a receipt that is due", receipt(), 3000, false),
        ("a live marker", marker(), 1100, false),
    ] {
        assert_eq!(record.is_worth_keeping(at(now)), expected, "{case}");
    }
}

#[test]
fn a_change_only_prolongs_a_session_if_nothing_but_its_times_differ() {
    let old = Record::Session(used_session());
    let with_values = |list: Vec<_>| Session { values: values(list), ..used_session() };
    for (case, new, expected) in [
        ("no change", used_session(), true),
        ("a later use", Session { seen: 1600.into(), due: 2100.into(), ..used_session() }, true),
        ("a value's new end", with_values(vec![cookie("a"), cookie("b").ending_at(9000)]), true),
        ("an earlier end", Session { due: 1999.into(), ..used_session() }, false),
        ("a value less", with_values(vec![cookie("a")]), false),
        ("a value more", with_values(vec![cookie("a"), cookie("b"), cookie("c")]), false),
        ("a login", Session { login: 2, ..used_session() }, false),
    ] {
        assert_eq!(Record::Session(new).only_prolongs(&old), expected, "{case}");
    }
    assert!(!marker().only_prolongs(&marker()));
    assert!(!old.only_prolongs(&receipt()));
}

#[test]
fn live_sessions_are_ordered_by_their_start_and_then_by_their_login() {
    let stored = |key, created, login, due: u32| {
        Record::Session(Session { key, created, login, due: due.into(), ..used_session() })
    };
    let records = [
        stored(1, 1200, 2, 2000),
        marker(),
        stored(2, 1100, 6, 2000),
        stored(3, 1000, 2, 1600),
        receipt(),
        stored(4, 1100, 4, 2000),
    ];
    let found: Vec<Stored> =
        (10..).zip(&records).map(|(slot, record)| Stored::copy(slot, record)).collect();

    let keys: Vec<u64> = Stored::sessions(&found).map(|(_, session)| session.key).collect();
    assert_eq!(keys, [1, 2, 3, 4]);

    let live = Stored::live_sessions(&found, &settings(""), at(1600));
    let handles: Vec<Handle> = live.into_iter().map(|(handle, _)| handle).collect();
    assert_eq!(handles, [(4, 15), (2, 12), (1, 10)].map(|(key, slot)| Handle { key, slot }));
}

#[test]
fn a_bounded_list_keeps_its_last_items() {
    for (most, expected) in [(4, vec![1, 2, 3]), (3, vec![1, 2, 3]), (2, vec![2, 3]), (1, vec![3])]
    {
        let mut list = vec![1, 2];
        push_within(&mut list, 3, most);
        assert_eq!(list, expected, "at most {most}");
    }
}
