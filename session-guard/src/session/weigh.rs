//! From the verdict on each of a request's IDs to the verdict on the request.

use super::{Keep, Verdict};
use crate::wire::shown::{Carrier, Shown, Standing};

/// Gives each ID its standing. `can_withhold` is about cookies: a token always can be withheld, and a
/// handler's field never.
#[inline]
pub(crate) fn weigh(
    ids: &mut [Shown],
    can_withhold: bool,
    mut judge: impl FnMut(&Shown) -> Verdict,
) -> Verdict {
    let (mut best, mut foreign) = (Verdict::Absent, Vec::new());
    for shown in ids.iter_mut() {
        let verdict = judge(shown);
        shown.standing = match &verdict {
            Verdict::Pass(pass) => Standing::Passes(pass.handle.key),
            Verdict::Foreign(_) => Standing::Foreign,
            _ if shown.carrier == Carrier::OtherToken => Standing::Exempt,
            _ => Standing::Unknown,
        };
        match shown.standing {
            Standing::Foreign => foreign.push((shown.carrier, verdict)),
            Standing::Exempt => {}
            _ => best.raise_to(verdict),
        }
    }
    if !foreign.is_empty()
        && let Some(foreign) = deciding(foreign, ids, can_withhold)
    {
        return foreign;
    }
    let Some(own) = best.pass().map(|pass| Standing::Passes(pass.handle.key)) else { return best };
    let is_fixed =
        |carrier: Carrier| carrier == Carrier::Field || (carrier.is_cookie() && !can_withhold);
    // The application may read any that it is given, so they must all be one session's.
    if let Some(other) = ids.iter().find(|it| it.standing != own && is_fixed(it.carrier)) {
        return Verdict::Unknown(other.id);
    }
    for at in 0..ids.len() {
        let Shown { carrier, standing, .. } = ids[at];
        if standing == own {
            let is_second = carrier.is_cookie()
                && ids[..at]
                    .iter()
                    .any(|it| it.carrier == carrier && it.standing == Standing::Kept);
            ids[at].standing = if is_second { Standing::Spare } else { Standing::Kept };
        }
    }
    best
}

/// One foreign ID makes the request foreign, unless another value of the same cookie passes.
fn deciding(
    foreign: Vec<(Carrier, Verdict)>,
    ids: &[Shown],
    can_withhold: bool,
) -> Option<Verdict> {
    let passes = |it: &Shown| matches!(it.standing, Standing::Passes(_));
    let mut worst = Verdict::Absent;
    for (carrier, mut verdict) in foreign {
        if carrier.is_cookie()
            && can_withhold
            && ids.iter().any(|it| it.carrier == carrier && passes(it))
        {
            continue;
        }
        // Anybody can put their own token into a link, and that must cost the visitor no cookie.
        if let Verdict::Foreign(foreign) = &mut verdict
            && !carrier.is_cookie()
        {
            foreign.keep =
                match ids.iter().filter(|it| passes(it)).map(|it| it.carrier.is_cookie()).max() {
                    Some(true) => Keep::Login,
                    Some(false) => Keep::Session,
                    None => Keep::Cookies,
                };
        }
        worst.raise_to(verdict);
    }
    worst.foreign().is_some().then_some(worst)
}
