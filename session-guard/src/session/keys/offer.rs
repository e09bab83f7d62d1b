//! What a login does to a session's keys. Any that it had may be a planter's, so they go, and the browser is
//! invited to register others.

#[cfg(test)]
mod tests;

use super::enrolment::{Enrolment, OFFER_LIFE, set_offer};
use super::{DpopSigner, REGISTER, protocol};
use crate::base::secret::{Purpose, Secret};
use crate::base::time::Seconds;
use crate::session::outbound::Context;
use crate::session::{DpopHost, DpopKey, Key, Scopes, Session};
use crate::wire::edits::Edits;

pub(in crate::session) fn offer(
    session: &mut Session,
    changes_password: bool,
    edits: &mut Edits,
    context: &Context,
) {
    let config = context.config;
    renew_dpop_key(session, changes_password, context);
    session.networks.others.proven.clear();

    // A password change keeps the browser's keys, since the browser may change its network before it can register
    // others. The old keys do not help a thief who has copied the cookies: a signature counts only with the new
    // proof.
    let has_key = session.keys.has_device(config) || session.keys.browser_key(config).is_some();
    if changes_password && has_key {
        return;
    }
    session.drop_keys_of_browser();
    let scopes = context.scopes_or_usual(session.scopes.as_ref());
    let device = offer_device_key(scopes, edits, context);
    let browser = offer_browser_key(scopes, edits, context);
    session.keys.device = device;
    session.keys.browser = browser;
}

/// The key that has signed the login's `DPoP` proof becomes the session's. Without a usable proof, a login drops
/// the old key and a password change keeps it.
fn renew_dpop_key(session: &mut Session, changes_password: bool, context: &Context) {
    let Context { request, report, circumstances, config, .. } = *context;
    // A login that names nobody and issues nothing new may well be a thief's wrong password.
    let is_new = |id| request.ids.allowed().all(|judged| judged.id != id);
    if report.user.is_none() && !report.sent.ids().any(is_new) {
        return;
    }
    match request.dpop.as_ref().and_then(|proof| proof.signer().ok()) {
        Some(DpopSigner { public, host }) => {
            // A password may be changed at another of the application's hosts than the one that the client uses.
            let host = if changes_password && session.keys.dpop_key(config).is_some() {
                session.keys.dpop_login_host().map(Box::from)
            } else {
                Some(host.into())
            };
            let salt = circumstances.random.salt;
            session.keys.dpop = Some(DpopKey { public, salt });
            session.keys.dpop_host = host.map(|host| DpopHost { host, salt });
        }
        None if changes_password => {}
        None => {
            session.keys.dpop = None;
            session.keys.dpop_host = None;
        }
    }
}

fn offer_device_key(scopes: &Scopes, edits: &mut Edits, context: &Context) -> Option<Key> {
    let Context { circumstances, config, now, .. } = *context;
    // The protocol cannot keep a partitioned cookie alive. Such a session is held to its network alone.
    if !config.device || scopes.iter().any(|scope| scope.partitioned) {
        return None;
    }
    let offer =
        Secret::from_bits(config.hashing(), Purpose::Registration, circumstances.random.offer);
    let algorithms = if cfg!(feature = "device-rs256") { "ES256 RS256" } else { "ES256" };
    let path = format!("{}{REGISTER}", config.base_path);
    let line = format!("({algorithms});path=\"{path}\";challenge=\"{}\"", offer.as_str());
    edits.add_header("secure-session-registration", line);
    Some(offered_key(&offer, now.plus(OFFER_LIFE), context))
}

fn offer_browser_key(scopes: &Scopes, edits: &mut Edits, context: &Context) -> Option<Key> {
    let Context { report, circumstances, config, now, .. } = *context;
    let offer =
        Secret::from_bits(config.hashing(), Purpose::Enrolment, circumstances.random.enrolment);
    match &report.enrolment {
        Enrolment::Never => None,
        Enrolment::Later => {
            set_offer(edits, &offer, true, scopes, config);
            edits.add_header("session-guard-enrol", "1".into());
            Some(offered_key(&offer, Seconds::MAX, context))
        }
        Enrolment::OnTheWayTo(url) => {
            set_offer(edits, &offer, false, scopes, config);
            if let Some(url) = protocol::url_to_enrol(url.clone(), &offer, config) {
                edits.add_header("location", url);
            }
            Some(offered_key(&offer, now.plus(OFFER_LIFE), context))
        }
    }
}

fn offered_key(offer: &Secret, offer_until: Seconds, context: &Context) -> Key {
    let salt = context.circumstances.random.salt;
    Key { name: offer.digest(), offer_until, public: None, is_confirmed: false, salt }
}
