//! The verdict: what a presented ID is worth, from a session, a client and a time.

use super::keys::{KeyRef, Keys};
use super::record::tolerance;
use super::rotation::Schedule;
use super::{Handle, Scopes, Session, Stage, Touch};
use crate::base::address;
use crate::base::reason::Reason;
use crate::base::secret::{Digest, Secret};
use crate::base::time::{Now, Seconds};
use crate::settings::Config;
use crate::wire::agent::Agent;
use crate::wire::client::Client;
use crate::wire::shown::Shown;
use std::net::IpAddr;
use std::sync::Arc;

pub(crate) enum Verdict {
    Absent,
    Unknown(Digest),
    Foreign(Foreign),
    Pass(Pass),
}

pub(crate) struct Foreign {
    pub(crate) id: Digest,
    pub(crate) reason: Reason,
    pub(crate) handle: Handle,
    pub(crate) scopes: Option<Arc<Scopes>>,
    /// When the session last passed.
    pub(crate) seen: Seconds,
    /// Until then, a shared store may not have noted a later pass.
    pub(crate) next_note: Seconds,
    /// The key whose signature would let it pass.
    pub(crate) mended_by: Option<MendedBy>,
    pub(crate) keep: Keep,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum MendedBy {
    /// `has_lapsed` if no device cookie of the session is live, so no browser is keeping one alive.
    DeviceKey {
        has_lapsed: bool,
    },
    BrowserKey(KeyRef),
}

/// What the browser keeps, where a foreign ID may well be its owner's.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Keep {
    Nothing,
    /// A refusal expires no cookie.
    Cookies,
    /// Nor does the application replace the ID with a visitor's, unless the browser stays away.
    SessionForNow,
    /// Nor does it then.
    Session,
    /// Nor does a login that names nobody.
    Login,
}

pub(crate) struct Pass {
    pub(crate) id: Digest,
    pub(crate) handle: Handle,
    /// The login under which it passed.
    pub(crate) login: u64,
    pub(crate) reach: Reach,
    pub(crate) user: Option<Digest>,
    pub(crate) named: Seconds,
    /// The position of the client's proof that matched.
    pub(crate) proof: Option<usize>,
    /// `None` if the session has been seen this second already.
    pub(crate) touch: Option<Touch>,
    /// The request changes more of its session than the time, whatever the response says.
    pub(crate) needs_write: bool,
    /// The key whose signature would make this network the session's own, if it is not.
    pub(crate) browser_key: Option<KeyRef>,
    /// The session's scopes, if it has been offered a browser key and has none yet.
    pub(crate) enrols_in: Option<Arc<Scopes>>,
    /// When the session last passed.
    pub(crate) seen: Seconds,
    /// Unless the session changes, the same request gets the same verdict until then.
    pub(crate) until: Seconds,
    /// When a shared store is next due to note the session's use.
    pub(crate) next_note: Seconds,
}

/// How a client's address relates to a session.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reach {
    /// The login's own /32 or /64, or one that a key has proven.
    Own,
    /// Accepted only because the settings are lenient.
    Near,
    /// The first network of the other IP family, which `dual_stack` lets the session learn.
    Learnable,
}

#[inline]
pub(crate) fn judge(
    session: &Session,
    handle: Handle,
    shown: &Shown,
    client: &Client,
    config: &Config,
    now: Now,
) -> Verdict {
    let id = shown.id;
    let Some(value) = session.values.get(id, now).filter(|_| session.is_live(config, now)) else {
        return Verdict::Unknown(id);
    };
    let device = session.keys().filter(|keys| keys.demands_device(client, config));
    let browser_key = || {
        let key = session.keys()?.browser_key(config)?;
        what_a_key_mends(session, client, config, now)
            .filter(|lack| lack.network || lack.proof.is_some())
            .map(|_| key)
    };
    let by_device =
        |keys: &Keys| MendedBy::DeviceKey { has_lapsed: keys.live_cookies(now).next().is_none() };
    let lacks_cookie =
        |keys: &Keys| !keys.live_cookies(now).any(|it| client.device_cookies.contains(&it));
    // A client may keep no cookies. Only one that has shown the proof, or knew the value before the
    // login, must go on showing it.
    let is_excused = || {
        !shown.carrier.is_cookie()
            && !value.predates_login
            && session.extra_proofs().is_empty()
            && session.excuses_proof(config)
    };
    let proof = match check_proof(session, client, config, now) {
        Err(Reason::NoProof) if is_excused() => Ok(None),
        proof => proof,
    };
    let credentials =
        if is_own_browser(session, client) { proof } else { Err(Reason::OtherBrowser) };

    let (reason, mended_by) = match (reach(session, client.address, config), credentials) {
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
            let rotates = |position: usize| rotates(session, &client.proofs[position], config, now);
            let (seen, touch) = (session.seen.get(), touch(session, config, now));
            let (noted, due) = touch
                .filter(|it| it.is_worth_a_write())
                .map_or((seen, session.due.get()), |it| (it.seen, it.due));
            return Verdict::Pass(Pass {
                id,
                handle,
                login: session.login,
                reach,
                user: session.user,
                named: session.named,
                proof,
                touch,
                seen,
                until: session.next_deadline(config, now),
                next_note: next_note(noted, due),
                needs_write: proof
                    .is_some_and(|position| rotates(position) || session.excuses_proof(config))
                    || reach == Reach::Learnable
                    || !session.extra_proofs().is_empty()
                    || device.is_some_and(|keys| !keys.is_device_confirmed()),
                browser_key: (reach != Reach::Own).then(browser_key).flatten(),
                enrols_in: session
                    .keys()
                    .filter(|keys| keys.lacks_browser_key(config))
                    .and_then(|_| session.scopes.clone()),
            });
        }
    };
    Verdict::Foreign(Foreign {
        id,
        reason,
        handle,
        scopes: session.scopes.clone(),
        seen: session.seen.get(),
        next_note: next_note(session.seen.get(), session.due.get()),
        mended_by: mended_by.or_else(|| browser_key().map(MendedBy::BrowserKey)),
        keep: Keep::Nothing,
    })
}

