//! The first column of a table: a method, a URL, and any of these words.
//!
//! | Word | Meaning |
//! |---|---|
//! | `id=a`, `P1`, `id.proof-1=P1` | A cookie. A secret alone has the name under which it was first set |
//! | `bearer:t` | `Authorization: Bearer t` |
//! | `field:r0` | The handler's `token` option gives this. `field:` gives nothing |
//! | `from:far` | One of [`PLACES`], or `unknown` for an unreadable address, or `nobody` for none. The default is `home` |
//! | `page`, `fetch`, `link` | A browser's navigation, a script's request, or a script's request for HTML |
//! | `cross-site` | Another site has sent it |
//! | `rocket` | The framework has parsed the cookies already |
//! | `cached`, `outage` | It is judged by copies in `store_cache`, or by those after the store has failed |
//! | `unsaved` | The end of some session is not on disk yet |
//! | `hold:x` | It is let in now, and answered by a later row |
//! | `name:value` | Any other header. A `_` stands for a space |
//!
//! The path says what the handler's attribute is: `/public`, `/login`, `/logout`, `/strict` and `/fresh` have that
//! option, a path under `/open` or `/.session-guard` has no attribute, and any other has a plain one.

use super::browser::Browser;
use crate::wire::client::Location;
use crate::wire::head::{Headers, RequestHead};
use crate::wire::route::Demand;
use http::HeaderName;
use std::net::IpAddr;

/// `near` is in the /24 of `home`.
const PLACES: [(&str, &str); 6] = [
    ("home", "192.0.2.1"),
    ("near", "192.0.2.2"),
    ("far", "198.51.100.1"),
    ("abroad", "203.0.113.1"),
    ("ipv6", "2001:db8:1::1"),
    ("ipv6b", "2001:db8:2::1"),
];

pub(super) fn place_of(address: Option<IpAddr>) -> &'static str {
    let place = PLACES.iter().find(|(_, text)| text.parse().ok() == address);
    place.map_or("unknown", |(name, _)| name)
}

pub(super) struct Request {
    pub(super) head: http::Request<()>,
    pub(super) location: Option<Location>,
    /// `None` if the handler has no `token` option.
    pub(super) fields: Option<Vec<Vec<u8>>>,
    pub(super) hold: Option<String>,
    flags: Vec<String>,
}

impl Request {
    pub(super) fn parse(text: &str, browser: &Browser) -> Self {
        let mut words = text.split_whitespace();
        let method = words.next().unwrap();
        let url = browser.url(words.next().unwrap());
        let head = http::Request::builder().method(method).uri(url).body(()).unwrap();
        let mut request =
            Self { head, location: locate("home"), fields: None, hold: None, flags: Vec::new() };
        request.add("host", "app.example.com");
        let mut cookies = Vec::new();
        for word in words {
            match word.split_once(':') {
                Some((name, value)) => request.take(name, value, browser),
                None if let Some(pair) = browser.cookie(word) => cookies.push(pair),
                None => request.take_flag(word),
            }
        }
        if !cookies.is_empty() {
            request.add("cookie", &cookies.join("; "));
        }
        request
    }

    #[cfg_attr(not(feature = "device"), allow(unused_variables))]
    fn take(&mut self, name: &str, value: &str, browser: &Browser) {
        match name {
            "from" => self.location = locate(value),
            "bearer" => self.add("authorization", &format!("Bearer {value}")),
            "field" => self.fields.get_or_insert_default().push(value.into()),
            "hold" => self.hold = Some(value.into()),
            #[cfg(feature = "device")]
            "key" | "device" | "dpop" => super::signing::sign(self, name, value, browser),
            _ => self.add(name, &value.replace('_', " ")),
        }
    }

    fn take_flag(&mut self, word: &str) {
        match word {
            "page" | "link" | "fetch" => {
                self.add("sec-fetch-mode", if word == "page" { "navigate" } else { "cors" });
                self.add("accept", if word == "fetch" { "*/*" } else { "text/html" });
            }
            "cross-site" => self.add("sec-fetch-site", "cross-site"),
            "rocket" | "cached" | "outage" | "unsaved" => self.flags.push(word.into()),
            _ => panic!("`{word}` is no word of a request"),
        }
    }

    pub(super) fn add(&mut self, name: &str, value: &str) {
        let name: HeaderName = name.parse().unwrap();
        if name == http::header::HOST {
            self.head.headers_mut().remove(&name);
        }
        self.head.headers_mut().append(name, value.parse().unwrap());
    }

    pub(super) fn is(&self, flag: &str) -> bool {
        self.flags.iter().any(|own| own == flag)
    }

    /// What the handler's attribute demands. `None` if it has none.
    pub(super) fn attribute(&self) -> Option<Demand> {
        let path = self.head.uri().path();
        let has_attribute = !path.starts_with("/open") && !path.starts_with("/.session-guard");
        has_attribute.then(|| Demand {
            is_guarded: true,
            is_lenient: matches!(path, "/public" | "/login"),
            allows_cross_site: self.head.is_safe(),
            is_strict: path == "/strict",
            is_login: path == "/login",
            is_logout: path == "/logout",
            may_name_token: self.fields.is_some(),
            fresh: if path == "/fresh" { 300 } else { 0 },
            ..Demand::default()
        })
    }
}

fn locate(place: &str) -> Option<Location> {
    let address = match place {
        "nobody" => return None,
        "unknown" => None,
        _ => PLACES.iter().find(|(name, _)| *name == place).unwrap().1.parse().ok(),
    };
    Some(Location { address, is_proxied: false })
}

/// A request whose cookies the framework has parsed before the gate.
pub(super) struct Parsed<'a>(pub(super) &'a http::Request<()>);

impl Headers for Parsed<'_> {
    fn lines(&self, name: &HeaderName) -> impl Iterator<Item = &[u8]> {
        self.0.lines(name)
    }
}

impl RequestHead for Parsed<'_> {
    const CAN_WITHHOLD: bool = false;

    fn method(&self) -> &str {
        self.0.method().as_str()
    }

    fn path(&self) -> &str {
        self.0.uri().path()
    }

    fn query(&self) -> Option<&str> {
        self.0.uri().query()
    }

    fn host(&self) -> Option<&str> {
        self.0.host()
    }

    fn all_lines(&self) -> impl Iterator<Item = (impl AsRef<str>, impl AsRef<[u8]>)> {
        self.0.headers().iter()
    }
}
