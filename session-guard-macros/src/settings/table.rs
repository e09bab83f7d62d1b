//! Every setting: its name, documentation, default and parser.

#[allow(clippy::wildcard_imports, reason = "the table uses them all")]
use super::{patterns::*, punctuation::bare, values::*};
use std::path::PathBuf;

/// Hands the table to the macro `$then`. A row reads
/// `name(builder argument => its text): parsed type = default, parser;`.
macro_rules! with_settings {
    ($then:ident) => {
        $then! {
            /// The name of the application's session cookie. Required, unless IDs travel in another carrier.
            cookie(&str => shown): String = String::new(), cookie_name;

            /// The name under which a store keeps this guard's sessions. When the cookie is renamed or
            /// first added, set it to the old name. Default: `cookie`.
            namespace(&str => shown): String = String::new(), cookie_name;

            /// More cookies of the same session, such as `remember` or the chunks `id.*`.
            /// Default: none.
            linked_cookies(impl IntoIterator<Item = impl std::fmt::Display> => listed):
                Vec<String> = Vec::new(), cookie_patterns;

            /// The cookies that hold refresh tokens. They are linked, unless one is `cookie` itself.
            /// Default: none.
            refresh_cookies(impl IntoIterator<Item = impl std::fmt::Display> => listed):
                Vec<String> = Vec::new(), cookie_patterns;

            /// The headers that carry a token, such as `authorization`. A response header of that
            /// name issues one. Default: none.
            ///
            /// See [the manual](crate::manual::tokens).
            token_headers(impl IntoIterator<Item = impl std::fmt::Display> => listed):
                Vec<String> = Vec::new(), token_headers;

            /// The URL parameters that carry a token. Default: none.
            token_params(impl IntoIterator<Item = impl std::fmt::Display> => listed):
                Vec<String> = Vec::new(), parameters;

            /// Patterns for API keys in those headers and parameters, such as `key_*`, which the
            /// guard leaves alone. The word `basic` does so for Basic credentials. Default: none.
            other_tokens(impl IntoIterator<Item = impl std::fmt::Display> => listed):
                Vec<String> = Vec::new(), key_patterns;

            /// Whether the gate ends a streaming response, or a WebSocket, when its session ends.
            /// Default: `false`.
            close_streams(bool => shown): bool = false, switch;

            /// The proxies that may name the client: addresses, ranges such as `10.0.0.0/8`,
            /// `loopback`, `private`, and `unix` for a Unix socket. Default: none.
            ///
            /// See [the manual](crate::manual::proxies).
            trusted_proxies(impl IntoIterator<Item = impl std::fmt::Display> => listed):
                Proxies = Proxies::default(), proxies;

            /// How many proxies append to `client_ip_header`, where they have no fixed address. The
            /// client is that entry from the right, whoever the peer is. Default: off.
            proxy_hops(usize => shown): Option<usize> = None, optional(hops);

            /// The prefix that a proxy strips from the path, such as `/shop`. The guard puts it
            /// back in the URLs that it writes. Default: none.
            base_path(&str => shown): String = String::new(), base_path;

            /// The header in which a trusted proxy names the client. Default: `x-forwarded-for`.
            client_ip_header(&str => shown): String = "x-forwarded-for".into(), header_name;

            /// How many leading bits of an IPv4 address must match. Default: 32.
            ipv4_prefix(u8 => shown): u8 = 32, prefix::<32>;

            /// How many leading bits of an IPv6 address must match. Default: 64, because a device
            /// changes the rest for privacy.
            ipv6_prefix(u8 => shown): u8 = 64, prefix::<128>;

            /// Whether a login sets the proof cookie. Default: `true`.
            proof(bool => shown): bool = true, switch;

            /// Whether the guard enforces its verdicts, only reports them, or is off. Default: enforce.
            ///
            /// See [the manual](crate::manual::operations).
            mode(Mode => shown): Mode = Mode::Enforce, mode;

            /// Where sessions are kept: `memory`, `file:PATH`, or a `postgres://`, `redis://`,
            /// `redis+cluster://` or `redis+sentinel://` URL. Default: `memory`.
            ///
            /// Each but `memory` needs its Cargo feature: `file`, `postgres` or `redis`.
            /// See [the manual](crate::manual::stores).
            store(&str => shown): Place = Place::Memory, place;

            /// With a shared store, how long a server may answer a GET, HEAD or OPTIONS from its
            /// copy of a session. Changes are pushed, so this is the bound for a lost push.
            /// Default: off.
            ///
            /// Needs the Cargo feature `postgres` or `redis`.
            store_cache(std::time::Duration => in_seconds): Option<u32> = None, optional(seconds);

            /// Ends a session that has made no request for this long. Default: off, which is 14
            /// days for a cookie that names no end of its own.
            idle_timeout(std::time::Duration => in_seconds): Option<u32> = None, optional(seconds);

            /// Ends a session this long after its login, however busy it is. Default: off.
            max_lifetime(std::time::Duration => in_seconds): Option<u32> = None, optional(seconds);

            /// How many sessions the memory and file stores hold. In PostgreSQL it bounds the
            /// sessions without a named user. Default: 1,000,000.
            capacity(usize => shown): usize = 1_000_000, count;

            /// The path of a Unix socket on which the program `session-guard` can list, end and
            /// count this server's sessions. Only the server's own user can connect. Default: off.
            ///
            /// See [the manual](crate::manual::operations).
            admin_socket(impl AsRef<std::path::Path> => path_shown): Option<PathBuf> = None, optional(socket_path);

            /// How many sessions a named user may have before the oldest ends. Default: off.
            max_sessions_per_user(usize => shown): Option<usize> = None, optional(count);

            /// Whether to bind the browser's and the operating system's family too. Versions do not
            /// count. Default: `false`.
            user_agent(bool => shown): bool = false, switch;

            /// Whether a session may learn one network of the other IP family. This is weaker: a
            /// thief can take the free slot. Default: `false`.
            dual_stack(bool => shown): bool = false, switch;

            /// An mmdb file of autonomous systems, within one of which a session may move. An
            /// address that it lacks falls back to the prefix. Default: none.
            ///
            /// Needs the Cargo feature `asn`. See [the manual](crate::manual::roaming).
            asn_db(impl AsRef<std::path::Path> => path_shown): Option<PathBuf> = None, optional(path);

            /// How often to replace the proof cookie, which catches a copy of it. Default: off.
            rotate_proof(std::time::Duration => in_seconds): Option<u32> = None, optional(seconds);

            /// How long a replaced proof or refresh token stays good after its successor is seen. Default: 30s.
            rotate_grace(std::time::Duration => in_seconds): u32 = 30, seconds;

            /// Whether to offer browsers Device Bound Session Credentials. Default: `false`.
            ///
            /// Needs the Cargo feature `device`. See [the manual](crate::manual::device).
            device(bool => shown): bool = false, switch;

            /// Whether browsers make a key at login, with which the owner can change network.
            /// Default: `false`.
            ///
            /// Needs the Cargo feature `device`. See [the manual](crate::manual::browser_key).
            browser_key(bool => shown): bool = false, switch;

            /// Whether a login's `DPoP` proof registers its key, which alone moves the session from then
            /// on. It switches `oauth_errors` on. Default: `false`.
            ///
            /// Needs the Cargo feature `device`, and `device-rs256` for RSA keys.
            /// See [the manual](crate::manual::apps).
            dpop(bool => shown): bool = false, switch;

            /// The hosts for which a `DPoP` proof may be made, besides that of the login's proof: those of your
            /// other services on the same store. Ports do not count. Default: none.
            ///
            /// Needs the Cargo feature `device`.
            dpop_hosts(impl IntoIterator<Item = impl std::fmt::Display> => listed):
                Vec<String> = Vec::new(), hosts;

            /// Whether a foreign token is refused as OAuth clients expect: with 401 `invalid_token`, or
            /// with 400 `invalid_grant` where a handler's `token` names it. Default: `false`.
            oauth_errors(bool => shown): bool = false, switch;

            /// The application's sign-in page, to which the refusal page links. In `/login?next={next}`,
            /// `{next}` stands for the path and query of the refused page. Default: none.
            login_url(&str => shown): Option<String> = None, optional(link);

            /// Whether the gate serves `/.session-guard/sessions`, where users see where they are signed in,
            /// and sign out there. Default: `false`.
            ///
            /// See [the manual](crate::manual::users#the-sessions-page).
            sessions_page(bool => shown): bool = false, switch;

            /// The routes that are guarded as by `#[guard_get]` or `#[guard_post]`, such as `"/*"`
            /// or `"GET /account || /admin/*"`. Default: none.
            ///
            /// See [the manual](crate::manual::routes).
            guard_routes(&str => shown): Vec<Route> = Vec::new(), routes;

            /// The routes that are guarded with the option `public`. Default: none.
            public_routes(&str => shown): Vec<Route> = Vec::new(), routes;

            /// The routes that are guarded with the option `login`. Default: none.
            login_routes(&str => shown): Vec<Route> = Vec::new(), routes;

            /// The routes that are guarded, and log out as by `#[on_invalidate]`. Name the method,
            /// or a confirmation page logs out too. Default: none.
            logout_routes(&str => shown): Vec<Route> = Vec::new(), routes;

            /// The routes that are guarded with the option `strict`. Default: none.
            strict_routes(&str => shown): Vec<Route> = Vec::new(), routes;

            /// The routes that are guarded with the option `allow_cross_site`. Default: none.
            cross_site_routes(&str => shown): Vec<Route> = Vec::new(), routes;

            /// The routes that need no session, such as `"/assets/*"`. They cost no look-up, see no
            /// ID and set none. Default: none.
            static_routes(&str => shown): Vec<Route> = Vec::new(), routes;

            /// The routes that a page polls, or on which a stream reconnects. A request there is judged as
            /// usual, but is no use of the session, so an abandoned tab still times out. Default: none.
            passive_routes(&str => shown): Vec<Route> = Vec::new(), routes;

            /// The routes on which a client trades its refresh token for new tokens. A refresh that the
            /// application accepts moves the session to the client's network, as limited. It switches
            /// `oauth_errors` on. Default: none.
            ///
            /// See [the manual](crate::manual::apps).
            refresh_routes(&str => shown): Vec<Route> = Vec::new(), routes;

            /// The routes that take credentials of their own, as a webhook does. An unknown token is
            /// left alone there, so they must accept no session token. Default: none.
            other_token_routes(&str => shown): Vec<Route> = Vec::new(), routes;

            /// Whether what refuses a request from another site also refuses one from another
            /// origin of this site, such as a sibling subdomain. Default: `false`.
            same_origin(bool => shown): bool = false, switch;

            /// Other origins whose requests pass that check, such as `https://app.example.org`, or
            /// `https://*.example.org` for its subdomains. Default: none.
            trusted_origins(impl IntoIterator<Item = impl std::fmt::Display> => listed):
                Vec<String> = Vec::new(), origins;
        }
    };
}
#[allow(unused_imports)]
pub(crate) use with_settings;

