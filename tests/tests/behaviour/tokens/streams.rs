//! `Sessions::ended` and `close_streams`.

use std::convert::Infallible;
use std::time::Duration;

use axum::extract::ws::{Message, WebSocketUpgrade};
use axum::routing::get;
use futures_util::{Stream, StreamExt, stream};
use session_guard::testing::Clock;
use session_guard::{Builder, Guard, Sessions};
use session_guard_tests::app::App;
use session_guard_tests::{Browser, HOME, InFlight, Redis, Server, actix_server, targets};

const SOON: Duration = Duration::from_secs(5);
const A_MOMENT: Duration = Duration::from_millis(300);

fn events() -> impl Stream<Item = Result<bytes::Bytes, Infallible>> + Send {
    stream::iter([Ok("data: hello\n\n".into())]).chain(stream::pending())
}

fn on_axum(guard: &Guard) -> Server {
    // It never reads or writes again, so only the gate can close it.
    let socket = async |upgrade: WebSocketUpgrade| {
        upgrade.on_upgrade(async |mut socket| {
            socket.send(Message::text("hello")).await.unwrap();
            std::future::pending::<()>().await;
        })
    };
    let by_hand = async |sessions: Sessions| {
        axum::body::Body::from_stream(events().take_until(sessions.ended()))
    };
    let routes = (targets::axum::router(App::default())
        .route("/socket", get(socket))
        .route("/by-hand", get(by_hand)))
    .route("/events", get(async || axum::body::Body::from_stream(events())));
    Server::axum(routes.layer(guard.layer()))
}

fn on_actix(guard: Guard) -> Server {
    use actix_web::{HttpRequest, HttpResponse, web};
    let socket = async |request: HttpRequest, body: web::Payload| {
        let (response, mut session, mut messages) = actix_ws::handle(&request, body).unwrap();
        actix_web::rt::spawn(async move {
            session.text("hello").await.unwrap();
            while messages.next().await.is_some() {}
        });
        response
    };
    let app = App::default();
    actix_server!(
        (actix_web::App::new().route("/socket", web::get().to(socket)))
            .route("/events", web::get().to(async || HttpResponse::Ok().streaming(events())))
            .configure(targets::actix::routes(&app))
            .wrap(guard.middleware())
    )
}

#[rocket::get("/events")]
fn rocket_events() -> rocket::response::stream::ByteStream<impl Stream<Item = bytes::Bytes> + Send>
{
    rocket::response::stream::ByteStream(events().map(Result::unwrap))
}

fn on_rocket(guard: Guard) -> Server {
    Server::rocket(move || {
        targets::rocket::with_routes(
            rocket::build().mount("/", rocket::routes![rocket_events]),
            App::default(),
        )
        .attach(guard.fairing())
    })
}

/// Opens streams on each framework, and logs out on another server.
pub fn assert_streams_close_at_logout(builder: impl Fn() -> Builder) {
    let guard = || builder().cookie("id").close_streams(true).build().unwrap();
    let (elsewhere, servers) =
        (on_axum(&guard()), [on_axum(&guard()), on_actix(guard()), on_rocket(guard())]);
    let [owner, other] = ["a", "b"].map(|id| elsewhere.browser(HOME).logged_in(id));
    let open = |browser: &Browser| -> Vec<InFlight> {
        let streams =
            [(0, "/events"), (0, "/socket"), (1, "/events"), (1, "/socket"), (2, "/events")];
        streams
            .map(|(at, path)| {
                browser.visiting(servers[at].endpoint()).get(path).stream(path == "/socket")
            })
            .into()
    };
    let (mut ending, mut staying) = (open(&owner), open(&other));
    owner.get("/account").issue("a2").send();
    assert!(ending.iter_mut().all(|stream| !stream.closes_within(A_MOMENT)));
    owner.post("/logout").send();
    assert_eq!(
        ending.iter_mut().map(|stream| stream.closes_within(SOON)).collect::<Vec<_>>(),
        [true; 5]
    );
    assert!(staying.iter_mut().all(|stream| !stream.closes_within(A_MOMENT)));
}

#[test]
fn they_close_at_logout_in_memory() {
    let map = session_guard::SessionMap::new();
    assert_streams_close_at_logout(|| Guard::builder().map(map.clone()));
}

#[test]
#[ignore = "needs redis-server"]
fn they_close_at_logout_on_another_server_on_redis() {
    let redis = Redis::start();
    assert_streams_close_at_logout(|| Guard::builder().store(&redis.url()));
}

#[test]
fn ended_completes_for_every_cause_and_never_without_a_session() {
    let clock = Clock::new();
    let server = on_axum(
        &Guard::builder()
            .cookie("id")
            .idle_timeout(Duration::from_hours(1))
            .clock(clock.clone())
            .build()
            .unwrap(),
    );
    let mut anonymous = server.browser(HOME).get("/by-hand").stream(false);
    let causes: [&dyn Fn(&Browser); 4] = [
        &|owner| drop(owner.call("end_all")),
        &|owner| drop(owner.call("end_everybody")),
        &|owner| drop(owner.post("/login").naming("ann").send()),
        &|_| clock.advance(Duration::from_mins(61)),
    ];
    for (number, cause) in causes.into_iter().enumerate() {
        let owner = server.browser(HOME).logged_in_as("ann", &number.to_string());
        let (mut watched, mut unwatched) =
            (owner.get("/by-hand").stream(false), owner.get("/events").stream(false));
        assert!(!watched.closes_within(A_MOMENT));
        cause(&owner);
        assert!(watched.closes_within(SOON) && !unwatched.closes_within(A_MOMENT), "{number}");
    }
    assert!(!anonymous.closes_within(A_MOMENT));
}

#[test]
#[ignore = "needs redis-server"]
fn ten_thousand_waiters_cost_a_few_calls_a_second_and_an_outage_ends_them() {
    #[session_guard::guard_get(request = request)]
    fn wait(
        waiters: &mut Vec<std::pin::Pin<Box<dyn Future<Output = ()>>>>,
        request: http::Request<()>,
    ) -> http::Response<String> {
        waiters.push(Box::pin(Sessions::of(&request).unwrap().ended()));
        http::Response::default()
    }
    #[session_guard::guard_get(public, request = request)]
    fn issue(id: &str, request: http::Request<()>) -> http::Response<String> {
        http::Response::builder().header("set-cookie", id).body(String::new()).unwrap()
    }
    let mut redis = Redis::start();
    let (guard, mut waiters) =
        (Guard::builder().cookie("id").store(&redis.url()).build().unwrap(), Vec::new());
    let request = || {
        http::Request::builder().extension(session_guard::Peer::from(HOME)).extension(guard.clone())
    };
    for id in (0..10_000).map(|number| format!("id={number}")) {
        issue(&id, request().body(()).unwrap());
        wait(&mut waiters, request().header("cookie", id).body(()).unwrap());
    }
    let before = redis.calls();
    std::thread::sleep(Duration::from_secs(4));
    assert!((1..=40).contains(&(redis.calls() - before)));
    redis.kill();
    let all = futures_util::future::join_all(waiters);
    let runtime = tokio::runtime::Runtime::new().unwrap();
    assert_eq!(
        runtime
            .block_on(async { tokio::time::timeout(session_guard_tests::PATIENCE, all).await })
            .unwrap()
            .len(),
        10_000
    );
}
