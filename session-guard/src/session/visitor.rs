//! Rules 1 and 5: the response to a request that did not pass, or was refused.

use super::{Effect, Happened, Keep, Outcome, Request, Response, Scopes, Session, Values, Verdict};
use crate::base::event::EventKind;
use crate::base::reason::Reason;
use crate::base::secret::Digest;
use crate::base::time::{IN_FLIGHT, Seconds};
use crate::settings::Config;
use crate::wire::edits::Edits;
use crate::wire::sent::{Issued, Source};
use crate::wire::shown::{Shown, Standing};
use std::sync::Arc;

/// Corrects what the `response` issues to what shall be bound.
pub(crate) fn what_counts(request: &Request, response: &mut Response, config: &Config) {
    let sent = &mut response.sent;
    match &request.verdict {
        // The proxy's address must not own an ID that the browser will use.
        _ if request.binds_nothing => (sent.issued, sent.deleted) = Default::default(),
        _ if config.enforces() => {}
        // In report mode the application has seen an ID that does not pass. A foreign one stays
        // foreign, even if it is sent back. An unknown one is adopted, as if it was issued now.
        Verdict::Foreign(_) => {
            sent.issued.retain(|issued| {
                !request.ids.iter().any(|it| it.id == issued.id && it.standing == Standing::Foreign)
            });
        }
        _ if sent.touches_id() || response.ran_logout || request.client.address.is_none() => {}
        _ => sent.issued.extend(adopts(request).map(|id| Issued {
            id,
            until: None,
            source: Source::UNSEEN,
            scope: None,
        })),
    }
}

/// The unknown IDs that report mode adopts: the first in each carrier, unless another passes there.
pub(crate) fn adopts(request: &Request) -> impl Iterator<Item = Digest> {
    let ids = &request.ids;
    let is_adopted = move |(at, shown): &(usize, &Shown)| {
        let mut rivals = ids.iter().enumerate().filter(|(_, other)| other.carrier == shown.carrier);
        rivals.all(|(place, other)| other.standing == Standing::Unknown && place >= *at)
    };
    ids.iter().enumerate().filter(is_adopted).map(|(_, shown)| shown.id)
}

/// Whether the outcome depends on a login that came after the verdict.
pub(crate) fn needs_markers(request: &Request, response: &Response) -> bool {
    let matters = response.refusal.map_or(response.sent.touches_id(), Reason::is_foreign);
    matters
        && !request.crossed_login
        && matches!(request.verdict, Verdict::Unknown(_) | Verdict::Foreign(_))
}

fn crossed_login(happened: &Happened) -> bool {
    happened.request.crossed_login || happened.response.crossed_login
}

pub(super) fn refused(happened: &Happened) -> Outcome {
    // Session middleware runs on a refusal too, and may re-issue or replace its cookie.
    let mut outcome = Outcome::stripping();
    outcome.edits.no_store = true;
    if let Verdict::Foreign(foreign) = &happened.request.verdict
        && happened.response.refusal.is_some_and(Reason::is_foreign)
        && foreign.keep == Keep::Nothing
        && !crossed_login(happened)
    {
        let scopes = happened.scopes_or_usual(foreign.scopes.as_ref());
        happened.request.expire_cookies(&mut outcome.edits, scopes.iter(), happened.config);
    }
    outcome
}

pub(super) fn visit(happened: &Happened) -> Outcome {
    let sent = &happened.response.sent;
    // If strays go on, the browser has moved, and must be able to get a visitor's session to log in with.
    let may_come_back = |since: Seconds| !happened.now.reached(since.saturating_add(IN_FLIGHT));
    let holds_better = happened.request.verdict.keep() >= Keep::Session
        || happened.response.strays_since.is_some_and(may_come_back)
        || crossed_login(happened);
    if sent.touches_id() && holds_better {
        let mut outcome = Outcome::stripping();
        outcome.edits.spare_cookies = sent.clears_cookies;
        return outcome;
    }
    if !sent.issues() {
        return Outcome::default();
    }
    let effects = vec![Effect::Emit(EventKind::Bound)];
    Outcome { effects, ..Outcome::saving(new_session(happened), Edits::default()) }
}

/// Binds what the response issues to the request's client.
pub(super) fn new_session(happened: &Happened) -> Session {
    let Happened { request, response, config, fresh, now, .. } = *happened;
    let mut session = Session::new(fresh.serial, Values::default(), request.client.address, now);
    session.values.add(&response.sent.issued, &request.ids, now);
    let mut scopes = Scopes::clone(happened.usual_scopes);
    scopes.learn(&response.sent, false);
    session.scopes = Some(Arc::new(scopes));
    session.agent = response.agent.unwrap_or_default();
    session.mark_seen(config, now);
    session
}
