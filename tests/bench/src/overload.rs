//! What a shared store serves when it is offered twice as much as it can do.

use crate::contenders::{guarded_routes, ours_with};
use crate::measure::heading;
use crate::population::{CLIENT, Weight, builder, cookie_header, request};
use crate::shared::{Shared, kind};
use axum::Router;
use axum::extract::ConnectInfo;
use axum::response::Response;
use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};
use tokio::task::JoinSet;
use tower::ServiceExt;

const SESSIONS: usize = 100;

const BUSY: &str = ", busy";

/// More than any pool has places, and too few for a call to wait long.
const CLIENTS: usize = 96;

/// Only what is answered after this time counts, so that a queue has had time to build up.
const SETTLING: Duration = Duration::from_secs(3);
const MEASURING: Duration = Duration::from_secs(5);

/// The requests are made and served on one thread. If that falls further behind than this, it offers fewer.
/// Otherwise they would pile up in its own runtime, and the store would not be what is measured.
const CATCHING_UP: Duration = Duration::from_millis(10);

#[derive(Clone)]
struct Site {
    app: Router,
    cookies: Arc<[String]>,
}

async fn send(app: Router, method: &str, path: &'static str, cookies: &str) -> Response {
    let mut request = request(method, path, cookies, Weight::Light);
    request.extensions_mut().insert(ConnectInfo(CLIENT));
    let Ok(response) = app.oneshot(request).await;
    response
}

impl Site {
    async fn on(store: &str) -> Self {
        let app = ours_with(builder().store(store), guarded_routes());
        let mut cookies = Vec::new();
        for _ in 0..SESSIONS {
            let response = send(app.clone(), "POST", "/login", "").await;
            assert_eq!(response.status(), 200);
            cookies.push(cookie_header(response.headers(), Weight::Light));
        }
        Self { app, cookies: cookies.into() }
    }

    async fn is_served(&self) -> bool {
        let cookies = &self.cookies[fastrand::usize(..SESSIONS)];
        send(self.app.clone(), "GET", "/account", cookies).await.status() == 200
    }

    /// The requests a second that it serves to clients who each wait for their answer.
    async fn capacity(&self) -> f64 {
        let start = Instant::now();
        let client = |site: Self| async move {
            let mut served = 0_usize;
            while start.elapsed() < MEASURING {
                if site.is_served().await {
                    served += 1;
                } else {
                    // A refusal comes at once, so trying again without a pause would keep the others from running.
                    tokio::time::sleep(Duration::from_millis(10)).await;
                }
            }
            served
        };
        let clients: JoinSet<usize> = (0..CLIENTS).map(|_| client(self.clone())).collect();
        clients.join_all().await.iter().sum::<usize>() as f64 / start.elapsed().as_secs_f64()
    }

