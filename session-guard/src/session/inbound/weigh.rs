//! From the verdict on each of a request's IDs to the verdict on the request.
//!
//! One foreign ID makes the request foreign. Otherwise it passes for one session, and the application gets
//! only that session's IDs.

#[cfg(test)]
mod tests;

use super::verdict::{Foreign, Pass, Verdict};
use crate::base::reason::Reason;
use crate::base::secret::Digest;
use crate::wire::ids::{Carrier, JudgedId, JudgedIds, PresentedId, Standing};
use crate::wire::route::Demand;
use smallvec::SmallVec;
use std::sync::Arc;

/// Takes the verdicts on a request's IDs one by one, in the order of the request.
#[derive(Default)]
pub(super) struct Scales {
    ids: SmallVec<[JudgedId; 1]>,
    best_pass: Option<Box<Pass>>,
    foreign: Vec<Foreign>,
    has_news: bool,
}

pub(super) struct Weighed {
    pub(super) verdict: Verdict,
    pub(super) ids: JudgedIds,
    pub(super) outweighed: Option<Outweighed>,
    /// The request passes, and one of its IDs [has news](Pass::has_news).
    pub(super) needs_write: bool,
}

/// A foreign ID that is only withheld, because the request passes for another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Outweighed {
    pub(super) reason: Reason,
    /// The key of its session.
    pub(super) session: u64,
}

impl Scales {
    #[inline]
    pub(super) fn add(&mut self, presented: PresentedId, verdict: Verdict, route: Demand) {
        let standing = match verdict {
            Verdict::Pass(pass) => {
                let standing = Standing::Passes(pass.handle.key);
                self.has_news |= pass.has_news;
                if self.best_pass.as_ref().is_none_or(|best| pass.rank() > best.rank()) {
                    self.best_pass = Some(pass);
                }
                standing
            }
            Verdict::Foreign(foreign) => {
                self.foreign.push(*foreign);
                Standing::Foreign
            }
            Verdict::Absent | Verdict::Unknown(_) => standing_of_unknown(presented.carrier, route),
        };
        self.ids.push(presented.with(standing));
    }

    /// `can_withhold` is `false` where the application sees every cookie, whatever the gate does.
    #[inline]
    pub(super) fn weigh(self, can_withhold: bool) -> Weighed {
        let Self { mut ids, best_pass, foreign, has_news } = self;
        ignore_lines_with_known_parts(&mut ids);
        let (deciding, outweighed) =
            if foreign.is_empty() { (None, None) } else { sort_out(foreign, &ids, can_withhold) };

        let verdict = if let Some(foreign) = deciding {
            Verdict::Foreign(foreign)
        } else if let Some(pass) = best_pass {
            if let Some(other) = unavoidable_other(&ids, pass.handle.key, can_withhold) {
                Verdict::Unknown(other)
            } else {
                allow(&mut ids, pass.handle.key, can_withhold);
                Verdict::Pass(pass)
            }
        } else {
            let unknown = ids.iter().find(|judged| judged.standing == Standing::Unknown);
            unknown.map_or(Verdict::Absent, |judged| Verdict::Unknown(judged.id))
        };
        let needs_write = has_news && verdict.pass().is_some();
        Weighed { verdict, ids: ids.into(), outweighed, needs_write }
    }
}

/// The standing of a value that no session has.
fn standing_of_unknown(carrier: Carrier, route: Demand) -> Standing {
    match carrier {
        Carrier::Cookie | Carrier::Linked(_) => Standing::Unknown,
        Carrier::Word => Standing::Ignored,
        Carrier::OtherToken => Standing::Exempt,
        _ if route.takes_other_tokens => Standing::Exempt,
        Carrier::Part => Standing::Ignored,
        Carrier::Header | Carrier::Url | Carrier::Field => Standing::Unknown,
    }
}

