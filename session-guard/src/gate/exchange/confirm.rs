//! Asking the store whether a request's session has ended since the request was let in. Nothing can be withheld
//! any more, so the remedy is a refusal.

use super::Exchange;
use crate::base::error::StoreError;
use crate::base::event::EventKind;
use crate::base::reason::Reason;
use crate::session::Session;
use crate::wire::pages::Reader;
use crate::wire::refusal::Refusal;
use std::sync::Arc;
use std::time::Duration;

/// An answer from the store that is younger than this is used again, so an ordinary request costs one round trip.
const JUST_ASKED: Duration = Duration::from_millis(20);

impl Exchange {
    /// Whether the session that the request has passed for has neither ended nor been logged in since.
    pub(crate) async fn still_holds(&self) -> Result<bool, StoreError> {
        self.held_within(JUST_ASKED).await
    }

    /// Like [`still_holds`](Self::still_holds), but an earlier answer of the store is used only if it is younger than
    /// `age`.
    pub(crate) async fn held_within(&self, age: Duration) -> Result<bool, StoreError> {
        let gate = self.gate();
        let request = self.request();
        let Some(pass) = request.verdict.pass() else { return Ok(true) };
        // A test's clock may have moved on, although no real time has passed.
        let is_same_second = || gate.now().passed <= request.arrived.stamp;
        let recent =
            self.snapshot.as_ref().filter(|snapshot| snapshot.age() < age && is_same_second());
        let confirm = |session: &Session| gate.rules.confirm(request, session, gate.now());
        match gate.store.inspect(pass.handle, recent, confirm).await {
            Ok(holds) => Ok(holds == Some(true)),
            Err(error) => {
                gate.emit_about(EventKind::StoreFault(error.clone()), request);
                Err(error)
            }
        }
    }

    /// Refuses the request unless it [still holds](Self::still_holds). Report mode only says that it would.
    pub(crate) async fn confirm(&self, reader: Option<Arc<Reader>>) -> Result<(), Refusal> {
        let reason = match self.still_holds().await {
            Ok(true) => return Ok(()),
            Ok(false) => Reason::Superseded,
            Err(_) => Reason::StoreUnavailable,
        };
        self.refuse(Refusal::new(reason, reader))
    }
}