/// What a client lacks that a signature with the browser key would give it.
pub(crate) struct Lack<'a> {
    pub(crate) network: bool,
    /// The replaced proof that it has in place of a good one.
    pub(crate) proof: Option<&'a Secret>,
}

/// `None` if no signature counts for this client: it must have a proof of the session's login.
pub(crate) fn what_a_key_mends<'a>(
    session: &Session,
    client: &'a Client,
    config: &Config,
    now: Now,
) -> Option<Lack<'a>> {
    let proof = match check_proof(session, client, config, now) {
        _ if client.address.is_none() || !is_own_browser(session, client) => return None,
        Ok(Some(_)) => None,
        Err(Reason::ProofReused) => {
            Some(client.proofs.iter().find(|it| Some(it.origin()) == session.proof)?)
        }
        Ok(None) | Err(_) => return None,
    };
    let has_device = session.keys().is_some_and(|keys| keys.demands_device(client, config));
    Some(Lack {
        network: !has_device && reach(session, client.address, config) != Some(Reach::Own),
        proof,
    })
}

#[inline]
fn next_note(seen: Seconds, due: Seconds) -> Seconds {
    seen.saturating_add(tolerance(seen, due))
}

#[inline]
pub(crate) fn touch(session: &Session, config: &Config, now: Now) -> Option<Touch> {
    let establishes = session.login != 0 && session.stage == Stage::Open;
    let previous = session.seen.get();
    (previous < now.stamp || establishes).then(|| Touch {
        revision: session.revision,
        seen: now.stamp,
        due: session.due_after(now.stamp, config),
        previous,
        establishes,
    })
}

/// Whether a request with `proof` moves the session's rotation on.
#[inline]
fn rotates(session: &Session, proof: &Secret, config: &Config, now: Now) -> bool {
    let schedule = Schedule::of(config);
    match session.rotation() {
        Some(rotation) => {
            let proof = proof.digest();
            rotation.learns_from(proof, schedule, now) || rotation.is_due(proof, schedule, now)
        }
        None => schedule.is_up(session.created, now),
    }
}

#[inline]
pub(super) fn reach(session: &Session, address: Option<IpAddr>, config: &Config) -> Option<Reach> {
    let client = address?;
    if session.address == address {
        Some(Reach::Own)
    } else {
        reach_after_move(session, client, config)
    }
}

/// Whether the session accepts `address` as it stands, with no network to learn first.
pub(crate) fn is_own_client(session: &Session, address: Option<IpAddr>, config: &Config) -> bool {
    matches!(reach(session, address, config), Some(Reach::Own | Reach::Near))
}

fn reach_after_move(session: &Session, client: IpAddr, config: &Config) -> Option<Reach> {
    let keys = session.keys().filter(|_| config.device || config.browser_key);
    let proven = keys.iter().flat_map(|keys| keys.networks.iter().copied());
    let mut reach = None;
    for own in session.address.into_iter().chain(proven).filter(|own| config.accepts(*own, client))
    {
        if address::is_same_line(own, client) {
            return Some(Reach::Own);
        }
        reach = Some(Reach::Near);
    }
    if reach.is_some() || !config.dual_stack {
        return reach;
    }
    match session.extra.as_ref().and_then(|extra| extra.other_family) {
        Some(learned) => config.accepts(learned, client).then_some(Reach::Near),
        // A device key can prove the other family, which leaves no free slot for a thief.
        None => (!keys.is_some_and(|keys| keys.has_device(config))
            && session.address?.is_ipv4() != client.is_ipv4())
        .then_some(Reach::Learnable),
    }
}

