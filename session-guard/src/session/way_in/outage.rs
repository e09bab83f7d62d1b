//! What still gets through while a shared store cannot be reached.

use crate::session::{Records, Request, Rules, Verdict};
use crate::wire::head::RequestHead;
use crate::wire::shown::Standing;

impl Rules {
    /// For a request whose look-up has failed. Takes its fault away, if it can do without the store.
    /// `copies` are those of `store_cache`.
    #[cold]
    pub(crate) fn ride_out(
        &self,
        request: &mut Request,
        copies: Option<&impl Records>,
        head: &impl RequestHead,
    ) {
        if request.call.is_some() || request.demand.needs_the_store() || !self.config.enforces() {
            return;
        }
        if let Some(copies) = copies.filter(|_| head.is_safe()) {
            self.judge(request, copies);
            let all_pass = request.ids.counting().all(|it| it.standing == Standing::Allowed);
            if request.verdict.pass().is_some() && all_pass {
                (request.fault, request.is_cached) = (None, true);
                return;
            }
        }
        (request.verdict, request.expired, request.set_aside) = (Verdict::Absent, None, None);
        let can_withhold =
            !request.has_fixed_cookies || request.ids.iter().all(|it| !it.carrier.is_cookie());
        if request.demand.is_lenient && can_withhold {
            // Each may be somebody's, so the page must not be cached, nor replace a cookie.
            request.ids.iter_mut().for_each(|it| it.standing = Standing::Foreign);
            request.fault = None;
            request.is_unjudged = true;
        }
    }
}
