//! From the verdict on each of a request's IDs to the verdict on the request.

use super::check::Check;
use crate::base::reason::Reason;
use crate::base::secret::Digest;
use crate::base::time::Now;
use crate::session::{Handle, Keep, Pass, Request, Rules, Session, Stored, Verdict, moves};
use crate::wire::shown::{Carrier, Shown, Standing};

/// Where the sessions of a request's IDs are found.
pub(crate) trait Records {
    /// Every session and marker that has `id`, and perhaps others.
    fn with(&self, id: Digest, now: Now)
    -> impl Iterator<Item = (Handle, &crate::session::Record)>;

    fn origin(&self) -> Origin {
        Origin::Store
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    Store,
    Cache,
    Outage,
}

impl Records for [Stored] {
    fn with(&self, _: Digest, _: Now) -> impl Iterator<Item = (Handle, &crate::session::Record)> {
        self.iter().map(|stored| (stored.handle, &stored.record))
    }
}

impl Rules {
    /// Gives the request its verdict, and each of its IDs its standing.
    #[inline]
    pub(crate) fn judge(&self, request: &mut Request, records: &(impl Records + ?Sized)) {
        let moving = request.moving_session();
        let Request {
            verdict,
            ids,
            client,
            arrived,
            crossed_login,
            demand,
            has_refresh_news,
            copied_token,
            ..
        } = request;
        let (config, now, mut foreign) = (&self.config, *arrived, Vec::new());
        *verdict = Verdict::Absent;
        for shown in ids.iter_mut() {
            // Several sessions may share a value, and the one that ranks highest counts.
            let (mut standing, mut rank, mut as_foreign) =
                (Standing::Unknown, (0, 0), Verdict::Absent);
            for (handle, record) in records.with(shown.id, now) {
                *crossed_login |= matches!(record, crate::session::Record::Marker(marker) if marker.is_crossed_by(shown.id, client.address, config, now));
                let Some(record) = record.session() else { continue };
                *has_refresh_news |= moves::errand::is_first_use(record, shown.id);
                if demand.is_refresh
                    && record.is_shown_copied_by(shown.id, now)
                    && record.is_live(config, now)
                {
                    *copied_token = Some(Box::new((shown.id, handle.key)));
                }
                let check = Check { session: record, client, config, now, moving };
                let own = check.verdict(handle, shown);
                if own.pass().is_some() && own.rank() > rank {
                    (standing, rank) = (Standing::Passes(handle.key), own.rank());
                    verdict.raise_to(own);
                } else if own.foreign().is_some() {
                    as_foreign.raise_to(own);
                }
            }
            shown.standing = match standing {
                Standing::Unknown if as_foreign.foreign().is_some() => {
                    foreign.push((shown.carrier, as_foreign));
                    Standing::Foreign
                }
                Standing::Unknown if shown.carrier == Carrier::Word => Standing::Word,
                Standing::Unknown if shown.carrier == Carrier::OtherToken => Standing::Exempt,
                Standing::Unknown if demand.takes_other_tokens && !shown.carrier.is_cookie() => {
                    Standing::Exempt
                }
                Standing::Unknown if shown.carrier == Carrier::Part => Standing::Word,
                Standing::Unknown => {
                    verdict.raise_to(Verdict::Unknown(shown.id));
                    standing
                }
                _ => standing,
            };
        }
        // A line whose part is an ID is no ID as a whole.
        if ids.len() > 1 && ids.counting().any(|it| it.carrier == Carrier::Part) {
            let is_line =
                |it: &&mut Shown| it.carrier == Carrier::Header && it.standing == Standing::Unknown;
            ids.iter_mut().filter(is_line).for_each(|it| it.standing = Standing::Word);
        }
        let can_withhold = !request.has_fixed_cookies;
        if !foreign.is_empty()
            && let Some(foreign) = deciding(foreign, ids, can_withhold, &mut request.set_aside)
        {
            *verdict = foreign;
        } else if let Some(pass) = verdict.pass()
            && let Err(other) = allow(ids, pass.handle.key, can_withhold)
        {
            *verdict = Verdict::Unknown(other);
        }
        if matches!(verdict, Verdict::Unknown(_)) {
            request.expired = self.expired(request, records);
        }
    }

    #[cold]
    fn expired(&self, request: &Request, records: &(impl Records + ?Sized)) -> Option<Box<Pass>> {
        let mut best = Verdict::Absent;
        let is_unknown = |it: &&Shown| matches!(it.standing, Standing::Unknown | Standing::Word);
        for shown in request.ids.iter().filter(is_unknown) {
            for (handle, record) in records.with(shown.id, request.arrived) {
                let Some(record) = record.session() else { continue };
                let check = Check::of(record, request, &self.config);
                best.raise_to(check.verdict_but_for_time(handle, shown));
            }
        }
        best.pass().cloned().map(Box::new)
    }

    /// Whether the session that `request` passed for, as it is `now`, has neither ended nor been
    /// logged in again, nor has spent the token of a refresh. A pass from `store_cache` must also be one that the session itself gives.
    pub(crate) fn still_holds(&self, request: &Request, session: &Session, now: Now) -> bool {
        let Some(pass) = request.verdict.pass() else { return true };
        let check = Check::of(session, request, &self.config);
        let passes = |shown| check.verdict(pass.handle, shown).pass().is_some();
        session.is_live(&self.config, now)
            && session.login == pass.login
            && !moves::refresh::was_spent_meanwhile(request, session, now)
            && (!request.is_cached || request.ids.allowed().all(passes))
    }

