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

use crate::base::event::{Cause, EventKind, SessionKey};
use crate::base::moves::{Decision, Evidence, Move};
use crate::base::time::Seconds;
use crate::session::check::Check;
use crate::session::{Effect, Network, Outcome, Request, Session};
use crate::settings::Config;
use crate::wire::head::RequestHead;
use crate::wire::http::copy_of;
use http::HeaderMap;
use std::net::IpAddr;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

/// Of each kind. That leaves room for a pool of this many addresses.
pub(crate) const MAX_NETWORKS: usize = 8;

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
            previous: session.networks.latest(),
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
    let from = session.networks.latest();
    let is_news = !session.fully_accepts(Some(address), config);
    if evidence == Evidence::Key && !is_limited {
        session.networks.add_proven(address, most);
    } else {
        session.networks.add_joined(Network { address, is_limited, since }, most);
    }
    is_news.then_some(Effect::Emit(EventKind::Moved { from, to: address, evidence }))
}
