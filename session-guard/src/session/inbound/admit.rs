//! Rule 2: the application sees only IDs that pass.

#[cfg(test)]
mod tests;

use super::admitted::{Admitted, Keep, Treatment};
use super::judged::{Judged, Subject};
use super::refusal::refusal_of;
use super::scene::{Effect, Recent, Scene};
use super::turn_away::turn_away;
use crate::base::event::EventKind;
use crate::base::reason::Reason;
use crate::session::keys::{Detour, protocol};
use crate::session::{Browser, Note};
use crate::settings::Config;
use crate::wire::head::RequestHead;
use crate::wire::own::OwnResponse;
use crate::wire::refusal::Refusal;

pub(crate) struct Admission {
    pub(crate) request: Admitted,
    pub(crate) step: Step,
    /// The gate carries these out before it takes the step.
    pub(crate) effects: Vec<Effect>,
}

/// What the gate does with a request.
pub(crate) enum Step {
    /// It hands the request to the application.
    Forward(Withholding),
    /// It answers by itself, and the application never sees the request.
    Answer(Box<OwnResponse>),
    /// The application has the request already, but its handler must not run.
    Refuse(Box<Refusal>),
}

/// From which carriers the gate has to remove the IDs that are not allowed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Withholding {
    pub(crate) cookies: bool,
    pub(crate) tokens: bool,
}

#[inline]
pub(in crate::session) fn admit(
    request: Box<Judged>,
    head: &impl RequestHead,
    config: &Config,
    recent: &dyn Recent,
) -> Admission {
    let mut effects = Vec::new();
    let (treatment, step) = if goes_as_it_is(&request, config) {
        (Treatment::default(), Step::Forward(Withholding::default()))
    } else {
        decide(&Scene { request: &request, head, config, recent }, &mut effects)
    };
    Admission { request: Admitted { judged: request, treatment }, step, effects }
}

/// The usual case: the request passes, nothing is to be withheld, and no setting is on that could redirect the
/// browser to enrol a key or to sign with one.
#[inline]
fn goes_as_it_is(request: &Judged, config: &Config) -> bool {
    request.verdict.pass().is_some()
        && request.fault().is_none()
        && request.ids.withheld().next().is_none()
        && request.cookies.can_withhold
        && !request.cookies.has_misspelled
        && !(config.device || config.browser_key)
}

#[inline(never)]
fn decide(scene: &Scene<impl RequestHead>, effects: &mut Vec<Effect>) -> (Treatment, Step) {
    let Scene { request, head, config, .. } = *scene;
    if let Some(reason) = request.fault() {
        let treatment = Treatment::by_ids(request);
        effects.push(scene.event(EventKind::Refused(reason)));
        let step = if config.enforces() {
            Step::Answer(Box::new(refusal_of(request, treatment, reason, head, config).into()))
        } else {
            Step::Forward(Withholding::default())
        };
        return (treatment, step);
    }

    let treatment = sparing_owner(scene);
    let treatment = match protocol::detour(scene, treatment, effects) {
        Detour::None(treatment) => treatment,
        Detour::Answer(response) => {
            if let Some(reason) = request.verdict.failure() {
                effects.push(scene.event(EventKind::Withheld(reason)));
            }
            return (treatment, Step::Answer(response));
        }
    };
    if !request.cookies.can_withhold
        && let Some(response) = turn_away(scene, treatment, effects)
    {
        return (treatment, Step::Answer(Box::new(response)));
    }

    announce_withholding(scene, effects);
    take_notes(scene, effects);
    (for_application(scene, treatment), Step::Forward(withholding(request, config)))
}

/// The request's treatment, made milder for two kinds of foreign request. Both are likely to be the owner's, and to
/// be followed by a request that passes, so the browser must keep its cookies.
fn sparing_owner(scene: &Scene<impl RequestHead>) -> Treatment {
    let Scene { request, head, config, .. } = *scene;
    let treatment = Treatment::by_ids(request);
    let Some(foreign) = request.verdict.foreign() else { return treatment };

    // For two minutes after it is set, a browser sends a cookie without `SameSite` even with another site's POST.
    // So a re-issued ID may come without the proof, which is older.
    if foreign.reason == Reason::NoProof && !head.is_safe() && head.is_cross_site() {
        return treatment.keeping_at_least(Keep::Session);
    }
    // The client is about to sign again or to refresh, and needs its cookies for that.
    let will_refresh = !config.refresh_routes.is_empty() && request.has_token_to_refresh(config);
    if request.nonce().is_some() || will_refresh {
        return treatment.keeping_at_least(Keep::Cookies);
    }
    treatment
}

/// The treatment of a request that goes on to the application.
fn for_application(scene: &Scene<impl RequestHead>, treatment: Treatment) -> Treatment {
    if scene.request.verdict.foreign().is_none() {
        return treatment;
    }
    // Turbo follows a link with a `fetch`. That counts as a page load, unless a signature could save the session.
    if scene.head.is_page_load(!treatment.can_sign) {
        return Treatment { is_page_load: true, ..treatment };
    }
    if !scene.head.is_background() {
        return treatment;
    }
    // A laptop may send one image's request over a hotspot, and be back on its own network for the next.
    treatment.keeping_at_least(if treatment.can_sign { Keep::Session } else { Keep::SessionForNow })
}

fn has_cookie_to_withhold(request: &Judged) -> bool {
    request.cookies.has_misspelled
        || request.ids.withheld().any(|judged| judged.carrier.is_cookie())
}

/// What the gate removes from the request. On one of `static_routes` it has judged no ID, so it removes them all.
/// Report mode withholds nothing.
fn withholding(request: &Judged, config: &Config) -> Withholding {
    if !config.enforces() {
        return Withholding::default();
    }
    let is_static = request.route.is_static;
    let has_token_to_withhold = request.ids.withheld().any(|judged| !judged.carrier.is_cookie());
    Withholding {
        cookies: request.cookies.can_withhold && (is_static || has_cookie_to_withhold(request)),
        tokens: config.has_tokens() && (is_static || has_token_to_withhold),
    }
}

fn announce_withholding(scene: &Scene<impl RequestHead>, effects: &mut Vec<Effect>) {
    let request = scene.request;
    if let Some(reason) = request.verdict.failure() {
        // Only report mode gets here with a cookie for which enforcement would have turned the request away.
        let would_be_turned_away = !request.cookies.can_withhold
            && has_cookie_to_withhold(request)
            && request.verdict.is_refused();
        if would_be_turned_away {
            effects.push(Effect::Note(Note::RefusalReported));
            effects.push(scene.event(EventKind::Refused(reason)));
        } else {
            effects.push(scene.event(EventKind::Withheld(reason)));
        }
    } else if let Some(outweighed) = request.outweighed {
        let subject = Subject { other_session: Some(outweighed.session), ..request.subject() };
        effects.push(Effect::Emit(EventKind::Withheld(outweighed.reason), subject));
    }
}

/// Notes what the way out will need of the request's head.
fn take_notes(scene: &Scene<impl RequestHead>, effects: &mut Vec<Effect>) {
    let Scene { request, head, config, .. } = *scene;
    if request.verdict.foreign().is_some() {
        effects.push(Effect::Note(Note::Challenge(protocol::challenge(request, head, config))));
    }
    // An `#[on_login]` function can make any form or page a login, which enrols a browser key.
    let may_enrol = config.browser_key && (!head.is_safe() || head.is_navigation());
    let may_start_session = request.verdict.pass().is_none();
    if request.was_read() && (may_start_session || may_enrol) {
        effects.push(Effect::Note(Note::Browser(Browser::of(head, config))));
    }
}
