//! IDs that are found after the gate has let the request in: by a handler's `token` option, or by a second gate
//! inside the first.
//!
//! They are read, judged and admitted like any others, as a request of their own. What is admitted then stands
//! for the whole request, with the earlier IDs beside the late ones.

#[cfg(test)]
mod tests;

use super::admit::{Admission, Step, Withholding};
use super::admitted::{Admitted, Treatment};
use super::judged::Judged;
use super::presented::{Presented, Reading};
use super::refusal::refusal_of;
use super::scene::Effect;
use super::verdict::Verdict;
use crate::base::event::EventKind;
use crate::base::reason::Reason;
use crate::base::time::Now;
use crate::session::Note;
use crate::session::keys::protocol;
use crate::settings::Config;
use crate::wire::head::RequestHead;
use crate::wire::ids::{Carrier, JudgedId, JudgedIds, PresentedIds, Standing};
use crate::wire::pages::Reader;
use crate::wire::refusal::Refusal;
use crate::wire::route::Demand;
use crate::wire::{origin, token};

#[derive(Clone, Copy)]
pub(crate) struct Late<'a> {
    /// The request as it was admitted before the late IDs were found.
    pub(crate) earlier: &'a Admitted,
    pub(crate) source: LateSource<'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum LateSource<'a> {
    /// A handler's `token` option has given these texts.
    Field(&'a [Vec<u8>]),
    /// A gate with these settings may read tokens in more carriers than the first.
    InnerGate(&'a Config),
}

pub(in crate::session) fn read_late(
    late: Late,
    head: &impl RequestHead,
    now: Now,
    config: &Config,
) -> Presented {
    let earlier = late.earlier;
    let (found, route) = match late.source {
        LateSource::Field(texts) => (in_fields(texts, config), earlier.route),
        LateSource::InnerGate(inner) => {
            let own_route = Demand::of_route(head.method(), head.path(), inner);
            let found = new_in_head(earlier, head, own_route, inner, config);
            (found, inner_route(own_route, earlier.route))
        }
    };
    // The `ath` of a `DPoP` proof may be the hash of a late token.
    let dpop = earlier.dpop.as_ref().map(|proof| match late.source {
        LateSource::Field(texts) => proof.beside(texts),
        LateSource::InnerGate(inner) => proof.beside(&token::texts(head, inner)),
    });
    Presented {
        route,
        client: earlier.client.clone(),
        reading: if found.is_some() {
            Reading::Late
        } else {
            Reading::Failed(Reason::TooManyTokens)
        },
        found_ids: found.unwrap_or_default(),
        method: earlier.method,
        // A handler's `token` may be a segment of the path.
        has_token_in_url: true,
        bearer: earlier.bearer,
        dpop,
        trusted_origin: earlier.trusted_origin.clone(),
        ..Presented::nothing(now)
    }
}

/// `None` past the limits on tokens.
fn in_fields(texts: &[Vec<u8>], config: &Config) -> Option<PresentedIds> {
    if texts.len() > token::MAX_TOKENS || texts.iter().any(|text| text.len() > token::MAX_SIZE) {
        return None;
    }
    let mut ids = PresentedIds::default();
    for id in texts.iter().filter_map(|text| token::id(config.hashing(), text)) {
        ids.add(id, Carrier::Field);
    }
    Some(ids)
}

/// The tokens that the `inner` gate reads and the first one has not. `None` past the limits on tokens.
fn new_in_head(
    earlier: &Judged,
    head: &impl RequestHead,
    route: Demand,
    inner: &Config,
    config: &Config,
) -> Option<PresentedIds> {
    // The first gate keeps the sessions, so the digests must be of its kind.
    let hashing = config.hashing();
    let mut all = PresentedIds::default();
    if earlier.fault().is_none() && !token::read(head, inner, hashing, &mut all) {
        return None;
    }
    if route.takes_other_tokens {
        token::read_words(head, inner, hashing, &mut all);
    }
    let mut new = PresentedIds::default();
    for presented in all.iter() {
        if earlier.ids.standing(presented.id, presented.carrier).is_none() {
            new.add(presented.id, presented.carrier);
        }
    }
    Some(new)
}

/// What the first gate's patterns say of the route holds for the inner gate's tokens too.
fn inner_route(own: Demand, outer: Demand) -> Demand {
    Demand {
        is_guarded: own.is_guarded || outer.is_strict,
        is_strict: own.is_strict || outer.is_strict,
        is_login: own.is_login || outer.is_login,
        is_passive: outer.is_passive,
        is_refresh: outer.is_refresh,
        may_name_token: outer.is_refresh,
        is_sessions_page: false,
        // The first gate has checked where the request comes from, unless the inner one's patterns ask again.
        allows_cross_site: own.allows_cross_site || !own.is_guarded,
        ..own
    }
}

/// `later` has only the late IDs, with the verdict on them.
pub(in crate::session) fn admit_late(
    later: Box<Judged>,
    late: Late,
    head: &impl RequestHead,
    config: &Config,
) -> Admission {
    match late.source {
        LateSource::Field(_) => admit_field(later, late.earlier, head, config),
        LateSource::InnerGate(inner) => admit_inner(later, late.earlier, head, inner, config),
    }
}

/// A handler has its field already, so that cannot be withheld. The remedy for a bad one is a refusal.
fn admit_field(
    later: Box<Judged>,
    earlier: &Admitted,
    head: &impl RequestHead,
    config: &Config,
) -> Admission {
    let objection = later.fault().or_else(|| conflict(&earlier.verdict, &later.verdict, config));
    let request = if matches!(later.verdict, Verdict::Absent) {
        let whole = joined(later, earlier).judged;
        let judged =
            Judged { verdict: earlier.verdict.clone(), needs_write: earlier.needs_write, ..*whole };
        Admitted { judged: Box::new(judged), treatment: earlier.treatment }
    } else {
        joined(later, earlier)
    };
    let step = match objection {
        Some(reason) => {
            Step::Refuse(Box::new(refusal_of(&request, request.treatment, reason, head, config)))
        }
        None => Step::Forward(Withholding::default()),
    };
    Admission { request, step, effects: Vec::new() }
}

/// Why the verdict on a field cannot stand for the whole request: the two are not about one session.
fn conflict(earlier: &Verdict, later: &Verdict, config: &Config) -> Option<Reason> {
    match (earlier, later) {
        // The access token in the head was foreign only for its network, and the refresh token in the body passes for
        // the same session. That is an ordinary refresh after a move.
        (Verdict::Foreign(foreign), Verdict::Pass(pass))
            if foreign.is_move && foreign.handle.key == pass.handle.key =>
        {
            None
        }
        (Verdict::Foreign(foreign), _) => Some(foreign.reason),
        (Verdict::Pass(one), Verdict::Pass(other)) => {
            let is_same = one.handle.key == other.handle.key && one.login == other.login;
            (!is_same).then_some(Reason::Unknown)
        }
        // In report mode the handler runs all the same, and its response belongs to the session that passed.
        (Verdict::Pass(_), _) if !config.enforces() => later.failure(),
        _ => None,
    }
}

fn admit_inner(
    later: Box<Judged>,
    earlier: &Admitted,
    head: &impl RequestHead,
    inner: &Config,
    config: &Config,
) -> Admission {
    if let Some(reason) = later.fault() {
        let step = Step::Refuse(Box::new(Refusal::new(reason, Reader::of(head))));
        return Admission { request: earlier.clone(), step, effects: Vec::new() };
    }
    let mut effects = vec![Effect::Note(Note::InnerTokenHeaders(inner.token_header_names.clone()))];
    if let Some(reason) = later.verdict.failure() {
        effects.push(Effect::Emit(EventKind::Withheld(reason), later.subject()));
    }
    if inner.same_origin && origin::is_forged(head, earlier.client.is_proxied, inner) {
        effects.push(Effect::Note(Note::ForgedForInnerGate));
    }
    let request = if overrules(&later, earlier) {
        joined(later, earlier)
    } else {
        with_more_tokens(earlier, later, token::is_in_query(head.query(), inner))
    };
    if request.verdict.foreign().is_some() && earlier.verdict.foreign().is_none() {
        effects.push(Effect::Note(Note::Challenge(protocol::challenge(&request, head, config))));
    }
    let withholding = Withholding { cookies: false, tokens: config.enforces() };
    Admission { request, step: Step::Forward(withholding), effects }
}

/// Whether the inner gate's verdict replaces the first gate's. What the first gate has let through cannot be withheld
/// any more. So the inner verdict usually wins only if the first gate has found no session.
fn overrules(later: &Judged, earlier: &Judged) -> bool {
    // The first gate has withheld a session's cookie on a refresh route, and the inner one has its refresh token.
    let completes_move = earlier.lacks_refresh_token()
        && later.verdict.pass().is_some()
        && later.verdict.key() == earlier.verdict.key();
    completes_move || (earlier.verdict.key().is_none() && later.verdict.id().is_some())
}

/// The whole request under the `later` verdict.
fn joined(later: Box<Judged>, earlier: &Admitted) -> Admitted {
    let treatment = Treatment::by_ids(&later);
    let ids = later.ids.iter().chain(earlier.ids.iter()).copied().collect();
    let crossed_login = later.crossed_login || earlier.crossed_login;
    Admitted { judged: Box::new(Judged { ids, crossed_login, ..*later }), treatment }
}

/// The whole request under the `earlier` verdict. A later token is allowed only if it is of the same session.
fn with_more_tokens(earlier: &Admitted, later: Box<Judged>, has_token_in_url: bool) -> Admitted {
    let is_same_session =
        earlier.verdict.pass().is_some() && earlier.verdict.key() == later.verdict.key();
    let under_earlier_verdict = |judged: &JudgedId| match judged.standing {
        Standing::Allowed if !is_same_session => JudgedId { standing: Standing::Spare, ..*judged },
        _ => *judged,
    };
    let ids: JudgedIds =
        later.ids.iter().map(under_earlier_verdict).chain(earlier.ids.iter().copied()).collect();
    // If a late token has come with the proof for the first time, the session has to be written to record that.
    let needs_write = earlier.needs_write || (is_same_session && later.needs_write);
    let presented = Presented {
        route: Demand { is_strict: later.route.is_strict, ..earlier.route },
        has_token_in_url: earlier.has_token_in_url || has_token_in_url,
        dpop: later.presented.dpop,
        ..Presented::clone(earlier)
    };
    let judged = Box::new(Judged { presented, ids, needs_write, ..Judged::clone(earlier) });
    Admitted { judged, treatment: earlier.treatment }
}
