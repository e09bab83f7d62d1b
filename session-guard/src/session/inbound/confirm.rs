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

/// Whether the pass of `request` still holds. `session` is the session that it has passed for, as that is `now`.
pub(in crate::session) fn confirm(
    request: &Judged,
    session: &Session,
    now: Now,
    config: &Config,
) -> bool {
    let Some(pass) = request.verdict.pass() else { return true };
    // If the request was judged by a copy in `store_cache`, its IDs must pass for the stored session too.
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
    request.ids.allowed().any(|judged| {
        session.is_shown_copied_by(judged.id, now)
            || (session.is_spent(judged.id, now) && !session.is_spent(judged.id, request.arrived))
    })
}
