//! Reading a response, and what must be looked up before a rule can be applied to it.

use crate::base::event::EventKind;
use crate::base::reason::Reason;
use crate::base::secret::Digest;
use crate::base::time::{Now, Seconds};
use crate::session::keys::Enrolment;
use crate::session::{
    Handle, Keep, Notes, Request, Rules, Stored, Verdict, login, logout, visitor,
};
use crate::settings::Settings;
use crate::wire::cookie::{Directory, Scope};
use crate::wire::head::Headers;
use crate::wire::sent::{SESSION_HEADERS, Sent, effective_status};
use std::ops::Deref;

/// What the application made of a request. It derefs to the notes that were taken meanwhile.
pub(crate) struct Response {
    notes: Notes,
    pub(crate) status: u16,
    pub(crate) sent: Sent,
    pub(crate) now: Now,
    /// The session that the request passed for, or that of a login which it may join.
    pub(crate) session: Option<Handle>,
    pub(crate) enrolment: Enrolment,
    /// As in the request, but also for a login that came after the verdict.
    pub(crate) crossed_login: bool,
    /// For a stray request whose response says something of the ID: when the first such came.
    pub(crate) strays_since: Option<Seconds>,
    /// The keys of the sessions that its [limited user](Self::limited_user) had before it was stored.
    pub(crate) users_sessions: Vec<u64>,
}

impl Rules {
    /// Whether the response can go as it is and changes no session, which is the usual case.
    #[inline]
    pub(crate) fn ignores(&self, request: &Request, notes: &Notes, headers: &impl Headers) -> bool {
        let has_none = |names: &[_]| names.is_empty() || headers.any_of(names).is_none();
        let says_nothing = || {
            has_none(&SESSION_HEADERS)
                && has_none(&self.config.token_header_names)
                && has_none(&notes.token_headers)
        };
        request.fault.is_some()
            || self.config.is_off()
            || (self.is_idle(request, notes) && says_nothing())
    }

    /// `None` if it turns out to say nothing about the session. `directory` is that of the request's path.
    pub(crate) fn describe(
        &self,
        request: &Request,
        notes: &Notes,
        (status, headers): (u16, &impl Headers),
        directory: &Directory,
        now: Now,
    ) -> Option<Response> {
        let config = &self.config;
        let status = effective_status(status, headers);
        let mut sent = Sent::read(headers, directory, config, now);
        let scope = || {
            Scope::of_tokens(&config.cookie, notes.browser.as_ref().is_some_and(|it| it.is_https))
        };
        let names = config.token_header_names.iter().chain(&notes.token_headers);
        sent.add_tokens(notes.tokens.clone(), headers, names, scope, config.hashing(), now);
        if self.is_idle(request, notes) && !sent.touches_id() && !sent.clears_keys {
            return None;
        }
        let mut response = Response {
            notes: notes.clone(),
            status,
            now,
            session: request.verdict.pass().filter(|_| notes.refusal.is_none()).map(|it| it.handle),
            enrolment: Enrolment::of(notes, (status, headers), directory, &sent, config),
            crossed_login: request.crossed_login,
            strays_since: self.strays_since(request, &sent),
            users_sessions: Vec::new(),
            sent,
        };
        if request.binds_nothing() {
            response.notes.user = None;
        }
        response.session =
            response.session.or(logout::of_expired(request, &response).map(|it| it.handle));
        visitor::what_counts(request, &mut response, config);
        Some(response)
    }

    /// Whether the request and its notes leave nothing to do, unless the response's headers do.
    #[inline]
    pub(super) fn is_idle(&self, request: &Request, notes: &Notes) -> bool {
        notes.are_idle()
            && request.verdict.pass().is_none_or(|pass| !pass.needs_write)
            && !request.ids.has_foreign()
            && (self.config.enforces() || visitor::adopts(request).next().is_none())
    }

