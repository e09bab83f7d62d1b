//! What one ID is worth, from a session, a client and a time.

use crate::base::reason::Reason;
use crate::base::secret::Secret;
use crate::base::time::{Now, Seconds};
use crate::session::Schedule;
use crate::session::keys::{KeyRef, Keys};
use crate::session::tolerance;
use crate::session::{
    Foreign, Handle, Keep, MendedBy, OtherKey, Pass, Reach, Request, Session, Value, Verdict, guess,
};
use crate::settings::Config;
use crate::wire::agent::Agent;
use crate::wire::client::Client;
use crate::wire::shown::{Carrier, Ids, Shown, Standing};

/// One session, to be compared with one client.
#[derive(Clone, Copy)]
pub(crate) struct Check<'a> {
    pub(crate) session: &'a Session,
    pub(crate) client: &'a Client,
    pub(crate) config: &'a Config,
    pub(crate) now: Now,
    /// The key of the session that the request has leave to refresh from a new network.
    pub(crate) moving: Option<u64>,
}

/// What a client lacks that a signature with the browser key would give it.
pub(crate) struct Lack<'a> {
    pub(crate) network: bool,
    /// The replaced proof that it has in place of a good one.
    pub(crate) proof: Option<&'a Secret>,
}

impl<'a> Check<'a> {
    #[inline]
    pub(crate) fn of(session: &'a Session, request: &'a Request, config: &'a Config) -> Self {
        let moving = request.moving_session();
        Self { session, client: &request.client, config, now: request.arrived, moving }
    }

    #[inline]
    pub(crate) fn verdict(self, handle: Handle, shown: &Shown) -> Verdict {
        let Self { session, config, now, .. } = self;
        match session.values.live(shown.id, now).filter(|_| session.is_live(config, now)) {
            Some(value) => self.verdict_on(handle, value, shown.carrier),
            None => Verdict::Unknown(shown.id),
        }
    }

    /// The pass that an ID would have, had its session not timed out or its token not expired. A
    /// cookie's earlier value is another matter: the application has replaced that.
    pub(crate) fn verdict_but_for_time(self, handle: Handle, shown: &Shown) -> Verdict {
        let Self { session, config, now, .. } = self;
        let counts = session.belongs_to(config.name_in_store())
            && !(shown.carrier.is_cookie() && session.is_live(config, now));
        let value = session.values.iter().rfind(|value| counts && value.id == shown.id);
        let value = value.filter(|it| it.is_worth_keeping(now) || !session.is_live(config, now));
        value.map_or(Verdict::Absent, |value| self.verdict_on(handle, value, shown.carrier))
    }