#[inline]
fn is_own_browser(session: &Session, client: &Client) -> bool {
    client
        .agent
        .is_none_or(|agent| session.agent == Agent::default() || session.agent.is_like(agent))
}

/// The position of the client's proof that matched, if the session demands one.
#[inline]
fn check_proof(
    session: &Session,
    client: &Client,
    config: &Config,
    now: Now,
) -> Result<Option<usize>, Reason> {
    let Some(login) = session.proof.filter(|_| config.proof) else { return Ok(None) };
    if !session.extra_proofs().iter().all(|proof| client.extra_proofs.contains(proof)) {
        return Err(Reason::NoProof);
    }
    let rotation = session.rotation();
    let is_good = |proof: &Secret| {
        let proof = proof.digest();
        rotation.map_or(proof == login, |rotation| rotation.accepts(proof, now))
    };
    if let Some(position) = client.proofs.iter().position(is_good) {
        return Ok(Some(position));
    }
    Err(if has_stale_proof(session, client, config, now) {
        Reason::ProofReused
    } else {
        Reason::NoProof
    })
}

/// For a client none of whose proofs is good: whether one was this session's once.
fn has_stale_proof(session: &Session, client: &Client, config: &Config, now: Now) -> bool {
    session.rotation().filter(|_| config.rotate_proof.is_some()).is_some_and(|rotation| {
        let was_cut_off = |origin| {
            rotation.cut_off.iter().any(|old| old.digest == origin && now.reached(old.until))
        };
        let mut origins = client.proofs.iter().map(Secret::origin);
        origins.any(|origin| Some(origin) == session.proof || was_cut_off(origin))
    })
}

/// Whether a client's proof shows that the session was copied, whatever ID it came with. A thief
/// can make the application replace the owner's.
pub(crate) fn shows_copy(session: &Session, client: &Client, config: &Config, now: Now) -> bool {
    session.is_live(config, now)
        && is_own_client(session, client.address, config)
        && is_own_browser(session, client)
        && check_proof(session, client, config, now) == Err(Reason::ProofReused)
}

impl Foreign {
    /// Rule 5, for a request that nobody is watching. It may be a stray, over another network, from
    /// a browser that is about to be back.
    pub(crate) fn in_background(&mut self) {
        self.keep = self.keep.max(if self.mended_by.is_some() {
            Keep::Session
        } else {
            Keep::SessionForNow
        });
    }

    /// Shortly after it is set, a browser sends a cookie without `SameSite` even with another
    /// site's POST. So the ID may come without an older proof, from the owner.
    pub(crate) fn in_cross_site_post(&mut self) {
        if self.reason == Reason::NoProof {
            self.keep = self.keep.max(Keep::Session);
        }
    }
}

impl Verdict {
    /// Takes `other` if it counts for more. A pass beats the rest, and the later login beats a
    /// session that somebody planted beside it. But a pass with a proof beats one without, such as
    /// a neighbour's token in a link.
    #[inline]
    pub(crate) fn raise_to(&mut self, other: Self) {
        if other.rank() > self.rank() {
            *self = other;
        }
    }

    #[inline]
    fn rank(&self) -> (u8, u64) {
        match self {
            Self::Absent => (0, 0),
            Self::Unknown(_) => (1, 0),
            Self::Foreign(foreign) => {
                (2, u64::from(foreign.mended_by.is_some() || foreign.reason == Reason::ProofReused))
            }
            Self::Pass(pass) => (3 + u8::from(pass.proof.is_some()), pass.login),
        }
    }

    #[inline]
    pub(crate) fn pass(&self) -> Option<&Pass> {
        if let Self::Pass(pass) = self { Some(pass) } else { None }
    }

    pub(crate) fn foreign(&self) -> Option<&Foreign> {
        if let Self::Foreign(foreign) = self { Some(foreign) } else { None }
    }

    /// The ID that the verdict is about.
    pub(crate) fn id(&self) -> Option<Digest> {
        match self {
            Self::Absent => None,
            Self::Unknown(id) | Self::Foreign(Foreign { id, .. }) | Self::Pass(Pass { id, .. }) => {
                Some(*id)
            }
        }
    }

    #[inline]
    pub(crate) fn key(&self) -> Option<u64> {
        match self {
            Self::Absent | Self::Unknown(_) => None,
            Self::Foreign(Foreign { handle, .. }) | Self::Pass(Pass { handle, .. }) => {
                Some(handle.key)
            }
        }
    }

    pub(crate) fn keep(&self) -> Keep {
        self.foreign().map_or(Keep::Nothing, |foreign| foreign.keep)
    }

    /// Why the ID does not pass, if there is one.
    #[inline]
    pub(crate) fn failure(&self) -> Option<Reason> {
        match self {
            Self::Absent | Self::Pass(_) => None,
            Self::Unknown(_) => Some(Reason::Unknown),
            Self::Foreign(foreign) => Some(foreign.reason),
        }
    }
}