/// In `Authorization: bearer, abc`, if `abc` is a known token, the whole header must not also count as an
/// unknown one.
#[inline]
fn ignore_lines_with_known_parts(ids: &mut [JudgedId]) {
    let is_known_part =
        |judged: &JudgedId| judged.carrier == Carrier::Part && judged.standing != Standing::Ignored;
    if !ids.iter().any(is_known_part) {
        return;
    }
    for judged in ids {
        if judged.carrier == Carrier::Header && judged.standing == Standing::Unknown {
            judged.standing = Standing::Ignored;
        }
    }
}

/// Returns the foreign ID that decides the request, and the last of those that are only withheld.
#[cold]
fn sort_out(
    foreign: Vec<Foreign>,
    ids: &[JudgedId],
    can_withhold: bool,
) -> (Option<Box<Foreign>>, Option<Outweighed>) {
    let (outweighed, counting): (Vec<Foreign>, Vec<Foreign>) =
        foreign.into_iter().partition(|foreign| is_outweighed(foreign.carrier, ids, can_withhold));
    let outweighed = outweighed
        .last()
        .map(|foreign| Outweighed { reason: foreign.reason, session: foreign.handle.key });
    (speaking_for_all(&counting).map(Box::new), outweighed)
}

/// Whether a foreign ID in `carrier` is only withheld, because of another that passes.
fn is_outweighed(carrier: Carrier, ids: &[JudgedId], can_withhold: bool) -> bool {
    let passes_in = |carrier| {
        ids.iter().any(|judged| {
            judged.carrier == carrier && matches!(judged.standing, Standing::Passes(_))
        })
    };
    match carrier {
        // A subdomain can plant a second value of a cookie. That must not lock the user out.
        Carrier::Cookie => can_withhold && passes_in(carrier),
        // A remember-me cookie may be left from before a move, beside the session cookie of a later login.
        Carrier::Linked(_) => (can_withhold && passes_in(carrier)) || passes_in(Carrier::Cookie),
        // In `chat, abc`, report mode may have adopted the word `chat` for another client.
        Carrier::Part => passes_in(carrier),
        _ => false,
    }
}

/// The first foreign ID of the highest [rank](Foreign::rank), with the scopes of every foreign cookie. The cookies
/// may be of several sessions, and one refusal has to expire them all.
fn speaking_for_all(foreign: &[Foreign]) -> Option<Foreign> {
    let highest = foreign.iter().map(Foreign::rank).max()?;
    let speaker = foreign.iter().find(|foreign| foreign.rank() == highest)?;
    let cookies = foreign.iter().filter(|foreign| foreign.carrier.is_cookie());
    let mut scopes = speaker.scopes.clone();
    for more in cookies.filter_map(|cookie| cookie.scopes.as_ref()) {
        Arc::make_mut(scopes.get_or_insert_with(|| more.clone())).include(more);
    }
    Some(Foreign { scopes, ..speaker.clone() })
}

/// An ID that is not of the session `key`, and that the application would see all the same: a handler's field,
/// or a cookie that cannot be withheld. The application might read either ID, so the request cannot pass.
#[inline]
fn unavoidable_other(ids: &[JudgedId], key: u64, can_withhold: bool) -> Option<Digest> {
    let is_unavoidable =
        |carrier: Carrier| carrier == Carrier::Field || (carrier.is_cookie() && !can_withhold);
    let is_other = |standing| standing != Standing::Passes(key) && standing != Standing::Exempt;
    let other =
        ids.iter().find(|judged| is_unavoidable(judged.carrier) && is_other(judged.standing))?;
    Some(other.id)
}

/// Lets the application see the IDs of the session `key`. Of several values of one cookie it gets the first.
#[inline]
fn allow(ids: &mut [JudgedId], key: u64, can_withhold: bool) {
    for position in 0..ids.len() {
        let JudgedId { carrier, standing, .. } = ids[position];
        if standing != Standing::Passes(key) {
            continue;
        }
        let is_given = |earlier: &JudgedId| {
            earlier.carrier == carrier && earlier.standing == Standing::Allowed
        };
        let is_spare = carrier.is_cookie() && can_withhold && ids[..position].iter().any(is_given);
        ids[position].standing = if is_spare { Standing::Spare } else { Standing::Allowed };
    }
}
