//! The application's handle on a gate.

mod builder;
mod info;
mod stats;
pub(crate) mod users;

pub use builder::Builder;
pub use info::SessionInfo;
pub use stats::Stats;

use super::{Gate, Hooks};
use crate::base::error::{Error, StoreError};
use crate::base::event::{Cause, EventKind, SessionKey};
use crate::settings::{Config, environment};
use crate::store::Opened;
use once_cell::sync::OnceCell;
use parking_lot::{Mutex, RwLock};
use std::fmt::{self, Display};
use std::sync::{Arc, Weak};

/// Protects one session cookie. [`#[on_init]`](crate::on_init) builds it; by hand, start from
/// [`Guard::builder`]. Clones are cheap and share everything.
///
/// The manual has [a guide](crate::manual::guide), and a page on [ending sessions](crate::manual::users).
#[derive(Clone)]
pub struct Guard(pub(crate) Arc<Gate>);

static GLOBAL: RwLock<Option<Guard>> = RwLock::new(None);
static BUILT: Mutex<Vec<Weak<Gate>>> = Mutex::new(Vec::new());

impl Guard {
    /// Starts setting up a guard.
    ///
    /// ```
    /// let guard = session_guard::Guard::builder().cookie("id").build()?;
    /// # Ok::<(), session_guard::Error>(())
    /// ```
    pub fn builder() -> Builder {
        Builder::new()
    }

    /// The guard that [`#[on_init]`](crate::on_init) built last, if it has run.
    #[must_use]
    pub fn global() -> Option<Self> {
        GLOBAL.read().clone()
    }

    pub(crate) fn new(config: Config, opened: Opened, hooks: Hooks) -> Result<Self, Error> {
        let gate = Arc::new(Gate::new(config, opened, hooks)?);
        let mut built = BUILT.lock();
        built.retain(|other| other.strong_count() > 0);
        built.push(Arc::downgrade(&gate));
        Ok(Self(gate))
    }

    pub(crate) fn make_global(&self) {
        let mut global = GLOBAL.write();
        self.0.store.stand_in_for_global_map();
        *global = Some(self.clone());
    }

    /// The guard for a request that has met no gate, if `mode` is off.
    pub(crate) fn switched_off() -> Option<Self> {
        static BY_VARIABLE: OnceCell<Guard> = OnceCell::new();
        let by_variable = || {
            let build = || Self::builder().build().map_err(drop);
            environment::says_off().then(|| BY_VARIABLE.get_or_try_init(build).ok().cloned())?
        };
        Self::global().filter(|guard| guard.0.config().is_off()).or_else(by_variable)
    }

    /// Every guard in the process.
    pub(crate) fn all() -> Vec<Self> {
        BUILT.lock().iter().filter_map(Weak::upgrade).map(Self).collect()
    }
}

/// Anybody's sessions, as an administrator or a password reset needs them. `user` is what
/// [`Sessions::set_user`](crate::Sessions::set_user) was given.
#[allow(clippy::missing_errors_doc, reason = "each fails only if the store does")]
impl Guard {
    /// The user's sessions, oldest first.
    pub async fn sessions_of(&self, user: impl Display) -> Result<Vec<SessionInfo>, StoreError> {
        users::list(&self.0, users::digest(&self.0, user), None).await
    }

    /// Ends one of the user's sessions. `false` if the user has none with that key.
    pub async fn end_session_of(
        &self,
        user: impl Display,
        key: SessionKey,
    ) -> Result<bool, StoreError> {
        Ok(users::end_of_user(&self.0, users::digest(&self.0, user), |other| other == key.0, None)
            .await?
            > 0)
    }

    /// Ends all the user's sessions, and returns how many there were.
    pub async fn end_sessions_of(&self, user: impl Display) -> Result<usize, StoreError> {
        users::end_of_user(&self.0, users::digest(&self.0, user), |_| true, None).await
    }

    /// Ends the sessions that have this [tag](crate::Sessions::tag), and returns how many there were.
    pub async fn end_tagged(&self, text: impl Display) -> Result<usize, StoreError> {
        users::end_tagged(&self.0, users::tag(&self.0, text)).await
    }

    /// Ends every session, whether or not its user was named.
    pub async fn end_everybody(&self) -> Result<(), StoreError> {
        let gate = &*self.0;
        gate.reported(gate.store.clear(gate.config().name_in_store()).await)?;
        gate.events.emit(EventKind::Ended(Cause::Revoked), None, None);
        Ok(())
    }
}

impl Guard {
    /// Asks the store whether it can serve requests, for a readiness probe. It changes no session. A shared
    /// store that can be read but not written passes, since it still serves those who are logged in.
    ///
    /// # Errors
    ///
    /// The store cannot be reached, or the file cannot be written.
    pub async fn health(&self) -> Result<(), StoreError> {
        self.0.store.health().await
    }

    /// Counts the live sessions. It reads every one of them, so it suits a status page or a job that runs now and
    /// then, and not each request.
    ///
    /// # Errors
    ///
    /// The store cannot be read.
    pub async fn stats(&self) -> Result<Stats, StoreError> {
        self.0.reported(stats::count(&self.0).await)
    }
}

impl fmt::Debug for Guard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Guard").field("cookie", &self.0.config().cookie).finish_non_exhaustive()
    }
}
