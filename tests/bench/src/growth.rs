//! What must not cost more as it grows: the sessions that share a tag, and the refreshes of one session.

use crate::allocator;
use crate::measure::{heading, interleave, on_threads, time_each};
use crate::population::{Weight, builder, cookie_header, new_id, request, site};
use crate::shared::{Shared, THREADS, kind};
use crate::sizes;
use axum::body::Body;
use http::header::AUTHORIZATION;
use http::{Request, Response};
use session_guard::testing::Clock;
use session_guard::{Builder, Guard, Peer, Sessions, guard_post, on_invalidate};
use std::time::Duration;

const SHARING: usize = 8000;
const ROUNDS: usize = 100;
const LOGOUTS: usize = 10;

/// The table in memory grows by this many sessions at a time.
const APPS: usize = 1024;
const MONTH: Duration = Duration::from_hours(30 * 24);

/// What a handler does with its `Sessions`.
#[derive(Clone)]
enum Order {
    Nothing,
    Tag,
    Issue { access: String, refresh: String, is_declared: bool },
}

fn obey(request: &Request<Body>) {
    let sessions = Sessions::of(request).expect("the handler is guarded");
    match request.extensions().get() {
        Some(Order::Tag) => sessions.tag("org"),
        Some(Order::Issue { access, refresh, is_declared }) => {
            sessions.issue(access);
            if *is_declared {
                sessions.issue_refresh(refresh, MONTH);
            } else {
                sessions.issue(refresh);
            }
        }
        Some(Order::Nothing) | None => {}
    }
}

#[guard_post(login, request = req)]
fn login(req: Request<Body>) -> Response<()> {
    Sessions::of(&req).expect("the handler is guarded").set_user(new_id());
    obey(&req);
    let is_of_app = matches!(req.extensions().get(), Some(Order::Issue { .. }));
    if is_of_app { Response::new(()) } else { crate::population::issuing() }
}

#[guard_post(request = req)]
fn other(req: Request<Body>) -> Response<()> {
    obey(&req);
    Response::new(())
}

#[on_invalidate(request = req)]
fn logout(req: Request<Body>) -> Response<()> {
    obey(&req);
    Response::new(())
}

fn prepared(mut request: Request<Body>, guard: &Guard, peer: Peer, order: Order) -> Request<Body> {
    request.extensions_mut().insert(guard.clone());
    request.extensions_mut().insert(peer);
    request.extensions_mut().insert(order);
    request
}

fn logouts(place: &str) {
    let post = |cookies: &str| request("POST", "/", cookies, Weight::Light);
    let mut crowds = [Order::Nothing, Order::Tag].map(|order| {
        let guard = builder().namespace(&new_id()).store(place).build().expect("the store opens");
        let log_in = |_| {
            let response = login(prepared(post(""), &guard, site(0), order.clone()));
            cookie_header(response.headers(), Weight::Light)
        };
        // The sessions that log out come on top of those that stay.
        let mut browsers = on_threads(THREADS, SHARING + (ROUNDS + 1) * LOGOUTS, log_in);
        fastrand::shuffle(&mut browsers);
        (guard, browsers)
    });
    let times = interleave(ROUNDS, 2, |number| {
        let (guard, browsers) = &mut crowds[number];
        let leaving = browsers.split_off(browsers.len() - LOGOUTS);
        let requests: Vec<_> =
            leaving.iter().map(|it| prepared(post(it), guard, site(0), Order::Nothing)).collect();
        time_each(LOGOUTS, || {
            for request in requests {
                assert_eq!(logout(request).status(), 200);
            }
        })
    });
    let left = crate::driver::block_on(crowds[1].0.end_tagged("org"));
    assert_eq!(left, Ok(SHARING));
    println!(
        "| {} | {:.1} | {:.2} |",
        kind(place),
        times[0].median() / 1e3,
        times[1].over(&times[0]).median()
    );
}

#[derive(Clone, Copy)]
struct App {
    name: &'static str,
    has_refresh_routes: bool,
    is_declared: bool,
    /// So many of its first refreshes are moves.
    moves: usize,
}

