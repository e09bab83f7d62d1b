//! A real nginx in front of a server.

use std::net::{SocketAddr, TcpStream};
use std::process::Command;
use std::time::{Duration, Instant};
use std::{fs, thread};

use tempfile::TempDir;

use crate::{HOME, PATIENCE, PROXY, Process, free_port};

pub struct Nginx {
    pub address: SocketAddr,
    _process: Process,
    _directory: TempDir,
}

impl Nginx {
    /// Forwards from [`PROXY`] over kept-alive connections, so that clients share one.
    pub fn start(upstream: SocketAddr, header: &str, value: &str) -> Self {
        let directory = TempDir::new().unwrap();
        let address = SocketAddr::new(HOME, free_port());
        // One process, so that killing it leaves no worker behind.
        let config = format!(
            "daemon off; master_process off; pid nginx.pid; events {{}}
            http {{
                access_log off; client_max_body_size 0;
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
        Self { address, _process: process, _directory: directory }
    }
}
