//! Login markers. A login ends values, or demands a proof with them, while the browser may still
//! have requests with them on the way. The answer to such a request must leave the new cookies
//! alone. So a login leaves a short-lived record, by which the gate knows those requests.

use crate::base::secret::Digest;
use crate::base::time::{IN_FLIGHT, Now};
use crate::session::reach::reach;
use crate::session::{Happened, Session, Stage, Value, login};
use crate::settings::Config;
use std::net::IpAddr;

/// The marker of a login. `before` is its session as it was, if the login renews that.
pub(crate) fn of_login(before: Option<&Session>, happened: &Happened) -> Option<Box<Session>> {
    let Happened { request, now, .. } = happened;
    let presented = request.verdict.id()?;
    let earlier =
        before.into_iter().flat_map(|session| session.values.iter().map(|value| value.id));
    let shown: Vec<_> = request.ids.counting().map(|it| it.id).collect();
    let ids = earlier.filter(|id| !shown.contains(id)).chain(shown.iter().copied());
    let values = ids.map(|id| Value::unseen(id, *now)).collect();
    // If the login was a distant thief's, the owner is on another network. The owner's browser must keep its
    // proof for these seconds too, since the proof's later return is what ends the session.
    let is_for_anywhere =
        before.is_some_and(|session| login::may_be_distant_thiefs(session, happened));
    let address = request.client.address.filter(|_| !is_for_anywhere);
    // The gate gives it a key.
    let mut marker = Session::new(0, values, address, *now);
    (marker.stage, marker.due) = (Stage::Marker, now.plus(IN_FLIGHT).into());
    marker.extra_mut().leads_to = happened.response.sent.ids().last().or(Some(presented));
    Some(Box::new(marker))
}

/// Whether `record` says that the client at `address` has just logged in from `id`. A marker without an
/// address says so of every client.
#[inline]
pub(crate) fn is_crossed(
    record: &Session,
    id: Digest,
    address: Option<IpAddr>,
    config: &Config,
    now: Now,
) -> bool {
    record.stage == Stage::Marker
        && !now.reached(record.due.get())
        && record.values.get(id, now).is_some()
        && (record.address.is_none() || reach(record, address, config).is_some())
}
