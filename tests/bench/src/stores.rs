//! The stores, one request at a time. `STORES` may list the URLs of more, with spaces between them.

use crate::contenders::{guarded_routes, ours_with};
use crate::measure::{heading, interleave, time_each};
use crate::overhead::{Contender, Crowd, runtime};
use crate::population::{SESSIONS, Weight, builder, log_in, site};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

struct Redis(Child);

impl Redis {
    fn start() -> std::io::Result<(Self, String)> {
        let address = TcpListener::bind("127.0.0.1:0")?.local_addr()?;
        let arguments =
            ["--bind", "127.0.0.1", "--port", &address.port().to_string(), "--save", ""];
        let redis =
            Self(Command::new("redis-server").args(arguments).stdout(Stdio::null()).spawn()?);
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

pub fn run() {
    // Beside the executable, since the temporary directory may not be on a disk.
    let here = std::env::current_exe().expect("the executable has a path").with_file_name("");
    let directory = tempfile::tempdir_in(here).expect("the target directory is writable");
    let file = |name| format!("file:{}/{name}", directory.path().display());
    let redis = Redis::start();
    let more = std::env::var("STORES").unwrap_or_default();
    let shared: Vec<&str> =
        redis.iter().map(|(_, url)| &**url).chain(more.split_whitespace()).collect();
    let name = |place: &str| place.split(':').next().unwrap_or_default().to_owned();

    let (runtime, crowd) = (&runtime(), Crowd::of(Weight::Heavy));
    let contender = |name: &str, settings| {
        Contender::new(name, crowd, runtime, ours_with(settings, guarded_routes()))
    };
    let mut all =
        vec![contender("memory", builder()), contender("file", builder().store(&file("pages")))];
    for place in &shared {
        all.push(contender(&name(place), builder().store(place)).slow());
    }
    for place in &shared {
        let settings = builder().store(place).store_cache(Duration::from_mins(1));
        all.push(contender(&format!("{} with `store_cache`", name(place)), settings));
    }
    // A session's first request always goes to the store.
    for _ in 0..2 {
        all.iter().for_each(|contender| _ = contender.time());
    }
    let times = interleave(20, all.len(), |number| all[number].time());
    heading(
        &format!("A passing GET, with {SESSIONS} sessions"),
        &["Store", "ns", "Against memory"],
    );
    for (contender, time) in all.iter().zip(&times) {
        println!(
            "| {} | {:.0} | {:.2} |",
            contender.name,
            time.median(),
            time.over(&times[0]).median()
        );
    }

    let local = ["memory".into(), file("logins")];
    let places: Vec<&str> = local.iter().map(|place| &**place).chain(shared).collect();
    let guards: Vec<_> = places
        .iter()
        .map(|place| builder().store(place).build().expect("the store opens"))
        .collect();
    let logins = interleave(100, guards.len(), |number| {
        let one = |_| drop(log_in(&guards[number], site(fastrand::usize(..SESSIONS)), ""));
        time_each(5, || (0..5).for_each(one))
    });
    heading("A login", &["Store", "µs", "Against memory"]);
    for (place, time) in places.iter().zip(&logins) {
        println!(
            "| {} | {:.1} | {:.0} |",
            name(place),
            time.median() / 1e3,
            time.over(&logins[0]).median()
        );
    }
    if let Err(error) = &redis {
        println!("\nRedis was NOT measured: `redis-server` did not start ({error}).");
    }
}
