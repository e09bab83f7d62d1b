//! Rules 3 and 9: whether a request gives what an attribute or a route pattern demands.

use crate::base::reason::Reason;
use crate::session::keys::protocol;
use crate::session::{Foreign, Notebook, OtherKey, Reach, Request, Rules, Verdict};
use crate::settings::Config;
use crate::wire::head::RequestHead;
use crate::wire::pages::Reader;
use crate::wire::refusal::{OAuth, Refusal};
use crate::wire::route::Demand;
use crate::wire::shown::{Carrier, Standing};
use crate::wire::{cookie, origin, token};

impl Rules {
    #[inline]
    pub(crate) fn permit(
        &self,
        request: &Request,
        demand: Demand,
        notes: &Notebook,
        head: &impl RequestHead,
    ) -> Result<(), Refusal> {
        if demand.is_login {
            notes.write().note_browser(head, &self.config);
        }
        let refusal = |reason| self.refusal(reason, Reader::of(head));
        // This comes first, so that another site cannot make a browser's cookies expire.
        if !demand.allows_cross_site
            && (notes.read(|it| it.is_forged) || is_forged(request, demand, head, &self.config))
        {
            return Err(refusal(Reason::CrossSite));
        }
        if request.is_unjudged && (!demand.is_lenient || demand.needs_the_store()) {
            return Err(refusal(Reason::StoreUnavailable));
        }
        // On a route that is a refresh too, only the handler's `token` shows whether this is a login.
        let is_surely_login = demand.is_login && !demand.may_name_token && !request.is_refresh();
        if is_surely_login && request.unusable_dpop().is_some() {
            return Err(self.refusal(Reason::BadDpopProof, None));
        }
        // The application may not let a logout without a token get as far as the handler's body.
        if demand.is_logout && request.expired.is_some() {
            notes.write().ran_logout = true;
        }
        // A pattern also holds for a token that only the handler's attribute finds.
        let is_strict = demand.is_strict || request.demand.is_strict;
        let reason = match &request.verdict {
            // The pattern could not know what this handler's attribute says.
            _ if (demand.is_login || demand.is_logout) && request.has_unjudged_token() => {
                Reason::Unknown
            }
            Verdict::Pass(pass) if is_strict && pass.reach != Reach::Own => Reason::NotOwnNetwork,
            // A refresh pattern covers this handler, but no logout moves a session.
            Verdict::Pass(pass) if demand.is_logout && pass.reach == Reach::PendingRefresh => {
                Reason::NotOwnNetwork
            }
            Verdict::Pass(pass)
                if demand.fresh > 0
                    && matches!(pass.reach, Reach::Limited | Reach::PendingRefresh) =>
            {
                Reason::NotOwnNetwork
            }
            Verdict::Pass(pass)
                if demand.fresh > 0
                    && request.arrived.reached(pass.named.saturating_add(demand.fresh)) =>
            {
                return Err(refusal(Reason::NotFresh));
            }
            // The handler has the token in its field already, so it cannot run without it.
            Verdict::Unknown(_) if request.has_field() => Reason::Unknown,
            Verdict::Foreign(foreign)
                if request.has_field()
                    || !(demand.is_lenient
                        || foreign.is_visitor
                        || (demand.may_name_token && awaits_handlers_token(request, foreign))
                        || awaits_refresh(request, demand, head, &self.config)) =>
            {
                foreign.reason
            }
            Verdict::Foreign(_) => {
                notes.write().runs_anonymously = true;
                return Ok(());
            }
            _ => return Ok(()),
        };
        // A signature may mend it.
        notes.write().challenge = protocol::challenge(request, head, self);
        let refusal = self.refusal_of(request, reason, head);
        Err(if reason == Reason::NotOwnNetwork {
            self.asking_for_signature(refusal, request, notes, head)
        } else {
            refusal
        })
    }

    /// For a network that passes, but not for `strict`: tells the client to prove it with the session's key.
    fn asking_for_signature(
        &self,
        refusal: Refusal,
        request: &Request,
        notes: &Notebook,
        head: &impl RequestHead,
    ) -> Refusal {
        let config = &self.config;
        match request.verdict.pass().and_then(|pass| pass.other_key.as_deref()) {
            Some(OtherKey::Device(scopes)) => {
                let url = protocol::url_to_sign_again(request, head, self);
                notes.write().expires_device_cookie =
                    url.is_some().then(|| self.scopes.or(scopes.as_ref()));
                return refusal.mended_at(url);
            }
            Some(OtherKey::Dpop(key, host)) => {
                let (address, now) = (request.client.address, request.arrived);
                let proof = request.dpop.as_ref();
                if let Some(Err(nonce)) =
                    proof.and_then(|proof| proof.proves(key, host.as_deref(), address, config, now))
                {
                    let oauth =
                        OAuth { is_of_grant: request.demand.is_refresh, nonce: Some(nonce) };
                    return refusal.for_oauth(oauth, head.is_navigation());
                }
            }
            None => {}
        }
        refusal.mended_at(protocol::url_to_prove(request, head, self))
    }
}

/// Whether a refresh goes on without its foreign IDs, so that the token in its body is judged too.
fn awaits_handlers_token(request: &Request, foreign: &Foreign) -> bool {
    // A thief's login has made the owner's old access token need a proof that the owner lacks, or `on_move`
    // has refused the owner's new network. The owner will be refused, but first the spent refresh token in
    // the body must end the session for the thief. A client that is asked to sign will come again.
    let may_show_copy = request.demand.is_refresh
        && foreign.may_precede_spent_token
        && request.nonce.is_none()
        && foreign.mended_by.is_none();
    request.lacks_refresh_token || may_show_copy
}

/// A page leaves the browser its refresh cookie, and that must not keep out the script that would use it.
fn awaits_refresh(
    request: &Request,
    demand: Demand,
    head: &impl RequestHead,
    config: &Config,
) -> bool {
    let mut foreign = request.ids.iter().filter(|it| it.standing == Standing::Foreign);
    let was_left = |carrier| match carrier {
        Carrier::Cookie => config.is_refresh_cookie(&config.cookie),
        Carrier::Linked(_) => {
            !config.refresh_routes.is_empty() || !config.refresh_cookies.is_empty()
        }
        _ => false,
    };
    !demand.needs_the_store()
        && !request.verdict.can_be_mended()
        && head.is_safe()
        && head.is_background()
        && foreign.all(|shown| was_left(shown.carrier))
}

fn is_forged(request: &Request, demand: Demand, head: &impl RequestHead, config: &Config) -> bool {
    // A token that does not pass gets the answer that it would get from the site's own page.
    let is_known = || {
        request.ids.counting().all(|it| it.standing == Standing::Allowed)
            || (request.verdict.is_refused() && !demand.is_lenient)
            || (request.expired.is_some() && demand.is_logout)
    };
    // Another site's page can send a token in a header only if it knows the token.
    let has_only_token = || {
        !config.same_origin
            && request.ids.are_headers()
            && is_known()
            && !request.has_misspelled
            && !token::is_sent_by_browser(head, config)
            && cookie::are_all_own(head, config)
    };
    origin::is_forged(head, request.client.is_proxied, config) && !has_only_token()
}