    /// Makes `later`, which has the verdict on IDs that were found after the gate, stand for the
    /// whole request. `Err` is why it cannot: the two verdicts are not about one session.
    pub(crate) fn join(&self, earlier: &Request, later: &mut Request) -> Result<(), Reason> {
        let session = |pass: &Pass| (pass.handle.key, pass.login);
        let conflict = match (&earlier.verdict, &later.verdict) {
            // An old access token, which was withheld, beside a refresh token that has moved their session.
            (Verdict::Foreign(one), Verdict::Pass(other))
                if one.is_move && one.handle.key == other.handle.key =>
            {
                None
            }
            (Verdict::Foreign(foreign), _) => Some(foreign.reason),
            (Verdict::Pass(one), Verdict::Pass(other)) if session(one) != session(other) => {
                Some(Reason::Unknown)
            }
            // In report mode the response goes on, and it belongs to the session that passed.
            (Verdict::Pass(_), other) if !self.config.enforces() => other.failure(),
            _ => None,
        };
        if matches!(later.verdict, Verdict::Absent) {
            later.verdict.clone_from(&earlier.verdict);
        }
        later.ids.join(&earlier.ids);
        later.fault.or(conflict).map_or(Ok(()), Err)
    }
}

impl Request {
    /// Whether the verdict may stand if it was given on copies of the sessions. Those may be out of
    /// date or incomplete, so it must be a pass of every ID that leaves the store nothing to do.
    #[inline]
    pub(crate) fn is_plain_pass(&self) -> bool {
        self.verdict.pass().is_some_and(|pass| {
            !(pass.needs_write || pass.touch.is_worth_a_write() || self.demand.needs_the_store())
                && pass.browser_key.is_none()
                && pass.enrols_in.is_none()
                && !self.has_refresh_news
                && self.ids.counting().all(|it| it.standing == Standing::Allowed)
        })
    }
}

/// Lets the application see the IDs of the session `key`. `Err` is another ID that it would see too:
/// a token always can be withheld, a cookie if `can_withhold`, and a handler's field never.
#[inline]
fn allow(ids: &mut [Shown], key: u64, can_withhold: bool) -> Result<(), Digest> {
    let own = Standing::Passes(key);
    let is_fixed =
        |carrier: Carrier| carrier == Carrier::Field || (carrier.is_cookie() && !can_withhold);
    // The application may read any that it is given, so they must all be one session's.
    let is_other = |it: &&Shown| ![own, Standing::Exempt].contains(&it.standing);
    if let Some(other) = ids.iter().filter(is_other).find(|it| is_fixed(it.carrier)) {
        return Err(other.id);
    }
    for at in 0..ids.len() {
        let Shown { carrier, standing, .. } = ids[at];
        if standing == own {
            let is_second = carrier.is_cookie()
                && can_withhold
                && ids[..at]
                    .iter()
                    .any(|it| it.carrier == carrier && it.standing == Standing::Allowed);
            ids[at].standing = if is_second { Standing::Spare } else { Standing::Allowed };
        }
    }
    Ok(())
}

/// One foreign ID makes the request foreign. A cookie is only withheld, though, beside a value of the
/// same cookie that passes, and a linked one also beside a session cookie that does. So is a part of
/// a header beside one that passes: it may be any word, which report mode has bound to somebody else.
#[cold]
fn deciding(
    foreign: Vec<(Carrier, Verdict)>,
    ids: &[Shown],
    can_withhold: bool,
    set_aside: &mut Option<(Reason, u64)>,
) -> Option<Verdict> {
    let passes = |it: &Shown| matches!(it.standing, Standing::Passes(_));
    let passes_in = |carrier| ids.iter().any(|it| it.carrier == carrier && passes(it));
    let (mut worst, mut all_scopes) = (Verdict::Absent, Vec::new());
    for (carrier, mut verdict) in foreign {
        let is_outweighed = (carrier.is_cookie() && can_withhold && passes_in(carrier))
            || (carrier == Carrier::Part && passes_in(carrier))
            || (matches!(carrier, Carrier::Linked(_)) && passes_in(Carrier::Cookie));
        if is_outweighed {
            *set_aside = verdict.failure().zip(verdict.key());
            continue;
        }
        // Anybody can put their own token into a link, and that must cost the visitor no cookie. One in a
        // header is the client's own, from before a move, and must not keep it from logging in again.
        if let Verdict::Foreign(foreign) = &mut verdict
            && !carrier.is_cookie()
        {
            foreign.keep =
                match ids.iter().filter(|it| passes(it)).map(|it| it.carrier.is_cookie()).max() {
                    Some(true) if !carrier.is_header() => Keep::Login,
                    Some(_) => Keep::Session,
                    None => Keep::Cookies,
                };
        }
        all_scopes.extend(
            verdict.foreign().filter(|_| carrier.is_cookie()).and_then(|it| it.scopes.clone()),
        );
        worst.raise_to(verdict);
    }
    let Verdict::Foreign(foreign) = &mut worst else { return None };
    // The cookies may be of several sessions, and one answer must expire them all.
    for scopes in &all_scopes {
        std::sync::Arc::make_mut(foreign.scopes.get_or_insert_with(|| scopes.clone()))
            .include(scopes);
    }
    Some(worst)
}
