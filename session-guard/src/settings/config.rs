//! The settings, checked against each other and with what they refer to loaded.

use super::asn::Systems;
use super::{Mode, Place, Proxies, Settings, glob_matches};
use crate::base::address::{self, Peer};
use crate::base::error::Error;
use crate::base::log::Notice;
use crate::base::moves::MoveHook;
use crate::base::secret::Hashing;
use http::HeaderName;
use std::net::IpAddr;
use std::ops::Deref;

/// What the guard's own cookies are named after, where the application has no session cookie.
pub(crate) const NO_COOKIE: &str = "session-guard";

const NAME_THE_COOKIE: &str = "name the application's session cookie, as in `cookie = \"id\"` or \
    SESSION_GUARD_COOKIE=id. For tokens, set `token_headers`";

#[derive(Default)]
pub(crate) struct Config {
    settings: Settings,
    systems: Option<Systems>,
    pub(crate) has_routes: bool,
    pub(crate) on_move: Option<MoveHook>,
    /// Whether the store may read variables of its own, such as `PGPASSWORD`.
    pub(crate) reads_environment: bool,
    pub(crate) token_header_names: Vec<HeaderName>,
}

impl Config {
    pub(crate) fn new(mut settings: Settings) -> Result<Self, Error> {
        if settings.mode == Mode::Off {
            let Settings { mode, cookie, base_path, login_url, .. } = settings;
            return Ok(Self {
                settings: Settings { cookie, base_path, mode, login_url, ..Settings::default() },
                ..Self::default()
            });
        }
        let also_linked = settings.refresh_cookies.iter().filter(|name| **name != settings.cookie);
        settings.linked_cookies.extend(also_linked.cloned());
        if settings.cookie.is_empty()
            && (settings.has_tokens() || !settings.linked_cookies.is_empty())
        {
            settings.cookie = NO_COOKIE.into();
        }
        refuse_conflicts(&settings)?;
        let routes = [
            &settings.guard_routes,
            &settings.public_routes,
            &settings.login_routes,
            &settings.logout_routes,
            &settings.strict_routes,
            &settings.cross_site_routes,
            &settings.static_routes,
            &settings.passive_routes,
            &settings.other_token_routes,
            &settings.refresh_routes,
        ];
        let headers = settings.token_headers.iter().filter_map(|name| name.parse().ok());
        Ok(Self {
            token_header_names: headers.collect(),
            has_routes: settings.sessions_page || routes.iter().any(|routes| !routes.is_empty()),
            systems: settings.asn_db.as_deref().map(Systems::open).transpose()?,
            on_move: None,
            reads_environment: false,
            settings,
        })
    }

    /// Settings that are valid, but switch the protection off.
    pub(crate) fn warn_if_unprotected(&self) {
        if self.is_off() {
            Notice::new().warn("`mode` is off, so no session is protected");
        }
        if self.mode == Mode::Report {
            Notice::new().warn(
                "`mode` is report, so nothing is refused. Set it to enforce once the roll-out is done",
            );
        }
        if self.login_url.as_ref().is_some_and(|url| url.replace("{next}", "").contains('{')) {
            Notice::new().warn(
                "`login_url` has a placeholder that stays as it is. The only one is `{next}`",
            );
        }
        if self.trusted_proxies.ranges.iter().any(|(_, bits)| *bits == 0) {
            Notice::new().warn("`trusted_proxies` has a /0 range, so a client can name any address as its own. List only your proxies");
        }
    }

    #[inline]
    pub(crate) fn enforces(&self) -> bool {
        self.mode == Mode::Enforce
    }

    #[inline]
    pub(crate) fn is_off(&self) -> bool {
        self.mode == Mode::Off
    }

    /// Whether a session can move by other means than a key's own endpoints.
    #[inline]
    pub(crate) fn has_moves(&self) -> bool {
        self.on_move.is_some() || self.dpop || !self.refresh_routes.is_empty()
    }

