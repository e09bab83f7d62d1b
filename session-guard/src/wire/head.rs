//! What the core needs of a request or a response. Each adapter translates its framework to this.

use http::{HeaderName, HeaderValue, header};

static SEC_FETCH_DEST: HeaderName = HeaderName::from_static("sec-fetch-dest");
static SEC_FETCH_MODE: HeaderName = HeaderName::from_static("sec-fetch-mode");
static SEC_FETCH_SITE: HeaderName = HeaderName::from_static("sec-fetch-site");
static SEC_PURPOSE: [HeaderName; 1] = [HeaderName::from_static("sec-purpose")];
/// Headers that mark a prefetch where `Sec-Purpose` is missing. Inertia and older browsers send
/// `Purpose`, Turbo sends `X-Sec-Purpose`, and older Firefox sends `X-Moz`.
static OTHER_PURPOSES: [HeaderName; 3] = [
    HeaderName::from_static("purpose"),
    HeaderName::from_static("x-sec-purpose"),
    HeaderName::from_static("x-moz"),
];
static SEC_WEBSOCKET_VERSION: HeaderName = header::SEC_WEBSOCKET_VERSION;
static UPGRADE_INSECURE_REQUESTS: HeaderName = header::UPGRADE_INSECURE_REQUESTS;

pub(crate) trait Headers {
    /// Every line of one header, in the order received.
    fn lines(&self, name: &HeaderName) -> impl Iterator<Item = &[u8]>;

    /// The elements of a header that is a list, trimmed.
    fn items(&self, name: &HeaderName) -> impl Iterator<Item = &[u8]> {
        self.lines(name).flat_map(|line| line.split(|byte| *byte == b',')).map(<[u8]>::trim_ascii)
    }

    /// One of `names` that is present.
    fn any_of<'a>(&self, names: &'a [HeaderName]) -> Option<&'a HeaderName> {
        names.iter().find(|name| self.lines(name).next().is_some())
    }
}

pub(crate) trait HeadersMut: Headers {
    fn remove(&mut self, name: &HeaderName);
    fn append(&mut self, name: &HeaderName, value: HeaderValue);

    /// Replaces each line of the header `name` by what `edit` returns for it. `None` drops the
    /// line.
    fn rewrite(&mut self, name: &HeaderName, edit: impl FnMut(&[u8]) -> Option<Vec<u8>>) {
        let lines: Vec<Vec<u8>> = self.lines(name).filter_map(edit).collect();
        self.remove(name);
        for mut line in lines.iter().filter_map(|line| HeaderValue::from_bytes(line).ok()) {
            line.set_sensitive(true);
            self.append(name, line);
        }
    }
}

/// A request from which the gate can remove a cookie or a token, so that the application does not
/// see it.
pub(crate) trait RequestMut: RequestHead {
    fn headers_to_edit(&mut self) -> &mut impl HeadersMut;
    fn set_query(&mut self, query: &str);
}

pub(crate) trait RequestHead: Headers {
    /// Whether removing a cookie from the headers keeps it from the application. In Rocket it does
    /// not, since the cookies are parsed before the gate runs.
    const CAN_WITHHOLD: bool = true;

    fn method(&self) -> &str;
    fn path(&self) -> &str;
    fn query(&self) -> Option<&str>;

    /// The host that the client asked for, with its port. HTTP/2 has it in the URI.
    fn host(&self) -> Option<&str>;

    /// Every header's name and line.
    fn all_lines(&self) -> impl Iterator<Item = (impl AsRef<str>, impl AsRef<[u8]>)>;

