//! A request, and the stages at which a test can stop it to order a race.

use std::cell::RefCell;
use std::io::{BufRead, ErrorKind, Read, Write};
use std::rc::Rc;
use std::time::Duration;

use super::connection::Connection;
use super::jar::Jar;
use super::{Browser, Reply};
use crate::barrier::{self, Barrier};

/// Where browsers give up.
const MAX_REDIRECTS: usize = 20;

#[derive(Clone)]
#[must_use = "a request does nothing until it is sent"]
pub struct Request<'a> {
    browser: &'a Browser,
    method: String,
    path: String,
    /// What the jar held when the request was made.
    cookies: Option<String>,
    headers: Vec<(String, Vec<u8>)>,
}

impl<'a> Request<'a> {
    pub(super) fn new(browser: &'a Browser, method: &str, path: &str) -> Self {
        let cookies = browser.jar.borrow().header_for(path);
        Self { browser, method: method.into(), path: path.into(), cookies, headers: Vec::new() }
    }

    /// Adds a header line, byte for byte.
    pub fn header(mut self, name: &str, value: impl AsRef<[u8]>) -> Self {
        self.headers.push((name.into(), value.as_ref().into()));
        self
    }

    /// Follows a 307 to the same URL, as a browser does. Lines given by hand are sent again.
    pub fn send(mut self) -> Reply {
        for detours in 0..MAX_REDIRECTS {
            let mut reply = self.clone().start().receive();
            if reply.status != 307 || reply.header("location") != self.path {
                reply.detours = detours;
                return reply;
            }
            self.cookies = self.browser.jar.borrow().header_for(&self.path);
        }
        panic!("{} {} redirects in a loop", self.method, self.path);
    }

    pub fn with_body(self, body: &str) -> Reply {
        let mut flight = self.header("content-length", body.len().to_string()).send_head("close");
        flight.connection.get_mut().write_all(body.as_bytes()).unwrap();
        flight.receive()
    }

    /// Announces a longer body, and sends only this `start` of it.
    pub fn stall_after(self, start: &str) -> InFlight {
        let mut flight =
            self.header("content-length", (2 * start.len()).to_string()).send_head("close");
        flight.connection.get_mut().write_all(start.as_bytes()).unwrap();
        flight
    }

    /// Opens an event stream, or a WebSocket, and returns once its first bytes have come.
    pub fn stream(self, is_websocket: bool) -> InFlight {
        let mut flight = if is_websocket { self.upgrade() } else { self.start() };
        let head = flight.read_reply_to("HEAD");
        assert_eq!(head.status, if is_websocket { 101 } else { 200 }, "{head:?}");
        assert!(!flight.connection.fill_buf().unwrap().is_empty());
        flight
    }

    fn upgrade(self) -> InFlight {
        (self.header("upgrade", "websocket").header("sec-websocket-version", "13"))
            .header("sec-websocket-key", "AAAAAAAAAAAAAAAAAAAAAA==")
            .send_head("upgrade")
    }

    /// Sends the request and leaves the response unread.
    pub fn start(self) -> InFlight {
        self.header("content-length", "0").send_head("close")
    }

    /// Returns once the handler is waiting at its barrier.
    pub fn hold(self) -> Held {
        let barrier = Barrier::new();
        let flight = self.header(barrier::HEADER, barrier.name()).start();
        barrier.await_arrival();
        Held { flight, release: Box::new(|_| barrier.open()) }
    }

    /// Returns once the server has asked for the body, which `100 Continue` tells us.
    pub fn hold_body(self, body: &'static str) -> Held {
        let mut flight = self
            .header("content-length", body.len().to_string())
            .header("expect", "100-continue")
            .send_head("close");
        assert_eq!(flight.read_reply().status, 100);
        Held {
            flight,
            release: Box::new(|connection| {
                connection.get_mut().write_all(body.as_bytes()).unwrap();
            }),
        }
    }

    /// Asks for a WebSocket. If the server agrees, the reply's body is its first short message.
    pub fn websocket(self) -> Reply {
        let mut flight = self.upgrade();
        let mut reply = flight.read_reply();
        if reply.status == 101 {
            let mut head = [0; 2];
            flight.connection.read_exact(&mut head).unwrap();
            let mut frame = flight.connection.take(head[1].into());
            frame.read_to_string(&mut reply.body).unwrap();
        }
        reply
    }

    fn send_head(mut self, connection_option: &str) -> InFlight {
        if !self.browser.headers.iter().any(|(name, _)| name == "host") {
            self = self.header("host", "www.bank.test");
        }
        let Self { browser, method, path, cookies, headers } =
            self.header("connection", connection_option);
        let mut head = format!("{method} {path} HTTP/1.1\r\n").into_bytes();
        let cookies = cookies.map(|line| ("cookie".to_owned(), line.into_bytes()));
        for (name, value) in browser.headers.iter().cloned().chain(cookies).chain(headers) {
            head.extend([name.as_bytes(), b": ", &value, b"\r\n"].concat());
        }
        head.extend(b"\r\n");
        let mut connection = browser.endpoint.connect(browser.address);
        connection.get_mut().write_all(&head).unwrap();
        InFlight { connection, jar: Rc::clone(&browser.jar), method, path }
    }
}

/// What has become of a chunked body.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Open,
    /// It ended with the final chunk, so a client takes it for complete.
    Clean,
    /// The connection closed without the final chunk.
    Broken,
}

/// A request that was sent. Its response reaches the jar only when it is received.
#[must_use]
pub struct InFlight {
    connection: Connection,
    jar: Rc<RefCell<Jar>>,
    method: String,
    path: String,
}

impl InFlight {
    pub fn receive(mut self) -> Reply {
        self.read_reply()
    }

    /// Whether the server ends the response within `time`.
    pub fn closes_within(&mut self, time: Duration) -> bool {
        self.end_within(time) != End::Open
    }

    /// Reads the rest of a chunked body.
    pub fn end_within(&mut self, time: Duration) -> End {
        self.connection.get_ref().set_read_timeout(Some(time)).unwrap();
        let mut rest = Vec::new();
        match self.connection.read_to_end(&mut rest).map_err(|error| error.kind()) {
            _ if rest.ends_with(b"0\r\n\r\n") => End::Clean,
            Err(ErrorKind::WouldBlock | ErrorKind::TimedOut) => End::Open,
            _ => End::Broken,
        }
    }

    fn read_reply(&mut self) -> Reply {
        self.read_reply_to(&self.method.clone())
    }

    fn read_reply_to(&mut self, method: &str) -> Reply {
        let reply = Reply::read(&mut self.connection, method, &self.path);
        for cookie in &reply.cookies {
            self.jar.borrow_mut().store(cookie.clone());
        }
        reply
    }
}

/// A request that has passed the gate and cannot finish until the test lets it.
#[must_use]
pub struct Held {
    flight: InFlight,
    release: Box<dyn FnOnce(&mut Connection)>,
}

impl Held {
    pub fn finish(self) -> Reply {
        self.release().receive()
    }

    pub fn release(mut self) -> InFlight {
        (self.release)(&mut self.flight.connection);
        self.flight
    }
}
