//! The time that each kind of protection adds to an axum request.

use crate::measure::{BATCH, heading, interleave, time_batches};
use crate::population::{CLIENT, SESSIONS, Weight, cookie_header, request};
use crate::{allocator, contenders};
use axum::extract::{ConnectInfo, Request};
use axum::response::Response;
use http::header::AUTHORIZATION;
use std::convert::Infallible;
use std::net::{Ipv6Addr, SocketAddr};
use tokio::runtime::{Builder, Runtime};
use tower::{Service, ServiceExt};

const ROUNDS: usize = 40;
/// Enough to go round the sessions a few times, since the other contenders have emptied the cache.
const BATCHES_IN_A_ROUND: usize = 4_000;

/// Who sends the requests.
#[derive(Clone, Copy)]
pub struct Crowd {
    pub sessions: usize,
    pub weight: Weight,
    /// Each request has an address of its own in one /64, so it passes but is never in the table.
    pub always_misses: bool,
}

pub struct Contender<'a> {
    pub name: String,
    batches: usize,
    crowd: Crowd,
    /// The cookies of each, and its token if it has one.
    browsers: Vec<(String, Option<String>)>,
    serve: Box<dyn Fn(Vec<Request>) + 'a>,
}

impl Crowd {
    pub fn of(weight: Weight) -> Self {
        Self { sessions: SESSIONS, weight, always_misses: false }
    }

    fn request(self, method: &str, path: &'static str, cookies: &str) -> Request {
        let mut request = request(method, path, cookies, self.weight);
        let moving = || Ipv6Addr::from_bits(0x2001_0db8 << 96 | u128::from(fastrand::u32(..)));
        let peer = if self.always_misses { SocketAddr::new(moving().into(), 1) } else { CLIENT };
        request.extensions_mut().insert(ConnectInfo(peer));
        request
    }
}

impl<'a> Contender<'a> {
    pub fn new(
        name: &str,
        crowd: Crowd,
        runtime: &'a Runtime,
        service: impl Service<Request, Response = Response, Error = Infallible> + Clone + 'a,
    ) -> Self {
        // hyper clones the service for each request too.
        let answer = async move |request| {
            let Ok(response) = service.clone().oneshot(request).await;
            assert_eq!(response.status(), 200);
            response
        };
        let log_in = |_| {
            let response = runtime.block_on(answer(crowd.request("POST", "/login", "")));
            let token = response.headers().get(AUTHORIZATION).and_then(|it| it.to_str().ok());
            (cookie_header(response.headers(), crowd.weight), token.map(String::from))
        };
        let browsers = (0..crowd.sessions).map(log_in).collect();
        let serve = move |requests: Vec<Request>| {
            runtime.block_on(async {
                for request in requests {
                    answer(request).await;
                }
            });
        };
        Self {
            name: name.into(),
            batches: BATCHES_IN_A_ROUND,
            crowd,
            browsers,
            serve: Box::new(serve),
        }
    }

    /// It gets fewer requests in a round.
    pub fn slow(self) -> Self {
        Self { batches: BATCHES_IN_A_ROUND / 100, ..self }
    }

    fn batch(&self) -> Vec<Request> {
        let one = |_| {
            let (cookies, token) = &self.browsers[fastrand::usize(..self.browsers.len())];
            let mut request = self.crowd.request("GET", "/account", cookies);
            if let Some(token) = token {
                request
                    .headers_mut()
                    .insert(AUTHORIZATION, token.parse().expect("it was a header"));
            }
            request
        };
        (0..BATCH).map(one).collect()
    }

    /// Nanoseconds for a request.
    pub fn time(&self) -> f64 {
        time_batches(self.batches, || self.batch(), |batch| (self.serve)(std::mem::take(batch)))
    }

    fn allocations(&self) -> f64 {
        let batch = self.batch();
        allocator::count(|| (self.serve)(batch)).allocations as f64 / BATCH as f64
    }
}

pub fn runtime() -> Runtime {
    Builder::new_current_thread().enable_all().build().expect("a runtime starts")
}

/// The first four are the ones that the others are compared with.
fn compare(title: &str, all: &[Contender]) {
    let times = interleave(ROUNDS, all.len(), |number| all[number].time());
    let added: Vec<_> = times.iter().map(|time| time.minus(&times[0])).collect();
    let columns =
        ["Protection", "ns", "Allocations", "Against naive", "Against 0.3.2", "Against ours"];
    heading(&format!("{title}: added to {:.0} ns", times[0].median()), &columns);
    for (contender, time) in all.iter().zip(&added).skip(1) {
        let allocations = contender.allocations() - all[0].allocations();
        let [naive, namesake, ours] = [1, 2, 3].map(|rival| time.over(&added[rival]).median());
        println!(
            "| {} | {:.0} | {allocations:.0} | {naive:.2} | {namesake:.3} | {ours:.2} |",
            contender.name,
            time.median()
        );
    }
}

fn yardsticks(crowd: Crowd, runtime: &Runtime) -> Vec<Contender<'_>> {
    let routers = [
        ("no protection", contenders::bare()),
        ("naive middleware", contenders::naive().with_state(())),
        ("the unrelated `session-guard` 0.3.2", contenders::namesake()),
        ("**ours, on a returned `Router`**", contenders::ours_on_a_router()),
    ];
    let mut all =
        Vec::from(routers.map(|(name, router)| Contender::new(name, crowd, runtime, router)));
    let served = runtime.block_on(contenders::ours_on_serve());
    all.push(Contender::new("**ours, on `axum::serve`**", crowd, runtime, served));
    all
}

pub fn run() {
    let runtime = &runtime();
    for (title, weight) in
        [("The light request", Weight::Light), ("The heavy request", Weight::Heavy)]
    {
        let (crowd, ours) = (Crowd::of(weight), contenders::ours_on_a_router);
        let mut all = yardsticks(crowd, runtime);
        let slow = runtime.block_on(contenders::axum_session());
        all.extend([
            Contender::new("ours, with a bearer token", crowd, runtime, contenders::bearer()),
            Contender::new("ours, with 20 route patterns", crowd, runtime, contenders::patterns()),
            Contender::new(
                "ours, on a miss of the table",
                Crowd { always_misses: true, ..crowd },
                runtime,
                ours(),
            ),
            Contender::new("empty middleware", crowd, runtime, contenders::empty_middleware()),
            Contender::new("axum_session with address binding", crowd, runtime, slow).slow(),
        ]);
        compare(title, &all);
    }
}

pub fn run_with_a_million() {
    let crowd = Crowd { sessions: 1_000_000, ..Crowd::of(Weight::Light) };
    compare("The light request, with a million active sessions", &yardsticks(crowd, &runtime()));
}
