//! `asn_db`.

use std::fs;
use std::path::Path;

use mmdb_writer::Value;
use session_guard::Guard;
use session_guard_tests::Verdict::{Foreign, Passes};
use session_guard_tests::suite;
use session_guard_tests::targets::axum::layered;

use crate::world::{
    CELLULAR, DISTANT_V6, LINE, LINE_V6, Roaming, SAME_PROVIDER, database, database_of, providers,
    proxied, visitor,
};

suite!(
    fn a_session_passes_within_its_system_in_both_families(target: Target) {
        let file = providers();
        let site = proxied(target, |builder| builder.asn_db(&file));
        let owner = visitor(&site, LINE).logged_in("a");
        for at in [SAME_PROVIDER, LINE_V6, "::ffff:198.51.100.9"] {
            owner.via(at).browse();
        }
        assert_eq!([CELLULAR, DISTANT_V6].map(|at| owner.via(at).verdict()), [Foreign; 2]);
    }

    fn an_address_without_a_system_falls_back_to_the_prefix(target: Target) {
        let file = providers();
        let site = proxied(target, |builder| builder.asn_db(&file).ipv4_prefix(28));
        for base in [192, 224] {
            let [home, near, far] = [1, 15, 16].map(|host| format!("203.0.113.{}", base + host));
            let owner = visitor(&site, &home).logged_in(&home);
            let verdicts = [&near, &far, LINE].map(|at| owner.via(at).verdict());
            assert_eq!(verdicts, [Passes, Foreign, Foreign], "{home}");
        }
    }
);

#[test]
fn the_numbers_of_ipinfo_and_of_geoip2_enterprise_are_read_too() {
    let records: [fn(u32) -> Value; 2] = [
        |number| Value::map([("asn", Value::from(format!("AS{number}")))]),
        |number| Value::map([("traits", Value::map([("autonomous_system_number", number)]))]),
    ];
    for record in records {
        let networks =
            [("192.0.2.0/24", 64500), ("198.51.100.0/24", 64500), ("203.0.113.0/24", 64501)];
        let file = database_of(&networks, record);
        let site = proxied(layered, |builder| builder.asn_db(&file));
        let owner = visitor(&site, LINE).logged_in("a");
        assert_eq!([SAME_PROVIDER, CELLULAR].map(|at| owner.via(at).verdict()), [Passes, Foreign]);
    }
}

#[track_caller]
fn assert_stops_start_up(path: &Path, problem: &str) {
    let message = Guard::builder().cookie("id").asn_db(path).build().unwrap_err().to_string();
    for part in ["`asn_db`", path.to_str().unwrap(), problem] {
        assert!(message.contains(part), "{message}");
    }
}

#[test]
fn a_missing_database_stops_start_up() {
    let directory = tempfile::tempdir().unwrap();
    assert_stops_start_up(&directory.path().join("asn.mmdb"), "cannot be read");
    assert_stops_start_up(directory.path(), "cannot be read");
}

#[test]
fn a_damaged_database_stops_start_up() {
    let file = providers();
    let whole = fs::read(&file).unwrap();
    let bad_tree = [&[0xff; 24], &whole[24..]].concat();
    let (head, tail) = whole.split_at(whole.len() / 2);
    for bytes in [b"", &b"<html>Not found</html>"[..], head, tail, &bad_tree] {
        fs::write(&file, bytes).unwrap();
        assert_stops_start_up(file.path(), "damaged");
    }
}

#[test]
fn a_database_of_another_kind_stops_start_up() {
    let cities = database("geoname_id", &[("192.0.2.0/24", 7)]);
    assert_stops_start_up(cities.path(), "use an ASN database");
}
