//! Matches a request against the route patterns in the settings, such as `strict_routes`.
//!
//! Routers differ on how they read a path: `/assets/../admin` is under `/assets` for one, and is
//! `/admin` for another. So a pattern that tightens, as in `strict_routes`, applies if it matches
//! any reading. One that relaxes, as in `static_routes`, applies only to a path that has a single
//! reading.

use super::cookie::spelling::decode_first;
use super::head::is_safe;
use super::pages::sessions;
use crate::base::time::Seconds;
use crate::settings::{Route, Settings, glob_matches, rest_of_glob};
use smallvec::SmallVec;

/// Holds a decoded path. Up to 1024 bytes, that needs no allocation.
type Buffer = SmallVec<[u8; 1024]>;

/// What an attribute or the route patterns ask of a request.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[allow(clippy::struct_excessive_bools, reason = "they are independent options")]
pub struct Demand {
    pub(crate) is_guarded: bool,
    /// If the ID belongs to another client, the handler runs as for a visitor and the request is
    /// not refused. The options `public` and `login` ask for this.
    pub(crate) is_lenient: bool,
    pub(crate) allows_cross_site: bool,
    pub(crate) is_strict: bool,
    pub(crate) is_login: bool,
    pub(crate) is_logout: bool,
    pub(crate) is_static: bool,
    /// The request is no use of its session, and so does not put off `idle_timeout`.
    pub(crate) is_passive: bool,
    pub(crate) is_refresh: bool,
    /// The handler may find a token that the gate cannot see, as with `token = form.refresh_token`.
    pub(crate) may_name_token: bool,
    /// The route has credentials of its own, as a webhook does. A token that the guard does not
    /// know reaches the application there.
    pub(crate) takes_other_tokens: bool,
    /// The request is for the gate's own page of sessions. That needs a login, and no other origin may send it.
    pub(crate) is_sessions_page: bool,
    /// With `fresh = "5m"` this is 300: the user must have logged in within that many seconds. 0 is
    /// no limit.
    pub(crate) fresh: Seconds,
}

impl Demand {
    /// Whether the store itself must be asked, as for a login or a `strict` handler. A copy in
    /// `store_cache` is not enough for those, since another server may just have ended the session.
    #[inline]
    pub(crate) const fn needs_the_store(self) -> bool {
        self.is_strict || self.fresh > 0 || self.is_login || self.is_logout || self.is_refresh
    }

    /// A handler's demand, where the patterns ask `route` of its request.
    ///
    /// An OAuth token endpoint is among both `login_routes` and `refresh_routes`, and its handler needs an attribute to
    /// name the `token`. That attribute must not refuse the logins which the patterns let through.
    #[inline]
    pub(crate) fn on_route(self, route: Self) -> Self {
        let is_token_endpoint = route.is_login && route.is_refresh && route.is_lenient;
        if is_token_endpoint && !(self.is_strict || self.fresh > 0 || self.is_logout) {
            Self { is_login: true, is_lenient: true, ..self }
        } else {
            self
        }
    }

    pub(crate) fn of_route(method: &str, path: &str, settings: &Settings) -> Self {
        if settings.sessions_page && path == sessions::PATH {
            return Self {
                is_guarded: true,
                is_strict: true,
                is_sessions_page: true,
                ..Self::default()
            };
        }
        let path = path.as_bytes();
        let may_differ =
            |pair: &[u8]| matches!(pair, [b'/', b'/' | b'.'] | [_, b'%' | b'\\' | b';' | ..=b' ']);
        if path.starts_with(b"/") && !path.windows(2).any(may_differ) {
            Self::of_readings(method, &[path], Some(path), settings)
        } else {
            Self::of_unusual(method, path, settings)
        }
    }

    #[cold]
    fn of_unusual(method: &str, path: &[u8], settings: &Settings) -> Self {
        let (once, is_plain) = decoded(path);
        let (twice, _) = decoded(&once);
        let merged = segments(&once, false);
        let resolved = segments(&twice, true);
        let has_one_reading =
            is_plain && without_end_slash(&once) == &*resolved && !once.ends_with(b"//");
        Self::of_readings(
            method,
            &[path, &once, &merged, &resolved],
            has_one_reading.then_some(&once),
            settings,
        )
    }

