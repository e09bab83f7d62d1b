//! The record of a session, and every rule. Nothing here waits, reads a clock or draws a random
//! number: the gate hands those in.
//!
//! The gate reaches the rules through the methods of [`Rules`]. ARCHITECTURE.md lists them in the
//! order in which a request meets them.

pub(crate) mod keys;
mod notes;
mod record;
mod repeats;
mod way_in;
mod way_out;

pub(crate) use notes::{Notebook, Notes};
pub(crate) use record::rotation::{Dated, Rotation};
pub(crate) use record::scopes::{KnownScope, Scopes};
pub(crate) use record::values::{End, Value, Values};
pub(crate) use record::{Extra, Handle, Session, Stage, Stored, Touch};
pub(crate) use way_in::judge::Records;
pub(crate) use way_in::request::Request;
pub(crate) use way_in::verdict::{Pass, Verdict};
pub(crate) use way_out::others::{self, Others};
pub(crate) use way_out::outcome::{Change, Effect, Outcome, Random};
pub(crate) use way_out::response::Response;

use crate::base::reason::Reason;
use crate::settings::Config;
use crate::wire::refusal::{Refusal, RefusalHook, Style};
use record::scopes::UsualScopes;
use repeats::Repeats;
use std::sync::Arc;
use way_in::check;
use way_in::reach::{self, Reach};
use way_in::verdict::{Foreign, Keep, MendedBy};
use way_out::outcome::Happened;
use way_out::{login, logout, marker, proof, visitor};

/// The settings of one guard, and the little that its rules remember apart from sessions.
pub(crate) struct Rules {
    pub(crate) config: Config,
    /// The store is shared with other servers, and notes a session's use only now and then.
    notes_lazily: bool,
    style: Arc<Style>,
    repeats: Repeats,
    pub(crate) scopes: UsualScopes,
}

impl Rules {
    pub(crate) fn new(config: Config, notes_lazily: bool, hook: Option<RefusalHook>) -> Self {
        let (base_path, login_url) = (config.base_path.clone(), config.login_url.clone());
        Self {
            notes_lazily,
            style: Arc::new(Style { hook, base_path, login_url }),
            repeats: Repeats::default(),
            scopes: UsualScopes::new(&config.cookie),
            config,
        }
    }

    pub(crate) fn refusal(&self, reason: Reason, html: bool) -> Refusal {
        Refusal::new(reason, html, Some(&self.style))
    }
}
