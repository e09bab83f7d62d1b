//! Rule 2 where an ID cannot be withheld, because the framework has parsed its cookies already.
//! There, a request with an ID that does not pass never reaches the application. The answer takes
//! the cookie from the browser, so that the next request can.

use crate::base::event::EventKind;
use crate::base::reason::Reason;
use crate::base::time::IN_FLIGHT;
use crate::session::keys::protocol;
use crate::session::{Keep, Request, Rules, Scopes};
use crate::wire::cookie::{self, RETRY, Scope};
use crate::wire::edits::Edits;
use crate::wire::head::RequestHead;
use crate::wire::shown::Carrier;
use crate::wire::{origin, redirect};
use http::Response;

/// After this many redirects in a row, the client evidently does not obey them.
const MAX_REDIRECTS: u8 = 4;

/// A longer name is not worth the room that a dozen deletions of it take in the headers.
const MAX_NAME: usize = 128;

impl Rules {
    /// A refusal, or a redirect to the same URL. `None` if the application may see the request.
    pub(super) fn turn_away(
        &self,
        request: &Request,
        head: &impl RequestHead,
    ) -> Option<(EventKind, Response<String>)> {
        let (Request { verdict, ids, client, arrived, .. }, config) = (request, &self.config);
        let failure = verdict.failure().filter(|_| ids.withhold_any(Carrier::is_cookie));
        let failure = failure.or(request.has_misspelled.then_some(Reason::Unknown));
        let Some(reason) = failure.filter(|_| config.enforces()) else {
            self.repeats.forget(client.address, head);
            return None;
        };
        let earlier = if verdict.is_refused() {
            0
        } else {
            self.repeats.count(client.address, verdict.id(), head, *arrived)
        };
        let gives_up = verdict.is_refused()
            || earlier >= MAX_REDIRECTS
            || request.has_secret_url
            || ids.iter().any(|it| !it.carrier.is_cookie());
        let mut edits = self.take_cookies(request, head, earlier, gives_up);
        if let Some(challenge) = protocol::challenge(request, head, self) {
            challenge.add_to(&mut edits, true);
        }
        let (event, answer) = if gives_up {
            (EventKind::Refused(reason), self.refusal_of(request, reason, head).render())
        } else {
            (
                EventKind::Withheld(reason),
                redirect::to(&redirect::same_url(head, &config.base_path)),
            )
        };
        Some((event, edits.onto(answer, head.path(), config)))
    }

    /// `earlier` is how many redirects came just before this request.
    fn take_cookies(
        &self,
        request: &Request,
        head: &impl RequestHead,
        earlier: u8,
        gives_up: bool,
    ) -> Edits {
        let (Request { verdict, ids, .. }, config) = (request, &self.config);
        let (scopes, mut edits) =
            (self.scopes.or(verdict.foreign().and_then(|it| it.scopes.as_ref())), Edits::default());
        let possible = possible_scopes(&scopes, head, &config.base_path);
        // The linked cookies that fail, and any cookie that gets round its prefix.
        let unwanted = cookie::unwanted(head, config, |id, carrier| {
            !ids.iter().any(|it| (it.id, it.carrier) == (id, carrier) && it.fails())
        });
        if verdict.failure().is_some() {
            // The browser of a request that crossed a login holds good cookies by now. One that has
            // followed a redirect and still sends the old ID does not, as after a double click.
            let retry = cookie::own(config, RETRY);
            let is_stuck = earlier >= 2 && cookie::own_value(head, config, RETRY).is_some();
            let awaits_login = request.crossed_login && !is_stuck;
            for scope in scopes.iter() {
                if awaits_login && !gives_up {
                    edits.set_cookie(scope, &*retry, b"1", Some(IN_FLIGHT));
                } else if is_stuck {
                    edits.expire(scope, &*retry);
                }
            }
            if awaits_login || request.binds_nothing() || verdict.keep() != Keep::Nothing {
                return edits;
            }
        }
        // The likeliest scope for each, and every possible one for the first.
        for (at, name) in unwanted.iter().filter(|name| name.len() <= MAX_NAME).enumerate() {
            for scope in possible.iter().filter(|_| at == 0).chain(scopes.iter().next()) {
                edits.expire(scope, *name);
            }
        }
        if verdict.failure().is_none() || (!unwanted.is_empty() && ids.is_sound(Carrier::Cookie)) {
            return edits;
        }
        if ids.iter().all(|it| !it.fails()) && earlier > 0 {
            edits.expire_all(scopes.iter(), config);
        }
        // Beside a stale cookie in another scope the usual one may be good, so the first try spares it.
        let values = || ids.iter().filter(|it| it.carrier == Carrier::Cookie);
        let some_passed = values().any(|it| !it.fails());
        if !some_passed || earlier > 0 {
            request.expire_cookies(&mut edits, &scopes, config);
        }
        if values().next().is_some() && (some_passed || earlier > 0) {
            for scope in
                possible.iter().filter(|it| !scopes.iter().any(|usual| usual.is_same_place(it)))
            {
                edits.expire(scope, &*config.cookie);
            }
        }
        edits
    }
}

/// Where a cookie that came with this request may live. A dozen at most, since proxies limit the
/// size of a response's headers.
fn possible_scopes(scopes: &Scopes, head: &impl RequestHead, base_path: &str) -> Vec<Scope> {
    let host = origin::without_port(head.host().unwrap_or_default());
    let path = &format!("{base_path}{}", head.path());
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
