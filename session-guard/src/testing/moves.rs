use crate::base::event::SessionKey;
use crate::base::moves::{Evidence, Move};
use http::{HeaderName, HeaderValue};
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

/// Makes a [`Move`], to test a hook for [`Builder::on_move`](crate::Builder::on_move) without a request.
///
/// ```
/// use session_guard::{Decision, Move, testing::MoveBuilder};
///
/// fn decide(moved: &Move) -> Decision {
///     if moved.header("cf-ipcountry") == Some(b"CH") { Decision::Usual } else { Decision::Refuse }
/// }
///
/// let abroad = MoveBuilder::new([198, 51, 100, 9].into()).header("cf-ipcountry", "FR").build();
/// assert_eq!(decide(&abroad), Decision::Refuse);
/// ```
#[derive(Debug)]
#[must_use]
pub struct MoveBuilder(Move);

impl MoveBuilder {
    /// A request from `address`, with no evidence and no headers. Its session was used just now, has
    /// not logged in, and has no previous address.
    pub fn new(address: IpAddr) -> Self {
        Self(Move {
            address,
            previous: None,
            evidence: Evidence::None,
            headers: Arc::default(),
            idle: Duration::ZERO,
            is_logged_in: false,
            session: SessionKey(1),
        })
    }

    /// Sets [`Move::previous`].
    pub fn previous(mut self, address: IpAddr) -> Self {
        self.0.previous = Some(address);
        self
    }

    /// Sets [`Move::evidence`].
    pub fn evidence(mut self, evidence: Evidence) -> Self {
        self.0.evidence = evidence;
        self
    }

    /// Adds a line to the request's headers. Of several with one name, [`Move::header`] gives the last.
    ///
    /// # Panics
    ///
    /// If HTTP does not allow the name or the value.
    pub fn header(mut self, name: &str, value: impl AsRef<[u8]>) -> Self {
        let name = HeaderName::try_from(name).expect("the header's name must be valid");
        let value =
            HeaderValue::from_bytes(value.as_ref()).expect("the header's value must be valid");
        Arc::make_mut(&mut self.0.headers).append(name, value);
        self
    }

    /// Sets [`Move::idle`].
    pub fn idle(mut self, idle: Duration) -> Self {
        self.0.idle = idle;
        self
    }

    /// Sets [`Move::is_logged_in`].
    pub fn logged_in(mut self, is_logged_in: bool) -> Self {
        self.0.is_logged_in = is_logged_in;
        self
    }

    /// Sets [`Move::session`]. A key parses from text, such as `"7"`.
    pub fn session(mut self, session: SessionKey) -> Self {
        self.0.session = session;
        self
    }

    /// The move.
    #[must_use]
    pub fn build(self) -> Move {
        self.0
    }
}
