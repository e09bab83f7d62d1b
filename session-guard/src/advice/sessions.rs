use super::FromExchange;
use super::returning::{Maker, issue};
use crate::base::error::StoreError;
use crate::base::event::SessionKey;
use crate::base::secret::Digest;
use crate::gate::users::{self, digest};
use crate::gate::{Exchange, Guard, SessionInfo, exchange_in};
use crate::session::{Browser, Note, Notes};
use crate::wire::head::RequestHead;
use crate::wire::refusal::Refusal;
use std::fmt::{self, Display};
use std::sync::Arc;
use std::time::Duration;

/// The extractor by which a handler names its user, and lists or ends that user's sessions.
///
/// It works on axum, actix-web and Rocket. A plain `http` handler calls [`Sessions::of`]. See the manual on
/// [users](crate::manual::users).
///
/// ```
/// # #[cfg(feature = "axum")] mod example {
/// use session_guard::{Sessions, guard_post};
///
/// #[guard_post(login)]
/// async fn login(sessions: Sessions, password: String) {
///     if password == "secret" {
///         sessions.set_user("demo");
///     }
/// }
/// # }
/// ```
#[derive(Clone)]
pub struct Sessions(Arc<Exchange>);

#[allow(clippy::missing_errors_doc, reason = "each fails only if the store does")]
impl Sessions {
    /// The extractor, for a request that has been through the gate or is in a guarded handler.
    #[must_use]
    pub fn of<B>(request: &http::Request<B>) -> Option<Self> {
        let exchange = exchange_in(request.extensions())
            .cloned()
            .or_else(|| Exchange::switched_off(request))?;
        Self::from_exchange(&exchange, request).ok()
    }

    /// Says whose session this is. Call it after checking the password, and only if it was right.
    ///
    /// It takes effect with the response. It makes the session `fresh`, and if the user is a new
    /// one for the session it is a login, even in a handler that is not marked so.
    pub fn set_user(&self, user: impl Display) {
        let user = digest(self.0.gate(), user);
        self.0.notes.add(Note::NamedUser(user));
    }

    /// Labels the session, for [`Guard::end_tagged`]. A provider's back-channel logout names a session by
    /// its `sid`, say. It takes effect with the response.
    ///
    /// A session keeps its last 8 tags, until a login gives it others or another user.
    pub fn tag(&self, text: impl Display) {
        let tag = users::tag(self.0.gate(), text);
        self.0.notes.add(Note::Tagged(tag));
    }

    /// Binds a token to this request's client, as [`#[on_issue]`](crate::on_issue) does. It takes effect
    /// with the response, and lasts until its session ends.
    pub fn issue(&self, token: impl Display) {
        let maker = Maker { name: "issue", lasts: None, is_refresh: false };
        issue(&self.0, token.to_string().as_bytes(), maker);
    }

    /// [`issue`](Self::issue), for a token that ends after `lasts`.
    pub fn issue_for(&self, token: impl Display, lasts: Duration) {
        let maker = Maker { name: "issue_for", lasts: Some(in_seconds(lasts)), is_refresh: false };
        issue(&self.0, token.to_string().as_bytes(), maker);
    }

    /// [`issue_for`](Self::issue_for), for a refresh token: what `#[on_issue(refresh)]` does. The other
    /// tokens and cookies of the same response are then known to be no refresh tokens.
    pub fn issue_refresh(&self, token: impl Display, lasts: Duration) {
        let maker =
            Maker { name: "issue_refresh", lasts: Some(in_seconds(lasts)), is_refresh: true };
        issue(&self.0, token.to_string().as_bytes(), maker);
    }

    /// Completes within 5 seconds of this request's session ending, on any server: by logout,
    /// timeout or remote sign-out, or by a new login. A WebSocket can wait for it beside its messages.
    ///
    /// It also completes if the store cannot be asked for that long. For a request without a
    /// session, it never does.
    pub fn ended(&self) -> impl Future<Output = ()> + Send + Sync + Unpin + use<> {
        self.0.ended()
    }

    /// The user's sessions, oldest first. Empty if no user has been named.
    pub async fn list(&self) -> Result<Vec<SessionInfo>, StoreError> {
        let Some(user) = self.user().await? else { return Ok(Vec::new()) };
        users::list(self.0.gate(), user, self.current()).await
    }

    /// Ends one of the user's sessions. `false` if the user has none with that key.
    pub async fn end(&self, key: SessionKey) -> Result<bool, StoreError> {
        Ok(self.revoke(|other| other == key.0).await? > 0)
    }

    /// Ends the user's sessions except this one, and returns how many there were.
    ///
    /// If the request also names the user, as a password change should, it counts as a login. That cuts off
    /// a copy of this very session too: the session gets a new proof, and each cookie or token that the
    /// response issues anew ends its earlier values.
    pub async fn end_others(&self) -> Result<usize, StoreError> {
        self.0.notes.add(Note::EndedOthers);
        self.revoke(|key| Some(key) != self.current()).await
    }

    /// Ends the user's sessions including this one, and returns how many there were.
    pub async fn end_all(&self) -> Result<usize, StoreError> {
        self.revoke(|_| true).await
    }

    /// The guard, which can reach other users' sessions.
    #[must_use]
    pub fn guard(&self) -> &Guard {
        &self.0.guard
    }

    async fn revoke(&self, goes: impl Fn(u64) -> bool) -> Result<usize, StoreError> {
        let Some(user) = self.user().await? else { return Ok(0) };
        users::end_of_user(self.0.gate(), user, goes, self.0.request().client.address).await
    }

    /// A session that has ended reaches none of its user's others. It is checked only once, so that
    /// a handler can end its own session and then the rest.
    async fn user(&self) -> Result<Option<Digest>, StoreError> {
        let exchange = &self.0;
        let named = exchange.notes.read(Notes::user);
        let was_checked = exchange.notes.read(|notes| notes.has(&Note::SessionsConfirmed));
        if named.is_none() && !was_checked && !exchange.held_within(Duration::ZERO).await? {
            return Ok(None);
        }
        exchange.notes.add_once(Note::SessionsConfirmed);
        Ok(named.or(exchange.request().verdict.pass().and_then(|pass| pass.user)))
    }

    fn current(&self) -> Option<u64> {
        Some(self.0.request().verdict.pass()?.handle.key)
    }
}

/// Rounded up, so that no token ends early.
fn in_seconds(duration: Duration) -> u32 {
    duration.as_nanos().div_ceil(1_000_000_000).try_into().unwrap_or(u32::MAX)
}

impl FromExchange for Sessions {
    fn from_exchange(exchange: &Arc<Exchange>, head: &impl RequestHead) -> Result<Self, Refusal> {
        // The handler may name a user, which makes the request a login.
        exchange.notes.add_once(Note::Browser(Browser::of(head, exchange.gate().config())));
        exchange.notes.add_once(Note::TookSessions);
        Ok(Self(exchange.clone()))
    }
}

impl fmt::Debug for Sessions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sessions").field("current", &self.current()).finish_non_exhaustive()
    }
}
