//! Report mode lets a client that has moved use its foreign token, and so the application gives it new ones.
//!
//! Those belong to the session that it has moved with. In a session of their own they would pass, so the summary
//! would lose sight of a client that enforcement logs out, and `end_sessions_of` would miss them.

#[cfg(test)]
mod tests;

use super::outcome::{Context, Outcome};
use super::report::Report;
use crate::base::reason::Reason;
use crate::session::inbound::Foreign;
use crate::session::{Judged, Session};
use crate::settings::Config;
use crate::wire::edits::Edits;
use crate::wire::sent::Source;

/// The foreign ID whose session gets the response's tokens, if this rule applies. A login starts a session of its own,
/// as it does under enforcement. But on a token endpoint, a request whose `token` names an ID is no login.
pub(super) fn moved_with<'a>(
    request: &'a Judged,
    report: &Report,
    config: &Config,
) -> Option<&'a Foreign> {
    let foreign = request.verdict.foreign()?;
    let has_moved = !config.enforces() && foreign.reason == Reason::OtherNetwork;
    let is_login = report.is_login && !request.has_field();
    (has_moved && !is_login && !report.is_refused() && report.sent.issues_token())
        .then_some(foreign)
}

/// The session neither moves nor counts as used, so the new tokens are as foreign to this client as the old.
pub(super) fn keep_tokens(before: &Session, context: &Context) -> Outcome {
    let Context { request, report, config, now, .. } = *context;
    let presented = request.ids.digests();
    let mut session = before.clone();
    session.values.add_later(&report.sent.issued, &presented, now);
    context.scopes_mut(&mut session.scopes).learn(&report.sent, session.proofs.login.is_some());
    let sources = report.sent.issued.iter().map(|issued| issued.source);
    let of_tokens: Vec<Source> = sources.filter(|source| source.is_token()).collect();
    session.trim_replaced_tokens(&of_tokens, &presented);
    session.update_due(config);
    Outcome::saving(session, Edits::default())
}
