//! A request and its reply, as they travel between a client and a server.

use super::step::{Carrier, Network, Route, Who};
use http::HeaderMap;

#[derive(Clone)]
pub(super) struct Request {
    pub(super) who: Who,
    pub(super) network: Network,
    pub(super) method: &'static str,
    pub(super) path: String,
    /// `None` for one of the guard's own endpoints.
    pub(super) route: Option<Route>,
    pub(super) values: Vec<(Carrier, String)>,
    pub(super) headers: Vec<(&'static str, String)>,
    /// Whose right password it has.
    pub(super) password: Option<Who>,
    pub(super) wants_extras: bool,
}

impl Request {
    pub(super) fn new(who: Who, network: Network, route: Route) -> Self {
        Self {
            who,
            network,
            method: route.usual_method(),
            path: route.path(),
            route: Some(route),
            values: Vec::new(),
            headers: Vec::new(),
            password: None,
            wants_extras: false,
        }
    }

    pub(super) fn fields(&self) -> impl Iterator<Item = &str> {
        let fields = self.values.iter().filter(|(carrier, _)| *carrier == Carrier::Field);
        fields.map(|(_, text)| text.as_str())
    }

    pub(super) fn bearer(&self) -> Option<&str> {
        Some(&self.values.iter().find(|(carrier, _)| *carrier == Carrier::Bearer)?.1)
    }

    pub(super) fn head(&self) -> http::Request<()> {
        let mut head = http::Request::builder().method(self.method).header("host", "bank.example");
        let mut cookies = Vec::new();
        let mut query = Vec::new();
        for (carrier, text) in &self.values {
            match carrier {
                Carrier::Cookie(name) => cookies.push(format!("{name}={text}")),
                Carrier::Url => query.push(format!("token={text}")),
                Carrier::Bearer => head = head.header("authorization", format!("Bearer {text}")),
                Carrier::Header => head = head.header("x-refresh", text),
                Carrier::List(others) => {
                    let mut parts: Vec<_> = (0..*others).map(|at| format!("k={at}")).collect();
                    parts.push(format!("token={text}"));
                    head = head.header("authorization", format!("Token {}", parts.join(", ")));
                }
                Carrier::Field => {}
            }
        }
        if !cookies.is_empty() {
            head = head.header("cookie", cookies.join("; "));
        }
        for (name, line) in &self.headers {
            head = head.header(*name, line);
        }
        let separator = if query.is_empty() { "" } else { "?" };
        let target = format!("{}{separator}{}", self.path, query.join("&"));
        head.uri(target).body(()).expect("the search writes valid requests")
    }
}

#[derive(Default)]
pub(super) struct Reply {
    pub(super) status: u16,
    pub(super) headers: HeaderMap,
    /// The tokens in the application's body, each with the carrier that it is meant for.
    pub(super) tokens: Vec<(Carrier, String)>,
    /// The body, if the guard made the reply.
    pub(super) guards_body: Option<String>,
    /// Whom the application took the client for.
    pub(super) account: Option<Who>,
}

impl Reply {
    pub(super) fn of_guard(response: http::Response<String>) -> Self {
        let (parts, body) = response.into_parts();
        let status = parts.status.as_u16();
        Self { status, headers: parts.headers, guards_body: Some(body), ..Self::default() }
    }

    pub(super) fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    /// The cookies that it sets to a value.
    pub(super) fn cookies(&self) -> impl Iterator<Item = (&str, &str)> {
        let lines = self.headers.get_all("set-cookie").into_iter();
        let pairs = lines.filter_map(|line| line.to_str().ok()?.split(';').next()?.split_once('='));
        pairs.filter(|(_, value)| !value.is_empty())
    }
}