    #[inline]
    fn of_readings(
        method: &str,
        readings: &[&[u8]],
        only: Option<&[u8]>,
        settings: &Settings,
    ) -> Self {
        let takes_method = |route: &Route| {
            route.method.is_none_or(|own| own == method || (own == "GET" && method == "HEAD"))
        };
        // HTTP/2 opens a WebSocket with `CONNECT /chat`, and routers give that to the handler for
        // `GET /chat`. So a pattern for GET must tighten it too.
        let is_websocket = |route: &Route| route.method == Some("GET") && method == "CONNECT";
        let may_match = |routes: &[Route]| {
            routes.iter().any(|route| {
                readings.iter().any(|path| may_be(&route.path, path))
                    && (takes_method(route) || is_websocket(route))
            })
        };
        let matches = |routes: &[Route]| {
            only.is_some_and(|path| {
                routes.iter().any(|route| {
                    !differs_at_once(&route.path, path)
                        && glob_matches(&route.path, path)
                        && takes_method(route)
                })
            })
        };
        let is_strict = may_match(&settings.strict_routes);
        let is_login = may_match(&settings.login_routes);
        let is_logout = may_match(&settings.logout_routes);
        let may_refresh = may_match(&settings.refresh_routes);
        let always_applies = is_strict || is_login || is_logout || may_refresh;
        if !always_applies && matches(&settings.static_routes) {
            return Self { is_static: true, ..Self::default() };
        }
        let takes_other_tokens =
            !(is_login || is_logout || may_refresh) && matches(&settings.other_token_routes);
        let is_passive = matches(&settings.passive_routes);
        let others = [&settings.guard_routes, &settings.public_routes, &settings.cross_site_routes];
        if !always_applies && !others.into_iter().any(|routes| may_match(routes)) {
            return Self { is_passive, takes_other_tokens, ..Self::default() };
        }
        let is_lenient = (is_login && matches(&settings.login_routes))
            || (!is_strict && matches(&settings.public_routes));
        let is_refresh = may_refresh && !is_logout && matches(&settings.refresh_routes);
        Self {
            is_guarded: true,
            is_lenient: is_lenient && !is_logout,
            allows_cross_site: is_safe(method) || matches(&settings.cross_site_routes),
            is_strict,
            is_login,
            is_logout,
            is_passive,
            is_refresh,
            may_name_token: is_refresh,
            takes_other_tokens,
            ..Self::default()
        }
    }
}

/// A quick test that rules out most patterns: `/admin/*` cannot match `/blog`, since the letters
/// after the slash differ. Case does not count.
#[inline]
fn differs_at_once(glob: &str, path: &[u8]) -> bool {
    let ([b'/', wanted, ..], [_, first, ..]) = (glob.as_bytes(), path) else { return false };
    // The two cases of an ASCII letter differ only in the bit 0x20.
    *wanted != b'*' && (wanted ^ first) & !0x20 != 0 && *first != b'/'
}

/// Whether some router may take `path` for `glob`. `/LogOut/` may be `/logout`: neither case nor a
/// slash at the end counts.
#[inline]
fn may_be(glob: &str, path: &[u8]) -> bool {
    if differs_at_once(glob, path) {
        return false;
    }
    let rest = rest_of_glob(glob.as_bytes(), without_end_slash(path), |one, other| {
        one.eq_ignore_ascii_case(&other)
    });
    matches!(rest, Some([] | [b'/'] | [b'/', b'*']))
}

#[inline]
fn without_end_slash(path: &[u8]) -> &[u8] {
    path.strip_suffix(b"/").unwrap_or(path)
}

/// Decodes the percent escapes in `path`, and says whether all routers read it alike. They do for
/// `/caf%C3%A9`. They do not for `/a%2Fb`, which has two segments only for a router that decodes
/// first.
fn decoded(mut path: &[u8]) -> (Buffer, bool) {
    let mut bytes = Buffer::new();
    let mut is_plain = path.starts_with(b"/");
    while let Some((byte, rest)) = decode_first(path) {
        let was_escaped = path.len() - rest.len() > 1;
        is_plain &= !(byte.is_ascii_control()
            || b"%\\;".contains(&byte)
            || (was_escaped && (byte.is_ascii_alphanumeric() || b"/.-_~".contains(&byte))));
        bytes.push(byte);
        path = rest;
    }
    (bytes, is_plain)
}

