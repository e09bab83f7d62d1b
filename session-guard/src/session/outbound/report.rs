//! Reading what the application has made of a request.

#[cfg(test)]
mod tests;

use super::plan::{Plan, Stray};
use crate::base::reason::Reason;
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::session::inbound::Pass;
use crate::session::keys::Enrolment;
use crate::session::{Admitted, Judged, Note, Notes, Rules};
use crate::settings::Config;
use crate::wire::cookie::Scope;
use crate::wire::head::Headers;
use crate::wire::ids::{Carrier, JudgedId, Standing};
use crate::wire::oauth;
use crate::wire::refusal::Refusal;
use crate::wire::sent::{Issued, ResponseHead, Sent};

pub(crate) struct Report {
    pub(crate) now: Now,
    /// The status that says whether the application has accepted the request. For gRPC, that is not HTTP's.
    pub(crate) status: u16,
    /// What the response says about IDs. The values that it issues are those that shall be bound.
    pub(crate) sent: Sent,
    pub(crate) notes: Notes,
    /// Whom the application has named.
    pub(crate) user: Option<Digest>,
    /// The request is a login. It may yet turn out to have failed.
    pub(crate) is_login: bool,
    pub(in crate::session) enrolment: Enrolment,
    /// The application has missed a token that was withheld as unknown, and the client gets this instead.
    pub(crate) missed_token: Option<Refusal>,
}

/// `None` if the response says nothing about a session, and the request has left nothing to do.
pub(in crate::session) fn report(
    request: &Admitted,
    notes: &Notes,
    response: &ResponseHead<impl Headers>,
    now: Now,
    rules: &Rules,
) -> Option<(Report, Plan)> {
    let config = &rules.config;
    if request.fault().is_some() || config.is_off() {
        return None;
    }
    let sent = read_sent(notes, response, now, config);
    let missed_token = missed_token(notes, response);
    let is_idle = is_idle(request, notes, config) && missed_token.is_none();
    if is_idle && !sent.touches_id() && !sent.clears_keys {
        return None;
    }
    let stray = Stray::of(request, &sent, rules.records_use_lazily);
    let user = if request.binds_nothing() { None } else { notes.user() };
    let is_login = is_login(request, notes, user);
    let report = Report {
        now,
        status: response.effective_status(),
        enrolment: Enrolment::of(notes.browser(), response, &sent, config),
        sent: to_bind(sent, request, notes, is_login, config),
        notes: notes.clone(),
        user,
        is_login,
        missed_token,
    };
    let plan = Plan::of(request, &report, stray, is_idle, config);
    Some((report, plan))
}

fn read_sent(
    notes: &Notes,
    response: &ResponseHead<impl Headers>,
    now: Now,
    config: &Config,
) -> Sent {
    let mut sent = Sent::read(response.headers, response.directory, config, now);
    let is_https = notes.browser().is_some_and(|browser| browser.is_https);
    let scope = || Scope::of_tokens(&config.cookie, is_https);
    let names = config.token_header_names.iter().chain(notes.inner_token_headers());
    let tokens = notes.tokens().cloned().collect();
    sent.add_tokens(tokens, response.headers, names, scope, config.hashing(), now);
    sent
}

/// An application that says `invalid_token` by itself keeps its answer. So does one that has checked a password, since
/// its 401 is about that.
fn missed_token(notes: &Notes, response: &ResponseHead<impl Headers>) -> Option<Refusal> {
    let refusal = notes.if_token_is_missed()?;
    let is_missed = match response.status {
        400 => true,
        401 => !oauth::says_invalid_token(response.headers),
        _ => false,
    };
    let is_about_token = !notes.has(&Note::PasswordChecked) && notes.refusal().is_none();
    (is_missed && is_about_token).then(|| refusal.clone())
}

/// Whether the request and its notes leave nothing to do, unless the response's headers do.
fn is_idle(request: &Judged, notes: &Notes, config: &Config) -> bool {
    let has_id_to_adopt = !config.enforces() && adoptable(request).next().is_some();
    !notes.call_for_change()
        && !request.needs_write
        && !request.ids.has_foreign()
        && !has_id_to_adopt
}

