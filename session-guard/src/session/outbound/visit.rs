//! Rule 1: an ID is bound when it is issued. This is for a request that has no session and is no login.

#[cfg(test)]
mod tests;

use super::outcome::{Context, FollowUp, Outcome};
use crate::base::event::EventKind;
use crate::base::time::IN_FLIGHT;
use crate::session::inbound::Keep;
use crate::session::{Scopes, Session, Values};
use crate::wire::edits::Edits;
use std::sync::Arc;

pub(super) fn visit(context: &Context) -> Outcome {
    let sent = &context.report.sent;
    if sent.touches_id() && holds_better_session(context) {
        let mut outcome = Outcome::stripping();
        outcome.edits.spare_cookies = sent.clears_cookies;
        return outcome;
    }
    if !sent.issues() {
        return Outcome::default();
    }
    let follow_ups = vec![FollowUp::Emit(EventKind::Bound)];
    Outcome { follow_ups, ..Outcome::saving(new_session(context), Edits::default()) }
}

/// Whether the browser probably holds a session that will pass again, and that a visitor's must not replace.
fn holds_better_session(context: &Context) -> bool {
    let Context { request, circumstances, now, .. } = *context;
    // If strays go on, the browser has moved, and must be able to get a visitor's session to log in with.
    let may_come_back = circumstances
        .first_stray
        .is_some_and(|first| !now.reached(first.saturating_add(IN_FLIGHT)));
    request.treatment.keep >= Keep::Session || may_come_back || circumstances.crossed_login
}

/// Binds what the response issues to the request's client.
pub(super) fn new_session(context: &Context) -> Session {
    let Context { request, report, circumstances, config, now } = *context;
    let mut values = Values::default();
    values.add_first(&report.sent.issued, &request.ids.digests(), now);
    let mut scopes = Scopes::clone(&circumstances.usual_scopes);
    scopes.learn(&report.sent, false);

    let mut session =
        Session::new(circumstances.random.serial, values, request.client.address, now);
    session.scopes = Some(Arc::new(scopes));
    session.agent = report.notes.browser().map(|browser| browser.agent).unwrap_or_default();
    session.note_use(config, now);
    session
}
