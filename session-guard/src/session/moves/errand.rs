//! What the gate does about a move before the request goes on. It then judges the request again.

use super::MAX_NETWORKS;
use crate::base::moves::Evidence;
use crate::session::check::Check;
use crate::session::{Outcome, Request, Session};
use crate::settings::Config;
use crate::wire::edits::Edits;

/// Whether [`run`] may have anything to do.
pub(crate) fn is_due(request: &Request, config: &Config) -> bool {
    let is_move = request.verdict.foreign().is_some_and(|foreign| foreign.is_move);
    // A prefetch proxy's address is not the browser's.
    is_move && !request.binds_nothing && config.on_move.is_some()
}

/// `session` is the one that the verdict is about.
pub(crate) fn run(session: &Session, request: &Request, config: &Config) -> Outcome {
    let mut outcome = move_to(session, request, config).unwrap_or_else(|instead| *instead);
    outcome.judges_again = true;
    outcome
}

fn move_to(session: &Session, request: &Request, config: &Config) -> Result<Outcome, Box<Outcome>> {
    let check = Check::of(session, request, config);
    if !check.is_move(&request.ids) || session.has_key(config) || check.knows_network() {
        return Ok(Outcome::default());
    }
    let (leave, mut moved) = (super::decide(session, request, Evidence::None, config)?, session.clone());
    let effects = Vec::from_iter(super::join(&mut moved, leave, (MAX_NETWORKS, 0), config));
    Ok(Outcome { effects, ..Outcome::saving(moved, Edits::default()) })
}
