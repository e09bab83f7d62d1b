//! What a history is played against: the application, how it is wired to the guard, and the settings.
//!
//! A set-up is a list of [`Choice`]s, each a departure from the plainest one: an application with a session
//! cookie that changes at login, which names its users, behind one gate with default settings.

use super::step::Carrier;
use crate::base::moves::{Decision, Evidence};
use crate::settings::Settings;
use fastrand::Rng;

/// `rotate_grace`, which is left at its default.
pub(super) const GRACE: u64 = 30;
pub(super) const IDLE_TIMEOUT: u64 = 1200;
pub(super) const MAX_LIFETIME: u64 = 7200;

/// Declares the choices. A row reads `name, how often in a hundred, what it needs;`, and may depend
/// only on the rows above it.
macro_rules! choices {
    ($($(#[$doc:meta])* $name:ident, $percent:literal, $needs:expr;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub(super) enum Choice {
            $($(#[$doc])* $name,)*
        }

        const CHOICES: &[(Choice, u8, fn(&Setup) -> bool)] = &[$((Choice::$name, $percent, $needs)),*];
    };
}

#[allow(clippy::enum_glob_use, reason = "this file is their table")]
use Choice::*;

choices! {
    /// A login gives an access token too, for `Authorization`.
    AccessTokens, 60, |_| true;
    NoSessionCookie, 65, |setup| setup.has(AccessTokens);
    /// A login keeps the session cookie's value, which is what a planter hopes for.
    KeepsId, 45, Setup::has_session_cookie;
    /// The session is in the cookie, which is new in every answer.
    Reencrypts, 40, |setup| setup.has_session_cookie() && !setup.has(KeepsId);
    RepeatsCookie, 30, |setup| setup.has_session_cookie() && !setup.has(Reencrypts);
    RefreshInBody, 30, |setup| setup.has(AccessTokens);
    RefreshInHeader, 40, |setup| setup.has(AccessTokens) && !setup.has_refresh_tokens();
    /// The setting `cookie` names the cookie of the refresh token.
    RefreshInSessionCookie, 25, |setup| setup.has(NoSessionCookie) && !setup.has_refresh_tokens();
    RefreshInLinkedCookie, 45, |setup| !setup.has_refresh_tokens();
    /// Ann's client keeps no cookies.
    NoJar, 60, |setup| setup.has(NoSessionCookie) && setup.refresh_cookie().is_none();
    RememberMe, 35, Setup::has_session_cookie;
    RefreshRoutes, 85, Setup::has_refresh_tokens;
    Undeclared, 25, |setup| setup.has_refresh_tokens() && !setup.has(RefreshInSessionCookie);
    NeverReplaces, 15, Setup::has_refresh_tokens;
    /// For a minute, a refresh token gets the same answer again.
    Replays, 15, Setup::has_refresh_tokens;
    /// The refresh cookie is deleted before it is set, and when a refresh fails.
    DeletesRefreshCookie, 30, |setup| setup.refresh_cookie().is_some();
    /// A login or a refresh gives an ID token too, if the client asks for one.
    IdTokens, 30, |setup| setup.has(AccessTokens) && setup.has_refresh_tokens();
    /// The refresh handler accepts any value of a session, and not only a refresh token.
    RefreshTakesAnything, 30, |setup| setup.has_refresh_tokens() && !setup.has(Undeclared);
    /// `/login` serves refreshes too, as an OAuth token endpoint does.
    OneEndpoint, 30, |setup| setup.has(RefreshInBody) && setup.has(RefreshRoutes);
    /// Ann's client sends its access token to the refresh route too.
    SendsAccessAlong, 50, |setup| setup.has(AccessTokens) && setup.has_refresh_tokens();
    NamesNobody, 35, |_| true;
    /// It names its users by `#[on_login]`, which also shows a failure.
    NamesByAttribute, 50, |setup| !setup.has(NamesNobody);
    WrongPasswordGets200, 40, |_| true;
    WrongPasswordGetsGrpcStatus, 25, |setup| setup.has(WrongPasswordGets200);
    PasswordChangeIssuesAnew, 50, |setup| !setup.has(NamesNobody);

    /// Route patterns say what the attributes say.
    Patterns, 50, |_| true;
    NoAttributes, 40, |setup| setup.has(Patterns);
    /// Only an inner gate reads the tokens.
    TwoGates, 20, |setup| setup.has(AccessTokens);
    /// The framework has read the cookies before the gate can withhold one.
    Rocket, 15, |setup| !setup.has(TwoGates);
    /// Two servers share a store, which may fail.
    SharedStore, 40, |_| true;
    BehindProxy, 20, |_| true;

    StrictRefreshRoute, 8, |setup| setup.has_refresh_tokens() && !setup.has(OneEndpoint);
    TokenParams, 50, |setup| setup.has(AccessTokens);
    OtherTokens, 30, |setup| setup.has(AccessTokens);
    OtherTokenRoutes, 40, |setup| setup.has(AccessTokens);
    StaticRoutes, 30, |_| true;
    StoreCache, 40, |setup| setup.has(SharedStore);
    ReportMode, 6, |_| true;
    NoProof, 8, |_| true;
    RotateProof, 20, |setup| !setup.has(NoProof);
    Prefix24, 25, |_| true;
    AnyNetwork, 4, |setup| !setup.has(Prefix24);
    DualStack, 8, |_| true;
    UserAgent, 10, |_| true;
    IdleTimeout, 20, |_| true;
    MaxLifetime, 10, |_| true;
    OneSessionPerUser, 10, |_| true;
    SameOrigin, 15, |_| true;
    OauthErrors, 20, |_| true;
    /// The settings that should change no verdict.
    Trimmings, 15, |_| true;
    Dpop, 12, |setup| cfg!(feature = "device") && setup.has(AccessTokens);
    DpopHosts, 30, |setup| setup.has(Dpop);
    BrowserKey, 7, |setup| cfg!(feature = "device") && !setup.has(NoJar) && !setup.has(NoProof);
    DeviceKey, 5, |setup| cfg!(feature = "device") && setup.has_session_cookie();
    OnMoveLimits, 12, |_| true;
    OnMoveAllows, 4, |setup| !setup.has_on_move();
    OnMoveAllowsRefreshes, 4, |setup| !setup.has_on_move();
    OnMoveRefuses, 3, |setup| !setup.has_on_move();
    /// It ends the session for a move without evidence.
    OnMoveEnds, 4, |setup| !setup.has_on_move();
    PassiveRoutes, 15, |_| true;
    SessionsPage, 30, |setup| !setup.has(TwoGates) && !setup.has(ReportMode);
}

/// The settings that a choice makes, where they do not depend on other choices.
const SETTINGS: &[(Choice, &str, &str)] = &[
    (Patterns, "guard_routes", "/*"),
    (Patterns, "public_routes", "/public"),
    (Patterns, "login_routes", "/login"),
    (Patterns, "logout_routes", "/logout"),
    (Patterns, "cross_site_routes", "/webhook"),
    (BehindProxy, "trusted_proxies", "loopback"),
    (BehindProxy, "client_ip_header", "x-forwarded-for"),
    (OtherTokens, "other_tokens", "key_*"),
    (StaticRoutes, "static_routes", "/assets"),
    (PassiveRoutes, "passive_routes", "/account || /refresh"),
    (SessionsPage, "sessions_page", "on"),
    (StoreCache, "store_cache", "30s"),
    (ReportMode, "mode", "report"),
    (NoProof, "proof", "off"),
    (RotateProof, "rotate_proof", "60s"),
    (RotateProof, "rotate_grace", "30s"),
    (Prefix24, "ipv4_prefix", "24"),
    (AnyNetwork, "ipv4_prefix", "0"),
    (AnyNetwork, "ipv6_prefix", "0"),
    (DualStack, "dual_stack", "on"),
    (UserAgent, "user_agent", "on"),
    (IdleTimeout, "idle_timeout", "1200s"),
    (MaxLifetime, "max_lifetime", "7200s"),
    (OneSessionPerUser, "max_sessions_per_user", "1"),
    (SameOrigin, "same_origin", "on"),
    (OauthErrors, "oauth_errors", "on"),
    (Trimmings, "trusted_origins", "https://app.example"),
    (Trimmings, "login_url", "/login"),
    (Trimmings, "namespace", "former"),
    (Trimmings, "close_streams", "on"),
    (Trimmings, "capacity", "1000"),
    (Dpop, "dpop", "on"),
    (DpopHosts, "dpop_hosts", "api.example"),
    (BrowserKey, "browser_key", "on"),
    (DeviceKey, "device", "on"),
];

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Setup(Vec<Choice>);

impl Setup {
    pub(super) fn draw(rng: &mut Rng) -> Self {
        Self::of(|_, percent| rng.u8(..100) < percent)
    }

    /// Every choice that is `wanted`, and has what it needs.
    fn of(mut wanted: impl FnMut(Choice, u8) -> bool) -> Self {
        let mut setup = Self::default();
        for (choice, percent, is_possible) in CHOICES {
            if wanted(*choice, *percent) && is_possible(&setup) {
                setup.0.push(*choice);
            }
        }
        setup
    }

    /// The set-ups that lack one of this one's choices.
    pub(super) fn plainer(&self) -> Vec<Self> {
        let without = |gone: &Choice| Self::of(|choice, _| choice != *gone && self.has(choice));
        self.0.iter().rev().map(without).collect()
    }

    pub(super) fn has(&self, choice: Choice) -> bool {
        self.0.contains(&choice)
    }

    pub(super) fn has_session_cookie(&self) -> bool {
        !self.has(NoSessionCookie)
    }

    pub(super) fn has_refresh_tokens(&self) -> bool {
        self.has(RefreshInBody) || self.has(RefreshInHeader) || self.refresh_cookie().is_some()
    }

    pub(super) fn refresh_cookie(&self) -> Option<&'static str> {
        if self.has(RefreshInSessionCookie) {
            Some("id")
        } else {
            self.has(RefreshInLinkedCookie).then_some("refresh")
        }
    }

    /// Whether the guard is told of `carrier`, as it must be of all that the application reads.
    pub(super) fn names_carrier(&self, carrier: &Carrier) -> bool {
        match carrier {
            Carrier::Cookie(name) if name == "remember" => self.has(RememberMe),
            Carrier::Cookie(name) if name == "refresh" => self.has(RefreshInLinkedCookie),
            Carrier::Cookie(_) => true,
            Carrier::Bearer | Carrier::Header | Carrier::List(_) => self.has(AccessTokens),
            Carrier::Url => self.has(TokenParams),
            Carrier::Field => self.has(RefreshInBody),
        }
    }

    pub(super) fn has_keys(&self) -> bool {
        self.has(Dpop) || self.has(BrowserKey) || self.has(DeviceKey)
    }

    pub(super) fn has_on_move(&self) -> bool {
        [OnMoveLimits, OnMoveAllows, OnMoveAllowsRefreshes, OnMoveRefuses, OnMoveEnds]
            .into_iter()
            .any(|choice| self.has(choice))
    }

    /// What the application's `on_move` says.
    pub(super) fn decide(&self, evidence: Evidence) -> Decision {
        match evidence {
            _ if self.has(OnMoveLimits) => Decision::Limit,
            _ if self.has(OnMoveAllows) => Decision::Allow,
            _ if self.has(OnMoveRefuses) => Decision::Refuse,
            Evidence::Refresh if self.has(OnMoveAllowsRefreshes) => Decision::Allow,
            Evidence::None if self.has(OnMoveEnds) => Decision::End,
            _ => Decision::Usual,
        }
    }

    /// As a user would write them. The outer one of two gates does not `read_tokens`.
    fn texts(&self, reads_tokens: bool) -> Vec<(&'static str, String)> {
        let chosen = SETTINGS.iter().filter(|(choice, ..)| self.has(*choice));
        let mut texts: Vec<_> = chosen.map(|(_, name, text)| (*name, (*text).to_owned())).collect();
        let mut set = |name, parts: &[(bool, &str)], separator| {
            let parts: Vec<&str> = parts.iter().filter(|part| part.0).map(|part| part.1).collect();
            texts.extend((!parts.is_empty()).then(|| (name, parts.join(separator))));
        };
        let reads_tokens = reads_tokens && self.has(AccessTokens);
        let refresh_cookie = self.refresh_cookie().unwrap_or_default();
        let is_declared = !refresh_cookie.is_empty() && !self.has(Undeclared);
        let is_only_linked = self.has(RefreshInLinkedCookie) && !is_declared;
        let refresh_route = if self.has(OneEndpoint) { "/login" } else { "/refresh" };
        set("cookie", &[(true, "id")], "");
        set(
            "linked_cookies",
            &[(self.has(RememberMe), "remember"), (is_only_linked, "refresh")],
            ",",
        );
        set("refresh_cookies", &[(is_declared, refresh_cookie)], "");
        set("token_headers", &[(reads_tokens, "authorization, x-refresh")], "");
        set("token_params", &[(reads_tokens && self.has(TokenParams), "token")], "");
        set("other_token_routes", &[(self.has(OtherTokenRoutes), "/webhook")], "");
        set("refresh_routes", &[(self.has(RefreshRoutes), refresh_route)], "");
        set(
            "strict_routes",
            &[(self.has(Patterns), "/pay"), (self.has(StrictRefreshRoute), "/refresh")],
            "||",
        );
        if self.has(OneEndpoint) {
            set("login_routes", &[(true, "/login")], "");
        }
        texts.retain(|(name, _)| reads_tokens || *name != "other_tokens");
        texts
    }

    pub(super) fn settings(&self, reads_tokens: bool) -> Settings {
        let mut settings = Settings::default();
        for (name, text) in self.texts(reads_tokens) {
            settings.set(name, &text).expect("the search's settings are valid");
        }
        settings
    }
}

#[cfg(feature = "device")]
#[test]
fn every_setting_is_drawn_or_has_a_reason_not_to_be() {
    let left_out = [
        ("admin_socket", "no client can reach it, and it ends sessions only as `Guard` does"),
        ("asn_db", "it needs a file, and only widens a network as `ipv4_prefix` does"),
        ("base_path", "it changes only the URLs that the guard writes and compares"),
        ("proxy_hops", "it is another way to find the address that `trusted_proxies` finds"),
        ("store", "the search has a store of its own, which can fail"),
    ];
    let mut rng = Rng::with_seed(0);
    let texts = (0..2000).flat_map(|_| Setup::draw(&mut rng).texts(true));
    let drawn: std::collections::BTreeSet<&str> = texts.map(|(name, _)| name).collect();
    for name in Settings::NAMES {
        assert_ne!(drawn.contains(name), left_out.iter().any(|(other, _)| other == name), "{name}");
    }
}
