//! The gate on each framework, woven and by hand, and the routes that it serves.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::thread;

use axum::Router;
use axum::extract::connect_info::MockConnectInfo;
use session_guard::http::Request;
use session_guard::{Guard, Peer, SessionMap, guard_get, on_init};
use tower::ServiceExt;

use crate::{AWAY, HOME, wait};

/// The cookie of a session that is bound to `HOME`.
const COOKIE: &str = "id=bound";

#[guard_get]
async fn account() -> &'static str {
    "balance"
}

#[guard_get]
#[rocket::get("/")]
fn rocket_account() -> &'static str {
    "balance"
}

fn routes() -> Router {
    Router::new().route("/", axum::routing::get(account))
}

#[on_init(cookie = "id", device)]
fn returned() -> Router {
    routes()
}

#[on_init(cookie = "id")]
fn returned_in_a_result(fails: bool) -> Result<Router, ()> {
    if fails { Err(()) } else { Ok(routes()) }
}

#[on_init(cookie = "id")]
#[tokio::main]
async fn serve_axum(listener: TcpListener) -> std::io::Result<()> {
    listener.set_nonblocking(true)?;
    axum::serve(tokio::net::TcpListener::from_std(listener)?, routes()).await
}

#[on_init(cookie = "id")]
#[actix_web::main]
async fn serve_actix(listener: TcpListener) -> std::io::Result<()> {
    use actix_web::{App, HttpServer, web};
    HttpServer::new(|| App::new().route("/", web::get().to(account))).listen(listener)?.run().await
}

#[on_init(cookie = "id")]
fn built(config: rocket::Config) -> rocket::Rocket<rocket::Build> {
    rocket::build().configure(config)
}

#[on_init(cookie = "id")]
fn custom(config: rocket::Config) -> rocket::Rocket<rocket::Build> {
    rocket::custom(config)
}

fn over_loopback(serve: fn(TcpListener) -> std::io::Result<()>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut stream = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    thread::spawn(move || serve(listener));
    write!(stream, "GET / HTTP/1.1\r\nhost: a\r\ncookie: {COOKIE}\r\n\r\n").unwrap();
    let mut start = [0; 12];
    stream.read_exact(&mut start).unwrap();
    assert_eq!(&start, b"HTTP/1.1 403");
}

pub fn run() {
    SessionMap::global().put("bound", HOME);
    let guard = Guard::builder().cookie("id").build().unwrap();
    let quiet =
        || rocket::Config { log_level: rocket::config::LogLevel::Off, ..Default::default() };
    for (address, status) in [(HOME, 200), (AWAY, 403)] {
        let peer = SocketAddr::new(address, 5000);
        let request = || Request::get("/").header("cookie", COOKIE);
        for app in [returned(), returned_in_a_result(false).unwrap(), routes().layer(guard.layer())]
        {
            let direct = request().extension(Peer::from(peer)).body(String::new()).unwrap();
            assert_eq!(wait(app.clone().oneshot(direct)).unwrap().status(), status);
            let mocked =
                app.layer(MockConnectInfo(peer)).oneshot(request().body(String::new()).unwrap());
            assert_eq!(wait(mocked).unwrap().status(), status);
        }

        actix_web::rt::System::new().block_on(async {
            use actix_web::{App, test, web};
            let app = App::new().route("/", web::get().to(account)).wrap(guard.middleware());
            let request =
                test::TestRequest::get().peer_addr(peer).insert_header(("cookie", COOKIE));
            let app = test::init_service(app).await;
            assert_eq!(test::call_service(&app, request.to_request()).await.status(), status);
        });

        for app in
            [built(quiet()), custom(quiet()), rocket::custom(quiet()).attach(guard.fairing())]
        {
            let app = app.mount("/", rocket::routes![rocket_account]);
            let client = rocket::local::blocking::Client::untracked(app).unwrap();
            let request = client.get("/").remote(peer).cookie(("id", "bound"));
            assert_eq!(request.dispatch().status().code, status);
        }
    }
    for path in ["/.session-guard/register", "/.session-guard/refresh"] {
        let request = Request::post(path).extension(Peer::from(HOME)).body(String::new()).unwrap();
        assert_eq!(wait(returned().oneshot(request)).unwrap().status(), 400);
    }
    over_loopback(serve_axum);
    over_loopback(serve_actix);
}