/// A request is a login if its handler is marked as one. Wherever it happens, it is one too if it names another
/// user than the session's, or if it names that user and ends their other sessions, as a password change does.
fn is_login(request: &Judged, notes: &Notes, user: Option<Digest>) -> bool {
    if request.binds_nothing() || notes.refusal().is_some() {
        return false;
    }
    let pass = request.verdict.pass();
    let known_user = pass.and_then(|pass| pass.user);
    let has_login_begun = notes.has(&Note::LoginBegan);
    let names_other = user.is_some() && user != known_user;
    let changes_password = user.is_some() && notes.has(&Note::EndedOthers);

    // A refresh may go through the login's own code, and name the user again. But no password was checked.
    let replaces_user = names_other && known_user.is_some();
    let is_refresh = request.is_refresh()
        && (request.has_field() || !has_login_begun)
        && pass.is_some_and(Pass::has_logged_in)
        && !replaces_user;
    (has_login_begun || names_other || changes_password) && !is_refresh
}

/// Edits `sent.issued` so that it lists exactly the values that are to be bound to the request's client.
fn to_bind(
    mut sent: Sent,
    request: &Judged,
    notes: &Notes,
    is_login: bool,
    config: &Config,
) -> Sent {
    if request.binds_nothing() {
        sent.issued.clear();
    } else if !config.enforces() {
        // In report mode the application has seen the IDs that do not pass. An unknown one may be from before the
        // guard was deployed, and is adopted as if it was issued now. A foreign one stays foreign, even if the
        // application sends it back.
        let adopted = adopted(&sent, request, notes, is_login, config);
        sent.issued.splice(..0, adopted);
        sent.issued.retain(|issued| request.ids.foreign().all(|foreign| foreign.id != issued.id));
    }
    sent
}

/// The unknown IDs that report mode binds to this client.
fn adopted(
    sent: &Sent,
    request: &Judged,
    notes: &Notes,
    is_login: bool,
    config: &Config,
) -> Vec<Issued> {
    let only_deletes = !sent.deleted.is_empty() && !sent.issues();
    let may_be_logout = notes.has(&Note::LogoutBegan) || sent.clears_cookies || only_deletes;
    if may_be_logout || request.verdict.foreign().is_some() || request.client.address.is_none() {
        return Vec::new();
    }
    let is_deleted = |judged: &JudgedId| {
        sent.deleted.iter().any(|scope| Carrier::of_scope(scope, config) == judged.carrier)
    };
    let is_issued_now = |judged: &JudgedId| sent.ids().any(|id| id == judged.id);
    // What a login replaces may be a planter's.
    let is_replaced_by_login = |judged: &JudgedId| {
        let stays_in_browser = judged.carrier.is_cookie() && !sent.mentions(judged.carrier, config);
        is_login && sent.issues() && !stays_in_browser
    };
    adoptable(request)
        .filter(|judged| {
            !is_deleted(judged) && !is_issued_now(judged) && !is_replaced_by_login(judged)
        })
        .map(|judged| Issued::unseen(judged.id))
        .collect()
}

/// The unknown IDs that the application may have read. Each header, parameter and field may hold a token of its own,
/// as when an app sends its access token and its refresh token side by side. Of a cookie's values the application
/// reads only one, so the first counts, and only if all are unknown.
fn adoptable(request: &Judged) -> impl Iterator<Item = &JudgedId> {
    let is_only_one_read = |cookie: &JudgedId| {
        let mut values = request.ids.iter().filter(|other| other.carrier == cookie.carrier);
        values.clone().all(|value| value.standing == Standing::Unknown)
            && values.next() == Some(cookie)
    };
    let unknown = request.ids.iter().filter(|judged| judged.standing == Standing::Unknown);
    unknown.filter(move |judged| !judged.carrier.is_cookie() || is_only_one_read(judged))
}

impl Report {
    pub(crate) fn succeeded(&self) -> bool {
        self.status < 400
    }

    pub(crate) fn is_refused(&self) -> bool {
        self.notes.refusal().is_some()
    }

    pub(super) fn refused_for(&self) -> Option<Reason> {
        Some(self.notes.refusal()?.reason())
    }
}
