//! Login markers. A login ends values, or demands a proof with them, while the browser may still
//! have requests with them on the way. The answer to such a request must leave the new cookies
//! alone. So a login leaves a short-lived record, by which the gate knows those requests.

use crate::session::{Happened, Marker, Session, login};

/// The marker of a login. `before` is its session as it was, if the login renews that.
pub(crate) fn of_login(before: Option<&Session>, happened: &Happened) -> Option<Box<Marker>> {
    let Happened { request, now, .. } = happened;
    let presented = request.verdict.id()?;
    let earlier =
        before.into_iter().flat_map(|session| session.values.iter().map(|value| value.id));
    let shown: Vec<_> = request.ids.counting().map(|it| it.id).collect();
    let ids = earlier.filter(|id| !shown.contains(id)).chain(shown.iter().copied());
    // If the login was a distant thief's, the owner is on another network. The owner's browser must keep its
    // proof for these seconds too, since the proof's later return is what ends the session.
    let is_for_anywhere =
        before.is_some_and(|session| login::may_be_distant_thiefs(session, happened));
    let address = request.client.address.filter(|_| !is_for_anywhere);
    let leads_to = happened.response.sent.ids().last().or(Some(presented));
    Some(Box::new(Marker::new(ids.collect(), address, leads_to, *now)))
}
