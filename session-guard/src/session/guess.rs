//! Every guess at what a value is, for a value whose record does not say. Each function gives what the
//! application could have declared, and where it has declared, it gives that.

use crate::base::secret::Digest;
use crate::base::time::Seconds;
use crate::session::{Kind, Request, Session, Value};
use crate::settings::Settings;
use crate::wire::sent::{Issued, Source};
use crate::wire::shown::{Carrier, Shown};

/// Whether `value` was issued as the cookie that the setting `cookie` names.
///
/// The guard has not seen a value issued that report mode adopted. That is taken for the session cookie
/// only where it can be nothing else: the application has no other carrier, or the session no other value.
pub(crate) fn is_session_cookie(value: &Value, session: &Session, settings: &Settings) -> bool {
    if value.source == Source::UNSEEN {
        let has_other_carriers =
            session.has_tokens(settings) || !settings.linked_cookies.is_empty();
        return !has_other_carriers || session.values.iter().len() == 1;
    }
    let mut scopes = session.scopes.iter().flat_map(|scopes| scopes.iter());
    scopes
        .any(|scope| *scope.cookie == *settings.cookie && Source::of_cookie(scope) == value.source)
}

/// Whether `value` may move `session` by refreshing.
///
/// Where no refresh token is declared, any value may, and the application must refuse the wrong ones.
/// Elsewhere a value may still lack a kind: an access token that a refresh issues by itself, say, or a
/// refresh token that is older than the declaration. It is compared with the values that have one.
pub(crate) fn may_be_refresh_token(value: &Value, session: &Session, settings: &Settings) -> bool {
    if let Some(kind) = session.kind_of(value.id) {
        return kind == Kind::Refresh;
    }
    let of_kind =
        |kind| session.values.iter().filter(move |other| session.kind_of(other.id) == Some(kind));
    if session.values.iter().all(|other| session.kind_of(other.id).is_none()) {
        return true;
    }
    if is_session_cookie(value, session, settings) {
        return settings.is_refresh_cookie(&settings.cookie);
    }
    if of_kind(Kind::Refresh).any(|other| other.source == value.source) {
        return true;
    }
    let declared = of_kind(Kind::Refresh).rfind(|other| !other.is_only_remembered());
    if let Some(declared) = declared.filter(|declared| life(declared).and(life(value)).is_some()) {
        return !ends_far_sooner(value, declared);
    }
    // A refresh that gives a single token gives the access token.
    let answer = Some(&*session.details).and_then(|later| later.refreshes.answer_with(value.id));
    answer.is_none_or(|answer| answer.sources.len() > 1)
        && of_kind(Kind::Other).all(|other| other.source != value.source)
}

/// The refresh tokens among the IDs that reached the handler of a refresh.
///
/// Clients send their access token along, even an old one. A thief can choose the carriers, so without a
/// declaration the lives tell the two apart, wherever both are known. After that the likelier carrier
/// does. A linked cookie always counts, since no browser sends one that has been replaced.
pub(crate) fn traded_tokens(
    request: &Request,
    session: &Session,
    settings: &Settings,
) -> Vec<Digest> {
    let is_declared = |value: &Value| session.is_declared_refresh_token(value.id);
    let candidates: Vec<(&Shown, &Value)> = request
        .ids
        .allowed()
        .filter_map(|shown| Some((shown, session.values.find(shown.id)?)))
        .filter(|(_, value)| may_be_refresh_token(value, session, settings))
        .filter(|(_, value)| {
            settings.is_refresh_cookie(&settings.cookie)
                || is_declared(value)
                || !is_session_cookie(value, session, settings)
        })
        .collect();

    let lives_long = |shown: &Shown, value: &Value| {
        shown.carrier == Carrier::Field
            || candidates.iter().all(|(_, other)| !ends_far_sooner(value, other))
    };
    let rank = |shown: &Shown| match shown.carrier {
        Carrier::Field => 3,
        carrier if !carrier.is_header() => 2,
        _ => u8::from(request.bearer != Some(shown.id)),
    };
    let long_lived = candidates.iter().filter(|(shown, value)| lives_long(shown, value));
    let best = long_lived.map(|(shown, _)| rank(shown)).max();
    let is_traded = |(shown, value): &&(&Shown, &Value)| {
        is_declared(value)
            || shown.carrier.is_cookie()
            || (lives_long(shown, value) && Some(rank(shown)) == best)
    };
    candidates.iter().filter(is_traded).map(|(shown, _)| shown.id).collect()
}

/// Whether an answer with these `tokens` issues another refresh token in place of `traded`.
///
/// Without a declaration, it does if it issues from every source that issued beside `traded`. So an
/// answer with only an access token leaves the refresh token alive, whichever source each has.
pub(crate) fn replaces(
    tokens: &[&Issued],
    traded: Digest,
    session: &Session,
    settings: &Settings,
) -> bool {
    if tokens.iter().any(|token| token.id == traded) {
        return false;
    }
    let issues_declared = tokens.iter().any(|token| token.is_refresh);
    if issues_declared || session.is_declared_refresh_token(traded) {
        return issues_declared;
    }
    let is_issued_from = |source: &Source| tokens.iter().any(|token| token.source == *source);
    sources_beside(traded, session, settings).iter().all(is_issued_from)
}

/// Whether `token`, which the session has had since before its first refresh, is what a trade of `traded`
/// gives. Some applications answer a refresh with the access token that is still good.
pub(crate) fn is_given_for(token: Digest, traded: Digest, session: &Session) -> bool {
    let values = session.values.find(token).zip(session.values.find(traded));
    session.is_declared_refresh_token(traded)
        || values.is_some_and(|(token, traded)| ends_far_sooner(token, traded))
}

/// The sources of the answer that issued `id`. Unless that was a refresh, it is known only by its time.
fn sources_beside(id: Digest, session: &Session, settings: &Settings) -> Vec<Source> {
    let answer_with = |id| session.details.refreshes.answer_with(id);
    if let Some(answer) = answer_with(id) {
        return answer.sources.clone();
    }
    let Some(own) = session.values.find(id) else { return Vec::new() };
    let beside = session.values.iter().filter(|other| {
        other.issued == own.issued
            && (own.is_outside_login || !other.is_outside_login)
            && answer_with(other.id).is_none()
            && (other.source == Source::UNSEEN || !is_session_cookie(other, session, settings))
    });
    beside.map(|other| other.source).chain([own.source]).collect()
}

fn life(value: &Value) -> Option<Seconds> {
    Some(value.until.get()?.get().saturating_sub(value.issued))
}

/// Whether both were issued with a life, and that of `value` is under half of the other's.
fn ends_far_sooner(value: &Value, other: &Value) -> bool {
    life(value).zip(life(other)).is_some_and(|(own, other)| own < other / 2)
}
