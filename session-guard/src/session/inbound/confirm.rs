//! Whether a pass still holds. A client can hold its request's body back for as long as it likes, so the session
//! may have changed by the time that the handler begins.

#[cfg(test)]
mod tests;

use super::check::Check;
use super::judged::Judged;
use crate::base::time::Now;
use crate::session::Session;
use crate::settings::Config;
use crate::wire::ids::JudgedId;

/// `session` is the one that `request` has passed for, as it is `now`.
pub(in crate::session) fn confirm(
    request: &Judged,
    session: &Session,
    now: Now,
    config: &Config,
) -> bool {
    let Some(pass) = request.verdict.pass() else { return true };
    // A pass from `store_cache` must also be one that the session itself gives.
    let check = Check::of(session, request, config);
    let passes =
        |judged: &JudgedId| check.verdict(pass.handle, judged.id, judged.carrier).pass().is_some();
    session.is_live(config, now)
        && session.login == pass.login
        && !was_spent_meanwhile(request, session, now)
        && (!request.may_be_outdated() || request.ids.allowed().all(passes))
}

/// Whether a refresh brings a token that has been spent since the request arrived. A thief may hold the
/// request's body back until the owner has traded the same token.
pub(in crate::session) fn was_spent_meanwhile(
    request: &Judged,
    session: &Session,
    now: Now,
) -> bool {
    if !request.is_refresh() {
        return false;
    }
    let is_spent = |id, time| session.details.refreshes.spent(id, time).is_some();
    request.ids.allowed().any(|judged| {
        session.is_shown_copied_by(judged.id, now)
            || (is_spent(judged.id, now) && !is_spent(judged.id, request.arrived))
    })
}