    #[inline]
    fn verdict_on(self, handle: Handle, value: &Value, carrier: Carrier) -> Verdict {
        let Self { session, client, config, now, .. } = self;
        let device = Some(&*session.keys).filter(|keys| keys.demands_device(client, config));
        let by_device = |keys: &Keys| MendedBy::DeviceKey {
            has_lapsed: keys.live_cookies(now).next().is_none(),
        };
        let lacks_cookie =
            |keys: &Keys| !keys.live_cookies(now).any(|it| client.device_cookies.contains(&it));
        let is_excused = || !carrier.is_cookie() && !session.demands_proof(value, config);
        let credentials = match self.proof() {
            _ if !self.is_own_browser() => Err(Reason::OtherBrowser),
            Err(Reason::NoProof) if is_excused() => Ok(None),
            proof => proof,
        };
        let reach = session
            .reach_since(client.address, config)
            .filter(|(_, since)| value.issued >= *since || self.came_along(value, carrier, *since))
            .map(|(reach, _)| reach)
            .or((self.moving == Some(session.key)).then_some(Reach::PendingRefresh));
        let (reason, mended_by) = match (reach, credentials) {
            // An application may give one token to all of a user's machines, so report mode adopts it for each.
            (None, _)
                if !config.enforces()
                    && !carrier.is_cookie()
                    && value.source == crate::wire::sent::Source::UNSEEN
                    && session.login == 0
                    && session.scopes.is_some() =>
            {
                return Verdict::Unknown(value.id);
            }
            (None, Ok(_)) => (Reason::OtherNetwork, client.address.and(device).map(by_device)),
            // Nobody can end a session from a network that is not yet one of its own.
            (None, _) | (Some(Reach::Learnable), Err(Reason::ProofReused)) => {
                (Reason::OtherNetwork, None)
            }
            (Some(_), Err(reason)) => (reason, None),
            (Some(_), Ok(_)) if device.is_some_and(lacks_cookie) => {
                (Reason::NoDeviceCookie, device.map(by_device))
            }
            (Some(reach), Ok(proof)) => {
                let touch = session.touch(config, now);
                let enrols =
                    Some(&*session.keys).is_some_and(|keys| keys.awaits_browser_key(config));
                return Verdict::Pass(Pass {
                    id: value.id,
                    handle,
                    login: session.login,
                    reach,
                    user: session.user,
                    named: session.named,
                    proof,
                    touch: if reach == Reach::PendingRefresh {
                        touch.without_effect()
                    } else {
                        touch
                    },
                    needs_write: proof.is_some_and(|at| {
                        self.rotates(at) || session.is_yet_to_see_proof(value, config)
                    }) || reach >= Reach::Learnable
                        || !session.proofs.more.extra.is_empty()
                        || device.is_some_and(|keys| !keys.is_device_confirmed()),
                    browser_key: (reach != Reach::Own).then(|| self.key().map(Box::new)).flatten(),
                    other_key: (reach == Reach::Near).then(|| self.other_key()).flatten(),
                    enrols_in: enrols.then(|| session.scopes.clone()).flatten(),
                });
            }
        };
        let (seen, mended_by) =
            (session.seen.get(), mended_by.or_else(|| self.key().map(MendedBy::BrowserKey)));
        let is_move = reach.is_none() && credentials.is_ok() && client.address.is_some();
        let may_refresh = session.can_move(config)
            && session.login != 0
            && (carrier != Carrier::Cookie || config.is_refresh_cookie(&config.cookie));
        let has_spent_token =
            Some(&*session.details).is_some_and(|later| !later.refreshes.spent.is_empty());
        Verdict::Foreign(Box::new(Foreign {
            id: value.id,
            reason,
            handle,
            scopes: session.scopes.clone(),
            bound: session.networks.home,
            seen,
            next_note: seen.saturating_add(tolerance(seen, session.due.get())),
            mended_by,
            keep: Keep::Nothing,
            is_move,
            may_precede_spent_token: has_spent_token
                && !(is_move && guess::may_be_refresh_token(value, session, config)),
            can_move: mended_by.is_some() || (is_move && may_refresh),
            is_visitor: session.login == 0 && !config.login_routes.is_empty(),
            is_page_load: false,
        }))
    }

    /// Whether `value` passes on a network that joined by a refresh at `since`, although it is older. A
    /// cookie does, since it comes with the proof, but not a token that a thief puts into a cookie. So does
    /// the refresh token that was traded, if the answer did not replace it.
    #[cold]
    fn came_along(self, value: &Value, carrier: Carrier, since: Seconds) -> bool {
        let is_set_as_cookie = |other: &Value| other.id == value.id && !other.source.is_token();
        (carrier.is_cookie() && self.session.values.iter().any(is_set_as_cookie))
            || self.session.facts_of(value.id).is_some_and(|facts| facts.renewed >= since)
    }

    /// Whether the client's network has joined the session, even if only as limited.
    pub(crate) fn knows_network(self) -> bool {
        self.session.reach(self.client.address, self.config).is_some_and(|it| it <= Reach::Limited)
    }

    /// Whether some of `ids` fail, and all that do are this session's and fail only for their network.
    pub(crate) fn is_move(self, ids: &Ids) -> bool {
        let handle = Handle { key: self.session.key, slot: 0 };
        let foreign = ids.iter().filter(|it| it.standing == Standing::Foreign);
        // One that was foreign at the verdict may pass by now, after another request's refresh.
        let verdicts = foreign.map(|shown| self.verdict(handle, shown));
        let mut failing = verdicts.filter(|verdict| verdict.pass().is_none()).peekable();
        failing.peek().is_some()
            && failing.all(|verdict| verdict.foreign().is_some_and(|foreign| foreign.is_move))
    }

