//! What the client is told when its ID does not pass.

#[cfg(test)]
mod tests;

use super::admitted::{Keep, Treatment};
use super::judged::Judged;
use crate::base::reason::Reason;
use crate::settings::Config;
use crate::wire::head::RequestHead;
use crate::wire::oauth::OAuth;
use crate::wire::pages::Reader;
use crate::wire::refusal::Refusal;
use crate::wire::{redirect, token};

pub(in crate::session) fn refusal_of(
    request: &Judged,
    treatment: Treatment,
    reason: Reason,
    head: &impl RequestHead,
    config: &Config,
) -> Refusal {
    let mut refusal = Refusal::new(reason, Reader::of(head))
        .on_route(request.route)
        .leading_back_to(url_after_login(request, head, config));
    // The browser keeps its session and can sign for it, so the page asks for a reload and not for a login.
    if treatment.can_sign && treatment.keep >= Keep::Session {
        refusal = refusal.mended_by_reload();
    }
    match oauth_error(request, reason, config) {
        Some(oauth) => refusal.for_oauth(oauth, head.is_navigation()),
        None => refusal,
    }
}

/// What `{next}` in `login_url` stands for. A URL that holds a token must not get into the login's, which is logged
/// and may be another site's.
fn url_after_login(request: &Judged, head: &impl RequestHead, config: &Config) -> Option<String> {
    let url = redirect::after_login(head, &config.base_path)?;
    let is_id = |piece: &str| {
        let id = token::id(config.hashing(), piece.as_bytes());
        request.ids.iter().any(|judged| Some(judged.id) == id)
    };
    let holds_token = request.has_token_in_url || url.split(['/', '?', '&', '=', ';']).any(is_id);
    (!holds_token).then_some(url)
}

/// An OAuth client refreshes on a 401, and logs in again on `invalid_grant`. It gets those only where that will
/// help, or it would refresh in a loop.
fn oauth_error(request: &Judged, reason: Reason, config: &Config) -> Option<OAuth> {
    if !config.speaks_oauth() {
        return None;
    }
    let nonce = request.nonce().map(String::from);
    let is_bad_grant = request.has_field() && (reason.is_foreign() || reason == Reason::Unknown);
    let is_bad_token =
        reason.is_foreign() && (nonce.is_some() || request.has_token_to_refresh(config));
    if !is_bad_grant && !is_bad_token {
        return None;
    }
    let is_of_grant = is_bad_grant || (nonce.is_some() && request.route.is_refresh);
    Some(OAuth { is_of_grant, nonce })
}
