//! Guesses at what a value is, where the application has not declared its refresh tokens.

#[cfg(test)]
mod tests;

use crate::base::secret::Digest;
use crate::base::time::{Now, Seconds};
use crate::session::{Judged, Kind, Session, Value};
use crate::settings::Settings;
use crate::wire::ids::{Carrier, JudgedId};
use crate::wire::sent::{Issued, Sent, Source};
use std::collections::BTreeSet;

/// Whether `value` was issued as the cookie that the setting `cookie` names.
///
/// Report mode adopts values that the guard did not see issued, so their source is unknown. Such a value is taken for
/// the session cookie only where it can be nothing else: the application has no other carrier, or the session has no
/// other value.
pub(in crate::session) fn is_session_cookie(
    value: &Value,
    session: &Session,
    settings: &Settings,
) -> bool {
    if value.source == Source::UNSEEN {
        let has_other_carriers =
            session.has_tokens(settings) || !settings.linked_cookies.is_empty();
        return !has_other_carriers || session.values.len() == 1;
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
pub(in crate::session) fn may_be_refresh_token(
    value: &Value,
    session: &Session,
    settings: &Settings,
) -> bool {
    if let Some(kind) = session.kind_of(value) {
        return kind == Kind::Refresh;
    }
    let of_kind =
        |kind| session.values.iter().filter(move |other| session.kind_of(*other) == Some(kind));
    if session.values.iter().all(|other| session.kind_of(other).is_none()) {
        return true;
    }
    if is_session_cookie(value, session, settings) {
        return settings.is_refresh_cookie(&settings.cookie);
    }
    if of_kind(Kind::Refresh).any(|other| other.source == value.source) {
        return true;
    }
    // An access token lasts minutes, and a refresh token weeks.
    if let Some(declared) = of_kind(Kind::Refresh).rfind(|other| !other.is_only_remembered())
        && life(declared).is_some()
        && life(value).is_some()
    {
        return !ends_far_sooner(value, declared);
    }
    // A refresh that gives a single token gives the access token.
    let answer = session.details.refreshes.answer_with(value.id);
    answer.is_none_or(|answer| answer.sources.len() > 1)
        && of_kind(Kind::Other).all(|other| other.source != value.source)
}

/// The refresh tokens among the IDs that have reached the handler of a refresh.
///
/// Clients send their access token along, even an old one, and it must not be taken for the refresh token. A thief
/// can choose the carriers. So without a declaration the lifetimes decide first, where both are known: a token that
/// lasts under half as long as another is no refresh token. Among the rest, the likeliest carrier decides. A linked
/// cookie always counts as traded, since no browser sends one that has been replaced.
pub(in crate::session) fn traded_tokens(
    request: &Judged,
    session: &Session,
    settings: &Settings,
) -> Vec<Digest> {
    let mut candidates: Vec<(&JudgedId, &Value)> = Vec::new();
    for judged in request.ids.allowed() {
        if let Some(value) = session.values.find(judged.id)
            && may_be_traded(value, session, settings)
        {
            candidates.push((judged, value));
        }
    }
    // The application itself has said that a handler's field is the token to trade, however short its life.
    let lives_long = |judged: &JudgedId, value: &Value| {
        judged.carrier == Carrier::Field
            || candidates.iter().all(|(_, other)| !ends_far_sooner(value, other))
    };
    let long_lived = candidates.iter().filter(|(judged, value)| lives_long(judged, value));
    let likeliest = long_lived.map(|(judged, _)| Likelihood::of(judged, request)).max();

    let mut traded = Vec::new();
    for (judged, value) in &candidates {
        let is_likeliest =
            lives_long(judged, value) && Some(Likelihood::of(judged, request)) == likeliest;
        if session.is_declared_refresh_token(*value) || judged.carrier.is_cookie() || is_likeliest {
            traded.push(judged.id);
        }
    }
    traded
}

/// The session cookie comes with every request, so it is traded only where the application has said so.
fn may_be_traded(value: &Value, session: &Session, settings: &Settings) -> bool {
    let is_declared =
        settings.is_refresh_cookie(&settings.cookie) || session.is_declared_refresh_token(value);
    may_be_refresh_token(value, session, settings)
        && (is_declared || !is_session_cookie(value, session, settings))
}

/// How likely a carrier is to hold the refresh token, least likely first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Likelihood {
    Authorization,
    OtherHeader,
    CookieOrUrl,
    Field,
}

impl Likelihood {
    fn of(judged: &JudgedId, request: &Judged) -> Self {
        if judged.carrier == Carrier::Field {
            Self::Field
        } else if !judged.carrier.is_header() {
            Self::CookieOrUrl
        } else if request.bearer == Some(judged.id) {
            Self::Authorization
        } else {
            Self::OtherHeader
        }
    }
}

/// Whether an answer with these `tokens` issues another refresh token in place of `traded`.
///
/// Without a declaration, the answer must have a token from each source of the response that issued `traded`. Say a
/// login gave an access token and a refresh token. An answer with only an access token then leaves the refresh token
/// alive, and the guard need not know which source makes which.
pub(in crate::session) fn replaces(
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

/// Some applications answer a refresh with the access token that is still good, such as the login's. This is whether
/// such an old `token` counts as the answer to a trade of `traded`. It does if `traded` is a declared refresh token,
/// or lasts over twice as long as `token`.
pub(in crate::session) fn is_given_for(token: Digest, traded: Digest, session: &Session) -> bool {
    let values = session.values.find(token).zip(session.values.find(traded));
    session.is_declared_refresh_token(traded)
        || values.is_some_and(|(token, traded)| ends_far_sooner(token, traded))
}

/// The tokens of `session` that its client will never trade. Without a declaration, those are the ones from a source of
/// which no token has been traded, in this refresh or in an earlier one.
pub(in crate::session) fn access_tokens(traded: &[Digest], session: &Session) -> BTreeSet<Digest> {
    let was_traded = |value: &&Value| traded.contains(&value.id) || session.is_replaced(*value);
    let traded_sources: BTreeSet<Source> =
        session.values.iter().filter(was_traded).map(|value| value.source).collect();
    let is_access_token = |value: &&Value| match session.kind_of(*value) {
        Some(kind) => kind == Kind::Other,
        None => !traded_sources.contains(&value.source),
    };
    let tokens = session.values.iter().filter(|value| value.source.is_token());
    tokens.filter(is_access_token).map(|value| value.id).collect()
}

/// For a request to a route that is not among `refresh_routes`: the sources of which its answer has replaced a token,
/// as a refresh does. Other tokens, such as links for a media player, are handed out side by side and all stay in use.
///
/// A refresh is no GET, and comes with the latest value of a token, a linked cookie or a refresh cookie. It replaces
/// the tokens of the same source, and those of the login, since one client holds all of them.
pub(in crate::session) fn sources_replaced(
    request: &Judged,
    sent: &Sent,
    session: &Session,
) -> Vec<Source> {
    if request.is_safe() || request.is_refresh() {
        return Vec::new();
    }
    let latest_of = |source| session.values.iter().rfind(|value| value.source == source);
    let mut traded = Vec::new();
    for judged in request.ids.allowed() {
        if let Some(value) = session.values.find(judged.id)
            && (judged.carrier != Carrier::Cookie || session.is_declared_refresh_token(value))
            && (value.source.is_token() || judged.carrier.is_cookie())
            && latest_of(value.source).is_some_and(|latest| latest.id == value.id)
        {
            traded.push(value.source);
        }
    }
    if traded.is_empty() {
        return Vec::new();
    }
    let is_replaced = |source: &Source| {
        traded.contains(source)
            || sent.issues_refresh_token()
            || latest_of(*source).is_some_and(Value::is_token_of_login)
    };
    let sources = sent.issued.iter().map(|issued| issued.source);
    sources.filter(|source| source.is_token()).filter(is_replaced).collect()
}

/// Some refreshes cannot be told from other requests: a GET, or one that brings only the session cookie. Their
/// tokens show in another way that they replace each other. The client sends the new one in a header, where a link's
/// token never travels.
///
/// So for a `value` that has come in a header, this gives the much older tokens of its source. It gives none until
/// there are several, so that not every refresh costs a second write.
#[inline]
pub(in crate::session) fn left_behind(value: &Value, session: &Session, now: Now) -> Vec<Digest> {
    /// So many tabs or processes may each hold a token of their own.
    const KEPT: usize = 16;
    const SEVERAL: usize = 8;

    if session.values.len() <= KEPT + SEVERAL || !value.source.is_token() {
        return Vec::new();
    }
    let newest_first = session.values.iter().rev().filter(|other| other.source == value.source);
    let much_older = newest_first.skip_while(|other| other.id != value.id).skip(KEPT);
    // One function may make both the login's refresh token, which is never replaced, and every access token.
    let first =
        session.values.iter().find(|other| other.source == value.source).map(|first| first.id);
    let is_refresh_token = session.is_declared_refresh_token(value);
    let may_go = |old: &&Value| {
        Some(old.id) != first
            && session.is_declared_refresh_token(*old) == is_refresh_token
            && old.has_reached_client(now)
            && !old.is_about_to_end(0, now)
            && !session.is_from_refresh(old)
            && !session.is_replaced(*old)
    };
    let going: Vec<Digest> = much_older.filter(may_go).map(|old| old.id).collect();
    if going.len() >= SEVERAL { going } else { Vec::new() }
}

/// The sources of the answer that issued `id`. The session records those of a refresh's answer. For any other, such
/// as a login's, they are those of the values that were issued in the same second.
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

/// How long `value` was issued for, if it has an end.
fn life(value: &Value) -> Option<Seconds> {
    Some(value.until.get()?.get().saturating_sub(value.issued))
}

/// Whether both were issued with a life, and that of `value` is under half of the other's.
fn ends_far_sooner(value: &Value, other: &Value) -> bool {
    life(value).zip(life(other)).is_some_and(|(own, other)| own < other / 2)
}
