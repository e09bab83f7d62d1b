//! What an attribute or a route pattern demands of a request, and refusing one that falls short.

use super::{Check, Exchange, Mark};
use crate::base::reason::Reason;
use crate::base::time::Seconds;
use crate::session::{Reach, Verdict};
use crate::wire::head::RequestHead;
use crate::wire::origin;
use crate::wire::refusal::Refusal;
use crate::wire::route::Ruling;

#[derive(Clone, Copy)]
pub(crate) struct Demand {
    /// It runs without a foreign ID, instead of refusing it.
    pub(crate) is_lenient: bool,
    pub(crate) same_site: bool,
    pub(crate) strict: bool,
    /// 0 if the user need not have been named recently.
    pub(crate) fresh: Seconds,
}

impl Demand {
    /// Whether a pass is not all that it asks for.
    #[inline]
    pub(crate) const fn is_exacting(self) -> bool {
        self.strict || self.fresh > 0
    }
}

impl Exchange {
    /// Whether the request has only a pass from `store_cache`, which may have outlived its session.
    #[inline]
    pub(crate) fn is_unconfirmed(&self) -> bool {
        self.recent.is_some() && self.gate().local.is_none() && !self.has(Mark::Confirmed)
    }

    /// Asks the store. `Err` is why the pass no longer holds: it is too late to withhold the ID.
    pub(crate) async fn confirm(&self) -> Result<(), Reason> {
        let Some(recent) = &self.recent else { return Ok(()) };
        let earlier = recent.request(&self.credentials, &self.gate().config);
        let Check { mut request, fault, .. } =
            Check::of_more(&self.guard.0, &earlier, earlier.ids.clone()).await;
        fault.map_or(Ok(()), Err)?;
        if request.verdict.pass().map(|pass| (pass.handle, pass.login)) != Some(recent.passed()) {
            self.gate().forget_passes(recent.passed().0);
            return Err(Reason::Superseded);
        }
        request.has_secret_url = false;
        let _ = self.arrival.set(Box::new(request));
        self.mark(Mark::Confirmed);
        Ok(())
    }

    /// `Ok` in report mode, where a refusal is only an event.
    #[inline]
    pub(crate) fn enforce(&self, demand: Demand, head: &impl RequestHead) -> Result<(), Refusal> {
        // This comes first, so that another site cannot make a browser's cookies expire.
        let reason = if demand.same_site && origin::is_forged(head, &self.gate().config) {
            Reason::CrossSite
        } else if !demand.is_exacting() && self.plain_pass().is_some() {
            return Ok(());
        } else {
            match &self.request().verdict {
                Verdict::Foreign(_) if demand.is_lenient => {
                    self.mark(Mark::Decided);
                    return Ok(());
                }
                Verdict::Foreign(foreign) => foreign.reason,
                Verdict::Pass(pass) if demand.strict && pass.reach != Reach::Own => {
                    return self.refuse_network(head);
                }
                Verdict::Pass(pass)
                    if demand.fresh > 0
                        && self
                            .request()
                            .arrived
                            .reached(pass.named.saturating_add(demand.fresh)) =>
                {
                    Reason::NotFresh
                }
                _ => return Ok(()),
            }
        };
        self.refuse(reason, head.wants_html())
    }

    /// Does at the gate what the attributes would do in the handler.
    #[inline]
    pub(super) fn follow(&self, ruling: Ruling, head: &impl RequestHead) -> Result<(), Refusal> {
        if !ruling.is_guarded {
            return Ok(());
        }
        let same_site = !head.is_safe() && !ruling.allows_cross_site;
        self.enforce(
            Demand { is_lenient: ruling.is_lenient, same_site, strict: ruling.is_strict, fresh: 0 },
            head,
        )?;
        if ruling.is_login {
            self.note_browser(head);
            self.mark(Mark::Login);
        }
        if ruling.is_logout {
            self.mark(Mark::Logout);
        }
        Ok(())
    }

    /// A signature may make the network the session's own.
    fn refuse_network(&self, head: &impl RequestHead) -> Result<(), Refusal> {
        self.note_challenge(head);
        #[cfg(feature = "device")]
        if let Some(url) = super::browser::url_to_prove(self.gate(), self.request(), head) {
            return Err(
                self.record(self.gate().refusal(Reason::NotOwnNetwork, true).mended_at(url))
            );
        }
        self.refuse(Reason::NotOwnNetwork, head.wants_html())
    }
}
