//! Rule 2 where a cookie cannot be withheld, because the framework has parsed it already, as Rocket has.
//!
//! There, a request with a cookie that does not pass never reaches the application. The gate's answer expires that
//! cookie, so that the browser's next request comes without it and gets through.

#[cfg(test)]
mod tests;

use super::admitted::{Keep, Treatment};
use super::refusal::refusal_of;
use super::scene::{Effect, Redirect, Scene, Sender, Series};
use crate::base::event::EventKind;
use crate::base::reason::Reason;
use crate::base::time::IN_FLIGHT;
use crate::session::Scopes;
use crate::session::keys::protocol;
use crate::wire::cookie::{self, RETRY, Scope};
use crate::wire::edits::Edits;
use crate::wire::head::RequestHead;
use crate::wire::ids::{Carrier, JudgedId};
use crate::wire::own::{Content, OwnResponse};
use crate::wire::{origin, redirect};
use std::net::Ipv4Addr;
use std::sync::Arc;

/// After this many redirects in a row, the client evidently ignores `Set-Cookie`.
const MAX_REDIRECTS: u8 = 4;

/// A cookie with a longer name than this is not expired. A dozen `Set-Cookie` lines with such a name would take too
/// much room in the headers.
const MAX_NAME: usize = 128;

/// A refusal, or a redirect to the same URL. `None` if the application may see the request.
pub(super) fn turn_away(
    scene: &Scene<impl RequestHead>,
    treatment: Treatment,
    effects: &mut Vec<Effect>,
) -> Option<OwnResponse> {
    let Scene { request, head, config, .. } = *scene;
    let series = Series::DropCookie { address: request.client.address };
    let Some(reason) = reason_to_turn_away(scene) else {
        effects.push(Effect::ForgetRedirects(series));
        return None;
    };
    let earlier = if request.verdict.is_refused() {
        0
    } else {
        scene.count(Redirect { series, sender: Sender::WithId(request.verdict.id()) }, effects)
    };
    // A redirect must not show a token in its URL, and a client with a token may not follow one.
    let has_token =
        request.has_token_in_url || request.ids.iter().any(|judged| !judged.carrier.is_cookie());
    let is_final = request.verdict.is_refused() || earlier >= MAX_REDIRECTS || has_token;

    let scopes = scene
        .scopes_or_usual(request.verdict.foreign().and_then(|foreign| foreign.scopes.as_ref()));
    let mut edits = Removal { scene, scopes, earlier }.edits(treatment, is_final);
    if let Some(challenge) = protocol::challenge(request, head, config) {
        challenge.add_to(&mut edits, true);
    }
    let content = if is_final {
        effects.push(scene.event(EventKind::Refused(reason)));
        Content::Refusal(refusal_of(request, treatment, reason, head, config))
    } else {
        effects.push(scene.event(EventKind::Withheld(reason)));
        Content::Plain(redirect::to(&redirect::same_url(head, &config.base_path)))
    };
    Some(OwnResponse::new(content, edits))
}

fn reason_to_turn_away(scene: &Scene<impl RequestHead>) -> Option<Reason> {
    let Scene { request, config, .. } = *scene;
    if !config.enforces() {
        return None;
    }
    let has_bad_cookie = request.ids.withheld().any(|judged| judged.carrier.is_cookie());
    match request.verdict.failure() {
        Some(reason) if has_bad_cookie => Some(reason),
        _ => request.cookies.has_misspelled.then_some(Reason::Unknown),
    }
}

/// Taking the bad cookies from a browser. A request does not say where a cookie lives, so each further redirect
/// tries more scopes.
struct Removal<'a, H> {
    scene: &'a Scene<'a, H>,
    /// Where the cookies probably live.
    scopes: Arc<Scopes>,
    /// How many redirects came just before this request.
    earlier: u8,
}

