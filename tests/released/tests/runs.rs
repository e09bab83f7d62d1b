//! Runs the program, in processes of its own because it uses what is process-wide.

use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

fn asn_db(directory: &Path) -> String {
    let mut writer = mmdb_writer::Writer::new("ASN");
    let system = mmdb_writer::Value::map([("autonomous_system_number", 64_496_u32)]);
    writer
        .insert_value("198.51.100.0/24".parse::<mmdb_writer::ipnet::IpNet>().unwrap(), system)
        .unwrap();
    let path = directory.join("asn.mmdb");
    std::fs::write(&path, writer.to_bytes().unwrap()).unwrap();
    path.display().to_string()
}

fn assert_runs(arguments: &[&str], variables: &[(&str, &str)]) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_released-api"));
    let output = command.args(arguments).envs(variables.iter().copied()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn every_released_item_and_option_works() {
    let directory = TempDir::new().unwrap();
    let store = format!("file:{}", directory.path().join("sessions").display());
    assert_runs(&[&asn_db(directory.path()), &store], &[]);
}

#[test]
fn every_released_variable_works() {
    let directory = TempDir::new().unwrap();
    let store = format!("file:{}", directory.path().join("sessions").display());
    let variables = [
        ("SESSION_GUARD_COOKIE", "sid"),
        ("SESSION_GUARD_TRUSTED_PROXIES", "10.0.0.0/8, unix"),
        ("SESSION_GUARD_CLIENT_IP_HEADER", "X-Real-IP"),
        ("SESSION_GUARD_IPV4_PREFIX", "/24"),
        ("SESSION_GUARD_IPV6_PREFIX", "56"),
        ("SESSION_GUARD_PROOF", "on"),
        ("SESSION_GUARD_MODE", "enforce"),
        ("SESSION_GUARD_STORE", &store),
        ("SESSION_GUARD_IDLE_TIMEOUT", "30m"),
        ("SESSION_GUARD_MAX_LIFETIME", "2 days"),
        ("SESSION_GUARD_CAPACITY", "1,000"),
        ("SESSION_GUARD_MAX_SESSIONS_PER_USER", "3"),
        ("SESSION_GUARD_USER_AGENT", "yes"),
        ("SESSION_GUARD_DUAL_STACK", "1"),
        ("SESSION_GUARD_ASN_DB", &asn_db(directory.path())),
        ("SESSION_GUARD_ROTATE_PROOF", "5m"),
        ("SESSION_GUARD_ROTATE_GRACE", "90s"),
        ("SESSION_GUARD_DEVICE", "true"),
    ];
    assert_runs(&["environment"], &variables);
}