const DECLARED: App =
    App { name: "A declared refresh token", has_refresh_routes: true, is_declared: true, moves: 0 };

const ALL_APPS: [App; 6] = [
    DECLARED,
    App { name: "`refresh_routes` alone", is_declared: false, ..DECLARED },
    App { name: "Without `refresh_routes`", has_refresh_routes: false, ..DECLARED },
    App { name: "Declared, and each refresh is a move", moves: usize::MAX, ..DECLARED },
    App { name: "Declared, and the first 20 are moves", moves: 20, ..DECLARED },
    App {
        name: "Undeclared, and the first 20 are moves",
        is_declared: false,
        moves: 20,
        ..DECLARED
    },
];

impl App {
    fn guard(self, settings: Builder) -> Guard {
        let settings = settings.token_headers(["authorization"]);
        let settings =
            if self.has_refresh_routes { settings.refresh_routes("/refresh") } else { settings };
        settings.build().expect("the store opens")
    }

    /// The `count`th refresh of the app `number`, which then uses its access token. The 0th is its login. Returns
    /// the next refresh token.
    fn refresh(self, guard: &Guard, number: usize, count: usize, refresh_token: &str) -> String {
        let peer = site(number * 1000 + count.min(self.moves));
        let bearing = |path, token: &str, order| {
            let mut request = request("POST", path, "", Weight::Light);
            let line = format!("Bearer {token}").parse().expect("a token is plain text");
            request.headers_mut().insert(AUTHORIZATION, line);
            prepared(request, guard, peer, order)
        };
        let (access, refresh) = (new_id(), new_id());
        let issue = Order::Issue {
            access: access.clone(),
            refresh: refresh.clone(),
            is_declared: self.is_declared,
        };
        let response = if count == 0 {
            login(prepared(request("POST", "/", "", Weight::Light), guard, peer, issue))
        } else {
            other(bearing("/refresh", refresh_token, issue))
        };
        assert_eq!(response.status(), 200);
        assert_eq!(other(bearing("/", &access, Order::Nothing)).status(), 200);
        refresh
    }

    /// Each app refreshes once a minute, and no token expires meanwhile.
    fn bytes_in_memory(self, refreshes: usize) -> f64 {
        let clock = Clock::new();
        let guard = self.guard(builder().clock(clock.clone()));
        let mut tokens: Vec<String> = (0..APPS).map(|_| new_id()).collect();
        let counted = allocator::count(|| {
            for count in 0..=refreshes {
                for (number, token) in tokens.iter_mut().enumerate() {
                    *token = self.refresh(&guard, number, count, token);
                }
                clock.advance(Duration::from_mins(1));
            }
        });
        let stats = crate::driver::block_on(guard.stats()).expect("it is in memory");
        assert_eq!(stats.sessions, APPS);
        counted.bytes as f64 / APPS as f64
    }
}

pub fn run() {
    let shared = Shared::start();
    heading("Bytes in memory for an app's session", &["App", "After 40 refreshes", "After 200"]);
    for app in ALL_APPS {
        println!(
            "| {} | {:.0} | {:.0} |",
            app.name,
            app.bytes_in_memory(40),
            app.bytes_in_memory(200)
        );
    }
    heading(
        "The first of those in a shared store, after 40 refreshes",
        &["Store", "Bytes for each"],
    );
    for url in &shared.urls {
        let guard = DECLARED.guard(builder().store(url));
        let before = sizes::bytes(url);
        on_threads(THREADS, APPS, |number| {
            (0..=40)
                .fold(String::new(), |token, count| DECLARED.refresh(&guard, number, count, &token))
        });
        if kind(url).starts_with("postgres") {
            // Every refresh has left a dead row.
            sizes::output("psql", &["-c", "VACUUM FULL", url]);
        }
        println!("| {} | {:.0} |", kind(url), (sizes::bytes(url) - before) / APPS as f64);
    }
    heading(
        &format!("A logout among {SHARING} sessions"),
        &["Store", "Without a tag, µs", "With one tag for all, against that"],
    );
    for place in ["memory"].into_iter().chain(shared.urls.iter().map(String::as_str)) {
        logouts(place);
    }
}