impl<H: RequestHead> Removal<'_, H> {
    /// `is_final` if the answer is a refusal, and no redirect.
    fn edits(&self, treatment: Treatment, is_final: bool) -> Edits {
        let Scene { request, head, config, .. } = *self.scene;
        let mut edits = Edits::default();
        let has_failed = request.verdict.failure().is_some();
        if has_failed {
            let awaits_login = self.wait_for_login(is_final, &mut edits);
            if awaits_login || request.binds_nothing() || treatment.keep != Keep::Nothing {
                return edits;
            }
        }
        let is_good = |id, carrier| {
            let is_same = |judged: &JudgedId| judged.id == id && judged.carrier == carrier;
            !request.ids.iter().any(|judged| is_same(judged) && judged.fails())
        };
        let others = cookie::unwanted(head, config, is_good);
        self.expire_by_name(&others, &mut edits);

        let is_fault_elsewhere = !others.is_empty() && request.ids.all_pass_in(Carrier::Cookie);
        if has_failed && !is_fault_elsewhere {
            self.expire_session_cookie(&mut edits);
        }
        edits
    }

    /// A request that crossed a login has the old ID, and its browser should have the new one by now. So the request
    /// is redirected to its own URL without losing a cookie, and gets the cookie `id.retry`. A browser that keeps
    /// returning with that cookie and the old ID never got the login's answer, as after a double click. Returns
    /// whether the browser may still get the login's answer.
    fn wait_for_login(&self, is_final: bool, edits: &mut Edits) -> bool {
        let Scene { request, head, config, .. } = *self.scene;
        let retry = cookie::own(config, RETRY);
        let is_stuck = self.earlier >= 2 && cookie::own_value(head, config, RETRY).is_some();
        let awaits_login = request.crossed_login && !is_stuck;
        for scope in self.scopes.iter() {
            if is_stuck {
                edits.expire(scope, &*retry);
            } else if awaits_login && !is_final {
                edits.set_cookie(scope, &*retry, b"1", Some(IN_FLIGHT));
            }
        }
        awaits_login
    }

    /// Expires the linked and misspelled cookies with these `names`. Each expires in its likeliest scope. Only the
    /// first also expires in every other possible scope, which keeps the headers small.
    fn expire_by_name(&self, names: &[&[u8]], edits: &mut Edits) {
        for (position, name) in names.iter().filter(|name| name.len() <= MAX_NAME).enumerate() {
            let possible = if position == 0 { self.possible_scopes() } else { Vec::new() };
            for scope in possible.iter().chain(self.scopes.iter().next()) {
                edits.expire(scope, *name);
            }
        }
    }

    fn expire_session_cookie(&self, edits: &mut Edits) {
        let Scene { request, config, .. } = *self.scene;
        let is_retry = self.earlier > 0;
        // Every ID passes, but for different sessions. The redirect before has expired the cookie in the unusual
        // scopes, and that has not helped. So all the cookies in the usual scopes go too.
        if is_retry && !request.ids.iter().any(JudgedId::fails) {
            edits.expire_all(self.scopes.iter(), config);
        }
        // In `id=stale; id=good`, the good one is likely in the usual scope, so the first try spares that.
        let values = || request.ids.iter().filter(|judged| judged.carrier == Carrier::Cookie);
        let has_good_value = values().any(|judged| !judged.fails());
        if is_retry || !has_good_value {
            request.expire_cookies(edits, &self.scopes, config);
        }
        if values().next().is_some() && (is_retry || has_good_value) {
            for scope in self.possible_scopes() {
                if !self.scopes.iter().any(|usual| usual.is_same_place(&scope)) {
                    edits.expire(&scope, &*config.cookie);
                }
            }
        }
    }

    /// Where a cookie that came with this request may live. That is a dozen scopes at most, since proxies limit
    /// the size of a response's headers.
    fn possible_scopes(&self) -> Vec<Scope> {
        let Scene { head, config, .. } = *self.scene;
        let Some(usual) = self.scopes.iter().next() else { return Vec::new() };
        let full_path = format!("{}{}", config.base_path, head.path());
        let host = origin::without_port(head.host().unwrap_or_default());
        let mut scopes = Vec::new();
        for path in possible_paths(&full_path) {
            for domain in possible_domains(host) {
                scopes.push(Scope {
                    path: path.as_bytes().into(),
                    has_path: true,
                    domain: domain.as_bytes().into(),
                    ..usual.clone()
                });
            }
        }
        scopes
    }
}

/// For `/a/b/c/d`, these are `/`, `/a`, `/a/b` and `/a/b/c`.
fn possible_paths(path: &str) -> impl Iterator<Item = &str> {
    let ends = path.match_indices('/').map(|(slash, _)| slash).chain([path.len()]);
    let prefixes = ends.filter(|end| *end > 1).take(3).map(|end| &path[..end]);
    ["/"].into_iter().chain(prefixes).filter(|path| path.starts_with('/') && fits_attribute(path))
}

/// The `Domain` that a cookie may have. For `a.shop.example.com`, this gives an empty text for no `Domain`, then
/// `example.com` and `shop.example.com`.
fn possible_domains(host: &str) -> impl Iterator<Item = &str> {
    let host = if host.parse::<Ipv4Addr>().is_ok() { "" } else { host };
    let starts = host.rmatch_indices('.').skip(1).map(|(dot, _)| dot + 1).chain([0]);
    let parents = starts.take(2).map(move |start| &host[start..]).filter(|name| !name.is_empty());
    [""].into_iter().chain(parents).filter(|domain| fits_attribute(domain))
}

/// Whether a client's `text` can go into `Set-Cookie` as the value of one attribute.
fn fits_attribute(text: &str) -> bool {
    text.len() <= 100 && text.bytes().all(|byte| byte.is_ascii_graphic() && byte != b';')
}
