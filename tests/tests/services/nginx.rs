//! The guard behind a real nginx.

use std::net::{SocketAddr, TcpListener, TcpStream};
use std::process::Command;
use std::time::{Duration, Instant};
use std::{fs, thread};

use session_guard_tests::Verdict::{Anonymous, Foreign, Passes};
use session_guard_tests::targets::axum::woven;
use session_guard_tests::{AWAY, Browser, Endpoint, FAR, HOME, PATIENCE, PROXY, Process, Site};
use tempfile::TempDir;

struct Nginx {
    endpoint: Endpoint,
    _process: Process,
    _directory: TempDir,
}

impl Nginx {
    /// Forwards from [`PROXY`] over kept-alive connections, so that clients share one.
    fn start(site: &Site, header: &str, value: &str) -> Self {
        let directory = TempDir::new().unwrap();
        let address = free_address();
        let upstream = site.server.address;
        // One process, so that killing it leaves no worker behind.
        let config = format!(
            "daemon off; master_process off; pid nginx.pid; events {{}}
            http {{
                access_log off;
                client_body_temp_path body; proxy_temp_path proxy; fastcgi_temp_path fastcgi;
                uwsgi_temp_path uwsgi; scgi_temp_path scgi;
                upstream app {{ server {upstream}; keepalive 1; }}
                server {{
                    listen {address};
                    location / {{
                        proxy_pass http://app;
                        proxy_bind {PROXY};
                        proxy_http_version 1.1;
                        proxy_set_header Connection '';
                        proxy_set_header Host $http_host;
                        proxy_set_header {header} {value};
                    }}
                }}
            }}"
        );
        fs::write(directory.path().join("nginx.conf"), config).unwrap();
        let mut command = Command::new("nginx");
        command.args(["-e", "stderr", "-c", "nginx.conf", "-p"]).arg(directory.path());
        let mut process = Process::spawn(&mut command);

        let deadline = Instant::now() + PATIENCE;
        while TcpStream::connect(address).is_err() {
            let may_yet_start = process.is_running() && Instant::now() < deadline;
            assert!(may_yet_start, "nginx did not start: {}", process.stderr());
            thread::sleep(Duration::from_millis(10));
        }
        Self { endpoint: Endpoint::Tcp(address), _process: process, _directory: directory }
    }
}

/// nginx cannot report a port that the system chose for it.
fn free_address() -> SocketAddr {
    TcpListener::bind((HOME, 0)).unwrap().local_addr().unwrap()
}

fn assert_tells_clients_apart(header: &str, value: &str, forgery: &str) {
    let site = Site::with(woven, |guard| {
        guard.trusted_proxies([PROXY.to_string()]).client_ip_header(header).same_origin(true)
    });
    let nginx = Nginx::start(&site, header, value);
    let owner = Browser::new(nginx.endpoint.clone(), FAR).logged_in("a");
    assert_eq!(site.map.get("a"), Some(FAR));
    assert_eq!(owner.at(AWAY).verdict(), Foreign);

    let post = |origin| owner.post("/transfer").header("origin", origin).send().status;
    assert_eq!([post("https://www.bank.test"), post("https://blog.bank.test")], [200, 403]);

    let forger = owner.at(AWAY).sending(header, &[forgery]);
    assert_eq!(forger.verdict(), Foreign);
    assert_eq!(forger.visiting(site.server.endpoint()).verdict(), Foreign);
    assert_eq!(forger.get("/open").send().verdict(), Anonymous);

    assert_eq!(owner.sending(header, &[b"\"junk\xff"]).verdict(), Passes);
    owner.copy().post("/logout").send();
    assert_eq!(owner.verdict(), Anonymous);
}

#[test]
#[ignore = "needs nginx"]
fn clients_are_told_apart_by_an_appended_x_forwarded_for() {
    assert_tells_clients_apart("X-Forwarded-For", "$proxy_add_x_forwarded_for", &FAR.to_string());
}

#[test]
#[ignore = "needs nginx"]
fn clients_are_told_apart_by_x_real_ip() {
    assert_tells_clients_apart("X-Real-IP", "$remote_addr", &FAR.to_string());
}

#[test]
#[ignore = "needs nginx"]
fn clients_are_told_apart_by_an_appended_forwarded() {
    let value = r#"'$http_forwarded, for="$remote_addr:$remote_port"'"#;
    assert_tells_clients_apart("Forwarded", value, &format!("for={FAR};x=\""));
}

#[test]
#[ignore = "needs nginx"]
fn forgetting_to_trust_nginx_is_warned_about() {
    let site = Site::new(woven);
    let nginx = Nginx::start(&site, "X-Forwarded-For", "$proxy_add_x_forwarded_for");
    Browser::new(nginx.endpoint.clone(), FAR).logged_in("a");
    assert_eq!(site.map.get("a"), Some(PROXY));
    assert!(site.server.logs.take().contains("trusted_proxies"));
}
