//! Moves. A move is a request whose only fault is its network. Its evidence is what shows that the client is the
//! owner, such as a key's signature. Whatever the evidence, a move takes the same two steps: [`decide`] says what
//! becomes of it, and [`join`] adds the network to the session.
//!
//! | Evidence | Is examined in |
//! |---|---|
//! | A browser key's or a device key's signature | `keys/protocol`, at that key's own endpoint |
//! | A refresh | `inbound/moving.rs` lets it reach the handler, and `outbound/refresh/` reads the answer |
//! | A `DPoP` proof, or none | `inbound/moving.rs`, before the request goes on |

use super::inbound::TaskContext;
use super::{Network, Session};
use crate::base::event::EventKind;
use crate::base::moves::{Decision, Evidence};
use crate::base::time::Seconds;
use crate::settings::Config;
use std::net::IpAddr;

/// How many networks of each kind a session keeps: proven by a key, limited, or allowed by `on_move`. That leaves
/// room for a client whose provider spreads its connections over a pool of this many addresses.
pub(super) const MAX_NETWORKS: usize = 8;

/// What the application's `on_move` is told about a move, besides the request's headers.
#[derive(Debug, PartialEq)]
pub(crate) struct ProposedMove {
    pub(crate) session: u64,
    pub(crate) address: IpAddr,
    pub(crate) previous: Option<IpAddr>,
    pub(crate) evidence: Evidence,
    pub(crate) idle: Seconds,
    pub(crate) is_logged_in: bool,
}

/// A move that may go ahead.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ApprovedMove {
    address: IpAddr,
    evidence: Evidence,
    /// The network will not be good enough for a `strict` or `fresh` handler.
    is_limited: bool,
}

#[derive(Debug, PartialEq)]
pub(super) enum Ruling {
    Approved(ApprovedMove),
    /// The request stays foreign, and the session stays as it is.
    Refused,
    EndsSession,
}

/// Decides on the move of `session` to the request's network. `on_move` is asked only if that network is new
/// to the session.
pub(super) fn decide(session: &Session, evidence: Evidence, context: &TaskContext) -> Ruling {
    let request = context.request;
    let Some(address) = request.client.address else { return Ruling::Refused };
    let decision = if session.has_network(Some(address), context.config) {
        Decision::Usual
    } else {
        (context.inputs.on_move)(&ProposedMove {
            session: session.key,
            address,
            previous: session.networks.latest(),
            evidence,
            idle: request.arrived.passed.saturating_sub(session.seen.get()),
            is_logged_in: session.has_logged_in(),
        })
    };
    let is_limited = match (decision, evidence) {
        (Decision::Allow, _) | (Decision::Usual, Evidence::Key) => false,
        (Decision::Limit, _) | (Decision::Usual, Evidence::Refresh) => true,
        (Decision::Refuse, _) | (Decision::Usual, Evidence::None) => return Ruling::Refused,
        (Decision::End, _) => return Ruling::EndsSession,
    };
    Ruling::Approved(ApprovedMove { address, evidence, is_limited })
}

/// Adds the network to `session`, which keeps the last `most` networks of that kind. A token that was issued
/// before `since` stays foreign there.
///
/// Returns the event, unless the settings accepted the network already, as `ipv4_prefix = 24` may.
pub(super) fn join(
    session: &mut Session,
    approved: ApprovedMove,
    most: usize,
    since: Seconds,
    config: &Config,
) -> Option<EventKind> {
    let ApprovedMove { address, evidence, is_limited } = approved;
    let from = session.networks.latest();
    let was_accepted = session.fully_accepts(Some(address), config);
    if evidence == Evidence::Key && !is_limited {
        session.networks.add_proven(address, most);
    } else {
        session.networks.add_joined(Network { address, is_limited, since }, most);
    }
    (!was_accepted).then_some(EventKind::Moved { from, to: address, evidence })
}
