//! Cookie storage after RFC 6265, for one host.

use std::time::{Duration, SystemTime};

/// A cookie as a browser stores it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cookie {
    pub name: String,
    pub value: String,
    pub path: String,
    pub domain: Option<String>,
    /// `None` lasts until the browser closes.
    pub expires: Option<SystemTime>,
    attributes: Vec<(String, String)>,
}

impl Cookie {
    pub(crate) fn parse(line: &str, request_path: &str) -> Option<Self> {
        let mut parts = line.split(';');
        let (name, value) = parts.next()?.split_once('=')?;
        let attributes = parts
            .map(|part| part.split_once('=').unwrap_or((part, "")))
            .map(|(key, value)| (key.trim().to_lowercase(), value.trim().to_owned()))
            .collect();
        let mut cookie = Self {
            name: name.trim().to_owned(),
            value: value.trim().to_owned(),
            path: String::new(),
            domain: None,
            expires: None,
            attributes,
        };
        cookie.path = cookie
            .attribute("path")
            .filter(|path| path.starts_with('/'))
            .unwrap_or(default_path(request_path))
            .to_owned();
        cookie.domain =
            cookie.attribute("domain").map(|domain| domain.trim_start_matches('.').to_lowercase());
        cookie.expires = cookie.end_by_max_age().or_else(|| cookie.end_by_date());
        Some(cookie)
    }

    /// The last attribute of this lower-case name. A flag has the value `""`.
    pub fn attribute(&self, name: &str) -> Option<&str> {
        let (_, value) = self.attributes.iter().rfind(|(key, _)| key == name)?;
        Some(value)
    }

    pub fn is_expired(&self) -> bool {
        self.expires.is_some_and(|end| end <= SystemTime::now())
    }

    fn end_by_max_age(&self) -> Option<SystemTime> {
        let seconds: i64 = self.attribute("max-age")?.parse().ok()?;
        let seconds = seconds.clamp(0, u32::MAX.into()).unsigned_abs();
        Some(SystemTime::now() + Duration::from_secs(seconds))
    }

    fn end_by_date(&self) -> Option<SystemTime> {
        httpdate::parse_http_date(self.attribute("expires")?).ok()
    }

    fn covers(&self, path: &str) -> bool {
        path.strip_prefix(&self.path).is_some_and(|rest| {
            rest.is_empty() || rest.starts_with('/') || self.path.ends_with('/')
        })
    }

    fn key(&self) -> (&str, &str, Option<&str>) {
        (&self.name, &self.path, self.domain.as_deref())
    }
}

fn default_path(request_path: &str) -> &str {
    match request_path.rfind('/') {
        None | Some(0) => "/",
        Some(slash) => &request_path[..slash],
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Jar(Vec<Cookie>);

impl Jar {
    pub(super) fn store(&mut self, cookie: Cookie) {
        self.0.retain(|stored| stored.key() != cookie.key());
        self.0.push(cookie);
    }

    pub(super) fn forget(&mut self, name: &str) {
        self.0.retain(|cookie| cookie.name != name);
    }

    pub(super) fn live(&self) -> impl Iterator<Item = &Cookie> {
        self.0.iter().filter(|cookie| !cookie.is_expired())
    }

    pub(super) fn header_for(&self, path: &str) -> Option<String> {
        let mut sent: Vec<_> = self.live().filter(|cookie| cookie.covers(path)).collect();
        sent.sort_by_key(|cookie| std::cmp::Reverse(cookie.path.len()));
        let pairs: Vec<_> =
            sent.iter().map(|cookie| format!("{}={}", cookie.name, cookie.value)).collect();
        (!pairs.is_empty()).then(|| pairs.join("; "))
    }
}