    /// Whether a session may remember proofs that are no longer good, so that their return shows a copy. It
    /// does under `rotate_proof`, and after a login that named nobody on a limited network.
    #[inline]
    pub(crate) fn finds_stale_proofs(&self) -> bool {
        self.rotate_proof.is_some() || self.has_moves()
    }

    /// Whether `client` is on the network of `bound`, as widely as the settings draw it.
    pub(crate) fn accepts(&self, bound: IpAddr, client: IpAddr) -> bool {
        let same_system = || {
            let systems = self.systems.as_ref()?;
            Some(systems.of(bound)? == systems.of(client)?)
        };
        bound == client
            || same_system().unwrap_or_else(|| {
                address::share_prefix(bound, client, self.ipv4_prefix, self.ipv6_prefix)
            })
    }
}

fn refuse_conflicts(settings: &Settings) -> Result<(), Error> {
    let keys = [
        ("device", settings.device),
        ("browser_key", settings.browser_key),
        ("dpop", settings.dpop),
    ];
    let (name, problem) = if !settings.other_tokens.is_empty() && !settings.has_tokens() {
        ("other_tokens", "name where they travel, in `token_headers` or `token_params`")
    } else if settings.cookie.is_empty() {
        ("cookie", NAME_THE_COOKIE)
    } else if settings.rotate_proof.is_some() && !settings.proof {
        ("rotate_proof", "there is no proof to rotate; set `proof = true`, or switch this off")
    } else if settings.proxy_hops.is_some() && settings.trusted_proxies != Proxies::default() {
        ("proxy_hops", "proxies are either counted or listed; remove this or `trusted_proxies`")
    } else if let Some((name, _)) =
        keys.into_iter().find(|(_, is_on)| *is_on && cfg!(not(feature = "device")))
    {
        return Err(Error::needs_feature(name, "device"));
    } else if settings.admin_socket.is_some() && cfg!(not(unix)) {
        ("admin_socket", "this system has no Unix sockets; remove it")
    } else if settings.browser_key && !settings.proof {
        (
            "browser_key",
            "a signature counts only with the proof; set `proof = true`, or switch this off",
        )
    } else {
        return Ok(());
    };
    Err(Error::new(name, problem))
}

impl Deref for Config {
    type Target = Settings;

    #[inline]
    fn deref(&self) -> &Settings {
        &self.settings
    }
}

impl Settings {
    /// How this guard's IDs, proofs and names become digests. Only a store in memory shows them to no
    /// other process.
    #[inline]
    pub(crate) fn hashing(&self) -> Hashing {
        if matches!(self.store, Place::Memory) { Hashing::SipHash } else { Hashing::Sha256 }
    }

    #[inline]
    pub(crate) fn name_in_store(&self) -> &str {
        if self.namespace.is_empty() { &self.cookie } else { &self.namespace }
    }

    /// What the guard's own cookies were named after before `cookie`.
    #[inline]
    pub(crate) fn former_name(&self) -> Option<&str> {
        Some(&*self.namespace).filter(|name| !name.is_empty() && *name != self.cookie)
    }

    pub(crate) fn is_refresh_cookie(&self, name: &str) -> bool {
        self.refresh_cookies.iter().any(|pattern| glob_matches(pattern, name.as_bytes()))
    }

    pub(crate) fn speaks_oauth(&self) -> bool {
        self.oauth_errors || self.dpop || !self.refresh_routes.is_empty()
    }

    /// Whether the gate reads IDs outside cookies.
    #[inline]
    pub(crate) fn has_tokens(&self) -> bool {
        !self.token_headers.is_empty() || !self.token_params.is_empty()
    }
}

impl Proxies {
    #[inline]
    pub(crate) fn trusts(&self, peer: Peer) -> bool {
        peer.address().map_or(self.unix, |address| {
            self.ranges.iter().any(|range| address::in_range(address, *range))
        })
    }
}