/// The path without empty segments and `;` parameters, so `/a//b;v=1` gives `/a/b`. With
/// `resolves_dots`, `/a/../b` gives `/b`.
fn segments(path: &[u8], resolves_dots: bool) -> Buffer {
    let mut joined = Buffer::new();
    for segment in path.split(|byte| b"/\\".contains(byte)) {
        match segment.split(|byte| *byte == b';').next().unwrap_or_default() {
            b"" => {}
            b"." if resolves_dots => {}
            b".." if resolves_dots => {
                joined.truncate(joined.iter().rposition(|byte| *byte == b'/').unwrap_or(0));
            }
            segment => {
                joined.push(b'/');
                joined.extend_from_slice(segment);
            }
        }
    }
    joined
}

#[cfg(test)]
mod tests {
    use super::{Demand, Settings};
    use fastrand::Rng;

    fn demand(request: &str) -> Demand {
        let mut settings = Settings::default();
        for (name, routes) in [
            ("public", "/ || GET /blog/* || /admin/help"),
            ("static", "/assets/*"),
            ("strict", "/admin/** || /assets/secret"),
            ("login", "POST /login"),
            ("logout", "POST /logout"),
            ("cross_site", "POST /hooks/*/paid"),
        ] {
            settings.set(&format!("{name}_routes"), routes).unwrap();
        }
        let (method, path) = request.split_once(' ').unwrap();
        Demand::of_route(method, path, &settings)
    }

    #[test]
    fn strict_login_and_logout_always_apply() {
        assert!(
            demand("GET /assets/a.css").is_static
                && demand("GET /assets/.well/caf%C3%A9%20x").is_static
        );
        assert!(demand("HEAD /blog/a").is_lenient && !demand("POST /blog/a").is_guarded);
        assert!(demand("POST /hooks/a/b/paid").allows_cross_site && demand("GET /").is_lenient);
        for strict in
            ["GET /assets/secret", "GET /admin/help", "GET /admin", "GET /admin/../x"].map(demand)
        {
            assert!(strict.is_strict && !strict.is_static && !strict.is_lenient);
        }
        assert_eq!(
            [demand("GET /logout"), demand("POST /logouts"), demand("GET /administer")],
            [Demand::default(); 3]
        );
    }

    #[test]
    fn a_respelling_tightens_and_never_relaxes() {
        let mut rng = Rng::with_seed(11);
        let mut respelled = |path: &str| loop {
            let spelling: String = (path.chars())
                .map(|character| match (character, rng.u8(..12)) {
                    ('/', kind @ 0..6) => ["//", "/./", "/x/../", "/%2e/", "/x/%2E%2e/", "/;a/"]
                        [usize::from(kind)]
                    .into(),
                    ('a'..='z', 0) => format!("%{:02x}", character as u8),
                    _ => character.to_string(),
                })
                .collect();
            if spelling != path {
                return spelling;
            }
        };
        for _ in 0..2000 {
            let [login, logout, asset] = ["/login", "/logout", "/assets/a/b"]
                .map(|path| demand(&format!("POST {}", respelled(path))));
            assert!(login.is_login && !login.is_lenient && logout.is_logout && !asset.is_static);
        }
        assert!(demand("POST /LogOut/").is_logout && !demand("GET /Assets/a").is_static);
        for path in [
            "/assets/../account",
            "/assets/..%2faccount",
            "/assets/..\\account",
            "/assets/%252e%252e/x",
            "/assets/a//",
        ] {
            assert!(!demand(&format!("GET {path}")).is_static, "{path}");
        }
    }

    #[test]
    fn a_pattern_that_could_never_match_is_an_error() {
        for text in [
            "", "login", "PSOT /a", "/a | /b", "/a, /b", "/a ||", "/u/{id}", "/u/:id", "/a?b",
            "/a/../b", "/%61",
        ] {
            assert!(
                Settings::default()
                    .set("guard_routes", text)
                    .unwrap_err()
                    .contains("route pattern"),
                "{text}"
            );
        }
    }
}
