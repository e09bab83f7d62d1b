//! When a login's browser is sent to enrol a browser key, and the cookie that lets it.

#[cfg(test)]
mod tests;

use crate::base::secret::Secret;
use crate::base::time::Seconds;
use crate::session::{Browser, Scopes};
use crate::settings::Settings;
use crate::wire::cookie::{self, ENROL};
use crate::wire::edits::Edits;
use crate::wire::head::Headers;
use crate::wire::sent::{ResponseHead, Sent};
use crate::wire::{redirect, token};
use http::header::LOCATION;

/// How long after a login its browser may register a key.
pub(super) const OFFER_LIFE: Seconds = 5 * 60;

/// The offer's cookie begins with this until the browser has been sent to enrol, and with [`SENT`] from then on.
pub(super) const WAITING: u8 = b'w';
const SENT: u8 = b's';

#[derive(Debug, PartialEq)]
pub(crate) enum Enrolment {
    /// The client is no browser, or is not in a secure context.
    Never,
    /// The browser enrols at its next navigation, or through the script `guard.js` if a page has that.
    Later,
    /// The login redirects to this path, and the browser can enrol on its way there.
    OnTheWayTo(String),
}

impl Enrolment {
    /// `sent` is what the `response` says about IDs.
    pub(in crate::session) fn of(
        browser: Option<&Browser>,
        response: &ResponseHead<impl Headers>,
        sent: &Sent,
        settings: &Settings,
    ) -> Self {
        let Some(browser) = browser else { return Self::Never };
        let Some(host) = &browser.enrols_at else { return Self::Never };
        // After a 307 or a 308, the browser would post the login's form to the guard's page.
        if !browser.is_navigation || !matches!(response.effective_status(), 301..=303) {
            return Self::Later;
        }
        match local_target(response, host, settings) {
            Some(url) if !may_hold_token(&url, sent, settings) => Self::OnTheWayTo(url),
            _ => Self::Later,
        }
    }
}

/// The path to which the response redirects. `None` if it leaves the site `host`.
fn local_target(
    response: &ResponseHead<impl Headers>,
    host: &str,
    settings: &Settings,
) -> Option<String> {
    let location = str::from_utf8(response.headers.lines(&LOCATION).next()?).ok()?;
    let directory = response.directory.to_path(&settings.base_path);
    let directory = format!("{}/", str::from_utf8(&directory).ok()?.trim_end_matches('/'));
    redirect::local_target(location, host, &directory)
}

/// A login may redirect to `/app#token=abc`. That must not become part of the URL of the guard's page, which
/// would put the token into the server's log.
fn may_hold_token(url: &str, sent: &Sent, settings: &Settings) -> bool {
    let is_issued = |piece: &str| {
        let id = token::id(settings.hashing(), piece.as_bytes());
        id.is_some_and(|id| sent.ids().any(|issued| issued == id))
    };
    let query = url.split_once('?').map(|(_, query)| query);
    (sent.issues_token() && url.split(['/', '?', '#', '&', '=', ';']).any(is_issued))
        || token::is_in_query(query, settings)
}

/// The offer of a browser key is a cookie, so that neither a log nor the page's script sees it. `is_waiting` says
/// that the browser has yet to be sent to enrol, and the cookie then lasts as long as the proof.
pub(super) fn set_offer(
    edits: &mut Edits,
    offer: &Secret,
    is_waiting: bool,
    scopes: &Scopes,
    settings: &Settings,
) {
    let state = if is_waiting { WAITING } else { SENT };
    let life = if is_waiting { scopes.proof_life() } else { Some(OFFER_LIFE) };
    let value = [&[state], &offer.text[..]].concat();
    for scope in cookie::own_scopes(scopes.iter(), settings) {
        edits.set_cookie(&scope.at_most_lax(), cookie::own(settings, ENROL), &value, life);
    }
}
