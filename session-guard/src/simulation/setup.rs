//! What a seed picks before its history begins: the application, the settings and the neighbours.

use fastrand::Rng;

pub(super) const DAY: u64 = 24 * 60 * 60;

/// Where the application's ID travels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Carrier {
    Cookie,
    /// In `Authorization`, from a front end in a browser.
    TokenWithJar,
    /// In `Authorization`, from a program that keeps no cookies.
    TokenWithoutJar,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Library {
    /// Sessions are on the server, and a login keeps the ID.
    Keeps,
    /// A login changes the ID.
    Rotates,
    /// The session is in the cookie, which is new on every response. No value ever stops working.
    Reencrypts,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Paths {
    Root,
    /// Each response sets the cookie for both parts of the site.
    Two,
    /// Only after the login does it begin to set the cookie for the second part too.
    Widens,
    /// No `Path`, so the scope follows the request.
    None,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum StoreKind {
    Memory,
    /// Across a network.
    Shared,
    /// The same, under `store_cache`.
    Cached,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Setup {
    pub(super) carrier: Carrier,
    pub(super) library: Library,
    pub(super) paths: Paths,
    /// The application sends its cookie with every response.
    pub(super) slides: bool,
    pub(super) is_persistent: bool,
    /// A login also sets the linked cookie `remember`, which each refresh replaces.
    pub(super) remembers: bool,
    pub(super) names_users: bool,
    /// A wrong password gets 401, and not the form again.
    pub(super) rejects_with_401: bool,
    pub(super) logout_clears_site: bool,

    pub(super) store: StoreKind,
    pub(super) rotates_proof: bool,
    pub(super) idle_timeout: Option<u64>,
    pub(super) max_lifetime: Option<u64>,

    pub(super) is_safari: bool,
    /// A client that has a token sends it to the login too.
    pub(super) sends_token_to_login: bool,
    pub(super) thief_is_next_door: bool,
    pub(super) planter_is_next_door: bool,
}

pub(super) fn one_of<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

pub(super) fn one_in(rng: &mut Rng, times: u8) -> bool {
    rng.u8(..times) == 0
}

impl Setup {
    pub(super) fn pick(rng: &mut Rng) -> Self {
        let carrier = match rng.u8(..6) {
            0 => Carrier::TokenWithJar,
            1 => Carrier::TokenWithoutJar,
            _ => Carrier::Cookie,
        };
        let is_cookie = carrier == Carrier::Cookie;
        let libraries = [Library::Keeps, Library::Rotates, Library::Reencrypts];
        let library = one_of(rng, &libraries[..if is_cookie { 3 } else { 2 }]);
        let remembers = is_cookie && one_in(rng, 3);
        let paths = [Paths::Root, Paths::Two, Paths::Widens, Paths::None];
        let is_persistent = is_cookie && rng.bool();
        Self {
            carrier,
            library,
            paths: if is_cookie && !remembers { one_of(rng, &paths) } else { Paths::Root },
            slides: is_cookie && (library == Library::Reencrypts || rng.bool()),
            is_persistent,
            remembers,
            names_users: rng.bool(),
            rejects_with_401: rng.bool(),
            logout_clears_site: is_cookie && one_in(rng, 4),
            store: one_of(
                rng,
                &[StoreKind::Memory, StoreKind::Memory, StoreKind::Shared, StoreKind::Cached],
            ),
            rotates_proof: one_in(rng, 4),
            idle_timeout: one_in(rng, 3).then(|| one_of(rng, &[120, 1800, DAY])),
            max_lifetime: one_in(rng, 4).then(|| one_of(rng, &[300, 4000, 2 * DAY])),
            // The proof is extended only along with a cookie. Beside a token, or beside an ID that
            // outlives `remember`, Safari would drop it after seven days.
            is_safari: is_cookie && (is_persistent || !remembers) && one_in(rng, 3),
            sends_token_to_login: !one_in(rng, 4),
            thief_is_next_door: rng.bool(),
            planter_is_next_door: rng.bool(),
        }
    }

    pub(super) fn has_tokens(&self) -> bool {
        self.carrier != Carrier::Cookie
    }

    pub(super) fn proof_name(&self) -> &'static str {
        if self.has_tokens() { "session-guard.proof" } else { "id.proof" }
    }

    /// Whether the guard can tell that a wrong password was wrong, on a session that has logged in.
    /// With a new value in its answer, it may be the first of two steps.
    pub(super) fn shows_failed_logins(&self) -> bool {
        (self.names_users || self.rejects_with_401) && self.library != Library::Reencrypts
    }
}
