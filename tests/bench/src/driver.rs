//! Logs browsers in to a service, and times the requests that they send to it.

use crate::allocator;
use crate::measure::{on_threads, time_each};
use crate::population::{CLIENT, SESSIONS, Weight, cookie_header, request};
use axum::extract::{ConnectInfo, Request};
use axum::response::Response;
use http::HeaderValue;
use http::header::AUTHORIZATION;
use std::convert::Infallible;
use std::sync::Arc;
use tokio::runtime::{Builder, Runtime};
use tower::{Service, ServiceExt};

/// Few enough requests to be still in the cache, as one is that has just been parsed.
const BATCH: usize = 10;

/// Who sends the requests.
#[derive(Clone, Copy)]
pub struct Crowd {
    pub sessions: usize,
    pub weight: Weight,
    /// How many new users log in between every 1,000 timed requests. The logins are not timed.
    pub logins: usize,
    pub requests_in_a_round: usize,
    /// How many threads log the browsers in. A shared store needs many to keep it busy.
    pub threads: usize,
}

impl Crowd {
    /// A round goes through its sessions a few times, since the other contenders have emptied the cache.
    pub const LIGHT: Self = Self {
        sessions: SESSIONS,
        weight: Weight::Light,
        logins: 0,
        requests_in_a_round: 40_000,
        threads: 2,
    };

    /// For a contender that takes a hundred times as long.
    pub fn slow(self) -> Self {
        Self { requests_in_a_round: self.requests_in_a_round / 100, ..self }
    }

    fn request(self, method: &str, path: &'static str, cookies: &str) -> Request {
        let mut request = request(method, path, cookies, self.weight);
        request.extensions_mut().insert(ConnectInfo(CLIENT));
        request
    }
}

struct Browser {
    cookies: Box<str>,
    token: Option<Box<str>>,
}

pub trait App:
    Service<Request, Response = Response, Error = Infallible> + Clone + Sync + 'static
{
}

impl<S> App for S where
    S: Service<Request, Response = Response, Error = Infallible> + Clone + Sync + 'static
{
}

/// Answers the requests in turn, and returns the last response.
type Serve = Box<dyn Fn(Vec<Request>) -> Option<Response> + Sync>;

fn serving(app: impl App) -> Serve {
    Box::new(move |requests| {
        block_on(async {
            let mut last = None;
            for request in requests {
                drop(last);
                // hyper clones the service for each request too.
                let Ok(response) = app.clone().oneshot(request).await;
                assert_eq!(response.status(), 200);
                last = Some(response);
            }
            last
        })
    })
}

pub struct Contender {
    pub name: String,
    crowd: Crowd,
    browsers: Arc<[Browser]>,
    serve: Serve,
}

impl Contender {
    /// Each browser logs in. Then each asks for the page, since a session's first request costs more.
    pub fn new(name: &str, crowd: Crowd, app: impl App) -> Self {
        let mut it = Self { name: name.into(), crowd, browsers: [].into(), serve: serving(app) };
        it.browsers = on_threads(crowd.threads, crowd.sessions, |_| it.log_in()).into();
        on_threads(crowd.threads, crowd.sessions, |number| it.serve(vec![it.request(number)]));
        it
    }

    /// An application that keeps no sessions, to which the same browsers send the same requests.
    pub fn unprotected(&self, app: impl App) -> Self {
        let (crowd, browsers) = (self.crowd, self.browsers.clone());
        Self { name: "no protection".into(), crowd, browsers, serve: serving(app) }
    }

    fn log_in(&self) -> Browser {
        let response = (self.serve)(vec![self.crowd.request("POST", "/login", "")]);
        let headers = response.as_ref().expect("one request has one answer").headers();
        Browser {
            cookies: cookie_header(headers, self.crowd.weight).into(),
            token: headers.get(AUTHORIZATION).and_then(|it| it.to_str().ok()).map(Box::from),
        }
    }

    fn request(&self, browser: usize) -> Request {
        let Browser { cookies, token } = &self.browsers[browser];
        let mut request = self.crowd.request("GET", "/account", cookies);
        if let Some(token) = token {
            let token = HeaderValue::from_str(token).expect("it was a header");
            request.headers_mut().insert(AUTHORIZATION, token);
        }
        request
    }

    /// From browsers picked at random.
    pub fn requests(&self, count: usize) -> Vec<Request> {
        (0..count).map(|_| self.request(fastrand::usize(..self.browsers.len()))).collect()
    }

    pub fn serve(&self, requests: Vec<Request>) {
        (self.serve)(requests);
    }

    /// Nanoseconds for each request of one round, not counting the time to make them.
    pub fn time(&self) -> f64 {
        let timed = |sent: usize| {
            if sent.is_multiple_of(1_000) {
                (0..self.crowd.logins).for_each(|_| drop(self.log_in()));
            }
            let batch = self.requests(BATCH);
            time_each(self.crowd.requests_in_a_round, || self.serve(batch))
        };
        (0..self.crowd.requests_in_a_round).step_by(BATCH).map(timed).sum()
    }

    pub fn allocations(&self) -> f64 {
        let batch = self.requests(BATCH);
        allocator::count(|| self.serve(batch)).allocations as f64 / BATCH as f64
    }
}

/// On a runtime of this thread's own, so that threads share nothing but the service.
pub fn block_on<F: Future>(future: F) -> F::Output {
    thread_local! {
        static RUNTIME: Runtime =
            Builder::new_current_thread().enable_all().build().expect("a runtime starts");
    }
    RUNTIME.with(|runtime| runtime.block_on(future))
}