    /// The advice to log when a request has no peer address. It differs from framework to
    /// framework.
    fn no_peer_fix(&self) -> &'static str {
        "Give each request its peer's address"
    }

    fn wants_html(&self) -> bool {
        let names_html =
            |line: &[u8]| line.windows(9).any(|part| part.eq_ignore_ascii_case(b"text/html"));
        self.lines(&header::ACCEPT).any(names_html)
    }

    fn is_cross_site(&self) -> bool {
        self.items(&SEC_FETCH_SITE).any(|value| value.eq_ignore_ascii_case(b"cross-site"))
    }

    fn fetch_site(&self) -> Option<&[u8]> {
        self.items(&SEC_FETCH_SITE).next()
    }

    /// Whether the request has `Sec-Fetch-Mode`. Browsers send that only to HTTPS and `localhost`,
    /// which is also where they let a script make a key.
    fn has_fetch_metadata(&self) -> bool {
        self.lines(&SEC_FETCH_MODE).next().is_some()
    }

    /// Whether a browser is going to show the answer as a page. A download is a navigation too.
    fn is_navigation(&self) -> bool {
        self.has_fetch_metadata() && !self.is_background() && self.wants_html()
    }

    /// Like `is_navigation`, but a `Referer` may stand in for the `Sec-Fetch-*` headers. `WebKit`
    /// follows a download link without those.
    fn may_be_navigation(&self) -> bool {
        let is_link = || self.lines(&http::header::REFERER).next().is_some();
        (self.has_fetch_metadata() || is_link()) && !self.is_background() && self.wants_html()
    }

    /// Whether the browser uses HTTPS, going by headers such as `X-Forwarded-Proto: https`. They
    /// are believed from anybody, since a client that lies only gets the wrong `Secure` on its own
    /// cookie.
    fn is_https(&self) -> bool {
        static PROTO: HeaderName = HeaderName::from_static("x-forwarded-proto");
        let has = |name: &HeaderName, text: &[u8]| {
            self.lines(name)
                .any(|line| line.windows(text.len()).any(|part| part.eq_ignore_ascii_case(text)))
        };
        let is_local =
            |host: &str| ["localhost", "127.", "[::1]"].iter().any(|local| host.contains(local));
        self.scheme() == Some("https")
            || has(&PROTO, b"https")
            || has(&header::FORWARDED, b"proto=https")
            || has(&header::ORIGIN, b"https://")
            || (self.has_fetch_metadata() && !self.host().is_some_and(is_local))
    }

    /// `http` or `https`. It is known only for HTTP/2, or where the framework itself ends TLS.
    fn scheme(&self) -> Option<&str> {
        None
    }

    fn is_framed(&self) -> bool {
        self.items(&SEC_FETCH_DEST).any(|place| !matches!(place, b"document" | b"empty"))
    }

    fn is_safe(&self) -> bool {
        is_safe(self.method())
    }

    fn is_websocket(&self) -> bool {
        self.lines(&SEC_WEBSOCKET_VERSION).next().is_some()
    }

    /// Whether the client asks to use the connection for another protocol, as for a WebSocket.
    fn is_upgrade(&self) -> bool {
        self.method() == "CONNECT" || self.lines(&header::UPGRADE).any(|line| !line.is_empty())
    }

    fn is_prefetch(&self) -> bool {
        self.any_of(&SEC_PURPOSE).or_else(|| self.any_of(&OTHER_PURPOSES)).is_some()
    }

    /// Whether a browser says that it will not show the answer as a page, as for an image or a
    /// `fetch()`.
    fn is_background(&self) -> bool {
        // Behind a service worker, Firefox does not send `Sec-Fetch-Mode: navigate` for a
        // navigation. It still sends `Upgrade-Insecure-Requests`, so that counts too.
        let navigates =
            self.items(&SEC_FETCH_MODE).any(|mode| mode.eq_ignore_ascii_case(b"navigate"))
                || self.lines(&UPGRADE_INSECURE_REQUESTS).next().is_some();
        // Two requests look like a navigation and are none: a prefetch, which may have the mode
        // `navigate`, and a WebSocket in Chromium, which has no `Sec-Fetch-Mode`.
        (self.has_fetch_metadata() && !navigates) || self.is_prefetch() || self.is_websocket()
    }

    /// Whether somebody is going to look at the answer. With `by_fetch`, that includes a page that
    /// script fetches for a link, as Turbo and Inertia do.
    fn is_page_load(&self, by_fetch: bool) -> bool {
        if self.is_background() {
            by_fetch
                && self.wants_html()
                && !(self.is_prefetch() || self.is_websocket() || self.is_cross_site())
        } else {
            self.has_fetch_metadata() || self.wants_html()
        }
    }

    /// Whether the request has `Sec-Purpose: prefetch;anonymous-client-ip`. A proxy that hides the
    /// browser's address is then fetching the page ahead of a click.
    #[inline]
    fn is_anonymous_prefetch(&self) -> bool {
        let is_anonymous = |part: &[u8]| {
            let part = part.trim_ascii();
            part.strip_suffix(b"=?1").unwrap_or(part).eq_ignore_ascii_case(b"anonymous-client-ip")
        };
        self.any_of(&SEC_PURPOSE).is_some_and(|name| {
            self.items(name).flat_map(|item| item.split(|byte| *byte == b';')).any(is_anonymous)
        })
    }
}

#[inline]
pub(crate) fn is_safe(method: &str) -> bool {
    matches!(method, "GET" | "HEAD" | "OPTIONS")
}

/// Joins `/a` and `b=1` into `/a?b=1`. An empty query gets no `?`.
pub(crate) fn path_with(path: &str, query: &str) -> String {
    if query.is_empty() { path.into() } else { format!("{path}?{query}") }
}
