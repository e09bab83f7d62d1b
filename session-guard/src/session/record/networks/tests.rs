use super::Reach::{Learnable, Limited, Near, Own};
use super::{Network, Networks};
use crate::base::moves::Decision;
use crate::base::time::Seconds;
use crate::session::record::Session;
use crate::session::record::fixtures::{HOME, address, config, ip, session};
use std::net::IpAddr;
use std::sync::Arc;

const NEIGHBOUR: &str = "192.0.2.2";
const CAFE: &str = "198.51.100.1";
const NEXT_TO_CAFE: &str = "198.51.100.2";
const TRAIN: &str = "203.0.113.1";
const V6: &str = "2001:db8:0:1::1";
const V6_SAME_LINE: &str = "2001:db8:0:1::2";
const V6_NEIGHBOUR: &str = "2001:db8:0:2::1";

const MOVES: &str = "refresh_routes /refresh";
const WIDE_MOVES: &str = "refresh_routes /refresh; ipv4_prefix 24";

fn allowed(text: &str) -> Network {
    Network { address: ip(text), is_limited: false, since: 0 }
}

fn limited(text: &str, since: Seconds) -> Network {
    Network { address: ip(text), is_limited: true, since }
}

fn session_at(home: &str) -> Session {
    Session { networks: Networks::only(address(home)), ..session([]) }
}

#[test]
fn the_home_network_is_own_on_its_line_and_near_where_a_setting_widens_it() {
    for (case, home, client, list, expected) in [
        ("the same address", HOME, HOME, "", Some(Own)),
        ("the next address", HOME, NEIGHBOUR, "", None),
        ("within a wider prefix", HOME, NEIGHBOUR, "ipv4_prefix 24", Some(Near)),
        ("beyond a wider prefix", HOME, CAFE, "ipv4_prefix 24", None),
        ("the same /64", V6, V6_SAME_LINE, "", Some(Own)),
        ("the same /64, under a narrower prefix", V6, V6_SAME_LINE, "ipv6_prefix 128", None),
        ("the next /64", V6, V6_NEIGHBOUR, "", None),
        ("the same /48", V6, V6_NEIGHBOUR, "ipv6_prefix 48", Some(Near)),
        ("the other family", HOME, V6, "", None),
        ("an unreadable client", HOME, "unknown", "", None),
        ("an unreadable home", "unknown", HOME, "", None),
        ("both unreadable", "unknown", "unknown", "", None),
    ] {
        let session = session_at(home);
        let config = config(list);
        let with_time = expected.map(|reach| (reach, 0));
        assert_eq!(session.networks.reach(address(client), &config), expected, "{case}");
        assert_eq!(session.reach(address(client), &config), expected, "{case}");
        assert_eq!(session.reach_since(address(client), &config), with_time, "{case}");
    }
}

#[test]
fn the_best_of_the_joined_networks_counts_while_sessions_can_move() {
    let cafe = |since| limited(CAFE, since);
    let next_door = |since| limited(NEXT_TO_CAFE, since);
    for (case, joined, client, list, expected) in [
        ("allowed", vec![allowed(CAFE)], CAFE, MOVES, Some((Own, 0))),
        ("next to an allowed one", vec![allowed(CAFE)], NEXT_TO_CAFE, WIDE_MOVES, Some((Near, 0))),
        ("limited", vec![cafe(1500)], CAFE, MOVES, Some((Limited, 1500))),
        (
            "next to a limited one",
            vec![cafe(1500)],
            NEXT_TO_CAFE,
            WIDE_MOVES,
            Some((Limited, 1500)),
        ),
        ("elsewhere", vec![allowed(CAFE)], TRAIN, MOVES, None),
        ("moves are off", vec![allowed(CAFE)], CAFE, "", None),
        (
            "near beats limited",
            vec![cafe(9), allowed(NEXT_TO_CAFE)],
            CAFE,
            WIDE_MOVES,
            Some((Near, 0)),
        ),
        ("the earlier time", vec![cafe(9), next_door(8)], CAFE, WIDE_MOVES, Some((Limited, 8))),
        ("home beats limited", vec![limited(HOME, 1500)], HOME, MOVES, Some((Own, 0))),
    ] {
        let mut session = session([]);
        session.networks.others.joined = joined;
        assert_eq!(session.reach_since(address(client), &config(list)), expected, "{case}");
    }
}

#[test]
fn a_hook_for_moves_makes_joined_networks_count_but_not_proven_ones() {
    let mut config = config("");
    config.on_move = Some(Arc::new(|_| Decision::Usual));
    let mut session = session([]);
    session.networks.add_joined(allowed(CAFE), 4);
    session.networks.add_proven(ip(TRAIN), 4);
    assert_eq!(session.reach(address(CAFE), &config), Some(Own));
    assert_eq!(session.reach(address(TRAIN), &config), None);
}

#[test]
#[cfg(feature = "device")]
fn a_proven_network_counts_as_home_does_while_any_kind_of_key_is_on() {
    let mut session = session([]);
    session.networks.add_proven(ip(CAFE), 4);
    for (list, client, expected) in [
        ("device on", CAFE, Some((Own, 0))),
        ("browser_key on", CAFE, Some((Own, 0))),
        ("dpop on", CAFE, Some((Own, 0))),
        ("device on; ipv4_prefix 24", NEXT_TO_CAFE, Some((Near, 0))),
        ("device on", TRAIN, None),
        ("", CAFE, None),
    ] {
        assert_eq!(
            session.reach_since(address(client), &config(list)),
            expected,
            "{list}: {client}"
        );
    }
}

