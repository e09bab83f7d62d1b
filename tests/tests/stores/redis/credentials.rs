//! Passwords and TLS.

use std::path::Path;
use std::process::Command;

use session_guard_tests::Redis;
use session_guard_tests::Verdict::Passes;
use tempfile::TempDir;

use super::assert_unavailable;
use crate::node::{Node, builder, child, launch, wait};

fn with_login(redis: &Redis, login: &str) -> String {
    redis.url().replace("//", &format!("//{login}@"))
}

#[test]
#[ignore = "needs redis-server"]
fn a_password_or_a_user_confined_to_the_prefix_gets_in() {
    let user = "--user guard on >sesame ~session-guard:* +@all -@dangerous";
    let redis = Redis::with(|_| format!("--requirepass p@ss/word {user}"));
    for (login, id) in [(":p%40ss%2Fword", "a"), ("guard:sesame", "b")] {
        assert_eq!(Node::on(&with_login(&redis, login)).log_in("demo", id).verdict(), Passes);
    }
}

#[test]
#[ignore = "needs redis-server"]
fn a_refused_password_gives_503_and_is_never_shown() {
    // A server that does not know a command repeats its arguments in the error.
    for options in ["--requirepass other", "", "--rename-command AUTH RENAMED"] {
        let redis = Redis::with(|_| options.into());
        for login in [":swordfish", "guard:swordfish"] {
            let url = with_login(&redis, login);
            let (process, browser) = launch(&mut child(&url));
            assert_unavailable(&browser.with_id("a"));
            let guard = builder(&url).build().unwrap();
            let error = wait(guard.end_everybody()).unwrap_err();
            let shown = format!("{} {error:?} {guard:?} {:?}", process.stderr(), builder(&url));
            assert!(process.stderr().contains("Redis"), "{shown}");
            assert!(!shown.contains("swordfish"), "{shown}");
        }
    }
}

#[test]
fn a_bad_url_stops_start_up_without_showing_the_password() {
    for url in [
        "redis://:swordfish@",
        "redis://:swordfish@127.0.0.1:port",
        "redis://:sword/fish@127.0.0.1",
        "redis://:swordfish@127.0.0.1/first",
        "redis://:swordfish@127.0.0.1?prefix={a}",
        "redis://:swordfish@127.0.0.1?prefix=",
        "redis://127.0.0.1?password=swordfish",
        "redis://localhost:1#swordfish@127.0.0.1",
        "rediss://:swordfish@127.0.0.1#insecure",
        "memcached://:swordfish@127.0.0.1",
    ] {
        let Err(error) = builder(url).build() else { panic!("{url} was accepted") };
        let shown = format!("{error} {error:?}");
        assert!(shown.contains("`store`") && !shown.contains("fish"), "{shown}");
    }
}

/// Makes `NAME.key` and `NAME.crt`.
pub fn certify(directory: &Path, name: &str, options: &str) {
    let request = format!(
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN={name} \
         -keyout {name}.key -out {name}.crt {options}"
    );
    let mut openssl = Command::new("openssl");
    let output = openssl.args(request.split_whitespace()).current_dir(directory).output().unwrap();
    assert!(output.status.success(), "{output:?}");
}

#[test]
#[ignore = "needs redis-server and openssl"]
fn tls_works_only_with_a_trusted_certificate_for_the_host() {
    let directory = TempDir::new().unwrap();
    let at = directory.path();
    certify(at, "ours", "");
    certify(at, "theirs", "");
    let leaf = "-CA ours.crt -CAkey ours.key -addext basicConstraints=CA:FALSE \
                -addext subjectAltName=IP:127.0.0.1";
    certify(at, "redis", leaf);
    let redis = Redis::with(|port| {
        format!(
            "--port 0 --tls-port {port} --tls-auth-clients no --requirepass sesame \
             --tls-cert-file {0}/redis.crt --tls-key-file {0}/redis.key",
            at.display()
        )
    });
    let url = with_login(&redis, ":sesame").replace("redis:", "rediss:");
    let trusting = |authority: &str, url: &str| {
        launch(child(url).env("SSL_CERT_FILE", at.join(authority)).env_remove("SSL_CERT_DIR"))
    };

    let (_process, browser) = trusting("ours.crt", &url);
    assert_eq!(browser.logged_in("a").verdict(), Passes);
    let misnamed = url.replace("127.0.0.1", "localhost");
    for (authority, url) in [("theirs.crt", &url), ("ours.crt", &misnamed)] {
        let (process, browser) = trusting(authority, url);
        assert_unavailable(&browser.with_id("a"));
        assert!(process.stderr().contains("certificate"), "{}", process.stderr());
    }
}
