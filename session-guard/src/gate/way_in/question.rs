//! Asking the application's `on_move` about a request.

use crate::base::event::SessionKey;
use crate::base::moves::{Decision, Move, MoveHook};
use crate::session::ProposedMove;
use crate::settings::Config;
use crate::wire::head::RequestHead;
use crate::wire::http::copy_of;
use http::HeaderMap;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

/// A rule may run several times for one request, and a handler's `token` is judged after the gate's IDs. This sees
/// to it that the application is asked only once.
pub(in crate::gate) struct Question {
    hook: MoveHook,
    /// A copy, since the request's head is not at hand while it waits for the store.
    headers: Arc<HeaderMap>,
    /// One for each kind of evidence.
    answers: [OnceLock<Decision>; 3],
}

impl Question {
    /// `None` if the application has no `on_move`.
    pub(in crate::gate) fn about(head: &impl RequestHead, config: &Config) -> Option<Arc<Self>> {
        let hook = config.on_move.clone()?;
        let (parts, ()) = copy_of(head).into_parts();
        Some(Arc::new(Self { hook, headers: Arc::new(parts.headers), answers: Default::default() }))
    }

    pub(super) fn ask(&self, proposed: &ProposedMove) -> Decision {
        *self.answers[proposed.evidence as usize].get_or_init(|| {
            (self.hook)(&Move {
                address: proposed.address,
                previous: proposed.previous,
                evidence: proposed.evidence,
                headers: self.headers.clone(),
                idle: Duration::from_secs(proposed.idle.into()),
                is_logged_in: proposed.is_logged_in,
                session: SessionKey(proposed.session),
            })
        })
    }
}
