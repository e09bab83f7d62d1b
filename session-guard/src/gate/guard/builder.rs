use super::{Guard, Hooks};
use crate::base::clock::Clock;
use crate::base::error::Error;
use crate::base::event::Event;
use crate::base::moves::{Decision, Move, MoveHook};
use crate::settings::{Config, Mode, Settings, environment, with_settings};
use crate::store::{self, Opener, SessionMap};
use crate::wire::pages::Page;
use crate::wire::refusal::Refusal;
use std::fmt::{self, Display};
use std::sync::Arc;

/// Sets up a [`Guard`]. An environment variable such as `SESSION_GUARD_COOKIE` wins over the
/// method of the same name. A bad value is reported by [`build`](Self::build).
///
/// The manual lists [all settings](crate::manual::settings).
#[derive(Clone)]
#[must_use]
pub struct Builder {
    settings: Settings,
    mistake: Option<Error>,
    map: Option<SessionMap>,
    hooks: Hooks,
    on_move: Option<MoveHook>,
    reads_environment: bool,
}

macro_rules! methods {
    ($($(#[$doc:meta])* $name:ident($arg:ty => $text:ident): $parsed:ty = $default:expr, $parse:expr;)*) => {
        $(
            $(#[$doc])*
            pub fn $name(self, value: $arg) -> Self {
                self.set(stringify!($name), &$text(value))
            }
        )*
    };
}

impl Builder {
    pub(crate) fn new() -> Self {
        Self {
            settings: Settings::default(),
            mistake: None,
            map: None,
            hooks: Hooks::default(),
            on_move: None,
            reads_environment: true,
        }
    }

    with_settings!(methods);

    pub(crate) fn set(mut self, name: &str, text: &str) -> Self {
        if let Err(problem) = self.settings.set(name, text) {
            self.mistake.get_or_insert(Error::new(name, problem));
        }
        self
    }

    /// Keeps the sessions in `map` instead of [`SessionMap::global`], if the store is `memory`.
    pub fn map(mut self, map: SessionMap) -> Self {
        self.map = Some(map);
        self
    }

    /// Reads the time from `clock`. Such a guard never shares [`SessionMap::global`].
    pub fn clock(mut self, clock: Clock) -> Self {
        self.hooks.clock = Some(clock);
        self
    }

    /// Makes [`build`](Self::build) read no `SESSION_GUARD_*` or `PG*` variable. A test of the guard
    /// then works the same under `SESSION_GUARD_MODE=off`, or in a shell that names the production store.
    ///
    /// ```
    /// # use session_guard::Guard;
    /// let guard = Guard::builder().cookie("id").ignore_environment().build()?;
    /// # Ok::<(), session_guard::Error>(())
    /// ```
    pub fn ignore_environment(mut self) -> Self {
        self.reads_environment = false;
        self
    }

    /// Replaces the response to a refusal with status 403. The guard still expires the cookies and forbids caching. A
    /// fault, such as the 503 for an unreachable store, keeps the guard's own response, because a redirect to the
    /// login would only loop there.
    ///
    /// ```
    /// # use session_guard::Guard;
    /// Guard::builder().cookie("id").on_refusal(|refusal| {
    ///     if !refusal.wants_html() {
    ///         return refusal.response();
    ///     }
    ///     let redirect = http::Response::builder().status(303).header("location", "/login");
    ///     redirect.body(String::new()).unwrap()
    /// });
    /// ```
    pub fn on_refusal(
        mut self,
        answer: impl Fn(&Refusal) -> http::Response<String> + Send + Sync + 'static,
    ) -> Self {
        self.hooks.on_refusal = Some(Arc::new(answer));
        self
    }

    /// Makes the HTML of every page that the guard shows, to give it your site's look or another
    /// language. Keep [`Page::content`] in it, which has the button. The guard adds its own script
    /// where a page needs one, and such a page runs no inline script.
    ///
    /// ```
    /// # use session_guard::{Guard, PageKind};
    /// Guard::builder().cookie("id").on_page(|page| {
    ///     let is_german = page.languages().first().is_some_and(|tag| tag.starts_with("de"));
    ///     match page.kind() {
    ///         PageKind::Waiting if is_german => {
    ///             page.saying("de", "Einen Moment", "Es geht gleich weiter.", "Weiter").html()
    ///         }
    ///         _ => page.html(),
    ///     }
    /// });
    /// ```
    pub fn on_page(mut self, html: impl Fn(&Page) -> String + Send + Sync + 'static) -> Self {
        self.hooks.on_page = Some(Arc::new(html));
        self
    }

    /// Lets `decide` overrule what becomes of a request whose only fault is its network. It is not asked
    /// about a network that has joined the session. Where a session has a key, it is asked only after
    /// that key's signature. It runs on the request's path, so it must not wait.
    ///
    /// ```
    /// # use session_guard::{Decision, Evidence, Guard};
    /// # use std::time::Duration;
    /// // After a week without use, a refresh token alone moves nobody.
    /// Guard::builder().token_headers(["authorization"]).on_move(|moved| match moved.evidence() {
    ///     Evidence::Refresh if moved.idle() > Duration::from_hours(7 * 24) => Decision::Refuse,
    ///     _ => Decision::Usual,
    /// });
    /// ```
    pub fn on_move(mut self, decide: impl Fn(&Move) -> Decision + Send + Sync + 'static) -> Self {
        self.on_move = Some(Arc::new(decide));
        self
    }

    /// Calls `hook` with each decision, as it is made. Unlike the log, this is not rate-limited.
    /// It runs on the request's path, so it should only count, or send to a channel.
    pub fn on_event(mut self, hook: impl Fn(&Event) + Send + Sync + 'static) -> Self {
        self.hooks.on_event = Some(Arc::new(hook));
        self
    }

    /// Reads the environment and builds the guard.
    ///
    /// # Errors
    ///
    /// A bad value, an unknown `SESSION_GUARD_*` variable, neither a cookie nor a token to guard, or a store or
    /// database that cannot be opened.
    pub fn build(self) -> Result<Guard, Error> {
        self.build_with(store::open)
    }

    pub(crate) fn build_with(self, open: Opener) -> Result<Guard, Error> {
        let Self { mut settings, mistake, map, hooks, on_move, reads_environment } = self;
        mistake.map_or(Ok(()), Err)?;
        if reads_environment {
            environment::apply(&mut settings, std::env::vars_os())?;
        }
        let mut config = Config::new(settings)?;
        config.on_move = on_move;
        config.reads_environment = reads_environment;
        config.warn_if_unprotected();
        let map = if config.is_off() { Some(SessionMap::new()) } else { map };
        let store = open(&config, map, hooks.clock.as_ref())?;
        let guard = Guard::new(config, store, hooks)?;
        #[cfg(unix)]
        if let Some(path) = &guard.0.config().admin_socket {
            let listening = crate::gate::admin::socket::Listening::start(path)?;
            guard.0.admin_socket.get_or_init(|| listening);
        }
        Ok(guard)
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder").field("cookie", &self.settings.cookie).finish_non_exhaustive()
    }
}

fn shown(value: impl Display) -> String {
    value.to_string()
}

fn listed(values: impl IntoIterator<Item = impl Display>) -> String {
    values.into_iter().map(shown).collect::<Vec<_>>().join(",")
}

/// Rounded up, so that nothing ends early.
fn in_seconds(duration: std::time::Duration) -> String {
    format!("{}s", duration.as_nanos().div_ceil(1_000_000_000))
}

fn path_shown(path: impl AsRef<std::path::Path>) -> String {
    shown(path.as_ref().display())
}

#[cfg(test)]
mod tests {
    use super::Guard;

    #[test]
    fn the_builder_reports_its_first_mistake_and_a_missing_cookie() {
        let error =
            Guard::builder().cookie("id").ipv6_prefix(129).ipv4_prefix(40).build().unwrap_err();
        assert!(error.to_string().contains("`ipv6_prefix`"), "{error}");
        assert!(Guard::builder().build().unwrap_err().to_string().contains("`cookie`"));
    }
}
