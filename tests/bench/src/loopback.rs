//! `bank-axum` over real sockets, with and without its attributes.

use crate::measure::{heading, interleave, time_each};
use crate::population::{HEADERS, SESSIONS, Weight, cookie_header};
use axum::Router;
use axum::extract::Request;
use http::header::SET_COOKIE;
use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use tower::util::MapRequestLayer;

#[path = "../../../examples/bank-axum/src"]
mod guarded {
    pub mod app;
    mod handlers;
    mod sessions;
}

#[allow(unused_imports, reason = "some served only the lines that were removed")]
mod unguarded {
    pub mod app {
        include!(concat!(env!("OUT_DIR"), "/app.rs"));
    }
    mod handlers {
        include!(concat!(env!("OUT_DIR"), "/handlers.rs"));
    }
}

/// Enough requests under way that the server, on its one core, never waits for the client.
const CONNECTIONS: usize = 32;
/// About a quarter of a second: long enough for a server to stay busy, and short enough for the
/// machine's speed to be the same for each bank's turn.
const VOLLEYS_IN_A_ROUND: usize = 300;
const ROUNDS: usize = 101;

/// Serves until the process ends.
fn serve(app: Router) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").expect("loopback has a free port");
    let address = listener.local_addr().expect("it is bound");
    listener.set_nonblocking(true).expect("it is a socket");
    std::thread::spawn(move || {
        tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
            let service = app.into_make_service_with_connect_info::<SocketAddr>();
            axum::serve(tokio::net::TcpListener::from_std(listener)?, service).await
        })
    });
    address
}

/// A socket that is polled. A client that slept would make the server pay for waking it, and the
/// slower server more often.
struct Polled(TcpStream);

impl Read for Polled {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        loop {
            match self.0.read(buffer) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => std::hint::spin_loop(),
                read => return read,
            }
        }
    }
}

struct Connection(BufReader<Polled>);

impl Connection {
    fn send(&mut self, request: &str) {
        self.0.get_mut().0.write_all(request.as_bytes()).expect("the server reads");
    }

    /// Insists on `status`, and returns the `Set-Cookie` headers.
    fn receive(&mut self, status: &str) -> http::HeaderMap {
        let (mut line, mut length, mut cookies) = (String::new(), 0, http::HeaderMap::new());
        self.0.read_line(&mut line).expect("the server answers");
        assert!(line.contains(status), "{line}");
        while line != "\r\n" {
            line.clear();
            assert!(self.0.read_line(&mut line).is_ok_and(|read| read > 0), "the head is whole");
            match line.trim_end().split_once(": ") {
                Some(("content-length", number)) => {
                    length = number.parse().expect("it is a number");
                }
                Some(("set-cookie", cookie)) => {
                    _ = cookies.append(SET_COOKIE, cookie.parse().expect("it is a header"));
                }
                _ => {}
            }
        }
        std::io::copy(&mut self.0.by_ref().take(length), &mut std::io::sink())
            .expect("the body is whole");
        cookies
    }
}

struct Bank {
    connections: Vec<Connection>,
    /// One for each logged-in browser.
    requests: Vec<String>,
}

impl Bank {
    /// Each browser also sends `more` cookies.
    fn open((app, more): (Router, &str)) -> Self {
        let address = serve(app);
        let connect = |_| {
            let socket = TcpStream::connect(address).expect("the server listens");
            socket.set_nonblocking(true).expect("it is a socket");
            Connection(BufReader::new(Polled(socket)))
        };
        let mut connections: Vec<Connection> = (0..CONNECTIONS).map(connect).collect();
        let headers = HEADERS.map(|(name, value)| format!("{name}: {value}\r\n")).concat();
        let form = "user=demo&password=secret";
        let post = format!(
            "POST /login HTTP/1.1\r\n{headers}content-type: application/x-www-form-urlencoded\r\ncontent-length: {}\r\n\r\n{form}",
            form.len()
        );
        let log_in = |_| {
            connections[0].send(&post);
            let cookies = cookie_header(&connections[0].receive(" 303 "), Weight::Heavy);
            format!("GET /account HTTP/1.1\r\n{headers}cookie: {cookies}{more}\r\n\r\n")
        };
        let requests = (0..SESSIONS).map(log_in).collect();
        Self { connections, requests }
    }

    fn time_requests(&mut self) -> f64 {
        let Self { connections, requests } = self;
        let pick = || &requests[fastrand::usize(..SESSIONS)];
        time_each(CONNECTIONS * (VOLLEYS_IN_A_ROUND + 1), || {
            for connection in &mut *connections {
                connection.send(pick());
            }
            for volley in (0..=VOLLEYS_IN_A_ROUND).rev() {
                for connection in &mut *connections {
                    connection.receive(" 200 ");
                    if volley > 0 {
                        connection.send(pick());
                    }
                }
            }
        })
    }
}

pub fn run() {
    const PROOF: &str = "; id.proof=000102030405060708090a0b0c0d0e0f";
    // The least that any guard with a proof cookie can do, on a returned `Router`.
    let hollow = MapRequestLayer::new(|mut request: Request| {
        request.extensions_mut().insert(0_u64);
        request
    });
    let (names, banks): (Vec<_>, Vec<_>) = [
        ("unguarded", (unguarded::app::app(), "")),
        ("unguarded, but sent a proof cookie", (unguarded::app::app(), PROOF)),
        (
            "that, and a layer that only adds an extension",
            (unguarded::app::app().layer(hollow).with_state(()), PROOF),
        ),
        ("**guarded**", (guarded::app::app(), "")),
    ]
    .into_iter()
    .unzip();
    let mut banks: Vec<_> = banks.into_iter().map(Bank::open).collect();
    let times = interleave(ROUNDS, banks.len(), |number| banks[number].time_requests());
    heading("`bank-axum` over loopback", &["Bank", "Requests/s", "Against unguarded"]);
    for (name, time) in names.iter().zip(&times) {
        println!("| {name} | {:.0} | {:.3} |", 1e9 / time.median(), times[0].over(time).median());
    }
}
