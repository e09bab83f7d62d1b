//! Moves. A move is a request whose only fault is its network. Whatever its evidence, it takes the same
//! two steps: [`decide`] says what becomes of it, and [`join`] adds the network to the session.
//!
//! | Evidence | Is examined in |
//! |---|---|
//! | A browser's or a device's signature | `keys/protocol`, at the key's own endpoint |
//! | A refresh | [`errand`] lets it reach the handler, and [`refresh`] looks at the answer |
//! | Any other, or none | [`errand`], before the request goes on |

pub(super) mod errand;
pub(super) mod refresh;

use crate::base::address::is_same_line;
use crate::base::event::{Cause, EventKind, SessionKey};
use crate::base::moves::{Decision, Evidence, Move};
use crate::base::time::Seconds;
use crate::session::check::Check;
use crate::session::reach::is_own_client;
use crate::session::{Effect, Outcome, Request, Session};
use crate::settings::Config;
use crate::wire::head::RequestHead;
use crate::wire::http::copy_of;
use http::HeaderMap;
use std::net::IpAddr;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

/// Of each kind. That leaves room for a pool of this many addresses.
pub(crate) const MAX_NETWORKS: usize = 8;

/// A network that has joined a session, unless a key has proven it: those are among its `Keys`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Network {
    pub(crate) address: IpAddr,
    pub(crate) is_limited: bool,
    /// A token that was issued before this stays foreign here. 0 unless it has joined by a refresh.
    pub(crate) since: Seconds,
}

impl Network {
    pub(crate) fn has_joined_by_refresh(&self) -> bool {
        self.since > 0
    }
}

/// What it takes to ask `on_move` about a request, once.
pub(crate) struct Question {
    headers: Arc<HeaderMap>,
    /// By evidence. A rule may run several times, and a handler's `token` is judged after the gate's IDs.
    answers: [OnceLock<Decision>; 3],
}

impl Question {
    pub(crate) fn about(head: &impl RequestHead) -> Arc<Self> {
        let headers = Arc::new(copy_of(head).into_parts().0.headers);
        Arc::new(Self { headers, answers: Default::default() })
    }
}

/// A move that may go ahead.
#[derive(Clone, Copy)]
pub(crate) struct Leave {
    address: IpAddr,
    evidence: Evidence,
    is_limited: bool,
}

/// `Err` is what happens instead: nothing, or the end of the session.
pub(crate) fn decide(
    session: &Session,
    request: &Request,
    evidence: Evidence,
    config: &Config,
) -> Result<Leave, Box<Outcome>> {
    let address = request.client.address.ok_or_else(Box::default)?;
    let ask = || {
        let (decide, question) = config.on_move.as_ref().zip(request.question.as_ref())?;
        let idle = request.arrived.passed.saturating_sub(session.seen.get());
        let moved = Move {
            address,
            previous: session.moved_to().or(session.address),
            evidence,
            headers: question.headers.clone(),
            idle: Duration::from_secs(idle.into()),
            is_logged_in: session.login != 0,
            session: SessionKey(session.key),
        };
        Some(*question.answers[evidence as usize].get_or_init(|| decide(&moved)))
    };
    let is_new = !Check::of(session, request, config).knows_network();
    let is_limited = match (is_new.then(ask).flatten().unwrap_or(Decision::Usual), evidence) {
        (Decision::Allow, _) | (Decision::Usual, Evidence::Key) => false,
        (Decision::Limit, _) | (Decision::Usual, Evidence::Refresh) => true,
        (Decision::Refuse, _) | (Decision::Usual, Evidence::None) => return Err(Box::default()),
        (Decision::End, _) => return Err(Box::new(Outcome::ending(Cause::Move, config))),
    };
    Ok(Leave { address, evidence, is_limited })
}

/// The session keeps the last `most` networks of this one's kind. Tokens from before `since` stay foreign
/// there. Returns the event, unless the settings had let the network in already.
pub(crate) fn join(
    session: &mut Session,
    Leave { address, evidence, is_limited }: Leave,
    (most, since): (usize, Seconds),
    config: &Config,
) -> Option<Effect> {
    let from = session.moved_to().or(session.address);
    let is_news = !is_own_client(session, Some(address), config);
    if evidence == Evidence::Key && !is_limited {
        let proven = &mut session.keys_mut().networks;
        proven.retain(|known| !is_same_line(*known, address));
        proven.push(address);
        proven.drain(..proven.len().saturating_sub(most));
        // Without it, that is the last proven network, and the record needs no later format.
        session.later_mut().moved_to = None;
    } else {
        let later = session.later_mut();
        later.networks.retain(|known| !is_same_line(known.address, address));
        later.networks.push(Network { address, is_limited, since });
        let is_alike = |known: &Network| known.is_limited == is_limited;
        if later.networks.iter().copied().filter(is_alike).count() > most {
            later.networks.iter().position(is_alike).map(|at| later.networks.remove(at));
        }
        later.moved_to = Some(address);
    }
    is_news.then_some(Effect::Emit(EventKind::Moved { from, to: address, evidence }))
}

/// At a login that gives the session a new home.
pub(crate) fn forget(session: &mut Session) {
    let later = session.later_mut();
    later.networks.clear();
    later.moved_to = None;
}

impl Session {
    pub(crate) fn moved_to(&self) -> Option<IpAddr> {
        let proven = || self.keys()?.networks.last().copied();
        self.later().and_then(|later| later.moved_to).or_else(proven)
    }
}
