//! Recording what each value of a response is, and to which network it goes.

use crate::base::address::is_same_line;
use crate::session::{Change, Happened, Kind, Outcome, Session};

/// Completes the session that `outcome` saves. `before` is that session as it was, if it is not new.
pub(crate) fn record(outcome: &mut Outcome, before: Option<&Session>, happened: &Happened) {
    let Change::Save(session) = &mut outcome.change else { return };
    let Happened { request, response, config, .. } = *happened;
    let sent = &response.sent;
    let is_away = |client: &_| session.networks.home.is_none_or(|own| !is_same_line(own, *client));
    let away = request.client.address.filter(is_away).filter(|_| !config.refresh_routes.is_empty());

    for issued in sent.issued.iter().filter(|issued| issued.scope.is_some()) {
        let id = issued.id;
        if session.values.find(id).is_none() {
            continue;
        }
        // One value may be issued twice, as by two attributes. One declaration is enough.
        let is_refresh = sent.issued.iter().any(|other| other.id == id && other.is_refresh);
        let is_new = before.is_none_or(|before| before.values.find(id).is_none());
        if is_refresh {
            session.facts_mut(id).kind.get_or_insert(Kind::Refresh);
        } else if sent.issues_refresh_token() {
            session.facts_mut(id).kind.get_or_insert(Kind::Other);
        }
        if is_new && away.is_some() && session.kind_of(id) != Some(Kind::Other) {
            session.facts_mut(id).issued_to = away;
        }
    }
    session.forget_facts_of_ended_values();
    session.compact();
}