    /// Starts `rate` requests a second, however long the answers take.
    async fn offer(&self, rate: f64) -> Answers {
        let answers = Arc::<Mutex<Answers>>::default();
        let start = Instant::now();
        let mut last = start;
        let mut due = 0.0;
        while start.elapsed() < SETTLING + MEASURING {
            let now = Instant::now();
            due += rate * (now - last).min(CATCHING_UP).as_secs_f64();
            last = now;
            while due >= 1.0 {
                due -= 1.0;
                let (site, answers) = (self.clone(), answers.clone());
                tokio::spawn(async move {
                    let began = Instant::now();
                    let is_served = site.is_served().await;
                    if (SETTLING..SETTLING + MEASURING).contains(&start.elapsed()) {
                        let mut answers = answers.lock().expect("no panic");
                        let times =
                            if is_served { &mut answers.served } else { &mut answers.refused };
                        times.push(began.elapsed());
                    }
                });
            }
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
        std::mem::take(&mut *answers.lock().expect("no panic"))
    }
}

/// How long each took.
#[derive(Default)]
struct Answers {
    served: Vec<Duration>,
    refused: Vec<Duration>,
}

/// The time in which 99 in 100 were answered, in milliseconds.
fn nearly_all_within(mut times: Vec<Duration>) -> f64 {
    times.sort();
    times.get(times.len() * 99 / 100).map_or(f64::NAN, |time| time.as_secs_f64() * 1e3)
}

/// The same store behind a relay that takes 64 bytes a millisecond on each connection, as a slow server would. The
/// URL must have one host, with its port.
fn slowed(url: &str) -> io::Result<String> {
    let host =
        url.split(['/', '@']).rfind(|part| part.contains(':')).unwrap_or_default().to_owned();
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let slowed = url.replace(&host, &listener.local_addr()?.to_string());
    thread::spawn(move || {
        for client in listener.incoming().flatten() {
            let host = host.clone();
            thread::spawn(move || relay(client, &host));
        }
    });
    Ok(slowed)
}

fn relay(mut client: TcpStream, host: &str) -> io::Result<()> {
    let mut store = TcpStream::connect(host)?;
    client.set_nodelay(true)?;
    store.set_nodelay(true)?;
    let (mut answers, mut to_client) = (store.try_clone()?, client.try_clone()?);
    thread::spawn(move || io::copy(&mut answers, &mut to_client));
    let mut buffer = [0; 64];
    while let length @ 1.. = client.read(&mut buffer)? {
        thread::sleep(Duration::from_millis(1));
        store.write_all(&buffer[..length])?;
    }
    Ok(())
}

/// Keeps each Redis in `url` busy for 4 ms at a time, as another client's slow commands would, until `is_done`.
/// That takes no processor time from the benchmark.
fn keep_busy(url: &str, is_done: &Arc<AtomicBool>) -> io::Result<()> {
    for host in url.split(['/', '@', ',']).skip(1).filter(|part| part.contains(':')) {
        let mut redis = TcpStream::connect(host)?;
        let is_done = is_done.clone();
        thread::spawn(move || {
            while !is_done.load(Relaxed) {
                let mut answer = [0; 5];
                redis.write_all(b"DEBUG SLEEP 0.004\r\n").expect("Redis is up");
                redis.read_exact(&mut answer).expect("Redis is up");
                assert_eq!(&answer, b"+OK\r\n", "start Redis with --enable-debug-command local");
            }
        });
    }
    Ok(())
}

pub fn run() {
    let shared = Shared::start();
    // The store's answers come from another thread. By default a busy runtime takes one of those for 31 new requests.
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    let runtime = runtime.global_queue_interval(1).enable_time().build().expect("it starts");
    heading(
        "At twice a store's capacity",
        &[
            "Store",
            "Capacity, a second",
            "Offered, against that",
            "Served",
            "99% served within, ms",
            "99% refused within, ms",
        ],
    );
    for url in &shared.urls {
        let mut ways = vec![(url.clone(), "")];
        if !kind(url).contains('+') {
            ways.push((slowed(url).expect("a port is free"), ", slowed"));
        }
        if kind(url).starts_with("redis") {
            ways.push((url.clone(), BUSY));
        }
        for (store, way) in ways {
            let is_done = Arc::default();
            if way == BUSY {
                keep_busy(url, &is_done).expect("Redis is up");
            }
            let (capacity, answers) = runtime.block_on(async {
                let site = Site::on(&store).await;
                let capacity = site.capacity().await;
                // As a task it takes turns with the requests. The runtime would favour it otherwise.
                let offering = tokio::spawn(async move { site.offer(2.0 * capacity).await });
                let answers = offering.await.expect("no panic");
                // The requests that are still waiting must not weigh on the next store.
                tokio::time::sleep(SETTLING).await;
                (capacity, answers)
            });
            is_done.store(true, Relaxed);
            let of_capacity = |count: usize| count as f64 / MEASURING.as_secs_f64() / capacity;
            let offered = of_capacity(answers.served.len() + answers.refused.len());
            let share = of_capacity(answers.served.len());
            let [served, refused] = [answers.served, answers.refused].map(nearly_all_within);
            println!(
                "| {}{way} | {capacity:.0} | {offered:.2} | {share:.2} | {served:.0} | {refused:.2} |",
                kind(url)
            );
        }
    }
}