macro_rules! define {
    ($($(#[$doc:meta])* $name:ident($arg:ty => $text:ident): $parsed:ty = $default:expr, $parse:expr;)*) => {
        #[derive(Clone, PartialEq)]
        pub(crate) struct Settings {
            $(pub(crate) $name: $parsed,)*
        }

        impl Default for Settings {
            fn default() -> Self {
                Self { $($name: $default,)* }
            }
        }

        impl Settings {
            pub(crate) const NAMES: &[&str] = &[$(stringify!($name)),*];

            /// The values that an attribute may give without quotes.
            #[allow(dead_code)]
            pub(crate) const KEYWORDS: &[&str] = &["on", "off", "yes", "no", "none", "unix", "loopback", "private", "basic", "enforce", "report", "memory"];

            /// The error says what is expected. The caller adds where the value came from.
            pub(crate) fn set(&mut self, name: &str, text: &str) -> Result<(), String> {
                let text = bare(name, text)?;
                match name {
                    $(stringify!($name) => self.$name = $parse(text)?,)*
                    _ => return Err(format!("no such setting; {}", choices(name, Self::NAMES))),
                }
                Ok(())
            }

            /// The names of the settings whose values differ, in the table's order.
            #[allow(dead_code, reason = "the macros never compare settings")]
            pub(crate) fn differences(&self, other: &Self) -> Vec<&'static str> {
                let differs = [$(self.$name != other.$name),*];
                Self::NAMES.iter().zip(differs).filter_map(|(name, is)| is.then_some(*name)).collect()
            }
        }
    };
}
with_settings!(define);
