//! Which of a session's values outlive a login.

#[cfg(test)]
mod tests;

use super::{changes_password, is_on_limited_network};
use crate::base::secret::Digest;
use crate::session::outbound::Context;
use crate::session::{Session, Value, infer};
use crate::wire::ids::{Carrier, JudgedId};
use crate::wire::sent::Source;

/// The values that stay, besides those that the login's answer issues again.
pub(super) fn staying(session: &Session, context: &Context) -> Vec<Digest> {
    let report = context.report;
    let changes_owner = match (session.user, report.user) {
        (Some(old), Some(new)) => old != new,
        // A thief may have moved a session here whose owner the application has never named.
        (None, Some(_)) => is_on_limited_network(session, context),
        (_, None) => false,
    };
    if changes_owner {
        kept_by_other_user(session, context)
    } else if changes_password(session, report) {
        kept_by_password_change(session, context)
    } else if report.sent.issues() {
        untouched_cookies(context).map(|judged| judged.id).collect()
    } else {
        session.values.ids().collect()
    }
}

/// The browser goes on sending a cookie that the login's answer leaves alone.
fn untouched_cookies<'a>(context: &Context<'a>) -> impl Iterator<Item = &'a JudgedId> {
    let Context { request, report, config, .. } = *context;
    let cookies = request.ids.allowed().filter(|judged| judged.carrier.is_cookie());
    cookies.filter(|judged| !report.sent.mentions(judged.carrier, config))
}

/// Eve logs in to her own account with Ann's stolen remember-me cookie. If that cookie stayed, it would still open
/// Ann's account, from a session that now counts as Eve's. The session cookie is different: it names the
/// application's session, which this login has made Eve's. On a limited network not even that one stays.
fn kept_by_other_user(session: &Session, context: &Context) -> Vec<Digest> {
    if is_on_limited_network(session, context) {
        return Vec::new();
    }
    let is_session_cookie = |judged: &&JudgedId| {
        let value = session.values.live(judged.id, context.now);
        judged.carrier == Carrier::Cookie
            && value.is_some_and(|value| infer::is_session_cookie(value, session, context.config))
    };
    untouched_cookies(context).filter(is_session_cookie).map(|judged| judged.id).collect()
}

/// A password change ends only the values that its answer replaces. If two sources have issued one ID, that ID ends
/// as soon as either source's value is replaced.
fn kept_by_password_change(session: &Session, context: &Context) -> Vec<Digest> {
    let ending = session.values.iter().filter(|value| is_issued_anew(value, session, context));
    let ending: Vec<Digest> = ending.map(|value| value.id).collect();
    session.values.ids().filter(|id| !ending.contains(id)).collect()
}

/// Whether the response gives the client another value in place of `value`.
fn is_issued_anew(value: &Value, session: &Session, context: &Context) -> bool {
    let Context { request, report, config, .. } = *context;
    let sent = &report.sent;
    let is_set = |carrier: Carrier| carrier.is_cookie() && sent.mentions(carrier, config);
    if value.source == Source::UNSEEN {
        return request.ids.allowed().any(|judged| judged.id == value.id && is_set(judged.carrier));
    }
    if !value.source.is_token() {
        let mut scopes = session.scopes.iter().flat_map(|scopes| scopes.iter());
        return scopes.any(|scope| {
            Source::of_cookie(scope) == value.source && is_set(Carrier::of_scope(scope, config))
        });
    }
    if session.is_declared_refresh_token(value.id) {
        return sent.issues_refresh_token();
    }
    // A refresh token may be older than the application's declaration. A declared one replaces it too, whichever
    // function has made it.
    let may_be_older_refresh_token =
        !value.is_outside_login && infer::may_be_refresh_token(value, session, config);
    (may_be_older_refresh_token && sent.issues_refresh_token())
        || sent.issued.iter().any(|issued| issued.source == value.source)
}
