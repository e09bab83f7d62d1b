//! The places where `#[on_init]` finds the application.

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::thread;

use axum::{Router, serve};
use rocket::{Build, Rocket};
use session_guard::{SessionMap, on_init};

use crate::client::{AWAY, HOME, send};

fn routes() -> Router {
    Router::new().fallback(async || "balance")
}

#[on_init(cookie = "id", guard_routes = "/*")]
#[tokio::main]
async fn by_imported_serve(listener: TcpListener) -> io::Result<()> {
    serve(tokio::net::TcpListener::from_std(listener)?, routes()).await
}

#[on_init(cookie = "id", guard_routes = "/*")]
#[tokio::main]
async fn by_axum_server(listener: TcpListener) -> io::Result<()> {
    axum_server::from_tcp(listener)?.serve(routes().into_make_service()).await
}

/// The guard is built where the gate goes, so a setting can use what the body has worked out.
#[on_init(cookie = &name, guard_routes = "/*")]
#[tokio::main]
async fn with_a_local_setting(listener: TcpListener) -> io::Result<()> {
    let name = "ID".to_lowercase();
    axum::serve(tokio::net::TcpListener::from_std(listener)?, routes()).await
}

#[on_init(cookie = &name, guard_routes = "/*")]
fn with_a_moved_parameter(name: String) -> Router {
    drop(name);
    routes()
}

#[on_init(cookie = "id", guard_routes = "/*")]
fn built(config: rocket::Config) -> Rocket<Build> {
    Rocket::build().configure(config)
}

#[on_init(cookie = "id", guard_routes = "/*")]
fn custom(config: rocket::Config) -> Rocket<Build> {
    Rocket::custom(config)
}

#[rocket::get("/")]
fn account() -> &'static str {
    "balance"
}

fn assert_refuses_loopback(run: fn(TcpListener) -> io::Result<()>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let mut stream = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    thread::spawn(move || run(listener));
    write!(stream, "GET / HTTP/1.1\r\nhost: a\r\ncookie: id=bound\r\n\r\n").unwrap();
    let mut start = [0; 12];
    stream.read_exact(&mut start).unwrap();
    assert_eq!(&start, b"HTTP/1.1 403");
}

pub fn run() {
    SessionMap::global().put("bound", HOME);
    for server in [by_imported_serve, by_axum_server, with_a_local_setting] {
        assert_refuses_loopback(server);
    }
    let quiet =
        || rocket::Config { log_level: rocket::config::LogLevel::Off, ..Default::default() };
    for (address, status) in [(HOME, 200), (AWAY, 403)] {
        let app = with_a_moved_parameter("id".into());
        assert_eq!(send(&app, address, "GET /", &[("cookie", "id=bound")]).status(), status);
        for app in [built(quiet()), custom(quiet())] {
            let app = app.mount("/", rocket::routes![account]);
            let client = rocket::local::blocking::Client::untracked(app).unwrap();
            let request = client.get("/").remote((address, 5000).into()).cookie(("id", "bound"));
            assert_eq!(request.dispatch().status().code, status);
        }
    }
}
