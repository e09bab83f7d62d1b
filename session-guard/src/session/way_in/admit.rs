//! Rule 2: the application sees only IDs that pass.

use crate::base::event::EventKind;
use crate::base::reason::Reason;
use crate::session::keys::protocol;
use crate::session::{Keep, Notebook, Request, Rules};
use crate::settings::Config;
use crate::wire::head::RequestMut;
use crate::wire::route::Demand;
use crate::wire::shown::{Carrier, Standing};
use crate::wire::{cookie, origin, token};
use http::Response;

impl Rules {
    /// Withholds from `head` what did not pass. Returns the gate's own answer, if the application
    /// must not see the request at all.
    #[inline]
    pub(crate) fn admit(
        &self,
        request: &mut Request,
        notes: &Notebook,
        head: &mut impl RequestMut,
        emit: impl Fn(EventKind, &Request),
    ) -> Option<Box<Response<String>>> {
        let config = &self.config;
        if let Some(reason) = request.fault {
            return self.answer_fault(request, reason, head, emit);
        }
        let has_more_to_do = config.device
            || config.browser_key
            || request.has_fixed_cookies
            || request.has_misspelled;
        if has_more_to_do || request.verdict.pass().is_none() || request.ids.withhold_any(|_| true)
        {
            return self.intervene(request, notes, head, emit);
        }
        None
    }

    #[cold]
    fn answer_fault(
        &self,
        request: &Request,
        reason: Reason,
        head: &impl RequestMut,
        emit: impl Fn(EventKind, &Request),
    ) -> Option<Box<Response<String>>> {
        emit(EventKind::Refused(reason), request);
        self.config.enforces().then(|| self.refusal_of(request, reason, head).render().into())
    }

    #[inline(never)]
    fn intervene(
        &self,
        request: &mut Request,
        notes: &Notebook,
        head: &mut impl RequestMut,
        emit: impl Fn(EventKind, &Request),
    ) -> Option<Box<Response<String>>> {
        let config = &self.config;
        // Shortly after it is set, a browser sends a cookie without `SameSite` even with another
        // site's POST. So the ID may come without an older proof, from the owner.
        if request.verdict.failure() == Some(Reason::NoProof)
            && !head.is_safe()
            && head.is_cross_site()
        {
            request.verdict.keep_at_least(Keep::Session);
        }
        // The client is about to sign again or to refresh, and needs its cookies for that.
        if request.nonce.is_some()
            || (!config.refresh_routes.is_empty() && request.has_token_to_refresh(config))
        {
            request.verdict.keep_at_least(Keep::Cookies);
        }
        if (config.device || config.browser_key)
            && let Some(detour) = protocol::detour(request, head, self)
        {
            request.verdict.failure().inspect(|reason| emit(EventKind::Withheld(*reason), request));
            return Some(detour.into());
        }
        if request.has_fixed_cookies
            && let Some((event, answer)) = self.turn_away(request, head)
        {
            emit(event, request);
            return Some(answer.into());
        }
        let hides_cookie = request.ids.withhold_any(Carrier::is_cookie) || request.has_misspelled;
        if config.enforces() {
            let (ids, is_static) = (&request.ids, request.demand.is_static);
            if !request.has_fixed_cookies && (hides_cookie || is_static) {
                cookie::withhold(head.headers_to_edit(), config, |id, carrier| {
                    ids.allow(id, carrier)
                });
            }
            if config.has_tokens() && (is_static || ids.withhold_any(|it| !it.is_cookie())) {
                token::withhold(head, config, config.hashing(), ids);
            }
        }
        match (request.verdict.failure(), request.set_aside) {
            // Only report mode gets here with an ID for which the gate would have turned it away.
            (Some(reason), _)
                if request.has_fixed_cookies && hides_cookie && request.verdict.is_refused() =>
            {
                notes.write().is_reported = true;
                emit(EventKind::Refused(reason), request);
            }
            (Some(reason), _) | (None, Some((reason, _))) => {
                emit(EventKind::Withheld(reason), request);
            }
            (None, None) => {}
        }
        if let Some(foreign) = request.verdict.foreign_mut() {
            foreign.is_page_load = head.is_page_load(foreign.mended_by.is_none());
            // It may be a stray, over another network, from a browser that is about to be back.
            if !foreign.is_page_load && head.is_background() {
                let keep =
                    if foreign.mended_by.is_some() { Keep::Session } else { Keep::SessionForNow };
                foreign.keep = foreign.keep.max(keep);
            }
            notes.write().challenge = protocol::challenge(request, head, self);
        }
        // An `#[on_login]` function can make any form or page a login, which enrols a browser key.
        let may_enrol = || config.browser_key && (!head.is_safe() || head.is_navigation());
        if request.is_read && (request.verdict.pass().is_none() || may_enrol()) {
            notes.write().note_browser(head, config);
        }
        None
    }

    /// `admit` for a second gate with this `config`. `later` has the tokens that only it reads. Returns
    /// the request as a whole. What the first gate let through cannot be withheld now, so its session stands.
    pub(crate) fn admit_more(
        &self,
        earlier: &Request,
        mut later: Request,
        notes: &Notebook,
        head: &mut impl RequestMut,
        config: &Config,
    ) -> Request {
        notes.write().token_headers.extend(config.token_header_names.iter().cloned());
        notes.write().is_forged |=
            config.same_origin && origin::is_forged(head, earlier.client.is_proxied, config);
        // The first gate has withheld a session's cookie on a refresh route, and this one has its refresh token.
        let moves_it = earlier.lacks_refresh_token
            && later.verdict.pass().is_some()
            && earlier.verdict.key() == later.verdict.key();
        if !moves_it && (earlier.verdict.key().is_some() || later.verdict.id().is_none()) {
            let is_same =
                earlier.verdict.pass().is_some() && earlier.verdict.key() == later.verdict.key();
            for other in
                later.ids.iter_mut().filter(|it| it.standing == Standing::Allowed && !is_same)
            {
                other.standing = Standing::Spare;
            }
            // A token that has come with the proof for the first time is news for the session.
            let needs_write = is_same && later.verdict.pass().is_some_and(|pass| pass.needs_write);
            let has_secret_url = earlier.has_secret_url || token::is_in_query(head.query(), config);
            let demand = Demand { is_strict: later.demand.is_strict, ..earlier.demand };
            later = Request {
                ids: later.ids,
                dpop: later.dpop,
                has_secret_url,
                demand,
                ..earlier.clone()
            };
            later.verdict.add_write(needs_write);
        }
        later.ids.join(&earlier.ids);
        if later.verdict.foreign().is_some() && earlier.verdict.foreign().is_none() {
            notes.write().challenge = protocol::challenge(&later, head, self);
        }
        if self.config.enforces() {
            token::withhold(head, config, self.config.hashing(), &later.ids);
        }
        later
    }
}
