//! What one ID is worth, from a session, a client and a time.

use crate::base::reason::Reason;
use crate::base::secret::{Digest, Secret};
use crate::base::time::Now;
use crate::session::keys::Keys;
use crate::session::reach::{is_own_client, reach};
use crate::session::record::rotation::Schedule;
use crate::session::record::tolerance;
use crate::session::{
    Foreign, Handle, Keep, MendedBy, Pass, Reach, Session, Stage, Value, Verdict,
};
use crate::settings::Config;
use crate::wire::agent::Agent;
use crate::wire::client::Client;
use crate::wire::shown::Shown;

#[inline]
pub(crate) fn check(
    session: &Session,
    handle: Handle,
    shown: &Shown,
    client: &Client,
    config: &Config,
    now: Now,
) -> Verdict {
    match session.values.get(shown.id, now).filter(|_| session.is_live(config, now)) {
        Some(value) => check_client((session, handle), (value, shown), client, config, now),
        None => Verdict::Unknown(shown.id),
    }
}

/// The pass that an ID would have, had its session not timed out or its token not expired. A
/// cookie's earlier value is another matter: the application has replaced that.
pub(crate) fn check_expired(
    session: &Session,
    handle: Handle,
    shown: &Shown,
    client: &Client,
    config: &Config,
    now: Now,
) -> Verdict {
    let counts = session.stage != Stage::Marker
        && session.belongs_to(&config.cookie)
        && !(shown.carrier.is_cookie() && session.is_live(config, now));
    match session.values.iter().rfind(|value| counts && value.id == shown.id) {
        Some(value) => check_client((session, handle), (value, shown), client, config, now),
        None => Verdict::Absent,
    }
}

#[inline]
fn check_client(
    (session, handle): (&Session, Handle),
    (value, shown): (&Value, &Shown),
    client: &Client,
    config: &Config,
    now: Now,
) -> Verdict {
    let id = shown.id;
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
            return Verdict::Pass(Pass {
                id,
                handle,
                login: session.login,
                reach,
                user: session.user,
                named: session.named,
                proof,
                touch: session.touch(config, now),
                needs_write: proof
                    .is_some_and(|position| rotates(position) || session.excuses_proof(config))
                    || reach == Reach::Learnable
                    || !session.extra_proofs().is_empty()
                    || device.is_some_and(|keys| !keys.is_device_confirmed()),
                browser_key: (reach != Reach::Own).then(browser_key).flatten().map(Box::new),
                enrols_in: session
                    .keys()
                    .filter(|keys| keys.lacks_browser_key(config))
                    .and_then(|_| session.scopes.clone()),
            });
        }
    };
    foreign(
        (session, handle),
        id,
        reason,
        mended_by.or_else(|| browser_key().map(MendedBy::BrowserKey)),
        config,
    )
}

#[cold]
fn foreign(
    (session, handle): (&Session, Handle),
    id: Digest,
    reason: Reason,
    mended_by: Option<MendedBy>,
    config: &Config,
) -> Verdict {
    let seen = session.seen.get();
    Verdict::Foreign(Box::new(Foreign {
        id,
        reason,
        handle,
        scopes: session.scopes.clone(),
        seen,
        next_note: seen.saturating_add(tolerance(seen, session.due.get())),
        mended_by,
        keep: Keep::Nothing,
        is_visitor: session.login == 0 && !config.login_routes.is_empty(),
        is_page_load: false,
    }))
}

/// What a client lacks that a signature with the browser key would give it.
pub(crate) struct Lack<'a> {
    pub(crate) network: bool,
    /// The replaced proof that it has in place of a good one.
    pub(crate) proof: Option<&'a Secret>,
}

/// `None` if no signature counts for this client: it must have a proof of the session's login.
#[inline(never)]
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

/// Whether a client's proof shows that the session was copied, whatever ID it came with.
pub(crate) fn shows_copy(session: &Session, client: &Client, config: &Config, now: Now) -> bool {
    is_own_client(session, client.address, config)
        && is_own_browser(session, client)
        && check_proof(session, client, config, now) == Err(Reason::ProofReused)
}
