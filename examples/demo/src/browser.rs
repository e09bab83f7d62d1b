//! An HTTP client with a cookie jar and an address of its own.

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

use http::StatusCode;
use socket2::{Domain, Socket, Type};

use crate::Result;
use crate::key::Key;
use crate::network::{Network, Place};

const FOLDER: &str = "/.session-guard/";
const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Clone)]
pub struct Browser {
    bank: SocketAddr,
    network: Network,
    place: Place,
    jar: BTreeMap<String, String>,
    key: Option<Key>,
    pub token: Option<String>,
}

pub struct Reply {
    pub status: StatusCode,
    pub body: String,
    location: String,
}

impl Browser {
    pub fn new(bank: SocketAddr, network: Network, place: Place) -> Self {
        Self { bank, network, place, jar: BTreeMap::new(), key: None, token: None }
    }

    /// Another browser that holds every cookie of this one, the guard's proof included, but not its key.
    pub fn copy_to(&self, place: Place) -> Self {
        Self { place, key: None, ..self.clone() }
    }

    pub fn move_to(&mut self, place: Place) {
        self.place = place;
    }

    pub fn get(&mut self, path: &str) -> Result<Reply> {
        self.navigate("GET", path, &[], "")
    }

    pub fn post(&mut self, path: &str, form: &str) -> Result<Reply> {
        self.post_from("same-origin", path, form)
    }

    /// Submits a form from a page whose relation to the bank is `site`, in `Sec-Fetch-Site` terms.
    pub fn post_from(&mut self, site: &str, path: &str, form: &str) -> Result<Reply> {
        let headers = [
            format!("Sec-Fetch-Site: {site}"),
            "Content-Type: application/x-www-form-urlencoded".to_owned(),
            format!("Content-Length: {}", form.len()),
        ];
        self.navigate("POST", path, &headers, form)
    }

    /// Where the guard sends it to enrol or to prove, it does what the guard's script would.
    fn navigate(
        &mut self,
        method: &str,
        path: &str,
        headers: &[String],
        body: &str,
    ) -> Result<Reply> {
        let headers =
            [headers, &["Sec-Fetch-Mode: navigate".into(), "Accept: text/html".into()]].concat();
        loop {
            let reply = self.send(method, path, &headers, body)?;
            let Some((page, query)) =
                reply.location.strip_prefix(FOLDER).and_then(|rest| rest.split_once('?'))
            else {
                return Ok(reply);
            };
            if page == "enrol" {
                let signature = self.key.insert(Key::new()?).sign("enrol");
                self.call("key", query, &signature)?;
                return Ok(reply);
            }
            match self.key.as_ref().zip(query.split_once("challenge=")) {
                Some((key, (_, challenge))) => self.call("sign", query, &key.sign(challenge))?,
                None => self.send("GET", &format!("{FOLDER}skip?{query}"), &[], "")?,
            };
        }
    }

    fn call(&mut self, endpoint: &str, query: &str, signature: &str) -> Result<Reply> {
        let headers = [format!("Session-Guard-Signature: {signature}"), "Content-Length: 0".into()];
        self.send("POST", &format!("{FOLDER}{endpoint}?{query}"), &headers, "")
    }

    fn send(&mut self, method: &str, path: &str, headers: &[String], body: &str) -> Result<Reply> {
        let mut head = vec![
            format!("{method} {path} HTTP/1.1"),
            format!("Host: {}", self.bank),
            "Connection: close".to_owned(),
        ];
        head.extend_from_slice(headers);
        head.extend(self.token.as_ref().map(|token| format!("Authorization: Bearer {token}")));
        if !self.jar.is_empty() {
            let pairs: Vec<_> =
                self.jar.iter().map(|(name, value)| format!("{name}={value}")).collect();
            head.push(format!("Cookie: {}", pairs.join("; ")));
        }

        let socket = Socket::new(Domain::IPV4, Type::STREAM, None)?;
        let address = self.network.address(self.place);
        match self.network {
            Network::Direct => socket.bind(&SocketAddr::from((address, 0)).into())?,
            Network::Forwarded { .. } => head.push(format!("X-Forwarded-For: {address}")),
        }
        socket.connect(&self.bank.into())?;
        socket.set_read_timeout(Some(PATIENCE))?;

        let mut stream = TcpStream::from(socket);
        stream.write_all(format!("{}\r\n\r\n{body}", head.join("\r\n")).as_bytes())?;
        let mut response = String::new();
        stream.read_to_string(&mut response)?;
        self.receive(&response)
    }

    fn receive(&mut self, response: &str) -> Result<Reply> {
        let mut headers = [httparse::EMPTY_HEADER; 32];
        let mut head = httparse::Response::new(&mut headers);
        let httparse::Status::Complete(length) = head.parse(response.as_bytes())? else {
            return Err("it hung up in the middle of a response".into());
        };
        let mut location = String::new();
        for header in head.headers.iter() {
            if header.name.eq_ignore_ascii_case("set-cookie") {
                self.store(str::from_utf8(header.value)?);
            } else if header.name.eq_ignore_ascii_case("location") {
                location = str::from_utf8(header.value)?.into();
            }
        }
        Ok(Reply {
            status: StatusCode::from_u16(head.code.unwrap_or_default())?,
            body: response[length..].to_owned(),
            location,
        })
    }

    /// The bank and the guard both delete with `Max-Age=0`, so no date is read.
    fn store(&mut self, line: &str) {
        let mut parts = line.split(';').map(str::trim);
        let Some((name, value)) = parts.next().and_then(|pair| pair.split_once('=')) else {
            return;
        };
        if parts.any(|attribute| attribute.eq_ignore_ascii_case("max-age=0")) {
            self.jar.remove(name);
        } else {
            self.jar.insert(name.to_owned(), value.to_owned());
        }
    }
}
