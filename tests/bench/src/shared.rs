//! The shared stores to measure: a Redis of our own, and the URLs in `STORES`, with spaces between them.

use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

/// Enough callers at once that a store is filled as fast as it can write.
pub const THREADS: usize = 16;

pub struct Shared {
    pub urls: Vec<String>,
    _redis: Option<Redis>,
}

impl Shared {
    pub fn start() -> Self {
        let started = Redis::start().inspect_err(|error| {
            println!("\nRedis is NOT measured: `redis-server` did not start ({error}).");
        });
        let (redis, url) = started.ok().unzip();
        let more = std::env::var("STORES").unwrap_or_default();
        let urls = url.into_iter().chain(more.split_whitespace().map(String::from)).collect();
        Self { urls, _redis: redis }
    }
}

/// The scheme of a `store` setting.
pub fn kind(place: &str) -> &str {
    place.split(':').next().unwrap_or_default()
}

struct Redis(Child);

impl Redis {
    fn start() -> std::io::Result<(Self, String)> {
        let address = TcpListener::bind("127.0.0.1:0")?.local_addr()?;
        let mut command = Command::new("redis-server");
        command.args(["--bind", "127.0.0.1", "--port", &address.port().to_string()]);
        command.args(["--save", "", "--enable-debug-command", "local"]);
        let redis = Self(command.stdout(Stdio::null()).spawn()?);
        for _ in 0..100 {
            if TcpStream::connect(address).is_ok() {
                return Ok((redis, format!("redis://{address}")));
            }
            std::thread::sleep(Duration::from_millis(50));
        }
        Err(std::io::ErrorKind::TimedOut.into())
    }
}

impl Drop for Redis {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}
