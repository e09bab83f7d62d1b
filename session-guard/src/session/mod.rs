//! The record of a session, and every rule. Nothing here waits, reads a clock or draws a random
//! number: the gate hands those in.
//!
//! The gate reaches the rules through the methods of [`Rules`]. ARCHITECTURE.md lists them in the
//! order in which a request meets them.

mod guess;
pub(crate) mod keys;
mod moves;
mod notes;
mod record;
mod repeats;
mod usual_scopes;
mod way_in;
mod way_out;

pub(crate) use notes::{Notebook, Notes};
pub(crate) use record::*;
pub(crate) use way_in::judge::{Origin, Records};
pub(crate) use way_in::request::Request;
pub(crate) use way_in::verdict::{Pass, Verdict};
pub(crate) use way_out::others::Others;
pub(crate) use way_out::outcome::{Change, Effect, Outcome, Random};
pub(crate) use way_out::repeat::Prolongation;
pub(crate) use way_out::response::Response;

use crate::base::event::Reference;
use crate::base::reason::Reason;
use crate::settings::Config;
use crate::wire::head::RequestHead;
use crate::wire::pages::{PageHook, Reader, Style};
use crate::wire::refusal::{OAuth, Refusal, RefusalHook};
use repeats::Repeats;
use std::sync::Arc;
use usual_scopes::UsualScopes;
use way_in::check;
use way_in::verdict::{Foreign, Keep, MendedBy, OtherKey};
use way_out::outcome::Happened;
use way_out::{login, logout, marker, proof, reissue, visitor};

/// The settings of one guard, and the little that its rules remember apart from sessions.
pub(crate) struct Rules {
    pub(crate) config: Config,
    /// The store is shared with other servers, and notes a session's use only now and then.
    records_use_lazily: bool,
    style: Arc<Style>,
    repeats: Repeats,
    pub(crate) scopes: UsualScopes,
}

impl Rules {
    pub(crate) fn new(
        config: Config,
        records_use_lazily: bool,
        on_refusal: Option<RefusalHook>,
        on_page: Option<PageHook>,
    ) -> Self {
        let (base_path, login_url) = (config.base_path.clone(), config.login_url.clone());
        Self {
            records_use_lazily,
            style: Arc::new(Style { on_refusal, on_page, base_path, login_url }),
            repeats: Repeats::default(),
            scopes: UsualScopes::new(&config),
            config,
        }
    }

    pub(crate) fn refusal(&self, reason: Reason, reader: Option<Arc<Reader>>) -> Refusal {
        Refusal::new(reason, reader, Some(&self.style))
    }

    /// One client's requests of one second share it, so a line that the log's limit has dropped has a twin.
    pub(crate) fn reference(&self, request: &Request) -> Reference {
        Reference(self.repeats.hash((
            request.client.address,
            request.verdict.key(),
            request.arrived.passed,
        )))
    }

    /// For an ID that does not pass. Where the browser keeps its session, it says that a reload will do.
    pub(crate) fn refusal_of(
        &self,
        request: &Request,
        reason: Reason,
        head: &impl RequestHead,
    ) -> Refusal {
        let mut refusal = self.refusal(reason, Reader::of(head)).referring(self.reference(request));
        let is_mendable = |it: &Foreign| it.mended_by.is_some() && it.keep >= Keep::Session;
        if request.verdict.foreign().is_some_and(is_mendable) {
            refusal = refusal.mended_by_reload();
        }
        // On any other refusal a client would refresh in a loop.
        let is_of_grant = request.has_field() && (reason.is_foreign() || reason == Reason::Unknown);
        let is_of_token = (request.has_token_to_refresh(&self.config) || request.nonce.is_some())
            && reason.is_foreign();
        if self.config.speaks_oauth() && (is_of_grant || is_of_token) {
            let nonce = request.nonce.as_deref().map(Into::into);
            let is_of_grant = is_of_grant || (nonce.is_some() && request.demand.is_refresh);
            refusal = refusal.for_oauth(OAuth { is_of_grant, nonce }, head.is_navigation());
        }
        refusal
    }
}