    /// The session's browser key, if a signature with it would give the client anything.
    #[cold]
    pub(crate) fn key(self) -> Option<KeyRef> {
        let (key, lack) = (self.session.keys.browser_key(self.config)?, self.lack()?);
        (lack.network || lack.proof.is_some()).then_some(key)
    }

    /// The session's device key if the client is held to that, or else its `DPoP` key.
    #[cold]
    fn other_key(self) -> Option<Box<OtherKey>> {
        let Self { session, client, config, .. } = self;
        if Some(&*session.keys).is_some_and(|keys| keys.demands_device(client, config)) {
            return Some(Box::new(OtherKey::Device(session.scopes.clone())));
        }
        let key = session.keys.dpop_key(config)?.clone();
        Some(Box::new(OtherKey::Dpop(key, session.keys.dpop_login_host().map(Into::into))))
    }

    /// `None` if no signature counts for this client: it must have a proof of the session's login.
    pub(crate) fn lack(self) -> Option<Lack<'a>> {
        let Self { session, client, config, .. } = self;
        let proof = match self.proof() {
            _ if client.address.is_none() || !self.is_own_browser() => return None,
            Ok(Some(_)) => None,
            Err(Reason::ProofReused) => {
                Some(client.proofs.iter().find(|it| Some(it.origin()) == session.proofs.login)?)
            }
            Ok(None) | Err(_) => return None,
        };
        let has_device =
            Some(&*session.keys).is_some_and(|keys| keys.demands_device(client, config));
        let has_joined =
            matches!(session.reach(client.address, config), Some(Reach::Own | Reach::Limited));
        Some(Lack { network: !has_device && !has_joined, proof })
    }

    /// Whether the client's proof at `position` moves the session's rotation on.
    #[inline]
    fn rotates(self, position: usize) -> bool {
        let (schedule, proof) = (Schedule::of(self.config), self.client.proofs[position].digest());
        match self.session.proofs.rotation() {
            Some(it) => {
                it.learns_from(proof, schedule, self.now) || it.is_due(proof, schedule, self.now)
            }
            None => schedule.is_up(self.session.created, self.now),
        }
    }

    #[inline]
    fn is_own_browser(self) -> bool {
        let own = self.session.agent;
        self.client.agent.is_none_or(|agent| own == Agent::default() || own.is_like(agent))
    }

    /// The position of the client's proof that matched, if the session demands one. Answers that cross can
    /// leave a browser a different one for each path. The last is for the widest, so most requests have it.
    #[inline]
    fn proof(self) -> Result<Option<usize>, Reason> {
        let Self { session, client, config, now, .. } = self;
        let Some(_) = session.proofs.login.filter(|_| config.proof) else { return Ok(None) };
        let has_extra_proofs =
            || session.proofs.more.extra.iter().all(|proof| client.extra_proofs.contains(proof));
        let is_good = |proof| session.proofs.accepts(proof, now);
        match client.proofs.iter().map(Secret::digest).rposition(is_good) {
            Some(position) if has_extra_proofs() => Ok(Some(position)),
            None if self.has_stale_proof() => Err(Reason::ProofReused),
            Some(_) | None => Err(Reason::NoProof),
        }
    }

    /// For a client none of whose proofs is good: whether one was this session's once.
    #[cold]
    fn has_stale_proof(self) -> bool {
        let Self { session, client, config, now, .. } = self;
        session.proofs.rotation().filter(|_| config.finds_stale_proofs()).is_some_and(|rotation| {
            let was_cut_off = |origin| {
                rotation.cut_off.iter().any(|old| old.digest == origin && now.reached(old.until))
            };
            let mut origins = client.proofs.iter().map(Secret::origin);
            let was_replaced =
                |origin| config.rotate_proof.is_some() && Some(origin) == session.proofs.login;
            origins.any(|origin| was_replaced(origin) || was_cut_off(origin))
        })
    }

    /// Whether the client's proof shows that the session was copied, whatever ID it came with.
    pub(crate) fn shows_copy(self) -> bool {
        self.knows_network() && self.is_own_browser() && self.proof() == Err(Reason::ProofReused)
    }
}
