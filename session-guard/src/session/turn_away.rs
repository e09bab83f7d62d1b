//! Rule 2 where an ID cannot be withheld, because the framework has parsed its cookies already.
//! There, a request with an ID that does not pass never reaches the application. The answer takes
//! the cookie from the browser, so that the next request can.

use super::{Keep, Request, Scopes};
use crate::base::reason::Reason;
use crate::base::time::IN_FLIGHT;
use crate::settings::Settings;
use crate::wire::cookie::{self, RETRY, Scope};
use crate::wire::edits::Edits;
use crate::wire::shown::Carrier;

/// After this many redirects in a row, the client evidently does not obey them.
const MAX_REDIRECTS: u8 = 4;

/// A longer name is not worth the room that a dozen deletions of it take in the headers.
const MAX_NAME: usize = 128;

pub(crate) struct Turned<'a> {
    pub(crate) request: &'a Request,
    /// Where the session lives, or probably does.
    pub(crate) scopes: &'a Scopes,
    /// The site and the path that the browser asked for.
    pub(crate) host: &'a str,
    pub(crate) path: &'a str,
    /// The names of linked cookies that fail, and of any that gets round its prefix.
    pub(crate) unwanted: Vec<&'a [u8]>,
    /// How many redirects came just before this request.
    pub(crate) earlier: u8,
    /// It has the cookie that tells a repeated request from one that was sent in parallel.
    pub(crate) is_retry: bool,
}

/// The cookies of the answer, and whether it is a refusal. If not, it redirects to the same URL.
pub(crate) fn turn_away(turned: &Turned, settings: &Settings) -> (Edits, bool) {
    let Turned { request, scopes, earlier, .. } = *turned;
    let values = || request.ids.iter().filter(|it| it.carrier == Carrier::Cookie);
    let some_passed = values().any(|it| !it.fails());
    let mut edits = Edits::default();
    let gives_up = request.verdict.failure().is_some_and(Reason::is_foreign)
        || earlier >= MAX_REDIRECTS
        || request.has_secret_url
        || request.ids.iter().any(|it| !it.carrier.is_cookie());
    if request.verdict.failure().is_none() {
        expire_unwanted(turned, &mut edits);
        return (edits, gives_up);
    }

    // The browser of a request that crossed a login holds good cookies by now. One that has
    // followed a redirect and still sends the old ID does not, as after a double click.
    let is_stuck = earlier >= 2 && turned.is_retry;
    let awaits_login = request.crossed_login && !is_stuck;
    for scope in scopes.iter() {
        if awaits_login && !gives_up {
            edits.set_cookie(scope, cookie::own(settings, RETRY), b"1", Some(IN_FLIGHT));
        } else if is_stuck {
            edits.expire(scope, cookie::own(settings, RETRY));
        }
    }
    if awaits_login || request.binds_nothing || request.verdict.keep() != Keep::Nothing {
        return (edits, gives_up);
    }
    expire_unwanted(turned, &mut edits);
    if !turned.unwanted.is_empty() && request.ids.is_sound(Carrier::Cookie) {
        return (edits, gives_up);
    }
    if request.ids.iter().all(|it| !it.fails()) && earlier > 0 {
        edits.expire_all(scopes.iter(), settings);
    }
    // Beside a stale cookie in another scope the usual one may be good, so the first try spares it.
    if !some_passed || earlier > 0 {
        request.expire_cookies(&mut edits, scopes.iter(), settings);
    }
    if values().next().is_some() && (some_passed || earlier > 0) {
        let is_other = |scope: &Scope| !scopes.iter().any(|usual| usual.is_same_place(scope));
        for scope in possible_scopes(turned).into_iter().filter(is_other) {
            edits.expire(&scope, &*settings.cookie);
        }
    }
    (edits, gives_up)
}

/// The likeliest scope for each, and every possible one for the first.
fn expire_unwanted(turned: &Turned, edits: &mut Edits) {
    let (possible, usual) = (possible_scopes(turned), turned.scopes.iter().next());
    for (at, name) in turned.unwanted.iter().filter(|name| name.len() <= MAX_NAME).enumerate() {
        for scope in possible.iter().filter(|_| at == 0).chain(usual) {
            edits.expire(scope, *name);
        }
    }
}

/// Where a cookie that came with this request may live. A dozen at most, since proxies limit the
/// size of a response's headers.
fn possible_scopes(&Turned { scopes, host, path, .. }: &Turned) -> Vec<Scope> {
    let Some(usual) = scopes.iter().next() else { return Vec::new() };
    let is_plain = |text: &&str| {
        text.len() <= 100 && text.bytes().all(|byte| byte.is_ascii_graphic() && byte != b';')
    };
    let ends = path.match_indices('/').map(|(at, _)| at).chain([path.len()]).filter(|end| *end > 1);
    let paths = ["/"]
        .into_iter()
        .chain(ends.take(3).map(|end| &path[..end]).filter(|path| path.starts_with('/')));
    let host = if host.parse::<std::net::Ipv4Addr>().is_ok() { "" } else { host };
    let starts = host.rmatch_indices('.').skip(1).map(|(at, _)| at + 1).chain([0]);
    let domains: Vec<&str> = [""]
        .into_iter()
        .chain(starts.take(2).map(|start| &host[start..]).filter(|domain| !domain.is_empty()))
        .filter(is_plain)
        .collect();
    let places =
        paths.filter(is_plain).flat_map(|path| domains.iter().map(move |domain| (path, *domain)));
    let scope = |(path, domain): (&str, &str)| Scope {
        path: path.as_bytes().into(),
        has_path: true,
        domain: domain.as_bytes().into(),
        ..usual.clone()
    };
    places.map(scope).collect()
}