#[test]
fn dual_stack_lets_a_session_learn_one_network_of_the_other_family() {
    let on = "dual_stack on";
    for (case, home, learned, client, list, expected) in [
        ("IPv6 after IPv4", HOME, None, V6, on, Some((Learnable, 0))),
        ("IPv4 after IPv6", V6, None, HOME, on, Some((Learnable, 0))),
        ("the same family", HOME, None, CAFE, on, None),
        ("an unreadable home", "unknown", None, V6, on, None),
        ("the learned network", HOME, Some(V6), V6_SAME_LINE, on, Some((Near, 0))),
        ("a second network", HOME, Some(V6), V6_NEIGHBOUR, on, None),
        ("the learned network, but off", HOME, Some(V6), V6, "", None),
    ] {
        let mut session = session_at(home);
        session.networks.others.other_family = learned.map(ip);
        assert_eq!(session.reach_since(address(client), &config(list)), expected, "{case}");
    }
}

#[test]
#[cfg(feature = "device")]
fn a_session_with_a_device_key_or_a_dpop_key_must_prove_the_other_family() {
    use crate::session::record::fixtures::{dpop_key, registered_key};

    let mut session = session([]);
    session.keys.device = Some(registered_key("d"));
    session.keys.browser = Some(registered_key("b"));
    session.keys.dpop = Some(dpop_key());
    for (list, expected) in [
        ("dual_stack on; device on", None),
        ("dual_stack on; dpop on", None),
        ("dual_stack on; browser_key on", Some(Learnable)),
        ("dual_stack on", Some(Learnable)),
    ] {
        assert_eq!(session.reach(address(V6), &config(list)), expected, "{list}");
        assert_eq!(session.reach(address(HOME), &config(list)), Some(Own), "{list}");
    }
}

#[test]
fn a_limited_network_is_one_of_the_sessions_but_is_not_fully_accepted() {
    let config = config("refresh_routes /refresh; ipv4_prefix 24; dual_stack on");
    let mut session = session([]);
    session.networks.add_joined(limited(CAFE, 1500), 4);
    for (case, client, has_network, is_fully_accepted) in [
        ("own", HOME, true, true),
        ("near", NEIGHBOUR, true, true),
        ("limited", CAFE, true, false),
        ("learnable", V6, false, false),
        ("foreign", TRAIN, false, false),
    ] {
        assert_eq!(session.has_network(address(client), &config), has_network, "{case}");
        assert_eq!(session.fully_accepts(address(client), &config), is_fully_accepted, "{case}");
    }
}

#[test]
fn the_latest_network_is_that_of_the_last_move_of_either_kind() {
    let latest = |networks: &Networks| [networks.moved_to(), networks.latest()];
    let mut networks = Networks::only(address(HOME));
    assert_eq!(latest(&networks), [None, address(HOME)]);

    networks.add_proven(ip(CAFE), 4);
    assert_eq!(latest(&networks), [address(CAFE); 2]);

    networks.add_joined(allowed(TRAIN), 4);
    assert_eq!(latest(&networks), [address(TRAIN); 2]);

    networks.add_proven(ip(V6), 4);
    assert_eq!(latest(&networks), [address(V6); 2]);
}

#[test]
fn the_last_proven_networks_are_kept_and_each_line_only_once() {
    for (case, added, expected) in [
        ("as many as fit", vec![CAFE, TRAIN], vec![CAFE, TRAIN]),
        ("one more", vec![CAFE, TRAIN, V6], vec![TRAIN, V6]),
        ("the same line again", vec![V6, CAFE, V6_SAME_LINE], vec![CAFE, V6_SAME_LINE]),
        ("a repeat takes no room", vec![CAFE, TRAIN, TRAIN], vec![CAFE, TRAIN]),
    ] {
        let mut networks = Networks::only(address(HOME));
        for text in added {
            networks.add_proven(ip(text), 2);
        }
        let expected: Vec<IpAddr> = expected.into_iter().map(ip).collect();
        assert_eq!(networks.others.proven, expected, "{case}");
    }
}

#[test]
fn a_joined_network_pushes_out_only_the_oldest_of_its_own_kind() {
    let [cafe, train, v6] = [CAFE, TRAIN, V6].map(|text| limited(text, 1500));
    let [first, second, third] = [NEIGHBOUR, NEXT_TO_CAFE, V6_NEIGHBOUR].map(allowed);
    let same_line = allowed(V6_SAME_LINE);
    for (case, added, expected) in [
        ("two of each", vec![first, cafe, second, train], vec![first, cafe, second, train]),
        ("a third limited one", vec![first, cafe, train, v6], vec![first, train, v6]),
        ("a third allowed one", vec![cafe, first, second, third], vec![cafe, second, third]),
        ("the same line again", vec![v6, cafe, same_line], vec![cafe, same_line]),
    ] {
        let mut networks = Networks::only(address(HOME));
        for network in added {
            networks.add_joined(network, 2);
        }
        assert_eq!(networks.others.joined, expected, "{case}");
    }
}

#[test]
fn the_networks_that_joined_by_a_refresh_can_be_dropped_alone() {
    let mut networks = Networks::only(address(HOME));
    networks.others.joined = vec![limited(CAFE, 1), limited(TRAIN, 0), limited(V6, 1500)];
    networks.drop_joined(Network::has_joined_by_refresh);
    assert_eq!(networks.others.joined, [limited(TRAIN, 0)]);
}
