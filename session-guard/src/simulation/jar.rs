//! A browser's cookies for one host, after RFC 6265. It shares no code with the guard.

use http::HeaderMap;

const SAFARI_LIMIT: u64 = 7 * 24 * 60 * 60;

#[derive(Clone, Debug)]
struct Stored {
    name: String,
    value: String,
    path: String,
    until: Option<u64>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Jar {
    cookies: Vec<Stored>,
    /// It caps the life of every cookie.
    pub(super) is_safari: bool,
}

impl Jar {
    pub(super) fn receive(&mut self, headers: &HeaderMap, request_path: &str, now: u64) {
        for line in headers.get_all("set-cookie") {
            self.store(line.to_str().unwrap(), request_path, now);
        }
        if headers.contains_key("clear-site-data") {
            self.cookies.clear();
        }
    }

    pub(super) fn store(&mut self, line: &str, request_path: &str, now: u64) {
        let cookie = cookie::Cookie::parse(line).unwrap();
        let directory = request_path.rsplit_once('/').map(|it| it.0).filter(|it| !it.is_empty());
        let limit = if self.is_safari { SAFARI_LIMIT } else { u64::MAX };
        let new = Stored {
            name: cookie.name().into(),
            value: cookie.value().into(),
            path: cookie.path().or(directory).unwrap_or("/").into(),
            until: cookie.max_age().map(|age| now + age.whole_seconds().unsigned_abs().min(limit)),
        };
        // One that is replaced keeps its place in the order.
        match self.cookies.iter_mut().find(|old| old.name == new.name && old.path == new.path) {
            Some(old) => *old = new,
            None => self.cookies.push(new),
        }
        self.cookies.retain(|cookie| cookie.until.is_none_or(|until| now < until));
    }

    pub(super) fn header(&self, path: &str, now: u64) -> String {
        let covers = |cookie: &&Stored| {
            let rest = path.strip_prefix(&cookie.path);
            rest.is_some_and(|rest| cookie.path == "/" || rest.is_empty() || rest.starts_with('/'))
                && cookie.until.is_none_or(|until| now < until)
        };
        let mut sent: Vec<_> = self.cookies.iter().filter(covers).collect();
        sent.sort_by_key(|cookie| std::cmp::Reverse(cookie.path.len()));
        sent.iter().map(|it| format!("{}={}", it.name, it.value)).collect::<Vec<_>>().join("; ")
    }

    pub(super) fn adopt(&mut self, other: &Self, now: u64) {
        self.cookies.clone_from(&other.cookies);
        for cookie in self.cookies.iter_mut().filter(|_| self.is_safari) {
            cookie.until = cookie.until.map(|until| until.min(now + SAFARI_LIMIT));
        }
    }

    pub(super) fn with_only(&self, names: &[&str]) -> Self {
        let cookies =
            self.cookies.iter().filter(|it| names.contains(&&*it.name)).cloned().collect();
        Self { cookies, is_safari: false }
    }
}

/// The values of the cookie `name` in a `Cookie` header.
pub(super) fn values<'a>(header: &'a str, name: &'a str) -> impl Iterator<Item = &'a str> {
    header.split("; ").filter_map(move |pair| pair.strip_prefix(name)?.strip_prefix('='))
}
