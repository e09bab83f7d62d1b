//! Recording what kind each value of a response is, and to which network it goes.

#[cfg(test)]
mod tests;

use super::outcome::Context;
use crate::base::address::is_same_line;
use crate::session::{Kind, Session};
use std::net::IpAddr;

/// Completes a `session` that is about to be saved. `before` is that session as it was, if it is not new.
pub(super) fn record(session: &mut Session, before: Option<&Session>, context: &Context) {
    let sent = &context.report.sent;
    let away = address_away_from_home(session, context);
    // A value that report mode adopts has no scope, and nothing is known of its kind.
    for issued in sent.issued.iter().filter(|issued| issued.scope.is_some()) {
        let id = issued.id;
        if !session.values.contains(id) {
            continue;
        }
        // One value may be issued twice, as by two attributes. One declaration is enough.
        if sent.issued.iter().any(|other| other.id == id && other.is_refresh) {
            session.facts_mut(id).kind.get_or_insert(Kind::Refresh);
        } else if sent.issues_refresh_token() {
            session.facts_mut(id).kind.get_or_insert(Kind::Other);
        }
        let is_new = before.is_none_or(|before| !before.values.contains(id));
        if is_new && away.is_some() && session.kind_of(id) != Some(Kind::Other) {
            session.facts_mut(id).issued_to = away;
        }
    }
    session.forget_facts_of_ended_values();
    session.compact();
}

/// The client's address, unless that is the session's home. Only a refresh ever asks where a value went.
fn address_away_from_home(session: &Session, context: &Context) -> Option<IpAddr> {
    let client = context.request.client.address?;
    let is_home = session.networks.home.is_some_and(|home| is_same_line(home, client));
    (!is_home && !context.config.refresh_routes.is_empty()).then_some(client)
}
