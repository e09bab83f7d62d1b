//! What a client sets out to do, and what comes back.

use super::jar::values;
use http::HeaderMap;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Who {
    Owner,
    Thief,
    Planter,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Action {
    /// A guarded GET.
    View,
    /// A public page, which gives a visitor a session.
    Visit,
    /// A public page, which gives a visitor none.
    Browse,
    /// A guarded POST.
    Submit,
    /// The same, which another site has made the browser send.
    Forged,
    /// A guarded POST that trades the cookie `remember` for a new one.
    Refresh,
    Login,
    WrongPassword,
    Logout,
}

impl Action {
    pub(super) fn is_post(self) -> bool {
        !matches!(self, Self::View | Self::Visit | Self::Browse)
    }

    /// Whether it goes to the login's handler, with any password.
    pub(super) fn tries_login(self) -> bool {
        matches!(self, Self::Login | Self::WrongPassword)
    }
}

/// How a browser comes to send a request.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Fetch {
    Navigation,
    /// A script asks for HTML, as Turbo does for a link.
    Link,
    Background,
}

/// Where a request stops until its history lets it go on, however long that takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Hold {
    /// The gate has let it in, and its body has not come.
    Body,
    Handler,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Request {
    pub(super) who: Who,
    pub(super) action: Action,
    pub(super) path: &'static str,
    pub(super) fetch: Fetch,
    /// It comes from the network where the owner lives now.
    pub(super) is_home: bool,
    pub(super) server: usize,
    /// Its answer never reaches the client.
    pub(super) is_lost: bool,
    pub(super) hold: Option<Hold>,
    /// How many seconds it may wait on its way, and then in its handler.
    pub(super) queued: u64,
    pub(super) handled: u64,
}

#[derive(Debug, Default)]
pub(super) struct Answer {
    pub(super) status: u16,
    pub(super) headers: HeaderMap,
    /// In the body.
    pub(super) token: Option<String>,
}

impl Answer {
    pub(super) fn set_cookies(&self) -> impl Iterator<Item = &str> {
        self.headers.get_all("set-cookie").iter().map(|line| line.to_str().unwrap())
    }

    pub(super) fn sets(&self, name: &str) -> bool {
        self.set_cookies().any(|line| values(line, name).any(|value| !value.is_empty()))
    }

    pub(super) fn changes_cookies(&self) -> bool {
        self.headers.contains_key("set-cookie") || self.headers.contains_key("clear-site-data")
    }
}

pub(super) fn cookies(headers: &HeaderMap) -> &str {
    headers.get("cookie").map_or("", |line| line.to_str().unwrap())
}

pub(super) fn token(headers: &HeaderMap) -> Option<&str> {
    headers.get("authorization")?.to_str().unwrap().strip_prefix("Bearer ")
}