    fn strays_since(&self, request: &Request, sent: &Sent) -> Option<Seconds> {
        let Request { verdict, client, arrived, .. } = request;
        let stray =
            verdict.foreign().filter(|it| it.keep == Keep::SessionForNow && sent.touches_id())?;
        if self.records_use_lazily && !arrived.reached(stray.next_note) {
            // The owner may be back without the store showing it, so the count has not begun.
            return Some(Seconds::MAX);
        }
        // With the time of its last pass in the name, the count restarts when the owner is back.
        Some(self.repeats.first_seen((stray.handle.key, stray.seen, client.address), *arrived))
    }

    /// For a response that [may have crossed a login](Response::may_cross_login). `found` are the
    /// records that have the request's IDs. Returns the values of the logins that it may join.
    pub(crate) fn cross(
        &self,
        request: &Request,
        response: &mut Response,
        found: &[Stored],
    ) -> Vec<Digest> {
        let (config, address, arrived) = (&self.config, request.client.address, request.arrived);
        let markers: Vec<_> = found
            .iter()
            .filter_map(|it| match &it.record {
                crate::session::Record::Marker(marker) => Some(marker),
                _ => None,
            })
            .filter(|marker| {
                request.ids.iter().any(|it| marker.is_crossed_by(it.id, address, config, arrived))
            })
            .collect();
        response.crossed_login |= !markers.is_empty();
        let may_join = login::may_be_second(request, response);
        markers.iter().filter(|_| may_join).filter_map(|it| it.leads_to).collect()
    }
}

impl Response {
    pub(crate) fn succeeded(&self) -> bool {
        self.status < 400
    }

    pub(crate) fn refused_for(&self) -> Option<Reason> {
        Some(self.refusal.as_ref()?.reason())
    }

    /// Whether the outcome depends on login markers, which the gate must then look up.
    pub(crate) fn may_cross_login(&self, request: &Request) -> bool {
        if request.crossed_login {
            login::may_be_second(request, self)
        } else {
            visitor::may_take_cookies(request, self)
        }
    }

    /// The user whom it logs in, under `max_sessions_per_user`.
    pub(crate) fn limited_user(&self, request: &Request, settings: &Settings) -> Option<Digest> {
        self.user.filter(|_| settings.max_sessions_per_user.is_some() && self.is_login(request))
    }

    /// Takes the session that it joins, if that is among those `found` for the logins it crossed.
    pub(crate) fn join_among(&mut self, found: &[Stored]) {
        let is_first = |it: &&Stored| {
            it.record.is_worth_keeping(self.now)
                && it.record.session().is_some_and(|first| login::is_second_of(first, self))
        };
        self.session = found.iter().find(is_first).map(|it| it.handle);
    }

    /// Naming another user than the session's is a login, wherever it happens. So is naming the same
    /// user while ending their other sessions, as a password change does.
    pub(crate) fn is_login(&self, request: &Request) -> bool {
        if request.binds_nothing() {
            return false;
        }
        let known = request.verdict.pass().and_then(|pass| pass.user);
        let names_other = self.user.is_some() && self.user != known;
        // A refresh vouches for nobody, even if it goes through the login's own code.
        let is_refresh = request.is_refresh()
            && (request.has_field() || !self.ran_login)
            && request.verdict.pass().is_some_and(|pass| pass.login != 0)
            && !(names_other && known.is_some());
        let changes_password = self.user.is_some() && self.ended_others;
        self.refusal.is_none() && (self.ran_login || names_other || changes_password) && !is_refresh
    }

    /// The application's own middleware may answer a request without its ID before any advice runs.
    /// In report mode it has the ID, and advice reports the refusal. The events must not differ.
    pub(crate) fn unreported_refusal(&self, request: &Request) -> Option<EventKind> {
        let Verdict::Foreign(foreign) = &request.verdict else { return None };
        let is_decided = foreign.is_visitor
            || self.runs_anonymously
            || self.is_reported
            || self.refusal.is_some();
        (!is_decided && matches!(self.status, 302 | 303 | 307 | 401 | 403))
            .then_some(EventKind::Refused(foreign.reason))
    }
}

impl Deref for Response {
    type Target = Notes;

    fn deref(&self) -> &Notes {
        &self.notes
    }
}
