use super::Marker;
use crate::session::record::fixtures::{HOME, address, at, config, id, ids, just_after};

#[test]
fn a_marker_lasts_ten_seconds_from_the_next_whole_second() {
    let expected = Marker {
        key: 0,
        ids: ids("old"),
        address: address(HOME),
        leads_to: Some(id("new")),
        created: 1001,
        due: 1011,
    };
    assert_eq!(Marker::new(ids("old"), address(HOME), Some(id("new")), just_after(1000)), expected);
}

#[test]
fn a_request_crosses_a_login_if_it_soon_brings_an_earlier_id_from_the_same_network() {
    for (case, login_from, presented, from, list, now, expected) in [
        ("at once", HOME, "a", HOME, "", 1000, true),
        ("in the last second", HOME, "b", HOME, "", 1009, true),
        ("too late", HOME, "a", HOME, "", 1010, false),
        ("another ID", HOME, "c", HOME, "", 1000, false),
        ("a neighbour", HOME, "a", "192.0.2.2", "", 1000, false),
        ("a neighbour within the prefix", HOME, "a", "192.0.2.2", "ipv4_prefix 24", 1000, true),
        ("an unreadable address", HOME, "a", "unknown", "", 1000, false),
        ("a marker for any network", "unknown", "a", "198.51.100.1", "", 1000, true),
        ("a marker for any network, too late", "unknown", "a", HOME, "", 1010, false),
    ] {
        let marker = Marker::new(ids("a b"), address(login_from), None, at(1000));
        let is_crossed = marker.is_crossed_by(id(presented), address(from), &config(list), at(now));
        assert_eq!(is_crossed, expected, "{case}");
    }
}
