//! What still gets through while a shared store cannot be reached.

#[cfg(test)]
mod tests;

use super::judge::{Records, judge_again};
use super::judged::{Basis, Judged};
use super::presented::Presented;
use crate::base::reason::Reason;
use crate::base::time::Now;
use crate::settings::Config;
use crate::wire::ids::Standing;

const FAILED: Basis = Basis::Fault(Reason::StoreUnavailable);

/// Judges a request whose look-up has failed `now`. `copies` are those of `store_cache`, if that is on.
#[cold]
pub(super) fn ride_out(
    earlier: Box<Judged>,
    now: Now,
    copies: &(impl Records + ?Sized),
    config: &Config,
) -> Box<Judged> {
    if earlier.is_late() {
        return Box::new(Judged { basis: FAILED, task: None, ..*earlier });
    }
    // The failure may have taken seconds, in which the session may have timed out.
    let presented = Presented { arrived: now, ..earlier.presented };
    let request = Box::new(Judged { presented, basis: FAILED, task: None, ..*earlier });
    if request.is_for_endpoint() || request.route.needs_the_store() || !config.enforces() {
        return request;
    }
    if !request.is_safe() {
        return without_ids(request);
    }
    let request = judge_again(request, copies, config);
    if request.verdict.pass().is_some() && request.ids.are_all_allowed() {
        Box::new(Judged { basis: Basis::Cache, task: None, ..*request })
    } else {
        without_ids(request)
    }
}

/// A public route runs without the request's IDs, if they can be withheld. Any other is refused.
fn without_ids(request: Box<Judged>) -> Box<Judged> {
    let can_withhold = request.cookies.can_withhold
        || request.ids.iter().all(|judged| !judged.carrier.is_cookie());
    let basis = if request.route.is_lenient && can_withhold { Basis::Outage } else { FAILED };
    Box::new(Judged {
        // The IDs count as foreign, since each may be somebody's live ID. So the response is not cached, and replaces
        // no cookie.
        ids: request.found_ids.all_with(Standing::Foreign),
        pending_move: request.pending_move,
        crossed_login: request.crossed_login,
        ..*Judged::without_look_up(request.presented, basis)
    })
}
